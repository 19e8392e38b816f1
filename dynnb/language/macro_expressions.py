"""Parsing and evaluating the expressions of the macro language."""

import re
from collections import ChainMap
from collections.abc import Iterator, MutableMapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

from dynnb.errors import ModelError, closest, compose
from dynnb.language import macro_values as values
from dynnb.language.greek import NAME
from dynnb.language.macro_budget import MacroError, spend
from dynnb.language.macro_values import MacroValue
from dynnb.language.source import Line, LinePart

_TOKEN = re.compile(
    rf'\s*(?://.*|#.*|((?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|{NAME}|"[^"]*"|[<>=!]=|&&|\|\||\S))', re.ASCII
)
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "unary", "^")
_BINDING = {op: level for level, ops in enumerate(_LEVELS, 1) for op in ops.split()}
_CASTS = ("bool", "real", "string", "tuple", "array")
_CONSTANTS: dict[str, MacroValue] = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}


@dataclass(slots=True, eq=False)
class Node:
    """A node of a macro expression. `word` is its operator or name, and `value` a constant's value."""

    kind: str
    place: LinePart
    children: tuple["Node", ...] = ()
    word: str = ""
    value: MacroValue = 0.0


@dataclass(slots=True, eq=False)
class MacroFunction:
    """What `@#define f(x) = ...` defines."""

    parameters: tuple[str, ...]
    body: Node


MacroDefinitions: TypeAlias = dict[str, MacroValue | MacroFunction]
# The global variables, or inside a function a ChainMap of its own and the global ones.
MacroScope: TypeAlias = MutableMapping[str, MacroValue | MacroFunction]

# The warnings of the expansion under way, by the place of each.
warnings: ContextVar[dict[LinePart, str] | None] = ContextVar("macro warnings", default=None)


def _word(text: str) -> str:
    """A token, in lower case if it is a keyword."""
    return text.lower() if text.lower() in ("in", "for", "when", "defined") else text


