"""The model linearised around a steady state: its stability, and its paths."""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import ModelError, SolveError
from dynnb.methods.continuous.dynamics import dynamics
from dynnb.model.base import VARIABLES, BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.path import DynamicEquations, Experiment
from dynnb.solvers.stability import Stability, stability

# An eigenvalue is unstable above the first, and is 0/0 if both its parts are below the second.
CRITERION, ZERO = 1 + 1e-6, 1e-10
LARGEST_LINEARISED = 10_000


def is_linear(model: Model) -> bool:
    """Whether all second derivatives vanish, whatever the parameters."""
    derivatives = (node for system in (model.dynamic, model.in_shocks) for _, _, node in system.jacobian)
    return not any(model.graph.uses[node] & VARIABLES for node in derivatives) or not model.dynamic.hessian[0]


def finite_jacobian(model: Model, system: System, inputs: Inputs) -> Array:
    """The values of the Jacobian at `system.entries`. One that is not finite is an error."""
    jacobian = system.evaluate(inputs)[1]()
    is_finite = np.isfinite(jacobian)
    if not is_finite.all():
        name, span = model.equation(model.dynamic, int(system.entries.rows[is_finite.argmin()]))
        raise SolveError(f"{name} has no finite slope at the steady state", span)
    return jacobian


def dense_blocks(model: Model, system: System, inputs: Inputs) -> Array:
    """The Jacobians in the lags, the current values and the leads, stacked."""
    size, (rows, columns, shifts) = len(system.equations), system.entries
    if size > LARGEST_LINEARISED:
        raise ModelError(f"for eigenvalues, the model passes the limit of {LARGEST_LINEARISED:,} equations", model.span)
    blocks = np.zeros((3, size, size))
    blocks[shifts + 1, rows, columns] = finite_jacobian(model, system, inputs)
    return blocks


def jacobian_blocks(model: Model, steady_state: Array, parameters: Array) -> tuple[Array, Indices, Indices]:
    """The three Jacobians at a steady state, the states, and the forward-looking variables."""
    blocks = dense_blocks(model, model.dynamic, model.steady_state_inputs(steady_state, parameters))
    return blocks, *model.dynamic.lagged_and_led


def local_stability(
    model: Model, steady_state: Array, parameters: Array, criterion: float = CRITERION, zero: float = ZERO
) -> Stability:
    """The eigenvalues at a steady state, and whether the Blanchard-Kahn conditions hold."""
    try:
        return stability(
            *jacobian_blocks(model, steady_state, parameters), criterion, zero, None, steady_state[: model.n_endogenous]
        )
    except ValueError:
        raise SolveError(
            "the eigenvalues cannot be computed: the linearised model is too ill-conditioned", model.span
        ) from None


def is_saddle(model: BaseModel, steady_state: Array, parameters: Array) -> bool:
    """Whether exactly one stable path leads to this steady state, in either kind of time."""
    if isinstance(model, ContinuousModel):
        roots = dynamics(model, parameters).roots(model.all_levels(steady_state), steady_state[model.n_endogenous :])
        return roots is not None and count_unstable(roots) == (len(model.jumps), 0)
    assert isinstance(model, Model)
    try:
        return local_stability(model, steady_state, parameters).has_full_rank
    except SolveError:
        return False


def linearised(model: Model, steady_state: Array, parameters: Array) -> DynamicEquations:
    """The dynamic equations to first order in the endogenous and the exogenous variables."""
    inputs = model.steady_state_inputs(steady_state, parameters)
    jacobian = finite_jacobian(model, model.dynamic, inputs)
    shock_jacobian = finite_jacobian(model, model.in_shocks, inputs)
    endogenous = model.with_auxiliaries(steady_state[:, None], parameters)
    exogenous = steady_state[model.n_endogenous :, None]

    def evaluate(experiment: Experiment) -> tuple[Array, Callable[[], Array]]:
        times, residual = np.arange(experiment.periods), np.zeros((model.size, experiment.periods))
        for (rows, columns, shifts), values, deviations, lags in (
            (model.dynamic.entries, jacobian, experiment.endogenous - endogenous, 1),
            (model.in_shocks.entries, shock_jacobian, experiment.exogenous - exogenous, model.lags),
        ):
            np.add.at(residual, rows, values[:, None] * deviations[columns[:, None], lags + shifts[:, None] + times])
        return residual, lambda: np.repeat(jacobian[:, None], experiment.periods, axis=1)

    return DynamicEquations(model.dynamic.entries, evaluate)
