"""Blocks with one purpose each: `historical_conditions`, `terminal_conditions` and `permanent_shock`.

They are read by the set-up, each on its own, so their order does not matter. What none of them sets is 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

from dynnb.commands.conditions.boundaries import mixed, variable_row
from dynnb.commands.conditions.boundary_conditions import dated_history
from dynnb.commands.conditions.parts import (
    CLASSIC_BLOCK,
    INITIAL,
    ONE_PURPOSE_BLOCKS,
    PERMANENT_SHOCKS,
    STARTING_VALUES,
    TERMINAL,
    UNUSED_BLOCK,
)
from dynnb.commands.context import Context, Parts
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import flag, whole_number
from dynnb.commands.parts import PARAMETERS, STEADY_STATE
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.display.events import SteadyStateFound
from dynnb.errors import ModelError
from dynnb.language.syntax import Keyworded, Name, ValuesBlock
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.graph import Kind

_USES: Parts = frozenset({PARAMETERS, CLASSIC_BLOCK})
_UPDATES: Parts = frozenset({ONE_PURPOSE_BLOCKS, UNUSED_BLOCK})


@dataclass(frozen=True)
class ConditionsOptions:
    steady_state: bool = flag()


@dataclass(frozen=True)
class StartingValuesOptions:
    """The ways to make a first guess, of which a block names one."""

    initial_condition: bool = flag()
    terminal_condition: bool = flag()
    interpolation: bool = flag()
    steady_state_conditional_on_exogenous: bool = flag()
    perturbation: bool = flag()


class _Permanent(NamedTuple):
    period: int
    row: int
    value: float
    source: Provenance


@command(
    "historical_conditions", Role.BLOCK, options=ConditionsOptions, uses=_USES, produces={INITIAL}, updates=_UPDATES
)
@command(
    "terminal_conditions", Role.BLOCK, options=ConditionsOptions, uses=_USES, produces={TERMINAL}, updates=_UPDATES
)
@command(
    "permanent_shock", Role.BLOCK, takes_any_option=True, uses=_USES, produces={PERMANENT_SHOCKS}, updates=_UPDATES
)
@command(
    "solver_starting_values",
    Role.BLOCK,
    options=StartingValuesOptions,
    uses=_USES,
    produces={STARTING_VALUES},
    updates=_UPDATES,
)
def collect(context: Context, statement: Keyworded, options: object = None) -> None:
    """Keep the block for the set-up, which reads its entries and its options."""
    if classic := context[CLASSIC_BLOCK]:
        raise mixed(statement, classic)
    # A loop may pass the same block again.
    others = tuple(each for each in context[ONE_PURPOSE_BLOCKS] if each is not statement)
    for other in others:
        if other.keyword == statement.keyword != "permanent_shock":
            hint = f"merge it with the one at {other.span.where()}"
            raise ModelError(f"this is a second {statement.keyword} block", statement.span, hint)
    context[ONE_PURPOSE_BLOCKS], context[UNUSED_BLOCK] = (*others, statement), statement.span
    # Read now too, so that a mistake is reported by its own cell.
    if isinstance(statement, ValuesBlock):
        for entry in statement.entries:
            context.symbols.expect(entry.target, Kind.ENDOGENOUS, Kind.EXOGENOUS)


def _block(context: Context, keyword: str) -> ValuesBlock | None:
    return next(
        (each for each in context[ONE_PURPOSE_BLOCKS] if each.keyword == keyword and isinstance(each, ValuesBlock)),
        None,
    )


def _scope(context: Context) -> DynareScope:
    """No block sees the values of another."""
    return DynareScope(context, dict.fromkeys(context.symbols.variables, 0.0))


def _written(context: Context, block: ValuesBlock | None) -> dict[tuple[int, int | None], tuple[float, Provenance]]:
    """The values that a block gives, by row and period. The period is None if the line names none."""
    if block is None:
        return {}
    scope, found = _scope(context), {}
    for entry in block.entries:
        row, name = variable_row(context, entry), entry.target.name
        if entry.period is not None and (entry.period > 0 or block.keyword != "historical_conditions" or block.options):
            hint = "only historical_conditions without (steady_state) takes periods, and those up to 0"
            raise ModelError(f"'{name}' cannot be given a period here", entry.span, hint)
        value = scope.finite(name, entry.value)
        if entry.period is None:
            scope.local[name] = value
        found[row, entry.period] = value, Provenance(block.keyword, entry.span)
    return found


def _levels(context: Context, keyword: str) -> Levels:
    zeros, written = Levels.zeros(len(context.symbols.variables)), _written(context, _block(context, keyword))
    if keyword == "terminal_conditions":
        zeros = zeros.changed(shock[1:] for shock in _permanent(context))
    return zeros.changed((row, *value) for (row, period), value in written.items() if period is None)


def last_written(context: Context) -> Levels:
    """What `steady` and `check` start from. They change no condition."""
    return _levels(
        context, "terminal_conditions" if _block(context, "terminal_conditions") else "historical_conditions"
    )


def _permanent(context: Context) -> list[_Permanent]:
    found: dict[tuple[int, int], _Permanent] = {}
    for statement in (each for each in context[ONE_PURPOSE_BLOCKS] if each.keyword == "permanent_shock"):
        start = statement.option("period")
        period, values = (
            whole_number(context, start) if start else 1,
            [each for each in statement.options if each is not start],
        )
        wrong = ModelError(
            "a permanent shock reads: permanent_shock(x = 1.1, period = 5);", statement.span, "periods start at 1"
        )
        if period < 1 or not values:
            raise wrong
        for option in values:
            if not option.name or option.value is None:
                raise wrong
            # Options are read in lower case, but this one is a variable's name.
            name = option.span.written[: len(option.name)]
            row = context.symbols.row(context.symbols.expect(Name(option.span, name), Kind.EXOGENOUS))
            if (period, row) in found:
                raise ModelError(f"'{name}' has two permanent shocks in period {period}", option.span)
            source = Provenance("permanent_shock", option.span)
            found[period, row] = _Permanent(period, row, _scope(context).finite(name, option.value), source)
    return [found[key] for key in sorted(found)]


def _settled(context: Context, keyword: str) -> Levels:
    block, levels = _block(context, keyword), _levels(context, keyword)
    if block and block.option("steady_state"):
        levels = find_steady_state(context, levels, block.span)
        context[STEADY_STATE] = levels.values
        context.show(SteadyStateFound(levels.values, keyword == "terminal_conditions"))
    return levels


def lay_out(context: Context, conditions: BoundaryConditions) -> None:
    model = conditions.model
    conditions.start_from(_settled(context, "historical_conditions"))
    dated = _written(context, _block(context, "historical_conditions"))
    conditions.history = dated_history(
        context, conditions.history, {(r, p): v for (r, p), v in dated.items() if p is not None}
    )
    conditions.terminal = _settled(context, "terminal_conditions")
    conditions.fill(conditions.terminal, slice(model.n_endogenous))
    for period, row, value, source in _permanent(context):
        if period > conditions.periods:
            raise ModelError(f"this shock comes after the last period, {conditions.periods}", source.span)
        conditions.inside[row, period - 1 :] = value
        conditions.middle[row] = source if period == 1 else conditions.middle[row]