class MacroReader:
    """Reads expressions from part of a line."""

    def __init__(self, line: Line, start: int, end: int | None = None) -> None:
        end = len(line.text) if end is None else end
        found = (match for match in _TOKEN.finditer(line.text, start, end) if match[1])
        self._tokens = [(_word(match[1]), line.at(*match.span(1))) for match in found] + [("", line.at(end, end))]
        self._index = 0

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)][0]

    def accept(self, word: str) -> bool:
        found = self.peek() == word
        # The empty word marks the end, and is never passed.
        if found and word:
            self._index += 1
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self._unexpected(f"'{word}'" if word else "the end of the macro expression")

    def name(self) -> str:
        word = self.peek()
        if not word.isidentifier():
            raise self._unexpected("a name")
        self._index += 1
        return word

    def whole(self) -> Node:
        """An expression that takes all the remaining text."""
        node = self.expression()
        self.expect("")
        return node

    def expression(self, floor: int = 0) -> Node:
        """An expression whose operators all bind tighter than the level `floor`."""
        left = self._operand()
        while self.peek() != "unary" and (level := _BINDING.get(self.peek(), 0)) > floor:
            op, place = self._tokens[self._index]
            self._index += 1
            operands = [left, self.expression(level)]
            if op == ":" and self.accept(":"):
                operands.append(self.expression(level))
            if op == "^" and self.peek() == "^":
                raise ModelError("a^b^c is ambiguous", place, "write (a^b)^c or a^(b^c)")
            left = Node("range" if op == ":" else "binary", place, tuple(operands), op)
        return left

    def _unexpected(self, wanted: str) -> ModelError:
        word, place = self._tokens[self._index]
        hint = 'macro strings take double quotes: "text"' if word == "'" else None
        if word == "@":
            inside = re.match(r"@\{?([^{}]*)\}|@(\w+)", place.line.text[place.start :])
            bare = (inside[1] or inside[2]) if inside else "the name"
            hint = f"this is macro code already: write {bare} without the at sign and braces"
            if re.search(r"\w$", place.line.text[: place.start]):
                hint = f"the name of a macro variable cannot be put together: index an array, as in x[{bare}]"
        return ModelError(f"expected {wanted}, found {repr(word) if word else 'nothing'}", place, hint)

    def _items(self, closing: str, items: list[Node]) -> tuple[Node, ...]:
        while not self.accept(closing):
            if items:
                self.expect(",")
            if self.peek() != closing:
                items.append(self.expression())
        return tuple(items)

    def _operand(self) -> Node:
        word, place = self._tokens[self._index]
        if word in ("-", "+", "!"):
            self._index += 1
            return Node("unary", place, (self.expression(_BINDING["unary"]),), word)
        if word == "(" and self.peek(1).lower() in _CASTS and self.peek(2) == ")":
            target = self.peek(1).lower()
            self._index += 3
            return Node("cast", place, (self.expression(_BINDING["unary"]),), target)
        node = self._atom(word, place)
        while self.accept("["):
            node = Node("index", node.place, (node, *self._items("]", [])))
        return node

    def _atom(self, word: str, place: LinePart) -> Node:
        if self.accept("("):
            if self.accept(")"):
                return Node("tuple", place)
            first = self.expression()
            return first if self.accept(")") else Node("tuple", place, self._items(")", [first]))
        if self.accept("["):
            return self._array(place)
        if word.isidentifier() and word.lower() not in _CONSTANTS:
            self._index += 1
            if self.accept("("):
                return Node("call", place, self._items(")", []), word)
            return Node("name", place, word=word)
        if word.lower() in _CONSTANTS:
            value = _CONSTANTS[word.lower()]
        elif len(word) > 1 and word[0] == '"':
            value = word[1:-1]
        elif re.match(r"\.?[0-9]", word):
            value = float(word.lower().replace("d", "e"))
        else:
            raise self._unexpected("a value")
        self._index += 1
        return Node("constant", place, value=value)

    def _array(self, place: LinePart) -> Node:
        if self.accept("]"):
            return Node("array", place)
        first = self.expression()
        if self.accept("for"):
            node = Node("comprehension", place, (first, self.loop()))
        elif self.peek() == "when" and first.kind == "binary" and first.word == "in":
            self._index += 1
            loop = Node("loop", place, (*first.children, self.expression()))
            node = Node("comprehension", place, (first.children[0], loop))
        else:
            return Node("array", place, self._items("]", [first]))
        self.expect("]")
        return node

    def loop(self) -> Node:
        """The head of a loop: `pattern in array [when condition]`."""
        pattern = self._operand()
        self.expect("in")
        parts = [pattern, self.expression()]
        if self.accept("when"):
            parts.append(self.expression())
        return Node("loop", pattern.place, tuple(parts))


def bindings(loop: Node, scope: MacroScope) -> Iterator[dict[str, MacroValue]]:
    """The loop variables' values in each iteration. As in Dynare, they are set in `scope`, and stay set."""
    pattern, sequence, *condition = loop.children
    names = pattern.children if pattern.kind == "tuple" else (pattern,)
    if any(name.kind != "name" for name in names):
        raise ModelError("a loop runs over a name or a tuple of names", pattern.place)
    items = evaluate(sequence, scope)
    if not isinstance(items, list):
        raise ModelError(f"a loop needs an array, not a {values.type_name(items)}", sequence.place)
    for item in items:
        parts = item if pattern.kind == "tuple" and isinstance(item, tuple) else (item,)
        if len(parts) != len(names):
            raise ModelError(f"'{values.show(item)}' does not fit {len(names)} loop names", pattern.place)
        bound = {name.word: part for name, part in zip(names, parts)}
        scope.update(bound)
        if not condition or holds(condition[0], scope):
            yield bound


