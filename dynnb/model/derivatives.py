"""Exact derivatives on the graph, in reverse mode: one sweep gives an equation's whole gradient.

At a kink the conventions are Dynare's: the derivative of `abs` is 0, and `max` and `min` follow their second argument.
"""

import math
from collections.abc import Callable

from dynnb.model.graph import MINUS_ONE, ONE, ZERO, Graph, Leaf
from dynnb.model.operations import COMPARISONS
from dynnb.progress import tick


def _square(g: Graph, x: int) -> int:
    return g.multiply(x, x)


def _over_root(g: Graph, numerator: int, x: int) -> int:
    """numerator / sqrt(x)."""
    return g.divide(numerator, g.apply("sqrt", x))


def _gaussian(g: Graph, x: int, sign: float) -> int:
    """sign * 2/sqrt(pi) * exp(-x^2), the derivative of erf and erfc."""
    return g.multiply(g.constant(sign * 2 / math.sqrt(math.pi)), g.apply("exp", g.negate(_square(g, x))))


# The derivative of y = f(x), from the nodes x and y.
_DERIVATIVES: dict[str, Callable[[Graph, int, int], int]] = {
    "neg": lambda g, x, y: MINUS_ONE,
    "exp": lambda g, x, y: y,
    "log": lambda g, x, y: g.divide(ONE, x),
    "log10": lambda g, x, y: g.divide(g.constant(1 / math.log(10)), x),
    "sqrt": lambda g, x, y: g.divide(g.constant(0.5), y),
    "cbrt": lambda g, x, y: g.divide(g.constant(1 / 3), _square(g, y)),
    "abs": lambda g, x, y: g.apply("sign", x),
    "sign": lambda g, x, y: ZERO,
    "sin": lambda g, x, y: g.apply("cos", x),
    "cos": lambda g, x, y: g.negate(g.apply("sin", x)),
    "tan": lambda g, x, y: g.add(ONE, _square(g, y)),
    "asin": lambda g, x, y: _over_root(g, ONE, g.subtract(ONE, _square(g, x))),
    "acos": lambda g, x, y: _over_root(g, MINUS_ONE, g.subtract(ONE, _square(g, x))),
    "atan": lambda g, x, y: g.divide(ONE, g.add(ONE, _square(g, x))),
    "sinh": lambda g, x, y: g.apply("cosh", x),
    "cosh": lambda g, x, y: g.apply("sinh", x),
    "tanh": lambda g, x, y: g.subtract(ONE, _square(g, y)),
    "asinh": lambda g, x, y: _over_root(g, ONE, g.add(_square(g, x), ONE)),
    "acosh": lambda g, x, y: _over_root(g, ONE, g.subtract(_square(g, x), ONE)),
    "atanh": lambda g, x, y: g.divide(ONE, g.subtract(ONE, _square(g, x))),
    "erf": lambda g, x, y: _gaussian(g, x, 1),
    "erfc": lambda g, x, y: _gaussian(g, x, -1),
    "normcdf": lambda g, x, y: g.apply("normpdf", x),
    "normpdf": lambda g, x, y: g.negate(g.multiply(x, y)),
}


def _adjoint_of_operand(g: Graph, node: int, index: int, adjoint: int) -> int:
    """`adjoint` times the derivative of `node` in its operand number `index`."""
    op, operands = g.ops[node], g.operands[node]
    if op == "*":
        return g.multiply(adjoint, operands[1 - index])
    if op == "+" or op == "-":
        return g.negate(adjoint) if index and op == "-" else adjoint
    if op == "/":
        scaled = g.divide(adjoint, operands[1])
        return g.negate(g.multiply(scaled, node)) if index else scaled
    if op == "^":
        base, exponent = operands
        if index:
            derivative = g.multiply(node, g.apply("log", base))
        else:
            derivative = g.multiply(exponent, g.power(base, g.subtract(exponent, ONE)))
    elif op in ("max", "min"):
        first_wins = g.apply(">" if op == "max" else "<", *operands)
        derivative = g.subtract(ONE, first_wins) if index else first_wins
    elif op in COMPARISONS:
        derivative = ZERO
    elif op in g.functions:
        g.functions.setdefault(f"{op}'{index}", g.functions[op].derivative(index))
        derivative = g.apply(f"{op}'{index}", *operands)
    else:
        derivative = _DERIVATIVES[op](g, operands[0], node)
    return g.multiply(adjoint, derivative)


def gradient(graph: Graph, root: int, kinds: int) -> dict[Leaf, int]:
    """The derivatives of `root` in each leaf of the given kinds; those that are always 0 are left out."""
    tick()
    adjoints = {root: ONE}
    found = {}
    uses = graph.uses
    for node in reversed(graph.below([root], kinds)):
        adjoint = adjoints.get(node, ZERO)
        if adjoint == ZERO:
            continue
        operands = graph.operands[node]
        if not operands:
            found[graph.leaves[node]] = adjoint
        elif graph.ops[node] == "if":
            # The condition guards the derivatives as it guards the value: an idle branch may be NaN.
            for leaf, derivative in gradient(graph, operands[1], kinds).items():
                term, place = graph.multiply(adjoint, graph.apply("if", operands[0], derivative)), graph.leaf(*leaf)
                adjoints[place] = graph.add(adjoints.get(place, ZERO), term)
            continue
        for index, operand in enumerate(operands):
            if uses[operand] & kinds:
                term = _adjoint_of_operand(graph, node, index, adjoint)
                adjoints[operand] = graph.add(adjoints[operand], term) if operand in adjoints else term
    return found
