"""Solving with the Jacobian of all periods at once, which is block tridiagonal.

A small model goes to LAPACK's band solver. A large one goes to GMRES, preconditioned by the Jacobian of the
last period, and where that fails to sparse LU.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from dynnb.arrays import Array, Indices
from dynnb.solvers.band import Band, Factors, bandwidth_reducing_order
from dynnb.solvers.krylov import gmres
from dynnb.solvers.newton import NEARLY_ROUNDING, ROUNDING_OF_MANY, finite_or_zero, norm
from dynnb.solvers.riccati import Riccati

BAND, KRYLOV, SPARSE = "band LU", "preconditioned GMRES", "sparse LU"
# The band solver costs about size * lower * (lower + upper) a period; past this, GMRES is faster.
_MOST_BAND_WORK = 40_000
_KRYLOV_STEPS, _LARGEST_DENSE = 60, 8000
_DAMPING = 1e-6


class Pattern:
    """Where the Jacobian's entries stand: equation, variable, and shift (-1, 0 or 1) of each."""

    def __init__(self, size: int, entries: Sequence[Indices]) -> None:
        self.size, (self.rows, self.columns, self.shifts) = size, entries
        self.lagged, self.led = (self.shifts < 0).nonzero()[0], (self.shifts > 0).nonzero()[0]
        self.by_row, self.by_column = bandwidth_reducing_order(size, *entries)
        self.band = Band(size, self.by_row[self.rows], self.by_column[self.columns] + size * self.shifts)
        self.row_order, self._windows = self.by_row.argsort(), self.shifts + 1

    @cached_property
    def summation(self) -> Array | sparse.csr_array:
        """Adds up the entries of each equation."""
        count = len(self.rows)
        if self.size * count <= 2000:
            return np.asarray(self.rows == np.arange(self.size)[:, None], dtype=float)
        return sparse.csr_array((np.ones(count), (self.rows, np.arange(count))), shape=(self.size, count))

    @cached_property
    def is_nearly_block_triangular(self) -> bool:
        """Whether it is large and nearly triangular, or too large for dense blocks. Then sparse LU costs least."""
        if not 400 < self.size <= _LARGEST_DENSE:
            return self.size > _LARGEST_DENSE
        places = self.rows.astype(np.int32), self.columns.astype(np.int32)
        links = sparse.csr_array((np.ones(len(self.rows)), places), shape=(self.size, self.size))
        match = csgraph.maximum_bipartite_matching(links, perm_type="column")
        return bool(np.bincount(csgraph.connected_components(links[:, match], connection="strong")[1]).max() <= 15)

    def solve_in_band(self, factors: Factors, right: Array) -> Array:
        """Solve with the factors of `band`, whose equations and variables are reordered within each period."""
        solution = factors.solve(right.take(self.row_order, axis=0).ravel("F"))
        return solution.reshape(-1, self.size).T.take(self.by_column, axis=0)

    def times(self, values: Array, x: Array) -> Array:
        """The product of a Jacobian and `x`. Outside the horizon, a variable takes its value in the nearest period."""
        padded = np.ascontiguousarray(np.concatenate([x[:, :1], x, x[:, -1:]], axis=1))
        row, column = padded.strides
        windows = np.ndarray((self.size, 3, x.shape[1]), float, padded, strides=(row, column, column))
        terms = windows[self.columns, self._windows]
        terms *= values
        return np.asarray(self.summation.dot(terms))


@lru_cache(maxsize=16)
def _pattern(size: int, entries: bytes) -> Pattern:
    return Pattern(size, list(np.frombuffer(entries, np.intp).reshape(3, -1)))


@dataclass(eq=False)
class Strategy:
    """What the Newton steps of one solve learn from one another.

    `smallest_pivot` is that of all factorisations so far, with each equation scaled to size 1.
    """

    pattern: Pattern
    method: str
    preconditioner: Riccati | None = None
    smallest_pivot: float = np.inf

    @classmethod
    def of(cls, size: int, entries: Sequence[Indices], periods: int) -> "Strategy":
        pattern = _pattern(size, np.array(entries, np.intp).tobytes())
        is_small = size * pattern.band.lower * (pattern.band.lower + pattern.band.upper) <= _MOST_BAND_WORK
        if (is_small and size <= 100) or size * periods <= 200:
            return cls(pattern, BAND)
        return cls(pattern, SPARSE if pattern.is_nearly_block_triangular else KRYLOV)