def holds(condition: Node, scope: MacroScope) -> bool:
    try:
        return values.truth(evaluate(condition, scope))
    except MacroError as error:
        raise ModelError(str(error), condition.place) from None


def evaluate(node: Node, scope: MacroScope) -> MacroValue:
    try:
        spend(3)
        return _evaluate(node, scope)
    except MacroError as error:
        raise ModelError(str(error), node.place) from None
    except (ArithmeticError, TypeError, ValueError):
        raise ModelError(f"'{node.word}' cannot take these arguments", node.place) from None


def _evaluate(node: Node, scope: MacroScope) -> MacroValue:
    kind, word, children = node.kind, node.word, node.children
    if kind == "constant":
        return node.value
    if kind == "name":
        found = scope.get(word)
        if found is None or isinstance(found, MacroFunction):
            near = closest(word, scope)
            hint = f"did you mean '{near}'?" if near else f"define it first: @#define {word} = ..."
            raise ModelError(f"the macro variable '{word}' is not defined", node.place, hint)
        return found
    if kind == "binary" and word in ("&&", "||"):
        truths = (holds(child, scope) for child in children)
        return all(truths) if word == "&&" else any(truths)
    if kind == "comprehension":
        return _comprehension(children[0], children[1], scope)
    if kind == "call" and word == "defined" and len(children) == 1 and children[0].kind == "name":
        return children[0].word in scope
    operands = [evaluate(child, scope) for child in children]
    match kind:
        case "binary":
            return values.binary(word, *operands)
        case "unary" if word == "!":
            return not values.truth(operands[0])
        case "unary":
            return 0.0 - values.real(operands[0]) if word == "-" else values.real(operands[0])
        case "range":
            start, *step, stop = map(values.real, operands)
            return values.make_range(start, step[0] if step else 1.0, stop)
        case "index":
            return values.subscript(operands[0], operands[1:])
        case "cast":
            return values.cast(word, operands[0])
        case "call":
            return _call(node, operands, scope)
    return operands if kind == "array" else tuple(operands)


def _comprehension(item: Node, loop: Node, scope: MacroScope) -> MacroValue:
    items = []
    for _ in bindings(loop, scope):
        spend(2)
        items.append(evaluate(item, scope))
    return items


def _call(call: Node, arguments: list[MacroValue], scope: MacroScope) -> MacroValue:
    name = call.word
    function = scope.get(name)
    if isinstance(function, MacroFunction):
        if len(arguments) != len(function.parameters):
            raise MacroError(f"'{name}' takes ({', '.join(function.parameters)})")
        # A function sees its own arguments and the global variables, never those of its caller.
        inner: MacroScope = ChainMap({}, scope.maps[-1] if isinstance(scope, ChainMap) else scope)
        spend(2)
        for parameter, node, value in zip(function.parameters, call.children, arguments):
            _warn_of_capture(call, node, scope, inner)
            inner[parameter] = value
        return evaluate(function.body, inner)
    if name.lower() not in values.FUNCTIONS:
        raise MacroError(f"the macro function '{name}' is not defined")
    return values.FUNCTIONS[name.lower()](*arguments)


def _warn_of_capture(call: Node, argument: Node, caller: MacroScope, callee: MacroScope) -> None:
    """Warn if Dynare would give this argument another value.

    Dynare evaluates an argument among the names of the function that is called, so f(y, x) may be f(y, y).
    """
    found = warnings.get()
    if found is None or call.place in found:
        return
    for name in _names(argument):
        meant, taken = caller.get(name), callee.get(name)
        if meant is not None and taken is not None and meant is not taken and meant != taken:
            message = f"Dynare gives another result: in this call it takes '{name}' from elsewhere than the caller"
            hint = "give the arguments of each macro function names that nothing else has"
            found[call.place] = compose(message, call.place, hint)


def _names(node: Node) -> Iterator[str]:
    if node.kind == "name":
        yield node.word
    for child in node.children:
        yield from _names(child)
