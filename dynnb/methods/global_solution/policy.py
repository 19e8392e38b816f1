"""A solved global policy: its values at any states, its simulations and its accuracy.

States `s` and responses `x` have a row for each variable and a column for each point.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import SolveError, point_name
from dynnb.model.recursive import RecursiveForm
from dynnb.progress import Stage
from dynnb.solvers.time_iteration import InterpolatedRule

# Points times nodes of the quadrature in one batch, as a bound on memory.
_POINTS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class GlobalPolicy:
    """The `rule` that time iteration found from the `guess`, for shocks with the Cholesky factor `shock_factor`."""

    form: RecursiveForm
    rule: InterpolatedRule
    guess: InterpolatedRule
    shock_factor: Array

    def responses(self, s: Array) -> Array:
        """The responses that meet the conditions at each point. Unlike interpolated ones, they keep kinks sharp."""
        return self._solved(s, self._refined_rule)

    def euler_errors(self, s: Array) -> Array:
        """The relative gap between the interpolated responses and those that the rule for tomorrow implies."""
        x, sizes = self.rule.interpolate(s), self.rule.problem.sizes[len(s) :, None]
        return np.asarray(np.abs(self._solved(s, self.rule) - x) / np.maximum(np.abs(x), sizes))

    def simulate(self, start: Array, periods: int, seed: int) -> tuple[Array, Array]:
        """The states and the responses on a random path from each column of `start`, one path after another."""
        problem, random = self.rule.problem, np.random.default_rng(seed)
        s, n_paths, history = start, start.shape[1], []
        with Stage("simulate") as stage:
            for period in range(periods):
                x = self.responses(s)
                history.append(np.vstack([s, x]))
                draws = random.standard_normal((len(problem.shock_mean), n_paths))
                shocks = problem.shock_mean[:, None] + self.shock_factor @ draws
                s, _ = problem.transition(s, x, x[:0], shocks, (n_paths,))
                stage.advance(period / periods)
        values = np.stack(history, axis=2).reshape(len(problem.steady_state), -1)
        return values[: problem.n_states], values[problem.n_states :]

    def frequencies_at_bounds(self, s: Array, endogenous: Array) -> tuple[Array, Array]:
        """For each endogenous variable, the fraction of the points at which it is at its lower and its upper bound."""
        rows = [self.form.responses[response] for response in self.form.paired]
        lower, upper, _ = self.rule.problem.bounds_at(s)
        at_lower, at_upper = np.zeros((2, len(endogenous)))
        at_lower[rows] = (endogenous[rows] == lower).mean(axis=1)
        at_upper[rows] = (endogenous[rows] == upper).mean(axis=1)
        return at_lower, at_upper

    @cached_property
    def _refined_rule(self) -> InterpolatedRule:
        """The rule to take for tomorrow. The fit is worst next to a kink, so it is solved again at twice the nodes."""
        rule, basis = self.rule, self.rule.basis
        if not rule.problem.paired.size or basis.kind == "chebyshev" or len(basis.counts) > 3:
            return rule
        finer = replace(basis, counts=tuple(2 * count - 1 for count in basis.counts))
        return replace(rule, basis=finer, table=self._solved(finer.nodes, rule))

    def _solved(self, s: Array, tomorrow: InterpolatedRule) -> Array:
        n_batches = 1 + s.shape[1] * len(tomorrow.weights) // _POINTS_AT_ONCE
        found = []
        for points in np.array_split(s, n_batches, axis=1):
            x, is_solved = tomorrow.solve(points, tomorrow.interpolate(points))
            if not is_solved.all():
                where = point_name(self.form.names, points[:, is_solved.argmin()])
                raise SolveError(f"the model has no solution that dynnb can find at {where}", hint="try another box")
            found.append(x)
        return np.hstack(found)
