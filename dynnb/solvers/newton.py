"""Newton's method for F(x) = 0, with a line search that stays in the domain of F.

It stops at rounding level, not at a tolerance: when each residual is negligible beside the terms of its own
equation, sum_j |dF/dx_j| |x_j|. That test does not depend on the units of equations or variables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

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
# A non-monotone line search accepts a residual this many times as large as the best.
_UPHILL_FACTOR = 1e4
# After this many steps that gain less than 1%, a solve has stalled.
_PATIENCE = 12
_SHORTEST_STEP = 1e-8


class Linearisation(Protocol):
    """A Jacobian J, in whatever form solves with it fastest."""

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
    """How a solve ended."""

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


class RootResult(NamedTuple):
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
    """`values` with 0 for any that is not finite, as a derivative is at sqrt(0). The residuals still judge a step."""
    return values if norm(values) < math.inf else np.where(np.isfinite(values), values, 0.0)


def _weighted_norm(weights: Array, values: Array) -> float:
    return norm(weights * values)


def _largest(values: Array) -> float:
    """The largest value, or NaN if there is one. On a short vector, this is twice as fast as `max`."""
    return float(values.item(values.argmax()))


def _terms(jacobian: Linearisation, x: Array, small: float) -> Array:
    return jacobian.magnitude(np.maximum(np.abs(x), small)) + 1e-300


def relative_residual(residual: Array, jacobian: Linearisation, x: Array, small: float) -> Array:
    """Each residual over the size of its equation's terms, where no variable counts as less than `small`."""
    return np.abs(residual) / _terms(jacobian, x, small)


def is_root(residual: Array, jacobian: Linearisation, x: Array) -> bool:
    """Whether Newton's method would stop at `x` without a step."""
    return _largest(relative_residual(residual, jacobian, x, _SMALL)) <= ROUNDING


def newton(function: Function, start: Array, options: NewtonOptions, search: LineSearch) -> RootResult:
    """Solve F(x) = 0 by steps x - t*J^-1 F(x), where `search` chooses the step length t.

    `function` gives F(x), and a way to get its Jacobian J there, which is called only when J is needed.
    """
    with np.errstate(all="ignore"), Stage("Newton's method") as stage:
        residual, linearise = function(start)
        size = norm(residual)
        if size == math.inf:
            return RootResult(Status.UNDEFINED, start, residual, outside=start)
        return _Newton(function, _Point(start, residual, linearise, size), options, search).run(stage)


@dataclass(slots=True, eq=False)
class _Point:
    """x, F(x), a way to get the Jacobian there, and the norm of F(x) that the line search lowers."""

    x: Array
    residual: Array
    linearise: Callable[[], Linearisation]
    size: float


