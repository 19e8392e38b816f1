"""The controls of a shock: size, start, length, temporary or permanent, announced or a surprise."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np

from dynnb.methods.trajectory import Trajectory
from dynnb.notebook.explorer.sliders import LABEL, Slider, switch, watched, wide
from dynnb.notebook.explorer.view import Notify
from dynnb.program.scenario import Impulse


def resting_level(trajectory: Trajectory, name: str) -> float:
    row = trajectory.model.symbols.variables.index(name)
    return float(trajectory.first.values[row])


def _fitted(trajectory: Trajectory, name: str) -> Impulse:
    """The impulse that is most like the cell's own path of this variable."""
    row = trajectory.model.symbols.variables.index(name)
    gaps = trajectory.values[row, trajectory.inside] - resting_level(trajectory, name)
    moved = np.flatnonzero(np.abs(gaps) > 1e-12)
    if not moved.size:
        return Impulse()
    is_permanent = moved[-1] == len(gaps) - 1
    size = float(f"{gaps[-1 if is_permanent else moved[0]]:.12g}")
    is_surprise = any(period == moved[0] + 1 > 1 for period, _ in trajectory.plans)
    return Impulse(size, int(moved[0]) + 1, None if is_permanent else len(moved), is_surprise)


class ShockControls:
    """They start at the cell's own shock, which stays in force, exactly as written, until one of them is touched."""

    def __init__(
        self,
        baseline: Trajectory,
        notify: Notify,
        fitted: Callable[[Trajectory, str], Impulse] = _fitted,
        *,
        is_whole: bool = True,
    ) -> None:
        names, reach = baseline.model.symbols.shown_exogenous, max(2, min(baseline.periods // 2, 40))
        self._baseline, self._notify, self._is_loading = baseline, notify, False
        self._written = {name: fitted(baseline, name) for name in names}
        self._is_whole = is_whole
        self.impulses: dict[str, Impulse] = {}
        first = next((name for name in names if self._written[name].size), names[0])
        self._variable = widgets.Dropdown(
            options=names, value=first, description="variable", style=LABEL, layout=wide()
        )
        self._size = Slider("size", 0.0, (-1, 1), self._touched)
        self._start = Slider("start", 1, (int(is_whole), reach), self._touched, is_whole=is_whole)
        self._length = Slider("length", 1, (int(is_whole), reach), self._touched, is_whole=is_whole)
        self._duration = watched(switch("duration", "temporary", "permanent"), self._touched)
        self._news = watched(switch("news", "announced", "surprise"), self._touched)
        self._is_own = widgets.Checkbox(
            description="use this shock in place of the cell's", indent=False, layout=wide()
        )
        self._is_own.observe(lambda change: self._touched() if change.new else self._released(), "value")
        self._variable.observe(lambda _: self._load(), "value")
        dials = (dial.widget for dial in (self._size, self._start, self._length))
        self.widgets = [self._variable, *dials, self._duration, self._news, self._is_own]
        self._load()

    def _load(self) -> None:
        name = self._variable.value
        impulse, scale = self.impulses.get(name, self._written[name]), abs(self._written[name].size)
        scale = 2.5 * scale or 0.25 * abs(resting_level(self._baseline, name)) or 0.1
        self._is_loading = True
        try:
            self._size.rescale(-scale, scale)
            for dial, value in (
                (self._size, impulse.size),
                (self._start, impulse.start),
                (self._length, impulse.length or 1),
            ):
                dial.set(value, is_on=False)
            self._duration.value = "permanent" if impulse.length is None else "temporary"
            self._news.value = "surprise" if impulse.is_surprise else "announced"
            self._is_own.value = name in self.impulses
            self._length.enable(impulse.length is not None)
        finally:
            self._is_loading = False

    def _touched(self) -> None:
        if self._is_loading:
            return
        start, span = (max(int(d.value), 1) if self._is_whole else max(d.value, 0) for d in (self._start, self._length))
        length = None if self._duration.value == "permanent" else span
        impulse = Impulse(self._size.value, start, length, self._news.value == "surprise")
        self.impulses[self._variable.value] = impulse
        self._is_loading = True
        self._is_own.value, self._is_loading = True, False
        self._length.enable(length is not None)
        self._notify()

    def _released(self) -> None:
        if not self._is_loading:
            self.impulses.pop(self._variable.value, None)
            self._load()
            self._notify()

    def reset(self) -> None:
        self.impulses.clear()
        self._load()
