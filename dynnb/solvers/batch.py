"""Many small systems at once, one in each column. A system with no solution spoils no other."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.progress import tick

# From trial points and their columns: unit-free residuals, and the Newton steps of a chosen part of them.
Systems: TypeAlias = Callable[[Array, Indices], tuple[Array, Callable[[Indices], Array]]]

_SOLVED, _SOLVED_IF_STALLED = 1e-12, 1e-8
_MONOTONE_TRIALS, _NON_MONOTONE_TRIALS = 80, 15


def solve_each(matrices: Array, right: Array) -> Array:
    """Solve a linear system for each item of the first axis. A singular one gives NaN where its right side is not 0."""
    try:
        return np.asarray(np.linalg.solve(matrices, right), float)
    except np.linalg.LinAlgError:
        is_singular = ~(np.abs(np.linalg.slogdet(matrices)[0]) > 0)[:, None, None]
        regular = np.where(is_singular, np.eye(matrices.shape[1]), matrices)
        return np.asarray(np.linalg.solve(regular, np.where(is_singular & (right != 0), np.nan, right)), float)


def newton_each(
    systems: Systems, start: Array, tolerance: float = _SOLVED, *, is_monotone: bool = True
) -> tuple[Array, Mask]:
    """Newton's method on each system: the last points, and which are roots. The last axis runs over the systems.

    Each system halves its own step until its residual falls. A non-monotone line search halves it only until the
    residual is finite, which crosses kinks faster.
    """
    x, step, count = start.copy(), np.zeros_like(start), start.shape[-1]
    active, step_length, last_norm = np.arange(count), np.ones(count), np.full(count, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(_MONOTONE_TRIALS if is_monotone else _NON_MONOTONE_TRIALS):
            if not active.size:
                break
            tick()
            trial = x.take(active, -1) - step_length[active] * step.take(active, -1)
            residual, steps = systems(trial, active)
            norm = np.sqrt(np.square(residual.reshape(-1, len(active))).sum(axis=0))
            is_accepted = norm < (last_norm[active] * (1 - 1e-4 * step_length[active]) if is_monotone else np.inf)
            accepted = active[is_accepted]
            x[..., accepted], last_norm[accepted] = trial[..., is_accepted], norm[is_accepted]
            step_length[active] = np.where(is_accepted, 1.0, step_length[active] / 2)

            # Next to a root, a step that fails has met rounding error, and a shorter one will not help.
            is_stalled = step_length[active] < np.where(last_norm[active] < _SOLVED_IF_STALLED, 0.4, 1e-6)
            is_open = (last_norm[active] > tolerance) & np.isfinite(last_norm[active]) & ~is_stalled
            if (chosen := np.flatnonzero(is_accepted & is_open)).size:
                step[..., active[chosen]] = steps(chosen)
            active = active[is_open]
    return x, last_norm <= max(tolerance, _SOLVED_IF_STALLED)
