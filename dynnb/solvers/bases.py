"""Functions on a box, as tensor products of B-splines or of Chebyshev polynomials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from dynnb.arrays import Array

LEAST_NODES = {"spline": 4, "chebyshev": 2, "linear": 2}


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions of one `kind` on the box from `lower` to `upper`, with `counts` nodes along each state.

    Inside, each state is mapped to [-1, 1]. Points are columns.
    """

    kind: str
    lower: Array
    upper: Array
    counts: tuple[int, ...]

    @property
    def _degree(self) -> int:
        return 3 if self.kind == "spline" else 1

    @cached_property
    def _knots(self) -> tuple[Array, ...]:
        degree = self._degree
        return tuple(np.pad(np.linspace(-1, 1, count + 1 - degree), degree, "edge") for count in self.counts)

    @cached_property
    def _axes(self) -> Sequence[Any]:
        """The nodes along each state: the roots of a Chebyshev polynomial, or a spline's Greville points."""
        if self.kind == "chebyshev":
            return [chebyshev.chebpts1(count) for count in self.counts]
        return [np.convolve(knots[1:-1], np.ones(self._degree), "valid") / self._degree for knots in self._knots]

    @cached_property
    def nodes(self) -> Array:
        """A column for each point of the grid. The first state varies fastest."""
        unit = np.array([each.ravel("F") for each in np.meshgrid(*self._axes, indexing="ij")])
        return np.asarray(self.lower[:, None] + (unit + 1) / 2 * (self.upper - self.lower)[:, None])

    def is_outside(self, points: Array) -> Any:
        """Whether each state lies outside the box, at each point."""
        return np.abs(self._unit(points)) > 1 + 1e-9

    def _unit(self, points: Array) -> Any:
        return ((2 * points.T - self.lower - self.upper) / (self.upper - self.lower)).T

    def fit(self, values: Array) -> Array:
        """The coefficients that interpolate each row of values at the nodes. Their last axis runs over the rows."""
        from scipy.interpolate import make_interp_spline

        table: Any = values.T.reshape(*self.counts, len(values), order="F")
        if not table.size:
            return np.zeros(table.shape)
        for axis, nodes in enumerate(self._axes):
            table = np.moveaxis(table, axis, 0)
            if self.kind == "chebyshev":
                table = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)), table, 1)
            else:
                table = make_interp_spline(nodes, table, self._degree, self._knots[axis]).c
            table = np.moveaxis(table, 0, axis)
        return np.ascontiguousarray(table)

    def evaluate(self, coefficients: Array, points: Array, along: int | None = None) -> Array:
        """A row for each function: its values at the points, or its derivatives `along` one state."""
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
        """A spline's values or derivatives.

        From one interval outside the box it goes on straight: a cubic would magnify the noise of a fine grid.
        """
        from scipy.interpolate import NdBSpline

        spline, identity = NdBSpline(self._knots, coefficients, self._degree), np.eye(len(unit), dtype=int)
        orders = np.zeros(len(unit), int) if along is None else identity[along]
        edge = 1 + 2 / (np.array(self.counts)[:, None] - self._degree) if self._degree > 1 else np.inf
        near = np.clip(unit, -edge, edge)
        values, excess = spline(near.T, nu=orders), unit - near
        for axis, row in enumerate(excess):
            is_far = row != 0 if along is None else (row != 0) & (excess[along] == 0)
            if is_far.any():
                values[is_far] += row[is_far, None] * spline(near.T[is_far], nu=orders + identity[axis])
        return values


def gauss_hermite(mean: Array, factor: Array, count: int) -> tuple[Array, Array]:
    """Nodes (a column each) and weights for normal shocks with covariance `factor factor'`."""
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    nodes, product = mean[:, None], np.ones(1)
    for column in factor.T[factor.any(axis=0)]:
        nodes = (nodes[:, :, None] + np.outer(column, points)[:, None]).reshape(len(mean), -1)
        product = np.outer(product, weights / weights.sum()).ravel()
    return nodes, product
