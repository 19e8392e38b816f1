"""A local minimum of a smooth loss within bounds, where the loss is infinite at points that are ruled out.

Newton's method on finite differences finds an interior minimum to many digits. It stops at the edge of the allowed
region, along which Nelder and Mead's simplex then slides. A point is accepted once no neighbour is lower.

The search runs in asinh(x). Steps are then absolute for a small coefficient and relative for a large one, and one
that runs off reaches its limit in a few steps.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from dynnb.arrays import Array, Mask
from dynnb.progress import tick

# A coefficient without a bound is followed up to this multiple of its start, or of 1 if that is more.
RUN_OFF = 1e4
_STEP = 1e-4
_NEIGHBOUR_STEPS = (1e-1, 1e-3, 1e-5)
# Losses that differ by a smaller share than this count as equal.
_TOLERANCE = 1e-10
_MOST_NEWTON_STEPS = 200
_MOST_ROUNDS = 8


class Minimum(NamedTuple):
    """The best point found.

    Attributes
    ----------
    has_converged
        Whether no neighbour has a lower loss.
    runs_off
        The coefficients that the loss drives to the limit of the search.
    is_flat
        The coefficients that can move, alone or together, with hardly a change in the loss.
    ruled_out
        A neighbour within the bounds whose loss is infinite, if the point lies on such an edge.
    """

    x: Array
    loss: float
    has_converged: bool
    runs_off: Mask
    is_flat: Mask
    ruled_out: Array | None


class _Search:
    """The loss in the coordinates of the search, and the best point so far."""

    def __init__(self, loss: Callable[[Array], float], start: Array, lower: Array, upper: Array) -> None:
        self._loss = loss
        self._known: dict[bytes, float] = {}
        self.lower, self.upper = np.arcsinh(lower), np.arcsinh(upper)
        self.point = np.arcsinh(start)
        self.value = self._first_value = self(self.point)

    def __call__(self, point: Array) -> float:
        key = point.tobytes()
        if key not in self._known:
            tick()
            value = self._loss(np.sinh(point))
            self._known[key] = value if np.isfinite(value) else np.inf
        return self._known[key]

    @property
    def scale(self) -> float:
        """The size of the loss, which does not vanish with it."""
        return max(abs(self.value), 1e-12 * abs(self._first_value), 1e-300)

    def within_bounds(self, point: Array) -> Array:
        return np.clip(point, self.lower, self.upper)

    def move_to(self, point: Array, tolerance: float = 0.0) -> bool:
        """Take the point, if it is better by this share of the loss."""
        point = self.within_bounds(point)
        if not self(point) < self.value - tolerance * self.scale:
            return False
        self.point, self.value = point, self(point)
        return True


def minimise(loss: Callable[[Array], float], start: Array, lower: Array, upper: Array) -> Minimum:
    """Search from a start that lies within the bounds and has a finite loss. Bounds may be infinite."""
    limit = RUN_OFF * np.maximum(np.abs(start), 1.0)
    low, high = np.where(np.isfinite(lower), lower, -limit), np.where(np.isfinite(upper), upper, limit)
    search, has_converged = _Search(loss, start, low, high), False
    for attempt in range(_MOST_ROUNDS):
        _newton(search)
        if attempt or _derivatives(search) is None:
            _simplex(search)
            _newton(search)
        has_converged = not _move_to_neighbour(search, np.arcsinh(start))
        if has_converged:
            break

    x = np.where(search.point == np.arcsinh(start), start, np.sinh(search.point))
    x = np.where(search.point <= search.lower, low, np.where(search.point >= search.upper, high, x))
    # Far out, the fall of the loss is lost in rounding, so the search may stop short of its limit.
    runs_off = ((x > 0.1 * limit) & np.isinf(upper)) | ((x < -0.1 * limit) & np.isinf(lower))
    return Minimum(x, search.value, has_converged, runs_off, _flat_coefficients(search), _ruled_out_neighbour(search))


def _derivatives(search: _Search) -> tuple[Array, Array] | None:
    """The gradient and the Hessian by central differences; None if these reach a point that is ruled out."""
    point, steps = search.point, _STEP * np.eye(len(search.point))
    above, below = (np.array([search(point + sign * step) for step in steps]) for sign in (1, -1))
    if not np.isfinite(above + below).all():
        return None
    second = above + below - 2 * search.value
    hessian = np.diag(second)
    for i, j in combinations(range(len(point)), 2):
        both = search(point + steps[i] + steps[j]) + search(point - steps[i] - steps[j]) - 2 * search.value
        hessian[i, j] = hessian[j, i] = (both - second[i] - second[j]) / 2
    if not np.isfinite(hessian).all():
        return None
    return (above - below) / (2 * _STEP), hessian / _STEP**2


def _newton(search: _Search) -> None:
    """Take Newton steps for as long as they lower the loss."""
    for _ in range(_MOST_NEWTON_STEPS):
        derivatives = _derivatives(search)
        if derivatives is None:
            return
        step = _newton_step(search, *derivatives)
        is_last = -derivatives[0] @ step < 1e-13 * search.scale
        if is_last:
            search.move_to(search.point + step)
        if is_last or not _line_search(search, step):
            return


def _newton_step(search: _Search, gradient: Array, hessian: Array) -> Array:
    """A step downhill in the coefficients that no bound holds back, of at most 1 in any."""

    def is_blocked(step: Array) -> Mask:
        return np.asarray(((search.point <= search.lower) & (step < 0)) | ((search.point >= search.upper) & (step > 0)))

    is_free = ~is_blocked(-gradient)
    while is_free.any():
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(is_free, is_free)])
        # Where the loss is concave or flat, the plain step would go uphill or nowhere.
        curvatures = np.maximum(np.abs(curvatures), 1e-6 * search.scale)
        step = np.zeros(len(gradient))
        step[is_free] = -axes @ (axes.T @ gradient[is_free] / curvatures)
        if not is_blocked(step).any():
            return np.asarray(step / max(np.abs(step).max(), 1.0))
        is_free &= ~is_blocked(step)
    return np.zeros(len(gradient))


def _line_search(search: _Search, step: Array) -> bool:
    """Move along the step: further while that pays, or else less far until it does."""
    origin = search.point
    if search.move_to(origin + step):
        while np.abs(step).max() <= 0.5 and search.move_to(origin + 2 * step):
            step = 2 * step
        return True
    return any(search.move_to(origin + step / 3**shrinks) for shrinks in range(1, 12))


def _simplex(search: _Search) -> None:
    """Nelder and Mead's search, started again while that pays, since a simplex collapses against an edge."""
    count = len(search.point)
    for size in (0.2, -0.05, 0.05, -0.01, 0.01):
        origin, scale = search.point, search.scale
        steps = np.diag(np.where(origin + size == search.within_bounds(origin + size), size, -size))
        found = optimize.minimize(
            partial(_finite_loss, search, scale),
            origin,
            method="Nelder-Mead",
            bounds=optimize.Bounds(search.lower, search.upper),
            options={
                "initial_simplex": search.within_bounds(np.vstack([origin, origin + steps])),
                "xatol": 1e-7,
                "fatol": _TOLERANCE,
                "maxfev": 300 * count,
                "adaptive": count > 2,
            },
        )
        before = search.value
        search.move_to(found.x)
        if before - search.value <= 1e-8 * scale:
            return


