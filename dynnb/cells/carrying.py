"""What becomes of the commands of earlier cells: they are dropped, but for the last simulation, which is carried."""

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from dynnb.cells.program import (
    LOOKS,
    PLAIN,
    SEQUELS,
    SETUPS,
    SOLVERS,
    SURPRISED,
    Cell,
    Program,
    Step,
    edited,
    keyword,
    last_index,
    statements,
)
from dynnb.commands.table import TABLE, own_options
from dynnb.language.parser import parse_text
from dynnb.language.syntax import Assignment, Command, Control, Invocation, Keyworded, Option, Statement, flatten
from dynnb.matlab import effects

_PATHS = frozenset({"oo_.endo_simul", "oo_.exo_simul", "oo_.deterministic_simulation"})
_DROPPED = SEQUELS | {"stoch_simul"} | SETUPS | SOLVERS | LOOKS | {"resid", "save_params_and_steady_state"}


def reads_path(step: Step, endogenous: Container[str]) -> bool:
    """In a MATLAB line, the name of an endogenous variable is its last path."""
    is_matlab = isinstance(step.statement, Assignment | Invocation | Control) and step.keywords == {""}
    return bool(step.reads & _PATHS) or (is_matlab and any(name in endogenous for name in step.reads))


def sets_horizon(statement: Statement) -> bool:
    return keyword(statement) == "periods" or "options_.periods" in effects.writes(statement)


class Carried(NamedTuple):
    """The last set-up with the lines that edited its arrays, the last solver, and its `periods` and `lmmcp`."""

    setup: Program
    solver: Program
    horizon: Option | None
    bounds: Option | None


def last_simulation(program: Program) -> Carried:
    setup: Program = []
    solver: Program = []
    horizon, options = None, dict[str, Option]()
    for step in program:
        for statement in flatten([step.statement]):
            if isinstance(statement, Command) and statement.keyword in SETUPS | SOLVERS:
                horizon = statement.option("periods") or horizon
                options |= {option.name: option for option in statement.options if option.name != "periods"}
                family = SURPRISED if statement.keyword in SURPRISED else PLAIN
                if statement.keyword in SETUPS:
                    setup, solver = [_command(statement, family[0], options, step.cell)], []
                if statement.keyword in SOLVERS:
                    solver = [_command(statement, family[1], options, step.cell)]
            elif not isinstance(statement, Control) and sets_horizon(statement):
                horizon = None
        if setup and not solver and step.writes & _PATHS and step.keywords == {""}:
            setup.append(step)
    return Carried(setup, solver, horizon, options.get("lmmcp"))


def _command(old: Command, word: str, options: dict[str, Option], cell: Cell) -> Step:
    return Step(Command(old.span, word, own_options(word, options.values()), old.names), cell)


def last_stochastic(program: Program) -> Program:
    """The last `stoch_simul`, with the options in force, and the last of each command that follows it."""
    found: dict[str, Step] = {}
    options: dict[str, Option] = {}
    for step in program:
        for statement in flatten([step.statement]):
            if isinstance(statement, Command) and statement.keyword == "stoch_simul":
                for option in statement.options:
                    options = {name: each for name, each in options.items() if name != option.name} | {
                        option.name: option
                    }
                found = {word: each for word, each in found.items() if word == "global_solution"}
                found["stoch_simul"] = _command(statement, "stoch_simul", options, step.cell)
            elif keyword(statement) in SEQUELS:
                found[keyword(statement)] = Step(statement, step.cell)
    return list(found.values())


def with_option(statement: Command, option: Option) -> Command:
    return replace(statement, options=(option, *(each for each in statement.options if each.name != option.name)))


def with_options(statement: Command, text: str, label: str) -> Command:
    """With options that dynnb wrote itself, as in 'periods=0, irf=40'."""
    (written,) = parse_text(f"{statement.keyword}({text});", label)
    assert isinstance(written, Command)
    return reduce(with_option, written.options, statement)


def without_commands(program: Program, endogenous: Container[str]) -> Program:
    """The program without its simulations and displays; with them, if a later block builds on a path."""
    from_path: set[str] = set()
    kept: Program = []
    end = last_index(program, lambda step: step.has(SOLVERS | SEQUELS | {"stoch_simul"}))
    for index, step in enumerate(program):
        # After a cell's last solve, a skipped call can only be about the results.
        is_afterword = 0 <= end < index and step.cell is program[end].cell

        def drop(statement: Statement, is_afterword: bool = is_afterword) -> Iterator[Statement]:
            if not (_is_display(statement, is_afterword) or effects.writes(statement) & _PATHS):
                yield statement

        for rest in edited(step, drop):
            if not (reads_path(rest, endogenous) or rest.reads & from_path):
                from_path -= rest.writes
                kept.append(rest)
            elif _feeds_on(rest, from_path, endogenous):
                return program
            else:
                from_path |= rest.writes
                # It stays, as a line that cannot be evaluated, so that no older value takes its place.
                kept += [rest] if rest.writes or effects.changes_results(rest.statement) else []
    return kept


def _feeds_on(step: Step, from_path: set[str], endogenous: Container[str]) -> bool:
    """Whether a path reaches a parameter or a block through this step."""
    tainted = set(from_path)
    for statement in flatten(statements([step])):
        single = Step(statement, step.cell)
        if isinstance(statement, Control):
            heads = Step(replace(statement, branches=tuple(replace(b, body=()) for b in statement.branches)), step.cell)
            if (reads_path(heads, endogenous) or heads.reads & tainted) and effects.changes_results(statement):
                return True
        elif reads_path(single, endogenous) or single.reads & tainted:
            if effects.changes_results(statement):
                return True
            tainted |= single.writes
    return False


def _is_display(statement: Statement, is_afterword: bool) -> bool:
    if isinstance(statement, Keyworded):
        entry = TABLE[statement.keyword]
        return statement.keyword in _DROPPED or (entry.takes_any and not entry.run)
    if isinstance(statement, Invocation) and statement.word not in effects.SETTERS:
        return is_afterword or (statement.word in effects.HARMLESS and not effects.far_reaching_call(statement))
    return is_afterword and isinstance(statement, Assignment) and bool(effects.far_reaching_call(statement))
