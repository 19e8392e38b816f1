"""Blocks and commands of perfect foresight that act on one another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb

# The steady state is y = (g + h)/0.3.
MODEL = "var y; varexo g h; model; y = 0.5*y(-1) + 0.2*y(+1) + g + h; end; initval; g = 1; end; steady;"
SOLVE = "perfect_foresight_setup(periods=30); perfect_foresight_solver;"
LEARN = "perfect_foresight_with_expectation_errors_setup(periods=30); perfect_foresight_with_expectation_errors_solver;"
CONTROL = "perfect_foresight_controlled_paths; exogenize y; periods 2:3; values 4; endogenize g; end;"


@pytest.mark.parametrize(
    "blocks",
    [
        "shocks; var g; periods 3:5; values 5; end;" + CONTROL + SOLVE,
        CONTROL + "mshocks; var g; periods 3; values 5; end;" + SOLVE,
        CONTROL + "shocks(learnt_in=2); var g; periods 3; add 5; end;" + LEARN,
    ],
)
def test_an_instrument_takes_no_shock_in_a_controlled_period(blocks):
    with pytest.raises(dynnb.ModelError, match=r"in period 3, 'g' has a shock .* to control 'y'"):
        dynnb.run(MODEL + blocks)


def test_an_instrument_takes_shocks_in_other_periods():
    session = dynnb.run(MODEL + CONTROL + SOLVE).rerun(shocks={"g": {4: 5}, "h": {2: 1}})
    assert_allclose([*session.path.loc[2:3, "y"], session.path.loc[4, "g"]], [4, 4, 5])
    with pytest.raises(dynnb.ModelError, match="'g' has a shock"):
        session.rerun(shocks={"g": {2: 5}})


def test_a_formula_for_an_instrument_does_not_vanish_in_silence():
    with pytest.warns(dynnb.DynnbWarning, match="path of 'g' has no effect in period 3"):
        dynnb.run(MODEL + CONTROL + "shocks; var g; path = 1 + pulse(t, 3, 5); end;" + SOLVE)


@pytest.mark.parametrize("solver", ["simul(periods=9, linear_approximation);", "simul(periods=9);"])
def test_a_control_holds_in_the_linearised_model_too(solver):
    text = "var y; varexo g; model; y = 0.5*y(-1) + g^2; end; initval; g = 1; end; steady;"
    path = dynnb.run(text + CONTROL + solver).path
    # From y = 2, g^2 must be 3 and then 2; to first order, g^2 is 2*g - 1.
    assert_allclose(path.loc[1:4, "y"], [2, 4, 4, 3])
    assert_allclose(path.loc[2:3, "g"], [2, 1.5] if "linear" in solver else np.sqrt([3, 2]))


@pytest.mark.parametrize(
    "model",
    [
        "var y; varexo g; predetermined_variables y; model; y(+1) = 0.5*y + g; end;",
        "var(log) y; varexo g; model; y = 0.5*y(-1) + g; end;",
    ],
)
def test_a_control_holds_the_variable_that_the_path_shows(model):
    path = dynnb.run(model + "initval; g = 1; y = 2; end;" + CONTROL + "simul(periods=9);").path
    assert_allclose(path.loc[1:4, ["y", "g"]].T, [[2, 4, 4, 3], [1, 3, 2, 1]])


def test_controls_in_a_planners_problem_are_refused():
    text = "var p y; varexo g; model; p = 0.9*p(+1) + y + g; end; planner_objective p^2 + y^2; ramsey_model;"
    with pytest.raises(dynnb.ModelError, match="do not go with a planner"):
        dynnb.run(text + CONTROL + SOLVE)


@pytest.mark.parametrize("block", ["mshocks(overwrite)", "shocks(learnt_in=2, overwrite)"])
def test_a_block_that_cannot_set_a_variance_keeps_it(block):
    session = dynnb.run(f"""
        var y; varexo e g; model; y = 0.5*y(-1) + e + g; end; initval; g = 1; y = 2; end;
        shocks; var e; stderr 1; end; {block}; var g; periods 2; values 2; end; stoch_simul(order=1, irf=0);
    """)
    assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        (SOLVE, 6),
        (LEARN, 2),
        ("endval; g = 1.5; end;" + LEARN, 3),
        ("endval; g = 1.5; end; simul(periods=30, endval_steady);", 3),
        ("endval; g = 1.5; end; perfect_foresight_setup(periods=30); perfect_foresight_solver(endval_steady);", 3),
    ],
)
def test_mshocks_scales_the_terminal_value_where_only_dynare_6_would_run(rest, expected):
    blocks = "shocks; var g; periods 1:4; values 3; end; mshocks; var g; periods 2; values 2; end;"
    assert_allclose(dynnb.run(MODEL + blocks + rest).path.loc[1:3, "g"], [3, expected, 3])


@pytest.mark.parametrize(
    "first",
    [
        "endval; g = 2; end; perfect_foresight_setup(periods=30, endval_steady); perfect_foresight_solver;",
        "endval; g = 2; end; perfect_foresight_setup(periods=30); perfect_foresight_solver(endval_steady);",
        "endval; g = 2; end;" + LEARN,
        "endval(learnt_in=3); g = 5; end; endval(learnt_in=5); g = 2; end;" + LEARN,
    ],
)
def test_the_next_experiment_starts_from_the_terminal_steady_state_that_the_solver_found(first):
    session = dynnb.run(MODEL + first + "endval; h = 1; end; steady;" + LEARN)
    assert_allclose(session.path.loc[0, ["y", "g", "h"]], [2 / 0.3, 2, 0])
    assert_allclose(dynnb.run(session.to_mod()).path, session.path)


def test_an_anchored_experiment_is_the_same_when_it_is_solved_again():
    text = MODEL + "initval(steady); g = 1; end; endval(learnt_in=3); g = 2; end;" + LEARN
    assert_allclose(dynnb.run(text + LEARN).path, dynnb.run(text).path)


def test_with_a_data_file_the_model_is_linearised_around_what_steady_found(tmp_path):
    (tmp_path / "start.csv").write_text("y,g\n" + "3,0.5\n" * 4)
    file = tmp_path / "linear.mod"
    file.write_text(
        "var y; varexo g; model; log(y) = 0.5*log(y(-1)) + g; end; initval; y = 1; end; steady;"
        "initval_file(datafile='start.csv'); simul(periods=3, linear_approximation);"
    )
    # Around y = 1, the gap is half of the last one plus g.
    assert_allclose(dynnb.load(file).path["y"], [3, 2.5, 2.25, 2.125])
