"""The `steady_state_model` block."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.errors import ModelError
from dynnb.language.syntax import Entry, ValuesBlock
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import Fault, numbers
from dynnb.model.graph import Kind


class ClosedForm(NamedTuple):
    """`open` holds the endogenous variables that the block does not set; `fault` tells why one is NaN."""

    values: Array
    parameters: Array
    open: Indices
    fault: ModelError | None


def evaluate_closed_form(state: State, block: ValuesBlock, values: Array) -> ClosedForm:
    """Run the block at the exogenous part of `values`."""
    symbols = state.symbols
    scope = DynareScope(state, dict(zip(symbols.variables, values.tolist())))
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
    parameters = np.array([scope.local.get(name, old) for name, old in zip(symbols.parameters, state.parameters)])
    unset = np.flatnonzero([name not in assigned for name in symbols.endogenous])
    return ClosedForm(found, parameters, unset, fault)


def _results(evaluate: Evaluator, entry: Entry) -> list[float]:
    if entry.period is not None or entry.op != "=":
        raise ModelError("a line of steady_state_model reads: name = value;", entry.span)
    if len(entry.targets) == 1:
        return [evaluate.number(entry.value)]
    try:
        results = numbers(evaluate(entry.value)).ravel()
    except Fault as fault:
        raise ModelError(str(fault), entry.value.span) from None
    if len(results) < len(entry.targets):
        raise ModelError(f"{len(entry.targets)} values are needed, and this gives {len(results)}", entry.value.span)
    return list(results)
