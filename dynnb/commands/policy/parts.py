"""The parts of an optimal simple rule. Parameters and variables are given by their positions."""

from collections.abc import Mapping

from dynnb.commands.context import Part
from dynnb.language.source import Span
from dynnb.results.optimal_rule import OptimalRule

OSR_PARAMS: Part[tuple[int, ...]] = Part("osr_params", ())
# The lower and the upper bound, and the line that gives them.
OSR_BOUNDS: Part[Mapping[int, tuple[float, float, Span]]] = Part("osr_params_bounds", {})
OPTIM_WEIGHTS: Part[Mapping[tuple[int, int], float]] = Part("optim_weights", {})
OPTIMAL_RULE: Part[OptimalRule | None] = Part("optimal rule", None)
