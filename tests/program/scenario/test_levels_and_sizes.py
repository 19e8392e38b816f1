"""`terminal=`, `e=` and `stderr=` of `rerun` and `sweep`."""

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb

K = steady_capital()
GUESS = "initial_guess; c = 0.4; k = 0.2; end;"
CLOSED_FORM = "steady_state_model; k = (alpha*beta*z)^(1/(1 - alpha)); c = z*k^alpha - k; end;"
LEARNING = (
    "perfect_foresight_with_expectation_errors_setup(periods=60); perfect_foresight_with_expectation_errors_solver;"
)
# Each starts at the steady state of z = 1, and has z at this level from period 1 on.
STYLES = {
    "initval": (AT_REST + SOLVE, 1),
    "simul": (AT_REST + "simul(periods=60);", 1),
    "endval": (AT_REST + "endval; z = 2; end; steady;" + SOLVE, 2),
    "endval_steady": (
        AT_REST + "endval; z = 2; end; perfect_foresight_setup(periods=60, endval_steady); perfect_foresight_solver;",
        2,
    ),
    "histval": (AT_REST + f"histval; k(0) = {K}; end;" + SOLVE, 1),
    "closed form": (CLOSED_FORM + "initval; z = 1; end;" + SOLVE, 1),
    "anchor": (GUESS + "initval(steady); z = 1; end;" + SOLVE, 1),
    "path": (GUESS + "initval(steady, e={z: 1}); end; shocks; var z; path = 2; end;" + SOLVE, 2),
    "step": (GUESS + "initval(steady); end; shocks; var z; path = 1 + step(t, 1); end;" + SOLVE, 2),
    "one purpose": (
        GUESS + "historical_conditions(steady_state); z = 1; end; terminal_conditions(steady_state); end;"
        "permanent_shock(z = 2);" + SOLVE,
        2,
    ),
    "two runs": (AT_REST + SOLVE + "beta = 0.96;" + SOLVE, 1),
    "expectation errors": (AT_REST + "endval; z = 2; end; steady;" + LEARNING, 2),
}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("start", "end"), [(None, 1.2), (0.8, None), (0.8, 1.2)])
def test_the_path_runs_from_the_steady_state_of_e_to_that_of_terminal(style, start, end):
    text, level = STYLES[style]
    arguments = {"e": start and {"z": start}, "terminal": end and {"z": end}}
    other = dynnb.run(GROWTH + text).rerun(**arguments)

    for each in (other, dynnb.run(other.to_mod()), other.rerun(**arguments)):
        assert_capital(each, steady_capital(start or 1), level=end or level)
        assert each.simulation.terminal_steady_state["k"] == pytest.approx(steady_capital(end or level))


def test_dated_shocks_write_over_terminal_and_initial_over_e():
    session = dynnb.run(GROWTH + AT_REST + "shocks; var z; periods 2; values 3; end;" + SOLVE)
    assert_capital(session.rerun(terminal={"z": 1.2}), K, {2: 3}, level=1.2)
    other = session.rerun(terminal={"z": 1.2}, shocks={"z": {4: 2}}, e={"z": 0.5}, initial={"k": 1})
    assert_capital(other, 1, {4: 2}, level=1.2)
    other.run("beta = 0.9;")
    assert_capital(other, 1, {4: 2}, level=1.2, beta=0.9)


@pytest.mark.parametrize(
    "later", ["endval(learnt_in=5); z = 3; end;", "shocks; var z; path = 1; path at t=5 = 3; end;"]
)
def test_terminal_replaces_a_lasting_change_that_is_learnt_later(later):
    assert_capital(dynnb.run(GROWTH + AT_REST + later + LEARNING).rerun(terminal={"z": 1.2}), K, level=1.2)


def test_a_name_that_is_swept_twice_has_two_levels():
    table = dynnb.run(GROWTH + AT_REST + SOLVE).sweep(terminal={"z": [1.1, 1.2]}, e={"z": [0.8, 0.9]})
    assert table.index.names == ["terminal z", "e z", "period"]
    assert_allclose(table.loc[(1.2, 0.8), "k"][[0, 60]], [steady_capital(0.8), steady_capital(1.2)])


