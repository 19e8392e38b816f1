"""The collocation equations of all intervals as one system.

The unknowns come interval by interval, so the Jacobian is a band matrix, and the cost is linear in their number.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product, repeat
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from dynnb.arrays import Array, Indices
from dynnb.solvers.band import Band, Factors
from dynnb.solvers.dynamics import Dynamics, Structure
from dynnb.solvers.newton import NEARLY_ROUNDING, finite_or_zero
from dynnb.solvers.schemes import Grid, Scheme

# An unknown of an interval, its weight, and whether the width scales it.
_Term: TypeAlias = tuple[int, float, bool]


@dataclass(frozen=True, eq=False)
class BoundaryValueProblem:
    """`exogenous` gives the exogenous values at some dates."""

    dynamics: Dynamics
    scheme: Scheme
    grid: Grid
    exogenous: Callable[[Array], Array]
    start: Array
    end: Array


class _Layout:
    """An interval's unknowns are `x` at its first node, then each rate at each stage. The last node follows.

    Its equations are the model's at each stage, then the links to the next node. The initial conditions come
    before all those, and the terminal ones after.
    """

    def __init__(self, structure: Structure, scheme: Scheme) -> None:
        stages, count = len(scheme.weights), len(structure.differential)
        self.inner, self.step = structure.size * stages, count + structure.size * stages
        # Each level at each stage, and then each link, is a sum of unknowns: some times the width, and some not.
        sums: list[list[_Term]] = [[(count + place, 1.0, False)] for place in range(self.inner)]
        for node, variable in enumerate(structure.differential):
            rates = count + variable * stages + np.arange(stages)
            for stage, weights in enumerate(scheme.stage_weights):
                sums[variable * stages + stage] = [(node, 1.0, False), *zip(rates, weights, repeat(True))]
            ends = [(self.step + node, 1.0, False), (node, -1.0, False)]
            sums.append([*ends, *zip(rates, -scheme.weights, repeat(True))])
        rows, columns, weights, is_scaled = _table((row, *term) for row, terms in enumerate(sums) for term in terms)
        self.sums = _compact(weights, rows + self.step * is_scaled, columns, (2 * self.step, self.step + count))

        # An entry of the Jacobian is likewise a sum of the model's slopes at the stages, and of a last slope of 1.
        unit, entries = len(structure.rows) * stages, zip(structure.rows, structure.columns, structure.is_rate)
        parts = [(row, unit, *term) for row in range(self.inner, self.step) for term in sums[row]]
        for (entry, (row, variable, is_rate)), stage in product(enumerate(entries), range(stages)):
            place = variable * stages + stage
            terms = [(count + place, 1.0, False)] if is_rate else sums[place]
            parts += [(row * stages + stage, entry * stages + stage, *term) for term in terms]
        rows, slopes, columns, weights, is_scaled = _table(parts)
        places, place = np.unique(rows * 2 * self.step + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, 2 * self.step)
        self.assembly = _compact(weights, place + len(places) * is_scaled, slopes, (2 * len(places), unit + 1))
        self.summation = _compact(np.ones(len(places)), self.rows, np.arange(len(places)), (self.step, len(places)))
        self.band = Band(self.step, self.rows + len(structure.states), self.columns)


def _table(rows: Iterable[tuple[Any, ...]]) -> list[Any]:
    return [np.array(column) for column in zip(*rows)]


def _compact(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Array | sparse.csr_array:
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    return matrix.toarray() if shape[0] * shape[1] < 3000 else matrix


_layout = lru_cache(maxsize=16)(_Layout)


class Intervals:
    def __init__(self, problem: BoundaryValueProblem) -> None:
        self.problem, self.dynamics, self.scheme = problem, problem.dynamics, problem.scheme
        self.widths = problem.grid.widths
        self.dates = problem.grid.stage_dates(problem.scheme)
        self.exogenous = problem.exogenous(self.dates)
        self.count, self.states = len(self.dynamics.differential), len(problem.start)
        self.layout = _layout(self.dynamics.structure, self.scheme)

    def join(self, x: Array, rates: Array) -> Array:
        """`rates` are variables by stages by intervals."""
        body = np.concatenate([x[:, :-1], rates.reshape(-1, len(self.widths))])
        return np.concatenate([body.T.ravel(), x[:, -1]])

    def windows(self, vector: Array) -> Array:
        """A column for each interval: its unknowns, and the next node."""
        shape = self.layout.step + self.count, len(self.widths)
        return np.ndarray(shape, float, vector, strides=(8, 8 * self.layout.step)).copy()

    def split(self, vector: Array) -> tuple[Array, Array]:
        windows, count, step = self.windows(vector), self.count, self.layout.step
        x = np.concatenate([windows[:count], windows[step:, -1:]], axis=1)
        return x, windows[count:step].reshape(self.dynamics.size, -1, len(self.widths))

    def stages(self, vector: Array) -> tuple[Array, Array, Array]:
        """The levels and the rates at all stages, and the residuals of the links."""
        layout, windows, size = self.layout, self.windows(vector), self.dynamics.size
        parts = layout.sums @ windows
        sums = parts[: layout.step] + parts[layout.step :] * self.widths
        rates = windows[self.count : layout.step]
        return sums[: layout.inner].reshape(size, -1), rates.reshape(size, -1), sums[layout.inner :]

    def __call__(self, vector: Array) -> tuple[Array, Callable[[], "_Jacobian"]]:
        levels, rates, links = self.stages(vector)
        residual, entries = self.dynamics.equations(levels, rates, self.exogenous)
        body = np.concatenate([residual.reshape(self.layout.inner, -1), links]).T.ravel()
        first, last = vector[: self.states], vector[self.states + len(body) :]
        whole = np.concatenate([first - self.problem.start, body, last - self.problem.end])
        return whole, lambda: _Jacobian(self, entries())


class _Jacobian:
    reuses, goal = 3, NEARLY_ROUNDING

    def __init__(self, stacked: Intervals, entries: Array) -> None:
        slopes = np.ones((entries.size // len(stacked.widths) + 1, len(stacked.widths)))
        slopes[:-1] = finite_or_zero(entries).reshape(-1, len(stacked.widths))
        parts, half = stacked.layout.assembly @ slopes, len(stacked.layout.rows)
        self._stacked, self._values = stacked, parts[:half] + parts[half:] * stacked.widths
        self._factors: Factors | None = None

    def magnitude(self, sizes: Array) -> Array:
        stacked, layout = self._stacked, self._stacked.layout
        sums = (layout.summation @ (np.abs(self._values) * stacked.windows(sizes)[layout.columns])).T.ravel()
        return np.concatenate([sizes[: stacked.states], sums, sizes[stacked.states + len(sums) :]])

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        if self._factors is None:
            ends = np.arange(self._stacked.count)
            ends[self._stacked.states :] += len(right) - len(ends)
            self._factors = self._stacked.layout.band.factor(self._values, len(right), ends)
        return self._factors.solve(right) if self._factors else None
