"""Functions on a box, as tensor products of B-splines or of Chebyshev polynomials."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from dynnb.arrays import Array

LEAST_NODES = {"spline": 4, "chebyshev": 2, "linear": 2}


class Basis:
    """`nodes` has a column for each grid point; the first state varies fastest."""

    def __init__(self, kind: str, lower: Array, upper: Array, counts: Sequence[int]) -> None:
        self.kind, self.lower, self.upper, self.counts = kind, lower, upper, tuple(counts)
        self._degree = 3 if kind == "spline" else 1
        if kind == "chebyshev":
            self._axes = [chebyshev.chebpts1(count) for count in counts]
        else:
            self._knots = tuple(np.pad(np.linspace(-1, 1, k + 1 - self._degree), self._degree, "edge") for k in counts)
            self._axes = [np.convolve(t[1:-1], np.ones(self._degree), "valid") / self._degree for t in self._knots]
        unit = np.array([each.ravel("F") for each in np.meshgrid(*self._axes, indexing="ij")])
        self.nodes = lower[:, None] + (unit + 1) / 2 * (upper - lower)[:, None]

    def is_outside(self, points: Array) -> Any:
        """For each state, at each point."""
        return np.abs(self._unit(points)) > 1 + 1e-9

    def _unit(self, points: Array) -> Any:
        return ((2 * points.T - self.lower - self.upper) / (self.upper - self.lower)).T

    def fit(self, values: Array) -> Array:
        """Coefficients, with the functions on the last axis, from a row of values at the nodes for each."""
        from scipy.interpolate import make_interp_spline

        table: Any = values.T.reshape(*self.counts, len(values), order="F")
        for axis, nodes in enumerate(self._axes if table.size else ()):
            table = np.moveaxis(table, axis, 0)
            if self.kind == "chebyshev":
                table = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)), table, 1)
            else:
                table = make_interp_spline(nodes, table, self._degree, self._knots[axis]).c
            table = np.moveaxis(table, 0, axis)
        return np.ascontiguousarray(table)

    def read(self, coefficients: Array, points: Array, along: int | None = None) -> Array:
        """A row for each function: its values at the points, or its slopes `along` one state."""
        unit, shape = self._unit(points).reshape(len(points), -1), (coefficients.shape[-1], *points.shape[1:])
        if not math.prod(shape):
            return np.zeros(shape)
        if self.kind == "chebyshev":
            table = coefficients if along is None else chebyshev.chebder(coefficients, axis=along)
            values = np.tensordot(chebyshev.chebvander(unit[0], len(table) - 1), table, 1)
            for row in unit[1:]:
                values = np.einsum("pk,pk...->p...", chebyshev.chebvander(row, values.shape[1] - 1), values)
        else:
            values = self._spline(coefficients, unit, along)
        return np.reshape(values.T * (1 if along is None else 2 / (self.upper - self.lower)[along]), shape)

    def _spline(self, coefficients: Array, unit: Array, along: int | None) -> Any:
        """Past a short reach the end pieces go on straight: a cubic would magnify the noise of a fine grid."""
        from scipy.interpolate import NdBSpline

        spline, orders = NdBSpline(self._knots, coefficients, self._degree), np.arange(len(unit)) == along
        reach = 1 + 2 / (np.array(self.counts)[:, None] - self._degree) if self._degree > 1 else np.inf
        near = np.clip(unit, -reach, reach)
        values, excess = spline(near.T, nu=1 * orders), unit - near
        for axis, row in enumerate(excess):
            is_far = row != 0 if along is None else (row != 0) & (excess[along] == 0)
            if is_far.any():
                values[is_far] += row[is_far, None] * spline(
                    near.T[is_far], nu=orders + np.eye(len(unit), dtype=int)[axis]
                )
        return values


def gauss_hermite(mean: Array, factor: Array, count: int) -> tuple[Array, Array]:
    """Nodes (a column each) and weights for normal shocks with covariance `factor factor'`."""
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    nodes, product = mean[:, None], np.ones(1)
    for column in (column for column in factor.T if column.any()):
        nodes = (nodes[:, :, None] + np.outer(column, points)[:, None]).reshape(len(mean), -1)
        product = np.outer(product, weights / weights.sum()).ravel()
    return nodes, product
