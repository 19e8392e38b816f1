"""The Kalman smoother (Durbin and Koopman's disturbance form) for a stationary first-order policy."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.progress import tick
from dynnb.solvers.moments import Stationary
from dynnb.solvers.perturbation import Policy


class Smoothed(NamedTuple):
    """Variables and shocks by periods, and the largest gap that is left between each series and its explanation."""

    variables: Array
    shocks: Array
    residuals: Array


def smooth(policy: Policy, part: Stationary, observed: Indices, data: Array, errors: Array) -> Smoothed:
    """The expected variables and shocks in each period, given all the data, in which NaN is a missing value.

    `errors` is the covariance of the errors of measurement. The smoothed variables and errors must add up to the
    data. Where they do not, the gap is smoothed in turn: the smoother is linear, so that wins back lost digits.
    """
    prior = part.factor @ part.factor.T
    # A variable that only rounding noise moves would explain its data by enormous shocks.
    is_constant = (np.diag(prior)[observed] <= part.noise[observed] ** 2) & (np.diag(errors) == 0)
    variables, shocks = np.zeros((len(prior), data.shape[1])), np.zeros((len(policy.covariance), data.shape[1]))
    gaps, enough = data, 1e-9 * np.nan_to_num(np.abs(data)).max(axis=1)
    for _ in range(3):
        change = _smoothed(policy, prior, observed, np.where(is_constant[:, None], np.nan, gaps), errors)
        variables, shocks, gaps = variables + change[0], shocks + change[1], gaps - change[0][observed] - change[2]
        residuals = np.where(np.isnan(data), 0.0, np.abs(gaps)).max(axis=1)
        if (residuals <= enough).all():
            break
    return Smoothed(variables, shocks, residuals)


def _smoothed(
    policy: Policy, prior: Array, observed: Indices, data: Array, errors: Array
) -> tuple[Array, Array, Array]:
    """The variables, the shocks and the errors of measurement. `prior` is the unconditional covariance."""
    transition, impact = np.zeros_like(prior), policy.g_u
    transition[:, policy.states] = policy.g_x
    noise = impact @ policy.covariance @ impact.T
    # The letters are Durbin and Koopman's: a and P for the state's mean and covariance, v and F for the forecast error.
    a, P, steps = np.zeros(len(prior)), prior, []
    for values in data.T:
        tick()
        seen = np.flatnonzero(~np.isnan(values))
        rows = observed[seen]
        F = P[np.ix_(rows, rows)] + errors[np.ix_(seen, seen)]
        # Scaled first, so that only true redundancy among the observations is cut off.
        std = np.sqrt(np.diag(prior)[rows] + np.diag(errors)[seen])
        F_inverse = np.linalg.pinv(F / np.outer(std, std), 1e-11, hermitian=True) / np.outer(std, std)
        weighted_v, gain = F_inverse @ (values[seen] - a[rows]), P[:, rows] @ F_inverse
        steps.append((seen, weighted_v, gain))
        a = transition @ (a + P[:, rows] @ weighted_v)
        P = transition @ (P - gain @ P[rows]) @ transition.T + noise
        P = (P + P.T) / 2

    r, shocks, measurement = np.zeros(len(prior)), np.empty((impact.shape[1], len(steps))), np.empty_like(data)
    for period, (seen, weighted_v, gain) in reversed(list(enumerate(steps))):
        r = transition.T @ r
        u = weighted_v - gain.T @ r
        r[observed[seen]] += u
        shocks[:, period], measurement[:, period] = policy.covariance @ impact.T @ r, errors[:, seen] @ u
    variables = np.empty((len(prior), len(steps)))
    variables[:, 0] = prior @ r
    for period in range(1, len(steps)):
        variables[:, period] = transition @ variables[:, period - 1] + impact @ shocks[:, period]
    return variables, shocks, measurement
