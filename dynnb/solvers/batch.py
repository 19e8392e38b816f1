"""Many small systems at once, one in each column. A system with no solution spoils no other."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.progress import tick

# From trial points and their columns: unit-free residuals, and the Newton steps of a chosen part of them.
Systems: TypeAlias = Callable[[Array, Indices], tuple[Array, Callable[[Indices], Array]]]

_SOLVED, _SOLVED_IF_STALLED = 1e-12, 1e-8


def solve_each(matrices: Array, right: Array) -> Array:
    """The first axis runs over the systems. One that is singular gives NaN, unless its right side is 0."""
    try:
        return np.asarray(np.linalg.solve(matrices, right), float)
    except np.linalg.LinAlgError:
        is_singular = ~(np.abs(np.linalg.slogdet(matrices)[0]) > 0)[:, None, None]
        regular = np.where(is_singular, np.eye(matrices.shape[1]), matrices)
        return np.asarray(np.linalg.solve(regular, np.where(is_singular & (right != 0), np.nan, right)), float)


def newton_each(
    systems: Systems, start: Array, tolerance: float = _SOLVED, *, is_bold: bool = False
) -> tuple[Array, Mask]:
    """The last points, and which are roots. The last axis runs over the systems.

    Each halves its own step until its residual falls; with `is_bold`, only until it is finite. Kinks favour that.
    """
    x, step, count = start.copy(), np.zeros_like(start), start.shape[-1]
    active, share, size = np.arange(count), np.ones(count), np.full(count, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(0 if not count else 15 if is_bold else 80):
            tick()
            trial = x.take(active, -1) - share[active] * step.take(active, -1)
            residual, steps = systems(trial, active)
            norm = np.sqrt(np.square(residual.reshape(-1, len(active))).sum(axis=0))
            is_better = norm < (np.inf if is_bold else size[active] * (1 - 1e-4 * share[active]))
            better = active[is_better]
            x[..., better], size[better] = trial[..., is_better], norm[is_better]
            share[active] = np.where(is_better, 1.0, share[active] / 2)
            is_stalled = share[active] < np.where(size[active] < _SOLVED_IF_STALLED, 0.4, 1e-6)
            is_open = (size[active] > tolerance) & np.isfinite(size[active]) & ~is_stalled
            if (chosen := np.flatnonzero(is_better & is_open)).size:
                step[..., active[chosen]] = steps(chosen)
            if not (active := active[is_open]).size:
                break
    return x, size <= max(tolerance, _SOLVED_IF_STALLED)
