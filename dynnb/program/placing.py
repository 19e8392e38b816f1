"""Where the statements of a new cell go among those that earlier cells left.

Each function takes the program and the new steps. It returns the program with some of them in their places, and
the rest, which will follow it.
"""

from collections.abc import Container
from functools import partial

from dynnb.commands.conditions.parts import INITIAL
from dynnb.commands.context import Parts
from dynnb.commands.declaration import Role
from dynnb.language.syntax import Declaration, Keyworded, ParameterAssignment
from dynnb.matlab import effects
from dynnb.program.assignments import end_of_calibration, is_assignment, last_chooser, place
from dynnb.program.steps import Program, Step, first_index, last_index


def with_late_parameters_placed(program: Program, variables: set[str]) -> Program:
    """A parameter that a cell set after its last command counts as set by a later cell."""
    end = last_index(program, lambda step: step.computes) + 1
    if not end or not any(isinstance(step.statement, ParameterAssignment) for step in program[end:]):
        return program
    program, unplaced = place_assignments(program[:end], program[end:], variables)
    return program + unplaced


def place_definitions(program: Program, new: Program) -> tuple[Program, Program]:
    """Declarations follow the earlier ones, and equations come before anything is computed."""
    program, unplaced = list(program), []
    for step in new:
        if not (isinstance(step.statement, Keyworded) and step.has_role(Role.DEFINITION)):
            unplaced.append(step)
            continue
        position = last_index(program, lambda each: isinstance(each.statement, Declaration)) + 1
        if not isinstance(step.statement, Declaration):
            position = max(position, end_of_calibration(program))
        program.insert(position, step)
    return program, unplaced


def place_assignments(program: Program, new: Program, variables: set[str]) -> tuple[Program, Program]:
    """Assignments that come before the cell's first computation hold for the whole program."""
    unplaced: Program = []
    for step in new:
        is_free = (
            is_assignment(step)
            and not any(effects.is_dynares(name) for name in step.writes)
            and not step.reads & {"oo_", "M_.params", *variables}
            and not any(earlier.computes or _share_a_name(earlier, step) for earlier in unplaced)
        )
        if is_free:
            program = place(program, step)
        else:
            unplaced.append(step)
    return program, unplaced


def _share_a_name(earlier: Step, later: Step) -> bool:
    """Whether one writes what the other reads or writes, so that their order matters."""
    return bool(earlier.writes & later.reads or (earlier.reads | earlier.writes) & later.writes)


def place_before_users(program: Program, new: Program, variables: Container[str]) -> tuple[Program, Program]:
    """A new part goes before the earlier statements that stay and use it, as new variances do before a smoother.

    A block moves up to the first of them. Where it cannot, because it needs what lies between, they move down.
    """
    program, unplaced = list(program), list[Step]()
    late_parts: Parts = frozenset()
    given: Parts = frozenset()
    used: Parts = frozenset()
    position = 0
    for step in new:
        # Once the cell has given a part and used it, another one is for its own later commands.
        parts = _shared_parts(step) - (given & used)
        given, used = given | parts, used | step.uses
        first = first_index(program, partial(_stays_using, parts))
        if first == len(program):
            unplaced.append(step)
        elif _can_move_before(step, program[first:] + unplaced, variables):
            program.insert(first, step)
        else:
            unplaced.append(step)
            late_parts, position = late_parts | parts, len(unplaced)
    users = _users(program, late_parts)
    return [step for step in program if step not in users], [*unplaced[:position], *users, *unplaced[position:]]


def with_overrulings_reviewed(program: Program, before: Program) -> Program:
    """A value that was put after `osr` to overrule it goes back to its usual place once `osr` no longer chooses it."""
    for step in _overrulings(before):
        if step in program and step not in _overrulings(program):
            program = place([each for each in program if each is not step], step)
    return program


def _overrulings(program: Program) -> Program:
    """The assignments of later cells that follow a computation which chooses their parameter."""
    first = first_index(program, lambda step: any(each.chooses for each in step.declarations))
    found = []
    for index in range(first + 1, len(program)):
        step = program[index]
        chooser = last_chooser(program[:index], step.writes, Role.COMPUTATION) if is_assignment(step) else -1
        if chooser >= 0 and program[chooser].cell is not step.cell:
            found.append(step)
    return found


def _shared_parts(step: Step) -> Parts:
    """An experiment is for the simulations alone, and the initial block has a rule of its own."""
    stays = any(each.stays for each in step.declarations)
    parts = step.edits | (step.produces if stays else frozenset())
    return frozenset(part for part in parts if not (part.is_experiment or part.is_definition or part is INITIAL))


def _stays_using(parts: Parts, step: Step) -> bool:
    staying = (each for each in step.declarations if each.stays and not each.follows_block)
    return any(command.uses & parts for each in staying for command in each.sequence)


def _can_move_before(step: Step, passed: Program, variables: Container[str]) -> bool:
    if not isinstance(step.statement, Keyworded) or step.computes:
        return False
    if any(effects.is_dynares(name) or name in variables for name in step.reads):
        return False
    for earlier in passed:
        is_related = earlier.edits or (earlier.produces & step.uses)
        is_own_user = earlier.cell is step.cell and (earlier.uses | earlier.produces) & step.produces
        if is_related or is_own_user or _share_a_name(earlier, step):
            return False
    return True


def _users(program: Program, parts: Parts) -> Program:
    """The steps that use these parts, those that use what they produce, and the computations after any of them."""
    users: Program = []
    for step in program:
        if _stays_using(parts, step) or (any(user.computes for user in users) and _builds_on_steady_state(step)):
            users.append(step)
            parts |= step.produces if step.computes else step.produces | step.updates
    return users


def _builds_on_steady_state(step: Step) -> bool:
    return any(each.role is Role.COMPUTATION and not each.follows_block for each in step.declarations)


def place_initial_block(program: Program, new: Program) -> tuple[Program, Program]:
    """A new `initval`, with its `steady`, goes before the experiment and the computations that earlier cells left."""
    stop = first_index(new, lambda step: step.has_role(Role.RESULT) or step.has("endval"))
    start = last_index(new[:stop], lambda step: step.has("initval"))
    if start < 0:
        return program, new
    end = max(start, last_index(new[:stop], lambda step: step.has("steady"))) + 1
    needed = set().union(*(step.reads for step in new[:end]))
    after = last_index(program, lambda step: step.has("initval") or step.writes & needed) + 1
    position = after + first_index(program[after:], _follows_initial_block)
    terminal = first_index(program, lambda step: step.has("endval"))
    if "oo_.steady_state" in needed:
        position = max(position, terminal)
    # Values that the earlier cells set between their blocks are needed by the new `steady`, if set nowhere else.
    early = set().union(*(step.writes for step in program[:position]))
    missing = [s for s in program[position:] if isinstance(s.statement, ParameterAssignment) and not s.writes & early]
    if missing:
        position = min(program.index(missing[-1]) + 1, terminal)
    return [*program[:position], *new[:end], *program[position:]], new[end:]


def _follows_initial_block(step: Step) -> bool:
    is_experiment = any(part.is_experiment for each in step.declarations for part in each.produces)
    return is_experiment or _builds_on_steady_state(step) or "oo_.steady_state" in step.reads
