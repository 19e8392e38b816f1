"""Impulse responses as a subject of the explorer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import ipywidgets as widgets
import numpy as np
import pandas as pd

from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.display.chart import Chart, Panel, Trace
from dynnb.errors import ModelError
from dynnb.language.parser import parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import Command
from dynnb.methods.trajectory import Units
from dynnb.notebook.explorer.sliders import LABEL, Slider, SliderGroup, heading, watched, wide
from dynnb.notebook.explorer.view import Notify, Result, Runner
from dynnb.program.carrying import carried_results
from dynnb.program.dropping import without_results
from dynnb.program.editing import with_options
from dynnb.program.replay import Execution
from dynnb.program.steps import Program, Step, last_index
from dynnb.results.perturbation import Perturbation


@dataclass(frozen=True, eq=False)
class ResponseResult:
    execution: Execution
    shock: str

    @property
    def perturbation(self) -> Perturbation:
        assert self.execution.context[PERTURBATION]
        return self.execution.context[PERTURBATION]

    @property
    def periods(self) -> int:
        return self.perturbation._settings.irf

    def table(self) -> pd.DataFrame:
        return self.perturbation.irfs[self.shock]

    def picture(self, names: Sequence[str], view: Units, last: int | None) -> Chart:
        return self.perturbation._chart(self.shock, names, last, view)

    def phase(self, across: str, up: str, view: Units) -> Panel:
        horizontal, vertical = self.picture([across, up], view, None).panels
        if horizontal.remark or vertical.remark:
            return replace(vertical, traces=[], remark=horizontal.remark or vertical.remark)
        x, y = horizontal.traces[-1].y, vertical.traces[-1].y
        return Panel(
            vertical.symbol,
            [Trace("line", x, y), Trace("dots", x[:1], y[:1], label="period 1")],
            across=horizontal.symbol,
        )

    def boundary(self) -> None:
        return None

    def remarks(self, baseline: Result) -> list[str]:
        return []


class Responses:
    first_view: Units = "difference"

    def __init__(self, runner: Runner, notify: Notify) -> None:
        program, symbols = runner.session.program, runner.session.context.symbols
        self._runner, self.variables = runner, symbols.shown
        self._command = next(
            each.step for each in carried_results(program).results if PERTURBATION in each.step.produces
        )
        self._before = without_results(
            program[: last_index(program, lambda step: step.has("stoch_simul")) + 1], symbols.endogenous
        )
        written = runner.run(self._program("periods=0", {}), {}).context[PERTURBATION]
        assert written
        self._periods = written._settings.irf or 40
        self._baseline = runner.run(self._program(f"periods=0, irf={self._periods}", {}), {})
        self._deviations = dict(zip(symbols.exogenous, np.sqrt(np.diag(written._solution.policy.covariance)).tolist()))
        shocks = [name for name, deviation in self._deviations.items() if deviation > 0]
        if not shocks:
            raise ModelError(
                "no shock has a variance, so there is no response to explore",
                hint="write: shocks; var e; stderr 0.01; end;",
            )
        self._shock = watched(
            widgets.Dropdown(options=shocks, description="response to", style=LABEL, layout=wide()), notify
        )
        self._sizes = SliderGroup(
            shocks, lambda name: Slider(name, size := self._deviations[name], (size / 10, 4 * size), notify)
        )
        self._horizon = Slider("horizon", self._periods, (5, max(3 * self._periods, 100)), notify, is_whole=True)
        self.tabs = {
            "Shock": widgets.VBox(
                [self._shock, self._horizon.widget, heading("Standard deviations"), self._sizes.widget]
            )
        }

    @property
    def baseline(self) -> Result:
        return ResponseResult(self._baseline, self._shock.value)

    def _program(self, options: str, sizes: Mapping[str, float]) -> Program:
        entries = "".join(f"  var {name}; stderr {literal(size)};\n" for name, size in sizes.items())
        blocks = parse_text(f"shocks;\n{entries}end;\n", "the explorer") if sizes else ()
        command = self._command.statement
        assert isinstance(command, Command)
        command = replace(command, options=tuple(each for each in command.options if each.name != "irf_shocks"))
        command = with_options(command, options, "the explorer")
        return [*self._before, *(Step(statement, self._command.cell) for statement in (*blocks, command))]

    def _resized(self) -> dict[str, float]:
        return {name: dial.value for name, dial in self._sizes.dials.items() if dial.value != self._deviations[name]}

    def solve(self, params: Mapping[str, float], previous: Result) -> Result:
        program = self._program(f"periods=0, irf={max(int(self._horizon.value), 1)}", self._resized())
        result = ResponseResult(self._runner.run(program, params), self._shock.value)
        result.table()  # A shock whose size was typed as 0 has no response: that is this setting's failure.
        return result

    def changes(self) -> list[str]:
        return [f"stderr {name} = {size:g}" for name, size in self._resized().items()]

    def reset(self) -> None:
        self._sizes.reset()
        self._horizon.reset()
