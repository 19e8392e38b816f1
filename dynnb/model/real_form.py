"""The hint to write `log(a/b)` for `log(a) - log(b)`, for an assignment outside the model block.

With a and b negative, Dynare computes two complex logs, whose imaginary parts cancel. dynnb gets NaN.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dynnb.language.syntax import Call, Chain, Expression, Name, Number, Unary
from dynnb.model.domain import real_form_hint
from dynnb.model.graph import Graph, Kind, Leaf
from dynnb.model.operations import OPERATIONS

_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "^", ".*": "*", "./": "/", ".^": "^"}
_FUNCTIONS = {"log": "log", "ln": "log", "log10": "log10", "sqrt": "sqrt", "exp": "exp"}


def real_form_of(expression: Expression, number_of: Callable[[Expression], float | None]) -> str | None:
    """How to rewrite an expression that is NaN so that it gives Dynare's number, if combining two terms does that.

    `number_of` evaluates a part of the expression, and gives None if that is not one number.
    """
    lowered = _ExpressionGraph(number_of)
    value = lowered.lower(expression)
    with np.errstate(all="ignore"):
        if not cmath.isclose(lowered.in_complex_numbers(value), lowered.without_signs(value), abs_tol=1e-12):
            return None
    # The hint is worded for the residual of an equation, so the assignment gets a left side.
    residual = lowered.graph.subtract(lowered.leaf("", 0.0), value)
    return real_form_hint(lowered, residual, {(Kind.PARAMETER, 0): np.array(lowered.values)})


class _ExpressionGraph:
    """The arithmetic, logs and powers of an expression as a graph. Any other part is a leaf, named by its text."""

    def __init__(self, number_of: Callable[[Expression], float | None]) -> None:
        self.graph = Graph()
        self.values: list[float] = []
        self._names: list[str] = []
        self._number_of = number_of

    def leaf_name(self, leaf: Leaf) -> str:
        return self._names[leaf.position]

    def leaf(self, name: str, value: float) -> int:
        self._names.append(name)
        self.values.append(value)
        return self.graph.leaf(Kind.PARAMETER, len(self.values) - 1)

    def lower(self, node: Expression) -> int:
        graph = self.graph
        if isinstance(node, Number):
            return graph.constant(node.value)
        if isinstance(node, Unary) and node.op in ("+", "-"):
            operand = self.lower(node.operand)
            return graph.negate(operand) if node.op == "-" else operand
        if isinstance(node, Chain) and all(op in _OPERATORS for op in node.ops):
            result = self.lower(node.operands[0])
            for op, right in zip(node.ops, node.operands[1:]):
                result = graph.apply(_OPERATORS[op], result, self.lower(right))
            return result
        match node:
            case Call(callee=Name(name=name), arguments=[argument]) if name.lower() in _FUNCTIONS:
                return graph.apply(_FUNCTIONS[name.lower()], self.lower(argument))
        text, number = node.span.brief(), self._number_of(node)
        return self.leaf(f"({text})" if isinstance(node, Chain) else text, math.nan if number is None else number)

    def in_complex_numbers(self, root: int) -> complex:
        """The value as Dynare computes it: an operation turns to complex numbers where it has no real result."""
        return self._value(root, np.complex128)

    def without_signs(self, root: int) -> complex:
        """The value once the terms are combined: each log or root of a negative number takes its size instead."""
        return self._value(root, abs)

    def _value(self, root: int, convert: Callable[[Any], Any]) -> complex:
        """`convert` is applied to the first operand of each operation that would give NaN."""
        graph, values = self.graph, dict[int, Any]()
        for node in graph.below([root]):
            if node in graph.constants:
                values[node] = np.float64(graph.constants[node])
            elif node in graph.leaves:
                values[node] = np.float64(self.values[graph.leaves[node].position])
            else:
                operation = OPERATIONS[graph.ops[node]]
                first, *others = (values[each] for each in graph.operands[node])
                values[node] = operation(first, *others)
                if np.isnan(values[node]):
                    values[node] = operation(convert(first), *others)
        return complex(values[root])
