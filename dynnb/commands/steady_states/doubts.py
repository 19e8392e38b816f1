"""Warnings about a steady state that solves the equations, but is hardly the one that was meant."""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.diagnosis import log_of_zero, pace, unset_factor, zero_process
from dynnb.commands.state import State
from dynnb.commands.steady_states.causes import fallen_products, logs_of_zero
from dynnb.commands.steady_states.static import static_problem
from dynnb.commands.steady_states.trends import collapsed_trend
from dynnb.errors import listing
from dynnb.language.source import Span
from dynnb.language.syntax import ValuesBlock, flatten
from dynnb.model.model import Model
from dynnb.results.provenance import Levels
from dynnb.solvers.search import is_collapsed
from dynnb.solvers.steady import triangular_blocks

_TINY = 1e-9
# exp(-30) is rounding beside 1.
_LOG_OF_ROUNDING = -30


def warn_of_collapse(state: State, model: Model, guess: Levels, root: Array, reached: list[str], span: Span) -> None:
    """`reached` holds the arguments that fell to the edge of the domain, with no steady state found inside it."""
    values = root[: model.declared].tolist()
    if not reached and min(map(abs, values)) > 1e-7 and min(values) > _LOG_OF_ROUNDING:
        return
    pairs = list(zip(guess.values[: model.declared].tolist(), values))
    has_fallen = any(abs(value) < _TINY * abs(start) for start, value in pairs)
    if has_fallen and _warn_of_trend(state, model, guess, root):
        return
    zeros = [name for name, (_, value) in zip(model.symbols.endogenous, pairs) if abs(value) < _TINY]
    if reached or (zeros and is_collapsed(static_problem(model, model.static, state.parameters).whole, root)):
        message = f"this steady state lies on the edge of the model's domain, with {listing(reached or zeros)} at 0"
        if cause := zero_process(model, state.parameters, guess.values) or unset_factor(model, state.parameters, guess):
            state.warn(f"{message}: {cause.text}", cause.place or span, cause.hint)
        elif reached:
            hint = "check the equations and the calibration; if you know of another, give guesses near it"
            state.warn(f"{message}, and none was found inside it", span, hint)
        else:
            state.warn(message, span, f"for another one, give positive guesses in {model.guess_block}")
    elif has_fallen and (products := fallen_products(model, state.parameters, guess.values, root)):
        if cause := zero_process(model, state.parameters, guess.values):
            names = listing(model.symbols.endogenous[column] for column in products)
            state.warn(f"{cause.text}, and with it {names}", cause.place, cause.hint)
    elif min(values) < _LOG_OF_ROUNDING:
        _warn_of_logs(state, model, guess, root, span)


def _warn_of_logs(state: State, model: Model, guess: Levels, root: Array, span: Span) -> None:
    moved = np.flatnonzero(root[: model.declared] < guess.values[: model.declared] - 10)
    if fallen := logs_of_zero(model, root, moved, _LOG_OF_ROUNDING):
        name, value = model.symbols.endogenous[fallen[0]], root[fallen[0]]
        rows, columns, _ = model.static.entries
        blocks = triangular_blocks(rows, columns, model.declared)
        row = next((int(rows[0]) for rows, unknowns in blocks if fallen[0] in unknowns and len(rows) == 1), None)
        equation, place = ("the steady state", span) if row is None else model.equation(model.static, row)
        message = f"{equation} needs exp({name}) to be 0 up to rounding, so {name} = {value:.4g} means nothing"
        state.warn(message, place, log_of_zero(name))


def _warn_of_trend(state: State, model: Model, guess: Levels, root: Array) -> bool:
    found = collapsed_trend(model, state.parameters, guess.values, root)
    if found is None:
        return False
    trend, row, is_only = found
    equation, place = model.equation(model.dynamic, row)
    names = listing(trend.names)
    if not is_only:
        message = f"the guesses led to a steady state with {names} at 0, where {equation} holds at any rate of growth"
        state.warn(message, place, f"for another one, give closer guesses in {model.guess_block}")
        return True
    if not _started(state, model).isdisjoint(trend.names):
        return True
    if model.symbols.is_continuous:
        hint = "detrend the model, or give the starting level in initval"
    else:
        hint = f"detrend the model, or start from a level: histval; {trend.names[0]}(0) = ...; end;"
    state.warn(f"by {equation}, {pace(model, trend)}, so the only steady state has {names} at 0", place, hint)
    return True


def _started(state: State, model: Model) -> set[str]:
    """The variables whose start the program gives by itself, so that their steady state does not matter."""
    keywords = {"initval"} if model.symbols.is_continuous else {"histval", "historical_conditions"}
    blocks = (each for each in flatten(state.program) if isinstance(each, ValuesBlock) and each.keyword in keywords)
    return {entry.target.name for block in blocks for entry in block.entries}
