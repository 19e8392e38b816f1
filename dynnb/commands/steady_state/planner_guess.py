"""A starting point for the steady state of a Ramsey problem."""

from contextlib import suppress

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.steady_state.closed_form import evaluate_closed_form
from dynnb.methods.provenance import Levels
from dynnb.model.model import Model


@np.errstate(all="ignore")
def planner_guess(context: Context, model: Model, guess: Levels) -> Levels:
    """The conditions are linear in the multipliers, so least squares gives those for any other values.

    What is left is searched over the instruments if `steady_state_model` gives the rest from them, and otherwise
    over all variables. That block may update parameters.
    """
    from scipy.optimize import least_squares

    assert model.planner
    block, count = context.definitions.closed_form, len(model.symbols.shown)
    rows, columns, _ = model.static.entries
    is_weight = columns >= count
    free = np.arange(count)
    if block:
        unset = evaluate_closed_form(context, block, guess.values).open
        free = np.union1d(unset[unset < count], model.planner.instruments).astype(int)

    def completed(x: Array) -> tuple[Array, Array, Array]:
        values, parameters = guess.values.copy(), context[PARAMETERS]
        values[free], values[count : model.n_endogenous] = x, 0.0
        if block:
            values, parameters, _, _ = evaluate_closed_form(context, block, values)
        residuals, slopes = model.static.evaluate(model.static_inputs(values, parameters))
        matrix = np.zeros((model.n_endogenous, model.n_endogenous - count))
        matrix[rows[is_weight], columns[is_weight] - count] = slopes()[is_weight]
        if np.isfinite(matrix.sum() + residuals.sum()):
            values[count : model.n_endogenous] = np.linalg.lstsq(matrix, -residuals, rcond=None)[0]
        return residuals + matrix @ values[count : model.n_endogenous], values, parameters

    def misses(x: Array) -> Array:
        return completed(x)[0]

    x = guess.values[free]
    with suppress(ValueError):
        if free.size and not np.abs(misses(x)).max() < 1e-11:
            x = least_squares(misses, x, ftol=1e-14, xtol=1e-14, gtol=None, max_nfev=100).x
    _, values, context[PARAMETERS] = completed(x)
    return Levels(values, guess.sources)
