"""Brock and Mirman's model, whose policy is k = alpha*beta*a*k(-1)^alpha under any risk."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbError, DynnbWarning
from dynnb.methods.global_solution import solve
from dynnb.solvers import first_guesses

MODEL = """
var c k a; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.95;
model;
  c + k = a*k(-1)^alpha;
  1/c = beta*alpha*a(+1)*k^(alpha - 1)/c(+1);
  log(a) = 0.5*log(a(-1)) + e;
end;
initval; a = 1; k = 0.2; c = 0.4; end;
shocks; var e; stderr 0.02; end;
"""
BOX = "state_space; k(-1), 0.7*steady_state(k), 1.3*steady_state(k), 12; a, 0.85, 1.15, 7; end;"
RUN = "global_solution(basis=chebyshev);"
POINTS = pd.DataFrame({"a": [0.9, 1, 1.12], "k(-1)": [0.13, 0.2, 0.15]}, index=list("xyz"))


def exact(states, beta=0.95):
    output = states["a"] * states["k(-1)"] ** 0.3
    return pd.DataFrame({"c": (1 - 0.3 * beta) * output, "k": 0.3 * beta * output, "a": states["a"]})


@pytest.mark.parametrize(("basis", "error"), [("chebyshev", 1e-9), ("spline", 1e-5), ("linear", 1e-3)])
@pytest.mark.parametrize("guess", ["perturbation", "perfect_foresight", "steady_state"])
def test_the_closed_form(basis, error, guess):
    result = dynnb.run(MODEL + BOX + f"global_solution(basis={basis}, first_guess={guess});").global_solution
    pd.testing.assert_frame_equal(result.policy(POINTS), exact(POINTS), rtol=error, atol=0)
    assert result.euler_errors(POINTS).max().max() < error


def test_correlated_shocks_as_states_and_in_expectations():
    text = """
    var p; varexo e u; model; p = exp(e(+1) + u(+1)) + e; end;
    initval; u = 0.1; end; shocks; var e; stderr 0.1; var u; stderr 0.2; corr e, u = 0.5; end;
    state_space; e, -1, 1, 4; end; global_solution(quadrature_nodes=7);
    """
    assert dynnb.run(text).global_solution.policy({"e": 0.3}).loc[0, "p"] == pytest.approx(np.exp(0.1 + 0.07 / 2) + 0.3)


def test_two_bounds_that_move_with_the_state():
    text = """
    var x z; varexo e; model; x = 3*z ⟂ z - 1 < x < z + 0.5; z = e; end; shocks; var e = 1; end;
    state_space; z, -2, 2, 101; end; global_solution(basis=linear);
    """
    z = np.array([-1.7, -0.51, -0.49, 0.24, 0.26])
    assert_allclose(dynnb.run(text).global_solution.policy({"z": z})["x"], np.clip(3 * z, z - 1, z + 0.5), atol=1e-12)


@pytest.mark.parametrize("form", ["function", "frame", "array"])
def test_your_own_guess(form):
    grid = dynnb.run(MODEL + BOX + RUN).global_solution.grid
    assert grid["a"].iloc[0] == grid["a"].iloc[11] < grid["a"].iloc[12]
    own = {"function": exact, "frame": exact(grid), "array": exact(grid)[["c", "k"]].to_numpy()}[form]
    result = dynnb.run(MODEL + BOX + "global_solution(basis=chebyshev, first_guess=own);", inputs={"own": own})
    assert result.global_solution.first_guess == "own"
    assert result.global_solution.first_guess_residual < 1e-9
    with pytest.raises(DynnbError, match="84 rows"):
        dynnb.run(MODEL + BOX + "global_solution(first_guess=own);", inputs={"own": np.ones((84, 3))})


def test_simulations_follow_the_policy_and_the_seed():
    result = dynnb.run(MODEL + BOX + RUN).global_solution
    sample = result.simulate(50, paths=200, seed=1, start={"k(-1)": 0.15})
    assert_allclose(sample[["c", "k", "a"]], exact(sample), rtol=1e-8)
    assert_allclose(sample.loc[3, "k(-1)"], [0.15, *sample.loc[3, "k"].iloc[:-1]])
    assert sample.equals(result.simulate(50, paths=200, seed=1, start={"k(-1)": 0.15}))
    moments = result.moments(sample).loc["a"]
    assert_allclose(moments[["std", "autocorrelation"]].to_numpy(float), [0.02 / 0.75**0.5, 0.5], rtol=0.06)


def test_leaving_the_box_is_said():
    result = dynnb.run(MODEL.replace("0.02", "0.07") + BOX + RUN).global_solution
    with pytest.warns(DynnbWarning, match="simulated states lie outside the box in .*a"):
        result.simulate(100, paths=5)
    with pytest.warns(DynnbWarning, match=r"100% of the states lie outside the box in k\(-1\)"):
        result.policy({"k(-1)": 0.25, "a": 1})


def test_later_cells_keep_the_solution_current():
    session = dynnb.Session()
    for cell in (MODEL, BOX, RUN, "stoch_simul(order=1);", "beta = 0.9;"):
        session.run(cell)
    assert_allclose(session.global_solution.policy(POINTS[::2]), exact(POINTS[::2], 0.9), rtol=1e-8)
    session.run(BOX.replace("12;", "10;"))
    again = dynnb.run(session.rerun(params={"beta": 0.95}).to_mod()).global_solution
    assert len(again.grid) == 70
    assert_allclose(again.policy(POINTS), exact(POINTS), rtol=1e-8)
    assert [axes.get_title() for axes in again.plot(along="a").axes] == ["c", "k"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (BOX, "", "needs a box"),
        (" a, 0.85, 1.15, 7;", "", r"do not cover '(a\(-1\)|e)'"),
        ("k(-1), 0.7", "k, 0.7", r"is the state k\(-1\)"),
        ("k(-1), 0.7", "k(-2), 0.7", "first lag"),
        ("c(+1)", "c(+2)", r"not 'c\(\+2\)'"),
        ("0.85, 1.15", "1.15, 0.85", "lower end comes first"),
        ("1.15, 7", "1.15", "state, lower end, upper end, nodes"),
        ("1.15, 7", "1.15, 1", "whole number of nodes"),
        ("1.15, 7", "1.15, 1e7", "120,000,000 nodes .* GB"),
        ("log(a) =", "log(a) + a - 1 =", "cannot solve this for 'a'"),
        ("/c(+1);", "/c(+1) ⟂ k < c;", "by states and parameters"),
        ("chebyshev", "fourier", "no basis"),
        ("chebyshev", "chebyshev, first_guess=zero", "no first guess"),
        ("chebyshev", "chebyshev, maxit=2", "(?s)did not converge.*first_guess=perfect_foresight, or another box"),
        ("0.7*steady_state(k)", "-0.1", r"no solution at \d+ nodes, such as k\(-1\) = -"),
    ],
)
def test_errors(old, new, words):
    assert old in MODEL + BOX + RUN
    with pytest.raises(DynnbError, match=words):
        dynnb.run((MODEL + BOX + RUN).replace(old, new))


def test_indeterminacy_is_said():
    text = "var p z; varexo e; model; p = 2*p(+1) + z; z = 0.1*z(-1) + e; end; state_space; z, -1, 1, 5; end;"
    with pytest.warns(DynnbWarning, match="not unique"):
        dynnb.run(text + "global_solution(first_guess=steady_state);")


@pytest.fixture
def solves(monkeypatch):
    """The names of the costly solvers, as they are called."""
    calls = []

    def count(module, name):
        solver = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *arguments: calls.append(name) or solver(*arguments))

    count(solve, "iterate")
    count(first_guesses, "perfect_foresight")
    return calls


FROM_FORESIGHT = "global_solution(basis=chebyshev, first_guess=perfect_foresight);"


@pytest.mark.parametrize(
    ("cell", "repeated"),
    [
        ("unrelated = 1;", []),
        ("unread = 2;", []),
        ("beta = 0.95;", []),
        ("steady;", []),
        (BOX, []),
        (BOX.replace("0.85", "0.850"), []),
        (FROM_FORESIGHT, []),
        (FROM_FORESIGHT.replace(");", ", nograph);"), []),
        (FROM_FORESIGHT.replace(");", ", tolx=1e-9);"), ["iterate"]),
        ("shocks; var e; stderr 0.01; end;", ["iterate"]),
        ("beta = 0.94;", ["perfect_foresight", "iterate"]),
        (BOX.replace("0.85", "0.86"), ["perfect_foresight", "iterate"]),
    ],
)
def test_a_cell_repeats_only_the_solves_that_it_changes(solves, cell, repeated):
    session = dynnb.Session()
    for each in ("parameters unread; unread = 1;", MODEL, "steady;", BOX, FROM_FORESIGHT):
        session.run(each)
    assert solves == ["perfect_foresight", "iterate"]
    session.run(cell)
    policy = session.global_solution.policy(POINTS)
    assert solves[2:] == repeated
    assert_allclose(policy, exact(POINTS, session.params["beta"]), rtol=1e-8)


def test_a_solution_that_is_not_solved_again_warns_again(solves):
    session = dynnb.run("var p d; varexo e; model; p = exp(d); d = e; end; state_space; d, -3, 3, 2; end;")
    for _ in range(2):
        with pytest.warns(DynnbWarning, match="too coarse"):
            session.run("global_solution(basis=linear);")
    assert solves == ["iterate"]
