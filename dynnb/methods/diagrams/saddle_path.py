"""The saddle path of a phase plane, as a function y = h(x) on a grid.

The motion must keep to the path: h(x + dx) = h(x) + dy in discrete time, and h'(x) dx = dy in continuous time.
Newton's method solves this at all nodes at once, so a slow economy costs no more than a fast one. h is interpolated
by cubics through nodes that are no further from the steady state, so a node outside the domain spoils none within.
"""

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.methods.diagrams.motion import Motion

_NODES = 100
_ROUNDS, _ITERATIONS = 6, 12
# From the values of a cubic at 0, 1, 2 and 3 to its coefficients.
_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))


def saddle_path(motion: Motion, steady_state: Array, box: Array) -> Array | None:
    """The curve of the points that converge to a steady state, across the box; None if that is no saddle."""
    widths = box[1] - box[0]
    direction = _stable_direction(motion, steady_state, widths)
    if direction is None:
        return None
    # A steep path is a function of the vertical axis.
    along = int(abs(direction[1]) > 5 * abs(direction[0]))
    slope = (direction * widths)[1 - along] / (direction * widths)[along]
    spacing = widths[along] / _NODES
    below, above = (max(int(np.ceil(abs(edge - steady_state[along]) / spacing)), 3) for edge in box[:, along])
    offsets = np.arange(-below, above + 1)
    grid = _Grid(motion, along, steady_state[along] + spacing * offsets, below, widths[1 - along])
    heights = steady_state[1 - along] + slope * spacing * offsets
    best = np.full(len(offsets), np.nan)
    for _ in range(_ROUNDS):
        solved = grid.solve(heights)
        found = np.flatnonzero(np.isfinite(solved))
        if len(found) <= max(np.isfinite(best).sum(), 1):
            break
        best, first, last = solved, found[0], found[-1]
        has_left = (solved < box[0, 1 - along]) | (solved > box[1, 1 - along])
        if (first <= 1 or has_left[first]) and (last >= len(offsets) - 2 or has_left[last]):
            break
        # The next round starts from the tangents at the two ends.
        heights = solved.copy()
        heights[:first] = solved[first] + (solved[first] - solved[first + 1]) * np.arange(first, 0, -1)
        heights[last:] = solved[last] + (solved[last] - solved[last - 1]) * np.arange(len(offsets) - last)
    is_found = np.isfinite(best)
    return grid.points(best[is_found], np.flatnonzero(is_found)) if is_found.any() else None


def _stable_direction(motion: Motion, steady_state: Array, widths: Array) -> Array | None:
    """The stable eigenvector of a saddle, in units of the box."""
    step = 1e-4
    points = steady_state[:, None] + step * np.hstack([np.diag(widths), -np.diag(widths)])
    changes = motion.changes(points, motion.solve(points)) / widths[:, None]
    jacobian = (changes[:, :2] - changes[:, 2:]) / (2 * step)
    if not np.isfinite(jacobian).all():
        return None
    values, vectors = np.linalg.eig(jacobian)
    growth = values.real if motion.is_continuous else np.abs(1 + values) - 1
    if not (growth.min() < -1e-7 and growth.max() > 1e-7):
        return None
    return np.asarray(vectors[:, growth.argmin()].real)


class _Grid:
    """Equally spaced `nodes` on the axis `along`, with the steady state at the node `centre`."""

    def __init__(self, motion: Motion, along: int, nodes: Array, centre: int, height: float) -> None:
        self._motion, self._along, self._nodes, self._centre, self._height = motion, along, nodes, centre, height
        self._spacing = nodes[1] - nodes[0]

    def points(self, heights: Array, chosen: Indices) -> Array:
        points = np.array([self._nodes[chosen], heights])
        return points[::-1] if self._along else points

    def solve(self, guess: Array) -> Array:
        """h at the nodes, from the steady state outwards as far as Newton's method converges; NaN beyond."""
        heights, active = guess.copy(), np.arange(len(guess))
        solution, nudge = None, 1e-6 * self._height
        for _ in range(_ITERATIONS):
            # Each node comes twice, for a derivative in its height.
            points = self.points(np.concatenate([heights[active], heights[active] + nudge]), np.tile(active, 2))
            solution = self._motion.solve(points) if solution is None else self._motion.solve_from(points, solution)
            changes = self._motion.changes(points, solution).reshape(2, 2, -1)
            is_kept = self._around_centre(active, np.asarray(np.isfinite(changes).all(axis=(0, 1))))
            active, changes, solution = active[is_kept], changes[..., is_kept], solution[:, np.tile(is_kept, 2)]
            if len(active) < 4:
                return np.full(len(guess), np.nan)
            step = self._newton_step(heights[active], active, changes, nudge)
            heights[active] -= step
            has_converged = np.abs(step) < 1e-6 * self._height
            if has_converged.all():
                break
        # The paths that lead away from the steady state solve the same equation.
        offsets, moves = active - self._centre, changes[self._along, 0] / self._spacing
        approaches = offsets * moves < 0 if self._motion.is_continuous else np.abs(offsets + moves) < np.abs(offsets)
        found = active[self._around_centre(active, has_converged & (approaches | (offsets == 0)))]
        result = np.full(len(guess), np.nan)
        result[found] = heights[found]
        return result

    def _around_centre(self, active: Indices, is_good: Mask) -> Mask:
        """The unbroken run of good nodes that holds the steady state."""
        runs = np.cumsum(~is_good)
        return np.asarray(is_good & (runs == runs[self._centre - active[0]]))

    def _newton_step(self, heights: Array, active: Indices, changes: Array, nudge: float) -> Array:
        """`changes` has the axes, then the nodes as they are and nudged upwards, then the nodes."""
        count, centre = len(active), self._centre - active[0]
        places, moves, rises = np.arange(count), changes[self._along] / self._spacing, changes[1 - self._along]
        is_continuous = self._motion.is_continuous
        # A node that moves outwards has a poor guess, and must not extrapolate far.
        reached = np.clip(places + (0 if is_continuous else moves[0]), -1, count)
        first = np.floor(reached).astype(int) - 1
        first = np.where(places > centre, np.minimum(first, places - 3), np.maximum(first, places))
        first = np.clip(first, 0, count - 4)
        stencils, powers = first[:, None] + np.arange(4), np.vander(reached - first, 4, increasing=True)
        slope_weights = (powers[:, :3] * [1, 2, 3]) @ _COEFFICIENTS[1:]
        jacobian = np.zeros((count, count))
        if is_continuous:
            jacobian[places[:, None], stencils] = slope_weights * moves[0, :, None]
        else:
            jacobian[places[:, None], stencils] = powers @ _COEFFICIENTS
            jacobian[places, places] -= 1
        residuals = jacobian @ heights - rises[0]
        slopes = (slope_weights * heights[stencils]).sum(axis=1)
        jacobian[places, places] += (slopes * (moves[1] - moves[0]) - (rises[1] - rises[0])) / nudge
        # The path goes through the steady state.
        jacobian[centre], residuals[centre] = places == centre, 0.0
        try:
            return np.asarray(np.linalg.solve(jacobian, residuals))
        except np.linalg.LinAlgError:
            return np.full(count, np.nan)
