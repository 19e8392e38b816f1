"""Cells, and the steps of the program that they add up to."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

from dynnb.commands.context import PARTS, Part, Parts
from dynnb.commands.declaration import CommandDeclaration, Role, declaration_of, spelt_out
from dynnb.commands.parts import MODEL
from dynnb.language.macro_expressions import MacroDefinitions
from dynnb.language.syntax import (
    Control,
    Declaration,
    Invocation,
    Keyworded,
    ModelBlock,
    ShocksBlock,
    Statement,
    flatten,
)
from dynnb.matlab import effects


def keyword(statement: Statement) -> str:
    """The word that opens a statement of Dynare's; empty for an assignment or a MATLAB line."""
    return statement.keyword if isinstance(statement, Keyworded) else ""


def keywords(statements: Iterable[Statement]) -> set[str]:
    return {keyword(statement) for statement in flatten(statements)}


@dataclass(frozen=True, eq=False)
class Cell:
    """The statements of one cell or file. Running a cell withdraws the earlier cell with the same `key`."""

    label: str
    key: str
    statements: tuple[Statement, ...]
    macros: MacroDefinitions = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # The first statements assign these values from Python.
    inputs: tuple[str, ...] = ()
    is_continuous: bool = False
    # Of two cells, the one that ran later has the higher number.
    number: int = 0

    @cached_property
    def starts_afresh(self) -> bool:
        blocks = [each for each in self.statements if isinstance(each, ModelBlock)]
        has_declarations = any(isinstance(each, Declaration) for each in self.statements)
        return bool(blocks) and (has_declarations or any(block.declarations for block in blocks))

    @cached_property
    def steps(self) -> "Program":
        return [Step(statement, self) for statement in self.statements]

    @cached_property
    def simulates(self) -> bool:
        return any(step.simulates for step in self.steps)


@dataclass(frozen=True, eq=False)
class Step:
    """A statement of the program, and the cell that wrote it. What it does includes the statements nested in it."""

    statement: Statement
    cell: Cell

    @cached_property
    def reads(self) -> set[str]:
        """The names that it evaluates."""
        return effects.reads(self.statement)

    @cached_property
    def writes(self) -> set[str]:
        """The parameters and helper variables that it assigns."""
        return effects.writes(self.statement)

    @cached_property
    def keywords(self) -> set[str]:
        return keywords([self.statement])

    def has(self, *wanted: str) -> bool:
        """Whether it holds a statement with one of these keywords."""
        return not self.keywords.isdisjoint(wanted)

    def commands(self) -> Iterator[tuple[CommandDeclaration, Keyworded]]:
        """Each command that it runs."""
        for statement in flatten([self.statement]):
            if isinstance(statement, Keyworded):
                yield from spelt_out(statement, self.cell.is_continuous)

    @cached_property
    def declarations(self) -> tuple[CommandDeclaration, ...]:
        """Those of its commands; none for an assignment or a MATLAB line."""
        return tuple(declaration for declaration, _ in self.commands())

    def declaration_of(self, statement: Keyworded) -> CommandDeclaration:
        return declaration_of(statement, self.cell.is_continuous)

    def has_role(self, *roles: Role) -> bool:
        return any(each.role in roles for each in self.declarations)

    @cached_property
    def uses(self) -> Parts:
        return _union(each.uses for each in self.declarations)

    @cached_property
    def produces(self) -> Parts:
        return _union(produced_by(*each) for each in self.commands())

    @cached_property
    def updates(self) -> Parts:
        return _union(each.updates for each in self.declarations)

    @cached_property
    def edits(self) -> Parts:
        """The parts that it changes from a MATLAB line."""
        return parts_named(self.writes | self._calls)

    @cached_property
    def _calls(self) -> set[str]:
        return {each.word for each in flatten([self.statement]) if isinstance(each, Invocation)}

    @cached_property
    def computes(self) -> bool:
        """Whether it solves or inspects the model, so that it matters which values are set by then."""
        inspects = any(each.role is Role.DISPLAY and MODEL in each.uses for each in self.declarations)
        return inspects or self.has_role(Role.COMPUTATION, Role.RESULT)

    @cached_property
    def simulates(self) -> bool:
        return any(each.simulates for each in self.declarations)

    @cached_property
    def only_looks(self) -> bool:
        """Whether it leaves all as it was, as a chart does."""
        is_display = all(each.role is Role.DISPLAY and not each.updates for each in self.declarations)
        return is_display and not self.writes and self._calls.isdisjoint(effects.SETTERS)


Program: TypeAlias = list[Step]
Edit: TypeAlias = Callable[[Statement], Iterable[Statement]]


def _union(groups: Iterable[Iterable[Part[Any]]]) -> Parts:
    return frozenset(part for group in groups for part in group)


def parts_named(names: set[str]) -> Parts:
    """The parts that a MATLAB line reaches through these names."""
    return frozenset(part for part in PARTS.values() if not names.isdisjoint(part.matlab_names))


def produced_by(declaration: CommandDeclaration, statement: Keyworded) -> Parts:
    """The parts that one command produces, which may depend on its entries and its options."""
    if declaration.part_of_entry and isinstance(statement, ShocksBlock):
        # An empty block stands for no dated values.
        return frozenset(map(declaration.part_of_entry, statement.entries or [None]))
    if declaration.produces_only_if and not declaration.produces_only_if(statement):
        return frozenset()
    return declaration.produces | frozenset(optional_products(declaration, statement).values())


def optional_products(declaration: CommandDeclaration, statement: Keyworded) -> dict[str, Part[Any]]:
    """The parts that a command produces only because of an option, by the option's name."""
    found = {}
    for name, declared in declaration.option_fields.items():
        if declared.produces and (written := statement.option(name)) and written.text != "0":
            found[name] = declared.produces
    return found


def statements(program: Iterable[Step]) -> list[Statement]:
    return [step.statement for step in program]


def last_index(program: Program, test: Callable[[Step], object]) -> int:
    """The position of the last step that passes the test; -1 if none does."""
    return next((index for index in reversed(range(len(program))) if test(program[index])), -1)


def first_index(program: Program, test: Callable[[Step], object]) -> int:
    """The position of the first step that passes the test; the length of the program if none does."""
    return next((index for index, step in enumerate(program) if test(step)), len(program))


def edited(step: Step, edit: Edit) -> Program:
    """The step with `edit` applied to each statement, in order, also inside MATLAB's blocks."""
    return [step if new is step.statement else Step(new, step.cell) for new in edit_statement(step.statement, edit)]


def edit_statement(statement: Statement, edit: Edit) -> Iterator[Statement]:
    if not isinstance(statement, Control):
        yield from edit(statement)
        return
    bodies = [tuple(new for old in branch.body for new in edit_statement(old, edit)) for branch in statement.branches]
    if bodies == [branch.body for branch in statement.branches]:
        yield statement
    elif any(bodies):
        yield replace(statement, branches=tuple(replace(b, body=body) for b, body in zip(statement.branches, bodies)))
