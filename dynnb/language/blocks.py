"""Parsing Dynare's own statements: declarations, commands, and blocks up to their `end;`."""

from collections.abc import Iterator

from dynnb.errors import ModelError
from dynnb.language import hash_comments, keywords
from dynnb.language.body import Body, opens_statement, read_name
from dynnb.language.expressions import dynare_expression, option_list
from dynnb.language.lexer import Cursor, Token, dynare_tokens
from dynnb.language.shock_entries import parse_shock
from dynnb.language.source import Source, Span
from dynnb.language.syntax import (
    Axis,
    Chain,
    Command,
    Declaration,
    Declared,
    Entry,
    Equation,
    Keyworded,
    ModelBlock,
    Name,
    Number,
    Objective,
    Option,
    ShocksBlock,
    StateSpace,
    ValuesBlock,
)

_ON_THE_FLY = {"e": "var", "x": "varexo", "p": "parameters"}
_DECLARING_TAGS = {"endogenous": "var", "exogenous": "varexo", "parameter": "parameters"}


def parse_keyworded(source: Source, position: int) -> Keyworded:
    """The statement that opens with a keyword at `position`."""
    cursor = Cursor(dynare_tokens(source, position))
    head = cursor.take()
    keyword = head.word.lower()
    if keyword == "planner_objective":
        objective = dynare_expression(cursor)
        cursor.finish()
        return Objective(cursor.span, keyword, (), objective)
    options = option_list(cursor)
    if keyword in keywords.DECLARATIONS:
        return _declaration(cursor, keyword, options)
    if keyword in keywords.COMMANDS:
        return _command(cursor, keyword, options)
    cursor.finish()
    body = Body(head, cursor.token.end)
    if keyword in keywords.UNPARSED_BLOCKS:
        list(body)
        return ValuesBlock(body.span, keyword, options, ())
    if keyword == "model":
        declarations: list[Declaration] = []
        equations = tuple(_model_entries(body, declarations))
        return ModelBlock(body.span, keyword, options, equations, tuple(declarations))
    if keyword in keywords.SHOCK_BLOCKS:
        shocks = tuple(parse_shock(line, body) for line in body)
        return ShocksBlock(body.span, keyword, options, shocks)
    if keyword == "state_space":
        axes = tuple(map(_axis, body))
        return StateSpace(body.span, keyword, options, axes)
    if keyword in keywords.RANGE_BLOCKS:
        entries = tuple(map(_range_entry, body))
    elif keyword in keywords.WEIGHT_BLOCKS:
        entries = tuple(map(_weight_entry, body))
    else:
        entries = tuple(map(_entry, body))
    return ValuesBlock(body.span, keyword, options, entries)


def _listed(cursor: Cursor) -> Name:
    """A name in a list that only blanks divide, where a missing semicolon would swallow the next line."""
    word = cursor.token.word.lower()
    if opens_statement(word) or cursor.peek().word == "=":
        cursor.finish()
    return read_name(cursor)


def _declaration(cursor: Cursor, keyword: str, options: tuple[Option, ...]) -> Declaration:
    items = []
    while not cursor.done:
        name = _listed(cursor)
        tex = cursor.take().word[1:-1] if cursor.token.kind == "tex" else None
        labels = {}
        for label in option_list(cursor):
            if not label.name or not label.text or label.text[0] not in "'\"":
                hint = "declare the bare name; labels read (long_name='text')"
                raise ModelError(f"'{label.span.brief()}' is no label for '{name.name}'", label.span, hint)
            labels[label.name] = label.text[1:-1]
        items.append(Declared(name.span, name.name, tex, labels.get("long_name")))
        cursor.accept(",")
    cursor.finish()
    return Declaration(cursor.span, keyword, options, tuple(items))


def _command(cursor: Cursor, keyword: str, options: tuple[Option, ...]) -> Command:
    names = []
    if keyword == "periods":
        cursor.accept("=")
        first = cursor.token
        number = Number(first, cursor.integer())
        options = (Option(first, "periods", first.word, number),)
    elif keyword == "dsample":
        while cursor.token.kind == "number":
            cursor.take()
    elif keyword in keywords.TAKE_NAMES:
        while not cursor.done:
            names.append(_listed(cursor))
            cursor.accept(",")
    cursor.finish()
    return Command(cursor.span, keyword, options, tuple(names))


def _entry(cursor: Cursor) -> Entry:
    period = None
    if cursor.accept("["):
        targets = [read_name(cursor)]
        while not cursor.accept("]"):
            cursor.accept(",")
            targets.append(read_name(cursor))
    elif cursor.token.word.lower() == "diff" and cursor.peek().word == "(":
        return _derivative_entry(cursor)
    else:
        targets = [read_name(cursor)]
        if cursor.accept("("):
            period = cursor.integer()
            cursor.expect(")")
    if cursor.token.word not in ("=", "+=", "*="):
        raise cursor.unexpected("'='")
    op = cursor.take().word
    value = dynare_expression(cursor)
    cursor.finish()
    return Entry(cursor.span, tuple(targets), value, period, op)


