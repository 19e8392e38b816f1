"""Dynare's blocks for boundary values: `initval`, `endval` and `histval`."""

from collections.abc import Iterable

from dynnb.commands import options
from dynnb.commands.conditions import anchors
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import History, Revision, State
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Entry, Keyworded, ValuesBlock
from dynnb.model.graph import Kind
from dynnb.results.provenance import Levels, Provenance


def variable_row(state: State, entry: Entry) -> int:
    if entry.op == "diff":
        raise ModelError("only a model in continuous time has initial derivatives", entry.span)
    if entry.op != "=":
        raise ModelError(
            f"'{entry.op}' changes an earlier belief, so it needs endval(learnt_in=...), from 2", entry.span
        )
    if len(entry.targets) > 1:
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


def mark_classic(state: State, statement: Keyworded) -> None:
    if state.conditions:
        raise mixed(statement, state.conditions[0])
    state.classic, state.unused_block = state.classic or statement, statement.span


def mixed(one: Keyworded, other: Keyworded) -> ModelError:
    message = f"{one.keyword} cannot be mixed with {other.keyword} ({other.span.where()})"
    hint = "use either initval, endval and histval, or historical_conditions and terminal_conditions"
    return ModelError(message, one.span, hint)


def _require(block: ValuesBlock, missing: Iterable[str]) -> None:
    if names := listing(missing):
        raise ModelError(f"{block.keyword}(all_values_required) has no value for {names}", block.span)


def initval(state: State, block: ValuesBlock) -> None:
    mark_classic(state, block)
    if anchors.is_anchor(block):
        anchors.initval_steady(state, block)
        return
    if state.initial is not None:
        message = "this initval follows an endval, so it sets the terminal values, not the initial ones"
        state.warn(message, block.span, "put initval before endval")
    anchors.settle(state, block.span)
    state.anchor = state.anchor if state.initial else None
    state.current = read_levels(state, block, state.current.inherited())


def endval(state: State, block: ValuesBlock) -> None:
    mark_classic(state, block)
    if (period := options.learnt_in(state, block)) > 1:
        state.revisions += tuple(_revision(state, entry, period) for entry in block.entries)
        return
    anchors.settle(state, block.span)
    state.anchor = None if state.initial else state.anchor
    state.initial, state.current = state.current, read_levels(state, block, state.current.inherited())


def _revision(state: State, entry: Entry, period: int) -> Revision:
    row = state.symbols.row(state.symbols.expect(entry.target, Kind.EXOGENOUS))
    if len(entry.targets) > 1 or entry.period is not None:
        raise ModelError("a line of this block reads: name = value;", entry.span)
    return Revision(row, entry.op, DynareScope(state).finite(entry.target.name, entry.value), period, entry.span)


def histval(state: State, block: ValuesBlock) -> None:
    scope, values = DynareScope(state), {}
    for entry in block.entries:
        row, name = variable_row(state, entry), entry.target.name
        if entry.period is None or entry.period > 0:
            hint = f"write {name}(0) for the period before the first, {name}(-1) for the one before that"
            raise ModelError("histval sets periods up to 0", entry.span, hint)
        if (row, entry.period) in values:
            raise ModelError(f"{name}({entry.period}) is set twice", entry.span)
        # A steady state depends on exogenous values that only the set-up knows.
        is_deferred = anchors.calls_steady_state(entry.value)
        value = entry.value if is_deferred else scope.finite(f"{name}({entry.period})", entry.value)
        values[row, entry.period] = value, Provenance("histval", entry.span)
    if block.option("all_values_required"):
        given = {row for row, _ in values}
        _require(block, (name for row, name in enumerate(state.symbols.variables) if row not in given))
    keeps_omitted = block.option("keep_omitted") is not None
    if not keeps_omitted:
        mark_classic(state, block)
    elif state.history:
        values, keeps_omitted = {**state.history.values, **values}, state.history.keeps_omitted
    state.history = History(values, keeps_omitted, block.span)
    state.unused_block = block.span
