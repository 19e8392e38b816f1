"""Blocks with one purpose each: `historical_conditions`, `terminal_conditions` and `permanent_shock`.

They are read by the set-up, each on its own, so their order does not matter. What none of them sets is 0.
"""

from typing import NamedTuple

from dynnb.commands import options
from dynnb.commands.conditions.boundaries import mixed, variable_row
from dynnb.commands.conditions.draft import Draft, dated_history
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.errors import ModelError
from dynnb.language.syntax import Keyworded, Name, ValuesBlock
from dynnb.model.graph import Kind
from dynnb.results.events import SteadyStateFound
from dynnb.results.provenance import Levels, Provenance


class _Permanent(NamedTuple):
    period: int
    row: int
    value: float
    source: Provenance


def collect(state: State, statement: Keyworded) -> None:
    if state.classic:
        raise mixed(statement, state.classic)
    # A loop may pass the same block again.
    others = tuple(each for each in state.conditions if each is not statement)
    for other in others:
        if other.keyword == statement.keyword != "permanent_shock":
            hint = f"merge it with the one at {other.span.where()}"
            raise ModelError(f"this is a second {statement.keyword} block", statement.span, hint)
    state.conditions, state.unused_block = (*others, statement), statement.span
    # Read now too, so that a mistake is reported by its own cell.
    for target in (entry.target for entry in statement.entries) if isinstance(statement, ValuesBlock) else ():
        state.symbols.expect(target, Kind.ENDOGENOUS, Kind.EXOGENOUS)


def _block(state: State, keyword: str) -> ValuesBlock | None:
    return next((each for each in state.conditions if each.keyword == keyword and isinstance(each, ValuesBlock)), None)


def _scope(state: State) -> DynareScope:
    """No block sees the values of another."""
    return DynareScope(state, dict.fromkeys(state.symbols.variables, 0.0))


def _written(state: State, block: ValuesBlock | None) -> dict[tuple[int, int | None], tuple[float, Provenance]]:
    scope, found = _scope(state), {}
    for entry in block.entries if block else ():
        assert block
        row, name = variable_row(state, entry), entry.target.name
        if entry.period is not None and (entry.period > 0 or block.keyword != "historical_conditions" or block.options):
            hint = "only historical_conditions without (steady_state) takes periods, and those up to 0"
            raise ModelError(f"'{name}' cannot be given a period here", entry.span, hint)
        value = scope.finite(name, entry.value)
        scope.local.update({name: value} if entry.period is None else {})
        found[row, entry.period] = value, Provenance(block.keyword, entry.span)
    return found


def _levels(state: State, keyword: str) -> Levels:
    zeros, written = Levels.zeros(len(state.symbols.variables)), _written(state, _block(state, keyword))
    if keyword == "terminal_conditions":
        zeros = zeros.changed(shock[1:] for shock in _permanent(state))
    return zeros.changed((row, *value) for (row, period), value in written.items() if period is None)


def last_written(state: State) -> Levels:
    """What `steady` and `check` start from. They change no condition."""
    return _levels(state, "terminal_conditions" if _block(state, "terminal_conditions") else "historical_conditions")


def _permanent(state: State) -> list[_Permanent]:
    found: dict[tuple[int, int], _Permanent] = {}
    for command in (each for each in state.conditions if each.keyword == "permanent_shock"):
        start = command.option("period")
        period, values = (
            options.count(state, start) if start else 1,
            [each for each in command.options if each is not start],
        )
        wrong = ModelError(
            "a permanent shock reads: permanent_shock(x = 1.1, period = 5);", command.span, "periods start at 1"
        )
        if period < 1 or not values:
            raise wrong
        for option in values:
            if not option.name or option.value is None:
                raise wrong
            # Options are read in lower case, but this one is a variable's name.
            name = option.span.written[: len(option.name)]
            row = state.symbols.row(state.symbols.expect(Name(option.span, name), Kind.EXOGENOUS))
            if (period, row) in found:
                raise ModelError(f"'{name}' has two permanent shocks in period {period}", option.span)
            source = Provenance("permanent_shock", option.span)
            found[period, row] = _Permanent(period, row, _scope(state).finite(name, option.value), source)
    return [found[key] for key in sorted(found)]


def _settled(state: State, keyword: str) -> Levels:
    block, levels = _block(state, keyword), _levels(state, keyword)
    if block and block.option("steady_state"):
        levels = steady_levels(state, levels, block.span)
        state.steady_state = levels.values
        state.events.append(SteadyStateFound(levels.values, keyword == "terminal_conditions"))
    return levels


def lay_out(state: State, draft: Draft) -> None:
    model = draft.model
    draft.start_from(_settled(state, "historical_conditions"))
    dated = _written(state, _block(state, "historical_conditions"))
    draft.history = dated_history(state, draft.history, {(r, p): v for (r, p), v in dated.items() if p is not None})
    draft.terminal = _settled(state, "terminal_conditions")
    draft.fill(draft.terminal, slice(model.declared))
    for period, row, value, source in _permanent(state):
        if period > draft.periods:
            raise ModelError(f"this shock comes after the last period, {draft.periods}", source.span)
        draft.inside[row, period - 1 :] = value
        draft.middle[row] = source if period == 1 else draft.middle[row]
