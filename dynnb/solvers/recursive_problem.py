"""A model in recursive form: states s, responses x, and the forward responses x' of the next period.

E F(s, x, x', e') is complementary to the bounds on x, and s' = g(s, x, e').
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices

# From s, x, x', e' and the shape of the points: the values, and their slopes in (s, x, x') on the second axis.
Map: TypeAlias = Callable[[Array, Array, Array, Array, tuple[int, ...]], tuple[Array, Callable[[], Array]]]

UNBOUNDED = 1e100


@dataclass(frozen=True, eq=False)
class RecursiveProblem:
    """Condition `bounded[i]` gives way to the bounds of response `paired[i]`; `bounds` gives all lower, then all upper.

    `steady_state` is the steady state (s, x), at the shocks `mean`.
    """

    conditions: Map
    transition: Map
    bounds: Map
    states: int
    forward: Indices
    bounded: Indices
    paired: Indices
    steady_state: Array
    mean: Array

    @cached_property
    def sizes(self) -> Array:
        """A typical size for each state and response."""
        return np.where(np.abs(self.steady_state) > 1e-8, np.abs(self.steady_state), 1.0)

    def at_steady_state(self, function: Map) -> Array:
        s, x = np.split(self.steady_state, [self.states])
        return function(s, x, x[self.forward], self.mean, ())[1]()

    @cached_property
    def _scales(self) -> Array:
        """The size of each condition's terms, so that no tolerance depends on units."""
        scales = (
            np.abs(self.at_steady_state(self.conditions)) @ np.r_[self.sizes, self.sizes[self.states + self.forward]]
        )
        return np.where(scales > 0, scales, 1.0)

    def limits(self, s: Array) -> tuple[Array, Array, Callable[[], Array]]:
        """The bounds of the paired responses, and the slopes of all those in the states."""
        values, slopes = self.bounds(s, s[:0], s[:0], s[:0], s.shape[1:])
        lower, upper = np.split(np.clip(values, -UNBOUNDED, UNBOUNDED), 2)
        return lower, upper, lambda: slopes()[:, : self.states]

    def clipped(self, s: Array, x: Array, margin: float = 0.0) -> Array:
        """A response within `margin` times its size of a bound is put on it."""
        x = x.copy()
        for response, lower, upper in zip(self.paired, *self.limits(s)[:2]):
            gap, values = margin * self.sizes[self.states + response], x[response]
            x[response] = np.where(values <= lower + gap, lower, np.where(values >= upper - gap, upper, values))
        return x

    def complement(
        self, s: Array, x: Array, values: Array, *, is_smooth: bool = True
    ) -> tuple[Array, Callable[[Array, Indices], Array]]:
        """Residuals that vanish where the conditions hold, and the map from the slopes of F to theirs at some points.

        They are made of minima, or with `is_smooth` of Fischer and Burmeister's function, whose square has no kink.
        """
        residual, (lowers, uppers, bound_slopes) = (values.T / self._scales).T, self.limits(s)
        weights = []
        for row, response, lower, upper in zip(self.bounded, self.paired, lowers, uppers):
            size = self.sizes[self.states + response]
            inner, on_upper, on_condition = _least((upper - x[response]) / size, -residual[row], is_smooth)
            residual[row], on_lower, on_inner = _least((x[response] - lower) / size, -inner, is_smooth)
            weights.append(np.array([on_inner * on_condition, on_lower / size, on_inner * on_upper / size]))

        def linearise(slopes: Array, chosen: Indices) -> Array:
            slopes /= self._scales.reshape(-1, *(1,) * (slopes.ndim - 1))
            for row, response, weight, *ends in zip(
                self.bounded, self.paired, weights, *np.split(bound_slopes().take(chosen, -1), 2)
            ):
                on_condition, on_lower, on_upper = weight.take(chosen, -1)
                slopes[row] *= on_condition
                slopes[row, self.states + response] += on_lower + on_upper
                slopes[row, : self.states] -= on_lower * ends[0] + on_upper * ends[1]
            return slopes

        return residual, linearise


def _least(a: Array, b: Array, is_smooth: bool) -> tuple[Array, Array, Array]:
    """min(a, b), or a + b - sqrt(a^2 + b^2) without cancellation, and its two slopes."""
    if not is_smooth or (a > UNBOUNDED**0.5).all():
        return np.minimum(a, b), (a < b).astype(float), (a >= b).astype(float)
    length = np.sqrt(a * a + b * b) + 1e-300
    return np.where(a + b > 0, 2 * a * b / (a + b + length), a + b - length), 1 - a / length, 1 - b / length
