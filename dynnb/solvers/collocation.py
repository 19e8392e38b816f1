"""A two-point boundary value problem, solved by collocation.

    F(x'(t), x(t), z(t), e(t)) = 0,    the states in x given at the first date, and the jumps at the last.

`intervals` turns it into one system of equations, which Newton's method solves. Where that fails from a plain guess,
`march` and `from_steady_state` get there by way of easier problems.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.solvers.dynamics import Dynamics
from dynnb.solvers.intervals import BoundaryValueProblem, Intervals
from dynnb.solvers.newton import LineSearch, NewtonOptions, Status, newton, norm

_TOLERANCE = 1e-10
# A homotopy gives up after this many stages, or when its step is smaller than this.
_MOST_STAGES, _LEAST_STEP = 100, 1e-3


class Curve(NamedTuple):
    """A solution, or a guess for one.

    Attributes
    ----------
    x, rates
        The differential variables, and the rates of all variables (see `dynamics`), with a column for each of `dates`.
    iterations, max_residual
        The Newton steps that it took, and the largest error that they left.
    stages
        The rates at the collocation points: variables by stages by intervals.
    """

    dates: Array
    x: Array
    rates: Array
    iterations: int = 0
    max_residual: float = 0.0
    stages: Array | None = None

    @classmethod
    def flat(cls, dynamics: Dynamics, levels: Array) -> "Curve":
        """The curve that stays at these levels."""
        return cls(np.zeros(1), *dynamics.at_steady_state(levels[:, None]))

    def shifted(self, dynamics: Dynamics, levels: Array) -> "Curve":
        """This curve with a constant added to each variable's level."""
        x, rates = dynamics.at_steady_state(levels[:, None])
        stages = None if self.stages is None else self.stages + rates[:, None]
        return Curve(self.dates, self.x + x, self.rates + rates, stages=stages)

    def at(self, dates: Array) -> tuple[Array, Array]:
        """`x` and the rates at other dates, by linear interpolation."""
        rows = np.array([np.interp(dates, self.dates, row) for row in (*self.x, *self.rates)])
        return rows[: len(self.x)], rows[len(self.x) :]


class Unsolved(Exception):
    """A failed solve, with the `row` and `date` of its worst residual.

    `point` holds the levels, the time derivatives and the exogenous values there.
    """

    def __init__(
        self, status: Status, row: int, date: float, residual: float, point: tuple[Array, Array, Array]
    ) -> None:
        self.status, self.row, self.date, self.residual, self.point = status, row, date, residual, point


def collocate(problem: BoundaryValueProblem, guess: Curve, iterations: int = 50, *, is_near: bool = False) -> Curve:
    """The solution that Newton's method reaches from `guess`. At a break, the rates are those after it.

    With `is_near`, only the solution next to the guess will do. Raises `Unsolved`.
    """
    system, grid, dynamics = Intervals(problem), problem.grid, problem.dynamics
    options = NewtonOptions(iterations, _TOLERANCE)
    shape = dynamics.size, len(problem.scheme.weights), len(grid.widths)
    if guess.dates is grid.dates and guess.stages is not None and guess.stages.shape == shape:
        start = system.join(guess.x, guess.stages)
    else:
        start = system.join(guess.at(grid.dates)[0], guess.at(system.dates)[1].reshape(shape))
    result = newton(system, start, options, LineSearch.LOCAL if is_near else LineSearch.DAMPED)
    if result.status is Status.STALLED and not is_near:
        retried = newton(system, start, options, LineSearch.NON_MONOTONE)
        if retried.converged:
            result = retried
    x, stages = system.split(result.x)
    if not result.converged:
        levels, rates, _ = system.stages(result.x)
        raise _unsolved(result.status, dynamics, system.dates, levels[dynamics.differential], rates, system.exogenous)
    # The unknowns are the rates at the stages. Those at the nodes follow from the equations there.
    nearest_stage = np.concatenate([stages[:, 0], stages[:, -1, -1:]], axis=1)
    exogenous = problem.exogenous(grid.dates + grid.nudges)
    rates = dynamics.rates(x, nearest_stage, exogenous)
    if norm(rates) == np.inf:
        nodes = np.flatnonzero(np.isnan(rates).any(axis=0))
        if nodes.size:
            points = x[:, nodes], nearest_stage[:, nodes], exogenous[:, nodes]
            raise _unsolved(Status.SINGULAR, dynamics, grid.dates[nodes], *points)
    return Curve(grid.dates, x, rates, result.iterations, float(np.abs(result.residual).max()), stages)


def _unsolved(status: Status, dynamics: Dynamics, dates: Array, x: Array, rates: Array, exogenous: Array) -> Unsolved:
    """The failure at the largest residual among these points; of several that are NaN, the earliest."""
    residual, order = dynamics.evaluate(x, rates, exogenous)[0], np.argsort(dates)
    place, row = divmod(int(np.nan_to_num(np.abs(residual[:, order].T), nan=np.inf).argmax()), dynamics.size)
    column = order[place]
    point = dynamics.levels(x, rates)[:, column], rates[:, column], exogenous[:, column]
    status = status if np.isfinite(residual[row, column]) else Status.UNDEFINED
    return Unsolved(status, row, dates[column], residual[row, column], point)


def march(problem: BoundaryValueProblem, levels: Array) -> Curve:
    """Solve a problem without jumps, from guesses for the `levels` of the algebraic variables.

    The past alone decides the path, so a horizon that is too long for Newton's method is taken in halves.
    """
    dynamics, grid = problem.dynamics, problem.grid
    guess = Curve.flat(dynamics, dynamics.levels(problem.start, levels))
    try:
        return collocate(problem, guess, 10 if len(grid.dates) > 2 else 50)
    except Unsolved:
        if len(grid.dates) == 2:
            raise
    middle = len(grid.dates) // 2
    early = march(replace(problem, grid=replace(grid, dates=grid.dates[: middle + 1])), levels)
    second_half = replace(problem, grid=replace(grid, dates=grid.dates[middle:]), start=early.x[:, -1])
    late = march(second_half, early.rates[:, -1])
    x, rates = np.hstack([early.x[:, :-1], late.x]), np.hstack([early.rates[:, :-1], late.rates])
    return Curve(grid.dates, x, rates, early.iterations + late.iterations, max(early.max_residual, late.max_residual))


def from_steady_state(problem: BoundaryValueProblem, steady_state: Array) -> Curve:
    """Solve by a homotopy from the terminal steady state, where nothing moves, to the true start and paths."""
    curve, final_exogenous = Curve.flat(problem.dynamics, steady_state), problem.exogenous(problem.grid.dates[-1:])

    def partway(weight: float) -> BoundaryValueProblem:
        """The problem at a value of the homotopy parameter: 0 is the steady state, and 1 the true problem."""

        def exogenous(dates: Array) -> Array:
            return weight * problem.exogenous(dates) + (1 - weight) * final_exogenous

        start = weight * problem.start + (1 - weight) * steady_state[problem.dynamics.states]
        return replace(problem, exogenous=exogenous, start=start)

    reached, step, iterations = 0.0, 0.5, 0
    for _ in range(_MOST_STAGES):
        target = min(reached + step, 1.0)
        try:
            curve = collocate(partway(target), curve, 15)
        except Unsolved:
            step /= 4
            if step < _LEAST_STEP:
                break
        else:
            reached, step, iterations = target, 1.5 * step, iterations + curve.iterations
            if reached == 1:
                return curve._replace(iterations=iterations)
    return collocate(problem, curve)
