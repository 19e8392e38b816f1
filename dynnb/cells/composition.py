"""The cell rules: merging one more cell into the program."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from dynnb.cells import continuous
from dynnb.cells.assignments import end_of_calibration, is_assignment, place
from dynnb.cells.carrying import (
    Carried,
    last_simulation,
    last_stochastic,
    reads_path,
    sets_horizon,
    with_option,
    with_options,
    without_commands,
)
from dynnb.cells.program import (
    COMPUTATIONS,
    EXPERIMENT,
    LOOKS,
    PARTS,
    PLAIN,
    SEQUELS,
    SETUPS,
    SOLVERS,
    SURPRISED,
    Cell,
    Program,
    Step,
    edited,
    first_index,
    keyword,
    keywords,
    last_index,
    statements,
)
from dynnb.cells.replacing import refuse_reading_old_path, variances, without_replaced
from dynnb.commands.definitions import is_definition
from dynnb.commands.options import wants_bounds
from dynnb.language.parser import declarations
from dynnb.language.syntax import Calibration, Command, Declaration, Statement, flatten
from dynnb.language.timing import is_continuous
from dynnb.matlab import effects


class Composition(NamedTuple):
    """The last `carried` steps repeat an earlier simulation, and need not run until its path is asked for."""

    program: Program
    carried: int = 0


def compose(before: Composition, cell: Cell) -> Composition:
    new = [Step(statement, cell) for statement in cell.statements]
    if cell.starts_afresh or not before.program:
        return Composition(new)
    if not new:
        return before
    if _only_looks(new):
        return Composition(before.program + new)

    everything = statements(before.program + new)
    if is_continuous(everything):
        return Composition(*continuous.merge(before.program, new))
    variables = {
        item.name for each in declarations(everything) if each.keyword.startswith("var") for item in each.items
    }
    carried = last_simulation(before.program)
    program = _settled(before.program, variables)
    remaining = without_replaced(program, new)
    if remaining != program:
        refuse_reading_old_path(new, variables)
    program = without_commands(remaining, variables)
    program, new = _insert_definitions(program, new)
    program, new = _insert_assignments(program, new, variables)
    program, new = _insert_initial(program, new)
    program, new = _smoothed_again(program, new)
    new, earlier = _insert_stochastic(new, last_stochastic(before.program), carried)
    program, count = _append(program, new, _unless_random(carried, new, earlier, cell), variables)
    if any(step.has(SETUPS) for step in program):
        earlier = [new for step in earlier for new in edited(step, _without_random_path)]
    return Composition(program + earlier, count + len(earlier))


def _smoothed_again(program: Program, new: Program) -> tuple[Program, Program]:
    """What the smoother infers depends on the variances, so it moves to after any new ones."""
    if not any(map(variances, statements(new))):
        return program, new
    first = first_index(new, lambda step: step.has(COMPUTATIONS | {"smoother2histval"}))
    smoothing = [step for step in program if step.has(["calib_smoother", "smoother2histval"])]
    return [step for step in program if step not in smoothing], [*new[:first], *smoothing, *new[first:]]


def _insert_stochastic(new: Program, earlier: Program, carried: Carried) -> tuple[Program, Program]:
    """Earlier stochastic commands run before a new one that builds on them. Those returned wait until asked for."""
    words = keywords(statements(new))
    has_path = bool(carried.setup) or not words.isdisjoint(SETUPS)
    users = SEQUELS | {"plot_conditional_forecast"} | (set() if has_path else {"rplot"})
    position = first_index(new, lambda step: step.has(users))
    left = [step for step in earlier if not step.has(words - {""})]
    if position < first_index(new, lambda step: step.has(["stoch_simul"])):
        return [*new[:position], *left, *new[position:]], []
    # A new stoch_simul ends all that rested on the old one.
    return new, [step for step in left if "stoch_simul" not in words or step.has(["global_solution"])]


def _unless_random(carried: Carried, new: Program, earlier: Program, cell: Cell) -> Carried:
    """A cell that simulates a random path, and no other, ends the earlier perfect-foresight one."""
    commands = (step.statement for step in earlier + new if step.has(["stoch_simul"]))
    is_random = any(isinstance(each, Command) and each.option("periods") for each in commands)
    words = keywords(cell.statements)
    is_ended = is_random and words.isdisjoint(SETUPS | SOLVERS) and ("stoch_simul" in words or not carried.setup)
    return carried._replace(setup=[], solver=[]) if is_ended else carried


def _without_random_path(statement: Statement) -> Iterator[Statement]:
    if isinstance(statement, Command) and statement.keyword == "stoch_simul":
        statement = with_options(statement, "periods=0", "dynnb")
    yield statement


def _only_looks(steps: Program) -> bool:
    return all(step.keywords <= LOOKS and not (step.writes or step.seeds) for step in steps)


def _settled(program: Program, variables: set[str]) -> Program:
    """A parameter that a cell set after its last command counts as set by a later cell."""
    end = last_index(program, lambda step: step.has(COMPUTATIONS)) + 1
    late = [step for step in program[end:] if isinstance(step.statement, Calibration)]
    if not end or not late:
        return program
    program, rest = _insert_assignments(program[:end], program[end:], variables)
    return program + rest


def _insert_definitions(program: Program, new: Program) -> tuple[Program, Program]:
    program = list(program)
    for step in (step for step in new if is_definition(step.statement)):
        position = last_index(program, lambda each: isinstance(each.statement, Declaration)) + 1
        if not isinstance(step.statement, Declaration):
            position = max(position, end_of_calibration(program))
        program.insert(position, step)
    return program, [step for step in new if not is_definition(step.statement)]


def _insert_assignments(program: Program, new: Program, variables: set[str]) -> tuple[Program, Program]:
    """Assignments that come before the cell's first computation hold for the whole program."""
    rest: Program = []
    for step in new:
        is_bound = (
            not is_assignment(step)
            or any(effects.is_dynares(name) for name in step.writes)
            or step.reads & {"oo_", "M_.params", *variables}
            or any(
                each.has(COMPUTATIONS) or each.writes & step.reads or (each.reads | each.writes) & step.writes
                for each in rest
            )
        )
        if is_bound:
            rest.append(step)
        else:
            program = place(program, step)
    return program, rest


