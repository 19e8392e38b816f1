"""Solving with the Jacobian of all periods at once, which is block tridiagonal.

A small model goes to LAPACK's band solver. A large one goes to GMRES, preconditioned by the Jacobian of the
last period, and where that fails to sparse LU.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, gmres, splu

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.riccati import Riccati

BAND, KRYLOV, SPARSE = "band LU", "preconditioned GMRES", "sparse LU"

# The band solver costs about size * lower * (lower + upper) a period; past this, GMRES is faster.
_MOST_BAND_WORK = 40_000
_KRYLOV_STEPS = 60


class Pattern:
    """Where the Jacobian's entries stand: equation, variable, and shift (-1, 0 or 1) of each."""

    def __init__(self, size: int, entries: Sequence[Indices], periods: int) -> None:
        self.size, self.periods = size, periods
        self.rows, self.columns, self.shifts = entries
        self.offsets = self.rows - self.columns - size * self.shifts
        self.lower, self.upper = int(self.offsets.max(initial=0)), -int(self.offsets.min(initial=0))
        is_small = size * self.lower * (self.lower + self.upper) <= _MOST_BAND_WORK and size <= 100
        self.method = BAND if is_small or size * periods <= 200 else KRYLOV
        self.preconditioner: Riccati | None = None
        self.lagged, self.led = np.flatnonzero(self.shifts < 0), np.flatnonzero(self.shifts > 0)

    @cached_property
    def summation(self) -> Array | sparse.csr_array:
        """Adds up the entries of each equation."""
        count = len(self.rows)
        if self.size * count <= 2000:
            return np.asarray(self.rows == np.arange(self.size)[:, None], dtype=float)
        return sparse.csr_array((np.ones(count), (self.rows, np.arange(count))), shape=(self.size, count))

    @cached_property
    def stacked_columns(self) -> Indices:
        """The column of each entry in each period, counting the periods 0 and T + 1 too."""
        return (self.columns + self.size * (self.shifts + 1))[:, None] + self.size * np.arange(self.periods)

    def gather(self, x: Array) -> Array:
        """The value of each entry's variable in each period; outside the horizon, that of the nearest period."""
        padded = np.ascontiguousarray(np.concatenate([x[:, :1], x, x[:, -1:]], axis=1))
        row, column = padded.strides
        windows = np.ndarray((self.size, 3, self.periods), float, padded, strides=(row, column, column))
        return np.asarray(windows[self.columns, self.shifts + 1])


