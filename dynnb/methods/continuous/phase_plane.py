"""The phase plane of a model in continuous time in which two variables move, under the final exogenous values.

`rows` are the two variables, horizontal first. A `box` holds their least values and then their greatest, and
a curve has a row for each of them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.continuous.trajectory import ContinuousTrajectory, Segment
from dynnb.solvers.collocation import Unsolved, from_steady_state
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.schemes import Grid

_MESH = 40


def path_with_jumps(trajectory: ContinuousTrajectory) -> tuple[Array, Array]:
    """The dates and the values of a path. The date of a break comes twice: with the values before and after it."""
    dates, columns = [], []
    for problem, curve, values, _, kept in trajectory.segments:
        breaks = np.flatnonzero(problem.grid.nudges[1:kept]) + 1
        x, exogenous = curve.x[:, breaks], problem.exogenous(curve.dates[breaks] - problem.grid.nudges[breaks])
        levels = problem.dynamics.levels(x, problem.dynamics.rates(x, curve.rates[:, breaks - 1], exogenous))
        before = np.vstack([levels[: trajectory.model.n_endogenous], exogenous])
        dates.append(np.insert(curve.dates[:kept], breaks, curve.dates[breaks]))
        columns.append(np.insert(values[:, :kept], breaks, before, 1))
    return np.concatenate(dates), np.hstack(columns)


def is_whole_system(segment: Segment, rows: list[int]) -> bool:
    """Whether these are all the variables that have a time derivative."""
    return sorted(rows) == sorted(segment.problem.dynamics.differential)


def nullclines(segment: Segment, rows: list[int], box: Array) -> Iterator[tuple[int, Array]]:
    """Each curve in the box on which one variable stands still, with that variable's axis."""
    from contourpy import contour_generator

    problem, curve = segment.problem, segment.curve
    mesh = np.array(np.meshgrid(*np.linspace(box[0], box[1], _MESH).T))
    x = mesh.reshape(2, -1)[[rows.index(row) for row in problem.dynamics.differential]]
    guess = curve.rates[:, -1:].repeat(_MESH**2, axis=1)
    exogenous = problem.exogenous(curve.dates[-1:]).repeat(_MESH**2, axis=1)
    for axis, rates in enumerate(problem.dynamics.rates(x, guess, exogenous)[rows]):
        for line in contour_generator(mesh[0], mesh[1], np.ma.masked_invalid(rates.reshape(_MESH, _MESH))).lines(0):
            yield axis, np.asarray(line).T


def stable_arms(segment: Segment, rows: list[int], box: Array) -> Iterator[Array]:
    """The saddle path, if there is one: the paths to the steady state from the two edges of the box."""
    problem, dynamics = segment.problem, segment.problem.dynamics
    if segment.terminal is None or len(dynamics.states) != 1:
        return
    steady_state, exogenous = segment.terminal.values[: dynamics.size], problem.exogenous(segment.curve.dates[-1:])
    roots = dynamics.roots(steady_state, exogenous[:, 0])
    if roots is None or count_unstable(roots) != (1, 0):
        return
    state_axis = rows.index(dynamics.states[0])
    jump_axis = 1 - state_axis
    # By this horizon, the gap to the steady state has shrunk by a factor of exp(-8).
    horizon = -8 / roots[0].real
    grid = Grid(horizon * np.linspace(0, 1, 50) ** 2, np.zeros(0), 0.0)
    settled = replace(problem, grid=grid, exogenous=lambda dates: exogenous.repeat(len(dates), 1))
    for edge in box[:, state_axis]:
        # The edge may lie outside the model's domain.
        for start in (edge, (edge + steady_state[rows[state_axis]]) / 2):
            try:
                curve = from_steady_state(replace(settled, start=np.array([start])), steady_state)
            except Unsolved:
                continue
            points = curve.x[[state_axis, jump_axis]]
            yield points[:, (box[0, jump_axis] <= points[jump_axis]) & (points[jump_axis] <= box[1, jump_axis])]
            break
