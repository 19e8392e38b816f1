"""A hash-consed expression graph: equal expressions are one node, and a node is an integer.

A node's operands always have smaller numbers than the node, so sorting gives an order of evaluation and
no walk needs recursion.
"""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from dynnb.model.external import External
from dynnb.model.operations import OPERATIONS

ZERO, ONE, MINUS_ONE = 0, 1, 2
_GROWING = threading.RLock()


class Kind(IntEnum):
    """What a leaf stands for. The values are bits, so that `Graph.uses` can hold several."""

    ENDOGENOUS = 1
    EXOGENOUS = 2
    PARAMETER = 4
    STEADY = 8
    TREND = 16


class Leaf(NamedTuple):
    """A variable or a parameter: its kind, its place among those, and its lead (above 0) or lag."""

    kind: Kind
    position: int
    shift: int = 0


class Graph:
    """The nodes, in lists by their number: operation, operands, and the kinds of leaves below (`uses`)."""

    def __init__(self) -> None:
        self.ops: list[str] = []
        self.operands: list[tuple[int, ...]] = []
        self.uses: list[int] = []
        self.constants: dict[int, float] = {}
        self.leaves: dict[int, Leaf] = {}
        # The operations that the user supplied, by name.
        self.functions: dict[str, External] = {}
        self._known: dict[Any, int] = {}
        for value in (0.0, 1.0, -1.0):
            self.constant(value)

    def _append(self, key: Any, op: str, operands: tuple[int, ...], uses: int) -> int:
        """Add a node, unless another thread has just done so.

        Sessions share a graph, which grows as they compile: no thread or interrupt may leave half a node.
        """
        with _GROWING:
            if key in self._known:
                return self._known[key]
            node = len(self.uses)
            try:
                self.ops.append(op)
                self.operands.append(operands)
                self.uses.append(uses)
                if op == "leaf":
                    self.leaves[node] = Leaf(*key)
                elif op == "constant":
                    self.constants[node] = key
            except BaseException:
                del self.ops[node:], self.operands[node:], self.uses[node:]
                self.leaves.pop(node, None)
                self.constants.pop(node, None)
                raise
            self._known[key] = node
        return node

    def constant(self, value: float) -> int:
        node = self._known.get(value)
        return self._append(value, "constant", (), 0) if node is None else node

    def leaf(self, kind: Kind, position: int, shift: int = 0) -> int:
        node = self._known.get((kind, position, shift))
        return self._append((kind, position, shift), "leaf", (), int(kind)) if node is None else node

    def apply(self, op: str, *operands: int) -> int:
        """The node for any operation, simplified."""
        rule = _SIMPLIFIED.get(op)
        return rule(self, *operands) if rule else self._node(op, operands)

    def _node(self, op: str, operands: tuple[int, ...]) -> int:
        """The node for an operation as it is written, or a constant if all its operands are."""
        key = (op, operands)
        node = self._known.get(key)
        if node is not None:
            return node
        uses = 0
        for operand in operands:
            uses |= self.uses[operand]
        if not uses and op in OPERATIONS and all(operand in self.constants for operand in operands):
            with np.errstate(all="ignore"):
                value = float(OPERATIONS[op](*(np.float64(self.constants[each]) for each in operands)))
            # log(0) stays as it is written, so that an error can show it.
            if math.isfinite(value):
                node = self._known[key] = self.constant(value)
                return node
        return self._append(key, op, operands, uses)

    def add(self, a: int, b: int) -> int:
        if a == ZERO:
            return b
        if b == ZERO:
            return a
        if self.ops[b] == "neg":
            return self.subtract(a, self.operands[b][0])
        return self._node("+", (a, b) if a < b else (b, a))

    def subtract(self, a: int, b: int) -> int:
        if b == ZERO:
            return a
        if a == b:
            return ZERO
        return self.negate(b) if a == ZERO else self._node("-", (a, b))

    def negate(self, a: int) -> int:
        return self.operands[a][0] if self.ops[a] == "neg" else self._node("neg", (a,))

    def multiply(self, a: int, b: int) -> int:
        # ZERO, ONE and MINUS_ONE are the lowest nodes, so after this only `a` can call for a short cut.
        if a > b:
            a, b = b, a
        if a > MINUS_ONE:
            return self._node("*", (a, b))
        if a == ZERO:
            return ZERO
        return b if a == ONE else self.negate(b)

    def divide(self, a: int, b: int) -> int:
        if b == ONE or (a == ZERO and b != ZERO):
            return a
        return self._node("/", (a, b))

    def power(self, a: int, b: int) -> int:
        if b == ZERO:
            return ONE
        return a if b == ONE else self._node("^", (a, b))

    def below(self, roots: Iterable[int], using: int = 0) -> list[int]:
        """The roots and all their operands, in order of evaluation; with `using`, those with such leaves."""
        operands, uses = self.operands, self.uses
        seen = {root for root in roots if not using or uses[root] & using}
        pending = list(seen)
        while pending:
            for operand in operands[pending.pop()]:
                if operand not in seen and (not using or uses[operand] & using):
                    seen.add(operand)
                    pending.append(operand)
        return sorted(seen)

    def leaves_below(self, roots: Iterable[int], using: int = 0) -> list[Leaf]:
        return [self.leaves[node] for node in self.below(roots, using) if node in self.leaves]

    def rewrite(self, roots: Sequence[int], using: int, replace: Callable[[Leaf], int | None]) -> list[int]:
        """The roots, with each leaf of the kinds in `using` replaced, unless `replace` gives None."""
        new: dict[int, int] = {}
        for node in self.below(roots, using):
            operands = self.operands[node]
            if not operands:
                replacement = replace(self.leaves[node])
                if replacement is not None and replacement != node:
                    new[node] = replacement
            elif not new.keys().isdisjoint(operands):
                new[node] = self.apply(self.ops[node], *[new.get(each, each) for each in operands])
        return [new.get(root, root) for root in roots]

    def shifted(self, node: int, periods: int) -> int:
        """The same expression, `periods` later."""
        dated = Kind.ENDOGENOUS | Kind.EXOGENOUS | Kind.TREND
        return self.rewrite([node], dated, lambda x: self.leaf(x.kind, x.position, x.shift + periods))[0]


_SIMPLIFIED: dict[str, Callable[..., int]] = {
    "+": Graph.add,
    "-": Graph.subtract,
    "*": Graph.multiply,
    "/": Graph.divide,
    "^": Graph.power,
    "neg": Graph.negate,
}
