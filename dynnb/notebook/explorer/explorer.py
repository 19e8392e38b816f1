"""The explorer: controls on one side, live charts on the other."""

import asyncio
import base64
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets
import pandas as pd

from dynnb.display import svg
from dynnb.display.chart import MUTED, PINNED, Chart
from dynnb.display.events import SteadyStateNote
from dynnb.display.path_charts import chosen_variables
from dynnb.errors import DynnbError, headline, warn
from dynnb.language.printer import to_text
from dynnb.language.syntax import Command, flatten
from dynnb.notebook.explorer.calibration import ParameterSliders
from dynnb.notebook.explorer.continuous_paths import ContinuousPaths
from dynnb.notebook.explorer.paths import Paths
from dynnb.notebook.explorer.responses import Responses
from dynnb.notebook.explorer.view import Result, Runner, View
from dynnb.notebook.explorer.viewing import Comparison, Viewing
from dynnb.program.overrides import SETUPS
from dynnb.program.replay import Execution
from dynnb.program.steps import statements

if TYPE_CHECKING:
    from dynnb.display.figures import NotebookFigure

# Long enough for the kernel to read the events that queued up during a solve, and too short to be seen.
_DELAY = 0.01
_PANELS = 6
_STYLE = """<style>
.dynnb-explorer .lm-TabBar-tab, .dynnb-explorer .p-TabBar-tab { flex: 1 1 auto !important; padding: 0 6px !important }
.dynnb-explorer .widget-tab-contents { padding: 8px !important; max-height: 520px }
.dynnb-explorer .widget-toggle-buttons { flex-wrap: nowrap }
.dynnb-explorer .widget-toggle-button.mod-active {
  background: var(--jp-brand-color1, #2f74c0); color: #fff; box-shadow: none }
.dynnb-explorer .widget-hbox > .widget-checkbox { align-items: center }
.dynnb-explorer .widget-toggle-buttons > .widget-label { text-align: left; font-weight: 600 }
.dynnb-explorer table { border-collapse: collapse; line-height: 1.6 }
.dynnb-explorer td, .dynnb-explorer th { padding: 0 .7em; text-align: right }
</style>"""


