"""The controls of a shock: size, start, length, temporary or permanent, announced or a surprise."""

from dataclasses import asdict

import ipywidgets as widgets
import numpy as np

from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.trajectory import BaseTrajectory, Trajectory
from dynnb.notebook.explorer.drawn_path import DrawnPath
from dynnb.notebook.explorer.sliders import LABEL, Notify, Slider, heading, switch, watched, wide
from dynnb.notebook.explorer.view import Settings
from dynnb.program.scenario.record import Impulse


def initial_level(trajectory: BaseTrajectory, name: str) -> float:
    """The value of an exogenous variable before the path starts."""
    row = trajectory.model.symbols.variables.index(name)
    return float(trajectory.first.values[row])


def _fitted(trajectory: BaseTrajectory, name: str) -> Impulse:
    """The impulse that is most like the cell's own path of this variable. Its level is left to the view."""
    if isinstance(trajectory, ContinuousTrajectory):
        return _fitted_in_continuous_time(trajectory, name)
    assert isinstance(trajectory, Trajectory)
    row = trajectory.model.symbols.variables.index(name)
    gaps = trajectory.values[row, trajectory.inside] - initial_level(trajectory, name)
    moved = np.flatnonzero(np.abs(gaps) > 1e-12)
    if not moved.size:
        return Impulse()
    is_permanent = moved[-1] == len(gaps) - 1
    size = float(f"{gaps[-1 if is_permanent else moved[0]]:.12g}")
    is_surprise = any(period == moved[0] + 1 > 1 for period, _ in trajectory.plans)
    length = None if is_permanent else len(moved)
    return Impulse(size=size, start=int(moved[0]) + 1, length=length, is_surprise=is_surprise)


def _fitted_in_continuous_time(trajectory: ContinuousTrajectory, name: str) -> Impulse:
    gaps = trajectory.values[trajectory.model.symbols.variables.index(name)] - initial_level(trajectory, name)
    moved = np.flatnonzero(np.abs(gaps) > 1e-12)
    if not moved.size:
        return Impulse(start=0)
    start, is_permanent = float(trajectory.dates[moved[0]]), moved[-1] == len(gaps) - 1
    size = float(f"{gaps[-1 if is_permanent else np.abs(gaps).argmax()]:.9g}")
    length = None if is_permanent else round(float(trajectory.dates[moved[-1] + 1]) - start, 9)
    is_surprise = start > 0 and any(segment.curve.dates[0] == start for segment in trajectory.segments)
    return Impulse(size=size, start=start, length=length, is_surprise=is_surprise)


