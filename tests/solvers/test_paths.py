import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, capital, steady_capital
from numpy.testing import assert_allclose

import dynnb
from dynnb.methods.perfect_foresight.failures import percent
from dynnb.solvers import stacked


@pytest.mark.parametrize("k0", [1e-6, 0.05, 0.5, 100])
def test_log_utility_with_full_depreciation_saves_a_fixed_share(k0):
    assert_capital(dynnb.run(f"{GROWTH}{AT_REST} histval; k(0) = {k0}; end; {SOLVE}"), k0)


def test_a_loose_tolerance_is_only_a_bound():
    session = dynnb.run(f"{GROWTH}{AT_REST} histval; k(0) = 0.05; end; simul(periods=60, tolf=1e-2, tolx=1e-2);")
    assert_capital(session, 0.05)
    assert session.simulation.max_residual < 1e-14


@pytest.mark.parametrize("scale", [1e-14, 1e14])
def test_the_units_of_an_equation_do_not_matter(scale):
    text = GROWTH.replace("c(+1) = alpha", f"{scale}*c(+1) = {scale}*alpha")
    assert_capital(dynnb.run(f"{text}{AT_REST} histval; k(0) = 0.05; end; {SOLVE}"), 0.05)


def test_a_price_is_the_present_value_of_announced_dividends():
    path = dynnb.run("""
        var p; varexo d; model; p = 0.9*p(+1) + d; end;
        shocks; var d; periods 5; values 1; end; simul(periods=8);
    """).path
    assert list(path.index) == list(range(1, 10))
    assert_allclose(path["p"], [*0.9 ** np.arange(4, -1, -1), 0, 0, 0, 0], atol=1e-15)


def test_a_static_model_has_no_boundary_periods():
    path = dynnb.run(
        "var y; varexo x; model; exp(y) = x; end; initval; x = 1; end;"
        "shocks; var x; periods 2; values 9; end; simul(periods=3);"
    ).path
    assert_allclose(path["y"], [0, np.log(9), 0], atol=1e-15)


def test_a_backward_model_is_solved_from_a_guess_outside_its_domain():
    path = dynnb.run("var k; model; log(k) = 0.5*log(k(-1)) + 1; end; histval; k(0) = 1; end; simul(periods=20);").path
    assert_allclose(np.log(path["k"]), 2 - 2 * 0.5 ** np.arange(21), atol=1e-14)


def test_a_floor_binds_exactly_while_it_should():
    path = dynnb.run("""
        var i x; varexo r; model; i = max(0, 1 + x); x = x(+1) - (i - r); end;
        initval; i = 1; r = 1; end; shocks; var r; periods 3; values -4; end; simul(periods=10);
    """).path
    # Backward from x = 0: at the floor x = x(+1) + r, and off it x = (x(+1) + r - 1)/2.
    assert_allclose(path.loc[1:4, "x"], [-2, -3, -4, 0], atol=1e-14)
    assert_allclose(path.loc[1:4, "i"], [0, 0, 0, 1], atol=1e-14)


HARD = """
var y; varexo u; model; atan(y - u) = 0.1*atan(y(-1) - u(-1)) + 0.1*atan(y(+1) - u(+1)); end;
shocks; var u; periods 2; values 30; end;
"""


def test_homotopy_takes_over_when_newton_runs_out():
    session = dynnb.run(HARD + "simul(periods=5, maxit=5);")
    assert session.simulation._trajectory.statistics.homotopy_steps > 1
    assert_allclose(session.path["y"], session.path["u"], atol=1e-13)
    with pytest.raises(dynnb.SolveError):
        dynnb.run(HARD + "simul(periods=5, maxit=5, no_homotopy);")


@pytest.mark.parametrize("method", [stacked.BAND, stacked.KRYLOV, stacked.SPARSE])
@pytest.mark.parametrize("periods", [1, 2, 7, 33])
def test_each_linear_solver_agrees_with_a_dense_solve(method, periods):
    random, size = np.random.default_rng(1), 5
    shifts, rows, columns = np.nonzero(np.ones((3, size, size)))
    values = random.normal(0, 0.1, (len(rows), periods)) + ((shifts == 1) & (rows == columns))[:, None]
    dense = np.zeros((periods, size, periods + 2, size))
    for period in range(periods):
        dense[period, rows, period + shifts, columns] = values[:, period]
    right = random.normal(size=(size, periods))
    strategy = stacked.Strategy(stacked.Pattern(size, (rows, columns, shifts - 1)), method)

    solution = stacked.StackedJacobian(strategy, values).solve(right)

    assert strategy.method == method
    assert_allclose(
        solution.T.ravel(), np.linalg.solve(dense[:, :, 1:-1].reshape(size * periods, -1), right.T.ravel()), atol=1e-8
    )