class StackedJacobian:
    """The Jacobian of all periods at one point.

    `values` has a row for each entry and a column for each period. Vectors are variables by periods.
    """

    def __init__(self, strategy: Strategy, values: Array) -> None:
        values = finite_or_zero(values)
        self._strategy, self._pattern = strategy, strategy.pattern
        self._magnitudes = np.abs(values)
        # Boundary values are given, so they are no columns of the Jacobian.
        values[self._pattern.lagged, 0] = values[self._pattern.led, -1] = 0.0
        self._values = values

    @property
    def reuses(self) -> int:
        return 0 if self._strategy.method == KRYLOV else 1 if self._pattern.size < 5 else 3

    @property
    def goal(self) -> float:
        return ROUNDING_OF_MANY if self.reuses else NEARLY_ROUNDING

    def magnitude(self, sizes: Array) -> Array:
        return self._pattern.times(self._magnitudes, sizes)

    @cached_property
    def _scale(self) -> Array:
        """Equations of very different sizes would mislead the pivoting."""
        scale = np.asarray(self._pattern.summation.dot(self._magnitudes))
        scale[scale == 0] = 1.0
        return scale

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        if self._strategy.method == KRYLOV:
            solution = self._by_krylov(right, max(accuracy, 1e-10))
            if solution is not None:
                return solution
            self._strategy.method = SPARSE
        return self.solve_scaled(right / self._scale)

    def solve_scaled(self, right: Array) -> Array | None:
        """By LU, for equations that are scaled to size 1."""
        if self._inverse is None:
            return None
        solution = self._inverse(right)
        return solution if norm(solution) < np.inf else None

    def factor(self) -> None:
        """Factor it without a solve, so that the strategy learns its smallest pivot."""
        if self._strategy.method != KRYLOV:
            _ = self._inverse
            return
        try:
            self._record(self._freeze().smallest_pivot)
        except np.linalg.LinAlgError:
            self._record(0.0)

    def has_empty_line(self) -> bool:
        """Whether in some period an equation has no derivative, or no equation has one in some variable."""
        pattern, is_nonzero = self._pattern, self._values != 0
        always = is_nonzero.all(axis=1) & (pattern.shifts == 0)
        # Nearly always, derivatives that are never 0 settle it.
        if all(np.bincount(each[always], minlength=pattern.size).all() for each in (pattern.rows, pattern.columns)):
            return False
        entries, periods = np.nonzero(is_nonzero)
        rows, columns = np.zeros((2, pattern.size, is_nonzero.shape[1]), bool)
        rows[pattern.rows[entries], periods] = True
        columns[pattern.columns[entries], periods + pattern.shifts[entries]] = True
        return not (rows.all() and columns.all())

    @cached_property
    def _inverse(self) -> Callable[[Array], Array] | None:
        pattern = self._pattern
        if self._strategy.method == BAND:
            band = pattern.band.factor(self._values / self._scale.take(pattern.rows, axis=0))
            self._record(0.0 if band is None else band.smallest_pivot)
            if band is None:
                return None
            return partial(pattern.solve_in_band, band)
        try:
            # Where all depends on all, the order of time is the best: all fill stays next to the diagonal.
            factors = splu(self._matrix(), permc_spec="COLAMD" if pattern.is_nearly_block_triangular else "NATURAL")
        except RuntimeError:
            self._record(0.0)
            return None
        self._record(float(np.abs(factors.U.diagonal()).min()))
        return lambda x: np.ascontiguousarray(factors.solve(x.T.ravel()).reshape(-1, len(x)).T)

    def _record(self, pivot: float) -> None:
        self._strategy.smallest_pivot = min(self._strategy.smallest_pivot, pivot)

    def minimum_norm_step(self, right: Array) -> Array | None:
        """The shortest x that fits J x = right best: the step of Levenberg and Marquardt, barely damped."""
        return self._damped(right / self._scale, np.zeros(right.shape))[1] if self._damped else None

    def null_components(self, probe: Array) -> tuple[Array, Array]:
        """The projections of `probe` on the left and on the right null space of the scaled matrix."""
        left = right = probe
        if self._damped:
            # What a regular direction leaves in the result shrinks with each pass.
            for _ in range(2):
                left, right = self._damped(_DAMPING * left, -_DAMPING * right)
        return left, right

    @cached_property
    def _damped(self) -> Callable[[Array, Array], tuple[Array, Array]] | None:
        """Gives the r and x with d r + J x = top and J' r - d x = bottom, for the scaled J and a small damping d."""
        size, periods = self._scale.shape
        matrix, unit = self._matrix(), _DAMPING * sparse.eye_array(size * periods)
        system = sparse.block_array([[unit, matrix], [matrix.T, -unit]], format="csc")
        # With r and x of each period side by side, all fill stays next to the diagonal.
        order = np.arange(2 * size * periods).reshape(2, periods, size).transpose(1, 0, 2).ravel()
        try:
            factors = splu(
                system[order][:, order], permc_spec="COLAMD" if self._pattern.is_nearly_block_triangular else "NATURAL"
            )
        except RuntimeError:
            return None

        def solve(top: Array, bottom: Array) -> tuple[Array, Array]:
            found = factors.solve(np.vstack([top, bottom]).T.ravel()).reshape(periods, -1).T
            return found[:size].copy(), found[size:].copy()

        return solve

    def _matrix(self) -> sparse.csc_array:
        """The whole Jacobian, scaled, with the periods in order."""
        pattern, total = self._pattern, self._scale.size
        values, starts = self._values / self._scale[pattern.rows], np.arange(0, total, pattern.size, dtype=np.int32)
        present, firsts = values != 0, (pattern.rows, pattern.columns + pattern.size * pattern.shifts)
        rows, columns = ((each[:, None].astype(np.int32) + starts)[present] for each in firsts)
        return sparse.csc_array((values[present], (rows, columns)), shape=(total, total))

    def _freeze(self) -> Riccati:
        pattern, periods = self._pattern, self._values.shape[1]
        # The last period that still has its lead: nearest to the terminal steady state.
        values = self._values[:, max(periods - 2, 0)]
        blocks, kept = [], []
        for shift in (-1, 0, 1):
            entries = pattern.shifts == shift
            kept.append(np.unique(pattern.columns[entries]) if shift else np.arange(pattern.size))
            blocks.append(np.zeros((pattern.size, len(kept[-1]))))
            blocks[-1][pattern.rows[entries], np.searchsorted(kept[-1], pattern.columns[entries])] = values[entries]
        return Riccati(blocks[0], blocks[1], blocks[2], kept[0], kept[2], periods)

    def _by_krylov(self, right: Array, accuracy: float) -> Array | None:
        strategy = self._strategy
        if strategy.preconditioner and (solution := self._gmres(strategy.preconditioner, right, accuracy)) is not None:
            return solution
        try:
            strategy.preconditioner = self._freeze()
        except np.linalg.LinAlgError:
            return None
        self._record(strategy.preconditioner.smallest_pivot)
        return self._gmres(strategy.preconditioner, right, accuracy)

    def _gmres(self, precondition: Riccati, right: Array, accuracy: float) -> Array | None:
        # GMRES watches the true residual, here in equations of like size.
        scale = np.asarray(self._pattern.summation.dot(self._magnitudes).mean(axis=1))[:, None]
        scale[scale == 0] = 1.0
        return gmres(
            lambda x: self._pattern.times(self._values, x) / scale,
            lambda x: precondition(x * scale),
            right / scale,
            accuracy,
            _KRYLOV_STEPS,
        )


class LeastSquaresJacobian(StackedJacobian):
    """Takes the shortest step where the matrix is singular."""

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        solution = super().solve(right, accuracy)
        return self.minimum_norm_step(right) if solution is None else solution
