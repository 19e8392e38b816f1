"""Running a policy function forward. All values are deviations from the steady state, variables by periods."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.progress import tick
from dynnb.solvers.moments import cholesky
from dynnb.solvers.perturbation import PolicyFunction


def _linear_path(policy: PolicyFunction, start: Array, impulses: Array) -> tuple[Array, Array]:
    """The path of y = g_x x + impulses from the states `start`, and the lagged states x in each period."""
    # Period by period: powers of the transition lose digits where states move almost in lockstep.
    lagged = np.vstack([start, impulses[policy.states, :-1].T])
    step = policy.g_x[policy.states].dot
    for previous, row in pairwise(lagged):
        row += step(previous)
    return policy.g_x @ lagged.T + impulses, lagged.T


def simulate(policy: PolicyFunction, start: Array, shocks: Array, *, is_pruned: bool) -> Array:
    """The path that these shocks cause from the states `start`.

    Pruning feeds only the first-order path into the quadratic terms, so that the path cannot explode.
    """
    if policy.g_zz is None or is_pruned:
        path, lagged = _linear_path(policy, start, policy.g_u @ shocks)
        if policy.g_zz is not None:
            path = path + _linear_path(policy, np.zeros_like(start), policy.quadratic(np.vstack([lagged, shocks])))[0]
        return path
    path = np.empty((shocks.shape[1], len(policy.g_z)))
    with np.errstate(all="ignore"):
        for period, shock in enumerate(shocks.T):
            tick()
            z = np.concatenate([start, shock])
            path[period] = policy.risk_shift + (policy.g_z + 0.5 * (policy.g_zz @ z)) @ z
            start = path[period, policy.states]
    return path.T


def impulse_response(policy: PolicyFunction, impulse: Array, periods: int) -> Array:
    """How much a shock in period 1 adds to the expected path, on average over the states that it may meet."""
    shocks, start = np.zeros((len(impulse), periods)), np.zeros(len(policy.states))
    # Without the shock, only risk moves the economy.
    baseline = simulate(policy, start, shocks, is_pruned=True) if policy.g_ss.any() else 0.0
    shocks[:, 0] = impulse
    return simulate(policy, start, shocks, is_pruned=True) - baseline


class Condition(NamedTuple):
    """In one period, the shocks `instruments` are such that the variables `targets` have `values`."""

    targets: Indices
    instruments: Indices
    values: Array


def linear_forecast(
    policy: PolicyFunction, start: Array, periods: int, conditions: Sequence[Condition] = ()
) -> tuple[Array, Array]:
    """The mean and the standard deviation of a first-order forecast, with `conditions` on its first periods.

    Raises `LinAlgError` if the instruments cannot move the targets.
    """
    # Square roots of covariances: squares lose every digit where states move almost in lockstep.
    count, state_factor, shocks = len(start), np.zeros((len(start), 0)), cholesky(policy.covariance)
    # As in Dynare, a shock that serves a condition stays at zero once it is free again.
    for condition in conditions:
        shocks[condition.instruments] = 0
    means, stds = np.empty((2, len(policy.g_z), periods))
    for period in range(periods):
        g_z, constant = policy.g_z, np.zeros(len(policy.g_z))
        if period < len(conditions) and conditions[period].targets.size:
            targets, instruments, values = conditions[period]
            impact = policy.g_u[:, instruments]
            if np.linalg.matrix_rank(impact[targets], tol=1e-12 * np.abs(impact).max()) < len(targets):
                raise np.linalg.LinAlgError
            response = impact @ np.linalg.inv(impact[targets])
            g_z, constant = g_z - response @ g_z[targets], response @ values
        means[:, period] = g_z[:, :count] @ start + constant
        factor = np.hstack([g_z[:, :count] @ state_factor, g_z[:, count:] @ shocks])
        stds[:, period] = np.linalg.norm(factor, axis=1)
        start, state_factor = means[policy.states, period], np.linalg.qr(factor[policy.states].T).R.T
    return means, stds
