"""All the steady states that a search finds, with their stability.

Newton's method runs from a fixed list of starting points, and then from points between the roots that it has found.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.methods.diagrams.edges import edge_roots
from dynnb.methods.diagrams.regime import Regime
from dynnb.methods.diagrams.stability import stability_in_words
from dynnb.methods.diagrams.static_batch import StaticBatch, newton_steps
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel

MOST_ROOTS = 40
_BETWEEN = np.array([0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95])


class FoundSteadyState(NamedTuple):
    """A steady state.

    Attributes
    ----------
    values
        The endogenous variables, and then the exogenous ones. On the edge of the domain, some may be infinite.
    stability
        One of the words of `stability`.
    is_regular
        False if the static equations are singular there, as they are along a continuum of steady states.
    """

    values: Array
    stability: str
    is_regular: bool = True


class _Root(NamedTuple):
    point: Array
    # Where its eigenvalues are taken.
    inside: Array
    is_regular: bool = True


def all_steady_states(model: BaseModel, regimes: Sequence[Regime]) -> list[list[FoundSteadyState]]:
    """The steady states of each regime, in rising order of the first state."""
    with np.errstate(all="ignore"):
        batch = StaticBatch(model, regimes, *_domains(model, regimes))
        roots: list[list[_Root]] = [[] for _ in regimes]
        starts = _starts(batch)
        _add_roots(batch, roots, *starts)
        _add_edge_roots(batch, roots)
        if between := [(owner, start) for owner, found in enumerate(roots) for start in _between(found)]:
            owners, points = zip(*between)
            _add_roots(batch, roots, np.column_stack(points), np.array(owners))
        return [_described(model, regime, found) for regime, found in zip(regimes, roots)]


def _domains(model: BaseModel, regimes: Sequence[Regime]) -> tuple[Array, Array]:
    """The lower and the upper bound of each variable, under each regime."""
    if isinstance(model, ContinuousModel):
        exogenous = np.column_stack([regime.values[model.n_endogenous :] for regime in regimes])
        return model.domains(exogenous, np.column_stack([regime.parameters for regime in regimes]))
    lower = np.full((model.n_endogenous, len(regimes)), -np.inf)
    lower[[model.symbols.by_name[name].is_log for name in model.symbols.endogenous]] = 0.0
    return lower, np.full(lower.shape, np.inf)


@lru_cache(maxsize=16)
def _factors(model: BaseModel) -> Array:
    """Multiples of the guesses to start from: of all variables alike, of the states alone, and at random."""
    count, nearby = model.n_endogenous, np.geomspace(0.002, 0.2, 4)
    alike = np.concatenate([np.geomspace(1e-4, 1e4, 49), 1 + nearby, 1 - nearby, -np.geomspace(0.01, 100, 9), [0]])
    is_state = np.array(model.max_lag[:count])[:, None] > 0
    random = np.random.default_rng(0)
    scattered = np.exp(random.normal(0, np.resize([0.3, 1, 2], 48), (count, 48)))
    scattered[:, ::4] *= random.choice([-1, 1], (count, 12))
    return np.hstack([np.tile(alike, (count, 1)), np.where(is_state, np.geomspace(1e-3, 1e3, 24), 1.0), scattered])


def _starts(batch: StaticBatch) -> tuple[Array, Indices]:
    """The starting points and their regimes. The guesses come first."""
    count, n_regimes = batch.guesses.shape
    factors = _factors(batch.model)
    # A large model gets fewer, as each costs a dense solve. So does each of many regimes.
    stride = max(1 + count**3 // 1_000_000, min(1 + n_regimes // 10, 3))
    signed = np.where(batch.guesses < -1e-10, -batch.sizes, batch.sizes)
    others = factors[:, ::stride, None] * signed[:, None, :]
    points = np.hstack([batch.guesses, others.reshape(count, -1)])
    return points, np.resize(np.arange(n_regimes), points.shape[1])


def _tolerances(points: Array, sizes: Array) -> Array:
    """How far apart two values may be that count as one."""
    return 1e-4 * (np.abs(points) + 1e-3 * sizes)


def _is_near(points: Array, root: Array, sizes: Array) -> Mask:
    """For each point, whether it is this root. What is infinite at the root does not count."""
    return np.asarray(~(np.abs(points.T - root) > _tolerances(root, sizes)).any(axis=1))


def _add_roots(batch: StaticBatch, roots: list[list[_Root]], starts: Array, owners: Indices) -> None:
    points, is_root = batch.solve(starts, owners)
    # Where the equations are singular, Newton's method leads anywhere, so only a guess that is a root counts.
    is_guess = (points == batch.guesses[:, owners]).all(axis=0)[is_root]
    points, owners = points[:, is_root], owners[is_root]
    residuals, jacobians = batch.evaluate(points, owners)
    matrices, sizes = jacobians(), batch.sizes[:, owners]
    steps = newton_steps(matrices, residuals)
    # A residual also vanishes as a variable runs off, as in exp(k), but there the step does not.
    has_settled = (np.abs(steps) < 0.1 * _tolerances(points, sizes)).all(axis=0)
    points = np.where(has_settled & ~is_guess, points - steps, points)
    points[np.abs(points) < 1e-13 * sizes] = 0.0
    is_inside = (points >= batch.lower[:, owners] - 1e-12 * sizes) & (points <= batch.upper[:, owners] + 1e-12 * sizes)
    # All terms vanish as c and k collapse, but c(+1)/c has no value at 0. A true limit is found among the edges.
    rounded = np.where(np.abs(points) < 1e-8 * sizes, 0.0, points)
    is_defined = np.isfinite(batch.evaluate(rounded, owners)[0]).all(axis=0)
    is_candidate = ((has_settled & is_defined) | is_guess) & is_inside.all(axis=0)
    for owner, found in enumerate(roots):
        left, size = np.flatnonzero(is_candidate & (owners == owner)), batch.sizes[:, owner]
        # If there are too many, those near the guess are kept.
        distances = (np.abs(points[:, left].T - batch.guesses[:, owner]) / size).sum(axis=1)
        left = left[np.argsort(distances, kind="stable")]
        for known in found:
            left = left[~_is_near(points[:, left], known.point, size)]
        while left.size and len(found) < MOST_ROOTS:
            point = points[:, left[0]]
            is_regular = _is_regular(matrices[left[0]] * np.maximum(np.abs(point), size))
            if is_regular or is_guess[left[0]]:
                found.append(_Root(point, point, is_regular))
            left = left[~_is_near(points[:, left], point, size)]


def _is_regular(jacobian: Array) -> bool:
    # An equation whose terms cancel leaves a row of rounding errors, which must not be scaled up.
    scaled = jacobian / np.maximum(np.abs(jacobian).max(axis=1, keepdims=True), 1e-4)
    return bool(np.isfinite(scaled).all() and np.linalg.svd(scaled, compute_uv=False)[-1] > 1e-10)


def _add_edge_roots(batch: StaticBatch, roots: list[list[_Root]]) -> None:
    for owner, point, inside in edge_roots(batch):
        found, size = roots[owner], batch.sizes[:, owner]
        if (point < batch.lower[:, owner]).any() or (point > batch.upper[:, owner]).any():
            continue
        # Newton's method may have come close to it, or have started there.
        same = [bool(_is_near(root.point[:, None], point, size)[0]) for root in found]
        has_slopes = np.isfinite(batch.evaluate(point[:, None], np.array([owner]))[1]()).all()
        if not has_slopes:
            found[:] = [root for root, is_same in zip(found, same) if not is_same]
            found.append(_Root(point, inside))
        elif not any(same) and all(root.is_regular for root in found):
            found.append(_Root(point, point))


def _between(roots: list[_Root]) -> list[Array]:
    """Points on the lines between neighbouring roots, where one with a narrow basin may hide."""
    points = sorted((root.inside for root in roots), key=tuple)
    return [first + share * (second - first) for first, second in pairwise(points) for share in _BETWEEN]


def _described(model: BaseModel, regime: Regime, roots: list[_Root]) -> list[FoundSteadyState]:
    exogenous, first = regime.values[model.n_endogenous :], int(np.argmax(model.max_lag[: model.n_endogenous]))
    return [
        FoundSteadyState(
            np.concatenate([point, exogenous]),
            stability_in_words(model, regime.parameters, np.concatenate([inside, exogenous])),
            is_regular,
        )
        for point, inside, is_regular in sorted(roots, key=lambda root: (root.point[first], *root.point))
    ]
