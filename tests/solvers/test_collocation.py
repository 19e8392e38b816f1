"""Collocation on systems that are written by hand, against their closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb.solvers.collocation import Curve, Unsolved, collocate, from_steady_state, march
from dynnb.solvers.dynamics import Dynamics, Structure, count_unstable
from dynnb.solvers.intervals import BoundaryValueProblem, Intervals
from dynnb.solvers.refinement import refine, relative_errors
from dynnb.solvers.schemes import ORDERS, Grid, scheme

SCHEMES = [(name, order) for name, orders in ORDERS.items() for order in orders]


def asset():
    """k' = u - k, v' = v/2 - y and y = 2k, with k a state, v a jump and y algebraic."""

    def equations(levels, derivatives, exogenous):
        k, v, y = levels
        residuals = np.array([derivatives[0] + k - exogenous[0], derivatives[1] - v / 2 + y, y - 2 * k])
        return residuals, lambda: np.multiply.outer([1, 1, 1, -0.5, 1, 1, -2], np.ones_like(k))

    rows, columns = np.array([[0, 0, 1, 1, 1, 2, 2], [0, 0, 1, 1, 2, 2, 0]])
    is_rate = np.array([1, 0, 1, 0, 1, 1, 0], bool)
    return Dynamics(Structure(3, np.array([0]), np.array([0, 1]), rows, columns, is_rate, True, None), equations)


def asset_problem(name="gauss", order=4, intervals=300):
    """From k = 1, with u = 2 for ever."""
    grid = Grid.even(0.0, 30.0, intervals)
    return BoundaryValueProblem(
        asset(), scheme(name, order), grid, lambda t: np.full((1, len(t)), 2.0), np.array([1.0]), np.array([8.0])
    )


def scalar_problem(f, derivative_of_f, start, horizon, intervals, name="gauss", order=4):
    """x' = f(x)."""

    def equations(levels, derivatives, exogenous):
        return derivatives - f(levels), lambda: np.concatenate([np.ones_like(levels), -derivative_of_f(levels)])

    first, zeros = np.array([0]), np.array([0, 0])
    dynamics = Dynamics(Structure(1, first, first, zeros, zeros, np.array([True, False]), True, first), equations)
    grid = Grid.even(0.0, horizon, intervals)
    return BoundaryValueProblem(dynamics, scheme(name, order), grid, lambda t: t[None], np.array([start]), np.zeros(0))


def logistic_problem(speed, horizon, intervals):
    return scalar_problem(lambda x: speed * x * (1 - x), lambda x: speed * (1 - 2 * x), 0.1, horizon, intervals)


@pytest.mark.parametrize(("name", "order"), SCHEMES)
def test_a_scheme_integrates_polynomials_below_its_order(name, order):
    tableau = scheme(name, order)
    powers = np.arange(order + 1)
    errors = tableau.weights @ tableau.abscissae[:, None] ** powers - 1 / (powers + 1)
    assert_allclose(errors[:-1], 0, atol=1e-13)
    assert abs(errors[-1]) > 1e-4
    assert_allclose(tableau.stage_weights.sum(axis=1), tableau.abscissae, atol=1e-13)


def test_the_midpoint_rule_multiplies_by_its_pade_approximant():
    problem = scalar_problem(lambda x: -x, lambda x: -np.ones_like(x), 1.0, 2.0, 4, order=2)
    assert_allclose(march(problem, np.ones(1)).x[0], ((1 - 0.25) / (1 + 0.25)) ** np.arange(5))


def test_a_grid_has_a_node_at_each_break_and_keeps_its_size():
    grid = Grid.even(0.0, 10.0, 10, 2.07, 2.08, 15.0)
    assert {0, 2.07, 2.08, 10} <= set(grid.dates.tolist())
    assert (len(grid.dates), np.all(grid.widths > 0)) == (11, True)
    assert grid.dates[grid.nudges > 0].tolist() == [2.07, 2.08]
    assert 2.07 not in grid.stage_dates(scheme("lobatto_iiia", 4))


def test_the_roots_of_a_saddle_point():
    roots = asset().roots(np.array([2.0, 8.0, 4.0]), np.array([2.0]))
    assert_allclose(roots, [-1, 0.5])
    assert count_unstable(roots) == (1, 0)
    assert count_unstable(np.array([-1j, 1j, 2])) == (1, 2)


def test_the_rates_are_the_derivatives_and_the_algebraic_levels():
    rates = asset().rates(np.array([[1.0], [3.0]]), np.zeros((3, 1)), np.array([[5.0]]))
    assert_allclose(rates[:, 0], [5 - 1, 3 / 2 - 2, 2])


@pytest.mark.parametrize(("name", "order"), SCHEMES)
def test_one_newton_step_solves_a_linear_problem(name, order):
    system = Intervals(asset_problem(name, order, intervals=7))
    stages = len(system.scheme.weights)
    guess = system.join(np.ones((2, 8)), np.ones((3, stages, 7)))
    residuals, jacobian = system(guess)
    assert_allclose(system(guess - jacobian().solve(residuals))[0], 0, atol=1e-10)


@pytest.mark.parametrize("by_homotopy", [False, True])
def test_a_saddle_path(by_homotopy):
    problem, steady_state = asset_problem(), np.array([2.0, 8.0, 4.0])
    if by_homotopy:
        curve = from_steady_state(problem, steady_state)
    else:
        curve = collocate(problem, Curve.flat(problem.dynamics, steady_state))
    fading = np.exp(-curve.dates)
    assert_allclose(curve.x, [2 - fading, 8 - 4 / 3 * fading], atol=1e-6)
    assert_allclose(curve.rates, [fading, 4 / 3 * fading, 4 - 2 * fading], atol=1e-6)


@pytest.mark.parametrize("monitor", ["residual", "richardson"])
def test_refinement_reaches_its_tolerance(monitor):
    problem = logistic_problem(20, 5.0, 50)
    curve, error = refine(problem, march(problem, np.ones(1)), 1e-7, monitor)
    assert error <= 1e-7
    assert_allclose(curve.x[0], 1 / (1 + 9 * np.exp(-20 * curve.dates)), atol=2e-7, rtol=0)


def test_the_estimated_error_of_a_coarse_grid_is_near_the_true_one():
    problem = logistic_problem(1, 12.0, 4)
    curve = march(problem, np.ones(1))
    true = np.abs(curve.x[0] - 1 / (1 + 9 * np.exp(-curve.dates))).max() / np.ptp(curve.x)
    assert relative_errors(problem, curve)[0] == pytest.approx(true, rel=0.3)


def test_a_path_that_explodes_fails_where_it_does():
    # x = 1/(1 - t).
    with pytest.raises(Unsolved) as failure:
        march(scalar_problem(lambda x: x**2, lambda x: 2 * x, 1.0, 2.0, 40), np.ones(1))
    assert failure.value.date == pytest.approx(1, abs=0.1)
