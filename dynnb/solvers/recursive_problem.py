"""A model in recursive form: states s, responses x, and next period's forward responses x' and shocks e'.

    E F(s, x, x', e')  ⟂  lower(s) <= x <= upper(s)
    s' = g(s, x, e')

A condition without a bound holds as an equation. In all arrays, the first axis runs over variables or equations,
and the last over points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices

# From s, x, x', e' and the shape of the points: the values, and a function that gives their Jacobian, which has
# (s, x, x') on its second axis.
Map: TypeAlias = Callable[[Array, Array, Array, Array, tuple[int, ...]], tuple[Array, Callable[[], Array]]]

UNBOUNDED = 1e100


@dataclass(frozen=True, eq=False)
class RecursiveProblem:
    """The functions of a model in recursive form, with its steady state.

    Attributes
    ----------
    conditions, transition
        F and g.
    bounds
        All the lower bounds, then all the upper ones.
    forward
        The responses that have a lead.
    bounded, paired
        Condition `bounded[i]` gives way to the bounds of response `paired[i]`.
    steady_state
        (s, x) when the shocks stay at `shock_mean`.
    """

    conditions: Map
    transition: Map
    bounds: Map
    n_states: int
    forward: Indices
    bounded: Indices
    paired: Indices
    steady_state: Array
    shock_mean: Array

    @property
    def steady_s(self) -> Array:
        return self.steady_state[: self.n_states]

    @property
    def steady_x(self) -> Array:
        return self.steady_state[self.n_states :]

    @cached_property
    def sizes(self) -> Array:
        """A typical size for each state and response."""
        return np.where(np.abs(self.steady_state) > 1e-8, np.abs(self.steady_state), 1.0)

    def steady_jacobian(self, function: Map) -> Array:
        """The Jacobian of `conditions` or `transition` at the steady state."""
        _, jacobian = function(self.steady_s, self.steady_x, self.steady_x[self.forward], self.shock_mean, ())
        return jacobian()

    @cached_property
    def _scales(self) -> Array:
        """The size of each condition's terms, so that no tolerance depends on units."""
        sizes = np.concatenate([self.sizes, self.sizes[self.n_states + self.forward]])
        scales = np.abs(self.steady_jacobian(self.conditions)) @ sizes
        return np.where(scales > 0, scales, 1.0)

    def bounds_at(self, s: Array) -> tuple[Array, Array, Callable[[], Array]]:
        """The lower and the upper bounds of the paired responses, and the Jacobian of both in the states."""
        values, jacobian = self.bounds(s, s[:0], s[:0], s[:0], s.shape[1:])
        lower, upper = np.split(np.clip(values, -UNBOUNDED, UNBOUNDED), 2)
        return lower, upper, lambda: jacobian()[:, : self.n_states]

    def clipped(self, s: Array, x: Array, margin: float = 0.0) -> Array:
        """The responses, within their bounds. One within `margin` times its size of a bound is put on it."""
        x = x.copy()
        lowers, uppers, _ = self.bounds_at(s)
        for response, lower, upper in zip(self.paired, lowers, uppers):
            gap, values = margin * self.sizes[self.n_states + response], x[response]
            x[response] = np.where(values <= lower + gap, lower, np.where(values >= upper - gap, upper, values))
        return x

    def complementarity(
        self, s: Array, x: Array, values: Array, *, is_smooth: bool = True
    ) -> tuple[Array, Callable[[Array, Indices], Array]]:
        """Unit-free residuals that vanish where the conditions hold, from the `values` of F.

        That of a bounded condition is min(x - lower, -min(upper - x, -F)). With `is_smooth`, Fischer and Burmeister's
        function, whose square has no kink, stands for min.

        The second result turns the Jacobian of F at some chosen points, in place, into that of the residuals.
        """
        residual = (values.T / self._scales).T
        lowers, uppers, bounds_jacobian = self.bounds_at(s)
        # For each bounded condition, the residual's derivatives in F, in x - lower and in x - upper.
        derivatives = []
        for row, response, lower, upper in zip(self.bounded, self.paired, lowers, uppers):
            size = self.sizes[self.n_states + response]
            inner, in_upper, in_condition = _minimum((upper - x[response]) / size, -residual[row], is_smooth)
            residual[row], in_lower, in_inner = _minimum((x[response] - lower) / size, -inner, is_smooth)
            derivatives.append(np.array([in_inner * in_condition, in_lower / size, in_inner * in_upper / size]))

        def chain_rule(jacobian: Array, chosen: Indices) -> Array:
            jacobian /= self._scales.reshape(-1, *(1,) * (jacobian.ndim - 1))
            lower_jacobian, upper_jacobian = np.split(bounds_jacobian().take(chosen, -1), 2)
            for index, (row, response) in enumerate(zip(self.bounded, self.paired)):
                in_condition, in_lower, in_upper = derivatives[index].take(chosen, -1)
                jacobian[row] *= in_condition
                jacobian[row, self.n_states + response] += in_lower + in_upper
                jacobian[row, : self.n_states] -= in_lower * lower_jacobian[index] + in_upper * upper_jacobian[index]
            return jacobian

        return residual, chain_rule


def _minimum(a: Array, b: Array, is_smooth: bool) -> tuple[Array, Array, Array]:
    """min(a, b), or a + b - sqrt(a^2 + b^2) without cancellation; and its derivatives in a and in b."""
    if not is_smooth or (a > UNBOUNDED**0.5).all():
        return np.minimum(a, b), (a < b).astype(float), (a >= b).astype(float)
    length = np.sqrt(a * a + b * b) + 1e-300
    return np.where(a + b > 0, 2 * a * b / (a + b + length), a + b - length), 1 - a / length, 1 - b / length
