"""The `shocks` and `mshocks` blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import SHOCK_FORMULAS, SHOCKS, UNUSED_BLOCK
from dynnb.commands.conditions.records import ShockValues
from dynnb.commands.context import Context, Part
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import flag, option, whole_number
from dynnb.commands.parts import PARAMETERS, VARIANCES
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError, counted
from dynnb.language.syntax import Expression, Moment, Option, Shock, ShockPath, ShocksBlock
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind


def period_of_learning(context: Context, written: Option) -> int:
    """The value of `learnt_in`."""
    period = whole_number(context, written)
    if period < 1:
        raise ModelError("the first period is 1", written.span)
    return period


@dataclass(frozen=True)
class ShocksOptions:
    overwrite: bool = flag()
    learnt_in: int | None = option(None, period_of_learning)


@dataclass(frozen=True)
class MultiplicativeShocksOptions(ShocksOptions):
    relative_to_initval: bool = flag()


def _part_of(entry: Shock | ShockPath | Moment | None) -> Part[Any]:
    """The sizes of random shocks are a part of their own, and no experiment."""
    return VARIANCES if isinstance(entry, Moment) else SHOCKS


@command(
    "shocks",
    Role.BLOCK,
    options=ShocksOptions,
    refuses={"surprise": ""},
    uses={PARAMETERS},
    produces={SHOCKS, VARIANCES},
    updates={SHOCK_FORMULAS, UNUSED_BLOCK},
    part_of_entry=_part_of,
)
@command(
    "mshocks",
    Role.BLOCK,
    options=MultiplicativeShocksOptions,
    uses={PARAMETERS},
    produces={SHOCKS, VARIANCES},
    updates={SHOCK_FORMULAS, UNUSED_BLOCK},
    part_of_entry=_part_of,
)
def shocks(context: Context, block: ShocksBlock, options: ShocksOptions) -> None:
    """Add the block's dated values, formulas and variances to those of earlier blocks."""
    learnt_in, added, formulas = options.learnt_in or 1, [], []
    seen = set()
    for entry in block.entries:
        if isinstance(entry, Moment):
            continue
        row = context.symbols.row(context.symbols.expect(entry.target, Kind.EXOGENOUS))
        if (entry.target.name, type(entry)) in seen:
            hint = "list all its periods in one entry: periods 1 4:5; values 0.1 0.2;"
            raise ModelError(f"'{entry.target.name}' has two entries in this block", entry.target.span, hint)
        seen.add((entry.target.name, type(entry)))
        if isinstance(entry, Shock):
            added += timed_values(context, entry, row, _operation(entry, options), learnt_in)
        elif block.keyword == "mshocks" or learnt_in > 1:
            raise ModelError(
                "'path' belongs in a plain shocks block", entry.span, "date a surprise with 'path at t=...'"
            )
        else:
            formulas.append(entry)
    if options.overwrite:
        context[SHOCKS] = tuple(shock for shock in context[SHOCKS] if shock.learnt_in != learnt_in)
        context[SHOCK_FORMULAS] = context[SHOCK_FORMULAS] if learnt_in > 1 else ()
    context[SHOCKS], context[SHOCK_FORMULAS] = (*context[SHOCKS], *added), (*context[SHOCK_FORMULAS], *formulas)
    # A block that cannot set a variance does not wipe one either.
    if options.overwrite and block.keyword == "shocks" and learnt_in == 1:
        context[VARIANCES] = {}
    _moments(context, block)
    if added or formulas or options.overwrite:
        context[UNUSED_BLOCK] = block.span


def _operation(entry: Shock, options: ShocksOptions) -> str:
    """What the values of an entry do to the path: the `op` of `ShockValues`."""
    if entry.instrument:
        raise ModelError("'exogenize' belongs in perfect_foresight_controlled_paths", entry.span)
    if entry.op != "values" and ((options.learnt_in or 1) == 1 or isinstance(options, MultiplicativeShocksOptions)):
        raise ModelError(
            f"'{entry.op}' changes an earlier belief, so it needs shocks(learnt_in=...), from 2", entry.span
        )
    if not isinstance(options, MultiplicativeShocksOptions):
        return entry.op
    if options.relative_to_initval:
        return "times initial"
    return "times terminal" if options.learnt_in else "multiply"


def timed_values(context: Context, entry: Shock, row: int, op: str, learnt_in: int = 1) -> list[ShockValues]:
    """The values of an entry, with a record for each of its ranges of periods."""
    found = []
    for (first, last), value in zip(entry.periods, entry.values):
        if first < learnt_in > 1:
            raise ModelError(f"period {first} is already past when this is learnt, in period {learnt_in}", entry.span)
        found.append(
            ShockValues(
                row, first, last, shock_values(context, entry, value, last - first + 1), op, entry.span, learnt_in
            )
        )
    return found


def shock_values(context: Context, entry: Shock, expression: Expression, periods: int) -> Array:
    """One value for all the periods, or one for each."""
    scope, name = DynareScope(context), entry.target.name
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


def _moments(context: Context, block: ShocksBlock) -> None:
    """Set the variances and covariances. Correlations come last, because they need the variances."""
    found = dict(context[VARIANCES])
    for entry in sorted(
        (each for each in block.entries if isinstance(each, Moment)), key=lambda each: each.kind == "corr"
    ):
        symbols = [context.symbols.expect(target, Kind.EXOGENOUS, Kind.ENDOGENOUS) for target in entry.targets]
        if (
            block.keyword == "mshocks"
            or symbols[0].kind != symbols[-1].kind
            or any(each.is_deterministic for each in symbols)
        ):
            raise ModelError(
                "a variance belongs in a shocks block, and to a varexo or an observed variable", entry.span
            )
        rows = sorted(map(context.symbols.row, symbols))
        a, b, value = rows[0], rows[-1], DynareScope(context).finite(symbols[0].name, entry.value)
        if (entry.kind == "corr" and abs(value) > 1) or (entry.kind == "covariance" and a == b and value < 0):
            raise ModelError(
                f"{value:g} cannot be a {'correlation' if entry.kind == 'corr' else 'variance'}", entry.value.span
            )
        scale = np.sqrt(found.get((a, a), 0.0) * found.get((b, b), 0.0)) if entry.kind == "corr" else 1.0
        found[a, b] = value**2 if entry.kind == "stderr" else float(scale * value)
    context[VARIANCES] = found