class _Newton:
    """The state of one solve."""

    # The last Jacobian, and the size of each equation's terms by it.
    jacobian: Linearisation
    terms: Array

    def __init__(self, function: Function, start: _Point, options: NewtonOptions, search: LineSearch) -> None:
        self.function, self.options, self.search = function, options, search
        self.point = self.best = start
        self.merit: Callable[[Array], float] = norm
        # The largest residual relative to its terms, now and before the last step.
        self.error = self.last_error = math.inf
        self.outside: Array | None = None
        self.steps = self.last_progress = 0

    def run(self, stage: Stage) -> RootResult:
        for steps in range(self.options.iterations + _POLISHING_STEPS):
            self.steps = steps
            if self.error < _NEAR:
                if self._has_converged_by_last_jacobian():
                    return self._root(last=(self.jacobian, self.last_error))
                if self._take_chord_step():
                    continue
            self._linearise()
            if self.error <= ROUNDING:
                return self._root()
            stage.settle(self.error, self.jacobian.goal)
            if steps >= self.options.iterations and self._is_above_tolerance():
                break
            if steps == 0 and self.search is LineSearch.DAMPED:
                self._scale_merit()
            if result := self._take_newton_step():
                return result
        return self._failure(Status.OUT_OF_STEPS)

    def _at(self, x: Array) -> _Point:
        residual, linearise = self.function(x)
        return _Point(x, residual, linearise, self.merit(residual))

    def _has_converged_by_last_jacobian(self) -> bool:
        """Near the root, the terms of the last Jacobian measure the error as well as those of a new one."""
        absolute = np.abs(self.point.residual)
        self.last_error, self.error = self.error, _largest(absolute / self.terms)
        if self.error <= ROUNDING:
            return True
        return self.error <= self.jacobian.goal and _largest(absolute) <= self.options.tolerance

    def _take_chord_step(self) -> bool:
        """Step with the last Jacobian, if at the present rate that reaches the goal more cheaply than a new one."""
        jacobian, point = self.jacobian, self.point
        rate = min(self.error / self.last_error, 1)
        if not self.error * rate**jacobian.reuses <= jacobian.goal:
            return False
        step = jacobian.solve(point.residual)
        if step is None:
            return False
        trial = self._at(point.x - step)
        if trial.size < point.size / 2:
            self.point = trial
            return True
        return False

    def _linearise(self) -> None:
        point = self.point
        self.jacobian = point.linearise()
        self.terms = _terms(self.jacobian, point.x, _SMALL)
        self.error = _largest(np.abs(point.residual) / self.terms)

    def _is_above_tolerance(self) -> bool:
        return bool(self.error > _STALLED and np.abs(self.point.residual).max() > self.options.tolerance)

    def _scale_merit(self) -> None:
        """Weigh each equation by its terms at the start, so that its units do not steer the line search."""
        scale = self.jacobian.magnitude(np.maximum(np.abs(self.point.x), 1.0))
        self.merit = partial(_weighted_norm, 1 / np.where(scale > 0, scale, 1.0))
        self.point.size = self.merit(self.point.residual)

    def _take_newton_step(self) -> RootResult | None:
        """Move to the next point; or, if there is none, give the result."""
        jacobian, point = self.jacobian, self.point
        # A step leaves an error of about error^2 anyway, and none below rounding is wanted.
        accuracy = min(max(self.error, 0.1 * jacobian.goal / self.error), 1e-2)
        step = jacobian.solve(point.residual, accuracy)
        if step is None:
            return self._root() if self._is_at_rounding() else self._failure(Status.SINGULAR)
        trial = self._at(point.x - step)
        if trial.size > point.size / 2 and self._is_at_rounding():
            return self._root()
        # Every line search accepts a step that halves the residual.
        accepted = trial if trial.size < point.size / 2 else self._backtrack(step, trial)
        if accepted is None or self.steps - self.last_progress >= _PATIENCE:
            return self._failure(Status.STALLED)
        self.point = accepted
        if accepted.size < 0.99 * self.best.size:
            self.last_progress = self.steps + 1
        if accepted.size < self.best.size:
            self.best = accepted
        return None

    def _backtrack(self, step: Array, trial: _Point) -> _Point | None:
        """Halve the step until the line search accepts it. `trial` is at the full step."""
        if trial.size == math.inf:
            self.outside = trial.x
        length = 1.0
        while not trial.size < self._acceptable_size(length):
            length /= 2
            if self.search is LineSearch.LOCAL or length < _SHORTEST_STEP:
                return None
            trial = self._at(self.point.x - length * step)
        return trial

    def _acceptable_size(self, length: float) -> float:
        if self.search is LineSearch.NON_MONOTONE:
            return max(self.point.size, _UPHILL_FACTOR * self.best.size)
        # Armijo's condition.
        return self.point.size * (1 - 1e-4 * length)

    def _is_at_rounding(self) -> bool:
        """Whether what is left, where no step helps, can be put down to rounding inside the equations."""
        error = relative_residual(self.point.residual, self.jacobian, self.point.x, _SMALL_IF_STALLED)
        absolute = np.abs(self.point.residual)
        # An equation whose derivatives all vanish has no scale of its own.
        is_flat = (error > 1e100) & (absolute <= 1e-14)
        is_near = (error <= _STALLED_WITHIN_TOLERANCE) & (absolute <= min(self.options.tolerance, 1e-10))
        return bool(((error <= _STALLED) | is_flat | is_near).all())

    def _root(self, last: tuple[Linearisation, float] | None = None) -> RootResult:
        return RootResult(Status.CONVERGED, self.point.x, self.point.residual, self.steps, last=last)

    def _failure(self, status: Status) -> RootResult:
        return RootResult(status, self.best.x, self.best.residual, self.steps, self.outside)
