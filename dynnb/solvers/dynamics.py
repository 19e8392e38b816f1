"""A differential-algebraic system F(x', x, z, e) = 0 of index 1, at many points at once.

The *rates* of a point are what F determines there: the slope of each differential variable, and the level of each
algebraic one. Arrays have a row for each variable and a column for each point.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.batch import solve_each


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`equations` takes levels, slopes and exogenous values. The last three place the entries of its Jacobian."""

    size: int
    states: Indices
    jumps: Indices
    equations: Callable[[Array, Array, Array], tuple[Array, Callable[[], Array]]]
    rows: Indices
    columns: Indices
    is_slope: Mask

    @cached_property
    def differential(self) -> Indices:
        return np.concatenate([self.states, self.jumps])

    @cached_property
    def _is_rate(self) -> Mask:
        is_algebraic = np.ones(self.size, bool)
        is_algebraic[self.differential] = False
        return np.asarray(self.is_slope | is_algebraic[self.columns])

    def levels(self, x: Array, rates: Array) -> Array:
        levels = rates.copy()
        levels[self.differential] = x
        return levels

    def at_rest(self, levels: Array) -> tuple[Array, Array]:
        """The `x` and the rates of a point that does not move."""
        return levels[self.differential], self.levels(0 * levels[self.differential], levels)

    def evaluate(self, x: Array, rates: Array, forcing: Array) -> tuple[Array, Callable[[], Array]]:
        return self.equations(self.levels(x, rates), rates, forcing)

    def blocks(self, entries: Array) -> Array:
        """For each point, the Jacobians in the levels of the differential variables and in the rates."""
        blocks = np.zeros((2, entries.shape[1], self.size, self.size))
        blocks[1 * self._is_rate, :, self.rows, self.columns] = np.where(np.isfinite(entries), entries, 0.0)
        return blocks

    def rates(self, x: Array, guess: Array, forcing: Array) -> Array:
        """Each point has its own Newton iteration, so that one with no solution, which gives NaN, spoils no other."""
        rates, step = guess, np.zeros_like(guess)
        floor = 1e-6 + 1e-3 * np.abs(x).max(initial=0)
        with np.errstate(all="ignore"):
            for _ in range(60):
                residual, entries = self.evaluate(x, rates, forcing)
                is_inside = np.isfinite(residual).all(axis=0)
                full = solve_each(self.blocks(entries())[1], residual.T[:, :, None])[:, :, 0].T
                rates = np.where(is_inside, rates - full, rates + step / 2)
                step = np.where(is_inside, full, step / 2)
                is_moving = (np.abs(step) > 1e-8 * (np.abs(rates) + floor)).any(axis=0)
                if not is_moving.any():
                    break
        return np.where(is_inside & ~is_moving, rates, np.nan)

    def roots(self, rest: Array, forcing: Array) -> Array | None:
        """The eigenvalues of the motion around a steady state; None if F does not determine the rates there."""
        on_levels, on_rates = self.blocks(self.evaluate(*self.at_rest(rest[:, None]), forcing[:, None])[1]())[:, 0]
        try:
            motion = -np.linalg.solve(on_rates, on_levels)[np.ix_(self.differential, self.differential)]
            return np.array(sorted(np.linalg.eigvals(motion), key=np.real))
        except np.linalg.LinAlgError:
            return None


def count_unstable(roots: Array) -> tuple[int, int]:
    """How many roots are unstable, and how many are too near the imaginary axis to tell."""
    margin = 1e-9 * max(np.abs(roots).max(initial=0), 1e-3)
    return int((roots.real > margin).sum()), int((np.abs(roots.real) <= margin).sum())
