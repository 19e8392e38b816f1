"""Collocation schemes, and the grids of dates that they work on."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import Legendre

from dynnb.arrays import Array, Mask

# The default order comes first. The midpoint rule is Gauss of order 2.
ORDERS = {"gauss": (4, 2, 6), "radau": (5, 1, 3), "lobatto_iiia": (4, 2, 6), "crank_nicolson": (2,)}


@dataclass(frozen=True, eq=False)
class Scheme:
    """A Butcher tableau: c, A and b in the usual letters, and the order of convergence."""

    order: int
    abscissae: Array
    stage_weights: Array
    weights: Array


@cache
def scheme(name: str, order: int) -> Scheme:
    """The collocation scheme of a family in `ORDERS`. Its abscissae are roots of Legendre polynomials."""
    # Each end of the interval that is made a stage costs one order.
    ends = {"radau": 1, "lobatto_iiia": 2}.get(name, 0)
    stages = (order + ends) // 2
    polynomial = Legendre.basis(stages) - (Legendre.basis(stages - ends) if ends else 0)
    abscissae = np.clip((np.sort(polynomial.roots().real) + 1) / 2, 0, 1)
    powers = np.arange(1, stages + 1)
    lagrange = np.linalg.inv(np.vander(abscissae, increasing=True))
    return Scheme(order, abscissae, abscissae[:, None] ** powers / powers @ lagrange, 1 / powers @ lagrange)


@dataclass(frozen=True, eq=False)
class Grid:
    """The nodes of a solution.

    Attributes
    ----------
    breaks
        The dates at which an exogenous path may jump or bend. Those between the ends are among `dates`.
    grain
        Dates that are closer than this are one date.
    """

    dates: Array
    breaks: Array
    grain: float
    _stages: dict[Scheme, Array] = field(default_factory=dict, init=False)

    @staticmethod
    @lru_cache(maxsize=4)
    def even(start: float, length: float, intervals: int, *marks: float) -> "Grid":
        """The most even grid that has a node at each mark. Dates are rounded, so that 0.3 is found as 0.3."""
        digits = 12 - math.floor(math.log10(length))
        ends, breaks = np.round([start, start + length], digits), np.unique(np.round(marks, digits))
        cuts = np.concatenate([ends[:1], breaks[(breaks > ends[0]) & (breaks < ends[1])], ends[1:]])
        # Each cut takes the nearest node of an even grid, or the next free one.
        rank = np.arange(len(cuts))
        spare = np.round(intervals * (cuts - start) / length) - rank
        places = np.minimum(np.maximum.accumulate(spare), max(spare[-1], 0)) + rank
        return Grid(np.round(np.interp(np.arange(places[-1] + 1), places, cuts), digits), breaks, 10.0**-digits)

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.dates)

    @cached_property
    def nudges(self) -> Array:
        """How far from each date to look for a one-sided value: a little at a break, and 0 elsewhere."""
        return np.where((self.dates[:, None] == self.breaks).any(axis=1), 2 * self.grain, 0.0)

    def stage_dates(self, scheme: Scheme) -> Array:
        """The dates of all collocation points, stage by stage. One on a break is moved into its own interval."""
        if scheme not in self._stages:
            dates, nudges = self.dates, self.nudges
            inside = dates[:-1] + scheme.abscissae[:, None] * self.widths
            self._stages[scheme] = np.clip(inside, (dates + nudges)[:-1], (dates - nudges)[1:]).ravel()
        return self._stages[scheme]

    def bisected(self, chosen: slice | Mask = slice(None)) -> "Grid":
        """The grid with a new node in the middle of each chosen interval."""
        middles = (self.dates[:-1] + self.dates[1:]) / 2
        return replace(self, dates=np.union1d(self.dates, middles[chosen]))
