"""The explorer: controls on one side, live charts on the other."""

import asyncio
import base64
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets
import pandas as pd

from dynnb.display import svg
from dynnb.display.chart import MUTED, PINNED, Chart, label_name
from dynnb.display.events import SteadyStateNote
from dynnb.errors import DynnbError, headline, warn
from dynnb.notebook.explorer import pointer
from dynnb.notebook.explorer.chart_controls import ChartControls, Comparison
from dynnb.notebook.explorer.chart_widget import ChartWidget, Download
from dynnb.notebook.explorer.lasting import Lasting
from dynnb.notebook.explorer.parameter_sliders import ParameterSliders
from dynnb.notebook.explorer.sensitivity import Sensitivity
from dynnb.notebook.explorer.shown_cell import cell_text
from dynnb.notebook.explorer.standalone import write_page
from dynnb.notebook.explorer.view import SolvedScenario, View
from dynnb.notebook.explorer.views import first_panels, view_for
from dynnb.program.replay import Execution

if TYPE_CHECKING:
    from dynnb.display.figures import NotebookFigure

# Long enough for the kernel to read the events that queued up during a solve, and too short to be seen.
_DELAY = 0.01
_STYLE = """<style>
.dynnb-explorer .lm-TabBar-tab, .dynnb-explorer .p-TabBar-tab { flex: 1 1 auto !important; padding: 0 6px !important }
.dynnb-explorer .widget-tab-contents { padding: 8px !important; max-height: 500px }
.dynnb-explorer .widget-html-content { min-width: 0 }
.dynnb-explorer .dynnb-panels { max-height: max(406px, 53vh); overflow: hidden auto }
.dynnb-explorer .dynnb-status { max-height: 4.2em; overflow: hidden auto; overflow-wrap: anywhere; margin: 0 2px }
.dynnb-explorer .widget-toggle-buttons { flex-wrap: nowrap }
.dynnb-explorer .widget-toggle-button.mod-active {
  background: var(--jp-brand-color1, #2f74c0); color: #fff; box-shadow: none }
.dynnb-explorer .widget-hbox > .widget-checkbox { align-items: center }
.dynnb-explorer .widget-toggle-buttons > .widget-label { text-align: left; font-weight: 600 }
.dynnb-explorer .dynnb-cell { position: relative; margin-top: 6px; background: var(--jp-cell-editor-background) }
.dynnb-explorer table { border-collapse: collapse; line-height: 1.6 }
.dynnb-explorer td, .dynnb-explorer th { padding: 0 .7em; text-align: right }
</style>"""


