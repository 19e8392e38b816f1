"""A list of equations with its residuals and its sparse Jacobian."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.model.derivatives import gradient
from dynnb.model.graph import Graph, Kind, Leaf
from dynnb.model.operations import COMPARISONS
from dynnb.model.tape import Inputs, Tape


class Entries(NamedTuple):
    """The sparsity pattern of a Jacobian.

    Entry `e` is the derivative of equation `rows[e]` in variable `columns[e]`, at the lead or lag `shifts[e]`.
    """

    rows: Indices
    columns: Indices
    shifts: Indices


class System:
    """Equations on a graph, differentiated in the leaves of one `kind`, or in those at the positions `unknowns`.

    Everything is compiled on first use, and depends on no parameter value.
    """

    def __init__(
        self,
        graph: Graph,
        equations: Sequence[int],
        unknowns: frozenset[int] | None = None,
        kind: Kind = Kind.ENDOGENOUS,
    ) -> None:
        self.graph = graph
        self.equations = list(equations)
        self._unknowns, self._kind = unknowns, kind
        self._parts: dict[tuple[tuple[int, ...], frozenset[int]], System] = {}

    @cached_property
    def jacobian(self) -> list[tuple[int, Leaf, int]]:
        """The equation, the variable and the node of each entry of the Jacobian."""
        return [
            (row, leaf, node)
            for row, equation in enumerate(self.equations)
            for leaf, node in gradient(self.graph, equation, self._kind).items()
            if self._unknowns is None or leaf.position in self._unknowns
        ]

    @cached_property
    def entries(self) -> Entries:
        table = [(row, leaf.position, leaf.shift) for row, leaf, _ in self.jacobian]
        return Entries(*np.array(table, dtype=np.intp).reshape(-1, 3).T.copy())

    @cached_property
    def lagged_and_led(self) -> tuple[Indices, Indices]:
        """The variables that have a derivative at a lag, and those that have one at a lead."""
        _, columns, shifts = self.entries
        return np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0])

    @cached_property
    def _residual_tape(self) -> Tape:
        return Tape(self.graph, self.equations)

    @cached_property
    def _full_tape(self) -> Tape:
        return Tape(self.graph, self.equations, [node for _, _, node in self.jacobian])

    @cached_property
    def hessian(self) -> tuple[list[tuple[int, Leaf, Leaf]], Tape]:
        """The second derivatives in all variables: the equation and the two leaves of each, and their tape."""
        graph, kinds = self.graph, Kind.ENDOGENOUS | Kind.EXOGENOUS
        found = [
            (row, first, second, node)
            for row, equation in enumerate(self.equations)
            for first, derivative in gradient(graph, equation, kinds).items()
            for second, node in gradient(graph, derivative, kinds).items()
        ]
        return [each[:3] for each in found], Tape(graph, [each[3] for each in found])

    @cached_property
    def kinked(self) -> list[int]:
        """The equations that have a kink or a jump in the variables."""
        graph, kinks = self.graph, {"max", "min", "abs", "sign", "if", *COMPARISONS}
        if kinks.isdisjoint(graph.ops):
            return []
        below = (graph.below([root], self._kind) for root in self.equations)
        return [row for row, nodes in enumerate(below) if any(graph.ops[node] in kinks for node in nodes)]

    def residuals(self, inputs: Inputs, shape: tuple[int, ...] = ()) -> Array:
        """The residuals, one row for each equation. `shape` is that of one row: () for numbers."""
        tape = self._full_tape if "_full_tape" in vars(self) else self._residual_tape
        return tape(inputs, shape)

    def evaluate(self, inputs: Inputs, shape: tuple[int, ...] = ()) -> tuple[Array, Callable[[], Array]]:
        """The residuals, and a function (to call at most once) for the Jacobian's entries there."""
        tape = self._full_tape
        registers = tape.start(inputs)
        return tape.run(registers, 0, shape), lambda: tape.run(registers, 1, shape)

    def part(self, rows: Sequence[int], unknowns: Sequence[int]) -> "System":
        """Some of the equations, differentiated in some of the variables."""
        key = tuple(rows), frozenset(unknowns)
        if key not in self._parts:
            self._parts[key] = System(self.graph, [self.equations[row] for row in rows], key[1])
        return self._parts[key]
