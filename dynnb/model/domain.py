"""Finding the part of an equation that makes it NaN or infinite."""

import math
from itertools import combinations
from typing import NamedTuple, Protocol

from dynnb.model.graph import Graph, Leaf
from dynnb.model.operations import COMPARISONS
from dynnb.model.tape import Inputs, Tape

_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "-": 1, "*": 2, "/": 2, "neg": 2, "^": 3}
_DEEPEST = 5


class NamedGraph(Protocol):
    """A graph whose leaves have names, as a model's has."""

    @property
    def graph(self) -> Graph: ...

    def leaf_name(self, leaf: Leaf) -> str: ...


class DomainViolation(NamedTuple):
    """'log(k) is log(-0.2), which is not defined', and the value of each name in it."""

    description: str
    values: dict[Leaf, float]


def find_violation(model: NamedGraph, root: int, inputs: Inputs) -> DomainViolation:
    """The innermost operation below `root` that is not finite. `inputs` are numbers at which `root` is not."""
    graph = model.graph
    nodes = graph.below([root])
    value = dict(zip(nodes, Tape(graph, nodes)(inputs).tolist()))
    node = root
    while bad := [operand for operand in graph.operands[node] if not math.isfinite(value[operand])]:
        node = bad[0]
    op, numbers = graph.ops[node], [f"{value[operand]:.4g}" for operand in graph.operands[node]]
    if not numbers:
        return DomainViolation(f"{written(model, node)} is {value[node]}", {})
    if op in _PRECEDENCE:
        instance = op.join(f"({number})" if number[0] == "-" else number for number in numbers)
    else:
        instance = f"{op.removesuffix('()')}({', '.join(numbers)})"
    outcome = "not defined" if math.isnan(value[node]) else "infinite"
    # In a quotient, only the divisor can be to blame.
    blamed = graph.operands[node][-1:] if op == "/" else [node]
    leaves = {graph.leaves[each]: value[each] for each in graph.below(blamed) if each in graph.leaves}
    return DomainViolation(f"{written(model, node)} is {instance}, which is {outcome}", leaves)


def written(model: NamedGraph, node: int, floor: int = 0, depth: int = 0) -> str:
    """A node as model text, with its deepest parts left out."""
    graph = model.graph
    if node in graph.leaves:
        return model.leaf_name(graph.leaves[node])
    if node in graph.constants:
        text = f"{graph.constants[node]:g}"
        return f"({text})" if text[0] == "-" and floor > 1 else text
    if depth == _DEEPEST:
        return "..."
    op, operands = graph.ops[node], graph.operands[node]
    if op not in _PRECEDENCE:
        return f"{op.removesuffix('()')}({', '.join(written(model, operand, 0, depth + 1) for operand in operands)})"
    level = _PRECEDENCE[op]
    right = written(model, operands[-1], level + (op not in "+*"), depth + 1)
    if op == "neg":
        text = f"-{right}"
    else:
        left = written(model, operands[0], level + (op == "^"), depth + 1)
        text = f"{left} {op} {right}" if level < 2 else f"{left}{op}{right}"
    return f"({text})" if level < floor else text


def real_form_hint(model: NamedGraph, root: int, inputs: Inputs) -> str | None:
    """How to rewrite an equation in which two logs or powers of negative numbers would combine to a real one."""
    graph = model.graph
    nodes = graph.below([root])
    value = dict(zip(nodes, Tape(graph, nodes)(inputs).tolist()))
    # Whether each node is subtracted, and whether it divides, on some way down from the root.
    sides = {root: (False, False)}
    logs, powers = [], []
    for node in reversed(nodes):
        if node not in sides or not math.isnan(value[node]):
            continue
        op, operands, (is_subtracted, is_divisor) = graph.ops[node], graph.operands[node], sides[node]
        if op in ("log", "log10") and value[operands[0]] < 0:
            logs.append(node)
        elif op in ("^", "sqrt") and value[operands[0]] < 0:
            powers.append(node)
        for place, operand in enumerate(operands):
            flips_sign = op == "neg" or (op == "-" and place == 1)
            # Dividing both sides of an equation by one of them makes it a divisor.
            flips_power = place == 1 and (op == "/" or (op == "-" and node == root))
            sides.setdefault(operand, (is_subtracted != flips_sign, is_divisor != flips_power))

    def joined(first: int, second: int, is_quotient: bool) -> str:
        a, b = graph.operands[first][0], graph.operands[second][0]
        return f"{written(model, a, 2)}{'/' if is_quotient else '*'}{written(model, b, 3)}"

    def hint(first: int, second: int, form: str) -> str:
        a, b = (written(model, graph.operands[node][0]) for node in (first, second))
        return f"{a} and {b} are both negative, and dynnb uses no complex numbers: combine the two as {form}"

    # What is added, or multiplies, on its own side of the equation is written first.
    is_on_right = graph.ops[root] == "-" and math.isfinite(value[graph.operands[root][0]])
    logs.sort(key=lambda node: (sides[node][0] != is_on_right, node))
    if len(logs) > 1:
        first, second = logs[0], logs[-1]
        form = f"{graph.ops[first]}({joined(first, second, sides[first][0] != sides[second][0])})"
        return hint(first, second, form if len(logs) == 2 else f"{form}, and likewise for the other logs")
    powers.sort(key=lambda node: (sides[node][1] != is_on_right, node))
    exponents = {node: value[graph.operands[node][1]] if graph.ops[node] == "^" else 0.5 for node in powers}
    for first, second in combinations(powers, 2):
        if math.isclose(abs(exponents[first]), abs(exponents[second])):
            is_quotient = (sides[first][1] != sides[second][1]) == (exponents[first] * exponents[second] > 0)
            base = joined(first, second, is_quotient)
            if graph.ops[first] == "sqrt":
                return hint(first, second, f"sqrt({base})")
            return hint(first, second, f"({base})^{written(model, graph.operands[first][1], 4)}")
    return None
