"""Statements back to model text, after macro expansion."""

import math
import re
from collections.abc import Container, Iterable

from dynnb.language.hash_comments import with_dynares_comments
from dynnb.language.keywords import KEYWORDS
from dynnb.language.parser import declared_names
from dynnb.language.syntax import (
    Assignment,
    Command,
    Control,
    Invocation,
    Keyworded,
    ModelBlock,
    Option,
    ParameterAssignment,
    ShocksBlock,
    Statement,
)


def to_text(statements: Iterable[Statement]) -> str:
    statements = list(statements)
    declared = declared_names(statements)
    return "".join(_portable(statement, declared) + "\n" for statement in statements)


def literal(number: float) -> str:
    """The shortest text that reads back as this very number."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"
    return repr(float(number)).removesuffix(".0")


def _option(option: Option) -> str:
    if option.text is None or option.span.written.endswith(option.text):
        return option.span.written
    return f"{option.name}={option.text}" if option.name else option.text


def _header(statement: Keyworded) -> str:
    options = ", ".join(map(_option, statement.options))
    return f"{statement.keyword}({options})" if options else statement.keyword


def _portable(statement: Statement, declared: Container[str]) -> str:
    text = _text(statement, declared)
    return text if isinstance(statement, ModelBlock | Control) else with_dynares_comments(text)


def _text(statement: Statement, declared: Container[str]) -> str:
    match statement:
        case Command() if statement.keyword not in ("periods", "dsample"):
            return " ".join([_header(statement), *(name.name for name in statement.names)]) + ";"
        case ShocksBlock():
            entries = (f"  {entry.span.written}" for entry in statement.entries)
            return "\n".join([f"{_header(statement)};", *entries, "end;"])
        case Control():
            lines = []
            for branch in statement.branches:
                lines += [branch.span.written, *(_portable(inner, declared) for inner in branch.body)]
            return "\n".join([*lines, "end"])
        case ParameterAssignment():
            return statement.span.written.removesuffix(";") + ";"
        case Assignment() | Invocation():
            text = statement.span.written
            words = re.split(r"\W+", text)
            # `end;` would close a verbatim block.
            text += "" if words[-1].lower() == "end" else ";"
            # At the start of a line, it could be taken for a statement of Dynare's.
            is_doubtful = statement.value is None and any(word in declared for word in words)
            return (
                f"verbatim;\n{text}\nend;"
                if is_doubtful or words[0] in declared or words[0].lower() in KEYWORDS
                else text
            )
    return statement.span.written
