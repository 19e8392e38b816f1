"""Warnings about a steady state that solves the equations, but is hardly the one that was meant."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import listing
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.causes import fallen_products, logs_of_zero
from dynnb.methods.steady_state.explanations import describe_trend, log_of_zero, unset_factor, zero_process
from dynnb.methods.steady_state.records import Guess, ZeroTrend
from dynnb.methods.steady_state.static import has_planner, static_problem
from dynnb.methods.steady_state.trends import collapsed_trend
from dynnb.model.base import BaseModel
from dynnb.solvers.newton import NewtonOptions
from dynnb.solvers.search import is_collapsed, search_steady
from dynnb.solvers.steady import triangular_blocks

_TINY = 1e-9
# exp(-30) is rounding beside 1.
_LOG_OF_ROUNDING = -30
# A search that can only add a warning must not hold up the result.
_CORNER_SECONDS = 1.0


def collapse_warning(
    model: BaseModel, parameters: Array, guess: Guess, root: Array, on_edge: list[str]
) -> Diagnostic | ZeroTrend | None:
    """A warning if variables have fallen to 0 at `root`, with the cause if one is known.

    `on_edge` holds the arguments that fell to the edge of the domain, with no steady state found inside it.
    """
    values = root[: model.n_endogenous].tolist()
    if not on_edge and min(map(abs, values)) > 1e-7 and min(values) > _LOG_OF_ROUNDING:
        return None
    has_fallen = any(abs(value) < _TINY * abs(start) for start, value in zip(guess.values.tolist(), values))
    trend = _trend_warning(model, parameters, guess.values, root) if has_fallen else None
    # With a factor at 0, a stock that rounding has left at 1e-30 looks like a trend, but the factor is the cause.
    if isinstance(trend, ZeroTrend) or (trend and not (on_edge and zero_process(model, parameters, guess.values))):
        return trend
    zeros = [name for name, value in zip(model.symbols.endogenous, values) if abs(value) < _TINY]
    if on_edge or (zeros and is_collapsed(static_problem(model, model.static, parameters).whole, root)):
        return _edge_warning(model, parameters, guess, on_edge or zeros, was_searched=bool(on_edge))
    if has_fallen and (products := fallen_products(model, parameters, guess.values, root)):
        cause = zero_process(model, parameters, guess.values)
        if cause is None:
            return None
        names = listing(model.symbols.endogenous[column] for column in products)
        return Diagnostic(f"{cause.text}, and with it {names}", cause.place, cause.hint)
    if min(values) < _LOG_OF_ROUNDING:
        return _log_warning(model, guess.values, root)
    return None


def corner_warning(model: BaseModel, parameters: Array, guess: Guess, root: Array, seconds: float) -> Diagnostic | None:
    """A warning if, with no guesses at all, a stock has stayed at 0 though there is a steady state where it is not.

    An equation like q*k = a*k(-1) holds at k = 0 whatever q is, so a solver that starts there never leaves.
    """
    # Many of a planner's multipliers are meant to be 0.
    if has_planner(model) or not guess.is_unset[: model.n_endogenous].all():
        return None
    corner = _absorbing_zeros(model, parameters, root)
    if not corner.size:
        return None

    def is_off_corner(values: Array) -> bool:
        return bool((np.abs(values[corner]) > 1e-6).all())

    problem, unknowns = static_problem(model, model.static, parameters), np.arange(model.n_endogenous)
    seconds = min(seconds, _CORNER_SECONDS)
    others = search_steady(problem, guess.values, unknowns, NewtonOptions(), seconds, is_off_corner, rounds=2)
    if not others:
        return None
    names, other = model.symbols.endogenous, others[0].x
    message = (
        f"no guesses were given, and {listing(names[row] for row in corner)} stayed at 0; "
        f"the model has another steady state, with {listing(f'{names[row]} = {other[row]:.6g}' for row in corner)}"
    )
    values = " ".join(f"{name} = {value:.4g};" for name, value in zip(model.symbols.shown, other))
    return Diagnostic(message, None, f"for that one, write in {model.guess_block}: {values}")


def _absorbing_zeros(model: BaseModel, parameters: Array, root: Array) -> Indices:
    """A block of variables, with a state among them, whose equations hold at 0 whatever the other variables are."""
    is_zero = np.abs(root[: model.n_endogenous]) < _TINY
    rows, columns, _ = model.static.entries
    if is_zero.all() or not is_zero.any():
        return np.arange(0)
    is_linked = ~(np.abs(model.static.evaluate(model.static_inputs(root, parameters))[1]()) < _TINY)
    # Such as that of q*k in q. Without one, this is a process like a = rho*a(-1) + u, which is meant to be 0.
    has_vanished = ~is_linked & ~is_zero[columns]
    if not has_vanished.any():
        return np.arange(0)
    for block_rows, unknowns in triangular_blocks(rows[is_linked], columns[is_linked], model.n_endogenous):
        if is_zero[unknowns].all() and any(model.max_lag[column] for column in unknowns):
            in_block = np.isin(rows, block_rows)
            if has_vanished[in_block].any() and np.isin(columns[in_block & is_linked], unknowns).all():
                return unknowns
    return np.arange(0)


def _edge_warning(
    model: BaseModel, parameters: Array, guess: Guess, zeros: list[str], *, was_searched: bool
) -> Diagnostic:
    message = f"this steady state lies on the edge of the model's domain, with {listing(zeros)} at 0"
    if cause := zero_process(model, parameters, guess.values) or unset_factor(model, parameters, guess):
        return Diagnostic(f"{message}: {cause.text}", cause.place, cause.hint)
    if was_searched:
        hint = "check the equations and the calibration; if you know of another, give guesses near it"
        return Diagnostic(f"{message}, and none was found inside it", None, hint)
    return Diagnostic(message, None, f"for another one, give positive guesses in {model.guess_block}")


def _log_warning(model: BaseModel, guess: Array, root: Array) -> Diagnostic | None:
    moved = np.flatnonzero(root[: model.n_endogenous] < guess[: model.n_endogenous] - 10)
    fallen = logs_of_zero(model, root, moved, _LOG_OF_ROUNDING)
    if not fallen:
        return None
    name, value = model.symbols.endogenous[fallen[0]], root[fallen[0]]
    rows, columns, _ = model.static.entries
    blocks = triangular_blocks(rows, columns, model.n_endogenous)
    row = next((int(rows[0]) for rows, unknowns in blocks if fallen[0] in unknowns and len(rows) == 1), None)
    equation, place = ("the steady state", None) if row is None else model.equation(model.static, row)
    message = f"{equation} needs exp({name}) to be 0 up to rounding, so {name} = {value:.4g} means nothing"
    return Diagnostic(message, place, log_of_zero(name))


def _trend_warning(model: BaseModel, parameters: Array, guess: Array, root: Array) -> Diagnostic | ZeroTrend | None:
    found = collapsed_trend(model, parameters, guess, root)
    if found is None:
        return None
    trend, row, is_only = found
    equation, place = model.equation(model.dynamic, row)
    names = listing(trend.names)
    if not is_only:
        message = f"the guesses led to a steady state with {names} at 0, where {equation} holds at any rate of growth"
        return Diagnostic(message, place, f"for another one, give closer guesses in {model.guess_block}")
    if model.symbols.is_continuous:
        hint = "detrend the model, or give the starting level in initval"
    else:
        hint = f"detrend the model, or start from a level: histval; {trend.names[0]}(0) = ...; end;"
    message = f"by {equation}, {describe_trend(model, trend)}, so the only steady state has {names} at 0"
    return ZeroTrend(trend.names, Diagnostic(message, place, hint))
