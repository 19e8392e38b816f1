"""The moments that a policy function implies. A variable with a unit root has none, unless a filter removes it.

Without its unit roots, the law of motion of the states is s = A s(-1) + B u. Their covariance V solves the Lyapunov
equation V = A V A' + B Sigma B'. Filtered moments are sums over the spectrum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dynnb.arrays import Array, Mask
from dynnb.solvers.perturbation import PolicyFunction, stein

# A root above this in modulus is a unit root.
_UNIT = 1 - 1e-6
# Above this relative residual of the Lyapunov equation, another basis is tried.
_TOLERANCE = 1e-11


class StationaryPart(NamedTuple):
    """The stable part of a policy: s = h_z (s(-1), u) and y = g_z (s(-1), u).

    `projection` gives s from the policy's states, and `inputs` gives its z from (s(-1), u). The covariance of y is
    `factor` times its transpose, and that of (s(-1), u) comes likewise from `input_factor`. For each variable,
    `noise` is the standard deviation that rounding alone may cause, and `residuals` the relative residual that its
    covariances leave in their Lyapunov equation.
    """

    h_z: Array
    g_z: Array
    projection: Array
    inputs: Array
    has_unit_root: Mask
    input_factor: Array
    factor: Array
    noise: Array
    residuals: Array

    @property
    def transition(self) -> Array:
        return self.h_z[:, : len(self.h_z)]

    @property
    def input_covariance(self) -> Array:
        return self.input_factor @ self.input_factor.T


class _Split(NamedTuple):
    """Orthonormal bases, in the scaled states, of the span of the unit roots and of the rest."""

    roots: Array
    stable: Array
    has_unit_root: Mask


def _split(policy: PolicyFunction, is_unit: Callable[[float, float], bool]) -> _Split:
    """Split the states by a Schur decomposition. `is_unit` tells a unit root by its real and imaginary part."""
    if not len(policy.states):
        return _Split(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(len(policy.g_z), dtype=bool))
    g_x = policy.g_x * policy.scales[policy.states] / policy.scales[:, None]
    _, vectors, count = linalg.schur(g_x[policy.states], sort=is_unit)
    roots, stable = np.hsplit(vectors, [count])
    # In a growth rate, the terms of the unit root cancel up to rounding.
    loadings = np.abs(g_x @ roots).max(axis=1, initial=0)
    return _Split(roots, stable, loadings > 1e-11 + 1e-10 * np.abs(g_x).sum(axis=1))


def _without_roots(policy: PolicyFunction, split: _Split, *, in_schur_basis: bool) -> tuple[Array, Array]:
    """The matrices that give the stable states from the policy's states, and those back from these."""
    scales, count = policy.scales[policy.states], split.roots.shape[1]
    if in_schur_basis:
        projection, basis = split.stable.T, split.stable
    else:
        # One state is given up for each unit root. The others stay apart, so a small one loses no digits to a large.
        projection = basis = np.eye(len(scales))
        if count:
            dropped, kept = np.split(linalg.qr(split.roots.T, pivoting=True)[-1], [count])
            projection = basis[kept] - split.roots[kept] @ np.linalg.solve(split.roots[dropped], basis[dropped])
            basis = basis[:, kept]
    return projection / scales, scales[:, None] * basis


def stationary_part(policy: PolicyFunction) -> StationaryPart:
    """The stable part with its covariance, which is checked against the Lyapunov equation of the policy itself."""
    split = _split(policy, lambda real, imaginary: np.hypot(real, imaginary) > _UNIT)
    with np.errstate(all="ignore"):
        found = _stationary_part(policy, split, in_schur_basis=False)
        if found.residuals.max() <= _TOLERANCE:
            return found
        # Where states move almost in lockstep, powers of the transition lose digits unless it is triangular.
        other = _stationary_part(policy, split, in_schur_basis=True)
    return min(other, found, key=lambda part: part.residuals.max())


def _stationary_part(policy: PolicyFunction, split: _Split, *, in_schur_basis: bool) -> StationaryPart:
    projection, basis = _without_roots(policy, split, in_schur_basis=in_schur_basis)
    inputs, shocks = _block_diagonal(basis, np.eye(len(policy.covariance))), cholesky(policy.covariance)
    g_z = policy.g_z @ inputs
    h_z = projection @ g_z[policy.states]
    input_factor = _input_factor(h_z, shocks)
    factor = g_z @ input_factor

    std = np.linalg.norm(factor, axis=1)
    noise = 1e-12 * policy.scales * (std / policy.scales).max() + 1e-14 * np.abs(policy.g_x) @ std[policy.states]
    residuals = lyapunov_residuals(policy, factor, noise, ~split.has_unit_root)
    return StationaryPart(h_z, g_z, projection, inputs, split.has_unit_root, input_factor, factor, noise, residuals)


