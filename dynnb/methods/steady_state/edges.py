"""The edge of a model's domain, where the base of a power, the argument of a log or a divisor is 0."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.model.base import BaseModel
from dynnb.model.domain import written
from dynnb.model.graph import Kind
from dynnb.model.tape import Tape

_TINY = 1e-9


class _Arguments(NamedTuple):
    """The nodes that must not be 0, and a tape of their values and then their exponents.

    `is_folded` marks those, like abs(x), that touch 0 without crossing it.
    """

    nodes: list[int]
    tape: Tape
    is_folded: Mask


@lru_cache(maxsize=16)
def _bases_and_exponents(model: BaseModel) -> list[tuple[int, int]]:
    """The nodes of each argument that has an edge at 0, and of its exponent."""
    graph, half = model.graph, model.graph.constant(0.5)
    pairs = set()
    for node in graph.below(model.static.equations, Kind.ENDOGENOUS):
        op, operands = graph.ops[node], graph.operands[node]
        if op == "^":
            pairs.add((operands[0], operands[1]))
        elif op in ("sqrt", "log", "log10", "/"):
            # These have an edge at 0 just as a square root has.
            pairs.add((operands[-1], half))
    return sorted(pair for pair in pairs if graph.uses[pair[0]] & Kind.ENDOGENOUS)


@lru_cache(maxsize=16)
def _arguments(model: BaseModel) -> _Arguments:
    graph, found = model.graph, _bases_and_exponents(model)
    nodes, exponents = [base for base, _ in found], [exponent for _, exponent in found]
    is_folded = np.array([graph.ops[node] in ("abs", "max", "min") for node in nodes], bool)
    return _Arguments(nodes, Tape(graph, nodes + exponents), is_folded)


class Edges:
    """Tells where values lie on the edge of the domain, taking the size of each argument from the guesses."""

    def __init__(self, model: BaseModel, parameters: Array, guess: Array) -> None:
        self._model, self._parameters, self._guess = model, parameters, guess

    @property
    def _arguments(self) -> _Arguments:
        return _arguments(self._model)

    def _evaluate(self, values: Array) -> tuple[Array, Array]:
        """The arguments and their exponents."""
        nodes, tape, _ = self._arguments
        outputs = tape(self._model.static_inputs(values, self._parameters))
        return outputs[: len(nodes)], outputs[len(nodes) :]

    def _sizes(self, values: Array) -> Array:
        """How far each argument is from 0; infinitely far where 0 is no edge, as in x^2."""
        arguments, exponents = self._evaluate(values)
        sizes = np.abs(arguments)
        if sizes.min() < _TINY:
            is_whole = (exponents >= 0) & (exponents == np.round(exponents))
            sizes[is_whole | (self._arguments.is_folded & (exponents > 1))] = np.inf
        return sizes

    def _has_tiny_argument(self, values: Array) -> bool:
        leaves, nodes = self._model.graph.leaves, [base for base, _ in _bases_and_exponents(self._model)]
        # Often each argument is a variable by itself, as in k^alpha, and nothing needs to be evaluated.
        if all(node in leaves for node in nodes):
            return any(abs(values[leaves[node].position]) < _TINY for node in nodes)
        return any(abs(each) < _TINY for each in self._evaluate(values)[0].tolist())

    def reached(self, values: Array) -> list[str]:
        """The arguments, as model text, that are 0 at `values` and were not at the guesses."""
        has_moved = values.tolist() != self._guess.tolist()
        if not (has_moved and self._has_tiny_argument(values)):
            return []
        sizes, at_guess = self._sizes(values), self._sizes(self._guess)
        is_reached = (sizes < _TINY) & (sizes < 1e-6 * at_guess) & (at_guess < np.inf)
        nodes = (self._arguments.nodes[index] for index in np.flatnonzero(is_reached))
        return list(dict.fromkeys(written(self._model, node) for node in nodes))

    def is_interior(self, values: Array) -> bool:
        return not self.reached(values)
