"""`osr`. With white-noise cost-push shocks and i = phi*pie, the gap is x = -phi*pie, and the best phi is kappa/lam."""

import pytest

import dynnb
from dynnb import DynnbWarning, ModelError, SolveError
from dynnb.methods.policy import simple_rule

ECONOMY = """
    var pie x i p; varexo e;
    parameters kappa lam phi psi; kappa = 0.1; lam = 0.05; phi = 1.5; psi = 0;
    model(linear);
      pie = 0.99*pie(+1) + kappa*x + e;
      x = x(+1) - (i - pie(+1));
      i = phi*pie + psi*x;
      p = p(-1) + pie;
    end;
    shocks; var e; stderr 1; end;
"""
WEIGHTS = "optim_weights; pie 1; x lam; end;"
CELLS = (ECONOMY, WEIGHTS, "osr_params phi;", "osr(irf=4);")
BLOCKS = "".join(CELLS[:3])


def loss(phi, kappa=0.1, lam=0.05):
    return (1 + lam * phi**2) / (1 + kappa * phi) ** 2


def impact(session):
    return session.perturbation.irfs["e"].loc[1, "pie"]


def slider(widget, name):
    if getattr(widget, "description", "") == name and hasattr(widget, "min"):
        return widget
    return next(filter(None, (slider(child, name) for child in getattr(widget, "children", ()))), None)


@pytest.fixture(params=["one cell", "a cell each"])
def session(request):
    found = dynnb.Session()
    for cell in ["".join(CELLS)] if request.param == "one cell" else CELLS:
        found.run(cell)
    return found


def test_the_best_rule_mimics_discretion_and_stays_in_the_parameters(session):
    assert session.optimal_rule.params.to_dict() == pytest.approx({"phi": 2}, abs=1e-7)
    assert session.optimal_rule.loss == pytest.approx(loss(2), rel=1e-12)
    assert session.params["phi"] == session.optimal_rule.params["phi"]
    assert impact(session) == pytest.approx(1 / 1.2)


@pytest.mark.parametrize(
    ("cell", "chosen", "expected_loss", "expected_impact"),
    [
        ("optim_weights; pie 1; x 0.02; end;", {"phi": 5}, loss(5, lam=0.02), 1 / 1.5),
        ("lam = 0.02;", {"phi": 5}, loss(5, lam=0.02), 1 / 1.5),
        ("kappa = 0.2;", {"phi": 4}, loss(4, kappa=0.2), 1 / 1.8),
        ("shocks; var e; stderr 3; end;", {"phi": 2}, 9 * loss(2), 3 / 1.2),
        ("osr_params_bounds; phi, 3, Inf; end;", {"phi": 3}, loss(3), 1 / 1.3),
        ("lam = 0.1; osr_params psi;", {"psi": 0.5}, loss(1, lam=0.1), 1 / 1.1),
        ("phi = 5; stoch_simul;", {"phi": 2}, loss(2), 1 / 1.5),
        ("phi = 5;", {"phi": 2}, loss(2), 1 / 1.5),
        ("phi = 5; osr;", {"phi": 2}, loss(2), 1 / 1.2),
    ],
)
def test_osr_follows_a_later_cell_and_survives_to_mod(session, cell, chosen, expected_loss, expected_impact):
    session.run(cell)
    for each in (session, dynnb.run(session.to_mod())):
        assert each.optimal_rule.params.to_dict() == pytest.approx(chosen, abs=1e-6)
        assert each.optimal_rule.loss == pytest.approx(expected_loss)
        assert impact(each) == pytest.approx(expected_impact)


def test_running_the_cell_of_osr_again_optimises_again(session):
    for cell in ("phi = 5; stoch_simul;", CELLS[-1]):
        session.run(cell)
    assert session.params["phi"] == pytest.approx(2)
    assert impact(session) == pytest.approx(1 / 1.2)


