"""Dynare's blocks for boundary values: `initval`, `endval` and `histval`."""

from collections.abc import Iterable

from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import History, State
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Entry, ValuesBlock
from dynnb.model.graph import Kind
from dynnb.results.provenance import Levels, Provenance


def variable_row(state: State, entry: Entry) -> int:
    if len(entry.targets) > 1 or entry.op != "=":
        raise ModelError("a line of this block reads: name = value;", entry.span)
    return state.symbols.row(state.symbols.expect(entry.target, Kind.ENDOGENOUS, Kind.EXOGENOUS))


def read_levels(state: State, block: ValuesBlock, levels: Levels) -> Levels:
    """`levels`, with the lines of the block applied in order."""
    scope, changes = DynareScope(state), []
    for entry in block.entries:
        row, name = variable_row(state, entry), entry.target.name
        if entry.period is not None:
            raise ModelError(f"{block.keyword} takes no periods", entry.span, f"write '{name} = ...', or use histval")
        scope.local[name] = scope.assign(name, entry.value)
        changes.append((row, scope.local[name], Provenance(block.keyword, entry.span)))
    if block.option("all_values_required"):
        _require(block, (name for name in state.symbols.variables if name not in scope.local))
    return levels.changed(changes)


def _require(block: ValuesBlock, missing: Iterable[str]) -> None:
    if names := listing(missing):
        raise ModelError(f"{block.keyword}(all_values_required) has no value for {names}", block.span)


def initval(state: State, block: ValuesBlock) -> None:
    if state.initial is not None:
        hint = "put initval before endval"
        state.warn(
            "this initval follows an endval, so it sets the terminal values, not the initial ones", block.span, hint
        )
    state.current = read_levels(state, block, state.current.inherited())
    state.unused_block = block.span


def endval(state: State, block: ValuesBlock) -> None:
    state.initial, state.current = state.current, read_levels(state, block, state.current.inherited())
    state.unused_block = block.span


def histval(state: State, block: ValuesBlock) -> None:
    scope, values = DynareScope(state), {}
    for entry in block.entries:
        row, name = variable_row(state, entry), entry.target.name
        if entry.period is None or entry.period > 0:
            hint = f"write {name}(0) for the period before the first, {name}(-1) for the one before that"
            raise ModelError("histval sets periods up to 0", entry.span, hint)
        if (row, entry.period) in values:
            raise ModelError(f"{name}({entry.period}) is set twice", entry.span)
        value = scope.assign(f"{name}({entry.period})", entry.value)
        if fault := state.faults.pop(f"{name}({entry.period})", None):
            raise fault
        values[row, entry.period] = value, Provenance("histval", entry.span)
    if block.option("all_values_required"):
        given = {row for row, _ in values}
        _require(block, (name for row, name in enumerate(state.symbols.variables) if row not in given))
    keeps_omitted = block.option("keep_omitted") is not None
    if keeps_omitted and state.history:
        values, keeps_omitted = state.history.values | values, state.history.keeps_omitted
    state.history = History(values, keeps_omitted, block.span)
    state.unused_block = block.span