class StackedJacobian:
    """`values` has a row for each entry and a column for each period. Vectors are variables by periods."""

    def __init__(self, pattern: Pattern, values: Array) -> None:
        if not np.isfinite(values.sum()):
            # As at sqrt(0). The residuals still judge each step.
            values[~np.isfinite(values)] = 0.0
        self._pattern = pattern
        self._slopes = np.abs(values)
        # Boundary values are given, so they are no columns of the Jacobian.
        values[pattern.lagged, 0] = values[pattern.led, -1] = 0.0
        self._values = values

    def magnitude(self, sizes: Array) -> Array:
        return self._times(self._slopes, sizes)

    def _times(self, values: Array, x: Array) -> Array:
        terms = self._pattern.gather(x)
        terms *= values
        return np.asarray(self._pattern.summation @ terms)

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        pattern = self._pattern
        if pattern.method == KRYLOV:
            solution = self._by_krylov(right, max(accuracy, 1e-10))
            if solution is not None:
                return solution
            pattern.method = SPARSE
        # Equations of very different sizes would mislead the pivoting.
        scale = np.asarray(pattern.summation @ self._slopes)
        scale[scale == 0] = 1.0
        solver = self._by_band if pattern.method == BAND else self._by_sparse
        stacked = solver(self._values / scale[pattern.rows], (right / scale).T.ravel())
        if stacked is None or not np.isfinite(stacked.sum()):
            return None
        return np.ascontiguousarray(stacked.reshape(pattern.periods, pattern.size).T)

    def _by_band(self, values: Array, right: Array) -> Array | None:
        pattern = self._pattern
        size, lower, upper = pattern.size, pattern.lower, pattern.upper
        band = np.zeros(((pattern.periods + 2) * size, 2 * lower + upper + 1))
        band[pattern.stacked_columns, (lower + upper + pattern.offsets)[:, None]] = values
        _, _, solution, info = lapack.dgbsv(lower, upper, band[size:-size].T, right, overwrite_ab=True)
        return None if info else np.asarray(solution)

    def shortest(self, right: Array) -> Array | None:
        """The shortest x that fits J x = right best: the step of Levenberg and Marquardt, barely damped."""
        pattern = self._pattern
        scale = np.asarray(pattern.summation @ self._slopes)
        scale[scale == 0] = 1.0
        matrix, unit = self.matrix(self._values / scale[pattern.rows]), sparse.eye_array(right.size)
        system = sparse.block_array([[1e-6 * unit, matrix], [matrix.T, -1e-6 * unit]], format="csc")
        try:
            found = splu(system).solve(np.concatenate([(right / scale).T.ravel(), np.zeros(right.size)]))
        except RuntimeError:
            return None
        return np.ascontiguousarray(found[right.size :].reshape(pattern.periods, pattern.size).T)

    def undetermined(self) -> Mask:
        """The values that can move without changing any residual, to first order."""
        probe = np.random.default_rng(0).uniform(1, 2, (self._pattern.size, self._pattern.periods))
        explained = self.shortest(self._times(self._values, probe))
        return np.ones(probe.shape, bool) if explained is None else np.abs(probe - explained) > 1e-3

    def matrix(self, values: Array | None = None) -> sparse.csc_array:
        """The whole Jacobian, with the periods in order."""
        pattern, total = self._pattern, self._pattern.size * self._pattern.periods
        values = self._values if values is None else values
        rows = pattern.rows[:, None] + pattern.size * np.arange(pattern.periods)
        present = values != 0
        places = (rows[present].astype(np.int32), (pattern.stacked_columns[present] - pattern.size).astype(np.int32))
        return sparse.csc_array((values[present], places), shape=(total, total))

    def _by_sparse(self, values: Array, right: Array) -> Array | None:
        try:
            # The order of time is already a good one: all fill stays next to the diagonal.
            return np.asarray(splu(self.matrix(values), permc_spec="NATURAL").solve(right))
        except RuntimeError:
            return None

    def _freeze(self) -> Riccati:
        pattern = self._pattern
        # The last period that still has its lead: nearest to the terminal steady state.
        values = self._values[:, max(pattern.periods - 2, 0)]
        blocks, kept = [], []
        for shift in (-1, 0, 1):
            entries = pattern.shifts == shift
            kept.append(np.unique(pattern.columns[entries]) if shift else np.arange(pattern.size))
            blocks.append(np.zeros((pattern.size, len(kept[-1]))))
            blocks[-1][pattern.rows[entries], np.searchsorted(kept[-1], pattern.columns[entries])] = values[entries]
        return Riccati(blocks[0], blocks[1], blocks[2], kept[0], kept[2], pattern.periods)

    def _by_krylov(self, right: Array, accuracy: float) -> Array | None:
        pattern = self._pattern
        if (
            pattern.preconditioner is not None
            and (solution := self._gmres(pattern.preconditioner, right, accuracy)) is not None
        ):
            return solution
        try:
            pattern.preconditioner = self._freeze()
        except np.linalg.LinAlgError:
            return None
        return self._gmres(pattern.preconditioner, right, accuracy)

    def _gmres(self, precondition: Riccati, right: Array, accuracy: float) -> Array | None:
        # Preconditioning from the right makes GMRES watch the true residual, here in equations of like size.
        scale = np.asarray(self._pattern.summation @ self._slopes.mean(axis=1))[:, None]
        scale[scale == 0] = 1.0
        last: list[Array] = []

        def product(vector: Array) -> Array:
            last[:] = vector.copy(), precondition(vector.reshape(right.shape) * scale)
            result = (self._times(self._values, last[1]) / scale).ravel()
            if not np.isfinite(result.sum()):
                raise FloatingPointError
            return np.asarray(result)

        operator = LinearOperator((right.size, right.size), matvec=product, dtype=np.float64)
        try:
            found, info = gmres(operator, (right / scale).ravel(), rtol=accuracy, restart=_KRYLOV_STEPS, maxiter=1)
        except FloatingPointError:
            return None
        if info:
            return None
        # GMRES ends by checking its answer, so the last product usually holds the solution.
        return last[1] if last and np.array_equal(last[0], found) else precondition(found.reshape(right.shape) * scale)


class ForgivingJacobian(StackedJacobian):
    """Takes the shortest step where the matrix is singular."""

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        solution = super().solve(right, accuracy)
        return self.shortest(right) if solution is None else solution
