"""Steady states: the root of a static system that the user's guesses lead to.

Newton's method settles the easy cases. Otherwise the system is put in block triangular form
(Dulmage-Mendelsohn) and the blocks are solved in order with a trust region, as Dynare does by default, so
that among several roots both tend to find the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.newton import Limits, Outcome, Search, newton
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.trust_region import dogleg


class Equations(NamedTuple):
    """`evaluate` takes the values of all variables. `rows` and `columns` place the Jacobian's entries."""

    size: int
    rows: Indices
    columns: Indices
    evaluate: Callable[[Array], tuple[Array, Callable[[], Array]]]


Part: TypeAlias = Callable[[Sequence[int], Sequence[int]], Equations]


@dataclass(frozen=True, eq=False)
class StaticProblem:
    """`part(rows, unknowns)` gives some of the equations. `positive` marks variables to solve for in logs."""

    whole: Equations
    part: Part
    positive: Mask

    def block(self, values: Array, unknowns: Indices, rows: Indices | None = None) -> "Block":
        """These rows, or else all, as a function of these unknowns."""
        if rows is None and len(unknowns) == self.whole.size:
            return Block(self.whole, values, unknowns, self.positive)
        chosen = range(self.whole.size) if rows is None else rows.tolist()
        return Block(self.part(chosen, unknowns.tolist()), values, unknowns, self.positive)


class Block:
    """Some equations as a function of some variables, with the other variables held at `values`."""

    def __init__(self, equations: Equations, values: Array, unknowns: Indices, positive: Mask) -> None:
        self.equations, self._values, self._unknowns = equations, values, unknowns
        self._columns = unknowns.searchsorted(equations.columns)
        self._logs = positive[unknowns].nonzero()[0]

    def start(self, values: Array) -> Array:
        x = values[self._unknowns]
        if self._logs.size:
            x[self._logs] = np.log(x[self._logs])
        return x

    def values(self, x: Array) -> Array:
        values = self._values.copy()
        values[self._unknowns] = x
        if self._logs.size:
            values[self._unknowns[self._logs]] = np.exp(x[self._logs])
        return values

    def __call__(self, x: Array) -> tuple[Array, Callable[[], SquareJacobian]]:
        equations, values = self.equations, self.values(x)
        residual, slopes = equations.evaluate(values)

        def linearise() -> SquareJacobian:
            entries = slopes()
            if self._logs.size:
                chain = np.ones(len(x))
                chain[self._logs] = values[self._unknowns[self._logs]]
                entries = entries * chain[self._columns]
            return SquareJacobian((equations.size, len(x)), equations.rows, self._columns, entries)

        return residual, linearise


def triangular_blocks(equations: Equations, variables: int) -> list[tuple[Indices, Indices]]:
    """The rows and unknowns of each block, in the order of solving.

    With a unit root some equations and variables stay unmatched: they are in no block.
    """
    places = equations.rows.astype(np.int32), equations.columns.astype(np.int32)
    incidence = sparse.csr_array((np.ones(len(places[0])), places), shape=(equations.size, variables))
    match = csgraph.maximum_bipartite_matching(incidence, perm_type="column")
    rows = np.flatnonzero(match >= 0)
    if not rows.size:
        return []
    needs = sparse.coo_array(incidence[rows][:, match[rows]])
    count, labels = csgraph.connected_components(needs, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for block, needed in sorted(set(zip(labels[needs.row].tolist(), labels[needs.col].tolist()))):
        if block != needed:
            order.add(block, needed)
    members = (rows[labels == block] for block in order.static_order())
    return [(each, np.sort(match[each]).astype(np.intp)) for each in members]


def solve_steady(problem: StaticProblem, guess: Array, unknowns: Indices, limits: Limits) -> Outcome:
    """`outcome.x` holds all variables; those that are not among `unknowns` keep their value in `guess`."""
    whole = problem.block(guess, unknowns)
    with np.errstate(all="ignore"):
        start = whole.start(guess)
        outcome = newton(whole, start, limits, Search.LOCAL)
        if not outcome.converged:
            values = guess
            for rows, columns in triangular_blocks(whole.equations, len(guess)):
                block = problem.block(values, columns, rows)
                values = block.values(dogleg(block, block.start(values), limits.iterations))
            outcome = newton(whole, whole.start(values), limits, Search.DAMPED)
        for search in () if outcome.converged else (Search.DAMPED, Search.BOLD):
            if (attempt := newton(whole, start, limits, search)).converged:
                outcome = attempt
                break
        return Outcome(outcome.stop, whole.values(outcome.x), outcome.residual, outcome.iterations, last=outcome.last)


def is_isolated(outcome: Outcome) -> bool:
    """Whether the last Jacobian was so regular, and so near the root, that the root's own must be regular too."""
    jacobian, error = outcome.last or (None, 1.0)
    return isinstance(jacobian, SquareJacobian) and error < 1e-3 * jacobian.condition**2
