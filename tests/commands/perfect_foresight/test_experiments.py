"""Surprises, bounds, controlled paths and homotopy options, against closed forms."""

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb

# p is the present value of g, as it is expected in each period; b adds up what p has been.
ASSET = "var p b; varexo g; model; p = g + 0.5*p(+1); b = 0.2*b(-1) + p; end; initval; g = 1; end; steady;"
LEARN = "perfect_foresight_with_expectation_errors_setup(periods=30); perfect_foresight_with_expectation_errors_solver;"


def price(belief, period):
    """`belief` lists g from period 1 on; its last value lasts."""
    future = [*belief, *[belief[-1]] * 80][period - 1 :]
    return sum(g / 2**ahead for ahead, g in enumerate(future))


def assert_beliefs(session, beliefs):
    held = [beliefs[max(date for date in beliefs if date <= period)] for period in range(1, 13)]
    prices = [price(belief, period) for period, belief in enumerate(held, 1)]
    path, plans = session.path, session.simulation.plans
    assert_allclose(path.loc[1:12, "p"], prices, rtol=1e-13)
    assert_allclose(path.loc[1:12, "b"], 0.2 * path.loc[0:11, "b"].to_numpy() + prices, rtol=1e-13)
    assert list(plans) == list(beliefs)
    for date, belief in beliefs.items():
        assert_allclose(
            plans[date].loc[date:12, "p"], [price(belief, period) for period in range(date, 13)], rtol=1e-13
        )
        assert_allclose(plans[date].loc[: date - 1], path.loc[: date - 1])


@pytest.mark.parametrize(
    ("blocks", "beliefs"),
    [
        (
            "endval(learnt_in=5); g *= 2; end; shocks(learnt_in=3); var g; periods 5; add 0.25; end;"
            "shocks; var g; periods 4:5; values 1.5; end;",
            {1: [1, 1, 1, 1.5, 1.5, 1], 3: [1, 1, 1, 1.5, 1.75, 1], 5: [1, 1, 1, 1.5, 2]},
        ),
        (
            "shocks; var g; periods 3; values 2; end; endval(learnt_in=2); g += 3; end;"
            "shocks(learnt_in=2); var g; periods 3; multiply 5; end;"
            "mshocks(learnt_in=2); var g; periods 4; values 2; end;",
            {1: [1, 1, 2, 1], 2: [1, 4, 10, 8, 4]},
        ),
        (
            "endval(learnt_in=1); g = 3; end; mshocks(relative_to_initval); var g; periods 2; values 5; end;"
            "shocks(learnt_in=4); var g; periods 4; values 9; end;"
            "shocks(learnt_in=4, overwrite); var g; periods 5; values 7; end;",
            {1: [3, 5, 3], 4: [3, 5, 3, 3, 7, 3]},
        ),
    ],
)
def test_each_surprise_starts_a_new_plan_from_the_realised_past(blocks, beliefs):
    session = dynnb.run(ASSET + blocks + LEARN)
    assert_beliefs(session, beliefs)
    assert_beliefs(dynnb.run(session.to_mod()), beliefs)
    session.run("perfect_foresight_with_expectation_errors_solver;")
    assert_beliefs(session, beliefs)


def test_a_formula_can_come_as_a_surprise():
    session = dynnb.run(ASSET + "shocks; var g; path = 1; path at t=3 = 1 + step(t, 5); end; simul(periods=30);")
    assert_beliefs(session, {1: [1], 3: [1, 1, 1, 1, 2]})
    assert any(line.get_label() == "plan before a surprise" for line in session.simulation.plot("p").axes[0].lines)


def test_beliefs_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [",g,g", "learnt,1,3", "1,2,", "2,1,", *(f"{t},1,{4 if t == 3 else 3}" for t in range(3, 31)), "end,1,3"]
    (tmp_path / "beliefs.csv").write_text("\n".join(rows))
    session = dynnb.run(ASSET + LEARN.replace("=30", "=30, datafile='beliefs.csv'"))
    assert_beliefs(session, {1: [2, 1], 3: [2, 1, 4, 3]})


