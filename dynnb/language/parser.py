"""Telling Dynare's statements from MATLAB's, and parsing a whole text."""

import re
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import pairwise

from dynnb.errors import ModelError
from dynnb.language.blocks import parse_keyworded
from dynnb.language.expressions import dynare_expression
from dynnb.language.greek import NAME
from dynnb.language.keywords import COMMANDS, KEYWORDS, PLANNER_COMMANDS, PLANNER_DISCOUNT
from dynnb.language.lexer import Cursor, Token, dynare_tokens, matlab_tokens, skip_blank
from dynnb.language.matlab import nest, parse_matlab
from dynnb.language.source import Source, Span
from dynnb.language.syntax import (
    Branch,
    Command,
    Declaration,
    ModelBlock,
    Name,
    ParameterAssignment,
    Statement,
    flatten,
)

_OPENING = re.compile(rf"({NAME})\s*(=(?!=))?")
_PERIODS = re.compile(r"(?i)periods\s*=\s*[0-9]+\s*;")
_COMMAND = re.compile(rf"(?m)^[ \t]*({'|'.join(sorted(COMMANDS))})\s*[(;]")
_VERBATIM_END = re.compile(r"^[ \t]*#.*|(?P<end>\bend\s*;)", re.IGNORECASE | re.MULTILINE)
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$", re.MULTILINE | re.DOTALL)


def parse(
    source: Source, declared: Iterable[str] = (), check_keyword: Callable[[str, Span], None] | None = None
) -> tuple[Statement, ...]:
    """The statements of `source`. `declared` holds the names that earlier cells declared.

    `check_keyword` sees each keyword before its statement is read, so it can refuse one ahead of any syntax error.
    """
    return nest(_statements(source, set(declared), check_keyword))


def parse_text(text: str, label: str, declared: Iterable[str] = ()) -> tuple[Statement, ...]:
    """Parse text that dynnb wrote itself, and that holds no macros."""
    return parse(Source.plain(text, label), declared)


def parse_script(source: Source) -> tuple[Statement, ...]:
    """The statements of a text that is all MATLAB."""
    return nest(_matlab(source, 0, len(source.text)))


def declarations(statements: Iterable[Statement]) -> Iterator[Declaration]:
    for statement in flatten(statements):
        if isinstance(statement, Declaration):
            yield statement
        elif isinstance(statement, ModelBlock):
            yield from statement.declarations


def declared_names(statements: Iterable[Statement]) -> set[str]:
    statements = list(flatten(statements))
    found = (each for each in declarations(statements) if each.keyword != "model_local_variable")
    names = {item.name for declaration in found for item in declaration.items}
    if any(isinstance(each, Command) and each.keyword in PLANNER_COMMANDS for each in statements):
        names.add(PLANNER_DISCOUNT)
    return names


def _statements(
    source: Source, declared: set[str], check_keyword: Callable[[str, Span], None] | None
) -> Iterator[Statement | Branch]:
    text, position = source.text, 0
    after_matlab = False
    while (start := skip_blank(source, position)) < len(text):
        # Dynare hands the whole rest of a line to MATLAB, so `h = 2; beta = h;` does not set beta.
        after_matlab = after_matlab and "\n" not in text[position:start]
        opening = _OPENING.match(text, start)
        word, assigns = (opening[1], bool(opening[2])) if opening else ("", False)
        item: Statement | Branch
        if text[start] in ";,":
            position = start + 1
        elif word.lower() == "verbatim":
            position = yield from _verbatim(source, start)
        elif word in declared and assigns and not after_matlab:
            yield (item := _calibration(source, start))
            position = item.span.end
        elif word.lower() in KEYWORDS and word not in declared and not assigns:
            if check_keyword:
                check_keyword(word.lower(), Span(source, start, start + len(word)))
            yield (item := parse_keyworded(source, start))
            if isinstance(item, Declaration | ModelBlock) or item.keyword in PLANNER_COMMANDS:
                declared |= declared_names([item])
            position, after_matlab = item.span.end, False
        elif _PERIODS.match(text, start):
            yield (item := parse_keyworded(source, start))
            position = item.span.end
        else:
            _refuse_stray(tokens := matlab_tokens(source, start, len(text)), declared)
            item, position = parse_matlab(tokens)
            after_matlab = True
            yield item


def _refuse_stray(tokens: list[Token], declared: set[str]) -> None:
    """A stray sign or a line number would turn a statement of Dynare's into a MATLAB line, which is skipped."""
    first, is_command = tokens[0], tokens[0].kind == tokens[min(1, len(tokens) - 1)].kind == "name"
    for token in tokens if not is_command else ():
        if token.kind == "op" and not (token.word.isascii() and (token.word.isprintable() or token.word == "\n")):
            raise ModelError(f"{token.word!r} cannot stand outside a comment", token, "write plain ASCII")
    if first.word in declared and re.match(r"\s*(?:<-|:|==|[-+*/]=|\d)", first.source.text[first.end : first.end + 20]):
        raise ModelError(f"this gives '{first.word}' no value", first.to(tokens[1]), f"write {first.word} = ...;")
    words = [token.word for token in tokens[: next((i for i, each in enumerate(tokens) if each.word == "="), 0)]]
    if not is_command and {"+", "-", "*", "/"} & set(words[1:2]) and declared.intersection(words):
        raise ModelError("an equation stands outside the model block", first.to(tokens[-2]), "put 'model;' before it")
    if re.match(
        r"import (?:numpy|pandas|dynnb|matplotlib)|dynare\.(?:path|rerun|explore|sweep|steady|params)",
        first.source.text[first.start : tokens[-1].end],
    ):
        raise ModelError("this line is Python", first.to(tokens[-2]), "put it in a cell of its own")
    if first.kind in ("op", "number") and first.word not in "([{":
        after = next((pair for pair in pairwise(tokens) if pair[0].kind == "name"), None)
        if after and (after[0].word.lower() in KEYWORDS or (after[0].word in declared and after[1].word == "=")):
            raise ModelError(
                f"a statement cannot start with {first.word!r}", first, "remove it; a comment starts with //"
            )


def _calibration(source: Source, start: int) -> ParameterAssignment:
    cursor = Cursor(dynare_tokens(source, start))
    name = cursor.name()
    cursor.expect("=")
    value = dynare_expression(cursor)
    cursor.finish()
    return ParameterAssignment(cursor.span, Name(name, name.word), value)


def _verbatim(source: Source, start: int) -> Generator[Statement | Branch, None, int]:
    cursor = Cursor(dynare_tokens(source, start))
    cursor.take()
    cursor.finish()
    position = cursor.token.end
    end = next((match for match in _VERBATIM_END.finditer(source.text, position) if match["end"]), None)
    # Dynare lets the block run to the end of the file, which is safe only if no command is swallowed.
    stop = end.start() if end else len(source.text)
    if end is None and _COMMAND.search(source.text, position):
        raise ModelError("the verbatim block is never closed", cursor.span, "add 'end;'")
    yield from _matlab(source, position, stop)
    return end.end() if end else stop


def _matlab(source: Source, position: int, limit: int) -> Iterator[Statement | Branch]:
    while (start := skip_blank(source, position)) < limit:
        has_comment = "{" in source.text[position:start]
        comment = _BLOCK_COMMENT.search(source.text, position, limit) if has_comment else None
        if comment and comment.start() < start:
            position = comment.end()
        elif source.text[start] in ";,":
            position = start + 1
        else:
            item, position = parse_matlab(matlab_tokens(source, start, limit))
            yield item