class Explorer(widgets.VBox):  # type: ignore[misc]
    """Sliders, switches and live charts for one experiment. It is made by `Session.explore`.

    It shows the perfect-foresight path, the impulse responses or the global solution, whichever a cell asked for
    last. On its charts, hover to read values, drag to zoom, drag an initial state, or draw the path of a shock.
    Where widgets cannot run, it shows as a static chart.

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
        self._view: View = view_for(session, self._setting_changed)
        baseline = self._view.baseline
        self._solved: SolvedScenario = baseline
        self._failure = ""
        self._pins: list[Comparison] = []
        self._scales, self._scaled_units = svg.Scales(), ""
        # The periods that the pointer has zoomed to, and the variable that it is dragging.
        self._zoom: tuple[float, float] | None = None
        self._held: str | None = None
        shown = first_panels(session, self._view, variables)
        sensitivity = Sensitivity(self._view, shown)
        self._parameters = ParameterSliders(baseline.execution, params, self._setting_changed, sensitivity)
        self._chart_controls = ChartControls(
            model, self._view.variables, shown, self._view.first_units, baseline.periods, self._chart_changed
        )

        self._drawing, self._status, self._details = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._drawing.add_class("dynnb-drawing")
        self._status.add_class("dynnb-status")
        self._chart_widget = ChartWidget(self._answer)
        self._pin_button = _button("Pin", "Keep this scenario in the charts, to compare with", self._pin)
        self._unpin_button = _button("Unpin all", "Remove the pinned scenarios", self._unpin)
        self._draw_button = _button("Draw a shock", "Show an exogenous variable, to draw its path", self._show_shock)
        self._draw_button.add_class("dynnb-button")
        self._shows_cell = widgets.ToggleButton(
            description="Show cell", tooltip="The cell that reproduces this", layout={"width": "auto"}
        )
        self._shows_cell.observe(lambda _: self._chart_changed(), "value")
        self._lasting = Lasting(self, session)
        super().__init__([widgets.HTML(_STYLE, layout={"display": "none"}), self._body(), self._details])
        self.add_class("dynnb-explorer")
        self._is_paused = False
        self._draw()
        self._lasting.resume()

    def _body(self) -> Any:
        """The tabs of controls beside the chart, which has its buttons above it and its messages below."""
        reset = _button("Reset", "Back to the cell as it is written", self._reset)
        pages = {"Parameters": self._parameters.widget, **self._view.tabs, "View": self._chart_controls.widget}
        tabs = widgets.Tab(list(pages.values()), layout={"flex": "0 1 330px", "min_width": "300px"})
        for index, title in enumerate(pages):
            tabs.set_title(index, title)
        actions = widgets.HBox([self._pin_button, self._unpin_button, reset, self._shows_cell])
        bar = widgets.HBox(
            [self._chart_controls.units, actions], layout={"flex_flow": "row wrap", "justify_content": "space-between"}
        )
        # The script shows this row. A front end without anywidget would show an error in it.
        tools = widgets.HBox([self._chart_widget, self._draw_button], layout={"display": "none"})
        tools.add_class("dynnb-tools")
        layout = {"flex": "1 1 380px", "min_width": "0", "padding": "0 0 0 8px"}
        charts = widgets.VBox([bar, self._lasting.notice, self._drawing, tools, self._status], layout=layout)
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
        return draw(self._zoomed_chart())

    def to_html(self, path: str | os.PathLike[str], params: Mapping[str, Iterable[float]]) -> None:
        """Write one page with working sliders, for a course site. It needs no kernel and no network.

        Each combination of the values is solved beforehand. The other controls, the panels and the pins stay as they
        are on screen. A point with no solution says so on the page.

        Parameters
        ----------
        path : str or path
            The file to write.
        params : mapping
            A list of values for each parameter that gets a slider.

        Raises
        ------
        ModelError
            If the grid has more than 2,000 points, or its page would take more than 30 MB.
        SolveError
            If no point has a solution.
        """
        with self._lock:
            write_page(self, path, params)

    def _settle(self) -> None:
        """Catch up with the controls, and warn if the chart is of an earlier setting."""
        self._refresh()
        if self._failure:
            warn(f"the current setting has no solution, so this is the last one that had: {self._failure}")

    def _ipython_display_(self) -> None:
        self._lasting.display()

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
        self._held = None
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

    def _answer(self, request: Mapping[str, Any]) -> Download | None:
        """Do what the script in the browser asks, and draw the result before the next request."""
        with self._lock:
            kind = request["kind"]
            if kind == "save":
                return self._saved(request["name"])
            self._held = request["name"] if request.get("isHeld") else None
            if kind == "zoom":
                self._zoom = tuple(request["ends"]) if request["ends"] else None
                self._scales = svg.Scales()
            elif kind in ("start", "path"):
                with self._paused():
                    pointer.move(self._view, request, self._chart_controls.current_units, self._solved)
            self._needs_drawing = True
            self._refresh()
        return None

    def _saved(self, suffix: str) -> Download:
        self._refresh()
        stem = "last-setting-with-a-solution" if self._failure else "scenario"
        if suffix == "csv":
            return pointer.saved_table(self._solved.table(), stem)
        return pointer.saved_chart(self._zoomed_chart(), stem, suffix)

    def _show_shock(self) -> None:
        """Add the panel of an exogenous variable: the first that moves, or else the first."""
        names = self._view.drawable_paths
        panels = self._solved.chart(names, "levels", None).panels
        lines = [next(trace for trace in panel.traces if trace.style == "line") for panel in panels]
        moving = [name for name, line in zip(names, lines) if line.y.min() < line.y.max()]
        self._chart_controls.show((moving or names)[0])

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

    def _zoomed_chart(self) -> Chart:
        return self._chart().between(*self._zoom) if self._zoom else self._chart()

    def _draw(self) -> None:
        self._needs_drawing = False
        if self._scaled_units != self._chart_controls.units.value:
            self._scales, self._scaled_units = svg.Scales(), self._chart_controls.units.value
        chart, is_old = self._chart(), bool(self._failure)
        handles = pointer.handles(self._view, chart, self._held)
        self._drawing.value = svg.render(chart, self._scales, is_old=is_old, zoom=self._zoom, handles=handles)
        self._pin_button.disabled, self._unpin_button.disabled = is_old, not self._pins
        is_drawable = any(label_name(panel.title) in handles.paths for panel in chart.panels if panel.across is None)
        self._draw_button.layout.display = None if handles.paths and not is_drawable else "none"
        self._parameters.show_following(self._solved.execution.context)
        self._status.value = self._status_html()
        self._details.value = self._details_html(chart)
        self._lasting.drawn()

    def _status_html(self) -> str:
        """Why the setting has no solution; or else its warnings and notes."""
        if self._failure:
            return _lines([f"No solution: {self._failure}"], "color:var(--jp-error-color1, #c62828)")
        execution = self._solved.execution
        warnings = [f"Warning: {text.splitlines()[0]}" for _, text in execution.warnings]
        notes = [event.text for _, event in execution.events if isinstance(event, SteadyStateNote)]
        notes += self._solved.remarks(self._view.baseline)
        return _lines(warnings, "color:var(--jp-warn-color1, #c62828)") + _lines(notes, "opacity:.7")

    def _details_html(self, chart: Chart) -> str:
        """The boundary table and the cell, where they are switched on."""
        details = ""
        if self._chart_controls.shows_boundary.value and (table := self._solved.boundary()) is not None:
            details += table.to_html(index=False, border=0, float_format="{:.6g}".format, max_rows=200)
        if self._shows_cell.value:
            cell = cell_text(self._solved, chart, self._chart_controls.current_units)
            style = "line-height:1.35;user-select:all;max-height:300px;overflow:auto;margin:0;padding:6px"
            copy = '<button class="dynnb-button dynnb-copy" style="display:none">Copy</button>'
            details += f'<div class="dynnb-cell">{copy}<pre style="{style}">{escape(cell)}</pre></div>'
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
        self._scales, self._zoom = svg.Scales(), None
        self._draw()


def _button(label: str, tooltip: str, action: Any) -> Any:
    button = widgets.Button(description=label, tooltip=tooltip, layout={"width": "auto"})
    button.on_click(lambda _: action())
    return button


def _lines(texts: Sequence[str], style: str) -> str:
    """The HTML of each different text, on a line of its own."""
    return "".join(f'<div style="line-height:1.4;{style}">{svg.text(text)}</div>' for text in dict.fromkeys(texts))
