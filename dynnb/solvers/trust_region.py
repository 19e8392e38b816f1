"""Powell's dogleg method for F(x) = 0, with each variable scaled by the norm of its Jacobian column."""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array
from dynnb.progress import tick
from dynnb.solvers.newton import norm
from dynnb.solvers.square import SquareJacobian


def dogleg(function: Callable[[Array], tuple[Array, Callable[[], SquareJacobian]]], x: Array, iterations: int) -> Array:
    """The best point found. It is meant to be polished, and judged, by Newton's method."""
    residual, linearise = function(x)
    size, radius = norm(residual), 0.0
    if not np.isfinite(size):
        return x
    scale, slow = np.zeros(len(x)), 0
    for _ in range(iterations):
        tick()
        jacobian = linearise()
        newton_step = jacobian.solve(residual)
        if newton_step is None or norm(newton_step) <= 1e-10 * norm(x) or size < 1e-13 or slow > 10:
            break
        matrix = jacobian.dense()
        columns = np.linalg.norm(matrix, axis=0)
        scale = np.maximum(0.1 * scale, np.where(columns > 0, columns, 1.0))
        radius = radius or max(norm(scale * x), 1.0)
        for _ in range(40):
            step = _step(matrix / scale, residual, scale * newton_step, radius) / scale
            trial_residual, trial_linearise = function(x - step)
            trial_size = norm(trial_residual)
            predicted = 1 - (norm(residual - matrix @ step) / size) ** 2
            ratio = (1 - min(trial_size / size, 10) ** 2) / predicted if predicted > 0 else 0.0
            if ratio < 0.1:
                radius = min(radius, norm(scale * step)) / 2
            elif ratio > 0.5:
                radius = max(radius, 2 * norm(scale * step))
            if ratio > 1e-4:
                break
        else:
            break
        slow = slow + 1 if trial_size > 0.999 * size else 0
        x, residual, linearise, size = x - step, trial_residual, trial_linearise, trial_size
    return x


def _step(matrix: Array, residual: Array, newton_step: Array, radius: float) -> Array:
    """The point at `radius` on the path that leads by the Cauchy point to the Newton step; or that step, if nearer."""
    length = norm(newton_step)
    if length <= radius:
        return newton_step
    gradient = matrix.T @ residual
    curvature = norm(matrix @ gradient)
    if not 0 < curvature < np.inf:
        return newton_step * (radius / length)
    cauchy = gradient * np.square(norm(gradient) / curvature)
    if norm(cauchy) >= radius:
        return gradient * (radius / norm(gradient))
    leg = newton_step - cauchy
    a, b, c = leg @ leg, cauchy @ leg, cauchy @ cauchy - radius * radius
    return np.asarray(cauchy + leg * (np.sqrt(b * b - a * c) - b) / a)
