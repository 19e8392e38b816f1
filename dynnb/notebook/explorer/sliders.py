"""Sliders with a box to type in, groups of them, and other small controls."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import ipywidgets as widgets

# What a control calls when it has changed.
Notify: TypeAlias = Callable[[], None]

LABEL = {"description_width": "76px"}


def wide() -> Any:
    """The layout of a widget that fills its row."""
    return widgets.Layout(width="auto")


def heading(text: str) -> Any:
    """A line of faint HTML."""
    return widgets.HTML(f'<div style="opacity:.7;line-height:1.4;margin-top:8px">{text}</div>')


def watched(widget: Any, notify: Notify) -> Any:
    """The widget, which now calls `notify` when its value changes."""
    widget.observe(lambda _: notify(), "value")
    return widget


def _step(low: float, high: float) -> float:
    """A power of ten that gives a slider at least 60 steps."""
    return float(10.0 ** math.floor(math.log10((high - low) / 60)))


class Slider:
    """A slider with a box to type in. A value that is typed beyond an end moves that end.

    With `is_optional`, it also has a switch, which moving the slider turns on.
    """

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
        # The values that the slider had when an end moved. A browser that gets a new end may send them back.
        self._echoes: list[float] = []
        self._first, self._ends = value, (min(ends[0], value), max(ends[1], value))
        self._step = 1 if is_whole else _step(*self._ends)
        slider, box = (widgets.IntSlider, widgets.IntText) if is_whole else (widgets.FloatSlider, widgets.FloatText)
        low, high = self._on_grid(*self._ends)
        self._slider = slider(value, min=low, max=high, step=self._step, description=name, readout=False, style=LABEL)
        # A long name takes room from the slider, up to a point.
        width = min(max(52 if is_optional else 76, 8 * len(name)), 120)
        self._slider.style.description_width, self._slider.tooltip = f"{width}px", name
        self._slider.layout = widgets.Layout(flex="1 1 auto", width="auto", min_width="0")
        self._box = box(value, step=self._step, layout=widgets.Layout(width="78px", flex="none"))
        self.switch = widgets.Checkbox(indent=False, layout=widgets.Layout(width="20px", flex="none"))
        row = [self.switch, self._slider, self._box] if is_optional else [self._slider, self._box]
        self.widget = widgets.HBox(row, layout=widgets.Layout(flex="none"))
        self.switch.observe(self._switched, "value")
        for each in (self._slider, self._box):
            each.observe(self._changed, "value")

    def _on_grid(self, low: float, high: float) -> tuple[float, float]:
        """These ends, moved to multiples of the step, but not past the first value."""
        step = self._step
        low = round(round(low / step) * step, 14)
        high = round(math.floor(high / step + 1e-9) * step, 14)
        return min(low, self._first), max(high, self._first)

    @property
    def value(self) -> float:
        return float(self._box.value)

    @property
    def is_moved(self) -> bool:
        return bool(self.switch.value) or self.value != self._first

    def explain(self, text: str) -> None:
        """Set the tooltip."""
        self._slider.tooltip = text

    def enable(self, is_on: bool) -> None:
        self._slider.disabled = self._box.disabled = self.switch.disabled = not is_on

    def _switched(self, change: Any) -> None:
        if not self._is_syncing:
            self._notify()

    def _changed(self, change: Any) -> None:
        value, slider = change.new, self._slider
        if self._is_syncing or value is None or not math.isfinite(value):
            return
        if change.owner is slider:
            if any(abs(value - echo) <= self._step / 2 for echo in self._echoes):
                self._echoes.pop(0)
                self.set(self.value, is_on=self.switch.value)
                return
            self._echoes.clear()
            steps = (value - slider.min) / self._step
            if abs(steps - round(steps)) < 1e-7:
                # A browser moves the handle to the nearest step when it draws it. That is no wish to change 1/3.
                if abs(value - self.value) <= self._step / 2:
                    return
                value = float(f"{value:.12g}") if abs(value) > 1e-7 * self._step else 0.0
        self.set(value, is_on=True)
        self._notify()

    def set(self, value: float, *, is_on: bool) -> None:
        """Set the value and the switch, without notifying."""
        self._is_syncing = True
        try:
            slider = self._slider
            if not slider.min <= value <= slider.max:
                self._echoes.append(slider.value)
            slider.min, slider.max = min(slider.min, value), max(slider.max, value)
            slider.value = self._box.value = value
            self.switch.value = is_on
        finally:
            self._is_syncing = False

    def rescale(self, low: float, high: float) -> None:
        """Take new ends, and go back to the first value."""
        self._ends, self._step = (low, high), _step(low, high)
        self._slider.step = self._box.step = self._step
        self.reset()

    def reach(self, high: float) -> None:
        """Move the upper end, but not below the value."""
        self._slider.max = max(high, self.value, self._slider.min)

    def reset(self) -> None:
        self.set(self._first, is_on=False)
        self._echoes.clear()
        self._slider.min, self._slider.max = self._on_grid(*self._ends)


class SliderGroup:
    """A slider for each name, made when it is first needed.

    If there are more than `most`, only the first show, under a search box. `first` names others to show in their
    place. A slider that has been moved stays in sight. The search also reads the `descriptions` of the names.
    A group that is `searched_with` another obeys that one's search box.
    """

    def __init__(
        self,
        names: Sequence[str],
        make: Callable[[str], Slider],
        first: Sequence[str] | None = None,
        *,
        most: int,
        noun: str,
        descriptions: Mapping[str, str] | None = None,
        searched_with: "SliderGroup | None" = None,
    ) -> None:
        self.sliders: dict[str, Slider] = {}
        self._names, self._make, self._descriptions = list(names), make, descriptions or {}
        # The search box takes the room of a slider.
        self._most_found = most - 1
        if first is None:
            first = names if len(names) <= most else names[: most - 1]
        self._first = list(first)
        self._rows, self._remark = widgets.VBox(), widgets.HTML()
        if searched_with:
            self._search: Any = searched_with._search
        else:
            self._search = widgets.Text(placeholder=f"Search {len(names)} {noun}", layout=wide())
        self._search.observe(lambda _: self._show(), "value")
        has_search = len(self._first) < len(names) and not searched_with
        children = [self._search, self._rows, self._remark] if has_search else [self._rows]
        self.widget = widgets.VBox(children, layout=widgets.Layout(flex="none"))
        self._show()

    def _slider(self, name: str) -> Slider:
        if name not in self.sliders:
            self.sliders[name] = self._make(name)
        return self.sliders[name]

    def _found(self, words: str) -> list[str]:
        """The names that match: the name itself first, then those that begin so, then the others."""
        found = [name for name in self._names if words in f"{name} {self._descriptions.get(name, '')}".lower()]
        return sorted(found, key=lambda name: (name.lower() != words, not name.lower().startswith(words)))

    def _show(self) -> None:
        remark = ""
        if words := self._search.value.strip().lower():
            found = self._found(words)
            names = found[: self._most_found]
            if len(found) > len(names):
                remark = f"and {len(found) - len(names)} more"
            elif not found:
                remark = "Nothing has that in its name."
        else:
            moved = [name for name, slider in self.sliders.items() if slider.is_moved]
            names = list(dict.fromkeys([*self._first, *moved]))
        self._rows.children = [self._slider(name).widget for name in names]
        self._remark.value = f'<span style="opacity:.7">{remark}</span>'
        self._remark.layout.display = None if remark else "none"

    def reveal(self, name: str) -> None:
        """Bring a slider into sight, in the place of the last."""
        if name not in self._first:
            self._first[-1:] = [name]
            self._show()

    def switched_on(self) -> dict[str, float]:
        """The values of the sliders whose switch is on."""
        return {name: slider.value for name, slider in self.sliders.items() if slider.switch.value}

    def set(self, values: Mapping[str, float]) -> None:
        """Set these sliders and switch them on, without notifying. Names that the group lacks are skipped."""
        for name, value in values.items():
            if name in self._names:
                self._slider(name).set(value, is_on=True)
        self._show()

    def switch_off(self, name: str) -> None:
        """Switch a slider off, without notifying."""
        if slider := self.sliders.get(name):
            slider.set(slider.value, is_on=False)

    def reset(self) -> None:
        for slider in self.sliders.values():
            slider.reset()
        self._show()


def switch(label: str, *choices: str) -> Any:
    """Buttons side by side, of which one is down."""
    style = {"description_width": "auto" if label else "0", "button_width": "auto"}
    return widgets.ToggleButtons(options=choices, description=label, style=style, layout=widgets.Layout(flex="none"))
