"""Warnings about a steady state that solves the equations, but is hardly the one that was meant."""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import listing
from dynnb.language.source import Span
from dynnb.language.syntax import ValuesBlock, flatten
from dynnb.methods.provenance import Levels
from dynnb.methods.steady_state.causes import fallen_products, logs_of_zero
from dynnb.methods.steady_state.failures import log_of_zero, pace, unset_factor, zero_process
from dynnb.methods.steady_state.static import static_problem
from dynnb.methods.steady_state.trends import collapsed_trend
from dynnb.model.model import Model
from dynnb.solvers.search import is_collapsed
from dynnb.solvers.steady import triangular_blocks

_TINY = 1e-9
# exp(-30) is rounding beside 1.
_LOG_OF_ROUNDING = -30


def warn_of_collapse(
    context: Context, model: Model, guess: Levels, root: Array, reached: list[str], span: Span
) -> None:
    """`reached` holds the arguments that fell to the edge of the domain, with no steady state found inside it."""
    values = root[: model.n_endogenous].tolist()
    if not reached and min(map(abs, values)) > 1e-7 and min(values) > _LOG_OF_ROUNDING:
        return
    pairs = list(zip(guess.values[: model.n_endogenous].tolist(), values))
    has_fallen = any(abs(value) < _TINY * abs(start) for start, value in pairs)
    if has_fallen and _warn_of_trend(context, model, guess, root):
        return
    zeros = [name for name, (_, value) in zip(model.symbols.endogenous, pairs) if abs(value) < _TINY]
    if reached or (zeros and is_collapsed(static_problem(model, model.static, context[PARAMETERS]).whole, root)):
        message = f"this steady state lies on the edge of the model's domain, with {listing(reached or zeros)} at 0"
        if cause := zero_process(model, context[PARAMETERS], guess.values) or unset_factor(
            model, context[PARAMETERS], guess
        ):
            context.warn(f"{message}: {cause.text}", cause.place or span, cause.hint)
        elif reached:
            hint = "check the equations and the calibration; if you know of another, give guesses near it"
            context.warn(f"{message}, and none was found inside it", span, hint)
        else:
            context.warn(message, span, f"for another one, give positive guesses in {model.guess_block}")
    elif has_fallen and (products := fallen_products(model, context[PARAMETERS], guess.values, root)):
        if cause := zero_process(model, context[PARAMETERS], guess.values):
            names = listing(model.symbols.endogenous[column] for column in products)
            context.warn(f"{cause.text}, and with it {names}", cause.place, cause.hint)
    elif min(values) < _LOG_OF_ROUNDING:
        _warn_of_logs(context, model, guess, root, span)


def _warn_of_logs(context: Context, model: Model, guess: Levels, root: Array, span: Span) -> None:
    moved = np.flatnonzero(root[: model.n_endogenous] < guess.values[: model.n_endogenous] - 10)
    if fallen := logs_of_zero(model, root, moved, _LOG_OF_ROUNDING):
        name, value = model.symbols.endogenous[fallen[0]], root[fallen[0]]
        rows, columns, _ = model.static.entries
        blocks = triangular_blocks(rows, columns, model.n_endogenous)
        row = next((int(rows[0]) for rows, unknowns in blocks if fallen[0] in unknowns and len(rows) == 1), None)
        equation, place = ("the steady state", span) if row is None else model.equation(model.static, row)
        message = f"{equation} needs exp({name}) to be 0 up to rounding, so {name} = {value:.4g} means nothing"
        context.warn(message, place, log_of_zero(name))


def _warn_of_trend(context: Context, model: Model, guess: Levels, root: Array) -> bool:
    found = collapsed_trend(model, context[PARAMETERS], guess.values, root)
    if found is None:
        return False
    trend, row, is_only = found
    equation, place = model.equation(model.dynamic, row)
    names = listing(trend.names)
    if not is_only:
        message = f"the guesses led to a steady state with {names} at 0, where {equation} holds at any rate of growth"
        context.warn(message, place, f"for another one, give closer guesses in {model.guess_block}")
        return True
    if not _started(context, model).isdisjoint(trend.names):
        return True
    if model.symbols.is_continuous:
        hint = "detrend the model, or give the starting level in initval"
    else:
        hint = f"detrend the model, or start from a level: histval; {trend.names[0]}(0) = ...; end;"
    context.warn(f"by {equation}, {pace(model, trend)}, so the only steady state has {names} at 0", place, hint)
    return True


def _started(context: Context, model: Model) -> set[str]:
    """The variables whose start the program gives by itself, so that their steady state does not matter."""
    keywords = {"initval"} if model.symbols.is_continuous else {"histval", "historical_conditions"}
    blocks = (
        each
        for each in flatten(context.replay.statements)
        if isinstance(each, ValuesBlock) and each.keyword in keywords
    )
    return {entry.target.name for block in blocks for entry in block.entries}
