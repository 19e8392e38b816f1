"""A scenario in continuous time, where a program has one block of each kind: the blocks are written anew."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from dynnb.commands.conditions.parts import INITIAL, SHOCKS
from dynnb.commands.context import Part
from dynnb.commands.declaration import Role
from dynnb.commands.parts import PATH
from dynnb.errors import ModelError
from dynnb.language.parser import parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import Command, ShockPath, ShocksBlock, Statement, ValuesBlock
from dynnb.program.editing import with_options
from dynnb.program.scenario import text
from dynnb.program.scenario.record import ExogenousPath, Impulse, Scenario
from dynnb.program.steps import Cell, Program, Step, edited, first_index, keyword


@dataclass(frozen=True, eq=False)
class ContinuousBlocks:
    """The blocks of a scenario. Each also holds what the scenario leaves of the program's own."""

    scenario: Scenario

    def write(self, program: Program, cell: Cell) -> Program:
        """The program with these blocks in place of its own."""
        scenario = self.scenario
        if scenario.initial or scenario.displacements or scenario.starts_at_steady_state:
            program = _with_block(program, _initval(scenario, _block_of(program, INITIAL)), cell)
        if scenario.shocks or scenario.terminal:
            program = _with_block(program, _shocks(scenario, _block_of(program, SHOCKS)), cell)
        if scenario.periods is not None:
            horizon = text.number("periods", scenario.periods)
            program = [new for step in program for new in edited(step, partial(_with_horizon, step, horizon))]
        return program


def _block_of(program: Program, part: Part[Any]) -> Statement | None:
    blocks = (step.statement for step in reversed(program) if part in step.produces and keyword(step.statement))
    return next(blocks, None)


def _with_block(program: Program, written: str, cell: Cell) -> Program:
    """The program with this block before its commands, and without its own block of that kind."""
    block, *more = parse_text(written, cell.label)
    if more:
        raise ModelError("a path is one formula in t", more[0].span)
    kept = [step for step in program if keyword(step.statement) != keyword(block)]
    position = first_index(kept, lambda step: step.has_role(Role.RESULT, Role.DISPLAY))
    return [*kept[:position], Step(block, cell), *kept[position:]]


def _initval(scenario: Scenario, old: Statement | None) -> str:
    e = text.e_argument(scenario)
    starts = text.starts(scenario, e)
    lines, options = [f"{name} = {value};" for name, value in starts.items()], ""
    if scenario.starts_at_steady_state:
        options = f"steady{e}"
    elif isinstance(old, ValuesBlock):
        options = ", ".join(option.span.written for option in old.options)
        lines += [entry.span.written for entry in old.entries if entry.period or entry.target.name not in starts]
    return text.block(f"initval({options})" if options else "initval", lines)


def _shocks(scenario: Scenario, old: Statement | None) -> str:
    entries = [each for each in old.entries if isinstance(each, ShockPath)] if isinstance(old, ShocksBlock) else []
    levels = {entry.target.name: text.initial_level(entry) for entry in entries}
    formulas = {
        name: f"({levels.get(name) or 0})*(t <= 0) + {text.number(name, value)}*(t > 0)"
        for name, value in scenario.terminal.items()
    }
    formulas |= {name: _formula(name, path) for name, path in scenario.shocks.items()}
    lines = [f"var {name}; path = {formula};" for name, formula in formulas.items()]
    lines += [entry.span.written for entry in entries if entry.target.name not in formulas]
    return text.block("shocks", lines)


def _formula(name: str, path: ExogenousPath) -> str:
    if isinstance(path, str):
        return path
    if not isinstance(path, Impulse):
        return text.number(name, path)
    formula = text.impulse_formula(path)
    if path.start == 0:
        # At date 0 itself the variable has not moved, so the initial steady state is the one before the shock.
        return f"{formula}*(t > 0)"
    if path.is_surprise:
        return f"{literal(path.level)}; path at t={literal(path.start)} = {formula}"
    return formula


def _with_horizon(step: Step, horizon: str, statement: Statement) -> Iterator[Statement]:
    """A simulation over this horizon, whose intervals keep their length; any other statement as it is."""
    if isinstance(statement, Command) and PATH in step.declaration_of(statement).produces:
        old, intervals = statement.option("t"), statement.option("n")
        if old and intervals:
            options = f"N = max(1, round(({intervals.text})*{horizon}/({old.text}))), T = {horizon}"
            statement = with_options(statement, options, "the new horizon")
    yield statement
