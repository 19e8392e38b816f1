"""Finding the part of an equation that makes it NaN or infinite."""

import math
from typing import NamedTuple

from dynnb.model.graph import Leaf
from dynnb.model.model import Model
from dynnb.model.operations import COMPARISONS
from dynnb.model.tape import Inputs, Tape

_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "-": 1, "*": 2, "/": 2, "neg": 2, "^": 3}
_DEEPEST = 5


class Fault(NamedTuple):
    """'log(k) is log(-0.2), which is not defined', and the value of each name in it."""

    description: str
    values: dict[Leaf, float]


def find_fault(model: Model, root: int, inputs: Inputs) -> Fault:
    """`inputs` are numbers at which `root` is not finite."""
    graph = model.graph
    nodes = graph.below([root])
    value = dict(zip(nodes, Tape(graph, nodes)(inputs).tolist()))
    node = root
    while bad := [operand for operand in graph.operands[node] if not math.isfinite(value[operand])]:
        node = bad[0]
    op, numbers = graph.ops[node], [f"{value[operand]:.4g}" for operand in graph.operands[node]]
    if not numbers:
        return Fault(f"{written(model, node)} is {value[node]}", {})
    if op in _PRECEDENCE:
        instance = op.join(f"({number})" if number[0] == "-" else number for number in numbers)
    else:
        instance = f"{op.removesuffix('()')}({', '.join(numbers)})"
    outcome = "not defined" if math.isnan(value[node]) else "infinite"
    # In a quotient, only the divisor can be to blame.
    blamed = graph.operands[node][-1:] if op == "/" else [node]
    leaves = {graph.leaves[each]: value[each] for each in graph.below(blamed) if each in graph.leaves}
    return Fault(f"{written(model, node)} is {instance}, which is {outcome}", leaves)


def written(model: Model, node: int, floor: int = 0, depth: int = 0) -> str:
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
