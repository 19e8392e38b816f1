"""A two-point boundary value problem by collocation: states are given at the start, and jumps at the end."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.solvers.dynamics import Dynamics
from dynnb.solvers.intervals import BoundaryValueProblem, Intervals
from dynnb.solvers.newton import LineSearch, NewtonOptions, Status, newton, norm


class Curve(NamedTuple):
    """The differential variables and the rates at some dates: a solution, or a guess."""

    dates: Array
    x: Array
    rates: Array
    iterations: int = 0
    max_residual: float = 0.0
    # The rates at the stages: variables by stages by intervals.
    stages: Array | None = None

    @classmethod
    def flat(cls, dynamics: Dynamics, levels: Array) -> "Curve":
        return cls(np.zeros(1), *dynamics.at_steady_state(levels[:, None]))

    def shifted(self, dynamics: Dynamics, levels: Array) -> "Curve":
        x, rates = dynamics.at_steady_state(levels[:, None])
        stages = None if self.stages is None else self.stages + rates[:, None]
        return Curve(self.dates, self.x + x, self.rates + rates, stages=stages)

    def at(self, dates: Array) -> tuple[Array, Array]:
        rows = np.array([np.interp(dates, self.dates, row) for row in (*self.x, *self.rates)])
        return rows[: len(self.x)], rows[len(self.x) :]


class Unsolved(Exception):
    """The worst equation, where it is worst: its date, residual, levels, slopes and exogenous values."""

    def __init__(self, stop: Status, row: int, date: float, residual: float, point: tuple[Array, Array, Array]) -> None:
        self.status, self.row, self.date, self.residual, self.point = stop, row, date, residual, point


def collocate(problem: BoundaryValueProblem, guess: Curve, iterations: int = 50, *, is_near: bool = False) -> Curve:
    """One run of Newton's method. At a break, the rates are those after it. Raises `Unsolved`.

    With `is_near`, only the solution next to the guess will do.
    """
    stacked, grid, dynamics, limits = (
        Intervals(problem),
        problem.grid,
        problem.dynamics,
        NewtonOptions(iterations, 1e-10),
    )
    shape = dynamics.size, len(problem.scheme.weights), len(grid.widths)
    if guess.dates is grid.dates and guess.stages is not None and guess.stages.shape == shape:
        start = stacked.join(guess.x, guess.stages)
    else:
        start = stacked.join(guess.at(grid.dates)[0], guess.at(stacked.dates)[1].reshape(shape))
    outcome = newton(stacked, start, limits, LineSearch.LOCAL if is_near else LineSearch.DAMPED)
    if (
        outcome.status is Status.STALLED
        and not is_near
        and (bold := newton(stacked, start, limits, LineSearch.NON_MONOTONE)).converged
    ):
        outcome = bold
    x, stages = stacked.split(outcome.x)
    if not outcome.converged:
        levels, rates, _ = stacked.stages(outcome.x)
        raise _worst(outcome.status, dynamics, stacked.dates, levels[dynamics.differential], rates, stacked.exogenous)
    near = np.concatenate([stages[:, 0], stages[:, -1, -1:]], axis=1)
    exogenous = problem.exogenous(grid.dates + grid.nudges)
    rates = dynamics.rates(x, near, exogenous)
    if norm(rates) == np.inf and (bad := np.isnan(rates).any(axis=0)).any():
        raise _worst(Status.SINGULAR, dynamics, grid.dates[bad], x[:, bad], near[:, bad], exogenous[:, bad])
    return Curve(grid.dates, x, rates, outcome.iterations, float(np.abs(outcome.residual).max()), stages)


def _worst(stop: Status, dynamics: Dynamics, dates: Array, x: Array, rates: Array, exogenous: Array) -> Unsolved:
    residual, order = dynamics.evaluate(x, rates, exogenous)[0], np.argsort(dates)
    place, row = divmod(int(np.nan_to_num(np.abs(residual[:, order].T), nan=np.inf).argmax()), dynamics.size)
    column = order[place]
    point = dynamics.levels(x, rates)[:, column], rates[:, column], exogenous[:, column]
    stop = stop if np.isfinite(residual[row, column]) else Status.UNDEFINED
    return Unsolved(stop, row, dates[column], residual[row, column], point)


def march(problem: BoundaryValueProblem, levels: Array) -> Curve:
    """With no jumps the past decides, so a horizon that is too long for Newton's method can be taken in halves."""
    dynamics, grid = problem.dynamics, problem.grid
    guess = Curve.flat(dynamics, dynamics.levels(problem.start, levels))
    try:
        return collocate(problem, guess, 10 if len(grid.dates) > 2 else 50)
    except Unsolved:
        if len(grid.dates) == 2:
            raise
    middle = len(grid.dates) // 2
    early = march(replace(problem, grid=replace(grid, dates=grid.dates[: middle + 1])), levels)
    rest = replace(problem, grid=replace(grid, dates=grid.dates[middle:]), start=early.x[:, -1])
    late = march(rest, early.rates[:, -1])
    x, rates = np.hstack([early.x[:, :-1], late.x]), np.hstack([early.rates[:, :-1], late.rates])
    return Curve(grid.dates, x, rates, early.iterations + late.iterations, max(early.max_residual, late.max_residual))


def from_steady_state(problem: BoundaryValueProblem, rest: Array) -> Curve:
    """A homotopy from the terminal steady state, where nothing moves, to the true start and exogenous paths."""
    curve, last = Curve.flat(problem.dynamics, rest), problem.exogenous(problem.grid.dates[-1:])
    reached, step, iterations = 0.0, 0.5, 0
    for _ in range(100):
        share = min(reached + step, 1.0)

        def exogenous(dates: Array, share: float = share) -> Array:
            return share * problem.exogenous(dates) + (1 - share) * last

        start = share * problem.start + (1 - share) * rest[problem.dynamics.states]
        try:
            curve = collocate(replace(problem, exogenous=exogenous, start=start), curve, 15)
        except Unsolved:
            step /= 4
            if step < 1e-3:
                break
        else:
            reached, step, iterations = share, 1.5 * step, iterations + curve.iterations
            if reached == 1:
                return curve._replace(iterations=iterations)
    return collocate(problem, curve)
