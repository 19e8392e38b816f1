"""What a new cell takes out of the program: the parts that it produces, and the experiment that it ends."""

from collections.abc import Container, Iterator
from dataclasses import replace

from dynnb.commands.conditions.parts import INITIAL, TERMINAL
from dynnb.commands.context import PARTS, Parts
from dynnb.commands.declaration import CommandDeclaration, Role
from dynnb.errors import ModelError
from dynnb.language.syntax import Keyworded, ShocksBlock, Statement
from dynnb.program.dropping import results_read
from dynnb.program.steps import Program, Step, edited, first_index, produced_by


def without_replaced(program: Program, new: Program) -> Program:
    """The program without the blocks that the new steps replace (cell rules 1 and 3)."""
    written = _written(new)
    experiment = frozenset(part for part in PARTS.values() if part.is_experiment)
    starts_experiment = not written.isdisjoint(experiment)
    remover, kept = _Remover(INITIAL in written), list[Step]()
    for step in program:
        kept += remover.remaining(step, written | experiment if starts_experiment and step.cell.simulates else written)
    return kept


def _written(new: Program) -> Parts:
    commands = (command for step in new for command in step.commands())
    written = {part for each, statement in commands if each.stays for part in produced_by(each, statement)}
    start = first_index(new, lambda step: step.has("initval"))
    reads_steady_state = any("oo_.steady_state" in step.reads for step in new[: start + 1])
    if reads_steady_state and not any(step.has("steady") for step in new[:start]):
        # The new initial values are computed from the old steady state, so that must stay.
        written.discard(INITIAL)
    return frozenset(written)


class _Remover:
    """Goes through a program in order, because `steady` shares the fate of the block before it."""

    def __init__(self, is_block_removed: bool) -> None:
        self._is_block_removed = is_block_removed

    def remaining(self, step: Step, removed: Parts) -> Program:
        def edit(statement: Statement) -> Iterator[Statement]:
            if isinstance(statement, Keyworded) and (declaration := step.declaration_of(statement)).stays:
                yield from self._remaining(declaration, statement, removed)
            else:
                yield statement

        return edited(step, edit)

    def _remaining(self, declaration: CommandDeclaration, statement: Keyworded, removed: Parts) -> Iterator[Statement]:
        produced = produced_by(declaration, statement)
        is_removed = bool(produced) and produced <= removed
        if produced & {INITIAL, TERMINAL}:
            self._is_block_removed = is_removed
        if declaration.follows_block:
            is_removed = self._is_block_removed
        if declaration.part_of_entry and isinstance(statement, ShocksBlock):
            entries = tuple(entry for entry in statement.entries if declaration.part_of_entry(entry) not in removed)
            if len(entries) < len(statement.entries):
                statement = replace(statement, entries=entries)
        if not is_removed:
            yield statement


def refuse_reading_old_path(new: Program, variables: Container[str]) -> None:
    """A cell that replaces blocks cannot also take a value from the path that they led to."""
    produced: Parts = frozenset()
    for step in new:
        produced |= step.produces
        if results_read(step, variables) - produced and (step.writes or step.has_role(Role.BLOCK)):
            hint = "take the value in Python, as in k1 = dynare.path.loc[1, 'k'], and pass it with -i k1"
            message = "this line reads the path of an experiment that its cell replaces"
            raise ModelError(message, step.statement.span, hint)