class ShockControls:
    """The controls of one impulse for each exogenous variable.

    They start at the cell's own shock, which stays in force, exactly as written, until one of them is touched.
    `impulses` holds those that have been touched, and `drawings` the paths that the pointer drew in their place.
    """

    def __init__(self, baseline: BaseTrajectory, notify: Notify) -> None:
        names, latest = baseline.model.symbols.shown_exogenous, max(2, min(baseline.periods // 2, 40))
        self._baseline, self._notify, self._is_loading = baseline, notify, False
        self._written = {name: _fitted(baseline, name) for name in names}
        self._is_whole = is_whole = not baseline.model.symbols.is_continuous
        self.impulses: dict[str, Impulse] = {}
        self.drawings: dict[str, DrawnPath] = {}
        first = next((name for name in names if self._written[name].size), names[0])
        self._variable = widgets.Dropdown(
            options=names, value=first, description="variable", style=LABEL, layout=wide()
        )
        self._variable.disabled = len(names) == 1
        self._size = Slider("size", 0.0, (-1, 1), self._touched)
        self._start = Slider("start", 1, (int(is_whole), latest), self._touched, is_whole=is_whole)
        self._length = Slider("length", 1, (int(is_whole), latest), self._touched, is_whole=is_whole)
        self._duration = watched(switch("duration", "temporary", "permanent"), self._touched)
        self._timing = watched(switch("news", "announced", "surprise"), self._touched)
        self._is_own = widgets.Checkbox(
            description="use this shock in place of the cell's", indent=False, layout=wide()
        )
        self._is_own.observe(lambda change: self._touched() if change.new else self._released(), "value")
        self._variable.observe(lambda _: self._load(), "value")
        self._remark = heading(
            "This path is drawn, and known from the start. Untick the box to go back to the cell's shock."
        )
        sliders = (slider.widget for slider in (self._size, self._start, self._length))
        self.widgets = [self._variable, *sliders, self._duration, self._timing, self._is_own, self._remark]
        self._load()

    def _load(self) -> None:
        """Set the controls to the impulse of the chosen variable."""
        name = self._variable.value
        impulse, scale = self.impulses.get(name, self._written[name]), abs(self._written[name].size)
        scale = 2.5 * scale or 0.25 * abs(initial_level(self._baseline, name)) or 0.1
        self._is_loading = True
        try:
            self._size.rescale(-scale, scale)
            for slider, value in (
                (self._size, impulse.size),
                (self._start, impulse.start),
                (self._length, impulse.length or 1),
            ):
                slider.set(value, is_on=False)
            self._duration.value = "permanent" if impulse.length is None else "temporary"
            self._timing.value = "surprise" if impulse.is_surprise else "announced"
            self._is_own.value = name in self.impulses or name in self.drawings
            self._enable()
        finally:
            self._is_loading = False

    def _enable(self) -> None:
        """Disable the controls that would change nothing."""
        is_drawn = self._variable.value in self.drawings
        has_impulse = self._size.value != 0 and not is_drawn
        self._size.enable(not is_drawn)
        self._start.enable(has_impulse)
        self._length.enable(has_impulse and self._duration.value == "temporary")
        self._duration.disabled = not has_impulse
        # News matters only if it comes before the shock, and to someone who looks ahead.
        is_later = self._start.value > int(self._is_whole)
        self._timing.disabled = not (has_impulse and is_later and any(self._baseline.model.max_lead))
        self._remark.layout.display = None if is_drawn else "none"

    def draw(self, name: str, path: DrawnPath) -> None:
        """Give a variable a drawn path, and turn the controls to it."""
        is_new = name not in self.drawings
        self.impulses.pop(name, None)
        self.drawings[name] = path
        self._variable.value = name
        if is_new:
            self._load()
        self._notify()

    def _touched(self) -> None:
        if self._is_loading:
            return
        start, length = self._time(self._start), self._time(self._length)
        is_permanent, is_surprise = self._duration.value == "permanent", self._timing.value == "surprise"
        self.drawings.pop(self._variable.value, None)
        self.impulses[self._variable.value] = Impulse(
            size=self._size.value, start=start, length=None if is_permanent else length, is_surprise=is_surprise
        )
        self._is_loading = True
        self._is_own.value = True
        self._is_loading = False
        self._enable()
        self._notify()

    def _time(self, slider: Slider) -> float:
        return max(int(slider.value), 1) if self._is_whole else max(slider.value, 0)

    def _released(self) -> None:
        """Go back to the cell's own shock to the chosen variable."""
        if not self._is_loading:
            self.impulses.pop(self._variable.value, None)
            self.drawings.pop(self._variable.value, None)
            self._load()
            self._notify()

    def reset(self) -> None:
        self.impulses.clear()
        self.drawings.clear()
        self._load()

    def settings(self) -> Settings:
        return {
            "impulses": {name: asdict(impulse) for name, impulse in self.impulses.items()},
            "drawings": {name: [list(knot) for knot in path.knots] for name, path in self.drawings.items()},
        }

    def restore(self, settings: Settings) -> None:
        impulses, drawings = settings.get("impulses", {}), settings.get("drawings", {})
        self.impulses = {name: Impulse(**impulses[name]) for name in self._written if name in impulses}
        self.drawings = {
            name: DrawnPath(tuple((date, value) for date, value in drawings[name]))
            for name in self._written
            if name in drawings
        }
        self._variable.value = next(iter([*self.drawings, *self.impulses]), self._variable.value)
        self._load()