def test_a_cell_that_changes_nothing_repeats_no_search(session, monkeypatch):
    monkeypatch.setattr(simple_rule, "minimise", None)
    for cell in ("unrelated = 1;", *CELLS[1:], "stoch_simul(irf=2);"):
        session.run(cell)
        assert impact(session) == pytest.approx(1 / 1.2)


def test_rerun_optimises_again_and_takes_a_chosen_parameter_as_the_start(session):
    assert session.rerun(params={"kappa": 0.2}).optimal_rule.params["phi"] == pytest.approx(4)
    with pytest.warns(DynnbWarning, match="start"):
        assert session.rerun(params={"phi": 5}).params["phi"] == pytest.approx(2)


def test_a_sweep_optimises_at_each_point(session):
    table = session.sweep(params={"lam": [0.02, 0.05]})
    assert table.xs(("e", 1), level=("shock", "period"))["pie"].tolist() == pytest.approx([1 / 1.5, 1 / 1.2])


def test_a_slider_of_the_explorer_optimises_again(session):
    explorer = session.explore()
    slider(explorer, "lam").value = 0.04
    assert explorer.path.loc[1, "pie"] == pytest.approx(1 / 1.25)


def test_a_rule_with_smoothing_is_that_of_dynare():
    """The values are those of Dynare 5.3 with optim=('TolFun', 1e-14). The filter does not enter the loss."""
    rule = dynnb.run("""
        var pie x i u g; varexo e v; parameters a b s; a = 1.5; b = 0.5; s = 0.5;
        model(linear);
          pie = 0.99*pie(+1) + 0.1*x + u; x = x(+1) - (i - pie(+1)) + g; i = s*i(-1) + a*pie + b*x;
          u = 0.5*u(-1) + e; g = 0.8*g(-1) + v;
        end;
        shocks; var e; stderr 0.3; var v; stderr 0.5; end;
        optim_weights; pie 1; x 0.25; i 0.3; pie, x 0.1; x, pie 0.05; end;
        osr_params a b s;
        osr(hp_filter=1600);
    """).optimal_rule
    assert rule.params.tolist() == pytest.approx([0.564748, 0.412755, 1.287672], abs=1e-5)
    assert rule.loss == pytest.approx(0.461854756787, rel=1e-10)


def test_a_covariance_counts_once():
    """The loss is (1 + lam phi^2 - w phi)/(1 + kappa phi)^2."""
    rule = dynnb.run(ECONOMY + "optim_weights; pie 1; x lam; pie, x 0.1; end; osr_params phi; osr;").optimal_rule
    assert rule.params["phi"] == pytest.approx((2 * 0.1 + 0.1) / (2 * 0.05 + 0.1 * 0.1))


@pytest.mark.parametrize("options", ["opt_algo=9, optim=('MaxIter', 1)", "maxit=1, tolf=1, silent_optimizer"])
def test_options_of_the_algorithm_change_nothing(options):
    assert dynnb.run(f"{BLOCKS} osr({options}) pie;").optimal_rule.params["phi"] == pytest.approx(2)


@pytest.mark.parametrize("steady", ["initval; y = 1; z = 1; end;", "steady_state_model; y = a; z = 1/a; end;"])
def test_the_steady_state_moves_with_the_rule_and_the_order_stays_1(steady):
    """var(y) = a^2 and var(z) = 1/a^2."""
    session = dynnb.run(f"""
        var y z; varexo e; parameters a; a = 1;
        model; log(y/a) = e; log(z*a) = e; end;
        {steady}
        shocks; var e = 1; end; optim_weights; y 1; z 16; end; osr_params a; osr;
    """)
    session.run("unrelated = 1;")
    assert session.steady_state.to_dict() == pytest.approx({"y": 2, "z": 0.5})
    assert session.optimal_rule.loss == pytest.approx(8)
    assert session.perturbation.moments.loc["y", "mean"] == pytest.approx(2)


