"""A path in continuous time as a curve to draw."""

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.continuous.trajectory import ContinuousTrajectory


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
