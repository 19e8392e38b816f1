"""The Kalman smoother (Durbin and Koopman's disturbance form) for a stationary first-order policy."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.progress import tick
from dynnb.solvers.perturbation import Policy


def smooth(policy: Policy, prior: Array, observed: Indices, data: Array, errors: Array) -> tuple[Array, Array]:
    """The expected variables and shocks in each period, given all the data, in which NaN is a missing value.

    `prior` is the unconditional covariance of the variables, and `errors` that of the errors of measurement.
    """
    transition, impact = np.zeros_like(prior), policy.on_shocks
    transition[:, policy.states] = policy.on_states
    noise = impact @ policy.covariance @ impact.T
    mean, spread, steps = np.zeros(len(prior)), prior, []
    for values in data.T:
        tick()
        seen = np.flatnonzero(~np.isnan(values))
        rows = observed[seen]
        # Scaled first, so that only true redundancy among the observations is cut off.
        surprise = spread[np.ix_(rows, rows)] + errors[np.ix_(seen, seen)]
        size = np.sqrt(np.maximum(np.diag(prior)[rows] + np.diag(errors)[seen], 1e-300))
        weight = np.linalg.pinv(surprise / np.outer(size, size), 1e-11, hermitian=True) / np.outer(size, size)
        news, gain = weight @ (values[seen] - mean[rows]), spread[:, rows] @ weight
        steps.append((rows, news, gain))
        mean = transition @ (mean + spread[:, rows] @ news)
        spread = transition @ (spread - gain @ spread[rows]) @ transition.T + noise
        spread = (spread + spread.T) / 2

    pull, shocks = np.zeros(len(prior)), np.empty((impact.shape[1], len(steps)))
    for period, (rows, news, gain) in reversed(list(enumerate(steps))):
        pull = transition.T @ pull
        pull[rows] += news - gain.T @ pull
        shocks[:, period] = policy.covariance @ impact.T @ pull
    variables = np.empty((len(prior), len(steps)))
    variables[:, 0] = prior @ pull
    for period in range(1, len(steps)):
        variables[:, period] = transition @ variables[:, period - 1] + impact @ shocks[:, period]
    return variables, shocks
