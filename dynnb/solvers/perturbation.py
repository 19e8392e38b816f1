"""Perturbation of E f(y[t-1], y[t], y[t+1], u[t]) = 0 around a steady state, to first or second order.

With x the lagged states, u the shocks and z = (x, u), all in deviations from the steady state, the solution is

    y = g_x x + g_u u + (z' g_zz z + g_ss) / 2.

With A, B and C the Jacobians in the lags, the current values and the leads, and M = B + C g_x:

    M g_z = -(A, f_u)                                    first order
    M g_zz + C g_xx(h_z, h_z) = -f_vv(v_z, v_z)          second order
    (M + C) g_ss = -E f_vv(g_u u, g_u u) - C E g_uu(u, u)  risk

Here h is the states' rows of g, and v all the arguments of f.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dynnb.arrays import Array, Indices
from dynnb.progress import tick


class ModelDerivatives(NamedTuple):
    """The derivatives of f at the steady state.

    `blocks` stacks the Jacobians in the lags, the current values and the leads. `states` are the variables with a lag,
    and `jumps` those with a lead. `hessian` holds the second derivatives that are not 0. For each, `hessian_indices`
    has a column with its equation and its two arguments, which are numbered through the lags, the current values,
    the leads and the shocks.
    """

    blocks: Array
    shock_jacobian: Array
    states: Indices
    jumps: Indices
    hessian_indices: Indices
    hessian: Array

    def foreseeing(self, shocks: Indices, periods: int) -> "ModelDerivatives":
        """The derivatives of the model in which these shocks are known `periods` ahead.

        Each such shock becomes the end of a chain of new states, which moves up by one in each period.
        """
        size, count = self.shock_jacobian.shape
        wide = size + len(shocks) * periods
        blocks, shock_jacobian = np.zeros((3, wide, wide)), np.zeros((wide, count))
        blocks[:, :size, :size], shock_jacobian[:size] = self.blocks, self.shock_jacobian
        chain, heads = np.arange(size, wide), size + np.arange(len(shocks))
        blocks[1, chain, chain] = 1.0
        blocks[0, chain[: -len(shocks)], chain[len(shocks) :]] = -1.0
        blocks[0, :size, heads], shock_jacobian[:, shocks] = self.shock_jacobian[:, shocks].T, 0.0
        arguments = np.concatenate(
            [*(wide * block + np.arange(size) for block in range(3)), 3 * wide + np.arange(count)]
        )
        arguments[3 * size + shocks] = heads
        hessian_indices = np.vstack([self.hessian_indices[0], arguments[self.hessian_indices[1:]]])
        return ModelDerivatives(
            blocks, shock_jacobian, np.concatenate([self.states, chain]), self.jumps, hessian_indices, self.hessian
        )


@dataclass(frozen=True, eq=False)
class PolicyFunction:
    """The Taylor coefficients of the solution g, with a row for each variable.

    Attributes
    ----------
    states
        The variables whose lags are x.
    covariance
        That of the shocks u.
    g_z
        The first derivatives: `g_x` beside `g_u`.
    g_ss
        The second derivative in the scale of the shocks, Dynare's ghs2. It is 0 at first order.
    scales
        Units of the variables in which all coefficients have rounding errors of one size.
    g_zz
        A symmetric matrix of second derivatives for each variable; None at first order.
    """

    states: Indices
    covariance: Array
    g_z: Array
    g_ss: Array
    scales: Array
    g_zz: Array | None = None

    @property
    def g_x(self) -> Array:
        return self.g_z[:, : len(self.states)]

    @property
    def g_u(self) -> Array:
        return self.g_z[:, len(self.states) :]

    @property
    def order(self) -> int:
        return 1 if self.g_zz is None else 2

    @property
    def risk_shift(self) -> Array:
        """What risk adds to the constant."""
        return self.g_ss / 2

    def linear(self) -> "PolicyFunction":
        """The terms of first order alone."""
        return replace(self, g_ss=np.zeros_like(self.g_ss), g_zz=None)

    def in_units(self, units: Array) -> "PolicyFunction":
        """The policy for the variables divided by `units`."""
        if (units == 1).all():
            return self
        inputs = np.concatenate([units[self.states], np.ones(len(self.covariance))])
        g_z, g_zz = self.g_z * inputs / units[:, None], self.g_zz
        if g_zz is not None:
            g_zz = g_zz * np.outer(inputs, inputs)
            g_zz /= units[:, None, None]
        return replace(self, g_z=g_z, g_zz=g_zz, g_ss=self.g_ss / units, scales=self.scales / units)

    def quadratic(self, z: Array) -> Array:
        """The second-order terms, risk included, for each column of `z`."""
        assert self.g_zz is not None
        return np.array(
            [0.5 * ((matrix @ z) * z).sum(axis=0) + shift for matrix, shift in zip(self.g_zz, self.risk_shift)]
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
    """`stein` with both matrices made triangular, whose powers lose fewer digits."""
    if not constant.size:
        return constant
    (upper_left, u), (upper_right, v) = linalg.schur(left), linalg.schur(right)
    x = stein(upper_left, upper_right, np.tensordot(u.T, v.T @ constant @ v, 1))
    return np.tensordot(u, v @ x @ v.T, 1)


def _doubled(left: Array, right: Array, constant: Array) -> Array:
    """The sum of the series that solves the Stein equation. Each step doubles the number of its terms."""
    x = constant
    if not x.size:
        return x
    for _ in range(60):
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
    jacobian = derivatives.blocks[1].copy()
    jacobian[:, derivatives.states] += derivatives.blocks[2][:, derivatives.jumps] @ rule
    return np.asarray(jacobian)


def first_order(derivatives: ModelDerivatives, rule: Array, covariance: Array) -> PolicyFunction:
    """The policy function of order 1, from the `rule` that gives the jumps from the lagged states.

    Raises `LinAlgError` if the equations are singular.
    """
    inputs = np.concatenate([derivatives.blocks[0][:, derivatives.states], derivatives.shock_jacobian], axis=1)
    g_z = -np.asarray(np.linalg.solve(_current_jacobian(derivatives, rule), inputs), dtype=float)
    return PolicyFunction(derivatives.states, covariance, g_z, np.zeros(len(g_z)), np.ones(len(g_z)))


def second_order(
    derivatives: ModelDerivatives, policy: PolicyFunction, *, in_schur_basis: bool = False
) -> PolicyFunction:
    """The policy function of order 2, from that of order 1."""
    lead, states, jumps = derivatives.blocks[2], derivatives.states, derivatives.jumps
    g_z, covariance, size, count = policy.g_z, policy.covariance, len(lead), len(states)
    jacobian = _current_jacobian(derivatives, policy.g_x[jumps])
    width, h_z = g_z.shape[1], g_z[states]
    # The derivatives of the arguments of f in today's z, and in tomorrow's shocks.
    arguments = np.vstack([np.zeros((size, width)), g_z, policy.g_x @ h_z, np.eye(width)[count:]])
    arguments[states, range(count)] = 1.0
    ahead = np.zeros((len(arguments), len(covariance)))
    ahead[2 * size : 3 * size] = policy.g_u
    rows, left, right = derivatives.hessian_indices
    curvature = np.zeros((size, width, width))
    for row in np.unique(rows):
        own = rows == row
        curvature[row] = (arguments[left[own]].T * derivatives.hessian[own]) @ arguments[right[own]]
    direct = -np.asarray(np.linalg.solve(jacobian, curvature.reshape(size, -1)), dtype=float).reshape(curvature.shape)
    feedback = -np.linalg.solve(jacobian, lead[:, jumps])
    solve = _stein_in_schur_basis if in_schur_basis else stein
    g_xx = solve(feedback[jumps], h_z[:, :count], direct[jumps, :count, :count])
    g_zz = direct + np.tensordot(feedback, h_z.T @ g_xx @ h_z, 1)

    risk = np.bincount(rows, derivatives.hessian * ((ahead[left] @ covariance) * ahead[right]).sum(axis=1), size)
    risk = risk + lead @ np.tensordot(g_zz[:, count:, count:], covariance)
    g_ss = -np.linalg.solve(jacobian + lead, risk) if risk.any() else policy.g_ss
    return replace(policy, g_zz=g_zz, g_ss=g_ss)
