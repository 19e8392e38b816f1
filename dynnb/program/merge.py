"""The cell rules: merging one more cell into the program.

A statement takes the place of the one that produced the same part, a new part goes before its first user, and the
results of earlier cells are carried to the end, where they wait until they are asked for.
"""

from collections.abc import Container

from dynnb.commands.declaration import Role
from dynnb.language.parser import declarations
from dynnb.language.syntax import ParameterAssignment, Statement, flatten
from dynnb.program import placing
from dynnb.program.carrying import carried_results, with_results
from dynnb.program.dropping import without_results
from dynnb.program.replacing import refuse_reading_old_path, without_replaced
from dynnb.program.steps import Cell, Program, statements


def merge(before: Program, new: Program, *, is_repeat: bool = False, shown: Container[Statement] = ()) -> Program:
    """The program after the steps of one more cell.

    With `is_repeat`, the steps have run before, so the results that build on them still hold. The earlier displays
    in `shown` keep their place.
    """
    if not before or all(step.only_looks for step in new):
        return before + new
    variables = variable_names(before + new)
    carried = carried_results(before)

    program = placing.with_late_parameters_placed(before, variables)
    remaining = without_replaced(program, new)
    if remaining != program:
        refuse_reading_old_path(new, variables)
    program = without_results(remaining, variables, shown)

    program, unplaced = placing.place_definitions(program, new)
    program, unplaced = placing.place_assignments(program, unplaced, variables)
    program, unplaced = placing.place_before_users(program, unplaced, variables)
    program = placing.with_overrulings_reviewed(program, before)
    program, unplaced = placing.place_initial_block(program, unplaced)
    carried = carried.after([step for step in new if step not in unplaced])
    return program + with_results(unplaced, carried, variables, is_repeat=is_repeat)


def variable_names(program: Program) -> set[str]:
    """The variables that a program declares."""
    found = (each for each in declarations(statements(program)) if each.keyword.startswith("var"))
    return {item.name for each in found for item in each.items}


def borrowed(program: Program, cell: Cell) -> dict[str, list[str]]:
    """For each other cell, what the program takes from it (cell rule 5)."""
    found: dict[str, dict[str, None]] = {}
    for step in program:
        if step.cell is cell:
            continue
        words = [
            each.keyword
            for each in step.declarations
            if each.role is Role.COMPUTATION or (each.stays and each.produces)
        ]
        if any(isinstance(each, ParameterAssignment) for each in flatten([step.statement])):
            words.insert(0, "parameters")
        if words:
            found.setdefault(step.cell.label, {}).update(dict.fromkeys(words))
    return {label: list(words) for label, words in found.items()}
