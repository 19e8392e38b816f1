"""A two-point boundary value problem by collocation: states are given at the start, and jumps at the end.

The stages of each interval are eliminated first, all intervals at once. That leaves a band matrix in the nodes,
so the cost is linear in the number of intervals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dynnb.arrays import Array
from dynnb.solvers.dynamics import Dynamics
from dynnb.solvers.newton import Limits, Search, Stop, newton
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


class Curve(NamedTuple):
    """The differential variables and the rates at some dates: a solution, or a guess."""

    dates: Array
    x: Array
    rates: Array
    iterations: int = 0
    max_residual: float = 0.0

    @classmethod
    def flat(cls, dynamics: Dynamics, levels: Array) -> "Curve":
        return cls(np.zeros(1), *dynamics.at_rest(levels[:, None]))

    def at(self, dates: Array) -> tuple[Array, Array]:
        rows = np.array([np.interp(dates, self.dates, row) for row in (*self.x, *self.rates)])
        return rows[: len(self.x)], rows[len(self.x) :]


class Unsolved(Exception):
    """The worst equation, where it is worst: its date, residual, levels, slopes and exogenous values."""

    def __init__(self, stop: Stop, row: int, date: float, residual: float, point: tuple[Array, Array, Array]) -> None:
        self.stop, self.row, self.date, self.residual, self.point = stop, row, date, residual, point


class _Stacked:
    """The unknowns are `x` at the nodes, then the rates at the stages. The equations come in the same shapes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.dynamics, self.scheme = problem, problem.dynamics, problem.scheme
        self.widths = np.diff(problem.grid.dates)
        self.dates = problem.grid.stage_dates(problem.scheme.abscissae).ravel()
        self.forcing = problem.forcing(self.dates)
        self.count, self.states = len(self.dynamics.differential), len(problem.start)

    def split(self, vector: Array) -> tuple[Array, Array]:
        nodes = len(self.widths) + 1
        x, rates = vector[: self.count * nodes], vector[self.count * nodes :]
        return x.reshape(self.count, nodes), rates.reshape(self.dynamics.size, -1, nodes - 1)

    def stages(self, vector: Array) -> tuple[Array, Array]:
        x, rates = self.split(vector)
        inside = x[:, None, :-1] + self.widths * (self.scheme.stage_weights @ rates[self.dynamics.differential])
        return inside.reshape(self.count, len(self.dates)), rates.reshape(len(rates), -1)

    def __call__(self, vector: Array) -> tuple[Array, Callable[[], "_Condensed"]]:
        (x, rates), links = self.split(vector), np.empty((self.count, len(self.widths) + 1))
        residual, entries = self.dynamics.evaluate(*self.stages(vector), self.forcing)
        # The first column holds both boundary conditions, and each later one links a node to the one before.
        links[: self.states, 0] = x[: self.states, 0] - self.problem.start
        links[self.states :, 0] = x[self.states :, -1] - self.problem.end
        links[:, 1:] = x[:, 1:] - x[:, :-1] - self.widths * (self.scheme.weights @ rates[self.dynamics.differential])
        return np.concatenate([links.ravel(), residual.ravel()]), lambda: _Condensed(self, entries())


class _Condensed:
    def __init__(self, stacked: _Stacked, entries: Array) -> None:
        self._stacked, self._entries = stacked, entries

    def magnitude(self, sizes: Array) -> Array:
        stacked, dynamics = self._stacked, self._stacked.dynamics
        x, rates = stacked.split(sizes)
        levels = rates.copy()
        levels[dynamics.differential] = x[:, None, :-1]
        terms = np.stack([levels, rates])[1 * dynamics.is_slope, dynamics.columns].reshape(self._entries.shape)
        terms *= np.abs(self._entries)
        terms[~np.isfinite(terms)] = 0
        links = x.copy()
        links[stacked.states :, 0] = x[stacked.states :, -1]
        links[:, 1:] += x[:, :-1]
        sums = (np.arange(dynamics.size)[:, None] == dynamics.rows) @ terms
        return np.concatenate([links.ravel(), sums.ravel()])

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        stacked, differential = self._stacked, self._stacked.dynamics.differential
        widths, count, (links, residual) = stacked.widths[:, None, None], stacked.count, stacked.split(right)
        size, stages, intervals = residual.shape
        blocks = stacked.dynamics.blocks(self._entries).reshape(2, stages, intervals, size, size)
        local, sides = np.empty((intervals, stages, size, stages, size)), np.empty((intervals, stages, size, count + 1))
        for stage, (on_levels, on_rates) in enumerate(zip(*blocks)):
            for other, weight in enumerate(stacked.scheme.stage_weights[stage]):
                local[:, stage, :, other] = weight * widths * on_levels
            local[:, stage, :, stage] += on_rates
            sides[:, stage, :, :-1], sides[:, stage, :, -1] = on_levels[:, :, differential], residual[:, stage].T
        try:
            # The step of the stages is the last column, less the others times the step of the node before.
            steps = np.linalg.solve(
                local.reshape(intervals, stages * size, -1), sides.reshape(intervals, -1, count + 1)
            )
        except np.linalg.LinAlgError:
            return None
        mean = (stacked.scheme.weights @ steps.reshape(intervals, stages, -1)).reshape(intervals, size, -1)
        across = widths * mean[:, differential]
        nodes = _chained(
            across[:, :, :-1] - np.eye(count), links[:, 1:].T + across[:, :, -1], links[:, 0], stacked.states
        )
        if nodes is None:
            return None
        rates = steps[:, :, -1] - np.einsum("irc,ic->ir", steps[:, :, :-1], nodes[:-1])
        return np.concatenate([nodes.T.ravel(), rates.reshape(intervals, stages, size).T.ravel()])


