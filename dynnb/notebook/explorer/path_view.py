"""The view of a perfect-foresight path, in discrete or continuous time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ipywidgets as widgets
import pandas as pd

from dynnb.commands.parts import PATH
from dynnb.display.chart import Chart
from dynnb.errors import listing
from dynnb.methods.trajectory import BaseTrajectory, Trajectory, Units
from dynnb.notebook.explorer.drawn_path import DrawnPath
from dynnb.notebook.explorer.shock_controls import ShockControls, initial_level
from dynnb.notebook.explorer.sliders import Notify, Slider, switch, watched
from dynnb.notebook.explorer.start_controls import STEADY, WRITTEN, StartControls
from dynnb.notebook.explorer.view import Settings, SolvedScenario, view_runner
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import ExogenousPath, Impulse, Scenario
from dynnb.program.scenario.runs import sets_up_path
from dynnb.program.scenario.selecting import one_simulation
from dynnb.program.steps import last_index
from dynnb.results.simulation import Simulation


@dataclass(frozen=True, eq=False)
class SolvedPath:
    """A `SolvedScenario` that holds a path."""

    execution: Execution

    has_boundary = True

    @property
    def simulation(self) -> Simulation:
        simulation = self.execution.context[PATH]
        assert simulation
        return simulation

    @property
    def trajectory(self) -> BaseTrajectory:
        return self.simulation._trajectory

    @property
    def periods(self) -> int:
        return self.trajectory.periods

    def table(self) -> pd.DataFrame:
        return self.simulation.path

    def chart(self, names: Sequence[str], units: Units, last: int | None) -> Chart:
        return self.simulation._chart(names, units, None, last)

    def level(self, name: str, value: float, units: Units) -> float:
        """The level that a variable's panel shows as `value`; NaN for a percentage of 0."""
        if units == "levels":
            return float(value)
        base = float(self.trajectory.baseline(None)[0][self.trajectory.model.symbols.variables.index(name)])
        if units == "percent":
            value *= abs(base) / 100 if abs(base) > 1e-12 else math.nan
        # The pointer's few digits need not become sixteen in the cell.
        return (
            round(base + value, 6 - math.floor(math.log10(abs(value)))) if 0 < abs(value) < math.inf else base + value
        )

    def boundary(self) -> pd.DataFrame:
        return self.simulation.boundary

    def remarks(self, baseline: SolvedScenario) -> list[str]:
        assert isinstance(baseline, SolvedPath)
        shown = self.trajectory.model.symbols.shown
        before, now = (each.trajectory.values[: len(shown)] for each in (baseline, self))
        has_turned = (before.min(axis=1) > 1e-9) & (now.min(axis=1) < -1e-9)
        names = listing(name for name, is_turned in zip(shown, has_turned) if is_turned)
        return [f"This path takes {names} below 0, unlike the cell as written."] if names else []


