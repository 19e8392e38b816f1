"""Cutting one statement into tokens, by Dynare's rules or by MATLAB's."""

import re
from dataclasses import dataclass

from dynnb.errors import ModelError
from dynnb.language.greek import LETTERS, NAME
from dynnb.language.keywords import KEYWORDS
from dynnb.language.source import Source, Span

_MODEL_COMMENT = r"//[^\n]*|%[^\n]*|/\*(?s:.*?)\*/"
# Outside the model block, '#' defines nothing. It is a comment there, as in Octave and in a notebook's editor.
_COMMENT = rf"{_MODEL_COMMENT}|#[^\n]*"
_NUMBER = r"(?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
_NAME = rf"(?P<name>{NAME})"

_BLANK = re.compile(rf"(?:\s+|{_COMMENT})*+")
_DYNARE_TOKEN = (
    rf"(?:(?P<perp>_\|_|⟂)|{_NAME}|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<text>'[^']*'|\"[^\"\n]*\")|(?P<tex>\$[^$]*\$)"
    r"|(?P<op>[<>=!+*]=|&&|\|\||/\*|\S)|(?P<end>\Z))"
)
_DYNARE = re.compile(rf"(?:\s+|{_COMMENT}|\.\.\.[^\n]*)*+{_DYNARE_TOKEN}")
_MODEL = re.compile(rf"(?:\s+|{_MODEL_COMMENT}|\.\.\.[^\n]*)*+{_DYNARE_TOKEN}")
_MATLAB = re.compile(
    rf"(?:[^\S\n]+|{_COMMENT}|\.\.\.[^\n]*\n?)*+"
    rf"(?:{_NAME}|{_NUMBER}|(?P<text>\"(?:[^\"\n]|\"\")*\")"
    r"|(?P<op>[<>=!~]=|&&|\|\||\.[*/^']|/\*|\S|\n)|(?P<end>\Z))"
)
_MATLAB_TEXT = re.compile(r"'(?:[^'\n]|'')*'")
_AFTER_KEYWORD = re.compile(rf"[ \t]*;|[ \t]+[{LETTERS}]|\(\w+ *=")
_OPENING, _CLOSING = frozenset("([{"), frozenset(")]}")


@dataclass(slots=True, eq=False, repr=False)
class Token(Span):
    """A word or a sign of the text.

    `kind` is name, number, text, tex, perp, op or end; `spaced` tells whether a blank comes before.
    """

    kind: str
    word: str
    spaced: bool


def bracket_step(token: Token) -> int:
    """How the token changes the depth of brackets: 1, -1 or 0."""
    if token.word in _OPENING:
        return 1
    return -1 if token.word in _CLOSING else 0


def skip_blank(source: Source, position: int) -> int:
    """The position of the next character that is neither white space nor in a comment."""
    match = _BLANK.match(source.text, position)
    return match.end() if match else position


def dynare_tokens(source: Source, position: int, *, in_model: bool = False) -> list[Token]:
    """The tokens up to and including the next `;`, or the end of the text."""
    tokens = []
    for match in (_MODEL if in_model else _DYNARE).finditer(source.text, position):
        kind = match.lastgroup or "end"
        start, end = match.span(kind)
        word = match[kind]
        tokens.append(Token(source, start, end, kind, word, start > position))
        position = end
        if word == ";" or kind == "end":
            break
        if word == "/*":
            raise _open_comment(tokens[-1])
    return tokens


def matlab_tokens(source: Source, position: int, limit: int) -> list[Token]:
    """The tokens of one MATLAB statement, including the `;`, `,` or line end that closes it."""
    tokens: list[Token] = []
    brackets: list[Token] = []
    while match := _MATLAB.match(source.text, position, limit):
        kind = match.lastgroup or "end"
        token = Token(source, *match.span(kind), kind, match[kind], match.start(kind) > position)
        is_quote = token.word == "'" and not (tokens and _transposes(tokens[-1], token, brackets))
        if is_quote and (text := _MATLAB_TEXT.match(source.text, token.start, limit)):
            token = Token(source, *text.span(), "text", text[0], token.spaced)
        tokens.append(token)
        position = token.end
        if token.word == "/*":
            raise _open_comment(token)
        if token.word == "@" and source.text.startswith("#", position):
            raise ModelError(
                "this is no macro directive", token, "a directive stands at the start of a line of its own"
            )
        if token.word in _OPENING:
            brackets.append(token)
        elif token.word in _CLOSING:
            del brackets[-1:]
        elif brackets and (kind == "end" or _is_swallowed(token, tokens[-2])):
            raise ModelError(f"this '{brackets[-1].word}' is never closed", brackets[-1])
        elif kind == "end" or (not brackets and token.word in (";", ",", "\n")):
            break
    return tokens


