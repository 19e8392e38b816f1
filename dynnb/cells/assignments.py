"""Putting a later cell's assignment where the old value was set, so that all that derives from it follows."""

from dynnb.cells.program import COMPUTATIONS, PARTS, Program, Step, first_index, last_index
from dynnb.language.syntax import Assignment, Calibration, Control, Invocation
from dynnb.matlab.evaluator import is_plain

_ORDERED = (COMPUTATIONS | PARTS.keys()) - {
    "model",
    "steady_state_model",
    "initial_guess",
    "planner_objective",
    "ramsey_model",
    "varobs",
}


def is_assignment(step: Step) -> bool:
    """Whether the step only gives values to parameters and helper variables."""
    kinds = Calibration | Assignment | Invocation | Control
    return isinstance(step.statement, kinds) and bool(step.writes) and step.keywords == {""}


def end_of_calibration(program: Program) -> int:
    return first_index(program, lambda step: step.has(_ORDERED))


def _is_simple(step: Step) -> bool:
    """Whether it sets one name, whatever that held before."""
    statement = step.statement
    if isinstance(statement, Assignment):
        return len(statement.targets) == 1 and is_plain(statement.targets[0])
    return isinstance(statement, Calibration | Invocation)


def place(program: Program, new: Step) -> Program:
    """The program with `new` in force. Of several assignments to a name, it takes the place of the last."""
    program = _pull_up(program, new) if new.reads else program
    latest = {name: index for index, step in enumerate(program) for name in step.writes & new.writes}
    writers = list(latest.values())
    after = last_index(program, lambda step: step.writes & new.reads or _comes_first(step, new))
    # A file of saved values may set any parameter.
    after = max(after, last_index(program, lambda step: step.has(["load_params_and_steady_state"])))
    if not writers:
        start = min(end_of_calibration(program), first_index(program, lambda step: step.reads & new.writes))
        position = max(after + 1, start)
        return [*program[:position], new, *program[position:]]

    old, position = min(writers), max(after, *writers) + 1
    # What lies between saw the old value, so it is derived once more.
    stale, again = set(new.writes), []
    for step in program[old + 1 : position]:
        if step.cell is not new.cell and is_assignment(step) and step.reads & stale and not step.writes & new.writes:
            again.append(step)
            stale |= step.writes
    is_read = any(step.reads & new.writes for step in [*program[old + 1 : position], new])
    is_replaced = _is_simple(program[old]) and _is_simple(new) and not is_read
    return [*program[:old], *program[old + is_replaced : position], new, *again, *program[position:]]


def _comes_first(step: Step, new: Step) -> bool:
    """Within one cell, the order of the text holds."""
    return step.cell is new.cell and bool((step.reads | step.writes) & new.writes)


def _pull_up(program: Program, new: Step) -> Program:
    """Move the assignments that `new` reads to before the one that it replaces, where that changes nothing."""
    old = last_index(program, lambda step: step.writes & new.writes)
    wanted, moved = set(new.reads), []
    for step in reversed(program[old + 1 :] if old >= 0 else []):
        if step.writes & wanted:
            is_only_writer = sum(bool(other.writes & step.writes) for other in program) == 1
            if not (is_assignment(step) and is_only_writer) or step.reads & {*new.writes, "oo_", "M_"}:
                return program
            moved.append(step)
            wanted |= step.reads
    if not moved:
        return program
    return [*program[:old], *reversed(moved), *(step for step in program[old:] if step not in moved)]
