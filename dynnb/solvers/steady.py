"""Steady states: the root of a static system that the user's guesses lead to.

The system is put in block triangular form (Dulmage-Mendelsohn) and the blocks are solved in order with a trust
region, as Dynare does by default, so that among several roots both find the same. Newton's method on the whole
system is faster, and takes over once no block that has several roots waits for another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.newton import LineSearch, NewtonOptions, RootResult, Status, is_root, newton, norm
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.trust_region import dogleg

_SOLVED = 1e-13


class StaticEquations(NamedTuple):
    """Some equations, with the rows and columns of their Jacobian's entries.

    `evaluate` takes the values of all variables. It gives the residuals, and a way to get those entries.
    """

    size: int
    rows: Indices
    columns: Indices
    evaluate: Callable[[Array], tuple[Array, Callable[[], Array]]]


Subsystem: TypeAlias = Callable[[Sequence[int], Sequence[int]], StaticEquations]


class BlockOrder(NamedTuple):
    """The rows and unknowns of each block, in the order of solving.

    `ambiguous` holds the variables of the blocks that may have several roots. `upstream` lists the blocks that
    those depend on, and `upstream_rows` their rows.
    """

    blocks: list[tuple[Indices, Indices]]
    ambiguous: Indices
    upstream: list[tuple[Indices, Indices]]
    upstream_rows: Indices


@dataclass(frozen=True, eq=False)
class StaticProblem:
    """A static system F(x) = 0, in the forms that the solvers need.

    `part(rows, unknowns)` gives some of the equations. `positive` marks variables to solve for in logs.
    `order` gives the blocks, from a mask of the Jacobian's entries that are not 0. `log_ratios` is like `part`,
    with each equation written as log(its positive terms) - log(its negative terms).
    """

    whole: StaticEquations
    part: Subsystem
    positive: Mask
    order: Callable[[Mask], BlockOrder]
    log_ratios: Subsystem

    def block(self, values: Array, unknowns: Indices, rows: Indices | None = None) -> "EquationBlock":
        """These rows, or else all, as a function of these unknowns."""
        if rows is None and len(unknowns) == self.whole.size:
            return EquationBlock(self.whole, values, unknowns, self.positive)
        chosen = range(self.whole.size) if rows is None else rows.tolist()
        return EquationBlock(self.part(chosen, unknowns.tolist()), values, unknowns, self.positive)


class EquationBlock:
    """Some equations as a function of some variables, with the other variables held at `values`."""

    def __init__(self, equations: StaticEquations, values: Array, unknowns: Indices, positive: Mask) -> None:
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
        residual, derivatives = equations.evaluate(values)

        def linearise() -> SquareJacobian:
            entries = derivatives()
            if self._logs.size:
                chain = np.ones(len(x))
                chain[self._logs] = values[self._unknowns[self._logs]]
                entries = entries * chain[self._columns]
            return SquareJacobian((equations.size, len(x)), equations.rows, self._columns, entries)

        return residual, linearise


def triangular_blocks(entry_rows: Indices, entry_columns: Indices, size: int) -> list[tuple[Indices, Indices]]:
    """The rows and unknowns of each block of a sparse matrix, in the order of solving.

    With a unit root some equations and variables stay unmatched: they are in no block.
    """
    places = np.array(sorted(set((entry_rows * size + entry_columns).tolist())), np.intp)
    # Where each equation has each variable, there is nothing to look for.
    if size and len(places) == size * size:
        return [(np.arange(size), np.arange(size))]
    entry_rows, entry_columns = np.divmod(places, size)
    match = csgraph.maximum_bipartite_matching(_incidence(entry_rows, entry_columns, size), perm_type="column")
    rows = np.flatnonzero(match >= 0)
    if not rows.size:
        return []
    # Each matched pair of an equation and a variable is a node, which needs the nodes of the equation's variables.
    node_of_row, node_of_column = np.full((2, size), -1)
    node_of_row[rows] = node_of_column[match[rows]] = np.arange(len(rows))
    nodes, needs = node_of_row[entry_rows], node_of_column[entry_columns]
    is_matched = (nodes >= 0) & (needs >= 0)
    nodes, needs = nodes[is_matched], needs[is_matched]
    count, labels = csgraph.connected_components(_incidence(nodes, needs, len(rows)), connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for block, needed in sorted(set(zip(labels[nodes].tolist(), labels[needs].tolist()))):
        if block != needed:
            order.add(block, needed)
    members = (rows[labels == block] for block in order.static_order())
    return [(each, np.sort(match[each]).astype(np.intp)) for each in members]


def _incidence(rows: Indices, columns: Indices, size: int) -> sparse.csr_array:
    """A matrix with 1 at these distinct places. On a small model, SciPy's conversion costs more than its graphs."""
    order = np.lexsort((columns, rows))
    starts = rows[order].searchsorted(np.arange(size + 1)).astype(np.int32)
    return sparse.csr_array((np.ones(len(rows)), columns[order].astype(np.int32), starts), shape=(size, size))