def _is_swallowed(token: Token, previous: Token) -> bool:
    """Whether a statement of Dynare's starts here, inside brackets that were left open."""
    is_keyword = token.word == "end" or token.word.lower() in KEYWORDS
    return is_keyword and previous.word in (";", "\n") and bool(_AFTER_KEYWORD.match(token.source.text, token.end))


def _transposes(previous: Token, quote: Token, brackets: list[Token]) -> bool:
    """Whether this quote is a transpose, and not the start of a string."""
    follows_value = previous.kind in ("name", "number") or previous.word in (*_CLOSING, "'", ".'")
    return follows_value and (not quote.spaced or (bool(brackets) and brackets[-1].word == "("))


def _open_comment(token: Token) -> ModelError:
    return ModelError("this comment is never closed", token, "end it with */")


class Cursor:
    """Walks the tokens of one statement. It never moves past the last, which closes the statement."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.index = 0
        self.token = tokens[0]
        self._last = len(tokens) - 1

    @property
    def done(self) -> bool:
        return self.index == self._last

    @property
    def previous(self) -> Token:
        return self.tokens[max(self.index - 1, 0)]

    @property
    def span(self) -> Span:
        return self.tokens[0].to(self.tokens[-1])

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, self._last)]

    def take(self) -> Token:
        token = self.token
        if self.index < self._last:
            self.index += 1
            self.token = self.tokens[self.index]
        return token

    def accept(self, word: str) -> bool:
        """Take the next token if it is this word, in any case, and tell whether it was."""
        if self.token.word.lower() != word or self.done:
            return False
        self.take()
        return True

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f"'{word}'")

    def name(self) -> Token:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.take()

    def integer(self) -> int:
        sign = -1 if self.accept("-") else 1
        self.accept("+")
        if not (self.token.kind == "number" and self.token.word.isdigit() and len(self.token.word) < 10):
            raise self.unexpected("a whole number")
        return sign * int(self.take().word)

    def finish(self) -> None:
        """Demand the closing semicolon."""
        if self.token.word == ";":
            return
        token, previous = self.token, self.previous
        if token.kind == "end" or "\n" in token.source.text[previous.end : token.start]:
            after = Span(token.source, previous.end, previous.end + 1)
            advice = f"add ';' after '{previous.word}'"
            if token.source.text.startswith("%", previous.end):
                advice += "; '%' starts a comment"
            raise ModelError("a semicolon is missing", after, advice)
        hint = None
        if token.word == ")":
            hint = "this ')' closes no '('"
        elif token.kind in ("name", "number") or token.word == "(":
            hint = f"put an operator, such as '*', or a ';' before '{token.word}'"
        raise self.unexpected("';'", hint)

    def unexpected(self, wanted: str, hint: str | None = None) -> ModelError:
        """The error for the token at hand, with a hint for the common mistakes."""
        token = self.token
        if token.kind == "end":
            return ModelError(f"expected {wanted}, but the text ends", self.previous, hint)
        if not token.word.isascii() and token.kind == "op":
            hint = "write plain ASCII; a name may also have Greek letters, if the file is saved as UTF-8"
        elif token.word == "," and self.previous.kind == self.peek().kind == "number":
            hint = "decimals are written with a point"
        elif token.word in ("[", "{"):
            hint = "only round brackets group terms, and a lag reads k(-1)"
        elif token.word == "=" and self.previous.word.lower() in ("periods", "values", "stderr"):
            hint = "leave it out: var x; periods 1:4; values 0.1;"
        elif token.word == "@" and token.source.text.startswith("{", token.end):
            hint = '@{...} is not expanded inside a macro string: join the parts, as in "y" + (string) i'
        elif token.word == "@" and self.peek().word in token.source.macro_names:
            hint = f"write @{{{self.peek().word}}}"
        elif token.word == "@":
            hint = "a macro directive stands at the start of a line of its own"
        return ModelError(f"expected {wanted}, found {token.brief()!r}", token, hint)
