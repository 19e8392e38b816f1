"""The numbers that stand beside a chart of paths: steady states, and effects on impact."""

import math

import numpy as np

from dynnb.display.chart import Chart, Panel, Trace

_TIME_LABELS = ("period", "t")


def significant_digits(low: float, high: float) -> int:
    """The number of digits that tells values between these limits apart, and at least 4."""
    return min(max(4, 3 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))), 12)


def key_figures(chart: Chart) -> list[list[str]]:
    """Some lines of text for each panel, in the chart's units. A panel without a steady state has none.

    The impact is at the first date at which any panel is away from the steady state that it starts from.
    """
    if chart.x_label not in _TIME_LABELS:
        return [[] for _ in chart.panels]
    # Period 0 is the past, but in continuous time the path starts at 0.
    start = 1 if chart.x_label == "period" else 0
    departures = [_departure(panel, start) for panel in chart.panels]
    impact = min((date for date in departures if date is not None), default=None)
    return [_figures(panel, impact) for panel in chart.panels]


def _steady_states(panel: Panel) -> list[Trace]:
    if panel.across is not None:
        return []
    return [trace for trace in panel.traces if trace.style == "level" and np.isfinite(trace.y[0])]


def _line(panel: Panel) -> Trace | None:
    return next((trace for trace in panel.traces if trace.style == "line"), None)


def _departure(panel: Panel, start: float) -> float | None:
    """The first date from `start` on at which the line is away from the first steady state."""
    levels, line = _steady_states(panel), _line(panel)
    if not levels or line is None:
        return None
    level = levels[0].y[0]
    dates = line.x[(line.x >= start) & (np.abs(line.y - level) > 1e-8 * max(1, abs(level)))]
    return float(dates[0]) if dates.size else None


def _figures(panel: Panel, impact: float | None) -> list[str]:
    levels, line = _steady_states(panel), _line(panel)
    if not levels or line is None:
        return []
    low, high = panel.extent("y")
    digits = significant_digits(low, high)

    def written(value: float, form: str = "") -> str:
        # What is far below one pixel is the solver's rounding.
        if abs(value) < 1e-7 * (high - low):
            return "0"
        return format(value, form or f".{digits}g").replace("-", "\u2212")

    figures = []
    origin = float(levels[0].y[0])
    # A level without a name may be the zero of differences, or the mean that a response is added to.
    if all(level.label.endswith("steady state") for level in levels):
        name = levels[0].label if len(levels) == 1 else "steady state"
        values = dict.fromkeys(written(level.y[0]) for level in levels)
        figures.append(f"{name} " + " \u2192 ".join(values))
    # Of the two values at a jump, the second is the one after it.
    if impact is not None and (at_impact := line.y[line.x == impact]).size:
        figure = f"impact, t={impact:g}: {written(at_impact[-1])}"
        # The gap from the terminal steady state is no effect of a shock.
        if written(origin) != "0" and not levels[0].label.startswith("terminal"):
            figure += f" ({written(at_impact[-1] - origin, '+.3g')})"
        figures.append(figure)
    return figures