class Explorer(widgets.VBox):  # type: ignore[misc]
    """Sliders, switches and live charts for one experiment. Made by `Session.explore`."""

    def __init__(self, session: Execution, params: Sequence[str] | None, variables: Sequence[str] | None) -> None:
        model = session.context.model(None)
        self._is_paused = True
        self._is_scheduled, self._lock = False, threading.RLock()
        self._needs_solve = self._needs_drawing = False
        kind = ContinuousPaths if model.symbols.is_continuous else Responses if _last_is_stochastic(session) else Paths
        self._subject: View = kind(Runner(session), self._setting_changed)
        baseline = self._subject.baseline
        self._result: Result = baseline
        self._failure = ""
        self._pins: list[Comparison] = []
        self._scales, self._scaled_view = svg.Scales(), ""
        self._calibration = ParameterSliders(baseline.execution, params, self._setting_changed)
        shown = chosen_variables(model.symbols, [variables] if isinstance(variables, str) else variables or ())
        shown = shown or [name for name in _plotted(session) if name in self._subject.variables][:12]
        shown = shown or list(model.symbols.shown[:_PANELS])
        self._viewing = Viewing(
            model, self._subject.variables, shown, self._subject.first_view, baseline.periods, self._view_changed
        )

        self._drawing, self._status, self._details = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._shows_cell = widgets.ToggleButton(
            description="Show cell", tooltip="The cell that reproduces this", layout={"width": "auto"}
        )
        self._shows_cell.observe(lambda _: self._view_changed(), "value")
        buttons = [
            _button("Pin", "Keep this scenario in the charts, to compare with", self._pin),
            _button("Unpin all", "Remove the pinned scenarios", self._unpin),
            _button("Reset", "Back to the cell as it is written", self._reset),
        ]
        pages = {"Parameters": self._calibration.widget, **self._subject.tabs, "View": self._viewing.widget}
        tabs = widgets.Tab(list(pages.values()), layout={"flex": "0 1 350px", "min_width": "300px"})
        for index, title in enumerate(pages):
            tabs.set_title(index, title)
        actions = widgets.HBox([*buttons, self._shows_cell])
        bar = widgets.HBox(
            [self._viewing.view, actions], layout={"flex_flow": "row wrap", "justify_content": "space-between"}
        )
        charts = widgets.VBox(
            [bar, self._drawing, self._status], layout={"flex": "1 1 380px", "min_width": "0", "padding": "0 0 0 8px"}
        )
        body = widgets.HBox([tabs, charts], layout={"flex_flow": "row wrap", "align_items": "flex-start"})
        super().__init__([widgets.HTML(_STYLE, layout={"display": "none"}), body, self._details])
        self.add_class("dynnb-explorer")
        self._is_paused = False
        self._draw()

    @property
    def path(self) -> pd.DataFrame:
        """The path that is on screen, in levels; or the impulse responses, as differences."""
        self._settle()
        return self._result.table()

    def figure(self) -> "NotebookFigure":
        """The charts that are on screen, as a new matplotlib figure."""
        from dynnb.display.figures import draw

        self._settle()
        return draw(self._chart())

    def _settle(self) -> None:
        self._refresh()
        if self._failure:
            warn(f"the current setting has no solution, so this is the last one that had: {self._failure}")

    def _repr_mimebundle_(self, **keywords: Any) -> dict[str, Any]:
        """Where widgets cannot run, as on GitHub or in a PDF, the same output is a picture."""
        from dynnb.display.figures import draw

        self._refresh()
        picture = base64.b64encode(draw(self._chart())._repr_png_()).decode()
        return {**super()._repr_mimebundle_(**keywords), "image/png": picture}

    def __repr__(self) -> str:
        return "<dynnb explorer: it needs a notebook with ipywidgets>"

    def _setting_changed(self) -> None:
        self._needs_solve = True
        self._view_changed()

    def _view_changed(self) -> None:
        self._needs_drawing = True
        if self._is_paused or self._is_scheduled:
            return
        with suppress(RuntimeError):
            asyncio.get_running_loop().call_later(_DELAY, self._on_timer)
            self._is_scheduled = True
            return
        self._refresh()

    @contextmanager
    def _paused(self) -> Iterator[None]:
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = False

    def _refresh(self) -> None:
        """Catch up with the controls as they are now, however many changes that covers."""
        # A kernel may handle widget events in one thread while a cell asks for the path in another.
        with self._lock:
            if self._needs_solve:
                self._solve()
            elif self._needs_drawing:
                self._draw()

    def _on_timer(self) -> None:
        self._is_scheduled = False
        self._refresh()

    def _solve(self) -> None:
        # Until the solve is through, after an interrupt too, the chart counts as old.
        self._needs_solve, self._failure = False, "the solve did not finish"
        try:
            self._result = self._subject.solve(self._calibration.overrides(), self._result)
            self._failure = ""
        except DynnbError as error:
            self._failure = headline(error)
        finally:
            self._draw()

    def _changes(self) -> list[str]:
        return [
            f"{name} = {value:g}" for name, value in self._calibration.overrides().items()
        ] + self._subject.changes()

    def _chart(self) -> Chart:
        baseline = [Comparison(self._subject.baseline, "the cell as written", MUTED, is_faint=True)]
        return self._viewing.picture(self._result, baseline * bool(self._changes()) + self._pins)

    def _draw(self) -> None:
        self._needs_drawing = False
        if self._scaled_view != self._viewing.view.value:
            self._scales, self._scaled_view = svg.Scales(), self._viewing.view.value
        execution = self._result.execution
        self._drawing.value = svg.render(self._chart(), self._scales, is_old=bool(self._failure))
        self._calibration.show_derived(execution.context)
        notes = [f"Warning: {text.splitlines()[0]}" for _, text in execution.warnings]
        notes, colour = ([f"No solution: {self._failure}"], "error") if self._failure else (notes, "warn")
        style = f"line-height:1.4;color:var(--jp-{colour}-color1, #c62828)"
        status = [f'<div style="{style}">{svg.text(note)}</div>' for note in dict.fromkeys(notes)]
        if not self._failure:
            said = dict.fromkeys(event.text for _, event in execution.events if isinstance(event, SteadyStateNote))
            remarks = [*said, *self._result.remarks(self._subject.baseline)]
            status += [f'<div style="line-height:1.4;opacity:.7">{svg.text(note)}</div>' for note in remarks]
        self._status.value = "".join(status)
        details = ""
        if self._viewing.shows_boundary.value and (table := self._result.boundary()) is not None:
            details += table.to_html(index=False, border=0, float_format="{:.6g}".format, max_rows=200)
        if self._shows_cell.value:
            cell = f"%%dynare scenario\n{to_text(statements(execution.program))}"
            details += (
                f'<pre style="line-height:1.35;user-select:all;max-height:420px;overflow:auto">{escape(cell)}</pre>'
            )
        self._details.value = details

    def _pin(self) -> None:
        self._refresh()
        if not self._failure:
            kept = self._pins[1 - len(PINNED) :]
            colour = next(each for each in PINNED if each not in [pin.colour for pin in kept])
            self._pins = [*kept, Comparison(self._result, ", ".join(self._changes()) or "as written", colour)]
            self._draw()

    def _unpin(self) -> None:
        self._pins = []
        self._view_changed()

    def _reset(self) -> None:
        with self._paused():
            self._calibration.reset()
            self._subject.reset()
        self._result, self._failure, self._needs_solve, self._scales = self._subject.baseline, "", False, svg.Scales()
        self._draw()


def _button(label: str, tooltip: str, action: Any) -> Any:
    button = widgets.Button(description=label, tooltip=tooltip, layout={"width": "auto"})
    button.on_click(lambda _: action())
    return button


def _plotted(session: Execution) -> list[str]:
    """The variables of the program's `rplot` and `stoch_simul` commands."""
    commands = (each for each in flatten(statements(session.program)) if isinstance(each, Command))
    return list(
        dict.fromkeys(
            name.name for command in commands if command.keyword in ("rplot", "stoch_simul") for name in command.names
        )
    )


def _last_is_stochastic(session: Execution) -> bool:
    """What a cell asked for last counts before what was only carried along."""
    ordered = sorted(session.program, key=lambda step: step.cell.number)
    last = next((step for step in reversed(ordered) if step.has(*SETUPS, "stoch_simul")), None)
    return last is not None and not last.has(*SETUPS)
