"""Taking the results and displays of earlier cells out of their places, with the MATLAB lines that serve them."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from dynnb.commands.context import Parts
from dynnb.commands.declaration import Role, declarations
from dynnb.commands.host import chart_keywords
from dynnb.commands.parts import PATH
from dynnb.language.syntax import Assignment, Command, Control, Invocation, Keyworded, Name, Statement, dotted, flatten
from dynnb.language.timing import is_continuous
from dynnb.matlab import effects
from dynnb.program.editing import with_options
from dynnb.program.steps import Program, Step, edited, last_index, optional_products, parts_named


@cache
def result_parts() -> Parts:
    """The parts that results produce. The context has them only once those results have run."""
    results = (each for each in declarations(is_continuous=False).values() if each.role is Role.RESULT)
    return frozenset(part for each in results for part in each.produces)


def results_read(step: Step, variables: Container[str]) -> Parts:
    """The results that the expressions of a step read. In a MATLAB line, a variable's name is its last path."""
    read = parts_named(step.reads) & result_parts()
    is_matlab = isinstance(step.statement, Assignment | Invocation | Control) and not step.declarations
    if is_matlab and any(name in variables for name in step.reads):
        return read | {PATH}
    return read


def without_results(program: Program, variables: Container[str], shown: Container[Statement] = ()) -> Program:
    """The program without its results and displays; unchanged, if a later block builds on one of its results."""
    from_results: set[str] = set()
    kept: Program = []
    end = last_index(program, lambda step: step.simulates or (step.has_role(Role.RESULT) and not _is_set_up(step)))
    for index, step in enumerate(program):
        # After a cell's last solve, a skipped call can only be about the results.
        is_afterword = 0 <= end < index and step.cell is program[end].cell
        remains = [step] if step.statement in shown else edited(step, partial(_staying, step, is_afterword))
        for staying in remains:
            if not (results_read(staying, variables) or staying.reads & from_results):
                from_results -= staying.writes
                kept.append(staying)
            elif _feeds_on_results(staying, from_results, variables):
                return program
            else:
                from_results |= staying.writes
                # It stays, as a line that cannot be evaluated, so that no older value takes its place.
                if staying.writes or effects.changes_results(staying.statement, chart_keywords()):
                    kept.append(staying)
    return kept


def _is_set_up(step: Step) -> bool:
    needed = {each.needs for each in declarations(step.cell.is_continuous).values()}
    return all(each.keyword in needed for each in step.declarations)


def _staying(step: Step, is_afterword: bool, statement: Statement) -> Iterator[Statement]:
    """The statement, if it keeps its place."""
    if isinstance(statement, Keyworded):
        declaration = step.declaration_of(statement)
        if not declaration.stays:
            return
        # The result that it ends in is carried, and with that a random path.
        for name in optional_products(declaration, statement):
            assert isinstance(statement, Command)
            statement = with_options(statement, f"{name}=0")
    elif _only_shows(statement, is_afterword) or parts_named(effects.writes(statement)) & result_parts():
        return
    yield statement


def _only_shows(statement: Statement, is_afterword: bool) -> bool:
    if isinstance(statement, Invocation) and statement.word not in effects.SETTERS:
        return is_afterword or (statement.word in effects.HARMLESS and not effects.far_reaching_call(statement))
    return is_afterword and isinstance(statement, Assignment) and bool(effects.far_reaching_call(statement))


def _feeds_on_results(step: Step, from_results: set[str], variables: Container[str]) -> bool:
    """Whether a result reaches a parameter or a block through this step."""
    tainted = set(from_results)
    for statement in flatten([step.statement]):
        single = Step(_heads(statement) if isinstance(statement, Control) else statement, step.cell)
        if results_read(single, variables) or single.reads & tainted:
            if effects.changes_results(statement, chart_keywords()):
                return True
            if not isinstance(statement, Control):
                tainted |= single.writes
    return False


def _heads(control: Control) -> Control:
    """The conditions and ranges of a MATLAB block, without the statements under them."""
    return replace(control, branches=tuple(replace(branch, body=()) for branch in control.branches))


def without_unread_helpers(statements: Sequence[Statement]) -> list[Statement]:
    """The statements, less the helper variables for which a whole file in continuous time would be refused.

    A session has such a variable when a later cell has replaced its reader, or when an input served only the macros.
    """
    kept = list(statements)
    if not is_continuous(kept):
        return kept
    for statement in reversed(statements):
        if isinstance(statement, Assignment) and all(isinstance(target, Name) for target in statement.targets):
            others = [each for each in kept if each is not statement]
            words = {word for each in others for word in re.findall(r"\w+", each.span.written)}
            if words.isdisjoint(map(dotted, statement.targets)):
                kept = others
    return kept
