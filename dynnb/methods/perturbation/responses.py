"""Impulse responses."""

from dynnb.arrays import Array
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.solvers.moments import cholesky
from dynnb.solvers.propagation import impulse_response


def shocks_with_variance(rule: DecisionRule) -> list[str]:
    """The names of the shocks that have a response."""
    variances = rule.policy.covariance.diagonal().tolist()
    return [name for name, variance in zip(rule.model.symbols.exogenous, variances) if variance > 0]


def relative_impulse(rule: DecisionRule) -> float:
    """The size of a shock under Dynare's `relative_irf`."""
    return 100 if rule.policy.order == 1 else 0.01


def response_to(rule: DecisionRule, shock: str, periods: int, *, is_relative: bool = False) -> Array:
    """Variables by periods: the response to one standard deviation of a shock in period 1, as a difference.

    The shock brings with it its part of the correlated shocks that are declared after it.
    """
    column = rule.model.symbols.exogenous.index(shock)
    impulse = cholesky(rule.policy.covariance)[:, column]
    if is_relative and impulse[column]:
        impulse = relative_impulse(rule) * impulse / impulse[column]
    return impulse_response(rule.policy, impulse, periods)
