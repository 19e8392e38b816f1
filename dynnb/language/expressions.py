"""Parsing expressions and option lists. One parser reads Dynare's dialect and MATLAB's."""

from dynnb.errors import ModelError
from dynnb.language.lexer import Cursor, Token, bracket_step
from dynnb.language.syntax import Call, Chain, Expression, Field, Matrix, Name, Number, Option, Pairs, Text, Unary

DEEPEST_NESTING = 150


def _levels(*groups: str) -> dict[str, int]:
    """The precedence of each operator, from groups that bind ever tighter."""
    return {op: level for level, group in enumerate(groups, 1) for op in group.split()}


_DYNARE = _levels("||", "&&", "== !=", "< > <= >=", "+ -", "* /")
_MATLAB = _levels("||", "&&", "|", "&", "== != ~= < > <= >=", ":", "+ -", "* / .* ./ \\")


def dynare_expression(cursor: Cursor) -> Expression:
    return _Parser(cursor, matlab=False).expression()


def matlab_expression(cursor: Cursor) -> Expression:
    return _Parser(cursor, matlab=True).expression()


def list_item(cursor: Cursor) -> Expression:
    """One of several values that only blanks divide, as in `values 0.1 -0.2 (2*x);`."""
    parser = _Parser(cursor, matlab=False)
    parser.in_list = True
    if cursor.token.word != "(":
        return parser.expression()
    cursor.take()
    # Brackets close the item, even where another follows with no blank between.
    parser.in_list = False
    value = parser.expression()
    cursor.expect(")")
    return value


def option_list(cursor: Cursor) -> tuple[Option, ...]:
    """The options of a list `(name, name = value, ...)`, if one stands here."""
    opening = cursor.token
    if not cursor.accept("("):
        return ()
    options, depth = [], 0
    tokens: list[Token] = []
    while True:
        if cursor.done:
            raise ModelError("this '(' is never closed", opening, "add ')'")
        token = cursor.take()
        if depth == 0 and token.word in (",", ")"):
            if tokens:
                options.append(_option(tokens, token))
            if token.word == ")":
                return tuple(options)
            tokens = []
        else:
            depth += bracket_step(token)
            tokens.append(token)


def _option(tokens: list[Token], closing: Token) -> Option:
    """The option that these tokens write. `closing` is the comma or bracket after them."""
    span, name = tokens[0].to(tokens[-1]), ""
    if tokens[0].kind == "name" and len(tokens) == 1:
        return Option(span, tokens[0].word.lower())
    if tokens[0].kind == "name" and tokens[1].word == "=":
        name, tokens = tokens[0].word.lower(), tokens[2:]
        if not tokens:
            raise ModelError(f"the option '{name}' has no value after '='", span)
    cursor = Cursor([*tokens, closing])
    try:
        value = _bounds(cursor) if name == "boundaries" else dynare_expression(cursor)
    except ModelError:
        value = None  # File names, dates and name lists are no expressions; their text is enough.
    return Option(span, name, tokens[0].to(tokens[-1]).written, value if cursor.done else None)


def _bounds(cursor: Cursor) -> Matrix:
    """The pair of `boundaries = (lower, upper)`."""
    first = cursor.token
    cursor.expect("(")
    lower = dynare_expression(cursor)
    cursor.expect(",")
    upper = dynare_expression(cursor)
    cursor.expect(")")
    return Matrix(first.to(cursor.previous), [[lower, upper]])


def _refuse_mixed_comparison(right: Expression, first: Token, last: Token) -> None:
    """Refuse `a == b < c`, which Dynare parses as `a == (b < c)`, and MATLAB then computes as `(a == b) < c`."""
    is_bracketed = (right.span.start, right.span.end) != (first.start, last.end)
    if isinstance(right, Chain) and right.ops[0] in ("<", ">", "<=", ">=") and not is_bracketed:
        hint = "add brackets: (a == b) < c is what Dynare computes for a == b < c"
        raise ModelError("these comparisons can be grouped in two ways", right.span, hint)


