"""The steady state of a model whose policy is discretionary."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import SolveError
from dynnb.model.model import Model


def zero_steady_state(model: Model, parameters: Array, values: Array) -> Array:
    """`values` with all endogenous variables at 0, which must be a steady state.

    With fewer equations than variables, nothing but a steady_state_model block could pick another.
    """
    values = np.concatenate([np.zeros(model.n_endogenous), values[model.n_endogenous :]])
    with np.errstate(all="ignore"):
        residuals = model.static.residuals(model.static_inputs(values, parameters))
    failing = np.flatnonzero(~(np.abs(residuals) < 1e-10))
    if failing.size:
        name, span = model.equation(model.static, int(failing[0]))
        message = f"under discretion the steady state is taken to be 0, and {name} does not hold there"
        raise SolveError(message, span, "give the steady state in a steady_state_model block")
    return values
