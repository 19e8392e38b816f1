"""Newton's method for F(x) = 0, with a line search that stays in the domain of F.

It stops at rounding level, not at a tolerance: when each residual is negligible beside the terms of its own
equation, sum_j |dF/dx_j| |x_j|. That test does not depend on the units of equations or variables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from dynnb.arrays import Array
from dynnb.progress import Stage

ROUNDING = 4e-15
# Among the thousands of residuals of a path, the largest is often a little above that.
ROUNDING_OF_MANY = 2e-14
# For GMRES, which would spend half its time on the last digit, and for a grid, whose own error is larger.
NEARLY_ROUNDING = 1e-13
# Where no step helps any more, this much is put down to rounding inside the equations.
_STALLED = 1e-9
_STALLED_WITHIN_TOLERANCE = 1e-6
# Below these sizes, a variable counts as being this large in the two tests.
_SMALL, _SMALL_IF_STALLED = 1e-5, 1e-2
_POLISHING_STEPS = 60
# This near the root, the last Jacobian serves as a yardstick, and for the last steps.
_NEAR = 1e-2
_BOLD_GROWTH, _BOLD_PATIENCE = 1e4, 12


class Linearisation(Protocol):
    @property
    def reuses(self) -> int:
        """How many more steps with its factors cost less than one step with new ones."""

    @property
    def goal(self) -> float:
        """The relative residual at which to stop."""

    def solve(self, right: Array, accuracy: float = 0.0) -> Array | None:
        """The x with J x = right, or None if J is singular. An iterative method may stop at `accuracy`."""

    def magnitude(self, sizes: Array) -> Array:
        """|J| times `sizes`."""


Function: TypeAlias = Callable[[Array], tuple[Array, Callable[[], Linearisation]]]


class LineSearch(Enum):
    """How much of each Newton step to take."""

    # All of it, as long as the residual falls. What this finds is the root next to the start.
    LOCAL = auto()
    # All of it, even uphill, unless it leaves the domain. Kinks need this.
    NON_MONOTONE = auto()
    # As much as lowers the residual.
    DAMPED = auto()


class Status(Enum):
    CONVERGED = auto()
    UNDEFINED = auto()
    SINGULAR = auto()
    STALLED = auto()
    OUT_OF_STEPS = auto()


@dataclass(frozen=True)
class NewtonOptions:
    """At most `iterations` steps may pass before the residual is below `tolerance`; polishing is free."""

    iterations: int = 50
    tolerance: float = 1e-5


@dataclass(frozen=True, eq=False)
class RootResult:
    """The root, or else the best point. `outside` is the last trial point that left the domain."""

    status: Status
    x: Array
    residual: Array
    iterations: int = 0
    outside: Array | None = None
    # The last Jacobian, and the relative residual where it was used.
    last: tuple[Linearisation, float] | None = None

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


def norm(values: Array) -> float:
    """The Euclidean norm; infinite if any value is NaN."""
    total = float(np.vdot(values, values))
    return math.sqrt(total) if total < math.inf else math.inf


def is_next_to(root: Array, start: Array, usual: Array) -> bool:
    """Whether a warm start was only corrected. From further away, it may have led to another root than the usual."""
    return norm(root - start) <= 0.25 * norm(root - usual)


def finite_or_zero(values: Array) -> Array:
    """For a slope or a guess, which may be infinite, as at sqrt(0). The residuals still judge each step."""
    return values if norm(values) < math.inf else np.where(np.isfinite(values), values, 0.0)


def _weighted_norm(weights: Array, values: Array) -> float:
    return norm(weights * values)


def _largest(values: Array) -> float:
    """Twice as fast as `max` on a short vector. NaN wins."""
    return float(values.flat[values.argmax()])


def _terms(jacobian: Linearisation, x: Array, small: float) -> Array:
    return jacobian.magnitude(np.maximum(np.abs(x), small)) + 1e-300


def relative_residual(residual: Array, jacobian: Linearisation, x: Array, small: float) -> Array:
    return np.abs(residual) / _terms(jacobian, x, small)


def newton(function: Function, start: Array, limits: NewtonOptions, search: LineSearch) -> RootResult:
    with np.errstate(all="ignore"), Stage("Newton's method") as stage:
        return _iterate(function, start, limits, search, stage)


def _iterate(function: Function, x: Array, limits: NewtonOptions, search: LineSearch, stage: Stage) -> RootResult:
    residual, linearise = function(x)
    size = norm(residual)
    if size == math.inf:
        return RootResult(Status.UNDEFINED, x, residual, outside=x)
    best, best_size, best_step = (x, residual), size, 0
    measure: Callable[[Array], float] = norm
    terms = residual
    jacobian: Linearisation | None = None
    outside, stop, steps, error = None, Status.OUT_OF_STEPS, 0, math.inf

    for steps in range(limits.iterations + _POLISHING_STEPS):
        if jacobian and error < _NEAR:
            before, error = error, _largest(np.abs(residual) / terms)
            if error <= ROUNDING or (error <= jacobian.goal and _largest(np.abs(residual)) <= limits.tolerance):
                return RootResult(Status.CONVERGED, x, residual, steps, last=(jacobian, before))
            if (
                error * min(error / before, 1) ** jacobian.reuses <= jacobian.goal
                and (step := jacobian.solve(residual)) is not None
            ):
                trial_residual, trial_linearise = function(trial := x - step)
                if (trial_size := measure(trial_residual)) < size / 2:
                    x, residual, linearise, size = trial, trial_residual, trial_linearise, trial_size
                    continue
        jacobian = linearise()
        terms = _terms(jacobian, x, _SMALL)
        error = _largest(np.abs(residual) / terms)
        if error <= ROUNDING:
            return RootResult(Status.CONVERGED, x, residual, steps)
        stage.settle(error, jacobian.goal)
        if steps >= limits.iterations and error > _STALLED and np.abs(residual).max() > limits.tolerance:
            break
        if steps == 0 and search is LineSearch.DAMPED:
            scale = jacobian.magnitude(np.maximum(np.abs(x), 1.0))
            measure = partial(_weighted_norm, 1 / np.where(scale > 0, scale, 1.0))
            size = best_size = measure(residual)

        # A step leaves an error of about error^2 anyway, and none below rounding is wanted.
        step = jacobian.solve(residual, min(max(error, 0.1 * jacobian.goal / error), 1e-2))
        trial, share, trial_size = x, 1.0, math.inf
        if step is not None:
            trial = x - step
            trial_residual, trial_linearise = function(trial)
            trial_size = measure(trial_residual)
        if trial_size > size / 2 and _is_rounding(residual, jacobian, x, limits):
            return RootResult(Status.CONVERGED, x, residual, steps)
        if step is None:
            stop = Status.SINGULAR
            break
        while not (is_accepted := trial_size < _ceiling(search, share, size, best_size)):
            outside = trial if trial_size == math.inf and share == 1 else outside
            share /= 2
            if search is LineSearch.LOCAL or share < 1e-8:
                break
            trial = x - share * step
            trial_residual, trial_linearise = function(trial)
            trial_size = measure(trial_residual)
        if not is_accepted or steps - best_step >= _BOLD_PATIENCE:
            stop = Status.STALLED
            break

        x, residual, linearise, size = trial, trial_residual, trial_linearise, trial_size
        if size < best_size:
            best_step = steps + 1 if size < 0.99 * best_size else best_step
            best, best_size = (x, residual), size
    return RootResult(stop, *best, steps, outside)


def _ceiling(search: LineSearch, share: float, size: float, best_size: float) -> float:
    if search is LineSearch.NON_MONOTONE:
        return max(size, _BOLD_GROWTH * best_size)
    return size * (1 - 1e-4 * share)


def _is_rounding(residual: Array, jacobian: Linearisation, x: Array, limits: NewtonOptions) -> bool:
    error = relative_residual(residual, jacobian, x, _SMALL_IF_STALLED)
    absolute = np.abs(residual)
    # An equation whose slopes all vanish has no scale of its own.
    is_flat = (error > 1e100) & (absolute <= 1e-14)
    is_near = (error <= _STALLED_WITHIN_TOLERANCE) & (absolute <= min(limits.tolerance, 1e-10))
    return bool(((error <= _STALLED) | is_flat | is_near).all())