class _Parser:
    """A precedence-climbing parser. `in_list` is set where blanks divide items, as in a matrix."""

    def __init__(self, cursor: Cursor, *, matlab: bool) -> None:
        self.cursor = cursor
        self.matlab = matlab
        self.levels = _MATLAB if matlab else _DYNARE
        self.in_list = False
        self.depth = 0

    def expression(self, floor: int = 0) -> Expression:
        """An expression whose operators all bind tighter than the level `floor`."""
        cursor, levels = self.cursor, self.levels
        first = cursor.token
        left = self._signed()
        while (level := levels.get(cursor.token.word, 0)) > floor and not self._starts_item():
            operands, ops = [left], []
            while levels.get(cursor.token.word) == level and not self._starts_item():
                ops.append(cursor.take().word)
                start = cursor.token
                operands.append(self.expression(level))
                if ops[-1] in ("==", "!=") and not self.matlab:
                    _refuse_mixed_comparison(operands[-1], start, cursor.previous)
            left = Chain(first.to(cursor.previous), operands, ops)
        return left

    def _starts_item(self) -> bool:
        """Whether a sign opens a new item of a list: it does in `[a -b]`, and not in `[a - b]`."""
        if not self.in_list:
            return False
        token = self.cursor.token
        return token.word in ("+", "-") and token.spaced and not self.cursor.peek().spaced

    def _signed(self, *, is_exponent: bool = False) -> Expression:
        """An operand with its signs, negations and powers."""
        cursor = self.cursor
        first = cursor.token
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise ModelError(f"this expression passes the limit of {DEEPEST_NESTING} levels of nesting", first)
        if first.word in ("-", "+", "!") or (self.matlab and first.word == "~"):
            cursor.take()
            if first.word == "!" and not self.matlab:
                operand = self.expression(self.levels["&&"])
            else:
                operand = self._signed(is_exponent=is_exponent and self.matlab)
            node: Expression = Unary(first.to(cursor.previous), first.word, operand)
        else:
            node = self._suffixed()
            if not is_exponent and cursor.token.word in ("^", ".^", "'", ".'"):
                node = self._powers(first, node)
        self.depth -= 1
        return node

    def _powers(self, first: Token, node: Expression) -> Expression:
        """The node with the powers and transposes that follow it."""
        cursor = self.cursor
        for count in range(DEEPEST_NESTING):
            op = cursor.token.word
            if op in ("'", ".'") and self.matlab:
                node = Unary(first.to(cursor.take()), "'", node)
            elif op in ("^", ".^"):
                if count and not self.matlab:
                    raise ModelError("a^b^c is ambiguous", cursor.token, "write (a^b)^c or a^(b^c)")
                cursor.take()
                exponent = self._signed(is_exponent=self.matlab or not first.source.is_continuous)
                node = Chain(first.to(cursor.previous), [node, exponent], [op])
            else:
                break
        return node

    def _suffixed(self) -> Expression:
        """An atom with the calls, subscripts and fields that follow it."""
        cursor = self.cursor
        first = cursor.token
        node = self._atom()
        if first.kind != "name":
            return node
        for _ in range(DEEPEST_NESTING):
            token = cursor.token
            if token.word not in ("(", "{", ".") or (self.in_list and token.spaced):
                break
            cursor.take()
            if token.word == ".":
                name = cursor.name()
                node = Field(first.to(name), node, name.word)
            else:
                arguments, keywords = self._arguments(token)
                node = Call(first.to(cursor.previous), node, arguments, keywords, token.word == "{")
        return node

    def _atom(self) -> Expression:
        cursor = self.cursor
        token = cursor.token
        if token.kind == "name":
            return Name(cursor.take(), token.word)
        if token.kind == "number":
            return Number(cursor.take(), float(token.word.lower().replace("d", "e")))
        if token.kind == "text":
            quote = token.word[0]
            return Text(cursor.take(), token.word[1:-1].replace(2 * quote, quote))
        if token.word == "(":
            cursor.take()
            in_list, self.in_list = self.in_list, False
            node = self.expression()
            self.in_list = in_list
            self._close(token, ")")
            return node
        if self.matlab and token.word in ("[", "{"):
            return self._matrix(cursor.take())
        if token.word == "{":
            return self._pairs(cursor.take())
        hint = "powers are written with '^'" if token.word == cursor.previous.word == "*" else None
        raise cursor.unexpected("a number, a name or '('", hint)

    def _close(self, opening: Token, closing: str) -> None:
        cursor = self.cursor
        if cursor.accept(closing):
            return
        if cursor.done or cursor.token.word == "=":
            raise ModelError(f"this '{opening.word}' is never closed", opening, f"add '{closing}'")
        raise cursor.unexpected(f"an operator or '{closing}'")

    def _arguments(self, opening: Token) -> tuple[list[Expression], tuple[Option, ...]]:
        cursor, closing = self.cursor, ")" if opening.word == "(" else "}"
        arguments: list[Expression] = []
        keywords = []
        in_list, self.in_list = self.in_list, False
        while cursor.token.word != closing:
            first = cursor.token
            if first.word == ":" and cursor.peek().word in (",", closing):
                arguments.append(Name(cursor.take(), ":"))
            elif arguments and first.kind == "name" and cursor.peek().word == "=":
                cursor.take()
                cursor.take()
                value = self.expression()
                keywords.append(Option(first.to(cursor.previous), first.word, value.span.written, value))
            else:
                arguments.append(self.expression())
            if not cursor.accept(","):
                break
        self.in_list = in_list
        self._close(opening, closing)
        return arguments, tuple(keywords)

    def _matrix(self, opening: Token) -> Matrix:
        cursor, closing = self.cursor, "]" if opening.word == "[" else "}"
        rows: list[list[Expression]] = [[]]
        in_list, self.in_list = self.in_list, True
        while not cursor.accept(closing):
            if cursor.accept(";") or cursor.accept("\n"):
                rows.append([])
            elif not cursor.accept(","):
                rows[-1].append(self.expression())
        self.in_list = in_list
        return Matrix(opening.to(cursor.previous), [row for row in rows if row], opening.word == "{")

    def _pairs(self, opening: Token) -> Pairs:
        cursor, items = self.cursor, []
        while cursor.token.word != "}":
            key = cursor.name()
            cursor.expect(":")
            items.append((Name(key, key.word), self.expression()))
            if not cursor.accept(","):
                break
        self._close(opening, "}")
        return Pairs(opening.to(cursor.previous), items)
