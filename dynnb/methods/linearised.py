"""The model linearised around a steady state: its stability, and its paths."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import ModelError, SolveError
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import ONE, Kind
from dynnb.model.model import VARIABLES, Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.dynamics import Dynamics, Structure, count_unstable
from dynnb.solvers.path import DynamicEquations, Experiment
from dynnb.solvers.stability import Stability, stability

# An eigenvalue is unstable above the first, and is 0/0 if both its parts are below the second.
CRITERION, ZERO = 1 + 1e-6, 1e-10
LARGEST_LINEARISED = 10_000


def is_linear(model: Model) -> bool:
    """Whether all second derivatives vanish, whatever the parameters."""
    slopes = (node for system in (model.dynamic, model.in_shocks) for _, _, node in system.jacobian)
    return not any(model.graph.uses[node] & VARIABLES for node in slopes) or not model.dynamic.hessian[0]


def finite_jacobian(model: Model, system: System, inputs: Inputs) -> Array:
    slopes = system.evaluate(inputs)[1]()
    for row in system.entries.rows[~np.isfinite(slopes)][:1]:
        name, span = model.equation(model.dynamic, int(row))
        raise SolveError(f"{name} has no finite slope at the steady state", span)
    return slopes


def dense_blocks(model: Model, system: System, inputs: Inputs) -> Array:
    """The slopes in the lags, the current values and the leads."""
    size, (rows, columns, shifts) = len(system.equations), system.entries
    if size > LARGEST_LINEARISED:
        raise ModelError(f"for eigenvalues, the model passes the limit of {LARGEST_LINEARISED:,} equations", model.span)
    blocks = np.zeros((3, size, size))
    blocks[shifts + 1, rows, columns] = finite_jacobian(model, system, inputs)
    return blocks


def jacobian_blocks(model: Model, rest: Array, parameters: Array) -> tuple[Array, Indices, Indices]:
    """The dense blocks, the states, and the forward-looking variables."""
    _, columns, shifts = model.dynamic.entries
    blocks = dense_blocks(model, model.dynamic, model.steady_state_inputs(rest, parameters))
    return blocks, np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0])


def local_stability(
    model: Model, rest: Array, parameters: Array, criterion: float = CRITERION, zero: float = ZERO
) -> Stability:
    try:
        return stability(*jacobian_blocks(model, rest, parameters), criterion, zero, None, rest[: model.n_endogenous])
    except ValueError:
        raise SolveError(
            "the eigenvalues cannot be computed: the linearised model is too ill-conditioned", model.span
        ) from None


@lru_cache(maxsize=8)
def _structure(model: ContinuousModel) -> Structure:
    (rows, columns, shifts), differential = model.dynamic.entries, np.concatenate([model.states, model.jumps])
    is_rate = (shifts == 1) | ~np.isin(columns, differential)
    slopes = [node for (_, _, node), flag in zip(model.dynamic.jacobian, is_rate) if flag]
    read = model.graph.leaves_below(slopes, Kind.ENDOGENOUS)
    is_affine = not model.dynamic.kinked and all(not leaf.shift and leaf.position in differential for leaf in read)
    is_explicit = is_affine and slopes == [ONE] * len(differential) and len(differential) == model.size
    explicit = rows[is_rate][np.argsort(columns[is_rate])] if is_explicit else None
    return Structure(model.size, model.states, differential, rows, columns, is_rate, is_affine, explicit)


def dynamics(model: ContinuousModel, parameters: Array) -> Dynamics:
    return Dynamics(_structure(model), partial(model.evaluate, parameters))


def is_saddle(model: Model, rest: Array, parameters: Array) -> bool:
    if isinstance(model, ContinuousModel):
        roots = dynamics(model, parameters).roots(model.all_levels(rest), rest[model.n_endogenous :])
        return roots is not None and count_unstable(roots) == (len(model.jumps), 0)
    try:
        return local_stability(model, rest, parameters).has_full_rank
    except SolveError:
        return False


def linearised(model: Model, rest: Array, parameters: Array) -> DynamicEquations:
    """The dynamic equations to first order in the endogenous and the exogenous variables, around `rest`."""
    inputs = model.steady_state_inputs(rest, parameters)
    slopes, forcing = (finite_jacobian(model, system, inputs) for system in (model.dynamic, model.in_shocks))
    centre = model.with_auxiliaries(rest[:, None], parameters)

    def evaluate(experiment: Experiment) -> tuple[Array, Callable[[], Array]]:
        times, residual = np.arange(experiment.periods), np.zeros((model.size, experiment.periods))
        for (rows, columns, shifts), values, gaps, lags in (
            (model.dynamic.entries, slopes, experiment.endogenous - centre, 1),
            (model.in_shocks.entries, forcing, experiment.exogenous - rest[model.n_endogenous :, None], model.lags),
        ):
            np.add.at(residual, rows, values[:, None] * gaps[columns[:, None], lags + shifts[:, None] + times])
        return residual, lambda: np.repeat(slopes[:, None], experiment.periods, axis=1)

    return DynamicEquations(model.dynamic.entries, evaluate)
