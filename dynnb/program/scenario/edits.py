"""Turning a scenario into edits of a program."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from dynnb.commands.definitions import Definitions
from dynnb.language.parser import parse_text
from dynnb.language.syntax import Command, Statement
from dynnb.program.assignments import place
from dynnb.program.scenario.continuous import ContinuousBlocks
from dynnb.program.scenario.discrete import DiscreteBlocks
from dynnb.program.scenario.record import Scenario
from dynnb.program.scenario.runs import has_only_steady_state
from dynnb.program.scenario.statics import StaticBlocks
from dynnb.program.scenario.text import number
from dynnb.program.steps import Cell, Program, Step, last_index

_AS_WRITTEN = Scenario()


@dataclass(frozen=True, eq=False)
class Edits:
    """A scenario as model text. A session keeps it among its cells, and applies it anew when they are merged again.

    Attributes
    ----------
    cell
        The cell that the new steps count as coming from.
    assignments
        The statements that set parameters.
    write_blocks
        Writes the rest of the scenario into a program; None if there is no more.
    """

    cell: Cell
    assignments: tuple[Statement, ...]
    write_blocks: Callable[[Program, Cell], Program] | None

    def apply(self, program: Program) -> Program:
        """The program with the scenario in force."""
        program = _with_assignments(program, [Step(each, self.cell) for each in self.assignments])
        return self.write_blocks(program, self.cell) if self.write_blocks else program


def edits_for(
    scenario: Scenario, program: Program, definitions: Definitions, label: str, *, last_run_only: bool = False
) -> Edits:
    """The edits that put a scenario in force, for every run of the program or only for its last.

    `label` is where an error says that the new text comes from.
    """
    symbols = definitions.symbols
    lines = [f"{name} = {number(name, value)};" for name, value in scenario.params.items()]
    assignments = parse_text("\n".join(lines), label, symbols.parameters) if lines else ()
    has_blocks = replace(scenario, params={}) != _AS_WRITTEN
    if (scenario.terminal or scenario.e) and has_only_steady_state(program):
        cell = Cell(label, label, assignments, is_continuous=symbols.is_continuous)
        return Edits(cell, assignments, StaticBlocks(scenario).write)
    if symbols.is_continuous:
        cell = Cell(label, label, assignments, is_continuous=True)
        return Edits(cell, assignments, ContinuousBlocks(scenario).write if has_blocks else None)

    blocks = DiscreteBlocks.of(scenario, program, definitions.model, label, last_run_only) if has_blocks else None
    # The cell ends in a simulation, which never runs, so that its blocks count as an experiment (cell rule 3).
    simulation = Command(program[0].statement.span, "simul", ())
    cell = Cell(label, label, (*assignments, *(blocks.statements if blocks else ()), simulation))
    return Edits(cell, assignments, blocks.write if blocks else None)


def _with_assignments(program: Program, assignments: Program) -> Program:
    """Each takes the place of the last assignment that a computation sees. Any later one is dropped."""
    end = last_index(program, lambda step: step.computes) + 1 or len(program)
    for new in assignments:
        head = place(program[:end], new, overrules_computations=False)
        tail = [step for step in program[end:] if step.writes != new.writes]
        program, end = head + tail, len(head)
    return program