CONTINUOUS = "var(state) k; varexo u g; model; diff(k) = u + g - k; end;"


@pytest.mark.parametrize(("start", "end"), [(None, 3), (0.5, None), (0.5, 3)])
def test_in_continuous_time_the_gap_between_the_steady_states_decays(start, end):
    session = dynnb.run(
        CONTINUOUS + "initval(steady); end; shocks; var u; path = 1; var g; path = 1; end; simulate(T=20, N=200);"
    )
    other = session.rerun(e=start and {"u": start}, terminal=end and {"u": end})
    first, last = (start or 1) + 1, (end or 1) + 1
    for each in (other, dynnb.run(other.to_mod())):
        assert_allclose(each.path["k"], last + (first - last) * np.exp(-each.path.index), rtol=1e-6)


TWO_SHOCKS = "var x y; varexo u v; model; x = u; y = v; end;"


@pytest.mark.parametrize(
    ("blocks", "covariance"),
    [
        ("shocks; var u; stderr 1; var v = 4; corr u, v = 0.5; end;", 3),
        ("shocks; var u = 1; var v = 4; end; shocks; corr v, u = 0.5; end;", 3),
        ("shocks; var v = 4; corr u, v = 0.5; end;", 3),
        ("shocks; var u = 1; var v = 4; var u, v = 1; end;", 1),
        ("shocks; var v = 4; end;", 0),
    ],
)
def test_stderr_keeps_a_correlation_or_a_covariance_as_it_was_given(blocks, covariance):
    other = dynnb.run(TWO_SHOCKS + blocks + "stoch_simul(order=1, irf=2);").rerun(stderr={"u": 3})
    for each in (other, dynnb.run(other.to_mod())):
        # The response to the first shock is a column of the Cholesky factor.
        assert_allclose(each.perturbation.irfs["u"].iloc[0], [3, covariance / 3], atol=1e-9)


def test_stderr_is_swept():
    session = dynnb.run(TWO_SHOCKS + "shocks; var u = 1; end; stoch_simul(order=1, irf=2);")
    assert_allclose(session.sweep(stderr={"u": [1, 2]})["x"].xs(1, level="period"), [1, 2])
    with pytest.raises(dynnb.ModelError, match="cannot be negative"):
        session.sweep(stderr={"u": [1, -2]})


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (GROWTH + AT_REST + SOLVE, {"terminal": {"k": 1}}, "not an exogenous variable"),
        (GROWTH + AT_REST + SOLVE, {"e": {"beta": 1}}, "use params="),
        (GROWTH + AT_REST + SOLVE, {"e": {"zz": 1}}, "did you mean 'z'"),
        (GROWTH + AT_REST + SOLVE, {"e": 1}, "by name"),
        (GROWTH + AT_REST + SOLVE, {"terminal": {"z": np.nan}}, "finite number"),
        (GROWTH + AT_REST + SOLVE, {"stderr": {"z": 1}}, "no result of the session depends"),
        (GROWTH + AT_REST, {"terminal": {"z": 1}, "e": {"z": 2}}, "not both"),
        (GROWTH + AT_REST + "endval; z = 2; end; steady;", {"e": {"z": 2}}, "use terminal="),
        (
            GROWTH + AT_REST + "homotopy_setup; z, 2; end; steady(homotopy_mode=1);",
            {"e": {"z": 3}},
            "homotopy_setup moves",
        ),
        (TWO_SHOCKS + "shocks; var u = 1; end; stoch_simul(order=1);", {"terminal": {"u": 1}}, "no perfect-foresight"),
        (CONTINUOUS + "initval(steady); end; simulate(T=9, N=9);", {"stderr": {"u": 1}}, "no result"),
        (CONTINUOUS + "initval(steady); end; simulate(T=9, N=9);", {"terminal": {"u": 1}, "shocks": {"u": 2}}, "both"),
    ],
)
def test_an_argument_that_cannot_act_is_an_error(text, arguments, message):
    with pytest.raises(dynnb.ModelError, match=message):
        dynnb.run(text).rerun(**arguments)
