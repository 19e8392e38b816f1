"""Parsing Dynare's own statements: declarations, commands, and blocks up to their `end;`."""

from collections.abc import Iterator

from dynnb.errors import ModelError
from dynnb.language import keywords
from dynnb.language.expressions import dynare_expression, list_item, option_list
from dynnb.language.lexer import Cursor, Token, dynare_tokens
from dynnb.language.source import Source, Span
from dynnb.language.syntax import (
    Command,
    Declaration,
    Declared,
    Entry,
    Equation,
    Keyworded,
    ModelBlock,
    Moment,
    Name,
    Number,
    Option,
    Shock,
    ShocksBlock,
    ValuesBlock,
)

_ON_THE_FLY = {"e": "var", "x": "varexo", "p": "parameters"}
_DECLARING_TAGS = {"endogenous": "var", "exogenous": "varexo", "parameter": "parameters"}
_NEVER_NAMES = (
    keywords.DECLARATIONS | keywords.VALUE_BLOCKS | keywords.SHOCK_BLOCKS | {"model", "end", "steady", "simul"}
)


def parse_keyworded(source: Source, position: int) -> Keyworded:
    """The statement that opens with a keyword at `position`."""
    cursor = Cursor(dynare_tokens(source, position))
    head = cursor.take()
    keyword = head.word.lower()
    if keyword in keywords.UNSUPPORTED:
        hint = "remove it, or comment it out, to run the rest"
        raise ModelError(f"dynnb does not support '{keyword}'", head, hint)
    options = option_list(cursor)
    if keyword in keywords.DECLARATIONS:
        return _declaration(cursor, keyword, options)
    if keyword in keywords.COMMANDS:
        return _command(cursor, keyword, options)
    cursor.finish()
    body = _Body(head, cursor.token.end)
    if keyword == "model":
        declarations: list[Declaration] = []
        equations = tuple(_model_entries(body, declarations))
        return ModelBlock(body.span, keyword, options, equations, tuple(declarations))
    if keyword in keywords.SHOCK_BLOCKS:
        shocks = tuple(_shock(line, body) for line in body)
        return ShocksBlock(body.span, keyword, options, shocks)
    entries = tuple(_entry(line) for line in body)
    return ValuesBlock(body.span, keyword, options, entries)


class _Body:
    """The statements of a block, one cursor each."""

    def __init__(self, head: Token, position: int) -> None:
        self._head = head
        self._position = position

    @property
    def span(self) -> Span:
        return Span(self._head.source, self._head.start, self._position)

    def peek(self) -> Cursor:
        return Cursor(dynare_tokens(self._head.source, self._position))

    def take(self) -> Cursor:
        cursor = self.peek()
        self._position = cursor.tokens[-1].end
        return cursor

    def __iter__(self) -> Iterator[Cursor]:
        block = self._head.word.lower()
        while True:
            cursor = self.take()
            word = cursor.token.word.lower()
            if cursor.accept("end"):
                cursor.finish()
                return
            is_statement = word in _NEVER_NAMES or word.startswith("perfect_foresight_")
            if cursor.token.kind == "end" or (is_statement and not (word == "var" and self._takes_var)):
                hint = f"add 'end;' before '{word}' ({cursor.token.where()})" if word else "add 'end;'"
                raise ModelError(f"the {block} block is never closed", self._head, hint)
            if not cursor.done:
                yield cursor

    @property
    def _takes_var(self) -> bool:
        return self._head.word.lower() in keywords.SHOCK_BLOCKS


def _name(cursor: Cursor) -> Name:
    token = cursor.name()
    return Name(token, token.word)


def _listed_name(cursor: Cursor) -> Name:
    """A name in a list that only blanks divide, where a missing semicolon would swallow the next line."""
    word = cursor.token.word.lower()
    if word in _NEVER_NAMES or word.startswith("perfect_foresight_") or cursor.peek().word == "=":
        cursor.finish()
    return _name(cursor)


def _declaration(cursor: Cursor, keyword: str, options: tuple[Option, ...]) -> Declaration:
    items = []
    while not cursor.done:
        name = _listed_name(cursor)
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
    elif keyword in ("rplot", "varobs", "unit_root_vars", "dynatype", "dynasave"):
        while not cursor.done:
            names.append(_listed_name(cursor))
            cursor.accept(",")
    cursor.finish()
    return Command(cursor.span, keyword, options, tuple(names))


def _entry(cursor: Cursor) -> Entry:
    period = None
    if cursor.accept("["):
        targets = [_name(cursor)]
        while not cursor.accept("]"):
            cursor.accept(",")
            targets.append(_name(cursor))
    else:
        targets = [_name(cursor)]
        if cursor.accept("("):
            period = cursor.integer()
            cursor.expect(")")
    if cursor.token.word not in ("=", "+=", "*="):
        raise cursor.unexpected("'='")
    op = cursor.take().word
    value = dynare_expression(cursor)
    cursor.finish()
    return Entry(cursor.span, tuple(targets), value, period, op)


def _model_entries(body: _Body, declarations: list[Declaration]) -> Iterator[Equation | Entry]:
    tags: dict[str, str] = {}
    for line in body:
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
        condition = None
        if cursor.token.kind == "perp":
            cursor.take()
            condition = dynare_expression(cursor)
        if cursor.token.word == "=":
            raise ModelError("an equation has only one '='", cursor.token, "is a ';' missing before it?")
        cursor.finish()
        yield Equation(first.to(cursor.previous), left, right, tags, condition)
        tags = {}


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


def _shock(cursor: Cursor, body: _Body) -> Shock | Moment:
    head = cursor.token
    if not (cursor.accept("var") or cursor.accept("corr")):
        raise cursor.unexpected("'var'", "a shock reads: var x; periods 1; values 0.1;")
    targets = [_name(cursor)]
    if cursor.accept(","):
        targets.append(_name(cursor))
    if len(targets) == 2 or head.word.lower() == "corr" or cursor.token.word == "=":
        cursor.expect("=")
        value = dynare_expression(cursor)
        cursor.finish()
        kind = "corr" if head.word.lower() == "corr" else "covariance"
        return Moment(cursor.span, kind, tuple(targets), value)
    cursor.finish()
    cursor = body.take()
    if cursor.accept("stderr"):
        value = dynare_expression(cursor)
        cursor.finish()
        return Moment(head.to(cursor.token), "stderr", tuple(targets), value)
    if not cursor.accept("periods"):
        raise cursor.unexpected("'periods' or 'stderr'")
    periods = _periods(cursor)
    cursor = body.take()
    op = cursor.token.word.lower()
    if op not in ("values", "add", "multiply"):
        raise cursor.unexpected("'values'")
    cursor.take()
    values = []
    while not cursor.done:
        if cursor.token.word.lower() in ("var", "end"):
            cursor.finish()
        values.append(list_item(cursor))
        cursor.accept(",")
    cursor.finish()
    if len(values) != len(periods):
        hint = "give one value, or one vector in brackets, for each period or range"
        counts = f"{len(periods)} in 'periods' and {len(values)} in '{op}'"
        raise ModelError(f"the entries of '{targets[0].name}' do not pair up: {counts}", cursor.span, hint)
    return Shock(head.to(cursor.token), targets[0], periods, tuple(values), op)


def _periods(cursor: Cursor) -> tuple[tuple[int, int], ...]:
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
