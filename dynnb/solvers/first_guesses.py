"""First guesses for a global solution: the linearised problem, and perfect foresight from each node.

From a node s_1, with the shocks at their mean, perfect foresight solves for t = 1 to T

    F(s_t, x_t, x_{t+1})  ⟂  lower(s_t) <= x_t <= upper(s_t),    s_{t+1} = g(s_t, x_t)

with x_{T+1} at the steady state. The guess is x_1.
"""

import math
from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.progress import Stage
from dynnb.solvers.batch import newton_each, solve_each
from dynnb.solvers.perturbation import ModelDerivatives
from dynnb.solvers.recursive_problem import RecursiveProblem

# Nodes times periods in one batch: enough to hide Python's overhead, and a bound on memory.
_BATCH = 50_000
_ACCURACY = 1e-9


def linearised(problem: RecursiveProblem) -> ModelDerivatives:
    """The first derivatives of s' - g = 0 and F = 0 in the variables (s', x), with the bounds ignored."""
    n, size = problem.n_states, len(problem.steady_state)
    jacobian = np.vstack([-problem.steady_jacobian(problem.transition), problem.steady_jacobian(problem.conditions)])
    lags, current, leads = blocks = np.zeros((3, size, size))
    lags[:, :n] = jacobian[:, :n]
    current[:n, :n] = np.eye(n)
    current[:, n:] = jacobian[:, n:size]
    leads[:, n + problem.forward] = jacobian[:, size:]
    no_shocks, no_places, no_hessian = np.zeros((size, 0)), np.zeros((3, 0), int), np.zeros(0)
    return ModelDerivatives(blocks, no_shocks, np.arange(n), n + problem.forward, no_places, no_hessian)


def perfect_foresight(problem: RecursiveProblem, nodes: Array, periods: int) -> tuple[Array, Mask]:
    """The responses in the first of these periods from each node, and where they were found."""
    n_nodes = nodes.shape[1]
    batches = np.array_split(nodes, min(math.ceil(n_nodes * periods / _BATCH), n_nodes), axis=1)
    found: list[tuple[Array, Mask]] = []
    with Stage("first guess") as stage:
        for each in batches:
            stage.advance(len(found) / len(batches))
            found.append(_first_responses(problem, each, periods))
    return np.hstack([table for table, _ in found]), np.concatenate([is_solved for _, is_solved in found])


def _first_responses(problem: RecursiveProblem, nodes: Array, periods: int) -> tuple[Array, Mask]:
    """Those of one batch of nodes. Where Newton's method fails, a homotopy moves the start out to the node."""
    steady_s = problem.steady_s[:, None]
    table, is_solved = np.empty((len(problem.steady_x), nodes.shape[1])), np.zeros(nodes.shape[1], bool)
    for stages, is_monotone in ((1, False), (4, False), (1, True), (10, True)):
        unsolved = np.flatnonzero(~is_solved)
        if not unsolved.size:
            break
        paths = problem.steady_state[:, None, None] * np.ones((periods, len(unsolved)))
        for homotopy_parameter in np.linspace(0, 1, stages + 1)[1:]:
            starts = steady_s + homotopy_parameter * (nodes[:, unsolved] - steady_s)
            paths, is_solved[unsolved] = _paths(problem, starts, paths, is_monotone)
        table[:, unsolved] = paths[problem.n_states :, 0]
    return table, is_solved


def _paths(problem: RecursiveProblem, starts: Array, guess: Array, is_monotone: bool) -> tuple[Array, Mask]:
    """The path from each start, and where it was found. Paths hold (s, x) by periods by nodes."""
    n, forward = problem.n_states, problem.forward
    sizes = problem.sizes[:n, None, None]

    def systems(paths: Array, columns: Indices) -> tuple[Array, Callable[[Indices], Array]]:
        s, x, shape = paths[:n], paths[n:], paths.shape[1:]
        x_next = np.roll(x[forward], -1, axis=1)
        x_next[:, -1] = problem.steady_x[forward, None]
        s_next, transition_jacobian = problem.transition(s, x, x_next, problem.shock_mean, shape)
        values, conditions_jacobian = problem.conditions(s, x, x_next, problem.shock_mean, shape)
        residual, chain_rule = problem.complementarity(s, x, values, is_smooth=is_monotone)
        gaps = s - np.concatenate([starts[:, None, columns], s_next[:, :-1]], axis=1)

        def steps(chosen: Indices) -> Array:
            f = chain_rule(conditions_jacobian().take(chosen, -1), chosen)
            g = transition_jacobian().take(chosen, -1)
            return _newton_step(f, g, residual.take(chosen, -1), gaps.take(chosen, -1), forward)

        return np.concatenate([gaps / sizes, residual]), steps

    return newton_each(systems, guess, tolerance=_ACCURACY, is_monotone=is_monotone)


def _newton_step(f: Array, g: Array, residual: Array, gaps: Array, forward: Indices) -> Array:
    """The Newton step of all the paths, by a backward and a forward sweep.

    `f` and `residual` are the Jacobian and the residuals of the conditions; `g` and `gaps` those of the transition.
    """
    n, periods, n_nodes = gaps.shape
    size = n + len(residual)
    # Backward, each period's step in x becomes a rule [K, k] in that of s: dx = k - K ds.
    rules = np.zeros((periods + 1, len(residual), n + 1, n_nodes))
    for period in reversed(range(periods)):
        onward = np.einsum("ifp,fdp->idp", f[:, size:, period], rules[period + 1, forward])
        total = f[:, :size, period] - np.einsum("idp,djp->ijp", onward[:, :n], g[:, :size, period])
        constant = residual[:, period] - onward[:, n]
        constant += np.einsum("idp,dp->ip", onward[:, :n], gaps[:, min(period + 1, periods - 1)])
        right = np.concatenate([total[:, :n], constant[:, None]], axis=1)
        rules[period] = solve_each(total[:, n:].transpose(2, 0, 1), right.transpose(2, 0, 1)).transpose(1, 2, 0)
    step = np.concatenate([gaps, residual])
    for period in range(periods):
        if period:
            step[:n, period] += np.einsum("djp,jp->dp", g[:, :size, period - 1], step[:, period - 1])
        step[n:, period] = rules[period, :, n] - np.einsum("idp,dp->ip", rules[period, :, :n], step[:n, period])
    return step
