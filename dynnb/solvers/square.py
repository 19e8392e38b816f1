"""The Jacobian of a static system. Where it is singular, it gives the minimum-norm least-squares step."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from dynnb.arrays import Array, Indices
from dynnb.solvers.newton import ROUNDING, finite_or_zero

_LARGEST_DENSE = 200
_SINGULAR, _WELL_POSED = 1e-13, 1e-4
# A row of rounding noise, as in 1 - rho - (1 - rho), must not be blown up into an equation.
_NOISE = 1e-15


class SquareJacobian:
    """A Jacobian from its entries, as a `Linearisation` for Newton's method."""

    reuses, goal = 0, ROUNDING

    def __init__(self, shape: tuple[int, int], rows: Indices, columns: Indices, values: Array) -> None:
        self._shape, self._rows, self._columns = shape, rows, columns
        self.entries, self._values = values, finite_or_zero(values)
        self._absolute = np.abs(self._values)
        # The reciprocal of the condition number, once a solve has found it.
        self.condition = 0.0

    def magnitude(self, sizes: Array) -> Array:
        return self._by_row(self._absolute * sizes[self._columns])

    def _by_row(self, terms: Array) -> Array:
        return np.bincount(self._rows, terms, self._shape[0]).astype(float, copy=False)

    def dense(self) -> Array:
        matrix = np.zeros(self._shape, order="F")
        matrix[self._rows, self._columns] = self._values
        return matrix

    def _row_sizes(self) -> Array:
        sizes = self._by_row(self._absolute)
        sizes[sizes <= _NOISE] = 1.0
        return sizes

    def _balanced(self) -> tuple[Array, Array, Array]:
        """The matrix with rows and columns of like size, and what they were divided by."""
        by_row = self._row_sizes()
        matrix = self.dense() / by_row[:, None]
        by_column = np.abs(matrix).max(axis=0)
        by_column[by_column < _NOISE] = 1.0
        return matrix / by_column, by_row, by_column

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        rows, columns = self._shape
        if rows == columns == 1:
            return right / self._values if self._values.any() else None
        if rows == columns == 2 and (solution := self._by_cramer(right)) is not None:
            return solution
        if (solution := self._if_regular(right)) is not None:
            return solution
        matrix, by_row, by_column = self._balanced()
        right = right / by_row
        if not np.isfinite(right.sum() + matrix.sum()):
            return None
        return np.asarray(linalg.lstsq(matrix, right, cond=_SINGULAR, lapack_driver="gelsy")[0] / by_column)

    def _by_cramer(self, right: Array) -> Array | None:
        """Two equations, if they are far from singular. A textbook's model has no more, and LAPACK's call is slow."""
        matrix = [[0.0, 0.0], [0.0, 0.0]]
        for row, column, value in zip(self._rows.tolist(), self._columns.tolist(), self._values.tolist()):
            matrix[row][column] = value
        (a, b), (c, d) = matrix
        first, second = abs(a) + abs(b), abs(c) + abs(d)
        if min(first, second) < _WELL_POSED:
            return None
        a, b, c, d = a / first, b / first, c / second, d / second
        determinant = a * d - b * c
        if not abs(determinant) > _WELL_POSED:
            return None
        self.condition = abs(determinant) / max(abs(a) + abs(c), abs(b) + abs(d))
        u, v = right.tolist()
        u, v = u / first, v / second
        return np.array([(u * d - v * b) / determinant, (v * a - u * c) / determinant])

    def _if_regular(self, right: Array) -> Array | None:
        size, width = self._shape
        if size != width:
            return None
        if size > _LARGEST_DENSE and (solution := self._by_sparse(right)) is not None:
            return solution
        # One call balances, factors, solves, and estimates the condition.
        by_row, by_column, _, x, condition, _, _, info = lapack.dgesvx(self.dense(), right[:, None])[4:]
        is_noise = max(by_row.tolist() + by_column.tolist()) > 1 / _NOISE
        self.condition = 0.0 if info or is_noise else condition
        return x[:, 0] if self.condition > _SINGULAR else None

    def _by_sparse(self, right: Array) -> Array | None:
        by_row = self._row_sizes()
        places = self._rows.astype(np.int32), self._columns.astype(np.int32)
        try:
            factors = splu(sparse.csc_array((self._values / by_row[self._rows], places), shape=self._shape))
        except RuntimeError:
            return None
        pivots = np.abs(factors.U.diagonal())
        return np.asarray(factors.solve(right / by_row)) if pivots.min() > _SINGULAR * pivots.max() else None

    def dependencies(self) -> tuple[Indices, Indices]:
        """The equations that depend on one another, and the variables that are left undetermined."""
        if self._if_regular(np.ones(self._shape[0])) is not None:
            return np.arange(0), np.arange(0)
        left, values, right = linalg.svd(self._balanced()[0])
        rank = int((values > 1e-11 * values.max(initial=0)).sum())
        return (
            np.flatnonzero(np.linalg.norm(left[:, rank:], axis=1) > 1e-6),
            np.flatnonzero(np.linalg.norm(right[rank:], axis=0) > 1e-6),
        )
