"""Why the static equations have no root inside their domain."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.methods.steady_state.edges import Edges
from dynnb.methods.steady_state.static import dependencies, has_one_root, static_problem
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind
from dynnb.solvers.newton import LineSearch, NewtonOptions, newton
from dynnb.solvers.search import Deadline, block_roots, interior_roots, is_collapsed, search_steady
from dynnb.solvers.steady import StaticProblem, solve_blocks, solve_steady, triangular_blocks

# An explanation must not take much longer than the solve that failed.
_SECONDS = 0.5
_MOST_CANDIDATES = 6
_RUN_OFF = 1e8


class FailingBlock(NamedTuple):
    """The first block with no root; empty if the cause lies in no block. At `values` the earlier ones are solved."""

    values: Array
    rows: Indices
    unknowns: Indices


def first_failing_block(model: BaseModel, parameters: Array, guess: Array) -> FailingBlock:
    problem, options = static_problem(model, model.static, parameters), NewtonOptions()
    values, deadline = np.nan_to_num(guess, posinf=0, neginf=0), Deadline(2 * _SECONDS)
    for rows, unknowns in triangular_blocks(problem.whole.rows, problem.whole.columns, model.n_endogenous):
        block = problem.block(values, unknowns, rows)
        nearest = solve_blocks(problem, [(rows, unknowns)], values, options)
        result = newton(block, block.start(nearest), options, LineSearch.DAMPED)
        if result.converged:
            values = block.values(result.x)
            continue
        root = next(block_roots(problem, rows, unknowns, values, options, 7, deadline), None)
        if root is None:
            return FailingBlock(nearest, rows, unknowns)
        values = root
    return FailingBlock(values, np.arange(0), np.arange(0))


def constant_sign(model: BaseModel, parameters: Array, block: FailingBlock) -> int:
    """For a block of one equation, the sign of its residual if that is the same over a wide grid; or else 0."""
    if len(block.rows) != 1:
        return 0
    sizes = np.geomspace(1e-8, 1e8, 1601)
    points = np.repeat(block.values[:, None], 2 * len(sizes) + 2, axis=1)
    points[block.unknowns[0], 1:] = np.concatenate([-sizes, [0.0], sizes])
    system = model.static.part(block.rows.tolist(), block.unknowns.tolist())
    residuals = system.residuals(model.static_inputs(points, parameters), points.shape[1:])[0]
    # Far out, a residual may underflow to 0 without being 0.
    is_telling = np.isfinite(residuals) & ((residuals != 0) | (np.abs(points[block.unknowns[0]]) < 30))
    signs = np.unique(np.sign(residuals[is_telling]))
    return int(signs[0]) if len(signs) == 1 else 0


def logs_of_zero(model: BaseModel, values: Array, unknowns: Indices, below: float) -> list[int]:
    """Those of `unknowns` that are written as exp(x), and have fallen below this value."""
    fallen = {int(column) for column in unknowns if values[column] < below}
    if not fallen:
        return []
    graph = model.graph
    nodes = (node for node in graph.below(model.static.equations, Kind.ENDOGENOUS) if graph.ops[node] == "exp")
    leaves = (graph.leaves.get(graph.operands[node][0]) for node in nodes)
    return sorted(fallen & {leaf.position for leaf in leaves if leaf})


def run_off(values: Array, guess: Array, unknowns: Indices) -> list[int]:
    """Those of `unknowns` that the solver has driven far beyond their guesses."""
    return [int(column) for column in unknowns if abs(values[column]) > _RUN_OFF * max(abs(guess[column]), 1)]


def has_run_off(model: BaseModel, parameters: Array, guess: Array, root: Array) -> bool:
    """Whether `root` is one only in the limit, as for x/(1 + x) = 1, where rounding hides what is missing."""
    endogenous = slice(model.n_endogenous)
    if not any(abs(value) > 1e6 for value in root[endogenous].tolist()):
        return False
    is_far = np.abs(root[endogenous]) > 1e6 * np.maximum(np.abs(guess[endogenous]), 1)
    if not is_far.any() or not is_far[dependencies(model, root, parameters)[1]].any():
        return False
    residuals = model.static.residuals(model.static_inputs(root, parameters))
    if np.abs(residuals).max() > 1e-14 * np.abs(root[endogenous]).max():
        return True
    # A unit root leaves its variables open at any level.
    nearer = root.copy()
    nearer[endogenous] /= np.where(is_far, np.abs(root[endogenous]).max(), 1.0)
    return not dependencies(model, nearer, parameters)[1].size


def fallen_products(model: BaseModel, parameters: Array, guess: Array, root: Array) -> list[int]:
    """Variables like y in y = a*n that fell from their guesses to 0 together with the process that multiplies them."""
    has_fallen = np.abs(root[: model.n_endogenous]) < 1e-9 * np.abs(guess[: model.n_endogenous])
    if has_fallen.sum() < 2:
        return []
    processes = [each for each in _factors(model).intersection(_own_zeros(model, parameters, root)) if has_fallen[each]]
    rows, columns, _ = model.static.entries
    beside = np.unique(columns[np.isin(rows, rows[np.isin(columns, processes)])])
    return [int(column) for column in beside if has_fallen[column] and column not in processes]


def _own_zeros(model: BaseModel, parameters: Array, values: Array) -> dict[int, int]:
    """The variables that an equation in nothing else sets to 0, each with the row of that equation."""
    rows, columns, _ = model.static.entries
    zeros = np.concatenate([np.zeros(model.n_endogenous), values[model.n_endogenous :]])
    residuals = model.static.residuals(model.static_inputs(zeros, parameters))
    is_alone = (np.bincount(rows, minlength=model.n_endogenous) == 1) & (residuals == 0)
    return {
        int(column): int(row)
        for row, column in zip(rows, columns)
        if is_alone[row] and has_one_root(model.static, np.array([row]), np.array([column]))
    }


def is_rounding_artefact(model: BaseModel, parameters: Array, root: Array) -> bool:
    """Whether `root` is one only because a variable that must be 0 is 1e-20, as with a = 0.9*a and a*y = 1."""
    is_tiny = [0 < abs(value) < 1e-9 for value in root[: model.n_endogenous].tolist()]
    if not any(is_tiny):
        return False
    held = {column: row for column, row in _own_zeros(model, parameters, root).items() if is_tiny[column]}
    exact = root.copy()
    exact[list(held)] = 0.0
    before, after = (model.static.residuals(model.static_inputs(values, parameters)) for values in (root, exact))
    if np.abs(after - before).max() < 1e-9:
        return False
    problem, unknowns = _without(model, parameters, held)
    return not unknowns.size or not solve_steady(problem, exact, unknowns, NewtonOptions()).converged


def _without(model: BaseModel, parameters: Array, held: dict[int, int]) -> tuple[StaticProblem, Indices]:
    """The static problem and its unknowns, without the variables of `held` and their equations."""
    unknowns = np.delete(np.arange(model.n_endogenous), list(held))
    rows = np.delete(np.arange(model.n_endogenous), list(held.values()))
    return static_problem(model, model.static.part(rows.tolist(), unknowns.tolist()), parameters), unknowns


def zero_processes(model: BaseModel, parameters: Array, guess: Array) -> dict[int, int]:
    """Factors like a in a*k^alpha that an equation of their own sets to 0, where 1 would give a steady state.

    Each comes with the row of that equation.
    """
    factors = _factors(model)
    candidates = {column: row for column, row in _own_zeros(model, parameters, guess).items() if column in factors}
    trials = [{column: row} for column, row in candidates.items()][:_MOST_CANDIDATES]
    if len(candidates) > 1:
        trials.append(candidates)
    deadline = Deadline(2 * _SECONDS)
    for held in trials:
        if not deadline.has_passed() and _has_root_at_one(model, parameters, guess, held):
            return held
    return {}


def zero_factors(model: BaseModel, parameters: Array, guess: Array, unset: list[int]) -> list[int]:
    """The exogenous factors among the rows `unset`, if setting them to 1 gives a steady state."""
    factors = sorted(_factors(model).intersection(unset))
    start = guess.copy()
    start[factors] = 1.0
    return factors if factors and _has_root_at_one(model, parameters, start, {}) else []


def _factors(model: BaseModel) -> set[int]:
    """The rows of the variables that multiply an endogenous one, or divide, or stand under a log or a power."""
    graph, found = model.graph, set[int]()
    for node in graph.below(model.static.equations):
        op, operands = graph.ops[node], graph.operands[node]
        if op in ("/", "^", "log", "sqrt"):
            found.update(operands)
        elif op == "*":
            for factor, other in (operands, operands[::-1]):
                if graph.uses[other] & Kind.ENDOGENOUS:
                    found.add(factor)
    # In alpha*a*k, the factor of k is alpha*a.
    for node in reversed(graph.below(found)):
        if node in found and graph.ops[node] == "*":
            found.update(graph.operands[node])
    offsets = {Kind.ENDOGENOUS: 0, Kind.EXOGENOUS: model.n_endogenous}
    leaves = (graph.leaves[node] for node in found if node in graph.leaves)
    return {offsets[leaf.kind] + leaf.position for leaf in leaves if leaf.kind in offsets}


def _has_root_at_one(model: BaseModel, parameters: Array, guess: Array, held: dict[int, int]) -> bool:
    """Whether there is an interior steady state once the variables of `held` are 1, and their equations are gone."""
    start = guess.copy()
    start[list(held)] = 1.0
    problem, unknowns = _without(model, parameters, held)
    if not unknowns.size:
        return False
    edges = Edges(model, parameters, start)
    result = solve_steady(problem, start, unknowns, NewtonOptions())
    if result.converged and not edges.is_interior(result.x):
        return bool(interior_roots(problem, start, result.x, unknowns, NewtonOptions(), _SECONDS, edges.is_interior))
    if result.converged and not is_collapsed(problem.whole, result.x):
        return True
    return bool(search_steady(problem, start, unknowns, NewtonOptions(), _SECONDS, edges.is_interior, rounds=1))
