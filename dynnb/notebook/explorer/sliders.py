"""Sliders with a box to type in, and lists of them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from dynnb.notebook.explorer.view import Notify

LABEL = {"description_width": "76px"}
_MOST_SHOWN, _FIRST_OF_MANY = 16, 6


def wide() -> Any:
    return widgets.Layout(width="auto")


def heading(text: str) -> Any:
    return widgets.HTML(f'<div style="opacity:.7;line-height:1.4;margin-top:8px">{text}</div>')


def watched(widget: Any, notify: Notify) -> Any:
    widget.observe(lambda _: notify(), "value")
    return widget


def _step(low: float, high: float) -> float:
    return float(10.0 ** math.floor(math.log10((high - low) / 60)))


class Slider:
    """A value that is typed beyond an end of the slider moves that end. With `is_optional`, it has a switch too."""

    def __init__(
        self,
        name: str,
        value: float,
        ends: tuple[float, float],
        notify: Notify,
        *,
        is_whole: bool = False,
        is_optional: bool = False,
    ) -> None:
        self._notify, self._is_syncing = notify, False
        self._first, self._ends = value, (min(ends[0], value), max(ends[1], value))
        self._step = 1 if is_whole else _step(*self._ends)
        slider, box = (widgets.IntSlider, widgets.IntText) if is_whole else (widgets.FloatSlider, widgets.FloatText)
        low, high = self._on_grid(*self._ends)
        self._slider = slider(value, min=low, max=high, step=self._step, description=name, readout=False, style=LABEL)
        self._slider.style.description_width = "52px" if is_optional else LABEL["description_width"]
        self._slider.layout = widgets.Layout(flex="1 1 auto", width="auto", min_width="0")
        self._box = box(value, step=self._step, layout=widgets.Layout(width="78px", flex="none"))
        self.switch = widgets.Checkbox(indent=False, layout=widgets.Layout(width="20px", flex="none"))
        self.widget = widgets.HBox(
            [self.switch] * is_optional + [self._slider, self._box], layout=widgets.Layout(flex="none")
        )
        self.switch.observe(lambda _: None if self._is_syncing else notify(), "value")
        for each in (self._slider, self._box):
            each.observe(self._changed, "value")

    def _on_grid(self, low: float, high: float) -> tuple[float, float]:
        step = self._step
        return min(round(round(low / step) * step, 14), self._first), max(
            round(math.floor(high / step + 1e-9) * step, 14), self._first
        )

    @property
    def value(self) -> float:
        return float(self._box.value)

    def explain(self, text: str) -> None:
        self._slider.tooltip = text

    def enable(self, is_on: bool) -> None:
        self._slider.disabled = self._box.disabled = not is_on

    def _changed(self, change: Any) -> None:
        value, slider = change.new, self._slider
        if self._is_syncing or value is None or not math.isfinite(value):
            return
        if change.owner is slider:
            steps = (value - slider.min) / self._step
            if abs(steps - round(steps)) < 1e-7:
                # A browser moves the handle to the nearest step when it draws it. That is no wish to change 1/3.
                if abs(value - self.value) <= self._step / 2:
                    return
                value = float(f"{value:.12g}") if abs(value) > 1e-7 * self._step else 0.0
        self.set(value, is_on=True)
        self._notify()

    def set(self, value: float, *, is_on: bool) -> None:
        """Without notifying."""
        self._is_syncing = True
        try:
            slider = self._slider
            slider.min, slider.max = min(slider.min, value), max(slider.max, value)
            slider.value = self._box.value = value
            self.switch.value = is_on
        finally:
            self._is_syncing = False

    def rescale(self, low: float, high: float) -> None:
        self._ends, self._step = (low, high), _step(low, high)
        self._slider.step = self._box.step = self._step
        self.reset()

    def reset(self) -> None:
        self.set(self._first, is_on=False)
        self._slider.min, self._slider.max = self._on_grid(*self._ends)


class SliderGroup:
    """A dial for each name. Of many, the user picks which to show; a hidden one keeps its value."""

    def __init__(self, names: Sequence[str], make: Callable[[str], Slider], first: Sequence[str] | None = None) -> None:
        self.dials: dict[str, Slider] = {}
        self._make = make
        shown = (
            list(first) if first is not None else list(names if len(names) <= _MOST_SHOWN else names[:_FIRST_OF_MANY])
        )
        self._rows = widgets.VBox()
        self._show(shown)
        self.widget = widgets.VBox([self._rows], layout=widgets.Layout(flex="none"))
        if len(shown) < len(names):
            picker = widgets.SelectMultiple(
                options=names, value=shown, rows=4, description="show", style=LABEL, layout=wide()
            )
            picker.observe(lambda change: self._show(change.new), "value")
            self.widget.children = [self._rows, picker]

    def _show(self, names: Sequence[str]) -> None:
        self.dials.update({name: self._make(name) for name in names if name not in self.dials})
        self._rows.children = [self.dials[name].widget for name in names]

    def switched_on(self) -> dict[str, float]:
        return {name: dial.value for name, dial in self.dials.items() if dial.switch.value}

    def reset(self) -> None:
        for dial in self.dials.values():
            dial.reset()


def switch(label: str, *choices: str) -> Any:
    """Buttons side by side, of which one is down."""
    style = {"description_width": "auto" if label else "0", "button_width": "auto"}
    return widgets.ToggleButtons(options=choices, description=label, style=style, layout=widgets.Layout(flex="none"))
