"""`discretionary_policy`, against Clarida, Gali and Gertler (1999), other algebra, and Dynare 5.3."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbWarning, ModelError, SolveError
from dynnb.methods.policy import linear_quadratic

ECONOMY = """
    var pie x i u; varexo e g;
    parameters beta kappa lam rho; beta = 0.99; kappa = 0.1; lam = 0.25; rho = 0.5;
    model(linear);
      pie = beta*pie(+1) + kappa*x + u;
      x = x(+1) - 2*(i - pie(+1)) + g;
      u = rho*u(-1) + e;
    end;
    shocks; var e; stderr 1; var g; stderr 1; end;
"""
OBJECTIVE = "planner_objective pie^2 + lam*x^2;"
COMMAND = "discretionary_policy(instruments=(i), planner_discount=beta, irf=6);"
TEXTBOOK = ECONOMY + OBJECTIVE + COMMAND


def inflation_response(kappa=0.1, lam=0.25, rho=0.5):
    return lam / (kappa**2 + lam * (1 - 0.99 * rho))


def impact(session, name="pie"):
    return session.perturbation.irfs["e"].loc[1, name]


@pytest.mark.parametrize("rho", [0, 0.5, 0.999, 1])
def test_the_planner_leans_against_cost_push_and_offsets_demand(rho):
    irfs = dynnb.run(f"{ECONOMY} rho = {rho}; {OBJECTIVE} {COMMAND}").perturbation.irfs
    pie = inflation_response(rho=rho) * rho ** np.arange(6)
    assert_allclose(irfs["e"]["pie"], pie, atol=1e-10)
    assert_allclose(irfs["e"]["x"], -0.1 / 0.25 * pie, atol=1e-10)
    assert_allclose(irfs["e"]["i"], (rho + (1 - rho) * 0.1 / (2 * 0.25)) * pie, atol=1e-10)
    assert_allclose(irfs["g"].loc[1, ["pie", "x", "i"]], [0, 0, 0.5], atol=1e-12)


@pytest.mark.parametrize("objective", ["-(pie^2 + lam*x^2)/2", "1e-9*(pie^2 + lam*x^2) + 3", "1e9*(pie^2 + lam*x^2)"])
def test_the_sign_size_and_level_of_the_objective_do_not_matter(objective):
    assert impact(dynnb.run(f"{ECONOMY} planner_objective {objective}; {COMMAND}")) == pytest.approx(
        inflation_response()
    )


def test_a_random_walk_in_the_loss_needs_no_discounting():
    session = dynnb.run(f"{ECONOMY} rho = 1; {OBJECTIVE} discretionary_policy(instruments=(i));")
    assert impact(session) == pytest.approx(inflation_response(rho=1))


def test_an_instrument_that_works_with_a_lag_targets_the_forecast():
    """Svensson (1997): strict inflation targeting closes the gap in two periods."""
    session = dynnb.run("""
        var pie y i; varexo e;
        model(linear); pie = pie(-1) + 0.4*y(-1) + e; y = 0.8*y(-1) - 0.5*(i(-1) - pie(-1)); end;
        shocks; var e = 1; end;
        planner_objective pie^2;
        discretionary_policy(instruments=(i), planner_discount=0.9, irf=4);
    """)
    assert_allclose(session.perturbation.irfs["e"]["pie"], [1, 1, 0, 0], atol=1e-12)
    assert impact(session, "i") == pytest.approx(1 + 1 / (0.4 * 0.5))


NONLINEAR = """
    var P Y R; varexo e;
    model; log(P) = 0.99*log(P(+1)) + 0.1*log(Y/2e6) + e; 1/Y = 0.99*R/(Y(+1)*P(+1)); end;
    steady_state_model; P = 1; Y = 2e6; R = 1/0.99; end;
    shocks; var e = 1; end;
