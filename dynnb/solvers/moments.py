"""The moments that a policy function implies. Variables with a unit root have none: NaN, unless filtered."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from dynnb.arrays import Array, Mask
from dynnb.solvers.perturbation import Policy, stein


class Stationary(NamedTuple):
    """The stable part of a policy: s = motion (s(-1), u) and y = first (s(-1), u).

    `reader` gives s from the policy's states, and `inputs` gives its z from (s(-1), u).
    """

    motion: Array
    first: Array
    reader: Array
    inputs: Array
    has_unit_root: Mask

    @classmethod
    def of(cls, policy: Policy) -> "Stationary":
        # In balanced Schur coordinates, states that move almost in lockstep cost no digits.
        vectors: Any = np.eye(len(policy.states))
        scale: Any = np.ones(len(policy.states))
        unit = 0
        if len(scale):
            balanced, (scale, _) = linalg.matrix_balance(policy.on_states[policy.states], permute=False, separate=True)
            _, vectors, unit = linalg.schur(balanced, sort=lambda a, b: np.hypot(a, b) > 1 - 1e-6)
        roots, basis = np.hsplit(scale[:, None] * vectors, [unit])
        drift = policy.on_states @ (roots / np.linalg.norm(roots, axis=0))
        reader = vectors[:, unit:].T / scale
        inputs = linalg.block_diag(basis, np.eye(len(policy.covariance))).reshape(
            policy.first.shape[1], -1 if policy.first.size else 0
        )
        first = policy.first @ inputs
        return cls(reader @ first[policy.states], first, reader, inputs, np.asarray((np.abs(drift) > 1e-9).any(axis=1)))

    @property
    def transition(self) -> Array:
        return self.motion[:, : len(self.motion)]

    def input_covariance(self, shocks: Array) -> Array:
        count = len(self.motion)
        joint, impact = np.zeros((count + len(shocks),) * 2), self.motion[:, count:]
        joint[:count, :count], joint[count:, count:] = _lyapunov(self.transition, impact @ shocks @ impact.T), shocks
        return joint


def _lyapunov(transition: Array, noise: Array) -> Array:
    return np.asarray(linalg.solve_discrete_lyapunov(transition, noise, "bilinear")) if noise.size else noise


def cholesky(covariance: Array) -> Array:
    """Column i is a typical shock i, with what it brings of the later ones. A variance of 0 gives a column of 0."""
    factor = np.zeros_like(covariance)
    for i in range(len(covariance)):
        rest = covariance[i:, i] - factor[i:, :i] @ factor[i, :i]
        if rest[0] > 1e-13 * covariance[i, i]:
            factor[i:, i] = rest / np.sqrt(rest[0])
    return factor


def autocovariances(part: Stationary, shocks: Array, lags: int) -> Array:
    """Element [k, i, j] is the covariance of variable i with variable j of k periods before, to first order."""
    joint = part.input_covariance(shocks)
    found, carried = [part.first @ joint @ part.first.T], part.motion @ joint @ part.first.T
    for _ in range(lags):
        found.append(part.first[:, : len(carried)] @ carried)
        carried = part.transition @ carried
    return np.array(found)


def mean(policy: Policy, part: Stationary) -> Array:
    """The mean deviation from the steady state, to second order."""
    if policy.second is None:
        return np.zeros(len(policy.first))
    joint = part.inputs @ part.input_covariance(policy.covariance) @ part.inputs.T
    push = policy.shift + 0.5 * np.tensordot(policy.second, joint)
    states = np.linalg.solve(np.eye(len(part.motion)) - part.transition, part.reader @ push[policy.states])
    return np.asarray(push + part.first[:, : len(states)] @ states)


def pruned_autocovariances(policy: Policy, part: Stationary, lags: int) -> Array:
    """What the second-order part of a pruned solution adds. With normal shocks it is uncorrelated with the first.

    That part is y2 = G s2(-1) + q, where q = z' H z / 2, and Cov(z' A z, z z') = 2 V A V for z of covariance V.
    """
    assert policy.second is not None
    count, joint = len(part.motion), part.input_covariance(policy.covariance)
    bends = part.inputs.T @ policy.second @ part.inputs
    gain, select = part.first[:, :count], np.zeros((count, len(bends)))
    select[:, policy.states] = part.reader
    with_inputs = joint @ bends @ joint
    with_states = part.motion @ with_inputs @ part.motion.T
    held = stein(part.transition, part.transition.T, np.tensordot(select, with_states, 1))
    flat = 0.5 * bends[:, :count, :count].reshape(len(bends), -1)
    cross = gain @ held.reshape(count, count * count) @ flat.T
    fresh = 0.5 * np.tensordot(bends, with_inputs, ((1, 2), (1, 2))) + cross + cross.T
    found = [gain @ _lyapunov(part.transition, select @ fresh @ select.T) @ gain.T + fresh]
    carried, squares = (
        select @ found[0],
        with_states + np.tensordot(gain, part.transition @ held @ part.transition.T, 1),
    )
    for _ in range(lags):
        found.append(gain @ carried + flat @ squares.reshape(len(squares), -1).T)
        carried, squares = select @ found[-1], part.transition @ squares @ part.transition.T
    return np.array(found)


def hp_gain(smoothing: float, frequencies: Array) -> Array:
    bend = 4 * smoothing * (1 - np.cos(frequencies)) ** 2
    return np.asarray(bend / (1 + bend))


def band_gain(shortest: float, longest: float, frequencies: Array) -> Array:
    folded = np.minimum(frequencies, 2 * np.pi - frequencies)
    return np.asarray((folded >= 2 * np.pi / longest - 1e-12) & (folded <= 2 * np.pi / shortest + 1e-12), dtype=float)


def filtered_autocovariances(
    policy: Policy, factor: Array, gain: Callable[[Array], Array], points: int, lags: int
) -> tuple[Array, Array]:
    """The autocovariances after a filter, and the variance that each column of `factor` causes."""
    frequencies = 2 * np.pi * np.arange(points) / points
    total, parts = np.zeros((lags + 1, *(len(policy.first),) * 2)), np.zeros((len(policy.first), factor.shape[1]))
    impact, transition = policy.on_shocks @ factor, policy.on_states[policy.states]
    for frequency, weight in zip(frequencies, gain(frequencies)):
        if weight:
            states = np.linalg.solve(
                np.exp(1j * frequency) * np.eye(len(transition)) - transition, impact[policy.states]
            )
            response = weight * (impact + policy.on_states @ states)
            total += (np.exp(1j * frequency * np.arange(lags + 1))[:, None, None] * (response @ response.conj().T)).real
            parts += np.abs(response) ** 2
    return total / points, parts / points


def hp_cycle(series: Array, smoothing: float) -> Array:
    """Variables by periods."""
    periods = series.shape[1]
    bend = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(periods - 2, periods))
    trend = spsolve(sparse.csc_array(sparse.eye_array(periods) + smoothing * bend.T @ bend), series.T)
    return np.asarray(series - trend.reshape(periods, -1).T)


def sample_autocovariances(series: Array, lags: int) -> Array:
    gaps, periods = series - series.mean(axis=1, keepdims=True), series.shape[1]
    return np.array([gaps[:, lag:] @ gaps[:, : periods - lag].T / (periods - lag) for lag in range(lags + 1)])
