"""A slider for each calibrated parameter, and a readout of those that follow."""

import math
from collections.abc import Sequence

import ipywidgets as widgets

from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.display.svg import text
from dynnb.errors import ModelError, closest, listing
from dynnb.notebook.explorer.sliders import Slider, SliderGroup
from dynnb.notebook.explorer.view import Notify
from dynnb.program.diagnostics import computed_in
from dynnb.program.replay import Execution
from dynnb.program.steps import Program

_MOST_DERIVED = 12


def slider_ends(name: str, value: float) -> tuple[float, float]:
    """A number between 0 and 1 is taken for a share, a rate or a discount factor, and stays between them."""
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


def _settable(program: Program, context: Context) -> dict[str, tuple[float, bool]]:
    """The parameters, and the helper variables behind them: the value of each, and whether it is derived."""
    last = {name: step for step in program for name in step.writes}
    read = set().union(*(step.reads for step in program if step.keywords != {""} or step.writes))
    helpers = {
        name: value
        for name, value in context.workspace.variables.items()
        if name in last and name in read and "." not in name
    }
    values = helpers | dict(zip(context.symbols.parameters, context[PARAMETERS]))
    found = {}
    for name in [*context.symbols.parameters, *(name for name in helpers if name not in context.symbols.by_name)]:
        value, step = values[name], last.get(name)
        if isinstance(value, float) and math.isfinite(value) and not (step and step.computes):
            is_derived = bool(step and step.reads & {*last, *context.symbols.by_name, "oo_", "M_"})
            found[name] = float(value), is_derived or computed_in(program, name) is not None
    return found


class ParameterSliders:
    def __init__(self, baseline: Execution, first: Sequence[str] | None, notify: Notify) -> None:
        program, self._symbols = baseline.program, baseline.context.symbols
        settable = _settable(program, baseline.context)
        first = [first] if isinstance(first, str) else first
        # A derived parameter gets a slider only if it is asked for.
        self._written = {
            name: value for name, (value, is_derived) in settable.items() if not is_derived or name in (first or ())
        }
        for name in (name for name in first or () if name not in settable or computed_in(program, name)):
            near = closest(name, self._written)
            raise ModelError(
                f"'{name}' is no parameter that can be set",
                hint=f"did you mean '{near}'?" if near else f"choose from {listing(self._written)}",
            )
        self._derived = [name for name in self._symbols.parameters if name in settable and name not in self._written]
        self._notify = notify
        self._roster = SliderGroup(list(self._written), self._dial, first)
        self._readout = widgets.HTML()
        self.widget = widgets.VBox([self._roster.widget, self._readout])

    def _dial(self, name: str) -> Slider:
        dial, symbol = (
            Slider(name, self._written[name], slider_ends(name, self._written[name]), self._notify),
            self._symbols.by_name.get(name),
        )
        dial.explain(symbol.long_name if symbol and symbol.long_name else name)
        return dial

    def overrides(self) -> dict[str, float]:
        return {name: dial.value for name, dial in self._roster.dials.items() if dial.value != self._written[name]}

    def show_derived(self, context: Context) -> None:
        values = (f"{name} = {context[PARAMETERS][self._symbols.by_name[name].position]:.5g}" for name in self._derived)
        words = (
            f"These follow: {listing(values, _MOST_DERIVED)}"
            if self._derived
            else ""
            if self._written
            else "The model has no parameters."
        )
        self._readout.value = f'<div style="opacity:.7;line-height:1.4;margin-top:6px">{text(words)}</div>'

    def reset(self) -> None:
        self._roster.reset()
