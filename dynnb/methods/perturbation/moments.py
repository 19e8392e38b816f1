"""The moments of a decision rule or of a sample, and the shares of the shocks in its variances.

But for `variable_covariance`, results cover the variables that the user sees, without auxiliary ones and multipliers.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import listing
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perturbation.decision_rule import TOLERANCE, DecisionRule
from dynnb.solvers import filters, moments
from dynnb.solvers.propagation import impulse_response

Filter: TypeAlias = filters.HodrickPrescott | filters.BandPass
Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class MomentOptions:
    """Which moments to take: up to how many `lags`, and after which `filter`, on a grid of how many `frequencies`."""

    lags: int = 5
    pruning: bool = False
    filter: Filter | None = None
    frequencies: int = 512


@dataclass(frozen=True, eq=False)
class Moments:
    """Means and second moments. A variable with a unit root has NaN, and a constant one has NaN for correlations.

    Element [k, i, j] of the last two arrays pairs variable i with variable j of k periods before, up to at least 1.
    """

    mean: Array
    autocovariances: Array
    autocorrelations: Array
    diagnostics: tuple[Diagnostic, ...]


def _kept_with_rule(method: Method) -> Method:
    """Compute once for each rule and options. Moments are found only when asked for, long after the command ran."""

    @wraps(method)
    def kept(rule: DecisionRule, options: Hashable) -> Any:
        key = method.__name__, options
        if key not in rule.derived:
            rule.derived[key] = method(rule, options)
        return rule.derived[key]

    return cast(Method, kept)


def variable_covariance(rule: DecisionRule) -> Array:
    """The unconditional covariance matrix of all endogenous variables, to first order. A unit root gives NaN."""
    part = rule.stationary
    covariance: Array = part.factor @ part.factor.T
    covariance[part.has_unit_root] = covariance[:, part.has_unit_root] = np.nan
    return covariance


def covariance_diagnostics(rule: DecisionRule) -> tuple[Diagnostic, ...]:
    """A warning if the first-order covariances fail their check."""
    shown = rule.model.symbols.shown
    residuals = rule.stationary.residuals[: len(shown)]
    names = listing(name for name, residual in zip(shown, residuals) if residual > TOLERANCE)
    if not names:
        return ()
    message = (
        f"the moments of {names} are inaccurate: their covariances miss the Lyapunov equation by a share of "
        f"{residuals.max():.0e}"
    )
    return (Diagnostic(message, hint="two states may move almost in lockstep; substitute one of them out"),)


@_kept_with_rule
def theoretical_moments(rule: DecisionRule, options: MomentOptions) -> Moments:
    """The unconditional moments. As in Dynare, second moments are of order 1, unless the solution is pruned."""
    policy, part, names = rule.policy, rule.stationary, rule.model.symbols.shown
    count, lags = len(names), max(options.lags, 1)
    blank = np.where(part.has_unit_root, np.nan, 0.0)[:count]
    if options.filter and policy.order == 1:
        mean = rule.expansion_point[:count]
    else:
        mean = (rule.expansion_point + moments.mean(policy, part))[:count] + blank

    diagnostics = covariance_diagnostics(rule)
    if options.filter:
        covariances = _filtered(rule, options)[0][:, :count, :count]
    else:
        covariances = moments.autocovariances(part, lags)[:, :count, :count] + blank + blank[:, None]
    if options.pruning and policy.order == 2 and not options.filter:
        covariances += moments.pruned_autocovariances(policy, part, lags)[:, :count, :count]
        is_negative = np.diag(covariances[0]) < 0
        if negative := listing(names[row] for row in np.flatnonzero(is_negative)):
            message = f"rounding errors leave a negative variance for {negative}, which is shown as NaN"
            diagnostics += (Diagnostic(message),)
            covariances[:, is_negative] = covariances[:, :, is_negative] = np.nan
    return Moments(mean, covariances, _correlations(covariances, _noise(rule, is_sample=False)), diagnostics)


def sample_moments(rule: DecisionRule, sample: Array, options: MomentOptions) -> Moments:
    """The moments of a `sample`, variables by periods, that was drawn from the rule. It takes no band-pass filter."""
    sample = sample[: len(rule.model.symbols.shown)]
    if isinstance(options.filter, filters.HodrickPrescott):
        sample = options.filter.cycle(sample) + sample.mean(axis=1, keepdims=True)
    covariances = moments.sample_autocovariances(sample, max(options.lags, 1))
    correlations = _correlations(covariances, _noise(rule, is_sample=True))
    return Moments(sample.mean(axis=1), covariances, correlations, covariance_diagnostics(rule))


@_kept_with_rule
def variance_decomposition(rule: DecisionRule, options: MomentOptions) -> Array:
    """Variables by shocks: per cent of the first-order variance. Correlated shocks count in their declared order."""
    if options.filter:
        return _percentages(rule, _filtered(rule, options)[1])
    variances = moments.variances_by_shock(rule.policy, rule.stationary)
    return _percentages(rule, np.where(rule.stationary.has_unit_root[:, None], np.nan, variances))


@_kept_with_rule
def forecast_error_decomposition(rule: DecisionRule, horizons: Sequence[int]) -> list[Array]:
    """For each horizon, variables by shocks: per cent of the first-order variance of a forecast's error."""
    policy = rule.policy.linear()
    squares = [impulse_response(policy, shock, max(horizons)) ** 2 for shock in moments.cholesky(policy.covariance).T]
    variances = np.cumsum(squares, axis=2).T
    return [_percentages(rule, variances[horizon - 1]) for horizon in horizons]


@_kept_with_rule
def _filtered(rule: DecisionRule, options: MomentOptions) -> tuple[Array, Array]:
    """The filtered autocovariances, and the variance that each shock causes."""
    assert options.filter
    return moments.filtered_autocovariances(rule.policy, options.filter.gain, options.frequencies, max(options.lags, 1))


def _noise(rule: DecisionRule, *, is_sample: bool) -> Array:
    """The standard deviation that rounding alone may cause. A sample is in levels, which have rounding errors too."""
    count = len(rule.model.symbols.shown)
    noise = rule.stationary.noise[:count]
    return noise + 1e-14 * np.abs(rule.expansion_point[:count]) if is_sample else noise


def _unless_constant(variances: Array, noise: Array) -> Array:
    """The variances, with NaN for one that is only rounding noise: it has no shares and no correlations."""
    return np.where(variances > noise**2, variances, np.nan)


def _correlations(autocovariances: Array, noise: Array) -> Array:
    std = np.sqrt(_unless_constant(np.diag(autocovariances[0]), noise))
    return np.asarray(autocovariances / np.outer(std, std))


def _percentages(rule: DecisionRule, variances: Array) -> Array:
    """Each shock's part of each variable's variance."""
    noise = _noise(rule, is_sample=False)
    variances = variances[: len(noise)]
    return np.asarray(100 * variances / _unless_constant(variances.sum(axis=1), noise)[:, None])
