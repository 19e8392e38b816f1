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
from dynnb.notebook.explorer.chart_controls import ChartControls, Comparison
from dynnb.notebook.explorer.parameter_sliders import ParameterSliders
from dynnb.notebook.explorer.path_view import PathView
from dynnb.notebook.explorer.response_view import ResponseView
from dynnb.notebook.explorer.view import SolvedScenario, View
from dynnb.program.replay import Execution
from dynnb.program.scenario.selecting import asked_for_responses, charted_variables
from dynnb.program.steps import statements

if TYPE_CHECKING:
    from dynnb.display.figures import NotebookFigure

# Long enough for the kernel to read the events that queued up during a solve, and too short to be seen.
_DELAY = 0.01
_PANELS, _MOST_NAMED_PANELS = 6, 12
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
    """Sliders, switches and live charts for one experiment. It is made by `Session.explore`.

    It shows the perfect-foresight path or the impulse responses, whichever a cell asked for last. Where widgets
    cannot run, it shows as a static chart.

    Examples
    --------
    >>> session = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end;"
    ...                     "steady; histval; k(0) = 0; end; simul(periods=2);")
    >>> explorer = session.explore(params=["s"])
    >>> explorer.path["k"].tolist()
    [0.0, 1.0, 1.5]
    """

    def __init__(self, session: Execution, params: Sequence[str] | None, variables: Sequence[str] | None) -> None:
        model = session.context.any_model(None)
        self._is_paused = True
        self._is_scheduled, self._lock = False, threading.RLock()
        self._needs_solve = self._needs_drawing = False
        view = ResponseView if asked_for_responses(session.program) else PathView
        self._view: View = view(session, self._setting_changed)
        baseline = self._view.baseline
        self._solved: SolvedScenario = baseline
        self._failure = ""
        self._pins: list[Comparison] = []
        self._scales, self._scaled_units = svg.Scales(), ""
        self._parameters = ParameterSliders(baseline.execution, params, self._setting_changed)
        shown = _first_panels(session, self._view, variables)
        self._chart_controls = ChartControls(
            model, self._view.variables, shown, self._view.first_units, baseline.periods, self._chart_changed
        )

        self._drawing, self._status, self._details = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._shows_cell = widgets.ToggleButton(
            description="Show cell", tooltip="The cell that reproduces this", layout={"width": "auto"}
        )
        self._shows_cell.observe(lambda _: self._chart_changed(), "value")
        super().__init__([widgets.HTML(_STYLE, layout={"display": "none"}), self._body(), self._details])
        self.add_class("dynnb-explorer")
        self._is_paused = False
        self._draw()

    def _body(self) -> Any:
        """The tabs of controls beside the chart, which has its buttons above it and its messages below."""
        buttons = [
            _button("Pin", "Keep this scenario in the charts, to compare with", self._pin),
            _button("Unpin all", "Remove the pinned scenarios", self._unpin),
            _button("Reset", "Back to the cell as it is written", self._reset),
        ]
        pages = {"Parameters": self._parameters.widget, **self._view.tabs, "View": self._chart_controls.widget}
        tabs = widgets.Tab(list(pages.values()), layout={"flex": "0 1 350px", "min_width": "300px"})
        for index, title in enumerate(pages):
            tabs.set_title(index, title)
        actions = widgets.HBox([*buttons, self._shows_cell])
        bar = widgets.HBox(
            [self._chart_controls.units, actions], layout={"flex_flow": "row wrap", "justify_content": "space-between"}
        )
        charts = widgets.VBox(
            [bar, self._drawing, self._status], layout={"flex": "1 1 380px", "min_width": "0", "padding": "0 0 0 8px"}
        )
        return widgets.HBox([tabs, charts], layout={"flex_flow": "row wrap", "align_items": "flex-start"})

    @property
    def path(self) -> pd.DataFrame:
        """The numbers that are on screen.

        If the current setting has no solution, they are the last ones that had, with a warning.

        Returns
        -------
        DataFrame
            By period, with a column for each variable: a path in levels, or impulse responses as differences.
        """
        self._settle()
        return self._solved.table()

    def figure(self) -> "NotebookFigure":
        """Draw the chart that is on screen, with its pins.

        Returns
        -------
        Figure
            A new matplotlib figure, to edit or to save.
        """
        from dynnb.display.figures import draw

        self._settle()
        return draw(self._chart())

    def _settle(self) -> None:
        """Catch up with the controls, and warn if the chart is of an earlier setting."""
        self._refresh()
        if self._failure:
            warn(f"the current setting has no solution, so this is the last one that had: {self._failure}")

    def _repr_mimebundle_(self, **keywords: Any) -> dict[str, Any]:
        """Where widgets cannot run, as on GitHub or in a PDF, the same output is a static chart."""
        from dynnb.display.figures import draw

        self._refresh()
        png = base64.b64encode(draw(self._chart())._repr_png_()).decode()
        return {**super()._repr_mimebundle_(**keywords), "image/png": png}

    def __repr__(self) -> str:
        return "<dynnb explorer: it needs a notebook with ipywidgets>"

    def _setting_changed(self) -> None:
        self._needs_solve = True
        self._chart_changed()

    def _chart_changed(self) -> None:
        """Refresh soon if there is an event loop, so that one solve covers a burst of events; or else at once."""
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
            self._solved = self._view.solve(self._parameters.moved(), self._solved)
            self._failure = ""
        except DynnbError as error:
            self._failure = headline(error)
        finally:
            self._draw()

    def _changes(self) -> list[str]:
        """How the controls differ from the cell, in a few words each."""
        moved = [f"{name} = {value:g}" for name, value in self._parameters.moved().items()]
        return moved + self._view.changes()

    def _chart(self) -> Chart:
        comparisons = self._pins
        if self._changes():
            comparisons = [Comparison(self._view.baseline, "the cell as written", MUTED, is_faint=True), *comparisons]
        return self._chart_controls.chart(self._solved, comparisons)

    def _draw(self) -> None:
        self._needs_drawing = False
        if self._scaled_units != self._chart_controls.units.value:
            self._scales, self._scaled_units = svg.Scales(), self._chart_controls.units.value
        self._drawing.value = svg.render(self._chart(), self._scales, is_old=bool(self._failure))
        self._parameters.show_following(self._solved.execution.context)
        self._status.value = self._status_html()
        self._details.value = self._details_html()

    def _status_html(self) -> str:
        """Why the setting has no solution; or else its warnings and notes."""
        if self._failure:
            return _lines([f"No solution: {self._failure}"], "color:var(--jp-error-color1, #c62828)")
        execution = self._solved.execution
        warnings = [f"Warning: {text.splitlines()[0]}" for _, text in execution.warnings]
        notes = [event.text for _, event in execution.events if isinstance(event, SteadyStateNote)]
        notes += self._solved.remarks(self._view.baseline)
        return _lines(warnings, "color:var(--jp-warn-color1, #c62828)") + _lines(notes, "opacity:.7")

    def _details_html(self) -> str:
        """The boundary table and the cell, where they are switched on."""
        details = ""
        if self._chart_controls.shows_boundary.value and (table := self._solved.boundary()) is not None:
            details += table.to_html(index=False, border=0, float_format="{:.6g}".format, max_rows=200)
        if self._shows_cell.value:
            cell = f"%%dynare scenario\n{to_text(statements(self._solved.execution.program))}"
            style = "line-height:1.35;user-select:all;max-height:420px;overflow:auto"
            details += f'<pre style="{style}">{escape(cell)}</pre>'
        return details

    def _pin(self) -> None:
        self._refresh()
        if not self._failure:
            kept = self._pins[1 - len(PINNED) :]
            colour = next(each for each in PINNED if each not in [pin.colour for pin in kept])
            self._pins = [*kept, Comparison(self._solved, ", ".join(self._changes()) or "as written", colour)]
            self._draw()

    def _unpin(self) -> None:
        self._pins = []
        self._chart_changed()

    def _reset(self) -> None:
        with self._paused():
            self._parameters.reset()
            self._view.reset()
        self._solved, self._failure, self._needs_solve = self._view.baseline, "", False
        self._scales = svg.Scales()
        self._draw()


def _button(label: str, tooltip: str, action: Any) -> Any:
    button = widgets.Button(description=label, tooltip=tooltip, layout={"width": "auto"})
    button.on_click(lambda _: action())
    return button


def _lines(texts: Sequence[str], style: str) -> str:
    """The HTML of each different text, on a line of its own."""
    return "".join(f'<div style="line-height:1.4;{style}">{svg.text(text)}</div>' for text in dict.fromkeys(texts))


def _first_panels(session: Execution, view: View, asked: Sequence[str] | None) -> list[str]:
    """The variables that are asked for; or else those that the program draws; or else the first of the model."""
    symbols = session.context.symbols
    if chosen := chosen_variables(symbols, [asked] if isinstance(asked, str) else asked or ()):
        return chosen
    charted = [name for name in charted_variables(session.program) if name in view.variables]
    return charted[:_MOST_NAMED_PANELS] or list(symbols.shown[:_PANELS])
