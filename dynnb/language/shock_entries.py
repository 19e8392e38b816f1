"""Parsing the entries of `shocks` and of the blocks that are written like it."""

from dynnb.errors import ModelError
from dynnb.language.body import Body, read_name
from dynnb.language.expressions import dynare_expression, list_item
from dynnb.language.lexer import Cursor, Token
from dynnb.language.syntax import Expression, Moment, Name, Shock, ShockPath


def parse_shock(cursor: Cursor, body: Body) -> Shock | ShockPath | Moment:
    """One entry, which starts at the cursor and may take further statements from the body."""
    head = cursor.take()
    word = head.word.lower()
    if word not in ("var", "corr", "exogenize"):
        raise ModelError(f"expected 'var', found '{head.word}'", head, "a shock reads: var x; periods 1; values 0.1;")
    targets = [read_name(cursor)]
    if cursor.accept(","):
        targets.append(read_name(cursor))
    if len(targets) == 2 or word == "corr" or cursor.token.word == "=":
        cursor.expect("=")
        return Moment(cursor.span, "corr" if word == "corr" else "covariance", tuple(targets), _value(cursor))
    cursor.finish()
    if body.peek().token.word.lower() == "path":
        return _paths(head, targets[0], body)
    cursor = body.take()
    if cursor.accept("stderr"):
        return Moment(head.to(cursor.span), "stderr", tuple(targets), _value(cursor))
    if not cursor.accept("periods"):
        raise cursor.unexpected("'periods', 'path' or 'stderr'")
    periods = _periods(cursor)
    cursor = body.take()
    op, values = _values(cursor)
    if len(values) != len(periods):
        hint = "give one value, or one vector in brackets, for each period or range"
        counts = f"{len(periods)} in 'periods' and {len(values)} in '{op}'"
        raise ModelError(f"the entries of '{targets[0].name}' do not pair up: {counts}", cursor.span, hint)
    instrument = None
    if word == "exogenize":
        cursor = body.take()
        cursor.expect("endogenize")
        instrument = read_name(cursor)
        cursor.finish()
    return Shock(head.to(cursor.token), targets[0], periods, values, op, instrument)


def _value(cursor: Cursor) -> Expression:
    value = dynare_expression(cursor)
    cursor.finish()
    return value


def _paths(head: Token, target: Name, body: Body) -> ShockPath:
    """The `path = ...;` statements of a variable."""
    formulas = []
    while body.peek().token.word.lower() == "path":
        cursor, date = body.take(), None
        cursor.take()
        if cursor.accept("at"):
            cursor.expect("t")
            cursor.expect("=")
            date = dynare_expression(cursor)
        cursor.expect("=")
        formulas.append((date, _value(cursor)))
    return ShockPath(head.to(cursor.token), target, tuple(formulas))


def _values(cursor: Cursor) -> tuple[str, tuple[Expression, ...]]:
    """The word that opens the statement (values, add or multiply), and its expressions."""
    op, values = cursor.token.word.lower(), []
    if op not in ("values", "add", "multiply"):
        raise cursor.unexpected("'values'")
    cursor.take()
    while not cursor.done:
        if cursor.token.word.lower() in ("var", "end", "endogenize"):
            cursor.finish()
        values.append(list_item(cursor))
        cursor.accept(",")
    cursor.finish()
    return op, tuple(values)


def _periods(cursor: Cursor) -> tuple[tuple[int, int], ...]:
    """The first and last period of each item after `periods`."""
    ranges: list[tuple[int, int]] = []
    while not (ranges and cursor.done):
        start = cursor.token
        if start.word.lower() == "values":
            cursor.finish()
        if start.kind == "name":
            raise cursor.unexpected("a whole number", f"for a macro variable or an input, write @{{{start.word}}}")
        first = last = cursor.integer()
        if cursor.accept(":"):
            last = cursor.integer()
        if cursor.token.kind == "name" and not cursor.token.spaced:
            raise ModelError("dynnb does not support dates", start.to(cursor.token), "number periods from 1")
        if not 0 <= first <= last:
            raise ModelError("periods run upward, and the first is 1", start.to(cursor.previous))
        ranges.append((first, last))
        cursor.accept(",")
    cursor.finish()
    return tuple(ranges)
