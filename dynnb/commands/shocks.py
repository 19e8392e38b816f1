"""The `shocks` and `mshocks` blocks."""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import ShockValues, State
from dynnb.errors import ModelError, counted
from dynnb.language.syntax import Expression, Moment, Shock, ShocksBlock
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind


def shocks(state: State, block: ShocksBlock) -> None:
    added, seen = [], set()
    for entry in block.entries:
        if isinstance(entry, Moment):
            _moment(state, block, entry)
            continue
        name = entry.target.name
        row = state.symbols.row(state.symbols.expect(entry.target, Kind.EXOGENOUS))
        if name in seen:
            hint = "list all its periods in one entry: periods 1 4:5; values 0.1 0.2;"
            raise ModelError(f"'{name}' has two entries in this block", entry.target.span, hint)
        seen.add(name)
        if entry.op != "values":
            raise ModelError(f"'{entry.op}' changes an earlier belief, so it needs learnt_in", entry.span)
        op = "multiply" if block.keyword == "mshocks" else entry.op
        for (first, last), value in zip(entry.periods, entry.values):
            added.append(
                ShockValues(row, first, last, shock_values(state, entry, value, last - first + 1), op, entry.span)
            )
    state.shocks = (*(() if block.option("overwrite") else state.shocks), *added)
    state.unused_block = block.span


def shock_values(state: State, entry: Shock, expression: Expression, periods: int) -> Array:
    """One value for all the periods, or one for each."""
    scope, name = DynareScope(state), entry.target.name
    value = Evaluator(scope)(expression)
    if isinstance(value, str | tuple) or min(np.atleast_2d(value).shape) != 1:
        raise ModelError(f"the values of '{name}' must be a number or a vector", expression.span)
    values = np.asarray(value, dtype=float).ravel()
    if len(values) not in (1, periods):
        counts = f"{counted(len(values), 'value')} for {counted(periods, 'period')}"
        raise ModelError(f"'{name}' has {counts}", expression.span, "give one value, or one for each period")
    if not np.isfinite(values).all():
        fault = scope.explain(name, values[0], expression) if len(values) == 1 else None
        raise fault or ModelError(f"a value of '{name}' is not a finite number", expression.span)
    return values


def _moment(state: State, block: ShocksBlock, entry: Moment) -> None:
    """The size of a random shock plays no part under perfect foresight; it is only checked."""
    if block.keyword == "mshocks":
        raise ModelError("mshocks takes periods and values only", entry.span)
    for target in entry.targets:
        state.symbols.expect(target, Kind.EXOGENOUS, Kind.ENDOGENOUS)
    Evaluator(DynareScope(state)).number(entry.value)
    state.options["has_random_shocks"] = 1
