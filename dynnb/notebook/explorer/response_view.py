"""The view of impulse responses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import ipywidgets as widgets
import numpy as np
import pandas as pd

from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.display.chart import Chart, Panel, Trace
from dynnb.errors import ModelError
from dynnb.methods.trajectory import Units
from dynnb.notebook.explorer.sliders import LABEL, Notify, Slider, SliderGroup, heading, watched, wide
from dynnb.notebook.explorer.view import Settings, SolvedScenario, WithoutDrags, view_runner
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import Scenario
from dynnb.program.scenario.selecting import one_perturbation
from dynnb.results.perturbation import Perturbation

_DEFAULT_HORIZON = 40


@dataclass(frozen=True, eq=False)
class SolvedResponses:
    """A `SolvedScenario` that holds the responses to one shock."""

    execution: Execution
    shock: str

    has_boundary = False

    @property
    def perturbation(self) -> Perturbation:
        perturbation = self.execution.context[PERTURBATION]
        assert perturbation
        return perturbation

    @property
    def periods(self) -> int:
        return self.perturbation._settings.irf

    def table(self) -> pd.DataFrame:
        return self.perturbation.irfs[self.shock]

    def chart(self, names: Sequence[str], units: Units, last: int | None) -> Chart:
        return self.perturbation._chart(self.shock, names, last, units)

    def phase(self, across: str, up: str, units: Units) -> Panel:
        """One response against another."""
        horizontal, vertical = self.chart([across, up], units, None).panels
        if horizontal.remark or vertical.remark:
            return replace(vertical, traces=[], remark=horizontal.remark or vertical.remark)
        x, y = horizontal.traces[-1].y, vertical.traces[-1].y
        return Panel(
            vertical.title,
            [Trace("line", x, y), Trace("dots", x[:1], y[:1], label="period 1")],
            across=horizontal.title,
        )

    def boundary(self) -> None:
        return None

    def remarks(self, baseline: SolvedScenario) -> list[str]:
        return []


class ResponseView(WithoutDrags):
    """A `View` with controls for the shock, the horizon and the standard deviations."""

    first_units: Units = "difference"

    def __init__(self, session: Execution, notify: Notify) -> None:
        symbols = session.context.symbols
        self.variables = symbols.shown
        self._runner = view_runner(session, one_perturbation(session.program, symbols))
        written = self._runner.run(Scenario()).execution.context[PERTURBATION]
        assert written
        self._periods = written._settings.irf or _DEFAULT_HORIZON
        self._baseline = self._runner.run(Scenario(irf=self._periods)).execution
        self._deviations = dict(zip(symbols.exogenous, np.sqrt(np.diag(written._solution.policy.covariance)).tolist()))
        shocks = [name for name, deviation in self._deviations.items() if deviation > 0]
        if not shocks:
            raise ModelError(
                "no shock has a variance, so there is no response to explore",
                hint="write: shocks; var e; stderr 0.01; end;",
            )
        covariance = written._solution.policy.covariance
        # Otherwise the size of one shock can change the response to another.
        self._are_separate = (
            written._settings.order == 1
            and not np.triu(covariance, 1).any()
            and not any(each.chooses for step in self._runner.program for each in step.declarations)
        )
        self._notify = notify
        self._shock = widgets.Dropdown(options=shocks, description="response to", style=LABEL, layout=wide())
        watched(self._shock, self._shock_changed)
        self._shock.disabled = len(shocks) == 1
        self._sizes = SliderGroup(shocks, self._size_slider, most=9, noun="shocks")
        self._horizon = Slider("horizon", self._periods, (5, max(3 * self._periods, 100)), notify, is_whole=True)
        self.tabs = {
            "Shock": widgets.VBox(
                [self._shock, self._horizon.widget, heading("Standard deviations"), self._sizes.widget]
            )
        }

    def _size_slider(self, name: str) -> Slider:
        slider = size_slider(name, self._deviations[name], self._notify)
        slider.enable(name == self._shock.value or not self._are_separate)
        return slider

    def _shock_changed(self) -> None:
        self._sizes.reveal(self._shock.value)
        for name, slider in self._sizes.sliders.items():
            slider.enable(name == self._shock.value or not self._are_separate)
        self._notify()

    @property
    def baseline(self) -> SolvedScenario:
        return SolvedResponses(self._baseline, self._shock.value)

    def _resized(self) -> dict[str, float]:
        return {name: each.value for name, each in self._sizes.sliders.items() if each.value != self._deviations[name]}

    def solve(self, params: Mapping[str, float], previous: SolvedScenario) -> SolvedScenario:
        scenario = Scenario(params=params, stderr=self._resized(), irf=max(int(self._horizon.value), 1))
        solved = SolvedResponses(self._runner.run(scenario).execution, self._shock.value)
        solved.table()  # A shock whose size was typed as 0 has no response: that is this setting's failure.
        return solved

    def changes(self) -> list[str]:
        return [f"stderr {name} = {size:g}" for name, size in self._resized().items()]

    def reset(self) -> None:
        self._sizes.reset()
        self._horizon.reset()

    def settings(self) -> Settings:
        settings: Settings = {"stderr": self._resized()}
        if self._shock.index:
            settings["shock"] = self._shock.value
        if self._horizon.value != self._periods:
            settings["horizon"] = int(self._horizon.value)
        return settings

    def restore(self, settings: Settings) -> None:
        self.reset()
        self._sizes.set(settings.get("stderr", {}))
        self._horizon.set(settings.get("horizon", self._periods), is_on=False)
        if settings.get("shock") in self._shock.options:
            self._shock.value = settings["shock"]


def size_slider(name: str, size: float, notify: Notify) -> Slider:
    """The slider of a standard deviation."""
    return Slider(name, size, (size / 10, 4 * size), notify)
