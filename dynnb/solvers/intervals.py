"""The collocation equations of all intervals as one system.

On an interval from t to t + h, a scheme with abscissae c, stage weights A and weights b asks for

    F(k_i, x(t) + h sum_j A_ij k_j, z_i, e(t + c_i h)) = 0    at each stage i,
    x(t + h) = x(t) + h sum_i b_i k_i,                        the link to the next node,

in the unknowns x(t) and the rates (k_i, z_i) of each stage.

The unknowns come interval by interval, so the Jacobian is a band matrix, and the cost is linear in their number.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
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
    """A system on a grid, with the values of its states at the `start` and of its jumps at the `end`.

    `exogenous` gives the exogenous values at any dates: a row for each variable, and a column for each date.
    """

    dynamics: Dynamics
    scheme: Scheme
    grid: Grid
    exogenous: Callable[[Array], Array]
    start: Array
    end: Array


class _Layout:
    """Where the unknowns and equations of one interval stand, and the matrices that assemble them.

    An interval's unknowns are `x` at its first node, then each rate at each stage. The last node follows.

    Its equations are the model's at each stage, then the links to the next node. The initial conditions come
    before all those, and the terminal ones after.

    Attributes
    ----------
    stride, n_rates
        How many unknowns, and equations, an interval has; and how many of them belong to its stages.
    sums, assembly
        Matrices that give the levels and links from the unknowns, and the Jacobian's entries from the model's. The
        second half of each product is to be multiplied by the interval's width, and added to the first.
    rows, columns
        Where those entries stand in the interval's block.
    summation
        The matrix that adds them up by row.
    """

    def __init__(self, structure: Structure, scheme: Scheme) -> None:
        self._n_stages, self._n_differential = len(scheme.weights), len(structure.differential)
        self.n_rates = structure.size * self._n_stages
        self.stride = stride = self._n_differential + self.n_rates

        sums = self._levels_and_links(structure, scheme)
        rows, columns, weights, is_scaled = _table((row, *term) for row, terms in enumerate(sums) for term in terms)
        self.sums = _compact(weights, rows + stride * is_scaled, columns, (2 * stride, stride + self._n_differential))

        n_sources = len(structure.rows) * self._n_stages + 1
        rows, sources, columns, weights, is_scaled = _table(self._jacobian_terms(structure, sums))
        places, place = np.unique(rows * 2 * stride + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, 2 * stride)
        self.assembly = _compact(weights, place + len(places) * is_scaled, sources, (2 * len(places), n_sources))
        self.summation = _compact(np.ones(len(places)), self.rows, np.arange(len(places)), (stride, len(places)))
        self.band = Band(stride, self.rows + len(structure.states), self.columns)

    def _levels_and_links(self, structure: Structure, scheme: Scheme) -> list[list[_Term]]:
        """Each variable's level at each stage, and then each link, as a sum of unknowns."""
        n_stages, first_rate = self._n_stages, self._n_differential
        # The level of an algebraic variable is its rate.
        sums: list[list[_Term]] = [[(first_rate + place, 1.0, False)] for place in range(self.n_rates)]
        for node, variable in enumerate(structure.differential):
            rates = first_rate + variable * n_stages + np.arange(n_stages)
            for stage, weights in enumerate(scheme.stage_weights):
                sums[variable * n_stages + stage] = [(node, 1.0, False), *zip(rates, weights, repeat(True))]
            ends = [(self.stride + node, 1.0, False), (node, -1.0, False)]
            sums.append([*ends, *zip(rates, -scheme.weights, repeat(True))])
        return sums

    def _jacobian_terms(self, structure: Structure, sums: list[list[_Term]]) -> list[tuple[Any, ...]]:
        """The chain rule, term by term: an equation, a source, and a `_Term`.

        A source is an entry of the model's Jacobian at a stage; or, for the links, a constant 1 that follows those.
        """
        n_stages = self._n_stages
        constant = len(structure.rows) * n_stages
        links = range(self.n_rates, self.stride)
        found: list[tuple[Any, ...]] = [(row, constant, *term) for row in links for term in sums[row]]
        for entry, (row, variable, is_rate) in enumerate(zip(structure.rows, structure.columns, structure.is_rate)):
            for stage in range(n_stages):
                place = variable * n_stages + stage
                terms = [(self._n_differential + place, 1.0, False)] if is_rate else sums[place]
                found += [(row * n_stages + stage, entry * n_stages + stage, *term) for term in terms]
        return found


