"""Time iteration: given next period's rule, solve today's conditions at every node; repeat, with Anderson's mixing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.bases import Basis
from dynnb.solvers.batch import newton_each, solve_each
from dynnb.solvers.recursive_problem import RecursiveProblem

_MEMORY, _PATIENCE = 12, 60


@dataclass(frozen=True, eq=False)
class Rule:
    """The responses at the nodes, and the quadrature that expectations are taken with."""

    economy: RecursiveProblem
    basis: Basis
    shocks: Array
    weights: Array
    table: Array

    def with_table(self, table: Array) -> "Rule":
        return Rule(self.economy, self.basis, self.shocks, self.weights, table)

    @cached_property
    def _coefficients(self) -> Array:
        return self.basis.fit(self.table)

    @cached_property
    def forward_coefficients(self) -> Array:
        return self.basis.fit(self.table[self.economy.forward])

    def read(self, s: Array) -> Array:
        """The interpolated responses, within their bounds."""
        return self.economy.clipped(s, self.basis.read(self._coefficients, s))

    def _ahead(self, s: Array) -> tuple[Array, Callable[[Indices], Array]]:
        """The forward responses, and their slopes in the states at some of the points."""
        economy, x = self.economy, self.basis.read(self.forward_coefficients, s)
        (lower, upper, bound_slopes), clips = economy.limits(s), []
        for index, row in np.argwhere(economy.paired[:, None] == economy.forward):
            clips += [(row, index, x[row] < lower[index]), (row, index + len(lower), x[row] > upper[index])]
            x[row] = np.clip(x[row], lower[index], upper[index])

        def slopes(chosen: Indices) -> Array:
            points = s.take(chosen, -1)
            found = np.stack([self.basis.read(self.forward_coefficients, points, axis) for axis in range(len(s))], 1)
            ends = bound_slopes().take(chosen, -1) if clips else found
            for row, end, is_clipped in clips:
                found[row] = np.where(is_clipped.take(chosen, -1), ends[end], found[row])
            return found

        return x, slopes

    def solve(self, states: Array, start: Array) -> tuple[Array, Mask]:
        """The responses that meet today's conditions, if this rule holds from tomorrow; and where they were found."""
        economy, shocks = self.economy, self.shocks[:, :, None]
        today = slice(economy.states, len(economy.steady_state))

        def systems(x: Array, columns: Indices) -> tuple[Array, Callable[[Indices], Array]]:
            s, shape = states[:, columns], (len(self.weights), len(columns))
            following, motion = economy.transition(s, x, x[:0], shocks, shape)
            ahead, ahead_slopes = self._ahead(following)
            values, slopes = economy.conditions(s, x, ahead, shocks, shape)
            residual, linearise = economy.complement(s, x, self.weights @ values)

            def steps(chosen: Indices) -> Array:
                direct = slopes().take(chosen, -1)
                reach = np.einsum("fdlp,djlp->fjlp", ahead_slopes(chosen), motion()[:, today].take(chosen, -1))
                direct[:, today] += np.einsum("iflp,fjlp->ijlp", direct[:, today.stop :], reach)
                jacobian = linearise(self.weights @ direct, chosen)[:, today]
                return solve_each(jacobian.transpose(2, 0, 1), residual.T[chosen, :, None])[:, :, 0].T

            return residual, steps

        x, is_solved = newton_each(systems, start)
        # From a start outside the domain no step is possible, so those points begin again from the steady state.
        if (again := np.flatnonzero(~is_solved)).size:
            resting = economy.clipped(states[:, again], economy.steady_state[today, None].repeat(len(again), 1))
            second, is_solved[again] = newton_each(lambda x, columns: systems(x, again[columns]), resting)
            x[:, again] = np.where(is_solved[again], second, x[:, again])
        return economy.clipped(states, x, 1e-10), is_solved


class Iterated(NamedTuple):
    """`change` is the last step, relative to the responses' sizes. `first_residual` is that of the first guess."""

    rule: Rule
    converged: bool
    iterations: int
    change: float
    first_residual: float
    is_solved: Mask


def iterate(rule: Rule, tolerance: float, limit: int, report: Callable[[float], None]) -> Iterated:
    economy, nodes = rule.economy, rule.basis.nodes
    sizes = np.maximum(economy.sizes[economy.states :], np.abs(rule.table).mean(axis=1))[economy.forward, None]
    history: list[tuple[Array, Array]] = []
    is_settled = False
    plain, first_residual, best, best_at, last = rule, np.nan, np.inf, 0, np.inf
    for iteration in range(1, limit + 1):
        table, is_solved = rule.solve(nodes, plain.table)
        step = ((table - rule.table)[economy.forward] / sizes).ravel()
        change, norm = float(np.abs(step).max(initial=0)), float(np.linalg.norm(step))
        if rule is not plain and not (is_solved.all() and norm < 3 * last):
            # The mixture went astray: take the plain step in its place.
            rule, history = plain, []
            continue
        plain, last = rule.with_table(table), norm
        if iteration == 1:
            first_residual = float(np.linalg.norm(plain.forward_coefficients - rule.forward_coefficients))
        best, best_at = (norm, iteration) if norm < 0.99 * best else (best, best_at)
        # On a fine grid, rounding in the nodes' solutions sets a floor.
        is_settled = change <= (tolerance if iteration - best_at < 5 else 100 * tolerance)
        if is_settled or not change < 1e12 or iteration - best_at > _PATIENCE:
            break
        report(change)
        history, rule = [*history[-_MEMORY:], (table, step)] if is_solved.all() else [], plain
        # Far from the solution, mixing can leap to a root that plain iteration would never reach.
        if len(history) > 2 and change < 1e-2:
            tables, steps = (np.diff([each[part] for each in history], axis=0) for part in (0, 1))
            rule = rule.with_table(table - np.tensordot(np.linalg.lstsq(steps.T, step, rcond=1e-10)[0], tables, 1))
    return Iterated(plain, is_settled and bool(is_solved.all()), iteration, change, first_residual, is_solved)
