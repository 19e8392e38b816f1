"""What follows from the two meanings of `#`: a comment, and in the model block a model-local variable.

Without our extension, Ctrl-/ writes `#` wherever the cursor is, so a local may be a commented-out equation.
"""

import re
from collections.abc import Iterator, Sequence

from dynnb.errors import compose
from dynnb.language.source import Source, Span
from dynnb.language.syntax import Declaration, Entry, ModelBlock, Statement

HINT = "inside the model block a comment starts with //"

_QUOTED_OR_COMMENT = re.compile(
    r"""(?<![\w)\]}.'])'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|/\*(?s:.*?)\*/|(?://|%)[^\n]*|\#(?P<comment>[^\n]*)"""
)
_COMMENTED_VAR = re.compile(r"(?mi)^[ \t]*#[ \t]*var\b(?:\([^)\n]*\))?(?P<names>[^;\n]*);")
_COMMENTED_LINE = re.compile(r"(?m)^[ \t]*#(?P<names>[^;\n]*)")
_BARE_DIRECTIVE = re.compile(r'(?m)^[ \t]*(#define +\w+ *=|#include *"|#end(?:if|for)[ \t]*$)')
_LABELS = re.compile(r"\$[^$]*\$|\(.*\)|(?://|%|#).*")


def with_dynares_comments(text: str) -> str:
    """Text from outside the model block, with `//` for the `#` that Dynare would not read."""
    if "#" not in text:
        return text
    return _QUOTED_OR_COMMENT.sub(lambda match: match[0] if match["comment"] is None else f"//{match['comment']}", text)


def hash_warnings(source: Source, statements: Sequence[Statement]) -> Iterator[str]:
    """A warning for each `#` that may not do what it was meant to."""
    if "#" not in source.text:
        return
    yield from _commented_out_equations(source, statements)
    for match in _BARE_DIRECTIVE.finditer(source.text):
        place = Span(source, *match.span(1))
        yield compose("this line is a comment", place, "a macro directive starts with @#, and a comment with '# '")


def _commented_out_equations(source: Source, statements: Sequence[Statement]) -> Iterator[str]:
    """The model-local variables whose declaration as a variable is commented out with `#` too."""
    comments = _COMMENTED_VAR.findall(source.text)
    for statement in statements:
        if isinstance(statement, Declaration) and statement.keyword == "var":
            comments += _COMMENTED_LINE.findall(statement.span.written)
    names = {name for comment in comments for name in re.findall(r"\w+", _LABELS.sub(" ", comment))}
    for block in (each for each in statements if isinstance(each, ModelBlock)):
        for entry in block.entries:
            if isinstance(entry, Entry) and entry.target.name in names:
                message = f"this line is no comment: it makes '{entry.target.name}' a model-local variable"
                yield compose(message, entry.span, f"{HINT}; if the local is meant, delete the old declaration")