MANY = """
@#for j in 1:30
var c@{j} k@{j};
@#endfor
model;
@#for j in 1:30
  c@{j} + k@{j} = k@{j}(-1)^0.3;
  c@{j}(+1) = 0.3*0.96*k@{j}^-0.7*c@{j};
@#endfor
end;
initval;
@#for j in 1:30
  c@{j} = 0.4; k@{j} = 0.2;
@#endfor
end;
steady;
histval;
@#for j in 1:30
  k@{j}(0) = @{j/50};
@#endfor
end;
simul(periods=60);
"""


@pytest.mark.parametrize(("steps", "method"), [(60, stacked.KRYLOV), (1, stacked.SPARSE)])
def test_a_large_model_uses_gmres_and_falls_back_on_sparse_lu(monkeypatch, steps, method):
    monkeypatch.setattr(stacked, "_KRYLOV_STEPS", steps)
    session = dynnb.run(MANY)
    assert session.simulation._trajectory.statistics.method == method
    for j in (1, 17, 30):
        assert_allclose(session.path.loc[0:30, f"k{j}"], capital(j / 50, np.ones(30)), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GROWTH + AT_REST + "histval; k(0) = -1; end;" + SOLVE,
            r"in equation 1 in period 1, k\(-1\)\^alpha is \(-1\)\^0.3, which is not defined",
        ),
        (
            "var y; varexo u; model; [name='logs'] y = 0.1*y(+1) + 0.1*y(-1) + log(1 + u); end;"
            "shocks; var u; periods 4; values -2; end; simul(periods=9);",
            r"equation 1 \('logs'\) in period 4, log\(1 \+ u\) is log\(-1\).*u = -2",
        ),
        (
            "var x y; varexo u; model; x = 0.5*x(+1) + 0.1*x(-1); y^2 = 1 + u; end; initval; y = 1; end;"
            "shocks; var u; periods 3; values -4; end; simul(periods=9);",
            r"(?s)worst residual is .* in equation 2 in period 3.*up to 2[45]\.\d%",
        ),
        (
            "var k c; model; k(+1) = 0.5*k(-1) + 1; c = 1; end; simul(periods=5);",
            "(?s)singular.*no equation has k in the current period",
        ),
    ],
)
def test_a_failure_names_the_equation_and_the_period(text, message):
    with pytest.raises(dynnb.SolveError, match=message):
        dynnb.run(text)


def test_a_residual_that_only_fades_away_is_no_solution():
    with pytest.raises(dynnb.SolveError):
        dynnb.run("var y; model; exp(-y) = 0*y(-1); end; simul(periods=2);")


def test_a_permanent_change_moves_between_two_steady_states():
    session = dynnb.run(f"{GROWTH}{AT_REST} endval; z = 2; end; steady; {SOLVE}")
    assert_capital(session, steady_capital(), level=2)
    assert session.simulation.initial_steady_state["k"] == pytest.approx(steady_capital(1), rel=1e-14)
    assert session.simulation.terminal_steady_state["k"] == pytest.approx(steady_capital(2), rel=1e-14)


EPIDEMIC = """
var cost well sick k; parameters beta; beta = 0.95;
model;
  cost = sick + beta*cost(+1);
  well = well(-1) - 0.5*well(-1)*sick(-1);
  k = 0.4*k(-1) + 0.4*k(+1) + cost;
  sick = 0.9*sick(-1) + 0.5*well(-1)*sick(-1);
end;
initval; well = 1; end; histval; well(0) = 0.999; sick(0) = 0.001; end; simul(periods=200, no_homotopy);
"""


def test_blocks_that_look_different_ways_are_solved_in_turn():
    well, sick = [0.999], [0.001]
    for _ in range(200):
        infected = 0.5 * well[-1] * sick[-1]
        well.append(well[-1] - infected)
        sick.append(0.9 * sick[-1] + infected)
    cost = [np.array(sick[t:]) @ 0.95 ** np.arange(201 - t) for t in range(1, 201)]
    k = np.linalg.solve(np.eye(200) - 0.4 * np.eye(200, k=1) - 0.4 * np.eye(200, k=-1), cost)
    path = dynnb.run(EPIDEMIC).path.loc[1:200]
    assert_allclose(path[["well", "sick", "cost", "k"]].T, [well[1:], sick[1:], cost, k], rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("term", ["a*p(+1)", "a*p(+3)", "a*p(+1)^2*p", "on*p(+1)"])
def test_a_lead_with_a_factor_of_zero_is_no_lead(term):
    expected = [0.1]
    for _ in range(30):
        expected.append(1 - 1.7 * expected[-1] ** 2)
    text = f"var p; varexo on; parameters a; a = 0; model; p = 1 - 1.7*p(-1)^2 + {term}; end; initval; p = 0.1; end;"
    assert_allclose(dynnb.run(text + "simul(periods=30);").path.loc[0:30, "p"], expected, atol=1e-8)


@pytest.mark.parametrize(
    ("share", "text"), [(0.99999, "99.9%"), (0.25, "25.0%"), (0.2599, "25.9%"), (1e-4, "less than 0.1%")]
)
def test_the_share_that_a_homotopy_reached_is_rounded_down(share, text):
    assert percent(share) == text
