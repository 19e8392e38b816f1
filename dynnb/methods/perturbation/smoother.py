"""The variables and shocks that a decision rule infers from data."""

from dataclasses import dataclass

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import ModelError, Place, SolveError, listing
from dynnb.methods.perturbation.decision_rule import TOLERANCE, DecisionRule
from dynnb.solvers.kalman import kalman_smoother


@dataclass(frozen=True, eq=False)
class SmoothedValues:
    """The expected variables, in the units of the rule, and shocks, given all the data; by observation."""

    variables: Array
    shocks: Array


def smooth(
    rule: DecisionRule,
    observed: Indices,
    data: Array,
    error_covariance: Array,
    prefilter: bool = False,
    *,
    span: Place | None = None,
) -> SmoothedValues:
    """Run the Kalman smoother on a first-order rule.

    `data` has a row of levels for each `observed` variable, with NaN for a missing value. `error_covariance` is that
    of their errors of measurement. With `prefilter`, the mean of each series stands for its steady state.
    """
    symbols = rule.model.symbols
    if drifting := listing(name for name, has in zip(symbols.shown, rule.stationary.has_unit_root) if has):
        hint = "observe growth rates, and leave the levels out"
        raise SolveError(f"the smoother needs a stationary model, and {drifting} has a unit root", span, hint)
    if rule.is_log.any():
        if (data <= 0).any():
            raise ModelError("under loglinear the data are levels, and must be positive", span)
        data = np.log(data)
    mean = rule.expansion_point.copy()
    if prefilter:
        mean[observed] = np.nansum(data, axis=1) / np.maximum((~np.isnan(data)).sum(axis=1), 1)
    deviations = data - mean[observed, None]
    variables, shocks, residuals = kalman_smoother(rule.policy, rule.stationary, observed, deviations, error_covariance)

    # Taking the steady state off the data leaves rounding errors of its size.
    allowed = TOLERANCE * np.nan_to_num(np.abs(deviations)).max(axis=1) + 1e-12 * (1 + np.abs(mean[observed]))
    if unmatched := listing(symbols.endogenous[row] for row in observed[~(residuals <= allowed)]):
        hint = "observe fewer variables, or give them a stderr as an error of measurement"
        raise SolveError(f"the model's shocks cannot produce the data on {unmatched}", span, hint)
    return SmoothedValues(variables + mean[:, None], shocks)


def smoothed_levels(rule: DecisionRule, smoothed: SmoothedValues) -> tuple[Array, Array]:
    """The levels, by observation, of the declared variables, endogenous and exogenous; and of each `expectation()`."""
    declared = rule.model.n_endogenous
    levels = smoothed.variables.copy()
    levels[rule.is_log] = np.exp(levels[rule.is_log])
    exogenous = smoothed.shocks + rule.steady_state[declared:, None]
    return np.vstack([levels[:declared], exogenous]), levels[declared : declared + len(rule.model.expectations)]
