"""The `steady_state_model` block."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError
from dynnb.language.syntax import Entry, Name, ValuesBlock, walk
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import MatlabError, numbers
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.progress import tick
from dynnb.solvers.search import starting_points


class ClosedForm(NamedTuple):
    """`open` holds the endogenous variables that the block does not set; `fault` tells why one is NaN."""

    values: Array
    parameters: Array
    open: Indices
    fault: ModelError | None


def evaluate_closed_form(context: Context, block: ValuesBlock, values: Array) -> ClosedForm:
    """Run the block at the exogenous part of `values`."""
    tick()
    symbols = context.symbols
    scope = DynareScope(context, dict(zip(symbols.variables, values.tolist())))
    evaluate, assigned, fault = Evaluator(scope), set(), None
    for entry in block.entries:
        for target, value in zip(entry.targets, _results(evaluate, entry)):
            symbol = symbols.by_name.get(target.name)
            if symbol and symbol.kind not in (Kind.ENDOGENOUS, Kind.PARAMETER):
                hint = "exogenous values come from initval or endval"
                raise ModelError(f"steady_state_model cannot set '{target.name}'", target.span, hint)
            fault = fault or scope.explain(target.name, value, entry.value)
            scope.local[target.name] = value
            assigned.add(target.name)
    found = np.array([scope.local[name] for name in symbols.variables])
    parameters = np.array([scope.local.get(name, old) for name, old in zip(symbols.parameters, context[PARAMETERS])])
    unset = np.flatnonzero([name not in assigned for name in symbols.endogenous])
    return ClosedForm(found, parameters, unset, fault)


def _results(evaluate: Evaluator, entry: Entry) -> list[float]:
    if entry.period is not None or entry.op != "=":
        raise ModelError("a line of steady_state_model reads: name = value;", entry.span)
    if len(entry.targets) == 1:
        return [evaluate.number(entry.value)]
    try:
        results = numbers(evaluate(entry.value)).ravel()
    except MatlabError as fault:
        raise ModelError(str(fault), entry.value.span) from None
    if len(results) < len(entry.targets):
        raise ModelError(f"{len(entry.targets)} values are needed, and this gives {len(results)}", entry.value.span)
    return list(results)


def reads_open(context: Context, block: ValuesBlock, unset: Indices) -> bool:
    """Whether the block computes from a variable that it leaves to the solver."""
    names = {context.symbols.endogenous[row] for row in unset}
    return any(isinstance(node, Name) and node.name in names for entry in block.entries for node in walk(entry.value))


def complete_by_substitution(context: Context, block: ValuesBlock, model: Model, guess: Array, unset: Indices) -> Array:
    """`guess`, with the open variables moved so that all static equations hold once the block has run."""
    from scipy.optimize import least_squares

    def filled(x: Array) -> Array:
        values = guess.copy()
        values[unset] = x
        return values

    def residuals(x: Array) -> Array:
        result = evaluate_closed_form(context, block, filled(x))
        return model.static.residuals(model.static_inputs(result.values, result.parameters))

    best, least = guess[unset], np.inf
    for start in [guess[unset], *islice(starting_points(guess[unset]), 12)]:
        with np.errstate(all="ignore"), suppress(ValueError):
            fit = least_squares(residuals, start, x_scale="jac", ftol=1e-15, xtol=1e-15, gtol=None, max_nfev=200)
            best, least = (fit.x, fit.cost) if fit.cost < least else (best, least)
        if least < 1e-22:
            break
    return filled(best)
