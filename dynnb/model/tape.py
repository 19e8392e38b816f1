"""Running expressions of the graph as a flat list of NumPy calls.

A tape runs as fast as generated source would, costs no call to Python's compiler, and keeps model text away
from `exec`. Each step works on whole rows, so one run covers all periods; given numbers, it gives numbers.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from dynnb.arrays import Array
from dynnb.model.graph import Graph, Kind
from dynnb.model.operations import OPERATIONS

# For each kind of leaf and each shift in time, an array whose first axis runs over the positions.
Inputs: TypeAlias = Mapping[tuple[Kind, int], Array]

_Step: TypeAlias = tuple[Callable[..., Any], int, int, int]
_NO_OPERAND = -1


class Tape:
    """Computes one or more stages of outputs. A later stage reuses what the earlier ones computed."""

    def __init__(self, graph: Graph, *stages: Sequence[int]) -> None:
        self._registers: list[Any] = []
        self._loads: dict[tuple[Kind, int], list[tuple[int, int]]] = {}
        self._stages: list[tuple[list[_Step], list[int]]] = []

        orders, done = [], set[int]()
        for outputs in stages:
            orders.append([node for node in graph.below(outputs) if node not in done])
            done.update(orders[-1])
        last_reader = {each: node for order in orders for node in order for each in graph.operands[node]}
        for outputs in stages:
            last_reader.update(dict.fromkeys(outputs, -1))

        slots: dict[int, int] = {}
        # Reusing the register of a value that nothing reads any more keeps a large model in the cache.
        free: list[int] = []
        for order, outputs in zip(orders, stages):
            steps = []
            for node in order:
                operands = graph.operands[node]
                if not operands:
                    slots[node] = self._load(graph, node)
                    continue
                if graph.ops[node] in graph.functions:
                    slots[node] = self._register(None)
                    steps += _external(
                        graph.functions[graph.ops[node]], [slots[each] for each in operands], slots[node]
                    )
                    continue
                a, b = operands[0], operands[-1]
                if last_reader[a] == node:
                    free.append(slots[a])
                if last_reader[b] == node and a != b:
                    free.append(slots[b])
                slots[node] = free.pop() if free else self._register(None)
                second = slots[b] if len(operands) == 2 else _NO_OPERAND
                steps.append((OPERATIONS[graph.ops[node]], slots[a], second, slots[node]))
            self._stages.append((steps, [slots[node] for node in outputs]))

    def _register(self, value: Any) -> int:
        self._registers.append(value)
        return len(self._registers) - 1

    def _load(self, graph: Graph, node: int) -> int:
        if node in graph.constants:
            return self._register(np.float64(graph.constants[node]))
        leaf, slot = graph.leaves[node], self._register(None)
        self._loads.setdefault((leaf.kind, leaf.shift), []).append((slot, leaf.position))
        return slot

    def start(self, inputs: Inputs) -> list[Any]:
        """The registers for one run."""
        registers = self._registers.copy()
        for key, loads in self._loads.items():
            rows = inputs[key]
            for slot, position in loads:
                registers[slot] = rows[position]
        return registers

    def run(self, registers: list[Any], stage: int, shape: tuple[int, ...]) -> Array:
        """The outputs of the next stage, one row each. Outside its domain, an operation gives NaN.

        The caller silences NumPy's warnings: doing so here would cost a small model as much as its equations.
        """
        steps, outputs = self._stages[stage]
        for function, a, b, result in steps:
            if b < 0:
                registers[result] = function(registers[a])
            else:
                registers[result] = function(registers[a], registers[b])
        if not shape:
            return np.array([registers[slot] for slot in outputs], float)
        values = np.empty((len(outputs), *shape))
        for row, slot in enumerate(outputs):
            values[row] = registers[slot]
        return values

    def __call__(self, inputs: Inputs, shape: tuple[int, ...] = ()) -> Array:
        with np.errstate(all="ignore"):
            return self.run(self.start(inputs), 0, shape)


def _external(function: Callable[..., Any], operands: list[int], result: int) -> list[_Step]:
    """The steps that call a user's function. A step has two operands at most, so they are bound one at a time."""
    steps: list[_Step] = [(partial(partial, function), operands[0], _NO_OPERAND, result)]
    steps += [(partial, result, operand, result) for operand in operands[1:]]
    return [*steps, (operator.call, result, _NO_OPERAND, result)]
