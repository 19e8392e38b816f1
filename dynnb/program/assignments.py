"""Putting a later cell's assignment where the old value was set, so that all that derives from it follows."""

from dynnb.commands.declaration import Role
from dynnb.commands.parts import PARAMETERS
from dynnb.language.syntax import Assignment, Control, Invocation, ParameterAssignment, flatten
from dynnb.matlab.evaluator import is_plain
from dynnb.program.steps import Program, Step, first_index, last_index, statements


def is_assignment(step: Step) -> bool:
    """Whether the step only gives values to parameters and helper variables."""
    kinds = ParameterAssignment, Assignment, Invocation, Control
    return isinstance(step.statement, kinds) and bool(step.writes) and not step.declarations


def end_of_calibration(program: Program) -> int:
    """The position of the first command or block that uses the parameters."""
    return first_index(program, lambda step: PARAMETERS in step.uses)


def last_chooser(program: Program, names: set[str], *roles: Role) -> int:
    """The position of the last command in these roles that overwrites one of these parameters; -1 if none does."""
    for index in reversed(range(len(program))):
        for declaration in program[index].declarations:
            if declaration.chooses is None or declaration.role not in roles:
                continue
            if not names.isdisjoint(declaration.chooses(list(flatten(statements(program[: index + 1]))))):
                return index
    return -1


def place(program: Program, new: Step, *, overrules_computations: bool = True) -> Program:
    """The program with `new` in force. Of several assignments to a name, it takes the place of the last.

    It also overrules a command that overwrites the parameter: a file of saved values, and by default a
    computation such as `osr`. If it reads a parameter that such a command has set, it follows that command.
    """
    if new.reads:
        program = _with_sources_moved_up(program, new)
    roles = (Role.BLOCK, Role.COMPUTATION) if overrules_computations else (Role.BLOCK,)
    chooser = max(last_chooser(program, new.writes, *roles), _last_chooser_of_sources(program, new))
    after = max(chooser, last_index(program, lambda step: step.writes & new.reads or _comes_first(step, new)))
    writers = list({name: index for index, step in enumerate(program) for name in step.writes & new.writes}.values())
    if not writers:
        start = min(end_of_calibration(program), first_index(program, lambda step: step.reads & new.writes))
        position = max(after + 1, start)
        return [*program[:position], new, *program[position:]]

    old, position = min(writers), max(after, *writers) + 1
    between = program[old + 1 : position]
    # A command such as osr that lies between the two values runs with the old one.
    has_chooser = any(each.chooses for step in between for each in step.declarations)
    is_still_needed = has_chooser or any(step.reads & new.writes for step in [*between, new])
    is_replaced = _is_simple(program[old]) and _is_simple(new) and not is_still_needed
    kept = between if is_replaced else [program[old], *between]
    return [*program[:old], *kept, new, *_derived_again(between, new), *program[position:]]


def _last_chooser_of_sources(program: Program, step: Step) -> int:
    """The position of the last command that overwrites a parameter which the step reads; -1 if none does."""
    return last_chooser(program, step.reads, Role.BLOCK, Role.COMPUTATION) if step.reads else -1


def _is_simple(step: Step) -> bool:
    """Whether it sets one name, whatever that held before."""
    statement = step.statement
    if isinstance(statement, Assignment):
        return len(statement.targets) == 1 and is_plain(statement.targets[0])
    return isinstance(statement, ParameterAssignment | Invocation)


def _comes_first(step: Step, new: Step) -> bool:
    """Within one cell, the order of the text holds."""
    return step.cell is new.cell and bool((step.reads | step.writes) & new.writes)


def _derived_again(between: Program, new: Step) -> Program:
    """The assignments between the old value and the new one that derive from it, and so saw the old one."""
    stale, again = set(new.writes), []
    for step in between:
        if step.cell is not new.cell and is_assignment(step) and step.reads & stale and not step.writes & new.writes:
            again.append(step)
            stale |= step.writes
    return again


def _with_sources_moved_up(program: Program, new: Step) -> Program:
    """Move the assignments that `new` reads to before the one that it replaces, where that changes nothing."""
    old = last_index(program, lambda step: step.writes & new.writes)
    if old < 0:
        return program
    wanted, moved = set(new.reads), []
    for step in reversed(program[old + 1 :]):
        if step.writes & wanted:
            is_only_writer = sum(bool(other.writes & step.writes) for other in program) == 1
            if not (is_assignment(step) and is_only_writer) or step.reads & {*new.writes, "oo_", "M_"}:
                return program
            if _last_chooser_of_sources(program[: program.index(step)], step) > old:
                return program
            moved.append(step)
            wanted |= step.reads
    return [*program[:old], *reversed(moved), *(step for step in program[old:] if step not in moved)]