def test_with_a_constant_length_each_plan_spans_the_horizon():
    session = dynnb.run(
        ASSET + "endval(learnt_in=6); g = 2; end;" + LEARN.replace("solver", "solver(constant_simulation_length)")
    )
    assert_beliefs(session, {1: [1], 6: [2]})
    assert session.path.index[-1] == 30 + 6 - 1 + 1


def test_what_was_expected_before_a_surprise_stays():
    path = dynnb.run(
        "var e y; varexo g; model; y = g; e = expectation(-1)(y); end; endval(learnt_in=3); g = 1; end;" + LEARN
    ).path
    assert path.loc[1:5, "e"].tolist() == [0, 0, 0, 1, 1]


def test_a_surprise_in_a_nonlinear_model():
    session = dynnb.run(GROWTH + AT_REST + "endval(learnt_in=3); z = 2; end;" + LEARN.replace("30", "60"))
    assert_capital(session, steady_capital(), {1: 1, 2: 1}, level=2)
    assert session.simulation.terminal_steady_state["k"] == pytest.approx(steady_capital(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("endval(learnt_in=3); g = 2; end;" + SOLVE, "with_expectation_errors_setup"),
        ("endval; g += 2; end;", "learnt_in"),
        ("shocks; var g; periods 2; add 1; end;", "learnt_in"),
        ("endval(learnt_in=3); p = 2; end;", "exogenous variable is needed"),
        ("shocks(learnt_in=3); var g; periods 2; values 1; end;", "already past"),
        ("endval(learnt_in=99); g = 2; end;" + LEARN, "after the last period"),
        ("endval(learnt_in=2030Q1); g = 2; end;", "dates"),
        ("simul(periods=9, homotopy_max_completion_share=0.5);", "fallback"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(dynnb.ModelError, match=message):
        dynnb.run(ASSET + text)


def rule(equation, solver="(lmmcp)"):
    return dynnb.run(f"""
        var i x; varexo r; parameters cap; cap = 1; model; {equation}; x = x(+1) - (i - r); end;
        initval; i = 1; r = 1; end; shocks; var r; periods 3 6; values -4 7; end;
        perfect_foresight_setup(periods=12); perfect_foresight_solver{solver};
    """)


def bounded_rule(lower, upper):
    """Backward from x = 0: i = 1 + x and x = x(+1) - i + r give i = (1 + x(+1) + r)/2, unless a bound binds."""
    x, rates = 0, []
    for period in range(12, 0, -1):
        r = {3: -4, 6: 7}.get(period, 1)
        rates.append(np.clip((1 + x + r) / 2, lower, upper))
        x += r - rates[-1]
    return rates[::-1]


@pytest.mark.parametrize(
    ("equation", "lower", "upper"),
    [
        ("[mcp='i > 0'] i = 1 + x", 0, np.inf),
        ("[mcp = 'i<2'] i = 1 + x", -np.inf, 2),
        ("i = 1 + x ⟂ i > 0", 0, np.inf),
        ("i = 1 + x _|_ 0 < i < 2*cap", 0, 2),
        ("i = 1 + x ⟂ 2 > i > -inf", -np.inf, 2),
    ],
)
def test_a_bound_binds_exactly_while_it_should(equation, lower, upper):
    assert_allclose(rule(equation).path.loc[1:12, "i"], bounded_rule(lower, upper), atol=1e-14)


def test_a_later_cell_keeps_the_bounds():
    session = rule("i = 1 + x ⟂ 0 < i < 2*cap")
    session.run("cap = 1.5; simul;")
    assert_allclose(session.path.loc[1:12, "i"], bounded_rule(0, 3), atol=1e-14)


def test_irreversible_investment_stays_at_zero_until_capital_has_run_down():
    path = dynnb.run("""
        var k i mu; model; k = 0.9*k(-1) + i; mu = k - 1 + 0.5*mu(+1); mu = 0 ⟂ i > 0; end;
        initval; k = 1; i = 0.1; end; histval; k(0) = 2; end; simul(periods=20, lmmcp);
    """).path
    assert_allclose(path.loc[:20, "k"], np.maximum(2 * 0.9 ** np.arange(21), 1), rtol=1e-13)


def test_swapped_sides_are_pointed_out():
    with pytest.raises(dynnb.SolveError, match="two sides of equation 1 look swapped"):
        rule("1 + x = i ⟂ i > 0")
    with pytest.warns(dynnb.DynnbWarning, match="look swapped"):
        dynnb.run("var i; model; 1 = i ⟂ i > 0; end; simul(periods=2, lmmcp);")


def test_a_variable_that_a_slack_bound_leaves_free_is_named():
    with pytest.warns(dynnb.DynnbWarning, match="do not determine i between periods 2 and 3"):
        path = dynnb.run("""
            var i y; varexo on; model; y = on*(i + 1); y = 0 ⟂ i > 0; end;
            initval; i = 5; end; shocks; var on; periods 1; values 1; end; simul(periods=3, lmmcp);
        """).path
    assert_allclose(path["y"], [1, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("equation", "solver", "message"),
    [
        ("i = 1 + x ⟂ i > 0", "", "needs the solver option lmmcp"),
        ("[mcp='i > 0'] i = 1 + x ⟂ i > 0", "(lmmcp)", "both"),
        ("[mcp='q > 0'] i = 1 + x", "(lmmcp)", "'q' is not declared"),
        ("i = 1 + x ⟂ 2*i > 0", "(lmmcp)", "a bound reads"),
    ],
)
def test_bad_bounds_are_named(equation, solver, message):
    with pytest.raises(dynnb.ModelError, match=message):
        rule(equation, solver)


def test_a_controlled_path_solves_for_its_instrument():
    control = "perfect_foresight_controlled_paths; exogenize k; periods 1:2 4; values 0.3 0.1; endogenize z; end;"
    session = dynnb.run(GROWTH + AT_REST + control + SOLVE)
    k3 = 0.288 * 0.3**0.3
    z = {1: 0.3 / (0.288 * steady_capital() ** 0.3), 2: 0.3 / k3, 4: 0.1 / (0.288 * k3**0.3)}
    assert_capital(session, steady_capital(), z)
    assert_allclose(session.path.loc[0:5, "z"], [1, z[1], z[2], 1, z[4], 1], rtol=1e-12)


def test_a_control_can_come_as_a_surprise():
    control = "perfect_foresight_controlled_paths(learnt_in=3); exogenize p; periods 4; values 5; endogenize g; end;"
    assert_beliefs(dynnb.run(ASSET + control + LEARN), {1: [1], 3: [1, 1, 1, 4, 1]})


CUBE = "var y; varexo a b; model; y = (a + b)^3 + 0.5*(y(+1) - steady_state(y)); end; initval; a = 1; end; steady;"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("homotopy_linearization_fallback", 1 + (2**3 - 1) / 0.5),
        ("homotopy_marginal_linearization_fallback=0.1", 2**3 + 0.5 * (2**3 - 1.8**3) / 0.1),
        ("homotopy_linearization_fallback, homotopy_exclude_varexo=(b)", 2**3 + (2.5**3 - 2**3) / 0.5),
    ],
)
def test_a_homotopy_that_stops_short_extrapolates_and_says_so(options, expected):
    shocks = "shocks; var a; periods 1; values 2; var b; periods 1; values 1; end;"
    with pytest.warns(dynnb.DynnbWarning, match="only 50.0% of the experiment"):
        session = dynnb.run(f"{CUBE}{shocks} simul(periods=5, homotopy_max_completion_share=0.5, {options});")
    assert session.path.loc[1, "y"] == pytest.approx(expected)
    assert session.simulation.max_residual == pytest.approx(27 - expected)


@pytest.mark.parametrize(
    "where",
    [
        "setup(periods=5, endval_steady); perfect_foresight_solver(",
        "setup(periods=5); perfect_foresight_solver(endval_steady, ",
    ],
)
def test_endval_steady_follows_each_homotopy_step(where):
    text = f"{CUBE} endval; a = 3; end; perfect_foresight_{where}homotopy_initial_step_size=0.25"
    session = dynnb.run(text + ", homotopy_step_size_increase_success_count=0);")
    assert session.simulation._trajectory.statistics.homotopy_steps == 4
    assert_allclose(session.path["y"], 27)
    with pytest.warns(dynnb.DynnbWarning):
        session = dynnb.run(text + ", homotopy_max_completion_share=0.5, homotopy_linearization_fallback);")
    assert_allclose(session.path["y"], 1 + (2**3 - 1) / 0.5)