class PathView:
    """A `View` with controls for where the path starts and ends, for a shock, and for the horizon."""

    first_units: Units = "levels"

    def __init__(self, session: Execution, notify: Notify) -> None:
        model = session.context.any_model(None)
        self._symbols = symbols = model.symbols
        self._runner = view_runner(session, one_simulation(session.program, symbols))
        self.baseline = SolvedPath(self._runner.run(Scenario()).execution)
        self.variables = symbols.shown + symbols.shown_exogenous
        trajectory = self.baseline.trajectory
        # The last answer of `_written_set_up`, with the parameters that it was for.
        self._set_up: tuple[Mapping[str, float], BaseTrajectory] = {}, trajectory

        self._starts = StartControls(trajectory, notify)
        self._end = watched(switch("terminal values", WRITTEN, STEADY), notify)
        self._end.disabled = not any(model.max_lead)
        # In continuous time, a path always ends at the steady state.
        boundaries = self._starts.widgets if symbols.is_continuous else [*self._starts.widgets, self._end]
        self.draggable_starts, self.drawable_paths = self._starts.states, symbols.shown_exogenous

        self._shocks = ShockControls(trajectory, notify) if symbols.shown_exogenous else None
        ends = min(10, trajectory.periods), max(2 * trajectory.periods, 100)
        self._horizon = Slider("horizon", trajectory.periods, ends, notify, is_whole=True)
        shock_widgets = self._shocks.widgets if self._shocks else []
        self.tabs = {
            "Start, end": widgets.VBox(boundaries),
            "Shock" if self._shocks else "Horizon": widgets.VBox([*shock_widgets, self._horizon.widget]),
        }

    def set_start(self, name: str, value: float, units: Units, solved: SolvedScenario) -> None:
        assert isinstance(solved, SolvedPath)
        if solved.trajectory.initial is None and solved.trajectory.terminal is None:
            # Deviations are then taken from the start itself, so each move of a drag would add to the last.
            solved = self.baseline
        if name in self.draggable_starts and math.isfinite(level := solved.level(name, value, units)):
            self._starts.start_at(name, level)

    def set_path(self, name: str, values: Mapping[Any, float], units: Units, solved: SolvedScenario) -> None:
        assert isinstance(solved, SolvedPath)
        if not self._shocks or name not in self.drawable_paths:
            return
        first = 0 if self._symbols.is_continuous else 1
        levels = {float(date): solved.level(name, value, units) for date, value in values.items()}
        levels = {date: y for date, y in levels.items() if first <= date <= solved.periods and math.isfinite(y)}
        if not levels:
            return
        path = self._drawings.get(name) or DrawnPath.of(solved.trajectory, name)
        if not self._symbols.is_continuous:
            path = path.with_periods(levels)
        elif len(levels) > 1:
            path = path.with_line(levels)
        else:
            # One instant would move nothing, so a single point becomes a narrow peak.
            path = path.with_line(levels, margin=solved.periods / 50)
        self._shocks.draw(name, path)

    @property
    def _impulses(self) -> Mapping[str, Impulse]:
        return self._shocks.impulses if self._shocks else {}

    @property
    def _drawings(self) -> Mapping[str, DrawnPath]:
        return self._shocks.drawings if self._shocks else {}

    def _scenario(self, params: Mapping[str, float]) -> Scenario:
        shocks: dict[str, ExogenousPath] = {}
        terminal, periods = {}, int(self._horizon.value) or self.baseline.periods
        ends_at_steady_state = self._end.value == STEADY
        for name, impulse in self._impulses.items():
            written = self._written_set_up(params)
            shocks[name] = impulse = replace(impulse, level=initial_level(written, name))
            # Terminal values that were written for another lasting level would be wrong for this one.
            if abs(_expected_end(impulse) - _last_level(written, name)) > 1e-12:
                ends_at_steady_state = True
        for name, path in self._drawings.items():
            written = self._written_set_up(params)
            if self._symbols.is_continuous:
                shocks[name] = path.formula(initial_level(written, name))
                continue
            shocks[name] = path.by_period(periods)
            # With its lasting level given, the path also overrules terminal values that agents would learn later.
            ends = initial_level(written, name), _last_level(written, name)
            if ends != (path.lasting_level, path.lasting_level) or _has_surprises(self.baseline.trajectory):
                terminal[name] = path.lasting_level
        return replace(
            self._starts.scenario(),
            params=params,
            ends_at_steady_state=ends_at_steady_state,
            terminal=terminal,
            shocks=shocks,
            periods=None if periods == self.baseline.periods else periods,
        )

    def _written_set_up(self, params: Mapping[str, float]) -> BaseTrajectory:
        """The cell's own set-up under these parameters, on which exogenous levels may depend."""
        old_params, trajectory = self._set_up
        if params != old_params or _has_surprises(trajectory):
            program = self._runner.program
            runner = replace(self._runner, program=program[: last_index(program, sets_up_path) + 1])
            trajectory = SolvedPath(runner.run(Scenario(params=params)).execution).trajectory
            self._set_up = dict(params), trajectory
        return trajectory

    def solve(self, params: Mapping[str, float], previous: SolvedScenario) -> SolvedScenario:
        solved = SolvedPath(self._runner.run(self._scenario(params), previous.execution).execution)
        self._starts.follow(solved.trajectory)
        return solved

    def changes(self) -> list[str]:
        words = self._starts.changes() + [f"{name} as drawn" for name in self._drawings]
        words += [f"{name} {_in_words(impulse)}" for name, impulse in self._impulses.items()]
        if self._end.value == STEADY:
            words.append("steady end")
        if (horizon := int(self._horizon.value)) != self.baseline.periods:
            words.append(f"{horizon} periods")
        return words

    def reset(self) -> None:
        for control in (self._starts, self._shocks, self._horizon):
            if control:
                control.reset()
        self._end.value = WRITTEN

    def settings(self) -> Settings:
        settings: Settings = {"start": self._starts.settings(), "steady_end": self._end.value == STEADY}
        if self._shocks:
            settings["shocks"] = self._shocks.settings()
        if self._horizon.value != self.baseline.periods:
            settings["horizon"] = int(self._horizon.value)
        return settings

    def restore(self, settings: Settings) -> None:
        self.reset()
        self._horizon.set(settings.get("horizon", self.baseline.periods), is_on=False)
        self._starts.restore(settings.get("start", {}))
        if self._shocks:
            self._shocks.restore(settings.get("shocks", {}))
        self._end.value = STEADY if settings.get("steady_end") else WRITTEN


def _has_surprises(trajectory: BaseTrajectory) -> bool:
    return isinstance(trajectory, Trajectory) and bool(trajectory.plans)


def _last_level(trajectory: BaseTrajectory, name: str) -> float:
    """The value of a variable after the horizon."""
    return float(trajectory.last.values[trajectory.model.symbols.variables.index(name)])


def _expected_end(impulse: Impulse) -> float:
    """The lasting level that agents expect in the first period."""
    is_known = not (impulse.is_surprise and impulse.start > 1)
    return impulse.level + impulse.size if impulse.length is None and is_known else impulse.level


def _in_words(impulse: Impulse) -> str:
    words = f"{impulse.size:+g} from {impulse.start:g}"
    if impulse.length is not None:
        words += f" for {impulse.length:g}"
    if impulse.is_surprise:
        words += ", a surprise"
    return words
