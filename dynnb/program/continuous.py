"""Cells in continuous time. There the order of blocks means nothing, so a program is its blocks, then its commands."""

import re
from collections.abc import Sequence

from dynnb.commands.declaration import Role, declaration_of
from dynnb.errors import ModelError, closest
from dynnb.language.parser import declared_names
from dynnb.language.syntax import Assignment, Declaration, Keyworded, Name, ParameterAssignment, Statement, flatten


def in_order(statements: Sequence[Statement], is_whole: bool) -> tuple[Statement, ...]:
    """The statements as declarations, then values, then blocks, then commands. `is_whole` if no earlier cell counts."""
    _refuse_repeats(statements)
    declared = declared_names(statements)
    ordered = sorted(statements, key=_rank)
    for index, statement in enumerate(ordered):
        if not isinstance(statement, Assignment):
            continue
        for target in statement.targets:
            if isinstance(target, Name) and target.name in declared and statement.value:
                # It stood before its declaration, or after a MATLAB statement on its line.
                ordered[index] = ParameterAssignment(statement.span, target, statement.value)
            elif isinstance(target, Name) and is_whole and not any(_mentions(each, target) for each in statements):
                near = closest(target.name, declared)
                hint = f"did you mean '{near}'?" if near else "declare it with parameters"
                raise ModelError(f"'{target.name}' is no parameter, and nothing reads it", target.span, hint)
    return tuple(ordered)


def _refuse_repeats(statements: Sequence[Statement]) -> None:
    """With no order, neither of two values or two blocks of one kind would be the later one."""
    first: dict[str, Statement] = {}
    for statement in statements:
        if isinstance(statement, ParameterAssignment):
            what = f"value for '{statement.target.name}'"
        elif isinstance(statement, Keyworded) and _is_block(statement):
            what = f"{statement.keyword} block"
        else:
            continue
        if what in first:
            hint = f"in continuous time their order means nothing; the first is at {first[what].span.where()}"
            raise ModelError(f"this is a second {what}", statement.span, hint)
        first[what] = statement


def _is_block(statement: Keyworded) -> bool:
    declaration = declaration_of(statement, is_continuous=True)
    return declaration.stays and bool(declaration.produces)


def _is_command(statement: Statement) -> bool:
    if not isinstance(statement, Keyworded):
        return False
    return declaration_of(statement, is_continuous=True).role in (Role.COMPUTATION, Role.RESULT, Role.DISPLAY)


def _mentions(statement: Statement, name: Name) -> bool:
    """Whether the text of a statement has the name anywhere but at the name's own place."""
    count = len(re.findall(rf"\b{name.name}\b", statement.span.written))
    holds_name = statement.span.start <= name.span.start < statement.span.end
    return count > (1 if holds_name else 0)


def _rank(statement: Statement) -> int:
    if any(map(_is_command, flatten([statement]))):
        return 3
    if isinstance(statement, Declaration):
        return 0
    return 2 if isinstance(statement, Keyworded) else 1