def _table(rows: Iterable[tuple[Any, ...]]) -> list[Any]:
    """An array for each column of these rows."""
    return [np.array(column) for column in zip(*rows)]


def _compact(values: Array, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Array | sparse.csr_array:
    """A matrix with these entries: dense where that multiplies faster."""
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    return matrix.toarray() if shape[0] * shape[1] < 3000 else matrix


_layout = lru_cache(maxsize=16)(_Layout)


class Intervals:
    """The equations of a problem as a function of one vector, for Newton's method."""

    def __init__(self, problem: BoundaryValueProblem) -> None:
        self.problem, self.dynamics, self.scheme = problem, problem.dynamics, problem.scheme
        self.widths = problem.grid.widths
        self.dates = problem.grid.stage_dates(problem.scheme)
        self.exogenous = problem.exogenous(self.dates)
        self.n_differential, self.n_states = len(self.dynamics.differential), len(problem.start)
        self.layout = _layout(self.dynamics.structure, self.scheme)

    def join(self, x: Array, rates: Array) -> Array:
        """The vector of unknowns. `rates` are variables by stages by intervals."""
        body = np.concatenate([x[:, :-1], rates.reshape(-1, len(self.widths))])
        return np.concatenate([body.T.ravel(), x[:, -1]])

    def windows(self, vector: Array) -> Array:
        """A column for each interval: its unknowns, and the next node."""
        shape = self.layout.stride + self.n_differential, len(self.widths)
        # The columns overlap. NumPy's sliding_window_view gives the same, at several times the cost of a call.
        strides = vector.itemsize, vector.itemsize * self.layout.stride
        return np.ndarray(shape, float, vector, strides=strides).copy()

    def split(self, vector: Array) -> tuple[Array, Array]:
        """The inverse of `join`."""
        windows, n_differential, stride = self.windows(vector), self.n_differential, self.layout.stride
        x = np.concatenate([windows[:n_differential], windows[stride:, -1:]], axis=1)
        return x, windows[n_differential:stride].reshape(self.dynamics.size, -1, len(self.widths))

    def stages(self, vector: Array) -> tuple[Array, Array, Array]:
        """The levels and the rates at all stages, and the residuals of the links."""
        layout, windows, size = self.layout, self.windows(vector), self.dynamics.size
        parts = layout.sums @ windows
        sums = parts[: layout.stride] + parts[layout.stride :] * self.widths
        rates = windows[self.n_differential : layout.stride]
        return sums[: layout.n_rates].reshape(size, -1), rates.reshape(size, -1), sums[layout.n_rates :]

    def __call__(self, vector: Array) -> tuple[Array, Callable[[], "_Jacobian"]]:
        levels, rates, links = self.stages(vector)
        residual, entries = self.dynamics.equations(levels, rates, self.exogenous)
        body = np.concatenate([residual.reshape(self.layout.n_rates, -1), links]).T.ravel()
        first, last = vector[: self.n_states], vector[self.n_states + len(body) :]
        whole = np.concatenate([first - self.problem.start, body, last - self.problem.end])
        return whole, lambda: _Jacobian(self, entries())


class _Jacobian:
    """The band Jacobian of `Intervals`, factored when it is first solved with."""

    reuses, goal = 3, NEARLY_ROUNDING

    def __init__(self, system: Intervals, entries: Array) -> None:
        derivatives = np.ones((entries.size // len(system.widths) + 1, len(system.widths)))
        derivatives[:-1] = finite_or_zero(entries).reshape(-1, len(system.widths))
        parts, half = system.layout.assembly @ derivatives, len(system.layout.rows)
        self._system, self._values = system, parts[:half] + parts[half:] * system.widths
        self._factors: Factors | None = None

    def magnitude(self, sizes: Array) -> Array:
        system, layout = self._system, self._system.layout
        sums = (layout.summation @ (np.abs(self._values) * system.windows(sizes)[layout.columns])).T.ravel()
        return np.concatenate([sizes[: system.n_states], sums, sizes[system.n_states + len(sums) :]])

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        if self._factors is None:
            # The unknowns that the boundary conditions fix: the states at the first node, the jumps at the last.
            ends = np.arange(self._system.n_differential)
            ends[self._system.n_states :] += len(right) - len(ends)
            self._factors = self._system.layout.band.factor(self._values, len(right), ends)
        return self._factors.solve(right) if self._factors else None