def test_a_loss_that_keeps_falling_is_told_and_a_bound_ends_it():
    with pytest.warns(DynnbWarning, match="keeps falling on the way to phi = 15000"):
        dynnb.run(BLOCKS + "optim_weights; pie 1; end; osr;")
    session = dynnb.run(BLOCKS + "optim_weights; pie 1; end; osr_params_bounds; phi, 1, 5; end; osr;")
    assert session.params["phi"] == 5


def test_a_rule_that_would_break_the_taylor_principle_rests_on_its_edge():
    text = BLOCKS + "optim_weights; pie 1; x 1; end;"
    with pytest.warns(DynnbWarning, match="edge of determinacy.*many stable paths"):
        assert dynnb.run(text + "osr;").params["phi"] == pytest.approx(1, abs=1e-5)
    assert dynnb.run(text + "osr_params_bounds; phi, 1.01, 9; end; osr;").params["phi"] == 1.01


def test_two_coefficients_for_one_shock_are_not_unique():
    with pytest.warns(DynnbWarning, match="poorly determined.*phi = .*psi = "):
        rule = dynnb.run(BLOCKS + "osr_params phi psi; osr;").optimal_rule
    assert rule.params["phi"] / (1 + rule.params["psi"]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("osr_params phi lam; osr;", "poorly determined.*lam = 0.05"),
        ("osr_params_bounds; psi, 0, 1; end; osr;", "does not choose 'psi'"),
        ("osr(order=2);", "works at order 1"),
    ],
)
def test_what_has_no_effect_is_told(text, message):
    with pytest.warns(DynnbWarning, match=message):
        assert dynnb.run(BLOCKS + text).params["phi"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (ECONOMY + WEIGHTS, ModelError, "no parameter to choose"),
        (ECONOMY + "osr_params phi;", ModelError, "no variable has a weight"),
        (BLOCKS + "osr_params pie;", ModelError, "'pie' is an endogenous variable"),
        (BLOCKS + "parameters q; osr_params q;", ModelError, "'q' has no value"),
        (BLOCKS + "optim_weights; e 1; end;", ModelError, "'e' is an exogenous variable"),
        (BLOCKS + "optim_weights; x 1; x 2; end;", ModelError, "'x' has a weight already"),
        (BLOCKS + "osr_params_bounds; phi, 2; end;", ModelError, "lower bound, upper bound"),
        (BLOCKS + "osr_params_bounds; phi, 3, 2; end;", ModelError, "no value of 'phi' lies from 3 up to 2"),
        (BLOCKS + "shocks; var e = 0; end;", ModelError, "no shock has a variance"),
        (BLOCKS + "steady_state_model; phi = 3; end;", ModelError, "the steady state sets it"),
        (BLOCKS + "phi = 0.5;", SolveError, "cannot start from phi = 0.5: .*indeterminacy"),
        (BLOCKS + "osr_params_bounds; phi, 0, 0.9; end;", SolveError, "0.9 .the nearest point within the bounds"),
        (BLOCKS + "optim_weights; p 1; end;", SolveError, "a unit root leaves p without a finite variance"),
    ],
)
def test_a_problem_that_cannot_be_solved_is_explained(text, error, message):
    with pytest.raises(error, match=message):
        dynnb.run(text + "osr;")


@pytest.mark.parametrize(
    "cells", [["phi = 5;", "osr_params psi;"], ["osr_params psi;", "phi = 5;"], ["phi = 5; osr_params psi;"]]
)
def test_a_coefficient_that_is_no_longer_chosen_enters_the_search_at_its_last_value(session, cells):
    """Now x = -phi*pie/(1 + psi), so the best psi makes phi/(1 + psi) equal to kappa/lam."""
    for cell in cells:
        session.run(cell)
    assert session.params[["phi", "psi"]].tolist() == pytest.approx([5, 1.5], abs=1e-6)
