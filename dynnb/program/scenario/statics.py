"""A scenario for a program that computes only a steady state: `terminal` and `e` give its exogenous values."""

from collections.abc import Mapping
from dataclasses import dataclass

from dynnb.commands.conditions.parts import TERMINAL
from dynnb.commands.parts import STEADY_STATE
from dynnb.language.parser import parse_text
from dynnb.language.syntax import Command, Pairs, ValuesBlock
from dynnb.program.editing import with_options
from dynnb.program.scenario import text
from dynnb.program.scenario.record import Scenario
from dynnb.program.steps import Cell, Program, Step, last_index


@dataclass(frozen=True, eq=False)
class StaticBlocks:
    """Moves the program's last steady state to the exogenous values of a scenario."""

    scenario: Scenario

    def write(self, program: Program, cell: Cell) -> Program:
        """The program, whose last steady state is the one at these values."""
        scenario = self.scenario
        values = {name: text.number(name, value) for name, value in {**scenario.e, **scenario.terminal}.items()}
        if cell.is_continuous:
            return _with_e_option(program, values, cell)
        lines = [f"{name} = {value};" for name, value in values.items()]
        position = last_index(program, lambda step: TERMINAL in step.produces)
        if position < 0:
            return [
                *program,
                *_steps(text.block("endval" if scenario.terminal else "initval", lines) + "steady;", cell),
            ]
        # A second endval would make the first one the initial condition.
        old = program[position].statement
        assert isinstance(old, ValuesBlock)
        block = _steps(text.block("endval", [*(entry.span.written for entry in old.entries), *lines]), cell)
        return [*program[:position], *block, *program[position + 1 :], *_steps("steady;", cell)]


def _steps(written: str, cell: Cell) -> Program:
    return [Step(statement, cell) for statement in parse_text(written, cell.label)]


def _with_e_option(program: Program, values: Mapping[str, str], cell: Cell) -> Program:
    """In continuous time, `steady` itself takes the values."""
    position = last_index(program, lambda step: STEADY_STATE in step.produces)
    command = program[position].statement
    assert isinstance(command, Command)
    old = command.option("e")
    if old and isinstance(old.value, Pairs):
        values = {**{key.name: value.span.written for key, value in old.value.items}, **values}
    pairs = ", ".join(f"{name}: {value}" for name, value in values.items())
    step = Step(with_options(command, f"e={{{pairs}}}", cell.label), cell)
    return [*program[:position], step, *program[position + 1 :]]
