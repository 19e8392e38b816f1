"""A band matrix that repeats one pattern down its diagonal, as a model does from period to period."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dynnb.arrays import Array, Indices


class Factors(NamedTuple):
    band: Array
    lower: int
    upper: int
    pivots: Array

    @property
    def smallest_pivot(self) -> float:
        return float(np.abs(self.band[self.lower + self.upper]).min())

    def solve(self, right: Array) -> Array:
        return np.asarray(lapack.dgbtrs(self.band, self.lower, self.upper, right, self.pivots)[0])


class Band:
    """Entry `e` of block `t` stands at (`rows[e]`, `columns[e]`), moved down the diagonal by `t * step`.

    A block may reach `step` columns before the first one or after the last; those entries are left out.
    """

    def __init__(self, step: int, rows: Indices, columns: Indices) -> None:
        offsets = rows - columns
        self.step, self.lower, self.upper = step, int(offsets.max(initial=0)), -int(offsets.min(initial=0))
        self.height = 2 * self.lower + self.upper + 1
        self._places = (columns + step) * self.height + self.lower + self.upper + offsets

    def factor(self, values: Array, size: int | None = None, ones: Indices | None = None) -> Factors | None:
        """None if it is singular. `values` has a column for each block, and the diagonal is 1 at `ones`."""
        blocks, stride = values.shape[1], self.step * self.height
        storage = np.zeros(((blocks + 2) * self.step, self.height))
        np.ndarray((blocks, 3 * stride), float, storage, strides=(8 * stride, 8))[:, self._places] = values.T
        band = storage[self.step :][: size or blocks * self.step].T
        if ones is not None:
            band[self.lower + self.upper, ones] = 1.0
        band, pivots, info = lapack.dgbtrf(band, self.lower, self.upper, overwrite_ab=True)
        return None if info else Factors(band, self.lower, self.upper, pivots)


def bandwidth_reducing_order(size: int, rows: Indices, columns: Indices, shifts: Indices) -> tuple[Indices, Indices]:
    """New places for the equations and the variables of a period, which bring the entries near the diagonal.

    In turn, each equation moves to the middle of its variables, and each variable to the middle of its equations.
    """

    def centred(own: Indices, others: Indices) -> Indices:
        low, high = np.full(size, 3 * size), np.full(size, -3 * size)
        np.minimum.at(low, own, others)
        np.maximum.at(high, own, others)
        return np.argsort(np.argsort(low + high, kind="stable"))

    def work(places: tuple[Indices, Indices]) -> int:
        offsets = places[0][rows] - places[1][columns] - size * shifts
        return int(offsets.max(initial=0) * (offsets.max(initial=0) - offsets.min(initial=0)))

    tried, by_column = [(np.arange(size), np.arange(size))], np.full(size, size // 2)
    if size <= 3:
        return tried[0]
    for _ in range(5):
        by_row = centred(rows, by_column[columns] + size * shifts)
        by_column = centred(columns, by_row[rows] - size * shifts)
        tried.append((by_row, by_column))
    return min(tried, key=work)
