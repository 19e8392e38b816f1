"""The Jacobian of a static system. Where it is singular, steps are the shortest that fit best."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from dynnb.arrays import Array, Indices

_LARGEST_DENSE = 200
_SINGULAR = 1e-13


class SquareJacobian:
    def __init__(self, shape: tuple[int, int], rows: Indices, columns: Indices, values: Array) -> None:
        self._shape, self._rows, self._columns = shape, rows, columns
        self._values = np.where(np.isfinite(values), values, 0.0)

    def magnitude(self, sizes: Array) -> Array:
        terms = np.abs(self._values) * sizes[self._columns]
        return np.bincount(self._rows, terms, self._shape[0]).astype(float)

    def dense(self) -> Array:
        matrix = np.zeros(self._shape)
        matrix[self._rows, self._columns] = self._values
        return matrix

    def _row_sizes(self) -> Array:
        sizes = self.magnitude(np.ones(self._shape[1]))
        # A row of rounding noise, as in 1 - rho - (1 - rho), must not be blown up into an equation.
        return np.where(sizes > 1e-15, sizes, 1.0)

    def _balanced(self) -> tuple[Array, Array, Array]:
        """The matrix with rows and columns of like size, and what they were divided by."""
        by_row = self._row_sizes()
        matrix = self.dense() / by_row[:, None]
        by_column = np.abs(matrix).max(axis=0)
        by_column[by_column < 1e-15] = 1.0
        return matrix / by_column, by_row, by_column

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        rows, columns = self._shape
        if rows == columns == 1:
            return right / self._values if self._values.any() else None
        if rows == columns > _LARGEST_DENSE and (solution := self._by_sparse(right)) is not None:
            return solution
        matrix, by_row, by_column = self._balanced()
        right = right / by_row
        if not np.isfinite(right.sum() + matrix.sum()):
            return None
        if rows == columns and (solution := _by_dense(matrix, right)) is not None:
            return solution / by_column
        return np.asarray(linalg.lstsq(matrix, right, cond=_SINGULAR, lapack_driver="gelsy")[0] / by_column)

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
        rows, columns = self._shape
        if rows == columns:
            ones = np.ones(rows)
            if (self._by_sparse(ones) if rows > _LARGEST_DENSE else _by_dense(self._balanced()[0], ones)) is not None:
                return np.arange(0), np.arange(0)
        left, values, right = linalg.svd(self._balanced()[0])
        rank = int((values > 1e-11 * values.max(initial=0)).sum())
        return (
            np.flatnonzero(np.linalg.norm(left[:, rank:], axis=1) > 1e-6),
            np.flatnonzero(np.linalg.norm(right[rank:], axis=0) > 1e-6),
        )


def _by_dense(matrix: Array, right: Array) -> Array | None:
    factors, _, solution, info = lapack.dgesv(matrix, right)
    is_regular = not info and lapack.dgecon(factors, np.abs(matrix).sum(axis=0).max())[0] > _SINGULAR
    return np.asarray(solution) if is_regular else None