def _chained(links: Array, right: Array, ends: Array, states: int) -> Array | None:
    """Solve x[k + 1] + links[k] x[k] = right[k], with `ends` the states of the first x and the jumps of the last."""
    intervals, count = right.shape
    if not count:
        return np.zeros((intervals + 1, 0))
    lower, upper = states + count - 1, count - states
    diagonal, band = lower + upper, np.zeros((intervals + 1, count, 2 * lower + upper + 1))
    for column in range(count):
        top = diagonal + states - column
        band[:-1, column, top : top + count] = links[:, :, column]
    band[1:, :, diagonal - upper] = band[0, :states, diagonal] = band[-1, states:, diagonal] = 1
    vector = np.concatenate([ends[:states], right.ravel(), ends[states:]])
    *_, solution, info = lapack.dgbsv(lower, upper, band.reshape(len(vector), -1).T, vector, overwrite_ab=True)
    return None if info else np.reshape(solution, (intervals + 1, count))


def collocate(problem: Problem, guess: Curve, iterations: int = 50) -> Curve:
    """One run of Newton's method. At a break, the rates are those after it. Raises `Unsolved`."""
    stacked, grid, dynamics = _Stacked(problem), problem.grid, problem.dynamics
    start = np.concatenate([guess.at(grid.dates)[0].ravel(), guess.at(stacked.dates)[1].ravel()])
    outcome = newton(stacked, start, Limits(iterations, 1e-10), Search.DAMPED)
    if (
        outcome.stop is Stop.STALLED
        and (bold := newton(stacked, start, Limits(iterations, 1e-10), Search.BOLD)).converged
    ):
        outcome = bold
    if not outcome.converged:
        raise _worst(outcome.stop, dynamics, stacked.dates, *stacked.stages(outcome.x), stacked.forcing)
    x, stages = stacked.split(outcome.x)
    near, forcing = np.hstack([stages[:, 0], stages[:, -1, -1:]]), problem.forcing(grid.dates + grid.nudges)
    rates = dynamics.rates(x, near, forcing)
    if (bad := np.isnan(rates).any(axis=0)).any():
        raise _worst(Stop.SINGULAR, dynamics, grid.dates[bad], x[:, bad], near[:, bad], forcing[:, bad])
    return Curve(grid.dates, x, rates, outcome.iterations, float(np.abs(outcome.residual).max()))


def _worst(stop: Stop, dynamics: Dynamics, dates: Array, x: Array, rates: Array, forcing: Array) -> Unsolved:
    residual, order = dynamics.evaluate(x, rates, forcing)[0], np.argsort(dates)
    place, row = divmod(int(np.nan_to_num(np.abs(residual[:, order].T), nan=np.inf).argmax()), dynamics.size)
    column = order[place]
    point = dynamics.levels(x, rates)[:, column], rates[:, column], forcing[:, column]
    stop = stop if np.isfinite(residual[row, column]) else Stop.UNDEFINED
    return Unsolved(stop, row, dates[column], residual[row, column], point)


def march(problem: Problem, levels: Array) -> Curve:
    """With no jumps the past decides, so a horizon that is too long for Newton's method can be taken in halves."""
    dynamics, grid = problem.dynamics, problem.grid
    guess = Curve.flat(dynamics, dynamics.levels(problem.start, levels))
    try:
        return collocate(problem, guess, 10 if len(grid.dates) > 2 else 50)
    except Unsolved:
        if len(grid.dates) == 2:
            raise
    middle = len(grid.dates) // 2
    early = march(replace(problem, grid=grid._replace(dates=grid.dates[: middle + 1])), levels)
    rest = replace(problem, grid=grid._replace(dates=grid.dates[middle:]), start=early.x[:, -1])
    late = march(rest, early.rates[:, -1])
    x, rates = np.hstack([early.x[:, :-1], late.x]), np.hstack([early.rates[:, :-1], late.rates])
    return Curve(grid.dates, x, rates, early.iterations + late.iterations, max(early.max_residual, late.max_residual))


def from_rest(problem: Problem, rest: Array) -> Curve:
    """A homotopy from the terminal steady state, where nothing moves, to the true start and exogenous paths."""
    curve, last = Curve.flat(problem.dynamics, rest), problem.forcing(problem.grid.dates[-1:])
    reached, step, iterations = 0.0, 0.5, 0
    for _ in range(100):
        share = min(reached + step, 1.0)

        def forcing(dates: Array, share: float = share) -> Array:
            return share * problem.forcing(dates) + (1 - share) * last

        start = share * problem.start + (1 - share) * rest[problem.dynamics.states]
        try:
            curve = collocate(replace(problem, forcing=forcing, start=start), curve, 15)
        except Unsolved:
            step /= 4
            if step < 1e-3:
                break
        else:
            reached, step, iterations = share, 1.5 * step, iterations + curve.iterations
            if reached == 1:
                return curve._replace(iterations=iterations)
    return collocate(problem, curve)
