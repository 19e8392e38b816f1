"""How the variables on the axes of a diagram move, at many points at once."""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.methods.diagrams.reduction import Reduction
from dynnb.methods.diagrams.regime import Regime, dense_jacobians, equation_sizes, typical_sizes
from dynnb.methods.diagrams.static_batch import newton_steps
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind
from dynnb.solvers.batch import newton_each


class Motion:
    """The motion under one regime. Points have a row for each axis, and a column for each point.

    A *solution* has a row for each unknown of the reduction, and is NaN at a point where none is found.
    """

    def __init__(self, model: BaseModel, reduction: Reduction, regime: Regime) -> None:
        self.is_continuous = model.symbols.is_continuous
        self._reduction = reduction
        self._fixed = {
            (Kind.EXOGENOUS, 0): regime.values[model.n_endogenous :],
            (Kind.PARAMETER, 0): regime.parameters,
            (Kind.STEADY, 0): regime.values,
        }
        levels = model.dynamic_levels(regime.values, regime.parameters)
        variables, periods = np.array(reduction.unknowns).T
        is_rate = self.is_continuous & (periods == 1)
        self._steady = np.where(is_rate, 0.0, levels[variables])[:, None]
        self._same_variable = [(variables == row) & ~is_rate for row, _ in reduction.given]
        centre = levels[[row for row, _ in reduction.given], None]
        jacobians = self._evaluate(self._steady, centre)[1]()
        self._units = equation_sizes(jacobians, typical_sizes(levels[variables, None]))

    def _evaluate(self, unknowns: Array, points: Array) -> tuple[Array, Callable[[], Array]]:
        system = self._reduction.system
        inputs = {**self._fixed, (Kind.ENDOGENOUS, 0): np.vstack([unknowns, points])}
        residuals, entries = system.evaluate(inputs, points.shape[1:])
        return residuals, lambda: dense_jacobians(system, entries(), len(unknowns))

    def solve_from(self, points: Array, guess: Array) -> Array:
        """The solution that Newton's method finds from a guess."""

        def systems(unknowns: Array, active: Indices) -> tuple[Array, Callable[[Indices], Array]]:
            residuals, jacobians = self._evaluate(unknowns, points[:, active])
            return residuals / self._units, lambda chosen: newton_steps(jacobians()[chosen], residuals[:, chosen])

        solution, is_solved = newton_each(systems, guess, is_monotone=False)
        return np.where(is_solved, solution, np.nan)

    def solve(self, points: Array) -> Array:
        """The solution, from the guess that nothing moves; where that fails, from the nearest point that has one."""
        guess = self._steady.repeat(points.shape[1], axis=1)
        for is_same, values in zip(self._same_variable, points):
            guess[is_same] = values
        solution = self.solve_from(points, guess)
        failed, solved = np.flatnonzero(np.isnan(solution[0])), np.flatnonzero(~np.isnan(solution[0]))
        if failed.size and solved.size:
            scaled = points / typical_sizes(np.ptp(points, axis=1))[:, None]
            distances = np.abs(scaled[:, failed, None] - scaled[:, None, solved]).sum(axis=0)
            solution[:, failed] = self.solve_from(points[:, failed], solution[:, solved[distances.argmin(axis=1)]])
        return solution

    def changes(self, points: Array, solution: Array) -> Array:
        """The change over one period on each axis; in continuous time, the rate of change."""
        targets = solution[self._reduction.targets]
        return targets if self.is_continuous else targets - points
