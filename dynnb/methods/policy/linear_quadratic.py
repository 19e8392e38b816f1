"""The Markov-perfect solution of a linear-quadratic problem with forward-looking constraints.

Each period a planner takes the lagged states s and the shocks u as given, and solves

    min  y' W y + beta y' V y    subject to    A s + B y + C E y(+1) + D u = 0,

where V is the value of tomorrow's states, and expectations follow tomorrow's rule: E y(+1) = G y. With
Q = W + beta V, M = B + C G and a basis N of the moves that M allows (M N = 0), today's rule solves

    M y = -(A s + D u),    N' Q y = 0.

It gives G and V for the period before. Iterating from G = V = 0 finds the limit of a long finite horizon.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.progress import tick

MOST_ITERATIONS = 20_000
_TOLERANCE = 1e-14
# A change below this that has stopped shrinking is rounding noise.
_NOISE = 1e-10
_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class LinearQuadratic:
    """`given` is [A D], `current` B, `lead` C and `weights` W. `states` are the variables that A has a column for."""

    given: Array
    current: Array
    lead: Array
    states: Indices
    weights: Array
    discount: float

    def constraints(self, rule: Array) -> Array:
        """M: the Jacobian in today's variables, counting their effect on expectations under this rule."""
        jacobian = self.current.copy()
        jacobian[:, self.states] += self.lead @ rule[:, : len(self.states)]
        return jacobian

    def total_weights(self, value: Array) -> Array:
        """Q: the weights of today's loss, plus the discounted value of tomorrow's states."""
        total = self.weights.copy()
        total[self.states[:, None], self.states] += self.discount * value
        return total


class Period(NamedTuple):
    """The solution of one period's problem: y = rule (s, u), with the loss s' value s from then on.

    `multipliers` are those of the constraints, likewise in (s, u). The columns of `moves` span N, and the loss has
    the second derivatives `curvatures` along them: 0 where the planner is indifferent.
    """

    rule: Array
    value: Array
    multipliers: Array
    moves: Array
    curvatures: Array


class Iteration(NamedTuple):
    """The last period that was solved, and how much it changed the rule of each variable."""

    period: Period
    changes: Array
    n_iterations: int
    has_converged: bool


def solve_period(problem: LinearQuadratic, rule: Array, value: Array) -> Period:
    """Today's best choice, given tomorrow's rule and value. Of equally good ones it takes the smallest.

    That matters near the horizon, where an instrument that works with a lag has no effect.
    """
    total = problem.total_weights(value)
    left, sizes, right = np.linalg.svd(problem.constraints(rule))
    rank = int((sizes > _RANK_TOLERANCE * sizes.max(initial=0)).sum())
    inverse, moves = (right[:rank].T / sizes[:rank]) @ left[:, :rank].T, right[rank:].T
    curvatures, axes = np.linalg.eigh(moves.T @ total @ moves)
    moves = moves @ axes
    # A curvature is real if it exceeds both the rounding of its own terms and what noise in the move would cause.
    terms = ((np.abs(total) @ np.abs(moves)) * np.abs(moves)).sum(axis=0)
    matters = np.abs(curvatures) > _RANK_TOLERANCE * terms + 1e-24 * np.abs(total).max()
    feasible, useful = -inverse @ problem.given, moves[:, matters]
    best = feasible - (useful / curvatures[matters]) @ (useful.T @ total @ feasible)
    g_x = best[:, : len(problem.states)]
    value = g_x.T @ total @ g_x
    return Period(best, (value + value.T) / 2, -inverse.T @ total @ best, moves, np.where(matters, curvatures, 0.0))


def iterate(problem: LinearQuadratic) -> Iteration:
    """Solve backwards from the horizon until the rule has settled, has blown up, or the iterations are used up.

    The value need not settle: without discounting, that of a random walk grows for ever and changes no choice.
    """
    n_states = len(problem.states)
    rule, value = np.zeros((len(problem.weights), problem.given.shape[1])), np.zeros((n_states, n_states))
    smallest, stalled, settled = np.inf, 0, 0
    for count in range(1, MOST_ITERATIONS + 1):
        tick()
        period = solve_period(problem, rule, value)
        sizes = np.abs(period.rule).max(axis=0)
        changes = (np.abs(period.rule - rule) / np.maximum(sizes, 1e-6)).max(axis=1, initial=0)
        rule, value, change = period.rule, period.value, changes.max()
        if not (sizes.max(initial=0) < 1e30 and np.abs(value).max(initial=0) < 1e200):
            break
        stalled = stalled + 1 if smallest <= change < _NOISE else 0
        smallest = min(smallest, change) if change < _NOISE else np.inf
        settled = settled + 1 if change <= _TOLERANCE else 0
        # An effect may pass through every state before it reaches the loss, and the rule stands still until then.
        if settled > n_states or stalled > n_states + 50:
            return Iteration(period, changes, count, True)
    return Iteration(period, changes, count, False)


def constraint_residuals(problem: LinearQuadratic, rule: Array) -> Array:
    """The largest residual that a rule leaves in each equation, relative to the size of the rule."""
    residuals = problem.given + problem.constraints(rule) @ rule
    sizes = np.abs(np.vstack([problem.given, rule])).max(axis=0)
    return np.asarray((np.abs(residuals) / np.where(sizes > 0, sizes, 1.0)).max(axis=1, initial=0))


def optimality_residual(problem: LinearQuadratic, period: Period) -> float:
    """The largest relative residual of the first-order conditions, N' (W y + beta A' E multipliers(+1)) = 0.

    By the envelope theorem they hold without V, so this checks the value that the iteration has built up.
    """
    n_states, rule = len(problem.states), period.rule
    expected = period.multipliers[:, :n_states] @ rule[problem.states]
    today, later = problem.weights @ rule, np.zeros_like(rule)
    later[problem.states] = problem.discount * problem.given[:, :n_states].T @ expected
    sizes = np.abs(problem.weights).max() * np.abs(rule).max(axis=0) + np.abs(later).max(axis=0)
    residuals = np.abs(period.moves.T @ (today + later))
    return float((residuals / np.maximum(sizes, 1e-6 * np.abs(problem.weights).max())).max(initial=0))