"""


@pytest.mark.parametrize("objective", ["log(P)^2 + 0.25*log(Y/2e6)^2", "(P-1)^2 + 0.25*(Y/steady_state(Y) - 1)^2"])
def test_a_nonlinear_model_is_linearised_at_its_steady_state(objective):
    session = dynnb.run(f"{NONLINEAR} planner_objective {objective}; discretionary_policy(instruments=(R));")
    assert impact(session, "Y") == pytest.approx(-0.4 * 2e6 * inflation_response(rho=0))
    with pytest.warns(DynnbWarning, match="solved to order 1"):
        session.run("stoch_simul(order=2);")
    assert impact(session, "P") == pytest.approx(inflation_response(rho=0))


def test_levels_in_the_objective_count_as_deviations_with_a_warning():
    with pytest.warns(DynnbWarning, match="measures P and Y from the steady state"):
        session = dynnb.run(f"{NONLINEAR} planner_objective P^2 + Y^2/16e12; discretionary_policy(instruments=(R));")
    assert impact(session, "P") == pytest.approx(inflation_response(rho=0))


def test_two_instruments_with_long_leads_and_lags_give_the_numbers_of_dynare():
    """The values are those of Dynare 5.3 with discretionary_tol=1e-13."""
    session = dynnb.run("""
        var pie x i g b u; varexo e v;
        model(linear);
          pie = 0.495*pie(+1) + 0.1*pie(+2) + 0.25*pie(-1) + 0.1*pie(-2) + 0.15*x + u;
          x = 0.6*x(+1) + 0.4*x(-1) - 0.5*(i - pie(+1)) + 0.3*g + v + 0.5*v(-1);
          b = 0.97*b(-1) + 0.2*g + 0.3*(i(-1) - pie);
          u = 0.6*u(-1) + e;
        end;
        shocks; var e; stderr 0.5; var v; stderr 1; corr e, v = 0.3; end;
        planner_objective pie^2 + 0.3*x^2 + 0.2*g^2 + 0.05*b^2 + 0.1*i^2 + 0.1*pie*x;
        discretionary_policy(instruments=(i, g), planner_discount=0.97, irf=3);
        evaluate_planner_objective;
    """)
    assert_allclose(session.perturbation.irfs["e"]["i"], [1.28240639763, 0.81989767244, 0.486797292821], rtol=1e-10)
    assert_allclose(session.perturbation.irfs["v"]["g"], [-0.576953137197, -0.372985602145, -0.167534932444])
    assert_allclose(session.welfare[["unconditional", "conditional"]], [112.125051058491, 104.974257048661])


def test_society_does_best_with_a_conservative_central_banker():
    """The best weight for a discretionary planner is the true one times 1 - beta*rho."""
    session = dynnb.run(TEXTBOOK + "optim_weights; pie 1; x 0.25; end; osr_params lam; osr;")
    assert session.params["lam"] == pytest.approx(0.25 * (1 - 0.99 * 0.5))


def test_a_sweep_solves_the_planners_problem_at_each_point():
    table = dynnb.run(TEXTBOOK).sweep(params={"lam": [0.1, 1]})
    expected = [inflation_response(lam=0.1), inflation_response(lam=1)]
    assert table.xs(("e", 1), level=("shock", "period"))["pie"].tolist() == pytest.approx(expected)


def test_the_explorer_shows_the_responses_under_discretion():
    assert dynnb.run(TEXTBOOK).explore().path.loc[1, "pie"] == pytest.approx(inflation_response())


def test_welfare_is_the_discounted_sum_of_the_expected_losses():
    session = dynnb.run(TEXTBOOK + "histval; u(0) = 2; end; evaluate_planner_objective;")
    loss = inflation_response() ** 2 * (1 + 0.1**2 / 0.25)
    assert session.welfare["unconditional"] == pytest.approx(loss / (1 - 0.5**2) / (1 - 0.99))
    assert session.welfare["conditional"] == pytest.approx(loss * (1 + 0.99 / (1 - 0.99)) / (1 - 0.99 * 0.5**2))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("lam = 1;", inflation_response(lam=1)),
        ("rho = 0.8; stoch_simul(irf=3);", inflation_response(rho=0.8)),
        ("shocks; var e; stderr 3; end;", 3 * inflation_response()),
        ("planner_objective pie^2 + 2*x^2;", inflation_response(lam=2)),
        ("kappa = 0.3; discretionary_policy(instruments=(x), maxit=1, discretionary_tol=1);", inflation_response(0.3)),
        ("steady; resid; forecast(periods=3);", inflation_response()),
    ],
)
def test_discretion_follows_a_later_cell_and_survives_to_mod(cell, expected):
    session = dynnb.run(TEXTBOOK)
    session.run(cell)
    assert impact(session) == pytest.approx(expected)
    assert impact(dynnb.run(session.to_mod())) == pytest.approx(expected)


def test_later_cells_switch_between_discretion_and_commitment():
    session = dynnb.run(TEXTBOOK)
    session.run("ramsey_model(planner_discount=beta); stoch_simul(order=1);")
    irfs = session.perturbation.irfs["e"]
    assert_allclose(irfs["x"], -0.4 * irfs["pie"].cumsum(), atol=1e-10)
    session.run(COMMAND)
    assert impact(session) == pytest.approx(inflation_response())


def test_the_discount_factor_follows_its_parameter_and_can_be_set_itself():
    """With s = s(-1) + i + e and the loss s^2 + i^2, a planner who ignores the future offsets half of a shock."""
    session = dynnb.run("""
        var s i; varexo e; parameters beta; beta = 0;
        model(linear); s = s(-1) + i + e; end;
        shocks; var e = 1; end;
        planner_objective s^2 + i^2;
        discretionary_policy(instruments=(i), planner_discount=beta);
    """)
    assert impact(session, "i") == pytest.approx(-0.5)
    assert impact(session.rerun(params={"beta": 1}), "i") == pytest.approx((1 - 5**0.5) / 2)
    session.run("optimal_policy_discount_factor = 1;")
    assert impact(session, "i") == pytest.approx((1 - 5**0.5) / 2)


def test_a_cell_that_changes_nothing_repeats_no_iteration(monkeypatch):
    session = dynnb.run(TEXTBOOK)
    monkeypatch.setattr(linear_quadratic, "iterate", None)
    for cell in ("unrelated = 1;", COMMAND, "stoch_simul(irf=3);", COMMAND):
        session.run(cell)
        assert impact(session) == pytest.approx(inflation_response())


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (COMMAND, ModelError, "the planner has no objective"),
        (OBJECTIVE + "discretionary_policy;", ModelError, "has 1 instrument, not 0"),
        (OBJECTIVE + "discretionary_policy(instruments=(i, x));", ModelError, "has 1 instrument, not 2"),
        (OBJECTIVE + "discretionary_policy(instruments=(i), order=2);", ModelError, "order 1, not 2"),
        (OBJECTIVE + "discretionary_policy(instruments=(i), planner_discount=2);", ModelError, "between 0 and 1"),
        (OBJECTIVE + "stoch_simul;" + COMMAND, ModelError, "put discretionary_policy before"),
        (OBJECTIVE + "ramsey_model;" + COMMAND, ModelError, "does not go with ramsey_model"),
        (OBJECTIVE + COMMAND + "check;", ModelError, "'check' needs an equation for each variable"),
        (OBJECTIVE + COMMAND + "simul(periods=5);", ModelError, "needs an equation for each variable"),
        ("planner_objective pie^2 + (x - 1)^2;" + COMMAND, ModelError, "has a slope in x"),
        ("planner_objective pie^2 + (x - g)^2;" + COMMAND, ModelError, "cannot use the shock 'g'"),
        ("planner_objective pie^4;" + COMMAND, ModelError, "no finite quadratic term"),
        ("parameters w; planner_objective w*pie^2;" + COMMAND, ModelError, "'w' has no value"),
        ("planner_objective u^2;" + COMMAND, SolveError, "does not determine policy"),
        ("rho = 1.005;" + OBJECTIVE + COMMAND, SolveError, "explodes"),
        ("rho = 1.5;" + OBJECTIVE + COMMAND, SolveError, "does not converge"),
    ],
)
def test_a_problem_without_a_solution_is_explained(text, error, message):
    with pytest.raises(error, match=message):
        dynnb.run(ECONOMY + text)


def test_debt_that_the_planner_ignores_explodes_until_it_gets_a_weight():
    debt = "var b g; varexo e; model(linear); b = 1.05*b(-1) + g + e; end; shocks; var e = 1; end;"
    with pytest.raises(SolveError, match=r"(?s)modulus 1.05 drives b.*give it a weight"):
        dynnb.run(debt + "planner_objective g^2; discretionary_policy(instruments=(g));")
    session = dynnb.run(debt + "planner_objective g^2 + b^2; discretionary_policy(instruments=(g));")
    assert abs(session.perturbation.eigenvalues).max() < 1


def test_a_constant_needs_a_steady_state_model():
    text = ECONOMY.replace("2*(i -", "2*(i - 0.01 -")
    with pytest.raises(SolveError, match="steady_state_model"):
        dynnb.run(text + OBJECTIVE + COMMAND)
    session = dynnb.run(text + "steady_state_model; pie = 0; x = 0; u = 0; i = 0.01; end;" + OBJECTIVE + COMMAND)
    assert session.steady_state["i"] == 0.01
    assert impact(session) == pytest.approx(inflation_response())
