"""The parts of the commands that build on a decision rule."""

from collections.abc import Mapping

from dynnb.commands.conditions.records import ShockValues
from dynnb.commands.context import Part, Parts
from dynnb.commands.parts import PLANNER_OBJECTIVE, POLICY_REGIME, VARIANCES
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.random_paths import RandomStream
from dynnb.results.forecast import Forecast, Smoother
from dynnb.results.perturbation import Perturbation

# The one that any command has solved last.
DECISION_RULE: Part[DecisionRule | None] = Part("decision rule", None)
PERTURBATION: Part[Perturbation | None] = Part("perturbation", None)
OBSERVED: Part[tuple[int, ...]] = Part("observed variables", ())
SMOOTHER: Part[Smoother | None] = Part("smoother", None)
FORECAST: Part[Forecast | None] = Part("forecast", None)
FORECAST_PATHS: Part[tuple[ShockValues, ...]] = Part("conditions of a forecast", ())
CONDITIONAL_FORECAST: Part[Forecast | None] = Part("conditional forecast", None)
WELFARE: Part[Mapping[str, float] | None] = Part("welfare", None)
RANDOM_STREAM: Part[RandomStream] = Part("random stream", RandomStream())

# What a command uses and updates if it solves for a decision rule.
PERTURBING_USES: Parts = STEADY_USES | {VARIANCES, PLANNER_OBJECTIVE, POLICY_REGIME}
PERTURBING_UPDATES: Parts = STEADY_UPDATES | {DECISION_RULE}