def _insert_initial(program: Program, new: Program) -> tuple[Program, Program]:
    """A new initial block, with its `steady`, goes before the experiment that earlier cells left."""
    stop = first_index(new, lambda step: step.has(SETUPS | SOLVERS | {"endval"}))
    start = last_index(new[:stop], lambda step: step.has(["initval"]))
    if start < 0:
        return program, new
    end = max(start, last_index(new[:stop], lambda step: step.has(["steady"]))) + 1
    needed = set().union(*(step.reads for step in new[:end]))
    old_initial = last_index(program, lambda step: step.has(["initval"]) or step.writes & needed)
    experiment = [word for word, part in PARTS.items() if part in EXPERIMENT]
    later = program[old_initial + 1 :]
    position = (
        old_initial + 1 + first_index(later, lambda step: step.has(experiment) or "oo_.steady_state" in step.reads)
    )
    if "oo_.steady_state" in needed:
        position = max(position, first_index(program, lambda step: step.has(["endval"])))
    # Values that the earlier cells set between their blocks are needed by the new `steady`, if set nowhere else.
    early = set().union(*(step.writes for step in program[:position]))
    missing = [s for s in program[position:] if isinstance(s.statement, Calibration) and not s.writes & early]
    if missing:
        position = min(program.index(missing[-1]) + 1, first_index(program, lambda step: step.has(["endval"])))
    return [*program[:position], *new[:end], *program[position:]], new[end:]


def _append(program: Program, new: Program, carried: Carried, variables: set[str]) -> Composition:
    horizon, is_set_up, has_path = carried.horizon, False, False

    def complete(statement: Statement) -> Iterator[Statement]:
        """A command takes the last horizon, and the bounds of an earlier solver, unless it names its own."""
        nonlocal horizon
        if sets_horizon(statement):
            horizon = None
        elif isinstance(statement, Command) and statement.keyword in SETUPS:
            if horizon and not statement.option("periods"):
                statement = with_option(statement, horizon)
            horizon = None
        if (
            isinstance(statement, Command)
            and statement.keyword in SOLVERS
            and carried.bounds
            and not wants_bounds(statement)
        ):
            statement = with_option(statement, carried.bounds)
        yield statement

    program = list(program)
    for step in new:
        if not is_set_up and step.has(SOLVERS) and not step.has(SETUPS):
            word = (SURPRISED if step.has(SURPRISED) else PLAIN)[0]
            old = carried.setup[0] if carried.setup else Step(Command(step.statement.span, word, ()), step.cell)
            assert isinstance(old.statement, Command)
            # The set-up counts as this cell's, because its solver asked for it.
            setup = [Step(replace(old.statement, keyword=word), step.cell), *carried.setup[1:]]
            program += [new for old in setup for new in edited(old, complete)]
            is_set_up = True
        elif not (is_set_up or has_path or step.has(SETUPS)) and (step.has(["rplot"]) or reads_path(step, variables)):
            program += [new for old in carried.setup + carried.solver for new in edited(old, complete)]
            has_path = True
        program += edited(step, complete)
        is_set_up = is_set_up or step.has(SETUPS)
    if is_set_up or has_path:
        return Composition(program)
    again = [new for old in carried.setup + carried.solver for new in edited(old, complete)]
    return Composition(program + again, len(again))


def borrowed(program: Program, cell: Cell) -> dict[str, list[str]]:
    """For each other cell, what the program takes from it."""
    found: dict[str, dict[str, None]] = {}
    for step in program:
        for statement in flatten([step.statement]) if step.cell is not cell else ():
            word = "parameters" if isinstance(statement, Calibration) else keyword(statement)
            if word in PARTS or word == "steady" or isinstance(statement, Calibration):
                found.setdefault(step.cell.label, {})[word] = None
    return {label: list(words) for label, words in found.items()}
