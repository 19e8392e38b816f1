"""The point that the search for a steady state starts from."""

from contextlib import suppress

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.methods.steady_state.records import Guess, InitialGuess, SteadyStateFunction
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.model import Model
from dynnb.solvers.domains import Domains


def with_initial_guess(parameters: Array, guess: Guess, initial_guess: InitialGuess) -> Guess:
    """`guess` with the values of `initial_guess`, except where one was written for this very steady state."""
    given = initial_guess(parameters, guess.values)
    return guess.changed({row: value for row, (value, _) in given.items() if not guess.is_written[row]})


def positive_in_logs(model: BaseModel, guess: Guess) -> Guess:
    """`guess` with 1 for each variable of `var(log)` that has no positive guess."""
    return guess.changed({row: 1.0 for row in model.is_log.nonzero()[0].tolist() if not guess.values[row] > 0})


def guess_in_domains(
    model: ContinuousModel, parameters: Array, guess: Guess, initial_guess: InitialGuess | None
) -> Guess:
    """`guess` with the values of `initial_guess`, and elsewhere a point inside each declared domain."""
    if not (initial_guess or model.has_domains):
        return guess
    lower, upper = model.domains(guess.values[model.n_endogenous :], parameters)
    given = initial_guess(parameters, guess.values) if initial_guess else {}
    for row, (value, source) in given.items():
        if not lower[row] < value < upper[row]:
            where = f"outside its domain, ({lower[row]:g}, {upper[row]:g})"
            raise ModelError(f"the guess for '{model.symbols.endogenous[row]}' is {value:g}, {where}", source.span)
    bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    if bounded.size:
        values = guess.values.copy()
        values[bounded] = Domains(lower, upper).levels(np.zeros(model.n_endogenous))[0][bounded]
        guess = guess._replace(values=values)
    return guess.changed({row: value for row, (value, _) in given.items()})


def planner_guess(
    model: Model, parameters: Array, guess: Guess, function: SteadyStateFunction | None
) -> tuple[Guess, Array]:
    """A starting point for a Ramsey problem, and the parameters as the steady-state function leaves them there.

    The first-order conditions are linear in the multipliers, so least squares gives those for any other values.
    What is left is searched over the instruments if the function gives the other variables from them, and otherwise
    over all variables.
    """
    from scipy.optimize import least_squares

    assert model.planner
    n_declared = len(model.symbols.shown)
    multipliers = slice(n_declared, model.n_endogenous)
    rows, columns, _ = model.static.entries
    is_multiplier = columns >= n_declared
    free = np.arange(n_declared)
    if function:
        unset = function(parameters, guess.values).unset
        free = np.union1d(unset[unset < n_declared], model.planner.instruments).astype(int)

    def completed(x: Array) -> tuple[Array, Array, Array]:
        """The residuals, the values and the parameters, with the best multipliers for `x`."""
        values, updated = guess.values.copy(), parameters
        values[free], values[multipliers] = x, 0.0
        if function:
            values, updated, _, _ = function(parameters, values)
        residuals, jacobian = model.static.evaluate(model.static_inputs(values, updated))
        matrix = np.zeros((model.n_endogenous, model.n_endogenous - n_declared))
        matrix[rows[is_multiplier], columns[is_multiplier] - n_declared] = jacobian()[is_multiplier]
        if np.isfinite(matrix.sum() + residuals.sum()):
            values[multipliers] = np.linalg.lstsq(matrix, -residuals, rcond=None)[0]
        return residuals + matrix @ values[multipliers], values, updated

    def residuals_at(x: Array) -> Array:
        return completed(x)[0]

    x = guess.values[free]
    with suppress(ValueError):
        if free.size and not np.abs(residuals_at(x)).max() < 1e-11:
            x = least_squares(residuals_at, x, ftol=1e-14, xtol=1e-14, gtol=None, max_nfev=100).x
    _, values, updated = completed(x)
    return guess._replace(values=values), updated