def solve_steady(problem: StaticProblem, guess: Array, unknowns: Indices, options: NewtonOptions) -> RootResult:
    """The root that `guess` leads to. Its `x` holds all variables: those not among `unknowns` keep their guess."""
    whole = problem.block(guess, unknowns)

    def function(x: Array) -> tuple[Array, Callable[[], SquareJacobian]]:
        return (residual, lambda: jacobian) if x is first else whole(x)

    def solve(start: Array, search: LineSearch) -> RootResult:
        result = newton(function, first if start is guess else whole.start(start), options, search)
        return RootResult(result.status, whole.values(result.x), result.residual, result.iterations, last=result.last)

    with np.errstate(all="ignore"):
        first = whole.start(guess)
        residual, linearise = whole(first)
        jacobian = linearise()
        # A guess that is a root already, as after `steady`, needs no blocks.
        if norm(residual) < _SOLVED and is_root(residual, jacobian, first):
            return RootResult(Status.CONVERGED, whole.values(first), residual)
        is_partial = len(unknowns) < problem.positive.size
        order = _order_of_part(whole.equations, guess) if is_partial else problem.order(jacobian.entries != 0)
        start = guess
        if order.upstream and not norm(residual[order.upstream_rows]) < _SOLVED:
            start = solve_blocks(problem, order.upstream, guess, options)
        quick = solve(start, LineSearch.LOCAL)
        if quick.converged and _is_within_reach(quick.x[order.ambiguous], start[order.ambiguous]):
            return quick
        result = solve(solve_blocks(problem, order.blocks, start, options), LineSearch.DAMPED)
        if result.converged:
            return result
        if quick.converged:
            return quick
        searches = [LineSearch.DAMPED, LineSearch.NON_MONOTONE]
        if start is not guess:
            searches.insert(0, LineSearch.LOCAL)
        attempts = (solve(guess, search) for search in searches)
        return next((attempt for attempt in attempts if attempt.converged), result)


def solve_blocks(
    problem: StaticProblem, blocks: Sequence[tuple[Indices, Indices]], values: Array, options: NewtonOptions
) -> Array:
    """`values`, with the unknowns of each block in turn moved as near to a root as the trust region gets."""
    residual = problem.whole.evaluate(values)[0]
    for rows, columns in blocks:
        if not norm(residual[rows]) < _SOLVED:
            block = problem.block(values, columns, rows)
            values = block.values(dogleg(block, block.start(values), options.iterations))
            residual = problem.whole.evaluate(values)[0]
    return values


def _order_of_part(equations: StaticEquations, guess: Array) -> BlockOrder:
    """The blocks of what a `steady_state_model` leaves unset. Dynare does not solve these, so any root will do."""
    blocks = triangular_blocks(equations.rows, equations.columns, len(guess))
    return BlockOrder(blocks, np.arange(0), [], np.arange(0))


def _is_within_reach(root: Array, start: Array) -> bool:
    """Whether a trust region would have let Newton's steps pass. A longer step may have jumped over a root."""
    return all(abs(new - old) <= max(abs(old), 0.1) for new, old in zip(root.tolist(), start.tolist()))


def is_isolated(result: RootResult) -> bool:
    """Whether the last Jacobian was so regular, and so near the root, that the root's own must be regular too."""
    jacobian, error = result.last or (None, 1.0)
    return isinstance(jacobian, SquareJacobian) and error < 1e-3 * jacobian.condition**2
