"""Perfect-foresight paths as a subject of the explorer, with the `initval(steady)` controls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import ipywidgets as widgets
import pandas as pd

from dynnb.commands.parts import PATH
from dynnb.display.chart import Chart, Panel
from dynnb.errors import listing
from dynnb.methods.trajectory import Trajectory, Units
from dynnb.notebook.explorer.shock_controls import ShockControls, resting_level
from dynnb.notebook.explorer.sliders import Slider, SliderGroup, heading, switch, watched
from dynnb.notebook.explorer.view import Notify, Result, Runner
from dynnb.program.overrides import SETUPS
from dynnb.program.replay import Execution
from dynnb.program.scenario import Scenario, apply_scenario, one_simulation
from dynnb.program.steps import Program, last_index
from dynnb.results.simulation import Simulation

WRITTEN, STEADY = "as written", "steady state"


@dataclass(frozen=True, eq=False)
class PathResult:
    execution: Execution

    @property
    def simulation(self) -> Simulation:
        assert self.execution.context[PATH]
        return self.execution.context[PATH]

    @property
    def trajectory(self) -> Trajectory:
        return self.simulation._trajectory

    @property
    def periods(self) -> int:
        return self.trajectory.periods

    def table(self) -> pd.DataFrame:
        return self.simulation.path

    def picture(self, names: Sequence[str], view: Units, last: int | None) -> Chart:
        return self.simulation._chart(names, view, None, last)

    def phase(self, across: str, up: str, view: Units) -> Panel:
        return self.simulation._phase(across, up, view)

    def boundary(self) -> pd.DataFrame:
        return self.simulation.boundary

    def remarks(self, baseline: Result) -> list[str]:
        assert isinstance(baseline, PathResult)
        shown = self.trajectory.model.symbols.shown
        before, now = (each.trajectory.values[: len(shown)] for each in (baseline, self))
        has_turned = (before.min(axis=1) > 1e-9) & (now.min(axis=1) < -1e-9)
        names = listing(name for name, is_turned in zip(shown, has_turned) if is_turned)
        return [f"This path takes {names} below 0, unlike the cell as written."] if names else []


class Paths:
    first_view: Units = "levels"
    _has_end = True

    def __init__(self, runner: Runner, notify: Notify) -> None:
        self._runner, self._notify = runner, notify
        self._model = model = runner.session.context.model(None)
        self._program = self._one_simulation(runner.session.program)
        self.baseline = PathResult(runner.run(self._program, {}))
        self.variables = model.symbols.shown + model.symbols.shown_exogenous
        trajectory = self.baseline.trajectory
        self._set_up: tuple[Mapping[str, float], Trajectory] = {}, trajectory

        self._start = watched(switch("initial values", WRITTEN, STEADY), notify)
        self._end = watched(switch("terminal values", WRITTEN, STEADY), notify)
        self._start.tooltips = "The initial values that the cell gives", "initval(steady)"
        self._overrides = SliderGroup(model.symbols.shown_exogenous, self._override)
        states = [name for name, lag in zip(model.symbols.shown, model.max_lag) if lag]
        self._displacements = SliderGroup(states, self._displacement)
        boundaries = [self._start]
        if model.symbols.shown_exogenous:
            boundaries += [heading("Start from the steady state for (<code>e={...}</code>)"), self._overrides.widget]
        if states:
            boundaries += [heading("Displace a state, in % of its steady state"), self._displacements.widget]

        self._shocks = self._shock_controls(trajectory) if model.symbols.shown_exogenous else None
        ends = min(10, trajectory.periods), max(2 * trajectory.periods, 100)
        self._horizon = Slider("horizon", trajectory.periods, ends, notify, is_whole=True)
        self.tabs = {
            "Start, end": widgets.VBox(boundaries + [self._end] * self._has_end),
            "Shock": widgets.VBox([*(self._shocks.widgets if self._shocks else []), self._horizon.widget]),
        }

    def _one_simulation(self, program: Program) -> Program:
        return one_simulation(program, self._model)

    def _shock_controls(self, trajectory: Trajectory) -> ShockControls:
        return ShockControls(trajectory, self._notify)

    def _applied(self, scenario: Scenario) -> Program:
        return apply_scenario(self._program, self._model, scenario)

    def _override(self, name: str) -> Slider:
        level = resting_level(self.baseline.trajectory, name)
        terminal = self.baseline.trajectory.last.values[self._model.symbols.variables.index(name)]
        reach = max(2 * abs(terminal - level), 0.3 * abs(level)) or 0.1
        return Slider(name, level, (level - reach, level + reach), self._overridden, is_optional=True)

    def _overridden(self) -> None:
        """An override is part of `initval(steady)`, so it switches that on."""
        if self._overrides.switched_on() and self._start.value != STEADY:
            self._start.value = STEADY
        else:
            self._notify()

    def _displacement(self, name: str) -> Slider:
        dial, trajectory = Slider(name, 0.0, (-90, 100), self._notify, is_optional=True), self.baseline.trajectory
        rest = trajectory.terminal if trajectory.initial is None else trajectory.initial
        if rest is not None and abs(rest[self._model.symbols.variables.index(name)]) < 1e-12:
            dial.explain(f"The steady state of {name} is 0, so a percentage of it is 0 too")
        return dial

    def _scenario(self, params: Mapping[str, float]) -> Scenario:
        impulses, is_moved = {}, False
        for name, impulse in self._shocks.impulses.items() if self._shocks else ():
            written = self._written(params)
            impulses[name] = resting_level(written, name), impulse
            terminal = impulses[name][0] + impulse.size * (
                impulse.length is None and not (impulse.is_surprise and impulse.start > 1)
            )
            # Terminal values that were written for another lasting level would be wrong for this one.
            is_moved |= bool(abs(terminal - written.last.values[self._model.symbols.variables.index(name)]) > 1e-12)
        starts, periods = self._start.value == STEADY, int(self._horizon.value)
        return Scenario(
            starts,
            self._overrides.switched_on() if starts else {},
            self._displacements.switched_on(),
            self._end.value == STEADY or is_moved,
            impulses,
            None if periods == self.baseline.periods else periods,
        )

    def _written(self, params: Mapping[str, float]) -> Trajectory:
        """The cell's own set-up under these parameters, on which exogenous levels may depend."""
        if params != self._set_up[0] or self._set_up[1].plans:
            end = last_index(self._program, lambda step: step.has(*SETUPS, "simulate")) + 1
            self._set_up = dict(params), PathResult(self._runner.run(self._program[:end], params)).trajectory
        return self._set_up[1]

    def solve(self, params: Mapping[str, float], previous: Result) -> Result:
        program = self._applied(self._scenario(params))
        return PathResult(self._runner.run(program, params, previous.execution))

    def changes(self) -> list[str]:
        starts = self._start.value == STEADY
        words = ["steady start"] * starts + [
            f"from {x} = {v:g}" for x, v in self._overrides.switched_on().items() if starts
        ]
        words += [f"{name} {share:+g}%" for name, share in self._displacements.switched_on().items()]
        for name, impulse in self._shocks.impulses.items() if self._shocks else ():
            span = (
                f"from {impulse.start:g}"
                if impulse.length is None
                else f"from {impulse.start:g} for {impulse.length:g}"
            )
            words.append(f"{name} {impulse.size:+g} {span}" + ", a surprise" * impulse.is_surprise)
        horizon = int(self._horizon.value)
        return (
            words
            + ["steady end"] * (self._end.value == STEADY)
            + [f"{horizon} periods"] * (horizon != self.baseline.periods)
        )

    def reset(self) -> None:
        for control in (self._overrides, self._displacements, self._shocks, self._horizon):
            if control:
                control.reset()
        self._start.value = self._end.value = WRITTEN
