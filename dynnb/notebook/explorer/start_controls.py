"""The controls of where a path starts."""

from functools import partial

from dynnb.methods.trajectory import BaseTrajectory
from dynnb.notebook.explorer.shock_controls import initial_level
from dynnb.notebook.explorer.sliders import Notify, Slider, SliderGroup, heading, switch, watched
from dynnb.notebook.explorer.view import Settings
from dynnb.program.scenario.record import Scenario

WRITTEN, STEADY = "as written", "steady state"
_MOST_SLIDERS = 3


class StartControls:
    """The initial values as written or at a steady state; and for each state, a level or a displacement instead."""

    def __init__(self, baseline: BaseTrajectory, notify: Notify) -> None:
        model = baseline.model
        self._baseline = self._latest = baseline
        self._symbols, self._notify = model.symbols, notify
        self.states = [name for name, lag in zip(model.symbols.shown, model.max_lag) if lag]
        self._start = watched(switch("initial values", WRITTEN, STEADY), notify)
        self._start.tooltips = "The initial values that the cell gives", "initval(steady)"
        self._start.disabled = not any(model.max_lag)
        exogenous = model.symbols.shown_exogenous if any(model.max_lag) else ()
        self._e = SliderGroup(exogenous, self._e_slider, most=_MOST_SLIDERS, noun="exogenous variables")
        self._levels = SliderGroup(self.states, self._level_slider, most=_MOST_SLIDERS, noun="states")
        self._displacements = SliderGroup(
            self.states, self._displacement_slider, most=_MOST_SLIDERS, noun="states", searched_with=self._levels
        )
        self.widgets = [self._start]
        if self.states:
            self.widgets += [heading("Start a state at a level (or drag its dot)"), self._levels.widget]
            self.widgets += [heading("Displace a state, in % of its steady state"), self._displacements.widget]
        if exogenous:
            self.widgets += [heading("Start from the steady state for (<code>e={...}</code>)"), self._e.widget]

    def _e_slider(self, name: str) -> Slider:
        level = initial_level(self._baseline, name)
        terminal = self._baseline.last.values[self._symbols.variables.index(name)]
        radius = max(2 * abs(terminal - level), 0.3 * abs(level)) or 0.1
        return Slider(name, level, (level - radius, level + radius), self._e_changed, is_optional=True)

    def _e_changed(self) -> None:
        """`e={...}` is part of `initval(steady)`, so it switches that on."""
        if self._e.switched_on() and self._start.value != STEADY:
            self._start.value = STEADY
        else:
            self._notify()

    def _level_slider(self, name: str) -> Slider:
        values = self._baseline.values[self._symbols.variables.index(name)]
        start, low, high = _start_of(self._baseline, name), float(values.min()), float(values.max())
        if low > 1e-9:
            ends = low / 10, 2 * high
        else:
            radius = 2 * max(-low, high)
            ends = (-radius, radius) if radius > 1e-9 else (-1, 1)
        return Slider(f"{name}(0)", start, ends, partial(self._level_changed, name), is_optional=True)

    def _level_changed(self, name: str) -> None:
        if name in self._levels.switched_on():
            self._displacements.switch_off(name)
        self._notify()

    def _displacement_slider(self, name: str) -> Slider:
        slider = Slider(name, 0.0, (-90, 100), partial(self._displacement_changed, name), is_optional=True)
        self._enable_displacement(name, slider)
        return slider

    def _displacement_changed(self, name: str) -> None:
        if name in self._displacements.switched_on():
            self._levels.switch_off(name)
        self._notify()

    def _enable_displacement(self, name: str, slider: Slider) -> None:
        steady_state = self._latest.terminal if self._latest.initial is None else self._latest.initial
        is_zero = steady_state is not None and abs(steady_state[self._symbols.variables.index(name)]) < 1e-12
        slider.enable(slider.switch.value or not is_zero)
        slider.explain(f"The steady state of {name} is 0, so a percentage of it is 0 too" if is_zero else name)

    def follow(self, trajectory: BaseTrajectory) -> None:
        """Catch up with a solved path: a level that is not switched on shows where that path starts."""
        self._latest = trajectory
        for name, slider in self._displacements.sliders.items():
            self._enable_displacement(name, slider)
        for name, slider in self._levels.sliders.items():
            if not slider.switch.value:
                slider.set(_start_of(trajectory, name), is_on=False)

    def start_at(self, name: str, level: float) -> None:
        """Start a state at this level, as if its slider had been moved."""
        self._levels.set({name: level})
        self._level_changed(name)

    def scenario(self) -> Scenario:
        """A scenario with this start, and no other change."""
        is_steady = self._start.value == STEADY
        return Scenario(
            initial=self._levels.switched_on(),
            displacements=self._displacements.switched_on(),
            starts_at_steady_state=is_steady,
            e=self._e.switched_on() if is_steady else {},
        )

    def changes(self) -> list[str]:
        scenario = self.scenario()
        words = ["steady start"] if scenario.starts_at_steady_state else []
        words += [f"from {name} = {value:g}" for name, value in scenario.e.items()]
        words += [f"{name}(0) = {value:g}" for name, value in scenario.initial.items()]
        return words + [f"{name} {percent:+g}%" for name, percent in scenario.displacements.items()]

    def _groups(self) -> dict[str, SliderGroup]:
        return {"e": self._e, "levels": self._levels, "displacements": self._displacements}

    def reset(self) -> None:
        for group in self._groups().values():
            group.reset()
        self.follow(self._baseline)
        self._start.value = WRITTEN

    def settings(self) -> Settings:
        values = {key: group.switched_on() for key, group in self._groups().items()}
        return {"is_steady": self._start.value == STEADY, **values}

    def restore(self, settings: Settings) -> None:
        for key, group in self._groups().items():
            group.set(settings.get(key, {}))
        self._start.value = STEADY if settings.get("is_steady") else WRITTEN


def _start_of(trajectory: BaseTrajectory, name: str) -> float:
    """The value of a state in period 0, or at time 0."""
    column = list(trajectory.dates).index(0)
    return float(trajectory.values[trajectory.model.symbols.variables.index(name), column])
