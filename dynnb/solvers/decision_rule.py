"""Solving for a decision rule, and checking it against the model's derivatives."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.solvers.perturbation import ModelDerivatives, PolicyFunction, first_order, second_order
from dynnb.solvers.scaling import equation_scales
from dynnb.solvers.stability import Stability

# Above this relative residual, another method is tried.
_TOLERANCE = 1e-10
_MOST_REFINEMENTS = 100


class CheckedPolicy(NamedTuple):
    """A policy, and the relative residual that it leaves in each equation."""

    policy: PolicyFunction
    residuals: Array


def solve_decision_rule(
    derivatives: ModelDerivatives, stability: Stability, covariance: Array, order: int
) -> CheckedPolicy:
    """The policy on the stable path that `stability` found. Raises `LinAlgError` if the equations are singular."""
    assert stability.rule is not None
    scales, states, jumps = stability.scales, derivatives.states, derivatives.jumps
    scaled = _scaled(derivatives, scales)
    policy = first_order(scaled, stability.rule * scales[states] / scales[jumps, None], covariance)
    policy, residuals = _refined(scaled, policy)
    if order == 2:
        found = second_order(scaled, policy)
        errors = second_order_residuals(scaled, found)
        if not errors.max() <= _TOLERANCE:
            other = second_order(scaled, policy, in_schur_basis=True)
            other_errors = second_order_residuals(scaled, other)
            if other_errors.max() < errors.max():
                found, errors = other, other_errors
        policy, residuals = found, np.maximum(residuals, errors)
    return CheckedPolicy(policy.in_units(1 / scales), residuals)


def _scaled(derivatives: ModelDerivatives, scales: Array) -> ModelDerivatives:
    """The derivatives in the variables divided by `scales`, with a largest coefficient of 1 in each equation."""
    blocks = derivatives.blocks * scales
    sizes = equation_scales(blocks)
    shock_jacobian, hessian = derivatives.shock_jacobian / sizes[:, None], derivatives.hessian
    if hessian.size:
        units = np.concatenate([scales, scales, scales, np.ones(shock_jacobian.shape[1])])
        rows, left, right = derivatives.hessian_indices
        hessian = hessian * units[left] * units[right] / sizes[rows]
    return derivatives._replace(blocks=blocks / sizes[:, None], shock_jacobian=shock_jacobian, hessian=hessian)


def _refined(derivatives: ModelDerivatives, policy: PolicyFunction) -> CheckedPolicy:
    """Time iteration from the rule of the QZ decomposition: the stable solution attracts it."""
    best = CheckedPolicy(policy, first_order_residuals(derivatives, policy))
    for _ in range(_MOST_REFINEMENTS):
        if best.residuals.max() <= _TOLERANCE:
            break
        policy = first_order(derivatives, policy.g_x[derivatives.jumps], policy.covariance)
        residuals = first_order_residuals(derivatives, policy)
        if residuals.max() < best.residuals.max():
            best = CheckedPolicy(policy, residuals)
    return best


def first_order_residuals(derivatives: ModelDerivatives, policy: PolicyFunction) -> Array:
    """The largest residual of each linearised equation, relative to the largest term that an input of g causes."""
    lag, current, lead = derivatives.blocks
    direct = np.concatenate([lag[:, policy.states], derivatives.shock_jacobian], axis=1)
    expected = policy.g_x[derivatives.jumps] @ policy.g_z[policy.states]
    residuals = direct + current @ policy.g_z + lead[:, derivatives.jumps] @ expected
    return _relative(residuals, direct, policy.g_z, expected)


def second_order_residuals(derivatives: ModelDerivatives, policy: PolicyFunction) -> Array:
    """The largest relative residual of each equation to second order: along two directions of z, and in risk."""
    assert policy.g_zz is not None
    (_, current, lead), states, g_zz = derivatives.blocks, policy.states, policy.g_zz
    (size, width), count = policy.g_z.shape, len(states)
    rows, left, right = derivatives.hessian_indices

    def hessian_along(arguments: Array, weights: Array) -> Array:
        terms = ((arguments[left] @ weights) * arguments[right]).sum(axis=1)
        return np.asarray(np.bincount(rows, derivatives.hessian * terms, size), dtype=float)

    # Each case has the Hessian's term, and the second derivative of the variables today and tomorrow.
    cases = []
    for z in np.cos(np.outer([1.0, 2.3], np.arange(1, width + 1))):
        lagged, today = np.zeros(size), policy.g_z @ z
        lagged[states] = z[:count]
        arguments = np.concatenate([lagged, today, policy.g_x @ today[states], z[count:]])
        now = g_zz @ z @ z
        later = policy.g_x @ now[states] + g_zz[:, :count, :count] @ today[states] @ today[states]
        cases.append((hessian_along(arguments[:, None], np.ones((1, 1))), now, later))
    arguments = np.zeros((3 * size + width - count, width - count))
    arguments[2 * size : 3 * size] = policy.g_u
    now = policy.g_ss
    later = now + policy.g_x @ now[states] + np.tensordot(g_zz[:, count:, count:], policy.covariance)
    cases.append((hessian_along(arguments, policy.covariance), now, later))

    direct, now, later = np.transpose(cases, (1, 2, 0))
    return _relative(direct + current @ now + lead @ later, direct, now, later)


def _relative(residuals: Array, *terms: Array) -> Array:
    """The largest residual in each row, as a share of the largest term in its column. NaN counts as infinite."""
    sizes = np.abs(np.concatenate(terms)).max(axis=0)
    ratios = np.abs(residuals) / np.where(sizes > 0, sizes, 1.0)
    return np.asarray(np.where(np.isnan(ratios), np.inf, ratios).max(axis=1, initial=0))
