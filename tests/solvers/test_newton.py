"""Newton's method on small systems whose roots are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb.solvers.newton import LineSearch, NewtonOptions, Status, newton
from dynnb.solvers.square import SquareJacobian


def solve(residuals, jacobian, start, search=LineSearch.DAMPED, form=SquareJacobian, **options):
    def function(x):
        def linearise():
            rows, columns = np.indices((len(x), len(x))).reshape(2, -1)
            return form((len(x), len(x)), rows, columns, np.ravel(jacobian(*x)).astype(float))

        return np.ravel(residuals(*x)), linearise

    return newton(function, np.array(start, float), NewtonOptions(**options), search)


@pytest.mark.parametrize("search", LineSearch)
def test_a_linear_system_takes_one_step(search):
    result = solve(lambda x, y: [2 * x + y - 5, x - y - 1], lambda x, y: [[2, 1], [1, -1]], [0, 0], search)
    assert (result.status, result.iterations) == (Status.CONVERGED, 1)
    assert_allclose(result.x, [2, 1], rtol=1e-15)


def test_the_steps_for_a_square_root_are_herons():
    visited = []

    def residuals(x):
        visited.append(x)
        return x * x - 2

    result = solve(residuals, lambda x: 2 * x, [1], LineSearch.LOCAL)
    assert_allclose(visited[:4], [1, 3 / 2, 17 / 12, 577 / 408], rtol=1e-15)
    assert_allclose(result.x, np.sqrt(2), rtol=4e-15)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_units_of_an_equation_do_not_change_the_accuracy(unit):
    result = solve(lambda x: unit * (np.exp(x) - 3), lambda x: unit * np.exp(x), [0])
    assert result.converged
    assert_allclose(result.x, np.log(3), rtol=1e-14)


def test_damping_converges_where_full_steps_overshoot():
    """Full steps on arctan(x) = 0 grow from any start beyond 1.39."""
    problem = np.arctan, lambda x: 1 / (1 + x * x), [3]
    local, damped = solve(*problem, LineSearch.LOCAL), solve(*problem)
    assert local.status is Status.STALLED and local.x == [3]
    assert damped.converged and abs(damped.x[0]) < 1e-15


def test_a_non_monotone_search_may_go_uphill():
    """On Rosenbrock's system the first full step raises the residual tenfold, and the second is exact."""
    problem = lambda x, y: [1 - x, 10 * (y - x * x)], lambda x, y: [[-1, 0], [-20 * x, 10]], [-1.2, 1]
    result = solve(*problem, LineSearch.NON_MONOTONE)
    assert (result.status, result.iterations) == (Status.CONVERGED, 2)
    assert_allclose(result.x, [1, 1], rtol=1e-14)
    assert not solve(*problem, LineSearch.LOCAL).converged


def test_a_step_that_leaves_the_domain_is_shortened_or_reported():
    problem = np.log, lambda x: 1 / x, [10]
    assert_allclose(solve(*problem).x, 1, rtol=1e-14)
    assert_allclose(solve(*problem, LineSearch.LOCAL).outside, 10 - 10 * np.log(10))


def test_a_start_outside_the_domain_is_undefined():
    result = solve(np.log, lambda x: 1 / x, [-1])
    assert result.status is Status.UNDEFINED and result.outside == [-1]


def test_with_no_root_the_best_point_is_given():
    """x^2 + 1 is least at 0, which the first step from 1 hits, and where the Jacobian vanishes."""
    result = solve(lambda x: x * x + 1, lambda x: 2 * x, [1])
    assert (result.status, result.x[0], result.residual[0]) == (Status.SINGULAR, 0, 1)


def test_a_singular_system_takes_the_shortest_step():
    result = solve(lambda x, y: [x + y - 2, 2 * x + 2 * y - 4], lambda x, y: [[1, 1], [2, 2]], [3, 1])
    assert result.converged
    assert_allclose(result.x, [2, 0], atol=1e-14)


def test_the_limit_on_iterations_counts_only_steps_above_the_tolerance():
    """From 1, the residual of x^2 = 2 is 1/4, 1/144 and 1/166464 after one, two and three steps."""
    problem = lambda x: x * x - 2, lambda x: 2 * x, [1]
    stopped = solve(*problem, iterations=2)
    assert stopped.status is Status.OUT_OF_STEPS
    assert_allclose(stopped.x, 17 / 12)
    assert_allclose(solve(*problem, iterations=3).x, np.sqrt(2), rtol=4e-15)


def test_a_costly_jacobian_is_used_again_near_the_root():
    class Costly(SquareJacobian):
        reuses = 10

    def count_jacobians(form):
        points = []
        result = solve(lambda x: x * x - 2, lambda x: points.append(x) or 2 * x, [1], form=form)
        assert_allclose(result.x, np.sqrt(2), rtol=4e-15)
        return len(points)

    assert count_jacobians(Costly) < count_jacobians(SquareJacobian)