def _block_diagonal(upper: Array, lower: Array) -> Array:
    """Like `scipy.linalg.block_diag`, but either block may be empty."""
    found = np.zeros(np.add(upper.shape, lower.shape))
    found[: len(upper), : upper.shape[1]], found[len(upper) :, upper.shape[1] :] = upper, lower
    return found


def _input_factor(h_z: Array, shocks: Array) -> Array:
    """A square root of the covariance of (s(-1), u), from one of the covariance of u."""
    transition, impact = np.hsplit(h_z, [len(h_z)])
    return _block_diagonal(lyapunov_factor(transition, impact @ shocks), shocks)


def lyapunov_factor(transition: Array, impact: Array) -> Array:
    """L such that V = L L' solves V = A V A' + B B', by doubling.

    A variance is then a sum of squares: it cannot be negative, and a difference of two large variables loses half
    as many digits as it would in V.
    """
    factor, power = impact, transition
    for _ in range(60):
        added = power @ factor
        if not (np.linalg.norm(added, axis=1) > 1e-13 * np.linalg.norm(factor, axis=1)).any():
            break
        factor, power = np.hstack([factor, added]), power @ power
        if factor.shape[1] > 2 * len(factor):
            factor = np.transpose(np.linalg.qr(factor.T, mode="r"))
    return factor


def lyapunov_residuals(policy: PolicyFunction, factor: Array, noise: Array, is_stationary: Mask) -> Array:
    """How far V = factor factor' is from g_x V g_x' + g_u Sigma g_u', beyond rounding, in units of a correlation."""
    later = np.hstack([policy.g_x @ factor[policy.states], policy.g_u @ cholesky(policy.covariance)])
    std = np.linalg.norm(factor, axis=1)
    sizes = np.outer(std + noise, std + noise)
    gaps = np.abs(factor @ factor.T - later @ later.T) - (sizes - np.outer(std, std))
    ratios = np.nan_to_num(gaps / np.where(sizes > 0, sizes, 1.0), nan=np.inf)
    return np.asarray(np.where(np.outer(is_stationary, is_stationary), ratios, 0.0).max(axis=1, initial=0))


def cholesky(covariance: Array) -> Array:
    """The lower Cholesky factor of a semidefinite matrix, in which a variance of 0 gives a column of 0.

    Column i is one standard deviation of shock i, with what it brings of the later shocks.
    """
    factor = np.zeros(covariance.shape)
    for i in range(len(covariance)):
        remainder = covariance[i:, i] - factor[i:, :i] @ factor[i, :i]
        if remainder[0] > 1e-13 * covariance[i, i]:
            factor[i:, i] = remainder / np.sqrt(remainder[0])
    return factor


def autocovariances(part: StationaryPart, lags: int) -> Array:
    """The first-order autocovariances: element [k, i, j] pairs variable i with variable j of k periods before."""
    found, carried = [part.factor @ part.factor.T], part.h_z @ part.input_factor
    for _ in range(lags):
        found.append(part.g_z[:, : len(carried)] @ carried @ part.factor.T)
        carried = part.transition @ carried
    return np.array(found)


def variances_by_shock(policy: PolicyFunction, part: StationaryPart) -> Array:
    """Variables by shocks: the first-order variance that each column of the Cholesky factor causes."""
    parts = np.zeros((len(part.g_z), len(policy.covariance)))
    for index, column in enumerate(cholesky(policy.covariance).T):
        parts[:, index] = ((part.g_z @ _input_factor(part.h_z, column[:, None])) ** 2).sum(axis=1)
    return parts


def mean(policy: PolicyFunction, part: StationaryPart) -> Array:
    """The mean deviation from the steady state, to second order."""
    if policy.g_zz is None:
        return np.zeros(len(policy.g_z))
    joint = part.inputs @ part.input_covariance @ part.inputs.T
    constant = policy.risk_shift + 0.5 * np.tensordot(policy.g_zz, joint)
    states = np.linalg.solve(np.eye(len(part.h_z)) - part.transition, part.projection @ constant[policy.states])
    return np.asarray(constant + part.g_z[:, : len(states)] @ states)


