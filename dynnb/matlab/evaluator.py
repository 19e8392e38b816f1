"""Evaluating an expression outside the model block."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Chain, Expression, Field, Matrix, Name, Number, Text, Unary, dotted
from dynnb.matlab import values
from dynnb.matlab.functions import FUNCTIONS
from dynnb.matlab.values import MatlabError, Subscript, Value
from dynnb.model.operations import COMPARISONS, OPERATIONS

_ARITHMETIC = {op: OPERATIONS[op] for op in "+-*/^"}


class Scope(Protocol):
    """What the names in an expression mean."""

    def value(self, name: str, node: Expression) -> Value | None:
        """The value of a name, such as 'beta' or 'oo_.steady_state', or None if it has none."""

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        """A way to evaluate this call, if the scope gives the name a meaning of its own."""

    def missing(self, name: str, node: Expression) -> ModelError:
        """The error for a name that means nothing."""


class Evaluator:
    """Gives the value of an expression, with names as the scope defines them.

    With `elementwise`, every operator works on each element, as a formula in time needs. The caller silences
    NumPy's warnings.
    """

    def __init__(self, scope: Scope, *, elementwise: bool = False) -> None:
        self._scope = scope
        self._renamed = {"*": ".*", "/": "./", "^": ".^", "&&": "&", "||": "|"} if elementwise else {}
        self._ends: list[int] = []

    def number(self, node: Expression) -> float:
        """The value of an expression that must be one number."""
        if isinstance(node, Number):
            return np.float64(node.value)
        try:
            return values.scalar(self(node))
        except MatlabError as error:
            raise ModelError(str(error), node.span) from None

    def __call__(self, node: Expression) -> Value:
        if isinstance(node, Number):
            return np.float64(node.value)
        try:
            if isinstance(node, Chain):
                return self._chain(node)
            if isinstance(node, Name | Field):
                return self._name(node)
            if isinstance(node, Call):
                return self._call(node)
            if isinstance(node, Unary):
                return self._unary(node)
            if isinstance(node, Text):
                return node.value
            if isinstance(node, Matrix):
                rows = [[self(item) for item in row] for row in node.rows]
                return tuple(item for row in rows for item in row) if node.braces else values.concatenate(rows)
            raise MatlabError(f"'{node.span.brief()}' has no value here")
        except MatlabError as error:
            raise ModelError(str(error), node.span) from None
        except (ArithmeticError, IndexError, TypeError, ValueError):
            raise ModelError(f"dynnb cannot evaluate '{node.span.brief()}'", node.span) from None

    def _name(self, node: Name | Field) -> Value:
        name = node.name if isinstance(node, Name) else _field_name(node)
        if name == "end" and self._ends:
            return np.float64(self._ends[-1])
        value = self._scope.value(name, node)
        if value is not None:
            return value
        constant = name.lower() if name.lower() in ("inf", "nan") else name
        if constant in ("pi", "eps", "inf", "nan", "true", "false"):
            return FUNCTIONS[constant]()
        raise self._scope.missing(name, node)

    def _unary(self, node: Unary) -> Value:
        operand = self(node.operand)
        if node.op == "'":
            return operand if isinstance(operand, tuple) else values.tidy(values.grid(operand).T)
        if node.op in "+-":
            if isinstance(operand, float):
                return -operand if node.op == "-" else operand
            return values.binary(node.op, 0.0, operand)
        return values.binary("==", operand, 0.0)

    def _chain(self, node: Chain) -> Value:
        first = node.ops[0]
        if first in ("&&", "||") and not self._renamed:
            truths = (values.truth(self(operand)) for operand in node.operands)
            return values.tidy(all(truths) if first == "&&" else any(truths))
        if first == ":":
            start, *step, stop = (values.scalar(self(operand)) for operand in node.operands)
            (increment,) = step or [1.0]
            return values.colon(start, increment, stop)
        result = self(node.operands[0])
        for op, operand in zip(node.ops, node.operands[1:]):
            right = self(operand)
            if type(result) is type(right) is np.float64 and op in _ARITHMETIC:
                result = _ARITHMETIC[op](result, right)
            elif type(result) is type(right) is np.float64 and op in COMPARISONS:
                result = np.array(COMPARISONS[op](result, right), ndmin=2)
            else:
                result = values.binary(self._renamed.get(op, op), result, right)
        return result

    def _call(self, node: Call) -> Value:
        callee = node.callee
        if not isinstance(callee, Name):
            target: Value | None = self(callee)
        elif special := self._scope.call(callee.name, node):
            return special()
        else:
            target = self._scope.value(callee.name, callee)
        if node.keywords:
            raise MatlabError(f"'{callee.span.brief()}' takes no named arguments")
        if target is not None:
            picked = values.pick(target, self.subscripts(target, node.arguments)) if node.arguments else target
            if not node.braces:
                return picked
            if not isinstance(picked, tuple) or len(picked) != 1:
                raise MatlabError("braces must pick one element of a cell array")
            return picked[0]
        name = dotted(callee)
        # Dynare reads its own built-in functions in any case.
        function = FUNCTIONS.get(name) or FUNCTIONS.get(name.lower())
        if function is None:
            raise self._scope.missing(name, node)
        return function(*map(self, node.arguments))

    def subscripts(self, target: Value, arguments: Sequence[Expression]) -> list[Subscript]:
        """The values of the subscripts in `target(arguments)`."""
        rows, columns = values.shape(target)
        subscripts: list[Subscript] = []
        for index, argument in enumerate(arguments):
            # What `end` stands for in this subscript.
            if len(arguments) == 1:
                self._ends.append(rows * columns)
            else:
                self._ends.append(rows if index == 0 else columns)
            try:
                is_colon = isinstance(argument, Name) and argument.name == ":"
                subscripts.append(None if is_colon else self(argument))
            finally:
                self._ends.pop()
        return subscripts


def is_plain(node: Expression) -> bool:
    """Whether this is a name, or fields of a name, with no subscript."""
    return isinstance(node, Name) or (isinstance(node, Field) and is_plain(node.base))


def _field_name(node: Field) -> str:
    if not is_plain(node):
        raise MatlabError("dynnb does not read arrays of structures")
    return dotted(node)
