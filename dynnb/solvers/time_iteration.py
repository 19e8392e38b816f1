"""Time iteration, with Anderson's mixing.

Given next period's rule x' = h(s'), a step solves at each node s

    sum over l of w_l F(s, x, h(g(s, x, e_l)), e_l)  ⟂  lower(s) <= x <= upper(s)

where e_l and w_l are the nodes and weights of a quadrature. The solutions, interpolated, are the next h.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.bases import Basis
from dynnb.solvers.batch import newton_each, solve_each
from dynnb.solvers.recursive_problem import RecursiveProblem

# The earlier steps that Anderson's mixing draws on, and the steps without progress after which iteration stops.
_MEMORY, _PATIENCE = 12, 60


@dataclass(frozen=True, eq=False)
class InterpolatedRule:
    """The responses as a function of the states.

    `table` holds them at the nodes of the basis. Expectations are taken over `shocks`, a column each, with `weights`.
    """

    problem: RecursiveProblem
    basis: Basis
    shocks: Array
    weights: Array
    table: Array

    @cached_property
    def _coefficients(self) -> Array:
        return self.basis.fit(self.table)

    @cached_property
    def forward_coefficients(self) -> Array:
        return self.basis.fit(self.table[self.problem.forward])

    def interpolate(self, s: Array) -> Array:
        """The interpolated responses, within their bounds."""
        return self.problem.clipped(s, self.basis.evaluate(self._coefficients, s))

    def _forward_responses(self, s: Array) -> tuple[Array, Callable[[Indices], Array]]:
        """The forward responses within their bounds, and their Jacobian in the states at some chosen points."""
        problem, coefficients = self.problem, self.forward_coefficients
        x = self.basis.evaluate(coefficients, s)
        lower, upper, bounds_jacobian = problem.bounds_at(s)
        # A row of x, a row of the bounds' Jacobian, and the points at which that bound binds.
        clips = []
        for index, row in np.argwhere(problem.paired[:, None] == problem.forward):
            clips += [(row, index, x[row] < lower[index]), (row, index + len(lower), x[row] > upper[index])]
            x[row] = np.clip(x[row], lower[index], upper[index])

        def jacobian(chosen: Indices) -> Array:
            points = s.take(chosen, -1)
            found = np.stack([self.basis.evaluate(coefficients, points, axis) for axis in range(len(s))], 1)
            if clips:
                of_bounds = bounds_jacobian().take(chosen, -1)
                for row, bound, is_clipped in clips:
                    found[row] = np.where(is_clipped.take(chosen, -1), of_bounds[bound], found[row])
            return found

        return x, jacobian

    def solve(self, states: Array, start: Array) -> tuple[Array, Mask]:
        """The responses that meet today's conditions, if this rule holds from tomorrow; and where they were found."""
        problem, shocks = self.problem, self.shocks[:, :, None]
        today = slice(problem.n_states, len(problem.steady_state))

        def systems(x: Array, columns: Indices) -> tuple[Array, Callable[[Indices], Array]]:
            s, shape = states[:, columns], (len(self.weights), len(columns))
            s_next, transition_jacobian = problem.transition(s, x, x[:0], shocks, shape)
            x_next, rule_jacobian = self._forward_responses(s_next)
            values, conditions_jacobian = problem.conditions(s, x, x_next, shocks, shape)
            residual, chain_rule = problem.complementarity(s, x, self.weights @ values)

            def steps(chosen: Indices) -> Array:
                # F_x + F_x' h_s g_x, at each node l of the quadrature and each point p.
                total = conditions_jacobian().take(chosen, -1)
                g_x = transition_jacobian()[:, today].take(chosen, -1)
                next_in_x = np.einsum("fdlp,djlp->fjlp", rule_jacobian(chosen), g_x)
                total[:, today] += np.einsum("iflp,fjlp->ijlp", total[:, today.stop :], next_in_x)
                jacobian = chain_rule(self.weights @ total, chosen)[:, today]
                return solve_each(jacobian.transpose(2, 0, 1), residual.T[chosen, :, None])[:, :, 0].T

            return residual, steps

        x, is_solved = newton_each(systems, start)
        # From a start outside the domain no step is possible, so those points begin again from the steady state.
        if (again := np.flatnonzero(~is_solved)).size:
            steady = problem.clipped(states[:, again], problem.steady_x[:, None].repeat(len(again), 1))
            second, is_solved[again] = newton_each(lambda x, columns: systems(x, again[columns]), steady)
            x[:, again] = np.where(is_solved[again], second, x[:, again])
        return problem.clipped(states, x, 1e-10), is_solved


class IterationResult(NamedTuple):
    """Where time iteration stopped.

    `change` is the largest entry of the last step, relative to the responses' sizes. `first_residual` is the norm of
    the first step in the coefficients. `is_solved` marks the nodes at which the last step met the conditions.
    """

    rule: InterpolatedRule
    converged: bool
    iterations: int
    change: float
    first_residual: float
    is_solved: Mask


def iterate(guess: InterpolatedRule, tolerance: float, maxit: int, report: Callable[[float], None]) -> IterationResult:
    """Iterate until the forward responses change by less than `tolerance`. `report` is told each step's change."""
    problem, nodes = guess.problem, guess.basis.nodes
    sizes = np.maximum(problem.sizes[problem.n_states :], np.abs(guess.table).mean(axis=1))[problem.forward, None]
    # `plain` is the result of the last step. `rule`, which the next step takes for tomorrow, is that or a mixture.
    rule = plain = guess
    history: list[tuple[Array, Array]] = []
    first_residual, last_norm, is_settled = np.nan, np.inf, False
    best_norm, best_iteration = np.inf, 0
    for iteration in range(1, maxit + 1):
        table, is_solved = rule.solve(nodes, plain.table)
        step = ((table - rule.table)[problem.forward] / sizes).ravel()
        change, norm = float(np.abs(step).max(initial=0)), float(np.linalg.norm(step))
        if rule is not plain and not (is_solved.all() and norm < 3 * last_norm):
            # The mixture went astray: take the plain step in its place.
            rule, history = plain, []
            continue
        plain, last_norm = replace(rule, table=table), norm
        if iteration == 1:
            first_residual = float(np.linalg.norm(plain.forward_coefficients - guess.forward_coefficients))
        if norm < 0.99 * best_norm:
            best_norm, best_iteration = norm, iteration
        stalled_for = iteration - best_iteration
        # On a fine grid, rounding in the nodes' solutions sets a floor.
        is_settled = change <= (tolerance if stalled_for < 5 else 100 * tolerance)
        has_diverged = not change < 1e12
        if is_settled or has_diverged or stalled_for > _PATIENCE:
            break
        report(change)
        history = [*history[-_MEMORY:], (table, step)] if is_solved.all() else []
        # Far from the solution, mixing can leap to a root that plain iteration would never reach.
        is_near = len(history) > 2 and change < 1e-2
        rule = replace(plain, table=_anderson_mixture(history)) if is_near else plain
    return IterationResult(plain, is_settled and bool(is_solved.all()), iteration, change, first_residual, is_solved)


def _anderson_mixture(history: list[tuple[Array, Array]]) -> Array:
    """The affine combination of the recent tables whose steps, combined alike, are shortest."""
    tables, steps = zip(*history)
    weights = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-10)[0]
    return np.asarray(tables[-1] - np.tensordot(weights, np.diff(tables, axis=0), 1))
