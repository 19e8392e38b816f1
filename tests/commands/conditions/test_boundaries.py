"""The three ways of writing boundary conditions."""

from itertools import permutations

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb

K = steady_capital()
SPIKE = "shocks; var z; periods 1; values 3; end;"
GUESS = "initial_guess; c = 0.4; k = 0.2; end;"
CLOSED_FORM = "steady_state_model; k = (alpha*beta*z)^(1/(1 - alpha)); c = z*k^alpha - k; end;"
ONE_PURPOSE = (
    "historical_conditions(steady_state); c = 0.4; k = 0.2; z = 1; end;",
    "terminal_conditions(steady_state); c = 1; k = 0.5; z = 2; end;",
    "permanent_shock(z = 2);",
    SPIKE,
)


@pytest.mark.parametrize("closed_form", ["", CLOSED_FORM])
@pytest.mark.parametrize(
    "blocks",
    [
        "initval(steady, e={z: 1}); end; shocks; var z; path = 2 + pulse(t, 1, 2); end;" + GUESS,
        GUESS + "shocks; var z; path = 2; end;" + SPIKE + "initval; k = steady_state(k, e={z: 1}); end;"
        "histval(keep_omitted); z(0) = 1; c(0) = 0.168928744344853/0.288*0.712; end;",
        GUESS + "initval(steady); z = 1; end; endval; z = 2; end; steady;" + SPIKE,
        GUESS + "initval(steady); end; shocks; var z; path = if(t < 1, 1, 2) + (t == 1); end;",
        AT_REST + "endval; z = 2; end;" + SPIKE + "perfect_foresight_setup(periods=60, endval_steady);",
        "".join(ONE_PURPOSE),
    ],
)
def test_every_way_of_writing_gives_one_path(blocks, closed_form):
    classic = dynnb.run(GROWTH + AT_REST + "endval; z = 2; end; steady;" + SPIKE + SOLVE)
    session = dynnb.run(GROWTH + closed_form + blocks + SOLVE)

    assert_capital(session, K, {1: 3}, level=2)
    assert_allclose(session.path, classic.path, rtol=1e-12)
    assert_allclose(dynnb.run(session.to_mod()).path, classic.path, rtol=1e-12)


@pytest.mark.parametrize("blocks", list(permutations(ONE_PURPOSE)))
def test_the_one_purpose_blocks_work_in_any_order(blocks):
    assert_capital(dynnb.run(GROWTH + "".join(blocks) + SOLVE), K, {1: 3}, level=2)


def test_a_closed_form_does_not_change_plain_conditions():
    text = "historical_conditions; k = 0.05; end; terminal_conditions; c = 0.3; end; permanent_shock(z = 1);"
    with pytest.warns(dynnb.DynnbWarning, match="no steady state"):
        path = dynnb.run(GROWTH + CLOSED_FORM + text + SOLVE).path
    assert (path.loc[0, "k"], path.loc[61, "c"], path.loc[61, "z"]) == (0.05, 0.3, 1)


def test_a_bare_name_sets_the_whole_history_and_a_date_one_period():
    path = dynnb.run("""
        var y; varexo G; model; y = y(-3) + G; end; permanent_shock(G = 10, period = 3); permanent_shock(G = 1);
        historical_conditions; y(-1) = 7; y = 5; end; simul(periods=4);
    """).path
    assert path["y"].tolist() == [5, 7, 5, 6, 8, 15, 16]


def test_an_exogenous_variable_that_no_block_sets_is_0_with_a_warning():
    text = "var y; varexo g; model; y = 0.5*y(-1) + g; end; historical_conditions(steady_state); g = 1; end;"
    with pytest.warns(dynnb.DynnbWarning, match="g in period 1"):
        path = dynnb.run(text + "permanent_shock(g = 3, period = 2); simul(periods=2);").path
    assert path["g"].tolist() == [1, 0, 3]


def test_a_displaced_state_does_not_inherit_the_headers_exogenous_values():
    blocks = "initval(steady, e={z: 1}); k = 0.5*steady_state(k); end; shocks; var z; path = 2; end;"
    session = dynnb.run(GROWTH + GUESS + blocks + SOLVE)
    assert_capital(session, steady_capital(2) / 2, level=2)
    assert session.path.loc[0, "z"] == 1
    assert session.simulation.initial_steady_state["k"] == pytest.approx(K)
    assert_capital(session.rerun(params={"beta": 0.5}), steady_capital(2, beta=0.5) / 2, level=2, beta=0.5)


def test_steady_state_takes_the_exogenous_values_of_a_period():
    blocks = "initval; z = 1; k = steady_state(k, t=1); end;" + SPIKE
    assert_capital(dynnb.run(GROWTH + GUESS + blocks + SOLVE), steady_capital(3), {1: 3})


