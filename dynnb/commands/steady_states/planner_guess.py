"""A starting point for the steady state of a Ramsey problem."""

from contextlib import suppress

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.state import State
from dynnb.commands.steady_states.closed_form import evaluate_closed_form
from dynnb.model.model import Model
from dynnb.results.provenance import Levels


@np.errstate(all="ignore")
def planner_guess(state: State, model: Model, guess: Levels) -> Levels:
    """The conditions are linear in the multipliers, so least squares gives those for any other values.

    What is left is searched over the instruments if `steady_state_model` gives the rest from them, and otherwise
    over all variables. That block may update parameters.
    """
    from scipy.optimize import least_squares

    assert model.planner
    block, count = state.definitions.closed_form, len(model.symbols.shown)
    rows, columns, _ = model.static.entries
    is_weight = columns >= count
    free = np.arange(count)
    if block:
        unset = evaluate_closed_form(state, block, guess.values).open
        free = np.union1d(unset[unset < count], model.planner.instruments).astype(int)

    def completed(x: Array) -> tuple[Array, Array, Array]:
        values, parameters = guess.values.copy(), state.parameters
        values[free], values[count : model.declared] = x, 0.0
        if block:
            values, parameters, _, _ = evaluate_closed_form(state, block, values)
        residuals, slopes = model.static.evaluate(model.static_inputs(values, parameters))
        matrix = np.zeros((model.declared, model.declared - count))
        matrix[rows[is_weight], columns[is_weight] - count] = slopes()[is_weight]
        if np.isfinite(matrix.sum() + residuals.sum()):
            values[count : model.declared] = np.linalg.lstsq(matrix, -residuals, rcond=None)[0]
        return residuals + matrix @ values[count : model.declared], values, parameters

    def misses(x: Array) -> Array:
        return completed(x)[0]

    x = guess.values[free]
    with suppress(ValueError):
        if free.size and not np.abs(misses(x)).max() < 1e-11:
            x = least_squares(misses, x, ftol=1e-14, xtol=1e-14, gtol=None, max_nfev=100).x
    _, values, state.parameters = completed(x)
    return Levels(values, guess.sources)
