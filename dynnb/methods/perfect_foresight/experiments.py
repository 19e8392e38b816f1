"""From a model and a trajectory to the plain arrays and equations that the path solver takes."""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.methods.trajectory import Trajectory
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import norm
from dynnb.solvers.path import DynamicEquations, Experiment


def experiment_of(
    trajectory: Trajectory, parameters: Array, reference: Array, values: Array | None = None
) -> Experiment:
    model = trajectory.model
    rows = model.with_auxiliaries(trajectory.values if values is None else values, parameters, trajectory.expected)
    endogenous = rows.take(np.arange(model.lags - 1, model.lags + trajectory.periods + 1), axis=1, mode="clip")
    # A guess may be anything finite, and a boundary value that nothing reads must not spoil a homotopy.
    if norm(endogenous) == np.inf:
        _, variables, shifts = model.dynamic.entries
        is_read = np.zeros(endogenous.shape, bool)
        is_read[variables[shifts < 0], 0] = is_read[variables[shifts > 0], -1] = True
        endogenous[~np.isfinite(endogenous) & ~is_read] = 0.0
    return Experiment(endogenous, trajectory.values[model.n_endogenous :], reference)


def experiment_inputs(model: Model, parameters: Array, experiment: Experiment) -> Inputs:
    return model.dynamic_inputs(experiment.endogenous, experiment.exogenous, parameters, experiment.steady)


def path_equations(model: Model, system: System, parameters: Array) -> DynamicEquations:
    return DynamicEquations(
        system.entries, lambda each: system.evaluate(experiment_inputs(model, parameters, each), (each.periods,))
    )


def with_exact_rows(linear: DynamicEquations, exact: DynamicEquations, rows: Indices) -> DynamicEquations:
    """The linearised equations, but for `rows`. Both have the same entries."""
    entries = np.isin(linear.entries[0], rows)

    def evaluate(experiment: Experiment) -> tuple[Array, Callable[[], Array]]:
        (residual, slopes), (exact_residual, exact_slopes) = linear.evaluate(experiment), exact.evaluate(experiment)
        residual[rows] = exact_residual[rows]
        return residual, lambda: np.where(entries[:, None], exact_slopes(), slopes())

    return DynamicEquations(linear.entries, evaluate)


def path_jacobian(trajectory: Trajectory, parameters: Array) -> Array:
    """The entries of the Jacobian along a solved path: a row for each, and a column for each period."""
    assert trajectory.reference is not None
    model, experiment = trajectory.model, experiment_of(trajectory, parameters, trajectory.reference)
    return path_equations(model, model.dynamic, parameters).evaluate(experiment)[1]()
