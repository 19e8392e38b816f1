"""The terminal values of a path beside the steady state that they should be."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model

# Values typed with five digits still count as a steady state.
_TYPED = 1e-4
# The distance from its terminal value that a variable may have left in period T, as a share of the largest one.
_UNFINISHED = 0.1


class TerminalGaps(NamedTuple):
    """Rows of the variables whose terminal value is off the steady state: those that bind, and the others."""

    binding: list[int]
    idle: list[int]


def differs(values: Array, steady: Array) -> Mask:
    """Marks the values that are further from the steady state than five typed digits explain."""
    return ~(np.abs(values - steady) <= _TYPED * np.maximum(np.abs(steady), 1e-2))


def terminal_gaps(terminal: Array, steady: Array | None, is_binding: Mask) -> TerminalGaps:
    """Without a steady state to compare with, each value that binds counts as off."""
    if steady is None:
        return TerminalGaps(np.flatnonzero(is_binding).tolist(), [])
    is_off = differs(terminal, steady)[: len(is_binding)]
    return TerminalGaps(np.flatnonzero(is_off & is_binding).tolist(), np.flatnonzero(is_off & ~is_binding).tolist())


def binding_values(model: Model, path: Array, last: Array) -> Array:
    """The terminal values `last`, but for states without a lead, which take their value of period 0 in `path`."""
    has_lag, has_lead = (np.asarray(each[: model.n_endogenous].any(axis=1)) for each in model.boundary_mask)
    states, values = np.flatnonzero(has_lag & ~has_lead), last.copy()
    values[states] = path[states, max(model.lags - 1, 0)]
    return values


def effective_leads(model: Model, jacobian: Array) -> Mask:
    """The declared variables with a lead whose derivative is not 0 in all periods of a path's `jacobian`."""
    rows, columns, shifts = model.dynamic.entries
    is_nonzero = np.asarray(jacobian.any(axis=1))
    # The definition of an auxiliary variable counts only if an equation that counts reads that variable.
    counts = np.arange(model.size) < model.n_endogenous
    while not counts[columns[is_nonzero & counts[rows]]].all():
        counts[columns[is_nonzero & counts[rows]]] = True
    found = np.zeros(model.n_endogenous, bool)
    for column in np.unique(columns[is_nonzero & counts[rows] & (shifts > 0)]):
        kind, position, _ = model.origin(Leaf(Kind.ENDOGENOUS, int(column)))
        if kind == Kind.ENDOGENOUS and position < model.n_endogenous:
            found[position] = True
    return found & model.boundary_mask[1][: model.n_endogenous].any(axis=1)


def unfinished(trajectory: Trajectory, terminal: Array, is_forward: Mask) -> list[str]:
    """The states and forward-looking variables that are still far from `terminal` in period T."""
    model, values = trajectory.model, trajectory.values[: trajectory.model.n_endogenous]
    if trajectory.periods < 2:
        return []
    terminal, last = terminal[: model.n_endogenous], trajectory.inside.stop - 1
    gaps = np.abs(values[:, trajectory.inside] - terminal[:, None])
    # Usually each variable has come near by the yardstick of its own largest gap, and no other is stricter.
    if all((gaps[:, -1] <= _UNFINISHED * gaps.max(axis=1)).tolist()) or not is_forward.any():
        return []
    is_dynamic = model.boundary_mask[0][: model.n_endogenous].any(axis=1) | is_forward
    is_zero = np.abs(terminal) <= 1e-8
    moves = gaps / np.where(is_zero, 1.0, np.abs(terminal))[:, None]
    # A variable that hardly moves beside the others does not count, however slowly it returns. One that ends at 0
    # moves in its own units, so it is no yardstick for those whose moves are relative.
    yardstick = np.where(is_zero, moves[is_dynamic].max(), moves[is_dynamic & ~is_zero].max(initial=0.0))
    is_far = moves[:, -1] > np.maximum(_UNFINISHED * yardstick, 1e-5)
    if not is_far.any():
        return []
    # A state with a unit root, such as a price level, comes to rest wherever the shocks leave it.
    has_settled = ~is_forward & (np.abs(values[:, last] - values[:, last - 1]) < 1e-3 * gaps[:, -1])
    return [model.symbols.endogenous[row] for row in np.flatnonzero(is_far & is_dynamic & ~has_settled)]
