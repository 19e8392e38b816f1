"""First guesses for the endogenous variables in periods 1 to T."""

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.linearised import linearised
from dynnb.methods.perfect_foresight.experiments import experiment_of
from dynnb.model.model import Model
from dynnb.solvers.newton import NewtonOptions
from dynnb.solvers.path import PathSolver


def interpolated(first: Array, last: Array, periods: int) -> Array:
    """The straight line from the column `first` in period 0 to the column `last` in period T + 1."""
    return first + (last - first) * np.arange(1, periods + 1) / (periods + 1)


def linear_path(model: Model, parameters: Array, values: Array, expected: Array, steady: Array) -> Array | None:
    """The path of the model linearised at `steady`, between the boundaries in `values`. None if it has none."""
    experiment = experiment_of(model, parameters, values, expected, steady)
    result = PathSolver(linearised(model, steady, parameters), NewtonOptions()).solve(experiment)
    return result.x[: model.n_endogenous] if result.converged else None
