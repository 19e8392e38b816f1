"""Perturbation of E f(y[t-1], y[t], y[t+1], u[t]) = 0 around a steady state, to first or second order.

With z = (lagged states, shocks), all in deviations:  y = shift + first z + z' second z / 2.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from dynnb.arrays import Array, Indices
from dynnb.progress import tick


@dataclass(frozen=True, eq=False)
class ModelDerivatives:
    """The derivatives of f. `blocks` stacks those in the lags, the current values and the leads.

    `hessian` are the second derivatives: `places` has the equation of each and two arguments, which are
    numbered through the lags, the current values, the leads and the shocks.
    """

    blocks: Array
    shock_jacobian: Array
    states: Indices
    jumps: Indices
    places: Indices
    hessian: Array

    def foreseeing(self, shocks: Indices, periods: int) -> "ModelDerivatives":
        """The same, with these shocks known in advance: each is the end of a chain of new states."""
        size, count = self.shock_jacobian.shape
        wide = size + len(shocks) * periods
        blocks, forcing = np.zeros((3, wide, wide)), np.zeros((wide, count))
        blocks[:, :size, :size], forcing[:size] = self.blocks, self.shock_jacobian
        chain, heads = np.arange(size, wide), size + np.arange(len(shocks))
        blocks[1, chain, chain] = 1.0
        blocks[0, chain[: -len(shocks)], chain[len(shocks) :]] = -1.0
        blocks[0, :size, heads], forcing[:, shocks] = self.shock_jacobian[:, shocks].T, 0.0
        arguments = np.concatenate(
            [*(wide * block + np.arange(size) for block in range(3)), 3 * wide + np.arange(count)]
        )
        arguments[3 * size + shocks] = heads
        places = np.vstack([self.places[0], arguments[self.places[1:]]])
        return ModelDerivatives(blocks, forcing, np.concatenate([self.states, chain]), self.jumps, places, self.hessian)


@dataclass(frozen=True, eq=False)
class Policy:
    """`second` has a symmetric matrix for each variable; it is None at first order.

    In the variables divided by `scales`, all coefficients have rounding errors of one size.
    """

    states: Indices
    covariance: Array
    first: Array
    shift: Array
    scales: Array
    second: Array | None = None

    @property
    def g_x(self) -> Array:
        return self.first[:, : len(self.states)]

    @property
    def g_u(self) -> Array:
        return self.first[:, len(self.states) :]

    def linear(self) -> "Policy":
        return replace(self, shift=np.zeros_like(self.shift), second=None)

    def in_units(self, units: Array) -> "Policy":
        """The policy for the variables divided by `units`."""
        if (units == 1).all():
            return self
        inputs = np.concatenate([units[self.states], np.ones(len(self.covariance))])
        first, second = self.first * inputs / units[:, None], self.second
        if second is not None:
            second = second * np.outer(inputs, inputs)
            second /= units[:, None, None]
        return replace(self, first=first, second=second, shift=self.shift / units, scales=self.scales / units)

    def quadratic(self, z: Array) -> Array:
        """The second-order terms, risk included, for each column of `z`."""
        assert self.second is not None
        return np.array(
            [0.5 * ((matrix @ z) * z).sum(axis=0) + shift for matrix, shift in zip(self.second, self.shift)]
        )


def stein(left: Array, right: Array, constant: Array) -> Array:
    """The tensor X with X[i] = constant[i] + sum_j left[i, j] right' X[j] right, by doubling.

    It works one index at a time, so the Kronecker product of `right` with itself is never formed.
    """
    x = _doubled(left, right, constant)
    # Squaring a matrix far from normal loses digits, which solving for the residual wins back.
    for _ in range(3):
        residual = constant + np.tensordot(left, right.T @ x @ right, 1) - x
        if np.abs(residual).max(initial=0) <= 1e-14 * np.abs(x).max(initial=0):
            break
        x = x + _doubled(left, right, residual)
    return x


def _stein_in_schur_basis(left: Array, right: Array, constant: Array) -> Array:
    """The same with both matrices made triangular, whose powers lose fewer digits."""
    if not constant.size:
        return constant
    (upper_left, u), (upper_right, v) = linalg.schur(left), linalg.schur(right)
    x = stein(upper_left, upper_right, np.tensordot(u.T, v.T @ constant @ v, 1))
    return np.tensordot(u, v @ x @ v.T, 1)


def _doubled(left: Array, right: Array, constant: Array) -> Array:
    x = constant
    for _ in range(60 if x.size else 0):
        tick()
        change = (left @ (right.T @ x @ right).reshape(len(x), -1)).reshape(x.shape)
        x = x + change
        if not np.abs(change).max() > 1e-17 * np.abs(x).max():
            break
        # Only the product of the two matters; balancing keeps either from overflowing.
        size = np.abs(right).max() or 1.0
        left, right = (left @ left) * size**4, (right @ right) / size**2
    return x


def _current_jacobian(derivatives: ModelDerivatives, rule: Array) -> Array:
    """The Jacobian in today's variables, counting their effect on tomorrow's jumps."""
    total = derivatives.blocks[1].copy()
    total[:, derivatives.states] += derivatives.blocks[2][:, derivatives.jumps] @ rule
    return np.asarray(total)


def first_order(derivatives: ModelDerivatives, rule: Array, covariance: Array) -> Policy:
    """`rule` gives the jumps from the lagged states, on the stable path. Raises `LinAlgError` if singular."""
    inputs = np.hstack([derivatives.blocks[0][:, derivatives.states], derivatives.shock_jacobian])
    first = -np.asarray(np.linalg.solve(_current_jacobian(derivatives, rule), inputs), dtype=float)
    return Policy(derivatives.states, covariance, first, np.zeros(len(first)), np.ones(len(first)))


def second_order(derivatives: ModelDerivatives, policy: Policy, *, in_schur_basis: bool = False) -> Policy:
    """A first-order policy with its quadratic terms and its correction for risk."""
    lead, states, jumps = derivatives.blocks[2], derivatives.states, derivatives.jumps
    first, covariance, size, count = policy.first, policy.covariance, len(lead), len(states)
    total = _current_jacobian(derivatives, policy.g_x[jumps])
    width, motion = first.shape[1], first[states]
    arguments = np.vstack([np.zeros((size, width)), first, policy.g_x @ motion, np.eye(width)[count:]])
    arguments[states, range(count)] = 1.0
    ahead = np.zeros((len(arguments), len(covariance)))
    ahead[2 * size : 3 * size] = policy.g_u
    rows, left, right = derivatives.places
    bend = np.zeros((size, width, width))
    for row in np.unique(rows):
        own = rows == row
        bend[row] = (arguments[left[own]].T * derivatives.hessian[own]) @ arguments[right[own]]
    direct = -np.asarray(np.linalg.solve(total, bend.reshape(size, -1)), dtype=float).reshape(bend.shape)
    feedback = -np.linalg.solve(total, lead[:, jumps])
    solve = _stein_in_schur_basis if in_schur_basis else stein
    in_states = solve(feedback[jumps], motion[:, :count], direct[jumps, :count, :count])
    second = direct + np.tensordot(feedback, motion.T @ in_states @ motion, 1)

    risk = np.bincount(rows, derivatives.hessian * ((ahead[left] @ covariance) * ahead[right]).sum(axis=1), size)
    risk = risk + lead @ np.tensordot(second[:, count:, count:], covariance)
    shift = -0.5 * np.linalg.solve(total + lead, risk) if risk.any() else policy.shift
    return replace(policy, second=second, shift=shift)
