"""Editing a program for `Session.rerun`. Each override becomes model text, so that `to_mod()` holds it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from dynnb.commands.definitions import Definitions
from dynnb.errors import ModelError, closest, listing
from dynnb.language.parser import parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import Command, Moment, Shock, ShockPath, ShocksBlock, Statement, flatten
from dynnb.model.graph import Kind
from dynnb.model.lowering import whole_number
from dynnb.model.symbols import Symbols, a_noun
from dynnb.program.assignments import place
from dynnb.program.continuous import with_horizon, with_paths, with_start
from dynnb.program.diagnostics import computed_in
from dynnb.program.editing import with_option
from dynnb.program.steps import Cell, Program, Step, edited, keyword, last_index

LABEL = "rerun"
SETUPS = frozenset({"perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup", "simul"})
_RUNS = SETUPS | {"simulate", "stoch_simul", "forecast", "conditional_forecast"}


@dataclass(frozen=True, eq=False)
class Overrides:
    """Checked against the model, and parsed. `shocked` names the variables whose shocks are replaced."""

    cell: Cell
    assignments: tuple[Statement, ...]
    blocks: tuple[Statement, ...]
    shocked: frozenset[str]
    horizon: Command | None
    # In continuous time, these take the place of the three above.
    edits: tuple[Callable[[Program], Program], ...] = ()


def read_overrides(
    program: Program,
    definitions: Definitions,
    params: Mapping[str, Any],
    initial: Mapping[str, Any],
    shocks: Mapping[str, Any],
    periods: int | None,
) -> Overrides:
    symbols = definitions.symbols
    if (initial or shocks or periods is not None) and not any(step.has(*_RUNS) for step in program):
        raise ModelError(
            "there is no simulation to run again",
            hint="run 'perfect_foresight_setup;' and 'perfect_foresight_solver;' first",
        )
    commands = (each for each in flatten(step.statement for step in program) if isinstance(each, Command))
    if periods is not None and not any(
        c.keyword in _RUNS and (c.keyword != "stoch_simul" or c.option("periods")) for c in commands
    ):
        raise ModelError(
            "stoch_simul simulates no path here, so it has no periods",
            hint="for longer responses, run stoch_simul(irf=...)",
        )
    lines = [f"{_settable(program, definitions, name)} = {_number(name, value)};" for name, value in params.items()]
    assignments = parse_text("\n".join(lines), LABEL, symbols.parameters)
    if symbols.is_continuous:
        cell = Cell(LABEL, f"{LABEL} {id(assignments)}", assignments, is_continuous=True)
        edits = tuple(_continuous_edits(symbols, initial, shocks, periods, cell))
        return Overrides(cell, assignments, (), frozenset(), None, edits)
    blocks = (
        parse_text(_history(definitions, initial) + _shocks(definitions, shocks), LABEL) if initial or shocks else ()
    )
    horizon = None
    if periods is not None:
        (command,) = parse_text(f"perfect_foresight_setup(periods={_number('periods', periods)});", LABEL)
        horizon = command if isinstance(command, Command) else None
    # Its blocks belong to the experiment, like those of a cell that simulates.
    cell = Cell(
        LABEL, f"{LABEL} {id(assignments)}", (*assignments, *blocks, Command(program[0].statement.span, "simul", ()))
    )
    return Overrides(cell, assignments, blocks, frozenset(shocks), horizon)


def _continuous_edits(
    symbols: Symbols, initial: Mapping[str, Any], shocks: Mapping[str, Any], horizon: float | None, cell: Cell
) -> Iterator[Callable[[Program], Program]]:
    states = [name for name in symbols.endogenous if symbols.by_name[name].role == "state"]
    for name in (name for name in initial if name not in states):
        raise _unknown(name, "state", states)
    for name, path in shocks.items():
        if name not in symbols.shown_exogenous:
            raise _unknown(name, "exogenous variable", list(symbols.shown_exogenous))
        if not isinstance(path, str | Real):
            raise ModelError(f"the path of '{name}' is a number or a formula", hint="pass text, as in 'step(t, 2)'")
    if initial:
        yield partial(with_start, values={name: _number(name, value) for name, value in initial.items()}, cell=cell)
    if shocks:
        paths = {name: path if isinstance(path, str) else _number(name, path) for name, path in shocks.items()}
        yield partial(with_paths, paths=paths, cell=cell)
    if horizon is not None:
        yield partial(with_horizon, horizon=float(_number("periods", horizon)))


def apply_overrides(program: Program, overrides: Overrides) -> Program:
    for change in overrides.edits:
        program = change(program)
    end = last_index(program, lambda step: step.computes) + 1 or len(program)
    for statement in overrides.assignments:
        new = Step(statement, overrides.cell)
        head, tail = (
            place(program[:end], new, overrules_computations=False),
            [step for step in program[end:] if step.writes != new.writes],
        )
        program, end = head + tail, len(head)

    def edit(statement: Statement) -> Iterator[Statement]:
        if isinstance(statement, ShocksBlock) and statement.keyword in ("shocks", "mshocks") and overrides.shocked:
            kept = (new for entry in statement.entries for new in unshocked(entry, overrides.shocked))
            statement = replace(statement, entries=tuple(kept))
            if not statement.entries and not statement.options:
                return
        elif isinstance(statement, Command) and keyword(statement) in _RUNS:
            yield from overrides.blocks
            if overrides.horizon and (keyword(statement) != "stoch_simul" or statement.option("periods")):
                statement = with_option(statement, overrides.horizon.options[0])
        yield statement

    if not (overrides.blocks or overrides.shocked or overrides.horizon):
        return program
    changed = (new for step in program for new in edited(step, edit))
    return [Step(step.statement, overrides.cell) if step.statement in overrides.blocks else step for step in changed]


def unshocked(entry: Shock | ShockPath | Moment, names: frozenset[str]) -> Iterator[Shock | ShockPath | Moment]:
    """A formula leaves its value at t = 0, which is the level that the variable rests at."""
    if isinstance(entry, Moment) or entry.target.name not in names:
        yield entry
    elif isinstance(entry, ShockPath):
        for date, formula in entry.formulas:
            if date is None or whole_number(date) == 0:
                level = re.sub(r"(?<![\w.])t\b", "0", formula.span.written)
                (block,) = parse_text(f"shocks; var {entry.target.name}; path = {level}; end;", LABEL)
                yield from block.entries if isinstance(block, ShocksBlock) else ()


def _number(name: str, value: object) -> str:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"'{name}' needs a finite number, not {value!r}")
    return literal(float(value))


def _unknown(name: object, noun: str, choices: list[str]) -> ModelError:
    near = closest(str(name), choices)
    return ModelError(
        f"{name!r} is no {noun} of the model",
        hint=f"did you mean '{near}'?" if near else f"it has {listing(choices) or 'none'}",
    )


def _settable(program: Program, definitions: Definitions, name: str) -> str:
    symbols = definitions.symbols
    symbol = symbols.by_name.get(name)
    if symbol and symbol.kind != Kind.PARAMETER:
        hint = "use initial= for a state, and shocks= for an exogenous variable"
        raise ModelError(f"'{name}' is {a_noun(symbol.kind)}, not a parameter", hint=hint)
    writers = [step for step in program if name in step.writes]
    if symbol is None and not (writers and any(name in step.reads for step in program)):
        raise _unknown(name, "parameter", list(symbols.parameters))
    if symbol and (found := computed_in(program, name)):
        message = f"'{name}' cannot be set, because {found[0]} computes it"
        raise ModelError(message, found[1], "change what it is computed from")
    if writers and writers[-1].computes:
        raise ModelError(
            f"'{name}' cannot be set, because this block sets it and then computes", writers[-1].statement.span
        )
    return name


def _history(definitions: Definitions, initial: Mapping[str, Any]) -> str:
    model = definitions.model
    if not initial or model is None:
        return ""
    lags = {name: lag for name, lag in zip(model.symbols.variables, model.max_lag) if lag}
    lines = []
    for name, value in initial.items():
        if name not in lags:
            raise _unknown(name, "state (a variable with a lag)", list(lags))
        lines += [f"  {name}({-lag}) = {_number(name, value)};\n" for lag in range(lags[name])]
    return f"histval(keep_omitted);\n{''.join(lines)}end;\n"


def _shocks(definitions: Definitions, shocks: Mapping[str, Any]) -> str:
    lines = []
    for name, series in shocks.items():
        if name not in definitions.symbols.exogenous:
            raise _unknown(name, "exogenous variable", list(definitions.symbols.exogenous))
        if not hasattr(series, "items"):
            raise ModelError(
                f"the shocks to '{name}' need periods", hint="pass a Series or a dict, such as {1: 0.1, 2: 0.05}"
            )
        pairs = list(series.items())
        for period, _ in pairs:
            if not (isinstance(period, Real) and float(period).is_integer() and float(period) >= 1):
                raise ModelError(
                    f"'{name}' has a shock in period {period!r}", hint="index the shocks by whole periods, from 1"
                )
        if len(dict(pairs)) < len(pairs):
            raise ModelError(f"the shocks to '{name}' list a period twice")
        if pairs:
            periods = " ".join(str(int(period)) for period, _ in pairs)
            lines.append(f"  var {name}; periods {periods}; values {', '.join(_number(name, v) for _, v in pairs)};\n")
    return f"shocks;\n{''.join(lines)}end;\n" if lines else ""
