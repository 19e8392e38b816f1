"""What the pointer and the keys ask of the explorer: a zoom, a start, a stroke of a path, or a file."""

import io
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from dynnb.display.chart import Chart
from dynnb.display.svg import Handles
from dynnb.methods.trajectory import Units
from dynnb.model.symbols import Symbol
from dynnb.notebook.explorer.chart_widget import Download
from dynnb.notebook.explorer.view import SolvedScenario, View

_IMAGE_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


def handles(view: View, chart: Chart, held: str | None) -> Handles:
    """What can be moved in this chart. A state is dragged by the point of its line at date 0."""
    starts = {}
    for panel in chart.panels:
        if panel.across is None and isinstance(panel.title, Symbol) and panel.title.name in view.draggable_starts:
            for line in (trace for trace in panel.traces if trace.style == "line"):
                at_start = line.y[line.x == 0]
                if at_start.size and np.isfinite(at_start[0]):
                    starts[panel.title.name] = 0.0, float(at_start[0])
    return Handles(starts, view.drawable_paths, held)


def move(view: View, request: Mapping[str, Any], units: Units, solved: SolvedScenario) -> None:
    """Set the view's controls to a dragged start, or to the points of a stroke."""
    if request["kind"] == "start":
        view.set_start(request["name"], request["value"], units, solved)
        return
    points: Sequence[tuple[float, float]] = request["points"]
    if solved.execution.context.symbols.is_continuous:
        for run in _runs(points):
            view.set_path(request["name"], dict(run), units, solved)
    else:
        view.set_path(request["name"], _by_period(points, solved.periods), units, solved)


def _by_period(points: Sequence[tuple[float, float]], horizon: int) -> dict[int, float]:
    """The value of a stroke in each period that it passes. A fast pointer skips some, which are interpolated."""
    snapped = [(min(max(round(date), 1), horizon), value) for date, value in points]
    values = dict(snapped[:1])
    for (start, before), (end, after) in pairwise(snapped):
        step = 1 if end >= start else -1
        for period in range(start + step, end, step):
            values[period] = float(f"{before + (after - before) * (period - start) / (end - start):.6g}")
        values[end] = after
    return values


def _runs(points: Sequence[tuple[float, float]]) -> list[list[tuple[float, float]]]:
    """A stroke, cut wherever it turns back, so that a later part is drawn over an earlier one."""
    runs, direction = [[points[0]]], 0.0
    for before, point in pairwise(points):
        step = point[0] - before[0]
        if step * direction < 0:
            runs.append([before])
        runs[-1].append(point)
        direction = step or direction
    return runs


def saved_table(table: pd.DataFrame, stem: str) -> Download:
    """The numbers as a CSV file."""
    return Download(f"{stem}.csv", "text/csv", table.to_csv().encode())


def saved_chart(chart: Chart, stem: str, suffix: str) -> Download:
    """The chart as a PNG or an SVG file, drawn by matplotlib for print."""
    from dynnb.display.figures import draw

    image = io.BytesIO()
    draw(chart).savefig(image, format=suffix, dpi=200)
    return Download(f"{stem}.{suffix}", _IMAGE_TYPES[suffix], image.getvalue())