def test_a_rerun_replaces_a_formula_but_keeps_its_resting_level():
    session = dynnb.run(
        GROWTH + GUESS + "initval(steady); end; shocks; var z; path = (1 + t*pulse(t, 2, 4))*2; end;" + SOLVE
    )
    assert_capital(session.rerun(shocks={"z": {5: 1}}), steady_capital(2), {5: 1}, level=2)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("step(t, 3)", [0, 0, 1, 1, 1]),
        ("pulse(t, 2, 4)", [0, 1, 1, 0, 0]),
        ("ramp(t, 2, 4)", [0, 0, 0.5, 1, 1]),
        ("bump(t, 1, 5)", [0, np.exp(-1 / 3), 1, np.exp(-1 / 3), 0]),
        ("expdecay(t, 3, 2)", [0, 0, 1, np.exp(-0.5), np.exp(-1)]),
        ("smoothstep(t, 3, log(3))", [0.1, 0.25, 0.5, 0.75, 0.9]),
        ("if(t > 1 && !(t == 4), t*t/2) + max(t, 2, 3)", [3, 5, 7.5, 4, 17.5]),
    ],
)
def test_the_shapes(formula, expected):
    path = dynnb.run(
        f"var y; varexo u; model; y = u; end; shocks; var u; path = {formula}; end; simul(periods=5);"
    ).path
    assert_allclose(path["y"], expected, atol=1e-15)


def test_initial_guess_picks_a_root_and_pins_nothing():
    path = dynnb.run("var y; model; y^2 = 4; end; initial_guess; y = -3; end; simul(periods=2);").path
    assert_allclose(path["y"], -2)


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("", [8, 8, 8]),
        ("(terminal_condition)", [8, 8, 8]),
        ("(initial_condition)", [0, 0, 0]),
        ("(interpolation)", [2, 4, 6]),
        ("(steady_state_conditional_on_exogenous)", [8, 2, 8]),
        ("(perturbation)", [4, 3, 5.5]),
    ],
)
def test_starting_values(option, expected):
    text = f"""
        var y; varexo u; model; y = 0.5*y(-1) + u; end;
        historical_conditions; y = 0; end; terminal_conditions(steady_state); end; permanent_shock(u = 4);
        shocks; var u; periods 2; values 1; end;
        solver_starting_values{option}; ENTRIES end; perfect_foresight_setup(periods=3);
    """
    assert_allclose(dynnb.run(text.replace("ENTRIES", "")).simulation.path.loc[1:, "y"], expected)
    session = dynnb.run(text.replace("ENTRIES", "var y; periods 2:3; values 9;"))
    assert_allclose(session.simulation.path.loc[1:, "y"], [expected[0], 9, 9])
    session.run("perfect_foresight_solver;")
    assert_allclose(session.path["y"], [0, 4, 3, 5.5])


def test_the_boundary_table_gives_each_values_source_before_anything_is_solved():
    text = GROWTH + "initval; k = 0.1; z = 1; end;\nendval; c = 0.4; end;\nperfect_foresight_setup(periods=9);"
    assert dynnb.run(text).simulation.boundary.to_numpy().tolist() == [
        ["c", 0, 0, "default 0", False],
        ["c", 10, 0.4, "endval (cell 1, line 9)", True],
        ["k", 0, 0.1, "initval (cell 1, line 8)", True],
        ["k", 10, 0.1, "inherited", False],
        ["z", 0, 1, "initval (cell 1, line 8)", False],
        ["z", 10, 1, "inherited", True],
    ]


def test_histval_beside_endval_sets_the_history_only():
    session = dynnb.run(GROWTH + AT_REST + "endval; z = 2; end; steady; histval; k(0) = 0.05; end;" + SOLVE)
    assert_capital(session, 0.05, level=2)
    assert session.simulation.boundary.set_index(["variable", "period"]).loc[("c", 61), "source"] == "steady state"


@pytest.mark.parametrize(
    ("blocks", "error", "message"),
    [
        ("initval(steady); c = 1; end;", dynnb.ModelError, "initial_guess"),
        ("initval(steady, e={k: 1}); end;", dynnb.SolveError, "no exogenous variable"),
        ("initval(steady, t=1); end;", dynnb.SolveError, "no keyword"),
        ("initval; z = 1; k = steady_state(k, at=1); end;", dynnb.SolveError, "not 'at'"),
        ("initval; z = 1; k = steady_state(k, e={q: 1}); end;", dynnb.SolveError, "no exogenous variable"),
        ("initval(steady); z = 1; k = 2*c; end;", dynnb.ModelError, r"write steady_state\(c\)"),
        (AT_REST + "shocks; var z; path = k; end;", dynnb.ModelError, "not the variable 'k'"),
        (AT_REST + "shocks; var z; path = 1; path at t=0 = 2; end;", dynnb.ModelError, "two paths"),
        (AT_REST + "permanent_shock(z = 2);", dynnb.ModelError, "cannot be mixed with initval"),
        (ONE_PURPOSE[0] + "histval; k(0) = 1; end;", dynnb.ModelError, "cannot be mixed"),
        (ONE_PURPOSE[0] * 2, dynnb.ModelError, "second historical_conditions"),
        ("shock_paths; end;", dynnb.ModelError, "does not support 'shock_paths'"),
        ("shocks; var z; periods 2030Q1; values 1; end;", dynnb.ModelError, "dates"),
    ],
)
def test_mistakes_are_named(blocks, error, message):
    with pytest.raises(error, match=message):
        dynnb.run(GROWTH + GUESS + blocks + SOLVE)
