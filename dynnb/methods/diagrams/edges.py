"""Steady states on the edge of the domain, such as k = 0 in the Solow model.

Newton's method cannot reach them, as a slope is infinite there. So a state is held ever closer to the edge in place
of its own equation, and the others are solved. The limit is a steady state if that equation comes to hold too.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from dynnb.arrays import Array, Indices, Mask
from dynnb.methods.diagrams.static_batch import StaticBatch, newton_steps
from dynnb.model.base import BaseModel
from dynnb.solvers.batch import newton_each

# The last two show what tends to 0 or to infinity. The first is far enough out for eigenvalues.
_DISTANCES = (1e-12, 1e-50, 1e-100)
_MOST_STATES = 6


class EdgeRoot(NamedTuple):
    """The number of its regime, its values, which may be infinite, and a point just inside the domain."""

    owner: int
    point: Array
    inside: Array


class _Trial(NamedTuple):
    """A regime, the states that are held, the edge of each, and the side of it on which the domain lies."""

    owner: int
    states: list[int]
    edges: Array
    side: float


def edge_roots(batch: StaticBatch) -> Iterator[EdgeRoot]:
    """The steady states with one state, or all, at 0 or at a declared bound. One may come more than once."""
    own_equations = _own_equations(batch.model)
    trials = list(_trials(batch, list(own_equations)))
    if not trials:
        return
    # The axes are the variables, the trials, two starts for each, and the distances.
    starts = np.empty((len(batch.guesses), len(trials), 2, len(_DISTANCES)))
    held = []
    for number, (owner, states, edges, side) in enumerate(trials):
        distances = np.outer(batch.sizes[:, owner], _DISTANCES)
        starts[:, number, 0], starts[:, number, 1] = batch.sizes[:, owner, None], distances
        starts[states, number] = (edges[:, None] + side * distances[states])[:, None]
        held += [(number, state, own_equations[state]) for state in states]
    is_held = np.zeros((len(trials), len(starts), len(starts)), bool)
    numbers, columns, rows = np.array(held).T
    is_held[numbers, rows, columns] = True

    each = 2 * len(_DISTANCES)
    owners = np.repeat([trial.owner for trial in trials], each)
    points = _solve_the_others(batch, starts.reshape(len(starts), -1), owners, is_held.repeat(each, axis=0))
    errors = np.abs(batch.evaluate(points, owners)[0]).max(axis=0).reshape(-1, len(_DISTANCES))
    # With a small exponent, k^alpha falls slowly.
    is_root = (errors[:, 2] < 1e-10) | ((errors[:, 2] < 1e-4) & (errors[:, 2] < 0.5 * errors[:, 1]))
    points = points.reshape(len(starts), -1, len(_DISTANCES))
    for index in np.flatnonzero(is_root & np.isfinite(errors).all(axis=1)):
        owner = trials[index // 2].owner
        inside, near, nearest = points[:, index].T
        yield EdgeRoot(owner, _limit(near, nearest, batch.sizes[:, owner]), inside)


@lru_cache(maxsize=16)
def _own_equations(model: BaseModel) -> dict[int, int]:
    """For each of the first few states, the equation that moves it on."""
    states = np.flatnonzero(model.max_lag[: model.n_endogenous])
    if not 0 < len(states) <= _MOST_STATES:
        return {}
    rows, columns, shifts = model.dynamic.entries
    latest = np.full((model.size, model.size), -1e6)
    np.maximum.at(latest, (columns, rows), shifts)
    equations = linear_sum_assignment(latest, maximize=True)[1]
    return {int(state): int(equations[state]) for state in states if equations[state] < model.n_endogenous}


def _trials(batch: StaticBatch, states: list[int]) -> Iterator[_Trial]:
    groups = [[state] for state in states]
    if len(states) > 1:
        groups.append(states)
    for owner, (lower, upper) in enumerate(zip(batch.lower.T, batch.upper.T)):
        for group in groups:
            yield _Trial(owner, group, np.where(np.isfinite(lower[group]), lower[group], 0.0), 1.0)
            if np.isfinite(upper[group]).all():
                yield _Trial(owner, group, upper[group], -1.0)


def _solve_the_others(batch: StaticBatch, starts: Array, owners: Indices, is_held: Mask) -> Array:
    """The roots, or NaN. `is_held[point, row, column]` if that variable keeps its value in place of that equation."""
    is_dropped, is_fixed = np.asarray(is_held.any(axis=2)), np.asarray(is_held.any(axis=1))
    is_replaced = is_dropped[:, :, None] | is_fixed[:, None, :]

    def systems(points: Array, active: Indices) -> tuple[Array, Callable[[Indices], Array]]:
        residuals, jacobians = batch.evaluate(points, owners[active])
        residuals[is_dropped[active].T] = 0.0

        def steps(chosen: Indices) -> Array:
            matrices = np.where(is_replaced[active], is_held[active], jacobians())
            return newton_steps(matrices[chosen], residuals[:, chosen])

        return residuals, steps

    # The values are so small that only a residual of 0 shows that they have settled.
    points = newton_each(systems, starts, 0.0, is_monotone=False)[0]
    residuals, jacobians = batch.evaluate(points, owners)
    # An equation must hold relative to its own terms, however small or large those have become.
    terms = np.einsum("pij,jp->ip", np.abs(np.nan_to_num(jacobians())), np.abs(points))
    holds = (np.abs(residuals) <= 1e-8 * terms + 1e-15) | is_dropped.T
    return np.where(holds.all(axis=0), points, np.nan)


def _limit(near: Array, nearest: Array, sizes: Array) -> Array:
    """What the values tend to."""
    vanishes = (np.abs(nearest) < 0.5 * np.abs(near)) & (np.abs(nearest) < 1e-4 * sizes)
    explodes = (np.abs(nearest) > 1.5 * np.abs(near)) & (np.abs(nearest) > 10 * sizes)
    return np.where(vanishes, 0.0, np.where(explodes, np.copysign(np.inf, nearest), nearest))
