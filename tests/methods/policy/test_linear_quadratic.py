"""The iteration for a Markov-perfect rule, against closed forms and the Riccati equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from dynnb.methods.policy.linear_quadratic import LinearQuadratic, constraint_residuals, iterate, optimality_residual


def regulator(transition, control, weights, discount):
    """s = transition s(-1) + control i, in the variables (s, i)."""
    count = len(transition)
    current = np.hstack([np.eye(count), -control])
    return LinearQuadratic(-transition, current, np.zeros_like(current), np.arange(count), weights, discount)


@pytest.mark.parametrize("seed", range(5))
def test_without_expectations_discretion_is_the_optimal_linear_regulator(seed):
    random, discount = np.random.default_rng(seed), 0.95
    a, b = 0.6 * random.normal(size=(4, 4)), random.normal(size=(4, 2))
    q, r = np.diag([1.0, 2, 0, 0.5]), np.diag([0.3, 1])
    problem = regulator(a, b, np.diag([*np.diag(q), *np.diag(r)]), discount)
    found = iterate(problem)

    p = solve_discrete_are(np.sqrt(discount) * a, np.sqrt(discount) * b, q, discount * r)
    assert found.has_converged
    assert_allclose(found.period.rule[4:], -np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a), atol=1e-10)
    assert constraint_residuals(problem, found.period.rule).max() < 1e-13
    assert optimality_residual(problem, found.period) < 1e-11


def test_a_rule_that_stands_still_while_the_instrument_takes_effect_has_not_converged():
    """The instrument reaches the loss through five lags, so it offsets 0.9^5 of today's level."""
    a = np.diag(np.ones(5), 1)
    a[0, 0] = 0.9
    found = iterate(regulator(a, np.eye(6)[:, 5:], np.diag([1, 0, 0, 0, 0, 0, 1e-9]), 1.0))
    assert found.period.rule[6, 0] == pytest.approx(-(0.9**6), rel=1e-6)


def test_the_checks_notice_a_rule_that_is_feasible_but_not_the_best():
    problem = regulator(np.array([[0.9]]), np.array([[1.0]]), np.eye(2), 0.9)
    period = iterate(problem).period
    other = period._replace(rule=period.rule + 0.01)
    assert constraint_residuals(problem, other.rule).max() < 1e-14
    assert optimality_residual(problem, other) > 1e-3
    assert constraint_residuals(problem, 1.1 * period.rule).max() > 1e-2
