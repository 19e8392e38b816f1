"""The collocation equations of all intervals as one system.

The unknowns come interval by interval, so the Jacobian is a band matrix, and the cost is linear in their number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from dynnb.arrays import Array, Indices
from dynnb.solvers.band import Band, Factors
from dynnb.solvers.dynamics import Dynamics, Structure
from dynnb.solvers.newton import NEARLY_ROUNDING, norm
from dynnb.solvers.schemes import Grid, Scheme


@dataclass(frozen=True, eq=False)
class Problem:
    """`forcing` gives the exogenous values at some dates."""

    dynamics: Dynamics
    scheme: Scheme
    grid: Grid
    forcing: Callable[[Array], Array]
    start: Array
    end: Array


class _Layout:
    """An interval's unknowns are `x` at its first node, then each rate at each stage. The last node follows.

    Its equations are the model's at each stage, then the links to the next node. The initial conditions come
    before all those, and the terminal ones after.
    """

    def __init__(self, structure: Structure, scheme: Scheme) -> None:
        size, differential, stages = structure.size, structure.differential, len(scheme.weights)
        count, states = len(differential), len(structure.states)
        self.step = count + size * stages
        node = np.full(size, -1)
        node[differential] = np.arange(count)

        def rate(variable: int, stage: int) -> int:
            return count + stage * size + variable

        # A term is a row, a column, the slope that it takes (the last is 1), a weight, and whether the width scales it.
        terms, unit = [], len(structure.rows) * stages
        for entry, (row, variable, is_rate) in enumerate(zip(structure.rows, structure.columns, structure.is_rate)):
            for stage, weights in enumerate(scheme.stage_weights):
                equation, slope = stage * size + row, entry * stages + stage
                terms.append((equation, rate(variable, stage) if is_rate else node[variable], slope, 1.0, False))
                terms += [(equation, rate(variable, j), slope, w, True) for j, w in enumerate(weights) if not is_rate]
        for index, variable in enumerate(differential):
            link = size * stages + index
            terms += [(link, self.step + index, unit, 1.0, False), (link, index, unit, -1.0, False)]
            terms += [(link, rate(variable, j), unit, -w, True) for j, w in enumerate(scheme.weights)]
        rows, columns, slopes, weights, is_scaled = map(np.array, zip(*terms))
        places, place = np.unique(rows * 2 * self.step + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, 2 * self.step)
        self.assembly = _compact(weights, place + len(places) * is_scaled, slopes, (2 * len(places), unit + 1))
        self.summation = _compact(np.ones(len(places)), self.rows, np.arange(len(places)), (self.step, len(places)))
        self.band = Band(self.step, self.rows + states, self.columns)


def _compact(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Array | sparse.csr_array:
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    return matrix.toarray() if shape[0] * shape[1] < 3000 else matrix


_layout = lru_cache(maxsize=16)(_Layout)


class Intervals:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.dynamics, self.scheme = problem, problem.dynamics, problem.scheme
        self.widths = problem.grid.widths
        self.dates = problem.grid.stage_dates(problem.scheme)
        self.forcing = problem.forcing(self.dates)
        self.count, self.states = len(self.dynamics.differential), len(problem.start)
        self.layout = _layout(self.dynamics.structure, self.scheme)

    def join(self, x: Array, rates: Array) -> Array:
        """`rates` are variables by stages by intervals."""
        body = np.concatenate([x[:, :-1], rates.swapaxes(0, 1).reshape(-1, len(self.widths))])
        return np.concatenate([body.T.ravel(), x[:, -1]])

    def split(self, vector: Array) -> tuple[Array, Array]:
        intervals, step = len(self.widths), self.layout.step
        body = vector[: intervals * step].reshape(intervals, step)
        x = np.ndarray((self.count, intervals + 1), float, vector, strides=(8, 8 * step))
        return x, np.ascontiguousarray(body[:, self.count :].reshape(intervals, -1, self.dynamics.size).T)

    def stages(self, x: Array, rates: Array) -> tuple[Array, Array]:
        inside = x[:, None, :-1] + self.widths * (self.scheme.stage_weights @ rates[self.dynamics.differential])
        return inside.reshape(self.count, len(self.dates)), rates.reshape(len(rates), -1)

    def __call__(self, vector: Array) -> tuple[Array, Callable[[], "_Jacobian"]]:
        (x, rates), states = self.split(vector), self.states
        residual, entries = self.dynamics.evaluate(*self.stages(x, rates), self.forcing)
        links = x[:, 1:] - x[:, :-1] - self.widths * (self.scheme.weights @ rates[self.dynamics.differential])
        body = np.concatenate([residual.reshape(rates.shape).swapaxes(0, 1).reshape(-1, len(self.widths)), links])
        whole = [x[:states, 0] - self.problem.start, body.T.ravel(), x[states:, -1] - self.problem.end]
        return np.concatenate(whole), lambda: _Jacobian(self, entries())


class _Jacobian:
    reuses, goal = 3, NEARLY_ROUNDING

    def __init__(self, stacked: Intervals, entries: Array) -> None:
        slopes = np.ones((entries.size // len(stacked.widths) + 1, len(stacked.widths)))
        slopes[:-1] = entries.reshape(-1, len(stacked.widths))
        if norm(slopes) == np.inf:
            slopes[~np.isfinite(slopes)] = 0.0
        parts, half = stacked.layout.assembly @ slopes, len(stacked.layout.rows)
        self._stacked, self._values = stacked, parts[:half] + parts[half:] * stacked.widths
        self._factors: Factors | None = None

    def magnitude(self, sizes: Array) -> Array:
        stacked, layout = self._stacked, self._stacked.layout
        shape, jumps = (layout.step + stacked.count, len(stacked.widths)), stacked.count - stacked.states
        windows = np.ndarray(shape, float, sizes, strides=(8, 8 * layout.step))
        sums = layout.summation @ (np.abs(self._values) * windows[layout.columns])
        return np.concatenate([sizes[: stacked.states], sums.T.ravel(), sizes[len(sizes) - jumps :]])

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        if self._factors is None:
            ends = np.arange(self._stacked.count)
            ends[self._stacked.states :] += len(right) - len(ends)
            self._factors = self._stacked.layout.band.factor(self._values, len(right), ends)
        return self._factors.solve(right) if self._factors else None
