"""Charts of impulse responses and of forecasts."""

from collections.abc import Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import MUTED, PATH, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.language.syntax import Name
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.forecasts import ForecastDistribution
from dynnb.methods.perturbation.responses import relative_impulse
from dynnb.methods.trajectory import Units
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.symbols import Symbol


def _chosen_symbols(model: Model, names: Sequence[str]) -> list[Symbol]:
    """The endogenous variables with these names, or the first ones if there is no name."""
    names = chosen_variables(model.symbols, names) or model.symbols.shown[:MOST_BY_DEFAULT]
    return [model.symbols.expect(Name(model.span, name), Kind.ENDOGENOUS) for name in names]


def response_chart(
    rule: DecisionRule, shock: str, responses: Array, names: Sequence[str], view: Units, *, is_relative: bool
) -> Chart:
    """The `responses` to a shock, which are differences, variables by periods."""
    panels = [
        _response_panel(rule, each, responses[each.position], view) for each in _chosen_symbols(rule.model, names)
    ]
    units = {"levels": "added to the steady state", "percent": "per cent of the steady state"}.get(view, view)
    if rule.is_log.any() and view != "percent":
        units += ", in logs"
    amount = f"{relative_impulse(rule):g} units" if is_relative else "one standard deviation"
    return Chart(panels, f"Response to {amount} of {shock}: {units}")


def _response_panel(rule: DecisionRule, symbol: Symbol, response: Array, view: Units) -> Panel:
    row, baseline = symbol.position, np.zeros(1)
    if view == "levels":
        baseline = rule.expansion_point[[row]]
    elif view == "percent":
        size = 1.0 if rule.is_log[row] else abs(rule.steady_state[row])
        if size < 1e-12:
            return Panel(symbol, [], remark="the steady state is 0: use differences")
        response = response * (100 / size)
    line = Trace("line" if len(response) > 1 else "dots", np.arange(1.0, len(response) + 1), baseline + response)
    return Panel(symbol, [Trace("level", np.zeros(1), baseline, MUTED, "steady state"), line])


def fan_chart(
    rule: DecisionRule,
    forecast: ForecastDistribution,
    probability: float,
    unconditional: ForecastDistribution | None,
    names: Sequence[str],
    last: int | None,
) -> Chart:
    """A forecast with its band up to period `last`. A conditional one is set against the `unconditional` mean."""
    lower, upper = (edge[:, :last] for edge in forecast.band(probability))
    x, panels = np.arange(1.0, lower.shape[1] + 1), []
    for symbol in _chosen_symbols(rule.model, names):
        row = symbol.position
        traces = [
            Trace("level", x[:1], rule.expansion_point[[row]], MUTED, "steady state"),
            Trace("area", np.r_[x, x[::-1]], np.r_[lower[row], upper[row, ::-1]], PATH, f"{probability:.0%} band"),
            Trace("line", x, forecast.mean[row, :last], label="mean"),
        ]
        if unconditional:
            traces.append(Trace("dotted", x, unconditional.mean[row, :last], MUTED, "without the conditions"))
        panels.append(Panel(symbol, traces))
    kind = "Conditional forecast" if unconditional else "Forecast"
    return Chart(panels, f"{kind}, in {'logs' if rule.is_log.any() else 'levels'}")
