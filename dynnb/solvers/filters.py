"""Two-sided filters that take the cycle out of a series."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dynnb.arrays import Array


@dataclass(frozen=True)
class HodrickPrescott:
    """The filter whose trend minimises the squared cycle plus `smoothing` times its own squared second differences."""

    smoothing: float

    def gain(self, frequencies: Array) -> Array:
        """The part of the amplitude at each frequency that is left in the cycle."""
        penalty = 4 * self.smoothing * (1 - np.cos(frequencies)) ** 2
        return np.asarray(penalty / (1 + penalty))

    def cycle(self, series: Array) -> Array:
        """The series, variables by periods, less their trends."""
        periods = series.shape[1]
        differences = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(periods - 2, periods))
        matrix = sparse.csc_array(sparse.eye_array(periods) + self.smoothing * differences.T @ differences)
        return np.asarray(series - spsolve(matrix, series.T).reshape(periods, -1).T)


@dataclass(frozen=True)
class BandPass:
    """The ideal filter that keeps the cycles of `shortest` to `longest` periods."""

    shortest: float
    longest: float

    def gain(self, frequencies: Array) -> Array:
        """1 at the frequencies in the band, and 0 at the others."""
        folded = np.minimum(frequencies, 2 * np.pi - frequencies)
        lowest, highest = 2 * np.pi / self.longest, 2 * np.pi / self.shortest
        return np.asarray((folded >= lowest - 1e-12) & (folded <= highest + 1e-12), dtype=float)
