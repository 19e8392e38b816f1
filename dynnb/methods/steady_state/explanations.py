"""Each cause of a missing or trivial steady state in words, with its place in the text and its mend."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import listing
from dynnb.language.source import Span
from dynnb.methods.steady_state.causes import (
    FailingBlock,
    constant_sign,
    logs_of_zero,
    run_off,
    zero_factors,
    zero_processes,
)
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.steady_state.trends import Trend, collapsed_trend, drifting
from dynnb.model.base import BaseModel

_LOG_OF_LITTLE = -15


class Cause(NamedTuple):
    """What is wrong, where it is written, and the mend."""

    text: str
    place: Span | None
    hint: str


def describe_trend(model: BaseModel, trend: Trend) -> str:
    """A trend in words, such as 'p grows by 0.5% a period'."""
    unit = "a unit of time" if model.symbols.is_continuous else "a period"
    if trend.is_growth:
        verb, amount = "grow" if trend.rate > 0 else "trend", f"{100 * abs(trend.rate):.4g}%"
    else:
        verb, amount = "drift", f"{trend.rate:.6g}"
    ending = "s" if len(trend.names) == 1 else ""
    direction = " down" if verb == "trend" else ""
    return f"{listing(trend.names)} {verb}{ending}{direction} by {amount} {unit}"


def log_of_zero(name: str) -> str:
    """The hint for a variable in logs whose level would be 0."""
    return f"a variable that is 0 or negative in the steady state cannot be in logs: write {name} for exp({name})"


def value_block(model: BaseModel) -> str:
    """The block that gives exogenous variables their values."""
    return "shocks" if model.symbols.is_continuous else "initval"


def zero_process(model: BaseModel, parameters: Array, guess: Array) -> Cause | None:
    """A factor such as productivity that its own equation sets to 0, and with which at 1 all would be well."""
    processes = zero_processes(model, parameters, guess)
    if not processes:
        return None
    names = [model.symbols.endogenous[column] for column in processes]
    equations = [model.equation(model.static, row) for row in processes.values()]
    text = listing(f"{equation} alone makes {name} = 0" for name, (equation, _) in zip(names, equations))
    hint = f"write {listing(f'exp({name}) for {name}' for name in names)} in the other equations"
    hint += ", or put the process in logs"
    at_one, at_zero = guess.copy(), guess.copy()
    at_one[list(processes)], at_zero[list(processes)] = 1.0, 0.0
    if found := collapsed_trend(model, parameters, at_one, at_zero):
        return Cause(
            f"{describe_trend(model, found[0])}, so {text} in the steady state", equations[0][1], "detrend the model"
        )
    return Cause(f"{text} in the steady state", equations[0][1], hint)


def unset_factor(model: BaseModel, parameters: Array, guess: Guess) -> Cause | None:
    """An exogenous factor that got no value, and with which at 1 all would be well."""
    unset = [row for row in range(model.n_endogenous, len(guess.values)) if guess.is_unset[row]]
    names = listing(model.symbols.variables[row] for row in zero_factors(model, parameters, guess.values, unset))
    if not names:
        return None
    return Cause(f"{names} got no value, and so 0", None, f"if {names} should not be 0, set it in {value_block(model)}")


def drift(model: BaseModel, parameters: Array, values: Array) -> Cause | None:
    """A level that changes by the same amount, or at the same rate, in each period."""
    trend = drifting(model, parameters, values)
    if trend is None:
        return None
    names = listing(trend.names)
    hint = f"drop the level of {names} from the model and keep its change, or detrend the model"
    if not model.symbols.is_continuous:
        hint += "; or give every variable a value in steady_state_model, and write steady(nocheck);"
    return Cause(f"{describe_trend(model, trend)}, so there is none (a unit root with drift)", None, hint)


def no_root(model: BaseModel, parameters: Array, guess: Array, block: FailingBlock) -> Cause | None:
    """What is wrong with the first block that cannot be solved."""
    if not block.rows.size:
        return None
    names = model.symbols.endogenous
    residuals = model.static.residuals(model.static_inputs(block.values, parameters))[block.rows]
    equation, place = model.equation(model.static, int(block.rows[np.argmax(np.abs(residuals))]))
    sign, far = constant_sign(model, parameters, block), run_off(block.values, guess, block.unknowns)
    if logs := logs_of_zero(model, block.values, block.unknowns, _LOG_OF_LITTLE):
        name = names[logs[0]]
        if len(block.rows) == 1:
            text = f"{equation} needs exp({name}) to be 0 or negative, so {name} runs off to minus infinity"
            return Cause(text, place, log_of_zero(name)) if sign else None
        hint = f"{log_of_zero(name)}; if it is positive, give closer guesses in {model.guess_block}"
        return Cause(f"{listing(names[column] for column in logs)} ran off to minus infinity", place, hint)
    if sign:
        unknown, (rows, columns, _) = int(block.unknowns[0]), model.static.entries
        given = listing(
            f"{names[column]} = {block.values[column] + 0:.6g}"
            for column in sorted(columns[rows == block.rows[0]])
            if column != unknown
        )
        text = f"{equation} has no real root in {names[unknown]}"
        if given:
            text += f", with {given} from the other equations"
        text += f": its left side stays {'above' if sign > 0 else 'below'} its right side"
        return Cause(text, place, "check the signs and the parameters of this equation")
    if far and len(block.rows) == 1:
        text = f"{equation} holds only in the limit, so {names[far[0]]} runs off to infinity"
        return Cause(text, place, "check this equation and its parameters")
    if far:
        hint = f"check this equation and the calibration, or give closer guesses in {model.guess_block}"
        return Cause(f"in {equation}, {listing(names[column] for column in far)} ran off to infinity", place, hint)
    return None
