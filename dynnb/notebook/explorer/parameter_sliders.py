"""A slider for each calibrated parameter, and a readout of those that follow."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import ipywidgets as widgets

from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.display.svg import text
from dynnb.errors import ModelError, closest, listing
from dynnb.notebook.explorer.sensitivity import Sensitivity
from dynnb.notebook.explorer.sliders import Notify, Slider, SliderGroup
from dynnb.notebook.explorer.view import Settings
from dynnb.program.diagnostics import computed_in
from dynnb.program.replay import Execution
from dynnb.program.scenario.runs import chooser_of, only_the_start
from dynnb.program.steps import Program

_MOST_SLIDERS, _FIRST_OF_MANY, _MOST_FOLLOWING = 11, 8, 6


def slider_ends(name: str, value: float) -> tuple[float, float]:
    """The range of a parameter's slider.

    A number between 0 and 1 is taken for a share, a rate or a discount factor, and stays between them.
    """
    size = abs(value)
    if size == 0:
        return (0.0, 0.95) if name.lower().startswith("rho") else (-1.0, 1.0)
    if 0.9 < size < 1:
        low, high = max(1 - 8 * (1 - size), 0.5), 1 - (1 - size) / 10
    elif size <= 0.5 and name.lower().startswith("alp"):
        # Capital grows like a power 1/(1 - alpha) of its share, and is 1e28 in a textbook model at 0.95.
        low, high = size / 5, min(3 * size, 0.75)
    elif size < 1:
        low, high = size / 5, min(3 * size, 0.95)
    elif size == 1 and name.lower().startswith(("bet", "rho", "delt")):
        low, high = 0.1, 1.0
    elif 1 < size < 1.05:
        low, high = 1.0, 1 + 4 * (size - 1)
    else:
        low, high = size / 4, 2.5 * size
    return (low, high) if value > 0 else (-high, -low)


class _Parameter(NamedTuple):
    """A parameter or a helper variable. It `follows` if it is derived from others, or a computation chooses it."""

    value: float
    follows: bool


def _parameters(program: Program, context: Context) -> dict[str, _Parameter]:
    """The parameters that have a value, and the helper variables behind them."""
    symbols = context.symbols
    last_writer = {name: step for step in program for name in step.writes}
    read = set().union(*(step.reads for step in program if step.declarations or step.writes))
    values: dict[str, object] = dict(zip(symbols.parameters, context[PARAMETERS]))
    for name, value in context.workspace.variables.items():
        if name in last_writer and name in read and "." not in name and name not in symbols.by_name:
            values[name] = value
    sources = {*last_writer, *symbols.by_name, "oo_", "M_"}
    found = {}
    for name, number in values.items():
        writer = last_writer.get(name)
        if isinstance(number, float) and math.isfinite(number) and not (writer and writer.computes):
            is_derived = bool(writer and writer.reads & sources) or computed_in(program, name) is not None
            found[name] = _Parameter(float(number), is_derived or chooser_of(program, name) >= 0)
    return found


def _start_of_search(baseline: Execution, name: str) -> float:
    """The value that a parameter has before the computation that chooses it."""
    context = baseline.variant(baseline.program).advanced(chooser_of(baseline.program, name)).context
    return float(context[PARAMETERS][context.symbols.by_name[name].position])


class ParameterSliders:
    """The Parameters tab. `first` names the sliders that show at first; one that follows has a slider only if named.

    Of many parameters, those show at first that `sensitivity` ranks highest.
    """

    def __init__(
        self, baseline: Execution, first: Sequence[str] | None, notify: Notify, sensitivity: Sensitivity | None = None
    ) -> None:
        program, self._symbols, self._notify = baseline.program, baseline.context.symbols, notify
        parameters = _parameters(program, baseline.context)
        first = [first] if isinstance(first, str) else first
        asked = first or ()
        self._written = {name: each.value for name, each in parameters.items() if not each.follows or name in asked}
        self._notes: dict[str, str] = {}
        for name in asked:
            if name not in parameters or computed_in(program, name):
                near = closest(name, self._written)
                hint = f"did you mean '{near}'?" if near else f"choose from {listing(self._written)}"
                raise ModelError(f"'{name}' is no parameter that can be set", hint=hint)
            if note := only_the_start(program, name):
                self._notes[name] = note
                if math.isfinite(start := _start_of_search(baseline, name)):
                    self._written[name] = start
        self._following = [
            name
            for name in self._symbols.parameters
            if name in parameters and (name not in self._written or name in self._notes)
        ]
        self._unused: Sequence[str] = ()
        self._is_ranked = False
        names = list(self._written)
        if sensitivity:
            self._unused = self._without_effect(baseline, sensitivity)
            if first is None and len(names) > _MOST_SLIDERS:
                ranges = {name: self._range(name) for name in names if name not in self._unused}
                names = [*sensitivity.ranked(ranges, _FIRST_OF_MANY), *self._unused]
                first, self._is_ranked = names[:_FIRST_OF_MANY], True
        by_name = self._symbols.by_name
        self._long_names = {name: by_name[name].long_name or "" for name in names if name in by_name}
        self._group = SliderGroup(
            names, self._slider, first, most=_MOST_SLIDERS, noun="parameters", descriptions=self._long_names
        )
        self._readout = widgets.HTML()
        self.widget = widgets.VBox([self._group.widget, self._readout])

    def _range(self, name: str) -> tuple[float, float]:
        """A parameter's value, and the length of its slider."""
        low, high = slider_ends(name, self._written[name])
        return self._written[name], high - low

    def _without_effect(self, baseline: Execution, sensitivity: Sensitivity) -> list[str]:
        """The parameters that nothing in the program reads."""
        model = baseline.context.any_model(None)
        read = {self._symbols.parameters[position] for position in model.used_parameters}
        read = read.union(*(step.reads for step in baseline.program))
        unread = [name for name in self._written if name not in read]
        # A function in Python or in a file may read a parameter that the program does not name.
        if unread and sensitivity.has_effect({name: self._range(name) for name in unread}):
            return []
        return unread

    def _slider(self, name: str) -> Slider:
        value, long_name = self._written[name], self._long_names.get(name)
        slider = Slider(name, value, slider_ends(name, value), self._notify)
        if name in self._unused:
            slider.enable(False)
            slider.explain(f"Nothing uses {name}")
        elif long_name and long_name != name:
            slider.explain(f"{name}: {long_name}")
        return slider

    def moved(self) -> dict[str, float]:
        """The values that differ from the cell's."""
        return {name: each.value for name, each in self._group.sliders.items() if each.value != self._written[name]}

    def show_following(self, context: Context) -> None:
        """Write the values of the parameters that follow under the sliders."""
        lines = []
        if self._is_ranked:
            lines.append("Those that move the first charts most are on top.")
        if self._following:
            parameters, by_name = context[PARAMETERS], self._symbols.by_name
            values = (f"{name} = {parameters[by_name[name].position]:.5g}" for name in self._following)
            lines.append(f"These follow: {listing(values, _MOST_FOLLOWING)}")
        elif not self._written:
            lines.append("The model has no parameters.")
        lines += [f"{note}." for note in self._notes.values()]
        words = "<br>".join(map(text, lines))
        self._readout.value = f'<div style="opacity:.7;line-height:1.4;margin-top:6px">{words}</div>'

    def reset(self) -> None:
        self._group.reset()

    def settings(self) -> Settings:
        """For each slider that has been moved, the cell's value and its own."""
        return {name: [self._written[name], value] for name, value in self.moved().items()}

    def restore(self, settings: Settings) -> None:
        """Move the sliders again, except where the cell has another value now: that edit is the newer wish."""
        self.reset()
        kept = {name: value for name, (written, value) in settings.items() if self._written.get(name) == written}
        self._group.set(kept)
        self._notify()
