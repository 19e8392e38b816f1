"""The records that the parser produces. They are never changed once made."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from dynnb.language.source import Span


@dataclass(slots=True, eq=False)
class Number:
    span: Span
    value: float


@dataclass(slots=True, eq=False)
class Text:
    span: Span
    value: str


@dataclass(slots=True, eq=False)
class Name:
    """A name; in a MATLAB subscript also `:` and `end`."""

    span: Span
    name: str


@dataclass(slots=True, eq=False)
class Unary:
    """A sign, a negation, or (`'`) a transpose."""

    span: Span
    op: str
    operand: "Expression"


@dataclass(slots=True, eq=False)
class Chain:
    """Operators of one precedence, applied from the left. A long sum is flat, so walks stay shallow."""

    span: Span
    operands: list["Expression"]
    ops: list[str]


@dataclass(slots=True, eq=False)
class Call:
    """`f(a, b)`: a function call, a lead or lag, or a subscript (with `braces`, of a cell array)."""

    span: Span
    callee: "Expression"
    arguments: list["Expression"]
    keywords: tuple["Option", ...] = ()
    braces: bool = False


@dataclass(slots=True, eq=False)
class Field:
    span: Span
    base: "Expression"
    name: str


@dataclass(slots=True, eq=False)
class Matrix:
    span: Span
    rows: list[list["Expression"]]
    braces: bool = False


@dataclass(slots=True, eq=False)
class Pairs:
    """`{x: 1, g: 0.2}`."""

    span: Span
    items: list[tuple[Name, "Expression"]]


Expression: TypeAlias = Number | Text | Name | Unary | Chain | Call | Field | Matrix | Pairs


@dataclass(slots=True, eq=False)
class Option:
    """`name` or `name = text`; a positional argument has no name. `value` is `text` read as an expression."""

    span: Span
    name: str
    text: str | None = None
    value: Expression | None = None

    def unquoted(self) -> str:
        """Its value as a name or a file name, with or without quotes."""
        written = self.span.written if self.text is None else self.text
        return written[1:-1] if written[0] in "'\"" else written

    def names(self) -> list[Name]:
        """Its value as a list of names, such as `(a, b c)`."""
        return [Name(self.span, word) for word in re.findall(r"\w+", self.text or "")]


@dataclass(slots=True, eq=False)
class Statement:
    span: Span


@dataclass(slots=True, eq=False)
class Keyworded(Statement):
    """A statement of Dynare's own, which opens with a keyword."""

    keyword: str
    options: tuple[Option, ...]

    def option(self, name: str) -> Option | None:
        for option in reversed(self.options):
            if option.name == name:
                return option
        return None


@dataclass(slots=True, eq=False)
class Command(Keyworded):
    names: tuple[Name, ...] = ()


@dataclass(slots=True, eq=False)
class Objective(Keyworded):
    value: Expression


@dataclass(slots=True, eq=False)
class Declared:
    span: Span
    name: str
    tex: str | None = None
    long_name: str | None = None


@dataclass(slots=True, eq=False)
class Declaration(Keyworded):
    items: tuple[Declared, ...]


@dataclass(slots=True, eq=False)
class Equation:
    """`left = right`, with `condition` the bounds after a complementarity sign."""

    span: Span
    left: Expression
    right: Expression | None
    tags: dict[str, str]
    condition: Expression | None = None


@dataclass(slots=True, eq=False)
class Entry:
    """A line of a block: `name = value`, `name(period) = value`, `[a, b] = value` or `name, start, value`.

    In `diff(name, order) = value`, `op` is 'diff' and `period` the order.
    """

    span: Span
    targets: tuple[Name, ...]
    value: Expression
    period: int | None = None
    op: str = "="
    start: Expression | None = None

    @property
    def target(self) -> Name:
        return self.targets[0]


@dataclass(slots=True, eq=False)
class ModelBlock(Keyworded):
    """`entries` are the equations and the `#` locals; `declarations` those made on the fly."""

    entries: tuple[Equation | Entry, ...]
    declarations: tuple[Declaration, ...]


@dataclass(slots=True, eq=False)
class ValuesBlock(Keyworded):
    entries: tuple[Entry, ...]


@dataclass(slots=True, eq=False)
class Shock:
    """Values of a variable over ranges of periods. `op` is the word that brought in the values.

    In a controlled path, `instrument` is the exogenous variable that is solved for.
    """

    span: Span
    target: Name
    periods: tuple[tuple[int, int], ...]
    values: tuple[Expression, ...]
    op: str = "values"
    instrument: Name | None = None


@dataclass(slots=True, eq=False)
class ShockPath:
    """`var x; path = f(t); path at t=5 = g(t);`: each formula with the date at which it is learnt, if given."""

    span: Span
    target: Name
    formulas: tuple[tuple[Expression | None, Expression], ...]


@dataclass(slots=True, eq=False)
class Moment:
    """A stderr, variance, covariance or corr of random shocks."""

    span: Span
    kind: str
    targets: tuple[Name, ...]
    value: Expression


@dataclass(slots=True, eq=False)
class ShocksBlock(Keyworded):
    entries: tuple[Shock | ShockPath | Moment, ...]


@dataclass(slots=True, eq=False)
class Axis:
    span: Span
    state: Expression
    lower: Expression
    upper: Expression
    nodes: Expression


@dataclass(slots=True, eq=False)
class StateSpace(Keyworded):
    axes: tuple[Axis, ...]


@dataclass(slots=True, eq=False)
class ParameterAssignment(Statement):
    """`parameter = value;`"""

    target: Name
    value: Expression


@dataclass(slots=True, eq=False)
class Assignment(Statement):
    """A MATLAB assignment. Without a `value`, dynnb cannot read its right side."""

    targets: tuple[Expression, ...]
    value: Expression | None


@dataclass(slots=True, eq=False)
class Invocation(Statement):
    """Any other MATLAB statement. `word` is the name that it starts with."""

    word: str
    value: Expression | None


@dataclass(slots=True, eq=False)
class Branch:
    """One clause of a `Control`: `if x > 0`, `else`, `for i = 1:3`, with the statements under it."""

    span: Span
    word: str
    variable: str | None
    value: Expression | None
    body: tuple[Statement, ...] = ()


@dataclass(slots=True, eq=False)
class Control(Statement):
    """MATLAB's `if`, `for`, `while`, `switch` or `try`, up to its `end`."""

    branches: tuple[Branch, ...]


def children(node: Expression) -> Iterable[Expression]:
    match node:
        case Unary():
            return (node.operand,)
        case Chain():
            return node.operands
        case Call():
            return (node.callee, *node.arguments, *(k.value for k in node.keywords if k.value))
        case Field():
            return (node.base,)
        case Matrix():
            return (item for row in node.rows for item in row)
        case Pairs():
            return (value for _, value in node.items)
    return ()


def walk(node: Expression) -> Iterator[Expression]:
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(children(node))


def flatten(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The statements, each followed by those nested in it."""
    for statement in statements:
        yield statement
        if isinstance(statement, Control):
            for branch in statement.branches:
                yield from flatten(branch.body)


def dotted(node: Expression) -> str:
    """The variable that an expression picks from: 'oo_.steady_state' for `oo_.steady_state(2)`."""
    match node:
        case Name():
            return node.name
        case Call():
            return dotted(node.callee)
        case Field():
            return f"{dotted(node.base)}.{node.name}"
    return ""
