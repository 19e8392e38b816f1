"""A differential-algebraic system F(x', x, z, e) = 0 of index 1, at many points at once.

The *rates* of a point are what F determines there: the time derivative of each differential variable in x, and the
level of each algebraic one in z. Arrays have a row for each variable and a column for each point.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.batch import solve_each
from dynnb.solvers.newton import finite_or_zero, norm


@dataclass(frozen=True, eq=False)
class Structure:
    """What the system is like at any parameters.

    Attributes
    ----------
    states, differential
        The variables that are given at the start; and those followed by the jumps, which make up `x`.
    rows, columns, is_rate
        For each entry of the Jacobian, its equation, its variable, and whether it is in that variable's rate.
    is_affine
        Whether F is affine in the rates, so that one Newton step finds them.
    explicit
        If each equation reads diff(x) = f(x, e), the equation of each variable.
    """

    size: int
    states: Indices
    differential: Indices
    rows: Indices
    columns: Indices
    is_rate: Mask
    is_affine: bool
    explicit: Indices | None


class Dynamics:
    """The system F at given parameters.

    `equations` takes levels, time derivatives and exogenous values. It gives the residuals, and a function for the
    entries of the Jacobian.
    """

    def __init__(self, structure: Structure, equations: Callable[..., tuple[Array, Callable[[], Array]]]) -> None:
        self.structure, self.equations = structure, equations
        self.size, self.states, self.differential = structure.size, structure.states, structure.differential

    def levels(self, x: Array, rates: Array) -> Array:
        """The levels of all variables: the differential ones from `x`, and the algebraic ones from `rates`."""
        levels = rates.copy()
        levels[self.differential] = x
        return levels

    def at_steady_state(self, levels: Array) -> tuple[Array, Array]:
        """The `x` and the rates of a point that does not move."""
        return levels[self.differential], self.levels(0 * levels[self.differential], levels)

    def evaluate(self, x: Array, rates: Array, exogenous: Array) -> tuple[Array, Callable[[], Array]]:
        """`equations` in terms of `x` and the rates."""
        return self.equations(self.levels(x, rates), rates, exogenous)

    def blocks(self, entries: Array) -> Array:
        """For each point, the Jacobians in the levels of the differential variables and in the rates."""
        blocks = np.zeros((2, entries.shape[1], self.size, self.size))
        rows, columns, is_rate = self.structure.rows, self.structure.columns, self.structure.is_rate
        blocks[is_rate.astype(int), :, rows, columns] = finite_or_zero(entries)
        return blocks

    def rates(self, x: Array, guess: Array, exogenous: Array) -> Array:
        """The rates that solve F = 0 for given `x`; NaN at a point where none are found.

        Each point has its own Newton iteration, so that one with no solution spoils no other.
        """
        if self.structure.explicit is not None:
            rates = -self.equations(self.levels(x, guess), np.zeros(guess.shape), exogenous)[0][self.structure.explicit]
            return rates if norm(rates) < np.inf else np.where(np.isfinite(rates).all(axis=0), rates, np.nan)
        rates, step = guess, np.zeros(guess.shape)
        with np.errstate(all="ignore"):
            for _ in range(60):
                residual, entries = self.evaluate(x, rates, exogenous)
                newton_step = solve_each(self.blocks(entries())[1], residual.T[:, :, None])[:, :, 0].T
                if self.structure.is_affine and norm(newton_step) < np.inf:
                    return rates - newton_step
                is_defined, floor = np.isfinite(residual).all(axis=0), 1e-6 + 1e-3 * np.abs(x).max(initial=0)
                # A point that has left the domain of F goes back by half of its last step.
                rates = np.where(is_defined, rates - newton_step, rates + step / 2)
                step = np.where(is_defined, newton_step, step / 2)
                is_moving = (np.abs(step) > 1e-8 * (np.abs(rates) + floor)).any(axis=0)
                if not is_moving.any():
                    break
        return np.where(is_defined & ~is_moving, rates, np.nan)

    def roots(self, steady_state: Array, exogenous: Array) -> Array | None:
        """The eigenvalues of the motion around a steady state; None if F does not determine the rates there."""
        if not self.differential.size:
            return np.zeros(0)
        _, entries = self.evaluate(*self.at_steady_state(steady_state), exogenous)
        in_levels, in_rates = self.blocks(entries()[:, None])[:, 0]
        # By the implicit function theorem, the Jacobian of the rates in x is minus this solution.
        *_, solution, info = lapack.dgesv(in_rates, in_levels.take(self.differential, 1))
        if info or norm(solution) == np.inf:
            return None
        real, imaginary, *_, info = lapack.dgeev(-solution[self.differential], compute_vl=False, compute_vr=False)
        if info:
            return None
        return np.sort(real + 1j * imaginary if norm(imaginary) else real)


def count_unstable(roots: Array) -> tuple[int, int]:
    """How many roots are unstable, and how many are too near the imaginary axis to tell."""
    values = roots.tolist()
    margin = 1e-9 * max([1e-3, *map(abs, values)])
    return sum(root.real > margin for root in values), sum(abs(root.real) <= margin for root in values)
