"""The cells that count in a session, and what it means to run one of them again."""

from collections.abc import Container
from dataclasses import dataclass, replace

from dynnb.commands.context import Parts
from dynnb.commands.declaration import Role
from dynnb.commands.host import chart_keywords
from dynnb.language.macro_expressions import MacroDefinitions
from dynnb.language.printer import to_text
from dynnb.language.syntax import Keyworded, Statement, flatten
from dynnb.matlab import effects
from dynnb.program.carrying import options_set
from dynnb.program.dropping import result_parts, results_read
from dynnb.program.merge import merge, variable_names
from dynnb.program.reading import CellText, read_cell, survivors
from dynnb.program.scenario.edits import Edits
from dynnb.program.steps import Cell, Program, Step, first_index, last_index, produced_by, statements


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a session in the order in which they count, and the program that they add up to.

    `overtaken` holds the cells that an earlier one has passed since they ran, by being run again.
    """

    entries: tuple[Cell | Edits, ...]
    program: Program
    overtaken: frozenset[Cell | Edits] = frozenset()

    def with_edits(self, edits: Edits, program: Program) -> "Cells":
        """These cells with a scenario's edits after them, which have led to `program`."""
        return replace(self, entries=(*self.entries, edits), program=program)

    def with_cell(self, source: CellText, define: MacroDefinitions) -> tuple["Cells", Cell]:
        """These cells after one more has been read and merged; and that cell."""
        index = self._position_of(source)
        others = self.entries[:index] + self.entries[index + 1 :]
        cells = [each for each in others if isinstance(each, Cell)]
        cell = read_cell(source, cells, define)
        if cell.starts_afresh:
            return Cells((*survivors(cells), cell), cell.steps), cell
        if index == len(self.entries):
            return replace(self, entries=(*others, cell), program=merge(self.program, cell.steps)), cell
        if self._is_repeat(index, cell):
            return self._repeated(index, cell)
        overtaken = self.overtaken.union(self.entries[index + 1 :]).intersection(others)
        return Cells((*others, cell), merge(_program_of(others), cell.steps), overtaken), cell

    def _position_of(self, source: CellText) -> int:
        """That of the cell that this text is run in place of; past the end if there is none."""
        for index in reversed(range(len(self.entries))):
            old = self.entries[index]
            if isinstance(old, Cell) and old.key == source.identity:
                # With only the text to go by, a second `steady;` after a new endval is a second cell.
                is_another = source.key is None and self._awaits_steady(index)
                return len(self.entries) if is_another else index
        return len(self.entries)

    def _steps_after(self, index: int) -> Program:
        cells = (each if isinstance(each, Cell) else each.cell for each in self.entries[index + 1 :])
        return [step for cell in cells for step in cell.steps]

    def _awaits_steady(self, index: int) -> bool:
        """Whether the cell has a `steady` for another cell's block, and a later endval has not been used yet."""
        old, later = self.entries[index], self._steps_after(index)
        own = old.steps if isinstance(old, Cell) else []
        block = first_index(own, lambda step: step.has("initval", "endval"))
        has_steady = any(step.has("steady") for step in own[:block])
        return has_steady and last_index(later, lambda step: step.has("endval")) > last_index(later, _computes)

    def _is_repeat(self, index: int, cell: Cell) -> bool:
        """Whether the cell is unchanged, and all that it wrote is still in force."""
        old, later = self.entries[index], self._steps_after(index)
        assert isinstance(old, Cell)
        if not later or old in self.overtaken or self._awaits_steady(index):
            return False
        if old.macros != cell.macros or to_text(old.statements) != to_text(cell.statements):
            return False
        head, tail = _split(old, variable_names(self.program))
        if any(_sets_something(step) or step.reads & step.writes for step in tail):
            return False
        return _is_in_force(head, self.program) and not _is_superseded(old.steps, later)

    def _repeated(self, index: int, cell: Cell) -> tuple["Cells", Cell]:
        """The cell keeps its place, so no result changes. Its results and displays run once more, for its report."""
        old = self.entries[index]
        assert isinstance(old, Cell)
        if any(step.has_role(Role.DEFINITION) for step in old.steps):
            # New statements would be compiled again, and all would be solved again.
            cell = old
        head, tail = _split(cell, variable_names(self.program))
        entries = (*self.entries[:index], cell, *self.entries[index + 1 :])
        program = merge(_program_of(entries, statements(head)), tail, is_repeat=True)
        return replace(self, entries=entries, program=program), cell


def _program_of(entries: tuple[Cell | Edits, ...], shown: Container[Statement] = ()) -> Program:
    program: Program = []
    for entry in entries:
        program = entry.apply(program) if isinstance(entry, Edits) else merge(program, entry.steps, shown=shown)
    return program


def _computes(step: Step) -> bool:
    return step.computes


def _sets_something(step: Step) -> bool:
    """Whether it sets more than a helper variable, and stays."""
    if step.declarations:
        return any(each.stays for each in step.declarations)
    return effects.changes_results(step.statement, chart_keywords()) and not step.edits & result_parts()


def _split(cell: Cell, variables: Container[str]) -> tuple[Program, Program]:
    """The steps up to its first result, and the rest. Displays that come just before that belong to the rest."""
    steps = cell.steps
    end = first_index(
        steps, lambda step: step.has_role(Role.RESULT) or (step.uses & result_parts()) or results_read(step, variables)
    )
    # A command such as osr stays, although it ends in a result.
    end = max(end, last_index(steps[: end + 1], _is_staying_command) + 1)
    end = last_index(steps[:end], lambda step: step.writes or _sets_something(step)) + 1
    return steps[:end], steps[end:]


def _is_staying_command(step: Step) -> bool:
    return isinstance(step.statement, Keyworded) and _sets_something(step)


def _is_in_force(steps: Program, program: Program) -> bool:
    """Whether no later cell has replaced any of the blocks of these steps."""
    present = set(flatten(statements(program)))
    for step in steps:
        for statement in flatten([step.statement]):
            if isinstance(statement, Keyworded) and step.declaration_of(statement).stays and statement not in present:
                return False
    return True


def _is_superseded(steps: Program, later: Program) -> bool:
    """Whether later steps have set one of the names or options of these, or produced one of their results anew."""
    written = set().union(*(step.writes for step in later))
    options = set().union(*map(options_set, later))
    produced: Parts = frozenset().union(*(step.produces for step in later))
    for step in steps:
        if step.writes & written or (options_set(step) & options and not step.computes):
            return True
        for declaration, statement in step.commands():
            if declaration.role is Role.RESULT and produced_by(declaration, statement) <= produced:
                return True
    return False
