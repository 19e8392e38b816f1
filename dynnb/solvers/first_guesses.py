"""First guesses for a global solution: the linear rule, and the first period of perfect foresight from each node."""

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


def linearised(economy: RecursiveProblem) -> ModelDerivatives:
    """In the variables (s', x), with the bounds ignored."""
    count, size = economy.states, len(economy.steady_state)
    motion, slopes, blocks = (
        economy.at_steady_state(economy.transition),
        economy.at_steady_state(economy.conditions),
        np.zeros((3, size, size)),
    )
    both = np.vstack([-motion, slopes])
    blocks[0, :, :count], blocks[1, :, count:] = both[:, :count], both[:, count:size]
    blocks[1, :count, :count], blocks[2][:, count + economy.forward] = np.eye(count), both[:, size:]
    return ModelDerivatives(
        blocks, np.zeros((size, 0)), np.arange(count), count + economy.forward, np.zeros((3, 0), int), np.zeros(0)
    )


def perfect_foresight(economy: RecursiveProblem, nodes: Array, periods: int) -> tuple[Array, Mask]:
    """The first responses, and where they were found. After `periods`, the responses are at rest."""
    batches = np.array_split(nodes, min(-(-nodes.shape[1] * periods // _BATCH), nodes.shape[1]), axis=1)
    found: list[tuple[Array, Mask]] = []
    with Stage("first guess") as stage:
        for each in batches:
            stage.advance(len(found) / len(batches))
            found.append(_batch(economy, each, periods))
    return np.hstack([table for table, _ in found]), np.concatenate([is_solved for _, is_solved in found])


def _batch(economy: RecursiveProblem, nodes: Array, periods: int) -> tuple[Array, Mask]:
    resting, centre = economy.steady_state[:, None, None], economy.steady_state[: economy.states, None]
    table, is_solved = np.empty((len(resting) - len(nodes), nodes.shape[1])), np.zeros(nodes.shape[1], bool)
    # Where Newton's method fails, the start moves out from the steady state in more and more stages.
    for stages, is_bold in ((1, True), (4, True), (1, False), (10, False)):
        if not (left := np.flatnonzero(~is_solved)).size:
            break
        paths = resting * np.ones((periods, len(left)))
        for share in np.linspace(0, 1, stages + 1)[1:]:
            paths, is_solved[left] = _paths(economy, centre + share * (nodes[:, left] - centre), paths, is_bold)
        table[:, left] = paths[economy.states :, 0]
    return table, is_solved


def _paths(economy: RecursiveProblem, starts: Array, guess: Array, is_bold: bool) -> tuple[Array, Mask]:
    """Paths hold (s, x) by periods by nodes."""
    count, forward, sizes = economy.states, economy.forward, economy.sizes[: economy.states, None, None]

    def systems(paths: Array, columns: Indices) -> tuple[Array, Callable[[Indices], Array]]:
        s, x, shape = paths[:count], paths[count:], paths.shape[1:]
        ahead = np.roll(x[forward], -1, axis=1)
        ahead[:, -1] = economy.steady_state[count + forward, None]
        following, motion = economy.transition(s, x, ahead, economy.mean, shape)
        values, slopes = economy.conditions(s, x, ahead, economy.mean, shape)
        residual, linearise = economy.complement(s, x, values, is_smooth=not is_bold)
        gaps = s - np.concatenate([starts[:, None, columns], following[:, :-1]], axis=1)

        def steps(chosen: Indices) -> Array:
            jacobian = linearise(slopes().take(chosen, -1), chosen)
            return _swept(
                jacobian, motion().take(chosen, -1), residual.take(chosen, -1), gaps.take(chosen, -1), forward
            )

        return np.concatenate([gaps / sizes, residual]), steps

    return newton_each(systems, guess, tolerance=_ACCURACY, is_bold=is_bold)


def _swept(jacobian: Array, motion: Array, residual: Array, gaps: Array, forward: Indices) -> Array:
    """The Newton step. Backward, each period's step in x becomes a rule in that of s; then the rules run forward."""
    (count, periods, nodes), size = gaps.shape, len(gaps) + len(residual)
    # A rule (slopes, constant) reads: the step in x is the constant, less the slopes times the step in s.
    rules = np.zeros((periods + 1, len(residual), count + 1, nodes))
    for period in reversed(range(periods)):
        onward = np.einsum("ifp,fdp->idp", jacobian[:, size:, period], rules[period + 1, forward])
        total = jacobian[:, :size, period] - np.einsum("idp,djp->ijp", onward[:, :count], motion[:, :size, period])
        constant = residual[:, period] - onward[:, count]
        constant += np.einsum("idp,dp->ip", onward[:, :count], gaps[:, min(period + 1, periods - 1)])
        right = np.concatenate([total[:, :count], constant[:, None]], axis=1)
        rules[period] = solve_each(total[:, count:].transpose(2, 0, 1), right.transpose(2, 0, 1)).transpose(1, 2, 0)
    step = np.concatenate([gaps, residual])
    for period in range(periods):
        if period:
            step[:count, period] += np.einsum("djp,jp->dp", motion[:, :size, period - 1], step[:, period - 1])
        step[count:, period] = rules[period, :, count] - np.einsum(
            "idp,dp->ip", rules[period, :, :count], step[:count, period]
        )
    return step
