"""Lines of text, and spans of it that lead back to the user's own lines."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

from dynnb.errors import ModelError
from dynnb.language.files import LONGEST_TEXT
from dynnb.language.typography import as_typed

MOST_LINES = 1_000_000
_WIDEST_QUOTE = 110


@dataclass(slots=True, eq=False)
class Line:
    """A line as the user wrote it."""

    file: str
    number: int
    text: str

    def at(self, start: int = 0, end: int | None = None) -> "LinePart":
        return LinePart(self, start, len(self.text) if end is None else end)


def split_lines(text: str, file: str, first: int = 1) -> list[Line]:
    """The lines of a text, numbered from `first`, with any kind of line end and pasted signs made plain."""
    if len(text) > LONGEST_TEXT:
        raise ModelError(f"{file} passes the limit of {LONGEST_TEXT:,} characters")
    for end in ("\r\r\n", "\r\n", "\r", "\u2028", "\u2029"):
        text = text.replace(end, "\n")
    # U+0085 ends a line, but beside other line ends it is an ellipsis that was decoded wrongly.
    if "\n" not in text:
        text = text.replace("\x85", "\n")
    if text.count("\n") >= MOST_LINES:
        raise ModelError(f"{file} passes the limit of {MOST_LINES:,} lines")
    text = as_typed(text)
    return [Line(file, number, line) for number, line in enumerate(text.split("\n"), first)]


@dataclass(slots=True, eq=False)
class LinePart:
    """Some columns of a line as the user wrote it. `quote` shows them with carets."""

    line: Line
    start: int
    end: int

    def quote(self) -> str:
        text = re.sub(r"[\x00-\x1f\x7f]", "\ufffd", re.sub(r"\s", " ", self.line.text)).rstrip()
        indent = len(text) - len(text.lstrip())
        start = min(max(self.start, indent), len(text))
        left = indent if len(text) - indent <= _WIDEST_QUOTE else max(indent, start - _WIDEST_QUOTE // 2)
        right = min(len(text), left + _WIDEST_QUOTE)
        opening = "..." if left > indent else ""
        closing = "..." if right < len(text) else ""
        carets = " " * (start - left + len(opening)) + "^" * max(1, min(self.end, right) - start)
        shown = opening + text[left:right] + closing
        return f"  {self.line.file}, line {self.line.number}\n    {shown}\n    {carets}"


@dataclass(slots=True, eq=False)
class Origin:
    """How a line of expanded text came about.

    `splices` holds, for each `@{...}`, its start and end in the user's line and the length of its value.
    `context` names the enclosing loops and includes, innermost last.
    `macro_error` is why a line that starts with '#' was left unexpanded: it matters only if that is no comment.
    """

    line: Line
    splices: tuple[tuple[int, int, int], ...] = ()
    context: tuple[object, ...] = ()
    macro_error: ModelError | None = None

    def column(self, expanded: int, *, is_end: bool) -> int:
        """The user's column for one of the expanded line. Within a value, it is an edge of its `@{...}`."""
        # The end of a span lies just after its last character.
        character = expanded - 1 if is_end else expanded
        growth = 0
        for start, end, length in self.splices:
            if character < start + growth:
                break
            if character < start + growth + length:
                return end if is_end else start
            growth += length - (end - start)
        return expanded - growth


@dataclass(eq=False)
class Source:
    """Text after macro expansion, with an origin for each of its lines."""

    text: str
    origins: list[Origin]
    macro_names: frozenset[str] = frozenset()

    @cached_property
    def line_ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self.text)]

    @cached_property
    def is_continuous(self) -> bool:
        """Whether the text looks like a model in continuous time, where `a^b^c` groups to the right.

        The parser must know this before it has read the declarations.
        """
        code = re.sub(r"(?s)/\*.*?(?:\*/|\Z)|(?://|%|#)[^\n]*", "", self.text)
        return bool(
            re.search(r"(?:^|;)\s*+(?:simulate\b|var\s*\([^;]{0,200}?\b(?:state|jump)\s*[,)])", code, re.IGNORECASE)
        )

    @classmethod
    def plain(cls, text: str, file: str, first: int = 1) -> "Source":
        """The source of a text in which no macros are expanded."""
        lines = split_lines(text, file, first)
        return cls("\n".join(line.text for line in lines), [Origin(line) for line in lines])


@dataclass(slots=True, eq=False, repr=False)
class Span:
    """A stretch of the expanded text. `quote` shows the user's own line for it, with carets."""

    source: Source
    start: int
    end: int

    @property
    def written(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def origin(self) -> Origin:
        return self.source.origins[bisect_left(self.source.line_ends, self.start)]

    def to(self, last: "Span") -> "Span":
        """The span from the start of this one to the end of `last`."""
        return Span(self.source, self.start, last.end)

    def where(self) -> str:
        line = self.origin.line
        return f"{line.file}, line {line.number}"

    def brief(self, width: int = 60) -> str:
        """Its text on one line, cut to this width."""
        text = " ".join(self.written.split())
        return text if len(text) <= width else text[: width - 3] + "..."

    def quote(self) -> str:
        text, origin = self.source.text, self.origin
        left = text.rfind("\n", 0, self.start) + 1
        right = text.find("\n", self.start)
        right = len(text) if right < 0 else right
        start = origin.column(self.start - left, is_end=False)
        end = origin.column(min(self.end, right) - left, is_end=True)
        parts = [origin.line.at(start, end).quote()]
        if origin.splices:
            parts.append(f"  expands to: {Span(self.source, left, right).brief(_WIDEST_QUOTE)}")
        parts.extend(f"  {note}" for note in reversed(origin.context))
        return "\n".join(parts)
