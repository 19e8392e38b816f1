"""Completing and checking what a steady-state function gives."""

from contextlib import suppress
from itertools import islice

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import listing
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.failures import ranked_residuals
from dynnb.methods.steady_state.records import SteadyStateFunction
from dynnb.methods.steady_state.static import imbalance, static_residuals
from dynnb.model.base import BaseModel
from dynnb.solvers.search import starting_points


def complete_by_substitution(
    model: BaseModel, parameters: Array, guess: Array, function: SteadyStateFunction, unset: Indices
) -> Array:
    """`guess`, with the variables `unset` moved so that all static equations hold once the function has run."""
    from scipy.optimize import least_squares

    def filled(x: Array) -> Array:
        values = guess.copy()
        values[unset] = x
        return values

    def residuals(x: Array) -> Array:
        result = function(parameters, filled(x))
        return static_residuals(model, result.values, result.parameters)

    best, least_cost = guess[unset], np.inf
    for start in [guess[unset], *islice(starting_points(guess[unset]), 12)]:
        with suppress(ValueError):
            fit = least_squares(residuals, start, x_scale="jac", ftol=1e-15, xtol=1e-15, gtol=None, max_nfev=200)
            if fit.cost < least_cost:
                best, least_cost = fit.x, fit.cost
        if least_cost < 1e-22:
            break
    return filled(best)


def closed_form_warnings(model: BaseModel, parameters: Array, values: Array, name: str) -> tuple[Diagnostic, ...]:
    """In continuous time, a warning if the values of the steady-state function `name` miss the equations."""
    if not imbalance(model, values, parameters).max() > 1e-8:
        return ()
    text, place = ranked_residuals(model, static_residuals(model, values, parameters))
    message = f"the values of {name} are no steady state"
    # The last exogenous variable is time.
    exogenous = zip(model.symbols.exogenous[:-1], values[model.n_endogenous :])
    if given := listing(f"{variable} = {value:g}" for variable, value in exogenous):
        message += f" for {given}"
    return (Diagnostic(f"{message}, and are used all the same\n{text}", place, "mend the block, or remove it"),)
