"""The static equations under several regimes, solved from many starting points at once."""

from collections.abc import Callable, Sequence

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.methods.diagrams.regime import Regime, dense_jacobians, equation_sizes, typical_sizes
from dynnb.methods.steady_state.static import static_system
from dynnb.model.base import BaseModel
from dynnb.solvers.batch import newton_each, solve_each


class StaticBatch:
    """Points are columns of the endogenous variables, and `owners` has the number of each point's regime.

    Attributes
    ----------
    guesses, sizes
        For each regime, its own values of the endogenous variables, and their typical sizes.
    lower, upper
        For each regime, the declared bounds of the variables.
    """

    def __init__(self, model: BaseModel, regimes: Sequence[Regime], lower: Array, upper: Array) -> None:
        self.model, self.lower, self.upper = model, lower, upper
        self._system = static_system(model, lmmcp=True)
        self._parameters = np.column_stack([regime.parameters for regime in regimes])
        values = np.column_stack([regime.values for regime in regimes])
        self.guesses, self._exogenous = values[: model.n_endogenous], values[model.n_endogenous :]
        self.sizes = typical_sizes(self.guesses)
        self._units = np.ones(self.guesses.shape)
        self._units = equation_sizes(self.evaluate(self.guesses, np.arange(len(regimes)))[1](), self.sizes)

    def with_exogenous(self, points: Array, owners: Indices) -> Array:
        return np.vstack([points, self._exogenous[:, owners]])

    def evaluate(self, points: Array, owners: Indices) -> tuple[Array, Callable[[], Array]]:
        """The unit-free residuals, and a function for their Jacobians."""
        inputs = self.model.static_inputs(self.with_exogenous(points, owners), self._parameters[:, owners])
        residuals, entries = self._system.evaluate(inputs, (len(owners),))
        units, rows = self._units[:, owners], self._system.entries.rows
        return residuals / units, lambda: dense_jacobians(self._system, entries() / units[rows], len(points))

    def solve(self, starts: Array, owners: Indices) -> tuple[Array, Mask]:
        """Where Newton's method ends from each start, and whether that is a root."""

        def systems(points: Array, active: Indices) -> tuple[Array, Callable[[Indices], Array]]:
            residuals, jacobians = self.evaluate(points, owners[active])
            return residuals, lambda chosen: newton_steps(jacobians()[chosen], residuals[:, chosen])

        return newton_each(systems, starts, is_monotone=False)


def newton_steps(jacobians: Array, residuals: Array) -> Array:
    """The step to subtract from each point."""
    return solve_each(jacobians, residuals.T[:, :, None])[:, :, 0].T