def _finite_loss(search: _Search, scale: float, point: Array) -> float:
    """SciPy subtracts losses from one another, so they must not be infinite."""
    return min(search(point) / scale, 1e100)


def _directions(search: _Search) -> Iterator[Array]:
    """Each coefficient alone and the axes of the Hessian, both ways. An edge has no Hessian, so there each pair."""
    units, derivatives = np.eye(len(search.point)), _derivatives(search)
    if derivatives is None:
        others = [first + sign * second for first, second in combinations(units, 2) for sign in (1, -1)]
    else:
        others = list(np.linalg.eigh(derivatives[1])[1].T)
    for direction in (*units, *others):
        yield direction
        yield -direction


def _move_to_neighbour(search: _Search, start: Array) -> bool:
    """Move to a lower neighbour, if there is one. Those further from the start show a loss that is still falling."""
    origin = search.point
    has_run = np.abs(origin) > np.abs(start) + 2
    steps = [np.sign(origin) * has_run]
    steps += [size * direction for size in _NEIGHBOUR_STEPS for direction in _directions(search)]
    for step in steps:
        if search.move_to(origin + step, _TOLERANCE):
            _line_search(search, step)
            return True
    return False


def _flat_coefficients(search: _Search) -> Mask:
    is_flat, derivatives = np.zeros(len(search.point), dtype=bool), _derivatives(search)
    if derivatives is None:
        return is_flat
    gradient, hessian = derivatives
    is_inside = (search.lower < search.point) & (search.point < search.upper)
    is_free = is_inside | ((gradient == 0) & (search.lower < search.upper))
    if is_free.any():
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(is_free, is_free)])
        flat_axes = axes[:, np.abs(curvatures) <= 1e-5 * search.scale + 1e-8 * curvatures.max()]
        is_flat[is_free] = np.linalg.norm(flat_axes, axis=1) > 0.05
    return is_flat


def _ruled_out_neighbour(search: _Search) -> Array | None:
    for step in _STEP * np.eye(len(search.point)):
        for neighbour in (search.within_bounds(search.point + step), search.within_bounds(search.point - step)):
            if np.isinf(search(neighbour)):
                return np.asarray(np.sinh(neighbour))
    return None
