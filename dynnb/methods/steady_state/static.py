"""A model's static equations as a problem for the solvers, with the order of its blocks."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeGuard

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.model.base import BaseModel
from dynnb.model.graph import ONE, ZERO, Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Tape
from dynnb.solvers.newton import norm, relative_residual
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.steady import BlockOrder, StaticEquations, StaticProblem, triangular_blocks

# Each of these takes no value twice as one operand moves.
_ONE_TO_ONE = {"leaf", "+", "-", "neg", "*", "/", "exp", "log", "log10", "sqrt"}
_MOST_TERMS = 500
_LARGE = 1e3
# Values typed with five digits still count as a steady state.
_NEARLY_STEADY = 1e-4


def static_system(model: BaseModel, lmmcp: bool) -> System:
    """The static equations; with `lmmcp`, including their complementarity conditions."""
    if lmmcp and has_bounds(model):
        return model.bounded(model.static, is_smooth=False)
    return model.static


def has_bounds(model: BaseModel) -> TypeGuard[Model]:
    """Whether an equation has a complementarity condition."""
    return isinstance(model, Model) and bool(model.bounds)


def has_planner(model: BaseModel) -> TypeGuard[Model]:
    """Whether the equations include a planner's first-order conditions."""
    return isinstance(model, Model) and model.planner is not None


def static_residuals(model: BaseModel, values: Array, parameters: Array, lmmcp: bool = False) -> Array:
    return static_system(model, lmmcp).residuals(model.static_inputs(values, parameters))


def imbalance(model: BaseModel, values: Array, parameters: Array) -> Array:
    """Each static equation's residual, relative to the size of its terms; infinite where it is NaN."""
    if norm(static_residuals(model, values, parameters)) < 1e-13:
        return np.zeros(model.n_endogenous)
    residuals, jacobian = static_jacobian(model, values, parameters)
    with np.errstate(all="ignore"):
        relative = relative_residual(residuals, jacobian, np.nan_to_num(values), 1e-2)
    return np.where(np.abs(residuals) < 1e-13, 0.0, np.nan_to_num(relative, nan=np.inf))


def is_steady(model: BaseModel, values: Array, parameters: Array, lmmcp: bool = False) -> bool:
    """Whether these values solve the static equations, to the digits that one would type."""
    if norm(static_residuals(model, values, parameters, lmmcp)) < 1e-11:
        return True
    return bool(imbalance(model, values, parameters).max() < _NEARLY_STEADY)


def static_problem(model: BaseModel, system: System, parameters: Array) -> StaticProblem:
    """The equations of `system` at these parameters. It is `model.static`, with bounds or not, or a part of it."""

    def bind(bound: System) -> StaticEquations:
        rows, columns, _ = bound.entries
        return StaticEquations(
            len(bound.equations), rows, columns, lambda x: bound.evaluate(model.static_inputs(x, parameters))
        )

    def part(rows: Sequence[int], unknowns: Sequence[int]) -> StaticEquations:
        return bind(system.part(rows, unknowns))

    def log_ratios(rows: Sequence[int], unknowns: Sequence[int]) -> StaticEquations:
        return bind(_in_log_ratios(system).part(rows, unknowns))

    def order(is_nonzero: Mask) -> BlockOrder:
        return _block_order(system, is_nonzero.tobytes())

    return StaticProblem(bind(system), part, model.is_log, order, log_ratios)


def static_jacobian(model: BaseModel, values: Array, parameters: Array) -> tuple[Array, SquareJacobian]:
    """The residuals of the static equations, and their Jacobian."""
    residuals, derivatives = model.static.evaluate(model.static_inputs(values, parameters))
    rows, columns, _ = model.static.entries
    return residuals, SquareJacobian((model.n_endogenous, model.n_endogenous), rows, columns, derivatives())


def dependencies(model: BaseModel, values: Array, parameters: Array) -> tuple[Indices, Indices]:
    """The static equations that depend on one another at `values`, and the variables that they leave open."""
    rows, columns, _ = model.static.entries
    inputs = model.static_inputs(values, parameters)
    derivatives, is_large = model.static.evaluate(inputs)[1](), np.abs(values[columns]) > _LARGE
    if is_large.any():
        # A derivative in a huge variable is tiny, as is all of an equation in 1/c, and would pass for rounding.
        graph = model.graph
        sides = [graph.operands[node][0] if graph.ops[node] == "-" else ONE for node in model.static.equations]
        sizes = np.abs(Tape(graph, sides)(inputs))[rows]
        derivatives = np.where(is_large, derivatives * np.abs(values[columns]) / _LARGE, derivatives)
        is_tiny = entries_in(rows, rows[is_large], model.n_endogenous) & (sizes > 0) & (sizes < 1 / _LARGE)
        derivatives[is_tiny] /= _LARGE * sizes[is_tiny]
    return SquareJacobian((model.n_endogenous, model.n_endogenous), rows, columns, derivatives).dependencies()