def pruned_autocovariances(policy: PolicyFunction, part: StationaryPart, lags: int) -> Array:
    """The autocovariances that the second-order part of a pruned solution adds.

    With normal shocks, it is uncorrelated with the first-order part.
    That part is y2 = G s2(-1) + q, where q = z' H z / 2, and Cov(z' A z, z z') = 2 V A V for z of covariance V.
    """
    assert policy.g_zz is not None
    count, joint = len(part.h_z), part.input_covariance
    g_zz = part.inputs.T @ policy.g_zz @ part.inputs
    g_x, select = part.g_z[:, :count], np.zeros((count, len(g_zz)))
    select[:, policy.states] = part.projection
    with_inputs = joint @ g_zz @ joint
    with_states = part.h_z @ with_inputs @ part.h_z.T
    held = stein(part.transition, part.transition.T, np.tensordot(select, with_states, 1))
    flat = 0.5 * g_zz[:, :count, :count].reshape(len(g_zz), -1)
    cross = g_x @ held.reshape(count, count * count) @ flat.T
    fresh = 0.5 * np.tensordot(g_zz, with_inputs, ((1, 2), (1, 2))) + cross + cross.T
    states = stein(np.ones((1, 1)), part.transition.T, (select @ fresh @ select.T)[None])[0]
    found = [g_x @ states @ g_x.T + fresh]
    carried, squares = (
        select @ found[0],
        with_states + np.tensordot(g_x, part.transition @ held @ part.transition.T, 1),
    )
    for _ in range(lags):
        found.append(g_x @ carried + flat @ squares.reshape(len(squares), -1).T)
        carried, squares = select @ found[-1], part.transition @ squares @ part.transition.T
    # Where the terms cancel, rounding leaves a trace of either sign. Any larger negative variance is left to be seen.
    terms = (np.abs(g_x) @ np.sqrt(np.abs(np.diag(states)))) ** 2
    terms += np.tensordot(np.abs(g_zz), np.abs(joint)) ** 2
    is_moved = np.abs(np.diag(found[0])) > 1e-15 * terms + part.noise**2
    return np.where(np.outer(is_moved, is_moved) | np.isnan(found), found, 0.0)


def filtered_autocovariances(
    policy: PolicyFunction, gain: Callable[[Array], Array], points: int, lags: int
) -> tuple[Array, Array]:
    """The autocovariances after a filter, and the variance that each column of the Cholesky factor causes.

    They are NaN for a variable with a unit root that the filter lets through, as it does a seasonal one.
    """

    def survives(real: float, imaginary: float) -> bool:
        modulus, frequency = np.hypot(real, imaginary), np.abs(np.arctan2([imaginary], real))
        return bool(modulus > 2 - _UNIT or (modulus > _UNIT and gain(frequency)[0] > 1e-9))

    split = _split(policy, survives)
    projection, basis = _without_roots(policy, split, in_schur_basis=False)
    g_x, impact = policy.g_x @ basis, policy.g_u @ cholesky(policy.covariance)
    transition, state_impact = projection @ g_x[policy.states], projection @ impact[policy.states]
    frequencies = 2 * np.pi * np.arange(points) / points
    total, parts = np.zeros((lags + 1, len(impact), len(impact))), np.zeros_like(impact)
    for frequency, weight in zip(frequencies, gain(frequencies)):
        if weight:
            states = np.linalg.solve(np.exp(1j * frequency) * np.eye(len(transition)) - transition, state_impact)
            response = weight * (impact + g_x @ states)
            total += (np.exp(1j * frequency * np.arange(lags + 1))[:, None, None] * (response @ response.conj().T)).real
            parts += np.abs(response) ** 2
    blank = np.where(split.has_unit_root, np.nan, 0.0)
    return total / points + blank + blank[:, None], parts / points + blank[:, None]


def sample_autocovariances(series: Array, lags: int) -> Array:
    """The autocovariances of a sample, variables by periods, laid out as in `autocovariances`."""
    gaps, periods = series - series.mean(axis=1, keepdims=True), series.shape[1]
    return np.array([gaps[:, lag:] @ gaps[:, : periods - lag].T / (periods - lag) for lag in range(lags + 1)])
