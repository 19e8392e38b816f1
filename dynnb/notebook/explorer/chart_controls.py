"""The controls of what is shown, and the chart that they make of a scenario and of those it is compared with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import ipywidgets as widgets

from dynnb.display.chart import Chart, Panel, Trace
from dynnb.methods.trajectory import Units
from dynnb.model.base import BaseModel
from dynnb.notebook.explorer.sliders import LABEL, Notify, Slider, heading, switch, watched, wide
from dynnb.notebook.explorer.view import SolvedScenario

_UNITS: dict[str, Units] = {"levels": "levels", "difference": "difference", "per cent": "percent"}


class Comparison(NamedTuple):
    """A scenario whose lines are drawn behind the current one's: a pin, or the cell as written."""

    solved: SolvedScenario
    label: str
    colour: str
    is_faint: bool = False


class ChartControls:
    """The View tab and the switch of units. Of the variables in `names`, those in `shown` have panels at first."""

    def __init__(
        self, model: BaseModel, names: Sequence[str], shown: Sequence[str], units: Units, periods: int, notify: Notify
    ) -> None:
        self.units = switch("", *_UNITS)
        self.units.value = next(label for label, each in _UNITS.items() if each == units)
        self._variables = widgets.SelectMultiple(options=names, value=list(shown), rows=min(len(names), 8))
        self._variables.description, self._variables.style, self._variables.layout = "variables", LABEL, wide()
        self._zoom = Slider(
            "zoom", min(40, periods), (min(2, periods - 1), periods), notify, is_whole=True, is_optional=True
        )
        self._zoom.explain("Show the first periods only")
        self._has_phase = widgets.Checkbox(
            value=model.symbols.is_continuous and sum(model.max_lag) + sum(model.max_lead) == 2,
            description="phase diagram",
            indent=False,
            layout=wide(),
        )
        across, up = _phase_axes(model, names)
        self._axes = [
            widgets.Dropdown(options=names, value=name, description=label, style=LABEL, layout=wide())
            for label, name in (("across", across), ("up", up))
        ]
        self.shows_boundary = widgets.Checkbox(description="boundary table", indent=False, layout=wide())
        for control in (self.units, self._variables, self._has_phase, *self._axes, self.shows_boundary):
            watched(control, notify)
        hint = heading("Ctrl-click or \u2318-click picks several.")
        self.widget = widgets.VBox(
            [self._variables, hint, self._zoom.widget, self._has_phase, *self._axes, self.shows_boundary]
        )

    def chart(self, solved: SolvedScenario, comparisons: Sequence[Comparison]) -> Chart:
        """The chart of a scenario, with the lines of the comparisons behind its own."""
        chart = self._alone(solved)
        for other, label, colour, is_faint in comparisons:
            for panel, twin in zip(chart.panels, self._alone(other).panels):
                lines = (trace for trace in twin.traces if trace.style == "line" and not panel.remark)
                panel.traces[:0] = [
                    Trace("faint" if is_faint else "thin", line.x, line.y, colour, label) for line in lines
                ]
        return chart

    def _alone(self, solved: SolvedScenario) -> Chart:
        units, names = _UNITS[self.units.value], self._variables.value
        last = int(self._zoom.value) if self._zoom.switch.value else None
        chart = solved.chart(names, units, last)
        panels: list[Panel] = chart.panels if names else []
        if self._has_phase.value:
            panels = [*panels, solved.phase(self._axes[0].value, self._axes[1].value, units)]
        return replace(chart, panels=panels)


def _phase_axes(model: BaseModel, names: Sequence[str]) -> tuple[str, str]:
    """The first axes of the phase diagram: if the model has them, a state across and a forward-looking variable up."""
    lagged = [name for name, lag in zip(model.symbols.shown, model.max_lag) if lag]
    forward = [name for name, lead in zip(model.symbols.shown, model.max_lead) if lead]
    across = next((name for name in lagged if name not in forward), names[0])
    up = next((name for name in [*forward, *lagged] if name != across), names[-1])
    return across, up