def _derivative_entry(cursor: Cursor) -> Entry:
    cursor.take()
    cursor.expect("(")
    target, order = read_name(cursor), cursor.integer() if cursor.accept(",") else 1
    cursor.expect(")")
    cursor.expect("=")
    value = dynare_expression(cursor)
    cursor.finish()
    return Entry(cursor.span, (target,), value, order, "diff")


def _axis(cursor: Cursor) -> Axis:
    parts = [dynare_expression(cursor)]
    while cursor.accept(","):
        parts.append(dynare_expression(cursor))
    cursor.finish()
    if len(parts) != 4:
        raise ModelError("a line of state_space reads: state, lower end, upper end, nodes;", cursor.span)
    return Axis(cursor.span, *parts)


def _weight_entry(cursor: Cursor) -> Entry:
    """`name value;` or `name, name value;`"""
    targets = [read_name(cursor)]
    if cursor.accept(",") and cursor.token.kind == "name":
        targets.append(read_name(cursor))
    if cursor.done or cursor.token.word in ("=", ",") or cursor.previous.word == ",":
        hint = f"write the name and then its value, with only a blank between: {targets[0].name} 1;"
        raise ModelError("a line of this block reads 'name value;' or 'name, name value;'", cursor.span, hint)
    value = dynare_expression(cursor)
    cursor.finish()
    return Entry(cursor.span, tuple(targets), value)


def _range_entry(cursor: Cursor) -> Entry:
    """`name, start, value;` or `name, value;`"""
    target = read_name(cursor)
    cursor.expect(",")
    start, value = None, dynare_expression(cursor)
    if cursor.accept(","):
        start, value = value, dynare_expression(cursor)
    cursor.finish()
    return Entry(cursor.span, (target,), value, start=start)


def _model_entries(body: Body, declarations: list[Declaration]) -> Iterator[Equation | Entry]:
    tags: dict[str, str] = {}
    for line in body:
        _check_hashes(line)
        cursor = Cursor(_strip_on_the_fly(line.tokens, declarations))
        if cursor.accept("#"):
            yield _entry(cursor)
            continue
        while cursor.accept("["):
            tags |= _tags(cursor, declarations)
        if cursor.token.word == ";":
            continue
        first = cursor.token
        left = dynare_expression(cursor)
        right = dynare_expression(cursor) if cursor.accept("=") else None
        if right is None and isinstance(left, Chain) and left.ops == ["=="]:
            raise ModelError("'==' compares", left.span, "an equation has a single '='")
        condition = None
        if cursor.token.kind == "perp":
            cursor.take()
            condition = dynare_expression(cursor)
        if cursor.token.word == "=":
            raise ModelError("an equation has only one '='", cursor.token, "is a ';' missing before it?")
        cursor.finish()
        yield Equation(first.to(cursor.previous), left, right, tags, condition)
        tags = {}


def _check_hashes(line: Cursor) -> None:
    """In the model block, '#' may only open `# name = expression;`."""
    for index, token in enumerate(line.tokens):
        if token.word != "#":
            continue
        if token.origin.macro_error:
            raise token.origin.macro_error
        if line.peek(index + 1).kind != "name" or line.peek(index + 2).word != "=":
            raise ModelError("here '#' defines a name, as in # r = alpha*y/k;", token, hash_comments.HINT)
        if index:
            hint = f"end the line before it with ';', or if it is a comment: {hash_comments.HINT}"
            raise ModelError("a model-local variable cannot be defined inside an equation", token, hint)


def _declare(keyword: str, span: Span, name: str) -> Declaration:
    return Declaration(span, keyword, (), (Declared(span, name),))


def _strip_on_the_fly(tokens: list[Token], declarations: list[Declaration]) -> list[Token]:
    """Take the `|e` of `c|e` out of an equation, and declare the name."""
    for bar in reversed([index for index, token in enumerate(tokens[:-2]) if token.word == "|"]):
        if bar and tokens[bar - 1].kind == "name" and tokens[bar + 1].word in _ON_THE_FLY:
            declarations.append(_declare(_ON_THE_FLY[tokens[bar + 1].word], tokens[bar - 1], tokens[bar - 1].word))
            del tokens[bar : bar + 2]
    declarations.sort(key=lambda declaration: declaration.span.start)
    return tokens


def _tags(cursor: Cursor, declarations: list[Declaration]) -> dict[str, str]:
    tags = {}
    while True:
        key = cursor.name().word.lower()
        tags[key] = ""
        if cursor.accept("="):
            if cursor.token.kind != "text":
                raise cursor.unexpected("text in quotes")
            tags[key] = cursor.take().word[1:-1]
        if key in _DECLARING_TAGS:
            declarations.append(_declare(_DECLARING_TAGS[key], cursor.previous, tags[key]))
        if not cursor.accept(","):
            cursor.expect("]")
            return tags
