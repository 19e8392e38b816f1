"""The controls of what is shown, and the chart that they make of a scenario and of those it is compared with."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import ipywidgets as widgets
from traitlets import TraitError

from dynnb.display.chart import Chart, Trace
from dynnb.methods.trajectory import Units
from dynnb.model.base import BaseModel
from dynnb.notebook.explorer.diagram_controls import DiagramControls
from dynnb.notebook.explorer.sliders import LABEL, Notify, Slider, heading, switch, watched, wide
from dynnb.notebook.explorer.view import Settings, SolvedScenario

_UNITS: dict[str, Units] = {"levels": "levels", "difference": "difference", "per cent": "percent"}
_MOST_LISTED = 6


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
        self._variables = widgets.SelectMultiple(options=names, value=list(shown), rows=min(len(names), _MOST_LISTED))
        self._variables.description, self._variables.style, self._variables.layout = "variables", LABEL, wide()
        self._zoom = Slider(
            "zoom", min(40, periods), (min(2, periods - 1), periods), notify, is_whole=True, is_optional=True
        )
        self._zoom.explain("Show the first periods only")
        self._diagrams = DiagramControls(model, names, notify)
        self.shows_boundary = widgets.Checkbox(description="boundary table", indent=False, layout=wide())
        for control in (self.units, self._variables, self.shows_boundary):
            watched(control, notify)
        controls = [self._variables, heading("Ctrl-click or \u2318-click picks several.")]
        if len(names) > _MOST_LISTED:
            search = widgets.Combobox(options=list(names), placeholder="Add a variable by its name", layout=wide())
            search.continuous_update = False
            search.observe(self._searched, "value")
            controls.append(search)
        if periods:
            controls += [self._zoom.widget, *self._diagrams.widgets, self.shows_boundary]
        self.widget = widgets.VBox(controls)
        # The controls that hold one value each, by their names in `settings`.
        self._choices = {"units": self.units, "boundary": self.shows_boundary, **self._diagrams.choices}
        self._first_state = self._state()

    @property
    def current_units(self) -> Units:
        return _UNITS[self.units.value]

    def show(self, name: str) -> None:
        """Give a variable a panel, if it has none."""
        self._diagrams.choices["alone"].value = False
        if name not in self._variables.value:
            self._variables.value = (*self._variables.value, name)

    def _searched(self, change: Any) -> None:
        if change.new in self._variables.options:
            self.show(change.new)
            change.owner.value = ""

    def _state(self) -> Settings:
        settings = {key: control.value for key, control in self._choices.items()}
        zoom = int(self._zoom.value) if self._zoom.switch.value else None
        return {**settings, "variables": list(self._variables.value), "zoom": zoom}

    def settings(self) -> Settings:
        """What the user has changed."""
        return {key: value for key, value in self._state().items() if value != self._first_state[key]}

    def restore(self, settings: Settings) -> None:
        settings = self._first_state | settings
        for key, control in self._choices.items():
            # A choice that is no longer on offer is skipped.
            with suppress(TraitError):
                control.value = settings[key]
        if known := [name for name in settings.get("variables", ()) if name in self._variables.options]:
            self._variables.value = known
        self._zoom.set(settings.get("zoom") or self._zoom.value, is_on=bool(settings.get("zoom")))

    def chart(self, solved: SolvedScenario, comparisons: Sequence[Comparison]) -> Chart:
        """The chart of a scenario, with the lines of the comparisons behind its own."""
        self._zoom.reach(solved.periods)
        self.shows_boundary.disabled = not solved.has_boundary
        self._variables.disabled = self._diagrams.hides_paths
        self._zoom.enable(not self._diagrams.hides_paths)
        self.units.disabled = self._diagrams.hides_paths
        chart = self._alone(solved)
        panels = [replace(panel, traces=[_named(trace) for trace in panel.traces]) for panel in chart.panels]
        for other, label, colour, is_faint in comparisons:
            for panel, twin in zip(panels, self._alone(other).panels):
                if not panel.remark:
                    lines = filter(_is_compared, twin.traces)
                    panel.traces[:0] = [
                        Trace("faint" if is_faint else "thin", line.x, line.y, colour, label) for line in lines
                    ]
        return replace(chart, panels=panels)

    def _alone(self, solved: SolvedScenario) -> Chart:
        units, names = self.current_units, self._variables.value
        last = int(self._zoom.value) if self._zoom.switch.value else None
        chart = solved.chart(names, units, last)
        panels, caption = chart.panels if names else [], chart.caption
        if diagram := self._diagrams.diagram(solved, units):
            is_in_levels = not (diagram.reason and self._diagrams.follows_units(solved))
            if self._diagrams.hides_paths:
                panels = []
                caption = "Levels" if is_in_levels else caption
            elif is_in_levels and units != "levels":
                caption += "; the diagram is in levels"
            panels = [*panels, diagram.panel]
            if diagram.reason:
                caption += f". {diagram.reason}"
        return replace(chart, panels=panels, caption=caption)


def _is_compared(trace: Trace) -> bool:
    """Whether a pin keeps this line: a path, a branch of steady states, or the last law of motion."""
    return trace.style == "line" or (trace.style == "thin" and trace.label.startswith("law of motion"))


def _named(trace: Trace) -> Trace:
    """The trace, with a name for the legend where it has none."""
    if trace.style == "line" and trace.label in ("", "path"):
        return trace._replace(label="current setting")
    if trace.style == "arrows" and not trace.label:
        return trace._replace(label="direction of motion")
    return trace
