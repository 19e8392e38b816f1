"""Dynare's blocks for boundary values: `initval`, `endval` and `histval`."""

from collections.abc import Iterable
from dataclasses import dataclass

from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.parts import (
    ANCHOR,
    CLASSIC_BLOCK,
    HISTORY,
    INITIAL,
    INITIAL_LEVELS,
    ONE_PURPOSE_BLOCKS,
    REVISIONS,
    TERMINAL,
    UNUSED_BLOCK,
)
from dynnb.commands.conditions.records import History, Revision
from dynnb.commands.conditions.shocks import period_of_learning
from dynnb.commands.context import Context, Parts
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import as_written, flag, option
from dynnb.commands.parts import LEVELS, PARAMETERS
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Entry, Keyworded, Option, ValuesBlock
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.graph import Kind

_UPDATES: Parts = STEADY_UPDATES | {LEVELS, INITIAL_LEVELS, ANCHOR, CLASSIC_BLOCK, UNUSED_BLOCK}


@dataclass(frozen=True)
class _ValuesOptions:
    all_values_required: bool = flag()


@dataclass(frozen=True)
class InitvalOptions(_ValuesOptions):
    """The set-up reads `steady` and `e`, once it knows the exogenous paths."""

    steady: bool = flag()
    e: Option | None = option(None, as_written)


@dataclass(frozen=True)
class EndvalOptions(_ValuesOptions):
    learnt_in: int = option(1, period_of_learning)


@dataclass(frozen=True)
class HistvalOptions(_ValuesOptions):
    keep_omitted: bool = flag()


def variable_row(context: Context, entry: Entry) -> int:
    """The row of the variable that a plain line `name = value;` sets."""
    if entry.op == "diff":
        raise ModelError("only a model in continuous time has initial derivatives", entry.span)
    if entry.op != "=":
        raise ModelError(
            f"'{entry.op}' changes an earlier belief, so it needs endval(learnt_in=...), from 2", entry.span
        )
    if len(entry.targets) > 1:
        raise ModelError("a line of this block reads: name = value;", entry.span)
    return context.symbols.row(context.symbols.expect(entry.target, Kind.ENDOGENOUS, Kind.EXOGENOUS))


def read_levels(context: Context, block: ValuesBlock, levels: Levels, options: _ValuesOptions) -> Levels:
    """`levels`, with the lines of the block applied in order."""
    scope, changes = DynareScope(context), []
    for entry in block.entries:
        row, name = variable_row(context, entry), entry.target.name
        if entry.period is not None:
            raise ModelError(f"{block.keyword} takes no periods", entry.span, f"write '{name} = ...', or use histval")
        scope.local[name] = scope.assign(name, entry.value)
        changes.append((row, scope.local[name], Provenance(block.keyword, entry.span)))
    if options.all_values_required:
        _require(block, (name for name in context.symbols.variables if name not in scope.local))
    return levels.changed(changes)


def mark_classic(context: Context, statement: Keyworded) -> None:
    """Record that one of Dynare's own boundary blocks is used, which rules out those with one purpose."""
    if context[ONE_PURPOSE_BLOCKS]:
        raise mixed(statement, context[ONE_PURPOSE_BLOCKS][0])
    context[CLASSIC_BLOCK], context[UNUSED_BLOCK] = context[CLASSIC_BLOCK] or statement, statement.span


def mixed(one: Keyworded, other: Keyworded) -> ModelError:
    message = f"{one.keyword} cannot be mixed with {other.keyword} ({other.span.where()})"
    hint = "use either initval, endval and histval, or historical_conditions and terminal_conditions"
    return ModelError(message, one.span, hint)


def _require(block: ValuesBlock, missing: Iterable[str]) -> None:
    if names := listing(missing):
        raise ModelError(f"{block.keyword}(all_values_required) has no value for {names}", block.span)


@command("initval", Role.BLOCK, options=InitvalOptions, uses=STEADY_USES, produces={INITIAL}, updates=_UPDATES)
def initval(context: Context, block: ValuesBlock, options: InitvalOptions) -> None:
    mark_classic(context, block)
    if anchors.is_anchor(block):
        anchors.initval_steady(context, block)
        return
    if context[INITIAL_LEVELS] is not None:
        message = "this initval follows an endval, so it sets the terminal values, not the initial ones"
        context.warn(message, block.span, "put initval before endval")
    anchors.settle(context, block.span)
    context[ANCHOR] = context[ANCHOR] if context[INITIAL_LEVELS] else None
    context[LEVELS] = read_levels(context, block, context[LEVELS].inherited(), options)


@command(
    "endval", Role.BLOCK, options=EndvalOptions, uses=STEADY_USES, produces={TERMINAL}, updates=_UPDATES | {REVISIONS}
)
def endval(context: Context, block: ValuesBlock, options: EndvalOptions) -> None:
    mark_classic(context, block)
    if options.learnt_in > 1:
        context[REVISIONS] += tuple(_revision(context, entry, options.learnt_in) for entry in block.entries)
        return
    anchors.settle(context, block.span)
    context[ANCHOR] = None if context[INITIAL_LEVELS] else context[ANCHOR]
    context[INITIAL_LEVELS], context[LEVELS] = (
        context[LEVELS],
        read_levels(context, block, context[LEVELS].inherited(), options),
    )


def _revision(context: Context, entry: Entry, period: int) -> Revision:
    row = context.symbols.row(context.symbols.expect(entry.target, Kind.EXOGENOUS))
    if len(entry.targets) > 1 or entry.period is not None:
        raise ModelError("a line of this block reads: name = value;", entry.span)
    return Revision(row, entry.op, DynareScope(context).finite(entry.target.name, entry.value), period, entry.span)


@command(
    "histval",
    Role.BLOCK,
    options=HistvalOptions,
    uses={PARAMETERS, ONE_PURPOSE_BLOCKS},
    produces={HISTORY},
    updates={CLASSIC_BLOCK, UNUSED_BLOCK},
)
def histval(context: Context, block: ValuesBlock, options: HistvalOptions) -> None:
    scope, values = DynareScope(context), {}
    for entry in block.entries:
        row, name = variable_row(context, entry), entry.target.name
        if entry.period is None or entry.period > 0:
            hint = f"write {name}(0) for the period before the first, {name}(-1) for the one before that"
            raise ModelError("histval sets periods up to 0", entry.span, hint)
        if (row, entry.period) in values:
            raise ModelError(f"{name}({entry.period}) is set twice", entry.span)
        # A steady state depends on exogenous values that only the set-up knows.
        is_deferred = anchors.calls_steady_state(entry.value)
        value = entry.value if is_deferred else scope.finite(f"{name}({entry.period})", entry.value)
        values[row, entry.period] = value, Provenance("histval", entry.span)
    if options.all_values_required:
        given = {row for row, _ in values}
        _require(block, (name for row, name in enumerate(context.symbols.variables) if row not in given))
    keeps_omitted = options.keep_omitted
    if not keeps_omitted:
        mark_classic(context, block)
    elif earlier := context[HISTORY]:
        values, keeps_omitted = {**earlier.values, **values}, earlier.keeps_omitted
    context[HISTORY] = History(values, keeps_omitted, block.span)
    context[UNUSED_BLOCK] = block.span
