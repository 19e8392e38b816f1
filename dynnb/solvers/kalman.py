"""The Kalman smoother for a stationary first-order policy function, in Durbin and Koopman's disturbance form.

In their letters, the state alpha holds all the variables, and Z picks out the observed ones:

    y[t] = Z alpha[t] + eps[t]             eps ~ N(0, H)
    alpha[t] = T alpha[t-1] + R eta[t]     eta ~ N(0, Q)        alpha[1] ~ N(0, P1)

The filter carries the mean a and the covariance P of the state forward. v is the error of its forecast of y, and F
the covariance of v. The smoother carries r, a weighted sum of later forecast errors, backward.
"""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.progress import tick
from dynnb.solvers.moments import StationaryPart
from dynnb.solvers.perturbation import PolicyFunction

_MOST_PASSES = 3


class KalmanResult(NamedTuple):
    """Variables and shocks by periods, and the largest gap that is left between each series and its explanation."""

    variables: Array
    shocks: Array
    residuals: Array


class _StateSpace(NamedTuple):
    """The system matrices. `observed` stands for Z, and `P1` is the unconditional covariance of the state."""

    observed: Indices
    H: Array
    T: Array
    R: Array
    Q: Array
    P1: Array


class _Update(NamedTuple):
    """What the filter leaves of one period: the series that are not missing, F^-1 v, and the gain P Z' F^-1."""

    present: Indices
    weighted_v: Array
    gain: Array


def kalman_smoother(
    policy: PolicyFunction, part: StationaryPart, observed: Indices, data: Array, error_covariance: Array
) -> KalmanResult:
    """The expected variables and shocks in each period, given all the data, in which NaN is a missing value.

    The smoothed variables and errors of measurement must add up to the data. Where they do not, the gap is smoothed
    in turn: the smoother is linear, so that wins back lost digits.
    """
    P1 = part.factor @ part.factor.T
    T = np.zeros_like(P1)
    T[:, policy.states] = policy.g_x
    system = _StateSpace(observed, error_covariance, T, policy.g_u, policy.covariance, P1)
    # A variable that only rounding noise moves would explain its data by enormous shocks.
    is_constant = (np.diag(P1)[observed] <= part.noise[observed] ** 2) & (np.diag(error_covariance) == 0)

    variables, shocks = np.zeros((len(P1), data.shape[1])), np.zeros((len(policy.covariance), data.shape[1]))
    gaps, tolerances = data, 1e-9 * np.nan_to_num(np.abs(data)).max(axis=1)
    for _ in range(_MOST_PASSES):
        alpha, eta, eps = _smooth(system, _filter(system, np.where(is_constant[:, None], np.nan, gaps)))
        variables, shocks, gaps = variables + alpha, shocks + eta, gaps - alpha[observed] - eps
        residuals = np.where(np.isnan(data), 0.0, np.abs(gaps)).max(axis=1)
        if (residuals <= tolerances).all():
            break
    return KalmanResult(variables, shocks, residuals)


def _filter(system: _StateSpace, data: Array) -> list[_Update]:
    """The forward pass."""
    observed, H, T, R, Q, P1 = system
    RQR = R @ Q @ R.T
    a, P, updates = np.zeros(len(P1)), P1, []
    for y in data.T:
        tick()
        present = np.flatnonzero(~np.isnan(y))
        rows = observed[present]
        v = y[present] - a[rows]
        F = P[np.ix_(rows, rows)] + H[np.ix_(present, present)]
        # Scaled first, so that only true redundancy among the observations is cut off.
        std = np.sqrt(np.diag(P1)[rows] + np.diag(H)[present])
        F_inverse = np.linalg.pinv(F / np.outer(std, std), 1e-11, hermitian=True) / np.outer(std, std)
        weighted_v, gain = F_inverse @ v, P[:, rows] @ F_inverse
        updates.append(_Update(present, weighted_v, gain))
        a = T @ (a + P[:, rows] @ weighted_v)
        P = T @ (P - gain @ P[rows]) @ T.T + RQR
        P = (P + P.T) / 2
    return updates


def _smooth(system: _StateSpace, updates: list[_Update]) -> tuple[Array, Array, Array]:
    """The backward pass: the smoothed states, shocks and errors of measurement."""
    observed, H, T, R, Q, P1 = system
    periods = len(updates)
    r, eta, eps = np.zeros(len(T)), np.empty((len(Q), periods)), np.empty((len(H), periods))
    for period, (present, weighted_v, gain) in reversed(list(enumerate(updates))):
        r = T.T @ r
        u = weighted_v - gain.T @ r
        r[observed[present]] += u
        eta[:, period], eps[:, period] = Q @ R.T @ r, H[:, present] @ u
    alpha = np.empty((len(T), periods))
    alpha[:, 0] = P1 @ r
    for period in range(1, periods):
        alpha[:, period] = T @ alpha[:, period - 1] + R @ eta[:, period]
    return alpha, eta, eps
