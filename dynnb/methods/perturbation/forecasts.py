"""Forecasts from a decision rule: free, with exogenous values that are known in advance, or with conditions."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import Place, SolveError, listing
from dynnb.methods.calibration import Calibration
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perturbation.decision_rule import DecisionRule, PerturbationOptions, model_derivatives, solve_policy
from dynnb.model.planner import require_equations_for_policy
from dynnb.solvers.propagation import Condition, linear_forecast, simulate


@dataclass(frozen=True, eq=False)
class ForecastDistribution:
    """The mean and the standard deviation of each variable in periods 1 on, in the units of the rule."""

    mean: Array
    std: Array
    diagnostics: tuple[Diagnostic, ...] = ()

    def band(self, probability: float) -> tuple[Array, Array]:
        """The lower and the upper edge of the band around the mean that holds an outcome with this probability."""
        margin = NormalDist().inv_cdf((1 + probability) / 2) * self.std
        return self.mean - margin, self.mean + margin


def forecast(rule: DecisionRule, start: Array, periods: int) -> ForecastDistribution:
    """The first-order forecast from the states `start`."""
    mean, std = linear_forecast(rule.policy, start, periods)
    return ForecastDistribution(mean + rule.expansion_point[:, None], std)


def forecast_with_foresight(
    rule: DecisionRule,
    start: Array,
    periods: int,
    shocks: Indices,
    known: Array,
    options: PerturbationOptions,
    pruning: bool,
    *,
    span: Place | None = None,
) -> ForecastDistribution:
    """The forecast when agents know the values of some `shocks` in advance. Its mean is of the order of the rule.

    `known` has a row for each of these shocks, with its deviations from the steady state in periods 1 on.
    """
    model, options = rule.model, replace(options, order=rule.policy.order)
    require_equations_for_policy(model.planner, "forecast with varexo_det", span)
    inputs = model.steady_state_inputs(rule.steady_state, rule.parameters)
    derivatives = model_derivatives(model, model.dynamic, model.in_shocks, inputs, options.order)
    derivatives = derivatives.foreseeing(shocks, known.shape[1])
    calibration = Calibration(rule.parameters, rule.policy.covariance)
    policy, _, diagnostics = solve_policy(model, derivatives, calibration, rule.steady_state, options, span)
    if rule.is_log.any():
        units = np.exp(np.where(rule.is_log, rule.expansion_point, 0.0))
        policy = policy.in_units(np.concatenate([units, np.ones(known.size)]))
    no_shocks = np.zeros((len(policy.covariance), periods))
    mean = simulate(policy, np.concatenate([start, known.T.ravel()]), no_shocks, is_pruned=pruning)[: model.size]
    return ForecastDistribution(mean + rule.expansion_point[:, None], forecast(rule, start, periods).std, diagnostics)


def conditional_forecast(
    rule: DecisionRule,
    start: Array,
    periods: int,
    targets: Indices,
    values: Array,
    instruments: Indices,
    *,
    span: Place | None = None,
) -> ForecastDistribution:
    """The first-order forecast in which surprises in the shocks `instruments` give the `targets` their `values`.

    `values` has a row for each target and a column for each period from 1, with NaN where the target is free.
    """
    conditions = []
    for gaps in (values - rule.expansion_point[targets, None]).T:
        is_set = ~np.isnan(gaps)
        conditions.append(Condition(targets[is_set], instruments[is_set], gaps[is_set]))
    try:
        mean, std = linear_forecast(rule.policy, start, periods, conditions)
    except np.linalg.LinAlgError:
        symbols = rule.model.symbols
        shocks = listing(symbols.exogenous[column] for column in instruments)
        names = listing(symbols.endogenous[row] for row in targets)
        raise SolveError(f"{shocks} cannot set {names} within the period", span, "choose other shocks") from None
    return ForecastDistribution(mean + rule.expansion_point[:, None], std)
