"""Parsing the MATLAB lines of a model file.

Any statement is accepted here. What cannot be read is kept without its expression, so that the
interpreter can tell whether skipping it is safe.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from dynnb.errors import ModelError
from dynnb.language.expressions import matlab_expression
from dynnb.language.lexer import Cursor, Token, bracket_step
from dynnb.language.syntax import Assignment, Branch, Control, Expression, Invocation, Matrix, Name, Statement

DEEPEST_CONTROL = 40

_OPENERS = ("if", "for", "parfor", "while", "switch", "try", "function")
_CLAUSES = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")


def parse_matlab(tokens: list[Token]) -> tuple[Statement | Branch, int]:
    """One statement or clause, and the position after it: `if x disp(1); end` goes on after `x`."""
    head = tokens[0]
    if len(tokens) == 1 or head.word == "\n":
        raise ModelError("'...' continues no statement", head)
    if head.word in ("else", "otherwise", "try", *_ENDS):
        return Branch(head, head.word, None, None), head.end
    if head.word in _OPENERS or head.word in _CLAUSES:
        return _clause(tokens)
    span, depth = head.to(tokens[-2]), 0
    for index, token in enumerate(tokens):
        depth += bracket_step(token)
        if token.word == "=" and depth == 0 and index:
            return Assignment(span, _targets(tokens[: index + 1]), _whole(tokens[index + 1 :])), span.end
    return Invocation(span, head.word if head.kind == "name" else "", _whole(tokens)), span.end


def _whole(tokens: list[Token]) -> Expression | None:
    """The expression that takes all these tokens; None if they are not one."""
    cursor = Cursor(tokens)
    try:
        value = matlab_expression(cursor)
    except ModelError:
        return None
    return value if cursor.done else None


def _targets(tokens: list[Token]) -> tuple[Expression, ...]:
    """What an assignment writes to, from its tokens up to and including the `=`."""
    # A result that is not wanted, as in [~, i] = ..., goes to `ans`.
    named = list(tokens)
    for index, (token, following) in enumerate(pairwise(tokens)):
        if token.word == "~" and following.word in (",", "]"):
            named[index] = replace(token, kind="name", word="ans")
    target = _whole(named)
    if isinstance(target, Matrix):
        return tuple(item for row in target.rows for item in row)
    if target is not None:
        return (target,)
    # Unreadable, so any name in it may be written. A list of two or more is never evaluated.
    names = [Name(token, token.word) for token in tokens if token.kind == "name"]
    return (*(names if tokens[0].word == "[" else names[:1]), Name(tokens[0], "ans"), Name(tokens[0], "ans"))


def _clause(tokens: list[Token]) -> tuple[Branch, int]:
    """The head of an `if`, a `for` or their kin, and the position after it."""
    cursor = Cursor(tokens)
    head, variable = cursor.take(), None
    try:
        if head.word in ("for", "parfor"):
            bracketed = cursor.accept("(")
            variable = cursor.name().word
            cursor.expect("=")
            value = matlab_expression(cursor)
            if bracketed:
                cursor.expect(")")
        else:
            value = matlab_expression(cursor)
        if cursor.done or cursor.token.kind == "name":
            return Branch(head.to(cursor.previous), head.word, variable, value), cursor.previous.end
    except ModelError:
        pass
    return Branch(head.to(tokens[-2]), head.word, variable, None), tokens[-2].end


def nest(items: Iterable[Statement | Branch]) -> tuple[Statement, ...]:
    """Gather the statements between each opening clause and its `end`."""
    bodies: list[list[Statement]] = [[]]
    opened: list[list[Branch]] = []
    for item in items:
        if isinstance(item, Statement):
            bodies[-1].append(item)
        elif item.word in _OPENERS:
            if len(opened) == DEEPEST_CONTROL:
                raise ModelError(f"MATLAB blocks pass the limit of {DEEPEST_CONTROL} levels", item.span)
            opened.append([item])
            bodies.append([])
        elif not opened or _CLAUSES.get(item.word, opened[-1][0].word) != opened[-1][0].word:
            raise ModelError(f"this '{item.word}' belongs to no block", item.span, "is a 'model;' or an 'if' missing?")
        else:
            branches = opened[-1]
            branches[-1] = replace(branches[-1], body=tuple(bodies.pop()))
            if item.word in _ENDS:
                bodies[-1].append(Control(branches[0].span, tuple(opened.pop())))
            else:
                branches.append(item)
                bodies.append([])
    if opened:
        raise ModelError(f"this '{opened[-1][0].word}' is never closed", opened[-1][0].span, "add 'end'")
    return tuple(bodies[0])
