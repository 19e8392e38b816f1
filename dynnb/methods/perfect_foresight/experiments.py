"""From a model and a path to the plain arrays and equations that the path solver takes."""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.methods.trajectory import Trajectory
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import norm
from dynnb.solvers.path import DynamicEquations, Experiment


def experiment_of(model: Model, parameters: Array, values: Array, expected: Array, reference: Array) -> Experiment:
    """A path in the solver's form: with the auxiliary variables, and with one period at each end."""
    rows = model.with_auxiliaries(values, parameters, expected)
    endogenous = rows.take(np.arange(model.lags - 1, values.shape[1] - model.leads + 1), axis=1, mode="clip")
    # A guess may be anything finite, and a boundary value that nothing reads must not spoil a homotopy.
    if norm(endogenous) == np.inf:
        _, variables, shifts = model.dynamic.entries
        is_read = np.zeros(endogenous.shape, bool)
        is_read[variables[shifts < 0], 0] = is_read[variables[shifts > 0], -1] = True
        endogenous[~np.isfinite(endogenous) & ~is_read] = 0.0
    return Experiment(endogenous, values[model.n_endogenous :], reference)


def experiment_inputs(model: Model, parameters: Array, experiment: Experiment) -> Inputs:
    """The numbers that the dynamic equations read in periods 1 to T."""
    return model.dynamic_inputs(experiment.endogenous, experiment.exogenous, parameters, experiment.steady)


def path_equations(model: Model, system: System, parameters: Array) -> DynamicEquations:
    """A system of the model, as a function of an experiment."""
    return DynamicEquations(
        system.entries, lambda each: system.evaluate(experiment_inputs(model, parameters, each), (each.periods,))
    )


def with_exact_rows(linear: DynamicEquations, exact: DynamicEquations, rows: Indices) -> DynamicEquations:
    """The linearised equations, but for `rows`. Both have the same entries."""
    entries = np.isin(linear.entries[0], rows)

    def evaluate(experiment: Experiment) -> tuple[Array, Callable[[], Array]]:
        (residual, jacobian), (exact_residual, exact_jacobian) = linear.evaluate(experiment), exact.evaluate(experiment)
        residual[rows] = exact_residual[rows]
        return residual, lambda: np.where(entries[:, None], exact_jacobian(), jacobian())

    return DynamicEquations(linear.entries, evaluate)


def path_jacobian(trajectory: Trajectory, parameters: Array) -> Array:
    """The entries of the Jacobian along a solved path: a row for each, and a column for each period."""
    assert trajectory.reference is not None
    model = trajectory.model
    experiment = experiment_of(model, parameters, trajectory.values, trajectory.expected, trajectory.reference)
    return path_equations(model, model.dynamic, parameters).evaluate(experiment)[1]()
