"""Lines that are valid, do nothing, and were surely meant to do something."""

from collections.abc import Iterator

from dynnb.errors import closest, compose
from dynnb.language.greek import twin
from dynnb.language.source import Span
from dynnb.language.syntax import Assignment, ParameterAssignment, ValuesBlock
from dynnb.matlab import effects
from dynnb.model.symbols import Symbols
from dynnb.program.steps import Cell, Program, Step


def cell_warnings(cell: Cell, program: Program, symbols: Symbols) -> Iterator[str]:
    """The text of a warning for each."""
    yield from _overwritten_inputs(cell)
    yield from _misspelt_parameters(cell, program, symbols)
    if cell.starts_afresh:
        return
    earlier = [step for step in program if step.cell is not cell]
    for step in program:
        if step.cell is cell and isinstance(step.statement, ParameterAssignment):
            name = step.statement.target.name
            if found := computed_in(earlier, name):
                yield compose(
                    f"{found[0]} ({found[1].where()}) sets '{name}' again, so this value is lost", step.statement.span
                )
            yield from _early_readings(step, program, earlier)


def _misspelt_parameters(cell: Cell, program: Program, symbols: Symbols) -> Iterator[str]:
    """Helper variables that nothing reads, and whose names are near a parameter's."""
    for step in program:
        if step.cell is cell and isinstance(step.statement, Assignment) and len(step.writes) == 1:
            (name,) = step.writes
            if name in symbols.by_name or name in cell.inputs:
                continue
            # Whole files often hold spare helpers, so there only the same name in the other alphabet counts.
            near = twin(name, symbols.parameters) if cell.starts_afresh else closest(name, symbols.parameters, 0.75)
            if near and not any(name in other.reads for other in program):
                message = f"'{name}' is no parameter, and nothing reads it, so this line changes nothing"
                yield compose(message, step.statement.span, f"did you mean '{near}'?")


def _early_readings(step: Step, program: Program, earlier: Program) -> Iterator[str]:
    """An assignment that has gone before the first steady state does not see the parameters which that sets."""
    before = program[: program.index(step)]
    if any(each.computes for each in before):
        return
    own = set().union(*(each.writes for each in before if each.cell is step.cell))
    for name in sorted(step.reads - own):
        found = computed_in(earlier, name)
        if found and found[0] == "steady_state_model" and any(name in each.writes for each in before):
            message = f"this reads '{name}' before steady_state_model ({found[1].where()}) sets it"
            hint = "to use the value that the block gives it, move this line into the block"
            yield compose(message, step.statement.span, hint)


def computed_in(program: Program, name: str) -> tuple[str, Span] | None:
    """The block, and its line, that overwrites a parameter whenever the steady state is computed."""
    for step in program:
        block = step.statement
        if isinstance(block, ValuesBlock) and block.keyword in ("steady_state_model", "homotopy_setup"):
            for entry in block.entries:
                if any(target.name == name for target in entry.targets):
                    return block.keyword, entry.span
    return None


def _overwritten_inputs(cell: Cell) -> Iterator[str]:
    unread = set(cell.inputs)
    for statement in cell.statements[len(cell.inputs) :] if unread else ():
        unread -= effects.reads(statement)
        if isinstance(statement, ParameterAssignment | Assignment):
            for name in effects.writes(statement) & unread:
                unread.discard(name)
                if f"@{{{name}}}" not in statement.span.origin.line.text:
                    yield compose(
                        f"this line overwrites the input '{name}'",
                        statement.span,
                        "remove it to use the value from Python",
                    )
