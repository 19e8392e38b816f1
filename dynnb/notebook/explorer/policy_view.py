"""The view of a global solution: its policy functions along one state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import ipywidgets as widgets
import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION
from dynnb.commands.perturbation.perturbing import shock_covariance
from dynnb.display.chart import TERMINAL, Chart, Panel, Trace
from dynnb.display.policy_charts import states_along
from dynnb.errors import point_name
from dynnb.methods.global_solution.policy import GlobalPolicy
from dynnb.methods.trajectory import Units
from dynnb.notebook.explorer.response_view import size_slider
from dynnb.notebook.explorer.sliders import LABEL, Notify, Slider, SliderGroup, heading, watched, wide
from dynnb.notebook.explorer.view import Settings, SolvedScenario, WithoutDrags, view_runner
from dynnb.program.carrying import carried_results
from dynnb.program.dropping import without_results
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import Scenario
from dynnb.program.steps import last_index


class Section(NamedTuple):
    """A line through the box of states: the state that varies, and the values of others. The rest are steady."""

    along: str
    fixed: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class SolvedPolicy:
    """A `SolvedScenario` that holds a global solution. It asks for the `section` each time, so that pins follow it."""

    execution: Execution
    section: Callable[[], Section]

    periods = 0
    has_boundary = False

    @property
    def policy(self) -> GlobalPolicy:
        solution = self.execution.context[GLOBAL_SOLUTION]
        assert solution
        return solution._policy

    def _values(self) -> tuple[Array, Array, Array]:
        """The states along the section, the variables there, and the values of the state that varies."""
        policy, (along, fixed) = self.policy, self.section()
        states = states_along(policy, along, fixed)
        with np.errstate(all="ignore"):
            values = policy.form.joined(states, policy.responses(states))
        return states, values, states[policy.form.names.index(along)]

    def table(self) -> pd.DataFrame:
        _, values, x = self._values()
        names = list(self.policy.form.model.symbols.endogenous)
        return pd.DataFrame(values.T, pd.Index(x, name=self.section().along), names)

    def chart(self, names: Sequence[str], units: Units, last: int | None) -> Chart:
        form, problem = self.policy.form, self.policy.rule.problem
        (states, values, x), along = self._values(), self.section().along
        axis, steady_state = form.names.index(along), form.joined(problem.steady_s, problem.steady_x)
        fixed = np.delete(states[:, 0], axis)
        passes_steady_state = np.allclose(fixed, np.delete(problem.steady_s, axis))
        panels = []
        for name in names:
            symbol = form.model.symbols.by_name[name]
            if name not in form.model.symbols.endogenous:
                panels.append(Panel(symbol, [], remark="exogenous: it has no policy"))
                continue
            level = steady_state[symbol.position]
            if units == "percent" and abs(level) < 1e-12:
                panels.append(Panel(symbol, [], remark="the steady state is 0: use differences"))
                continue
            origin = 0.0 if units == "levels" else level
            scale = 100 / abs(level) if units == "percent" else 1.0
            traces = [Trace("line", x, (values[symbol.position] - origin) * scale)]
            if passes_steady_state:
                point = problem.steady_s[[axis]], np.array([(level - origin) * scale])
                traces.append(Trace("rings", *point, TERMINAL, "steady state without risk"))
            panels.append(Panel(symbol, traces, across=along))
        caption = "Policy functions"
        if others := point_name([name for name in form.names if name != along], fixed):
            caption += f" at {others}"
        words = {"difference": "difference from the steady state", "percent": "per cent from the steady state"}
        return Chart(panels, f"{caption}: {words.get(units, units)}", along)

    def boundary(self) -> None:
        return None

    def remarks(self, baseline: SolvedScenario) -> list[str]:
        basis, names = self.policy.rule.basis, self.policy.form.names
        along, fixed = self.section()
        return [
            f"{name} = {fixed[name]:g} is outside the box of states, where the solution is only extrapolated."
            for name, lower, upper in zip(names, basis.lower, basis.upper)
            if name != along and name in fixed and not lower <= fixed[name] <= upper
        ]


class PolicyView(WithoutDrags):
    """A `View` with controls for the state on the horizontal axis, the other states and the standard deviations."""

    first_units: Units = "levels"

    def __init__(self, session: Execution, notify: Notify) -> None:
        program, symbols = session.program, session.context.symbols
        end = last_index(program, lambda step: GLOBAL_SOLUTION in step.produces) + 1
        last = next(each for each in carried_results(program).results if GLOBAL_SOLUTION in each.step.produces)
        self._notify = notify
        self._runner = view_runner(session, [*without_results(program[:end], symbols.endogenous), last.step])
        self.baseline = SolvedPolicy(self._runner.run(Scenario()).execution, self._section)
        # The last answer of `solve`, with its scenario: another section needs no new solution.
        self._solved = Scenario(), self.baseline
        form = self.baseline.policy.form
        self.variables = symbols.shown
        self.responses = [name for name in symbols.shown if name in form.response_names]

        self._along = widgets.Dropdown(options=form.names, description="along", style=LABEL, layout=wide())
        self._along.disabled = len(form.names) == 1
        self._states = SliderGroup(form.names, self._state_slider, most=5, noun="states")
        watched(self._along, self._along_changed)
        covariance = shock_covariance(self.baseline.execution.context.fork(), last.step.statement.span)
        self._deviations = dict(zip(symbols.exogenous, np.sqrt(np.diag(covariance)).tolist()))
        shocks = [name for name, deviation in self._deviations.items() if deviation > 0]
        self._sizes = SliderGroup(
            shocks, lambda name: size_slider(name, self._deviations[name], notify), most=5, noun="shocks"
        )
        controls = [self._along]
        if len(form.names) > 1:
            controls += [heading("Hold another state away from its steady state"), self._states.widget]
        if shocks:
            controls += [heading("Standard deviations"), self._sizes.widget]
        self.tabs = {"States, shocks": widgets.VBox(controls)}

    def _state_slider(self, name: str) -> Slider:
        rule, axis = self.baseline.policy.rule, self.baseline.policy.form.names.index(name)
        ends = float(rule.basis.lower[axis]), float(rule.basis.upper[axis])
        slider = Slider(name, float(np.clip(rule.problem.steady_s[axis], *ends)), ends, self._notify, is_optional=True)
        slider.enable(name != self._along.value)
        return slider

    def _along_changed(self) -> None:
        for name, slider in self._states.sliders.items():
            slider.enable(name != self._along.value)
        self._notify()

    def _section(self) -> Section:
        return Section(self._along.value, self._states.switched_on())

    def _resized(self) -> dict[str, float]:
        return {name: each.value for name, each in self._sizes.sliders.items() if each.value != self._deviations[name]}

    def solve(self, params: Mapping[str, float], previous: SolvedScenario) -> SolvedScenario:
        scenario = Scenario(params=dict(params), stderr=self._resized())
        if scenario != self._solved[0]:
            execution = self._runner.run(scenario, previous.execution).execution
            self._solved = scenario, replace(self.baseline, execution=execution)
        return self._solved[1]

    def changes(self) -> list[str]:
        return [f"stderr {name} = {size:g}" for name, size in self._resized().items()]

    def reset(self) -> None:
        self._sizes.reset()
        self._states.reset()

    def settings(self) -> Settings:
        return {"along": self._along.value, "states": self._states.switched_on(), "stderr": self._resized()}

    def restore(self, settings: Settings) -> None:
        self.reset()
        self._states.set(settings.get("states", {}))
        self._sizes.set(settings.get("stderr", {}))
        if settings.get("along") in self._along.options:
            self._along.value = settings["along"]
