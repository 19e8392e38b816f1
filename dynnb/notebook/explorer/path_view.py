"""The view of a perfect-foresight path, in discrete or continuous time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import ipywidgets as widgets
import pandas as pd

from dynnb.commands.parts import PATH
from dynnb.display.chart import Chart, Panel
from dynnb.errors import listing
from dynnb.methods.trajectory import BaseTrajectory, Trajectory, Units
from dynnb.notebook.explorer.shock_controls import ShockControls, initial_level
from dynnb.notebook.explorer.sliders import Notify, Slider, SliderGroup, heading, switch, watched
from dynnb.notebook.explorer.view import SolvedScenario, view_runner
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import Impulse, Scenario
from dynnb.program.scenario.runs import sets_up_path
from dynnb.program.scenario.selecting import one_simulation
from dynnb.program.steps import last_index
from dynnb.results.simulation import Simulation

WRITTEN, STEADY = "as written", "steady state"


@dataclass(frozen=True, eq=False)
class SolvedPath:
    """A `SolvedScenario` that holds a path."""

    execution: Execution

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

    def phase(self, across: str, up: str, units: Units) -> Panel:
        return self.simulation._phase(across, up, units)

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
        self._notify = notify
        self._runner = view_runner(session, one_simulation(session.program, symbols))
        self.baseline = SolvedPath(self._runner.run(Scenario()).execution)
        self.variables = symbols.shown + symbols.shown_exogenous
        trajectory = self.baseline.trajectory
        # The last answer of `_written_set_up`, with the parameters that it was for.
        self._set_up: tuple[Mapping[str, float], BaseTrajectory] = {}, trajectory

        self._start = watched(switch("initial values", WRITTEN, STEADY), notify)
        self._end = watched(switch("terminal values", WRITTEN, STEADY), notify)
        self._start.tooltips = "The initial values that the cell gives", "initval(steady)"
        self._e = SliderGroup(symbols.shown_exogenous, self._e_slider)
        states = [name for name, lag in zip(symbols.shown, model.max_lag) if lag]
        self._displacements = SliderGroup(states, self._displacement_slider)
        boundaries = [self._start]
        if symbols.shown_exogenous:
            boundaries += [heading("Start from the steady state for (<code>e={...}</code>)"), self._e.widget]
        if states:
            boundaries += [heading("Displace a state, in % of its steady state"), self._displacements.widget]
        # In continuous time, a path always ends at the steady state.
        if not symbols.is_continuous:
            boundaries.append(self._end)

        self._shocks = ShockControls(trajectory, notify) if symbols.shown_exogenous else None
        ends = min(10, trajectory.periods), max(2 * trajectory.periods, 100)
        self._horizon = Slider("horizon", trajectory.periods, ends, notify, is_whole=True)
        shock_widgets = self._shocks.widgets if self._shocks else []
        self.tabs = {
            "Start, end": widgets.VBox(boundaries),
            "Shock": widgets.VBox([*shock_widgets, self._horizon.widget]),
        }

    def _e_slider(self, name: str) -> Slider:
        trajectory = self.baseline.trajectory
        level = initial_level(trajectory, name)
        terminal = trajectory.last.values[self._symbols.variables.index(name)]
        radius = max(2 * abs(terminal - level), 0.3 * abs(level)) or 0.1
        return Slider(name, level, (level - radius, level + radius), self._e_changed, is_optional=True)

    def _e_changed(self) -> None:
        """`e={...}` is part of `initval(steady)`, so it switches that on."""
        if self._e.switched_on() and self._start.value != STEADY:
            self._start.value = STEADY
        else:
            self._notify()

    def _displacement_slider(self, name: str) -> Slider:
        slider = Slider(name, 0.0, (-90, 100), self._notify, is_optional=True)
        trajectory = self.baseline.trajectory
        steady_state = trajectory.terminal if trajectory.initial is None else trajectory.initial
        if steady_state is not None and abs(steady_state[self._symbols.variables.index(name)]) < 1e-12:
            slider.explain(f"The steady state of {name} is 0, so a percentage of it is 0 too")
        return slider

    @property
    def _impulses(self) -> Mapping[str, Impulse]:
        return self._shocks.impulses if self._shocks else {}

    def _scenario(self, params: Mapping[str, float]) -> Scenario:
        impulses, ends_at_steady_state = {}, self._end.value == STEADY
        for name, impulse in self._impulses.items():
            written = self._written_set_up(params)
            impulses[name] = replace(impulse, level=initial_level(written, name))
            # Terminal values that were written for another lasting level would be wrong for this one.
            written_end = written.last.values[self._symbols.variables.index(name)]
            if abs(_expected_end(impulses[name]) - written_end) > 1e-12:
                ends_at_steady_state = True
        starts_at_steady_state, periods = self._start.value == STEADY, int(self._horizon.value)
        return Scenario(
            params=params,
            displacements=self._displacements.switched_on(),
            starts_at_steady_state=starts_at_steady_state,
            e=self._e.switched_on() if starts_at_steady_state else {},
            ends_at_steady_state=ends_at_steady_state,
            shocks=impulses,
            periods=None if periods in (0, self.baseline.periods) else periods,
        )

    def _written_set_up(self, params: Mapping[str, float]) -> BaseTrajectory:
        """The cell's own set-up under these parameters, on which exogenous levels may depend."""
        old_params, trajectory = self._set_up
        has_surprises = isinstance(trajectory, Trajectory) and trajectory.plans
        if params != old_params or has_surprises:
            program = self._runner.program
            runner = replace(self._runner, program=program[: last_index(program, sets_up_path) + 1])
            trajectory = SolvedPath(runner.run(Scenario(params=params)).execution).trajectory
            self._set_up = dict(params), trajectory
        return trajectory

    def solve(self, params: Mapping[str, float], previous: SolvedScenario) -> SolvedScenario:
        return SolvedPath(self._runner.run(self._scenario(params), previous.execution).execution)

    def changes(self) -> list[str]:
        words = []
        if self._start.value == STEADY:
            words.append("steady start")
            words += [f"from {name} = {value:g}" for name, value in self._e.switched_on().items()]
        words += [f"{name} {percent:+g}%" for name, percent in self._displacements.switched_on().items()]
        words += [f"{name} {_in_words(impulse)}" for name, impulse in self._impulses.items()]
        if self._end.value == STEADY:
            words.append("steady end")
        if (horizon := int(self._horizon.value)) != self.baseline.periods:
            words.append(f"{horizon} periods")
        return words

    def reset(self) -> None:
        for control in (self._e, self._displacements, self._shocks, self._horizon):
            if control:
                control.reset()
        self._start.value = self._end.value = WRITTEN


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
