"""The lines of a block, up to its `end;`."""

from collections.abc import Iterator

from dynnb.errors import ModelError
from dynnb.language import keywords
from dynnb.language.lexer import Cursor, Token, dynare_tokens
from dynnb.language.source import Span
from dynnb.language.syntax import Name

_NEVER_NAMES = (
    keywords.DECLARATIONS | keywords.VALUE_BLOCKS | keywords.SHOCK_BLOCKS | {"model", "end", "steady", "simul"}
)


def opens_statement(word: str) -> bool:
    """Whether this word shows that a semicolon or an `end;` is missing before it."""
    return word in _NEVER_NAMES or word.startswith("perfect_foresight_")


class Body:
    """The statements of a block, one cursor each."""

    def __init__(self, head: Token, position: int) -> None:
        self._head = head
        self._position = position

    @property
    def span(self) -> Span:
        return Span(self._head.source, self._head.start, self._position)

    def peek(self) -> Cursor:
        """The next statement, which stays to be taken."""
        in_model = self._head.word.lower() == "model"
        return Cursor(dynare_tokens(self._head.source, self._position, in_model=in_model))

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
            is_statement = opens_statement(word)
            if cursor.token.kind == "end" or (is_statement and not (word == "var" and self._takes_var)):
                hint = f"add 'end;' before '{word}' ({cursor.token.where()})" if word else "add 'end;'"
                raise ModelError(f"the {block} block is never closed", self._head, hint)
            if not cursor.done:
                yield cursor

    @property
    def _takes_var(self) -> bool:
        return self._head.word.lower() in keywords.SHOCK_BLOCKS


def read_name(cursor: Cursor) -> Name:
    token = cursor.name()
    return Name(token, token.word)