@lru_cache(maxsize=16)
def _in_log_ratios(system: System) -> System:
    """Each equation as log(its positive terms) - log(its negative terms), which has the same interior roots."""
    graph, equations = system.graph, []
    for root in system.equations:
        terms, pending = list[int](), [(root, True)]
        # Sums that share their parts can unfold into very many terms.
        while pending and len(terms) < _MOST_TERMS:
            node, is_added = pending.pop()
            if graph.ops[node] in ("+", "-"):
                first, second = graph.operands[node]
                pending += [(first, is_added), (second, is_added == (graph.ops[node] == "+"))]
            else:
                terms.append(node if is_added else graph.negate(node))
        positive = negative = ZERO
        for term in terms:
            positive = graph.add(positive, graph.apply("max", term, ZERO))
            negative = graph.subtract(negative, graph.apply("min", term, ZERO))
        is_split = len(terms) > 1 and not pending
        equations.append(graph.apply("log", graph.divide(positive, negative)) if is_split else root)
    return System(graph, equations)


@lru_cache(maxsize=16)
def _block_order(system: System, pattern: bytes) -> BlockOrder:
    """The blocks of a system, given which entries of its Jacobian are not 0 at the guesses.

    As in Dynare, an entry that is 0 links no blocks, unless a variable then has no equation.
    """
    is_nonzero, size = np.frombuffer(pattern, bool), len(system.equations)
    rows, columns = system.entries.rows[is_nonzero], system.entries.columns[is_nonzero]
    blocks = triangular_blocks(rows, columns, size)
    if sum(len(each) for each, _ in blocks) < size and not is_nonzero.all():
        rows, columns, _ = system.entries
        blocks = triangular_blocks(rows, columns, size)

    is_ambiguous, is_needed = np.zeros((2, size), bool)
    upstream, upstream_rows = [], []
    for block_rows, unknowns in reversed(blocks):
        is_ambiguous[unknowns] = not has_one_root(system, block_rows, unknowns)
        is_upstream = is_needed[unknowns].any()
        if is_upstream:
            upstream.append((block_rows, unknowns))
            upstream_rows += block_rows.tolist()
        if is_upstream or is_ambiguous[unknowns[0]]:
            is_needed[columns[entries_in(rows, block_rows, size)]] = True
    return BlockOrder(blocks, np.flatnonzero(is_ambiguous), upstream[::-1], np.array(upstream_rows, np.intp))


def entries_in(places: Indices, chosen: Indices, size: int) -> Mask:
    """Which of `places` are among `chosen`. For a small model, `np.isin` takes ten times as long."""
    is_chosen = np.zeros(size, bool)
    is_chosen[chosen] = True
    return is_chosen[places]


def has_one_root(system: System, rows: Indices, unknowns: Indices) -> bool:
    """Whether the form of a block rules out several isolated roots."""
    if len(rows) == 1 and _is_one_to_one(system, int(rows[0]), int(unknowns[0])):
        return True
    return is_linear(system, rows, unknowns)


def is_linear(system: System, rows: Indices, unknowns: Indices) -> bool:
    """Whether these equations are linear in these variables."""
    size, own = len(system.equations), set(unknowns.tolist())
    inside = entries_in(system.entries.rows, rows, size) & entries_in(system.entries.columns, unknowns, size)
    derivatives = [system.jacobian[entry][2] for entry in inside.nonzero()[0].tolist()]
    if any(leaf.position in own for leaf in system.graph.leaves_below(derivatives, Kind.ENDOGENOUS)):
        return False
    return set(system.kinked).isdisjoint(rows.tolist())


def _is_one_to_one(system: System, row: int, unknown: int) -> bool:
    """Whether the variable occurs once in the equation, inside operations that can be inverted."""
    graph, root = system.graph, system.equations[row]
    paths = Counter({graph.leaf(Kind.ENDOGENOUS, unknown): 1})
    for node in graph.below([root], Kind.ENDOGENOUS):
        paths[node] += sum(paths[operand] for operand in graph.operands[node])
        if paths[node] and graph.ops[node] not in _ONE_TO_ONE:
            return False
    return paths[root] == 1
