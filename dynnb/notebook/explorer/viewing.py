"""The controls of what is shown, and the picture that they make of a result and of those it is compared with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import ipywidgets as widgets

from dynnb.display.chart import Chart, Panel, Trace
from dynnb.methods.trajectory import Units
from dynnb.model.model import Model
from dynnb.notebook.explorer.sliders import LABEL, Slider, heading, switch, watched, wide
from dynnb.notebook.explorer.view import Notify, Result

_VIEWS: dict[str, Units] = {"levels": "levels", "difference": "difference", "per cent": "percent"}


class Comparison(NamedTuple):
    result: Result
    label: str
    colour: str
    is_faint: bool = False


class Viewing:
    def __init__(
        self, model: Model, names: Sequence[str], shown: Sequence[str], view: Units, periods: int, notify: Notify
    ) -> None:
        self.view = switch("", *_VIEWS)
        self.view.value = next(label for label, each in _VIEWS.items() if each == view)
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
        lags, leads = (dict(zip(model.symbols.shown, reach)) for reach in (model.max_lag, model.max_lead))
        across = next((name for name in lags if lags[name] and not leads[name]), names[0])
        moving = [*(name for name in leads if leads[name]), *(name for name in lags if lags[name])]
        up = next((name for name in moving if name != across), names[-1])
        self._axes = [
            widgets.Dropdown(options=names, value=name, description=label, style=LABEL, layout=wide())
            for label, name in (("across", across), ("up", up))
        ]
        self.shows_boundary = widgets.Checkbox(description="boundary table", indent=False, layout=wide())
        for control in (self.view, self._variables, self._has_phase, *self._axes, self.shows_boundary):
            watched(control, notify)
        hint = heading("Ctrl-click or \u2318-click picks several.")
        self.widget = widgets.VBox(
            [self._variables, hint, self._zoom.widget, self._has_phase, *self._axes, self.shows_boundary]
        )

    def picture(self, result: Result, comparisons: Sequence[Comparison]) -> Chart:
        picture = self._alone(result)
        for other, label, colour, is_faint in comparisons:
            for panel, twin in zip(picture.panels, self._alone(other).panels):
                lines = (trace for trace in twin.traces if trace.style == "line" and not panel.remark)
                panel.traces[:0] = [
                    Trace("faint" if is_faint else "thin", line.x, line.y, colour, label) for line in lines
                ]
        return picture

    def _alone(self, result: Result) -> Chart:
        view, names = _VIEWS[self.view.value], self._variables.value
        picture = result.picture(names, view, int(self._zoom.value) if self._zoom.switch.value else None)
        panels: list[Panel] = picture.panels if names else []
        if self._has_phase.value:
            panels = [*panels, result.phase(self._axes[0].value, self._axes[1].value, view)]
        return replace(picture, panels=panels)
