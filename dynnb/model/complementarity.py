"""Complementarity conditions: `[mcp='i > 0'] ...;` and `... ⟂ 0 < i < cap;`.

With F the left side minus the right: F = 0 between the bounds, F >= 0 at the lower one, F <= 0 at the upper.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from dynnb.errors import ModelError, headline
from dynnb.language.expressions import dynare_expression
from dynnb.language.lexer import Cursor, dynare_tokens
from dynnb.language.source import Source
from dynnb.language.syntax import Chain, Equation, Expression, Name
from dynnb.language.typography import plain
from dynnb.model.graph import Graph, Kind
from dynnb.model.lowering import Lowering


@dataclass(frozen=True)
class Bounds:
    """The nodes of the bounds on the endogenous variable at `position`; None where there is no bound."""

    position: int
    lower: int | None
    upper: int | None

    def residual(self, graph: Graph, equation: int, *, is_smooth: bool) -> int:
        """A node that is 0 exactly where the condition holds.

        It is min(x - lower, max(x - upper, F)), or the same with Fischer and Burmeister's function, whose
        square has no kink, in place of min and max.
        """

        def least(a: int, b: int) -> int:
            if not is_smooth:
                return graph.apply("min", a, b)
            length = graph.apply("sqrt", graph.add(graph.multiply(a, a), graph.multiply(b, b)))
            return graph.subtract(graph.add(a, b), length)

        variable = graph.leaf(Kind.ENDOGENOUS, self.position)
        if self.upper is not None:
            equation = graph.negate(least(graph.subtract(self.upper, variable), graph.negate(equation)))
        return equation if self.lower is None else least(graph.subtract(variable, self.lower), equation)


def read_bounds(lowering: Lowering, equations: Iterable[Equation]) -> dict[Equation, Bounds]:
    """The bounds of each equation that has an mcp tag or a ⟂ condition."""
    found: dict[Equation, Bounds] = {}
    for equation in equations:
        if "mcp" in equation.tags and equation.condition:
            raise ModelError("this equation has both an mcp tag and a ⟂ condition", equation.span, "keep one")
        if equation.condition:
            found[equation] = _bounds(lowering, equation.condition)
        elif "mcp" in equation.tags:
            found[equation] = _from_tag(lowering, equation)
    seen = set()
    for equation, bounds in found.items():
        if (key := (bounds.position, "static" in equation.tags)) in seen:
            name = lowering.symbols.endogenous[bounds.position]
            raise ModelError(f"'{name}' is bounded by two equations", equation.span, f"write ⟂ low < {name} < high")
        seen.add(key)
    return found


def _from_tag(lowering: Lowering, equation: Equation) -> Bounds:
    try:
        cursor = Cursor(dynare_tokens(Source.plain(plain(equation.tags["mcp"]) + ";", "mcp"), 0))
        condition = dynare_expression(cursor)
        cursor.finish()
        return _bounds(lowering, condition)
    except ModelError as error:
        message = f"in the tag mcp='{equation.tags['mcp']}': {headline(error)}"
        raise ModelError(message, equation.span, "write [mcp='i > 0']") from None


def _bounds(lowering: Lowering, condition: Expression) -> Bounds:
    """The bounds that a condition such as `0 < i < cap` sets."""
    wrong = ModelError("a bound reads x > low, x < high, or low < x < high", condition.span)
    if not isinstance(condition, Chain) or len(condition.ops) > 2:
        raise wrong
    directions = {op[0] for op in condition.ops}
    if directions not in ({"<"}, {">"}):
        raise wrong
    symbols = [
        lowering.symbols.by_name.get(each.name) if isinstance(each, Name) else None for each in condition.operands
    ]
    is_variable = [bool(symbol and symbol.kind == Kind.ENDOGENOUS) for symbol in symbols]
    middle = 0 if len(symbols) == 2 and is_variable[0] else 1
    nodes = lowering.detrend([lowering.lower(operand) for operand in condition.operands])
    symbol = symbols[middle]
    if symbol is None or not is_variable[middle]:
        raise wrong
    before = nodes[0] if middle > 0 else None
    after = nodes[-1] if middle < len(nodes) - 1 else None
    limits = [node for node in (before, after) if node is not None]
    if any(leaf.shift or leaf.kind == Kind.STEADY for leaf in lowering.graph.leaves_below(limits)):
        raise ModelError(
            "a bound takes no lead, lag or steady_state()", condition.span, "give it a variable of its own"
        )
    lower, upper = (before, after) if directions == {"<"} else (after, before)
    return Bounds(symbol.position, _unless_infinite(lowering.graph, lower), _unless_infinite(lowering.graph, upper))


def _unless_infinite(graph: Graph, bound: int | None) -> int | None:
    """An infinite bound counts as none."""
    if bound is None or math.isinf(graph.constants.get(bound, 0.0)):
        return None
    return bound
