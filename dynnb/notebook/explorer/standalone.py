"""`Explorer.to_html`: one page with a drawing for each point of a grid, and sliders that choose among them."""

import json
import math
import os
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dynnb.commands.parts import PARAMETERS
from dynnb.display import svg
from dynnb.display.chart import MUTED, Chart
from dynnb.errors import DynnbError, ModelError, SolveError, counted, headline, point_name, warn
from dynnb.notebook.explorer.chart_controls import Comparison
from dynnb.notebook.explorer.chart_widget import SCRIPT, STYLE
from dynnb.program.scenario.arguments import by_name, read_scenario, start_warnings
from dynnb.program.sweep.points import Points, numbers
from dynnb.progress import Stage

if TYPE_CHECKING:
    from dynnb.notebook.explorer.explorer import Explorer

MOST_POINTS, MOST_MEGABYTES = 2_000, 30

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<form id="sliders" autocomplete="off">{sliders}</form>
<main id="drawing">{first}</main>
<script type="application/json" id="frames">{frames}</script>
<script type="module">{script}</script>
</body>
</html>
"""


class _Frame(NamedTuple):
    """What one point shows: a chart with its warnings, or else the reason why it has none."""

    chart: Chart | None
    messages: list[str]


class _CommonScales(svg.Scales):
    """Axis limits that hold all the charts that have been drawn, so that a slider moves lines and not axes."""

    def __init__(self) -> None:
        super().__init__()
        self._extents: dict[tuple[str, str], tuple[float, float]] = {}

    def limits(self, key: tuple[str, str], low: float, high: float, **_: Any) -> tuple[float, float]:
        least, greatest = self._extents.get(key, (low, high))
        least, greatest = self._extents[key] = min(least, low), max(greatest, high)
        # One extreme point must not flatten all the others.
        if high - low < 0.1 * (greatest - least):
            least, greatest = low, high
        margin = 0.08 * (greatest - least)
        return least - margin, greatest + margin


def write_page(explorer: "Explorer", path: str | os.PathLike[str], params: object) -> None:
    """Solve the explorer's scenario at each combination of these values of parameters, and write the page."""
    file = _file(path)
    explorer._refresh()
    lists = {name: sorted(numbers(name, values)) for name, values in by_name("params", params).items()}
    if not lists:
        raise ModelError("the page needs values for its sliders", hint="pass params={'beta': [0.9, 0.95, 0.99]}")
    baseline = explorer._view.baseline.execution
    read_scenario(baseline, params=lists)
    _check_size(explorer, lists)
    for text in start_warnings(baseline.program, lists):
        warn(text)

    points = Points(lists)
    frames = _solve(explorer, points)
    failed = [point for point, frame in enumerate(frames) if frame.chart is None]
    if failed:
        example = f"At {point_name(points.names, points.values(failed[0]))}: {frames[failed[0]].messages[0]}"
        if len(failed) == points.count:
            raise SolveError(f"no point has a solution, so no page was written. {example}")
        warn(f"{len(failed)} of {points.count} points have no solution, and the page says so there. {example}")

    scales = _CommonScales()
    # The first pass only finds the common limits.
    for frame in frames:
        _drawing(frame, scales)
    page = _page(explorer, file.stem, lists, [_drawing(frame, scales) for frame in frames])
    try:
        file.write_text(page, encoding="utf-8")
    except OSError as error:
        raise ModelError(f"'{file}' cannot be written: {error.strerror}") from None


def _file(path: object) -> Path:
    """The file to write. A mistake in its name is reported before the solves, not after them."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError("to_html first takes the path of a file", hint="write to_html('page.html', params={...})")
    file = Path(path).expanduser()
    if file.is_dir():
        raise ModelError(f"'{file}' is a folder", hint=f"name a file, such as '{file / 'page.html'}'")
    if not file.parent.is_dir():
        raise ModelError(f"there is no folder '{file.parent}'")
    return file


def _check_size(explorer: "Explorer", lists: Mapping[str, list[float]]) -> None:
    sizes = [len(values) for values in lists.values()]
    count = math.prod(sizes)
    # Each drawing also holds the lines of the cell as written.
    chart = explorer._chart_controls.chart(explorer._solved, [_as_written(explorer), *explorer._pins])
    megabytes = len(json.dumps(svg.render(chart, svg.Scales()))) / 1e6
    most = max(min(MOST_POINTS, int(MOST_MEGABYTES / megabytes)), 1)
    if count > most:
        grid = " x ".join(map(str, sizes))
        message = f"a grid of {grid} has {count:,} points, and its page would take about {count * megabytes:,.0f} MB"
        hint = f"a page holds {MOST_POINTS:,} points or {MOST_MEGABYTES} MB: with this chart, {counted(most, 'point')}"
        raise ModelError(message, hint=hint)


def _as_written(explorer: "Explorer") -> Comparison:
    return Comparison(explorer._view.baseline, "the model as written", MUTED, is_faint=True)


def _solve(explorer: "Explorer", points: Points) -> list[_Frame]:
    """The frame of each point, in the order of their numbers."""
    moved, solved, frames = explorer._parameters.moved(), explorer._solved, {}
    comparisons = [_as_written(explorer), *explorer._pins]
    (tour,) = points.chunks(points.count)
    with Stage(f"page of {counted(points.count, 'point')}") as stage:
        for point in tour:
            try:
                solved = explorer._view.solve(moved | dict(zip(points.names, points.values(point))), solved)
                warnings = [f"Warning: {text.splitlines()[0]}" for _, text in solved.execution.warnings]
                messages = [*dict.fromkeys(warnings), *solved.remarks(explorer._view.baseline)]
                chart = explorer._chart_controls.chart(solved, comparisons)
                frames[point] = _Frame(chart.between(*explorer._zoom) if explorer._zoom else chart, messages)
            except DynnbError as error:
                frames[point] = _Frame(None, [headline(error)])
            stage.advance(len(frames) / points.count)
    return [frames[point] for point in range(points.count)]


def _drawing(frame: _Frame, scales: svg.Scales) -> str:
    if frame.chart is None:
        return f'<p class="failure" role="status">No solution: {escape(frame.messages[0])}</p>'
    # No notebook reads this page for formulas, so a dollar sign needs no stand-in.
    chart = svg.render(frame.chart, scales).replace(svg.text("$"), "$")
    return chart + "".join(f'<p class="note">{escape(text)}</p>' for text in frame.messages)


def _page(explorer: "Explorer", title: str, lists: Mapping[str, list[float]], drawings: list[str]) -> str:
    context = explorer._solved.execution.context
    current = {**context.workspace.variables, **dict(zip(context.symbols.parameters, context[PARAMETERS]))}
    sliders, first = [], 0
    for name, values in lists.items():
        # The page opens as near to the explorer's own setting as the grid allows.
        now = current.get(name)
        gaps = [abs(value - now) if isinstance(now, float) else 0 for value in values]
        position = gaps.index(min(gaps))
        symbol = context.symbols.by_name.get(name)
        sliders.append(_slider(name, symbol.long_name if symbol else None, values, position))
        first = first * len(values) + position
    fixed = [f"{name} = {value:g}" for name, value in explorer._parameters.moved().items() if name not in lists]
    if changes := fixed + explorer._view.changes():
        sliders.append(f'<p class="note">Throughout: {escape(", ".join(changes))}</p>')
    folder = files(__package__)
    return _PAGE.format(
        title=escape(title),
        style=STYLE + folder.joinpath("standalone.css").read_text(encoding="utf-8"),
        sliders="".join(sliders),
        first=drawings[first],
        frames=json.dumps(drawings).replace("</", "<\\/"),
        script=SCRIPT + folder.joinpath("standalone.js").read_text(encoding="utf-8"),
    )


def _slider(name: str, long_name: str | None, values: list[float], position: int) -> str:
    """A slider over the positions in a list of values, which need not be evenly spaced."""
    label = f"{long_name} ({name})" if long_name and long_name != name else name
    texts = [f"{float(value):.6g}" for value in values]
    if len(set(texts)) < len(texts):
        texts = [repr(float(value)) for value in values]
    return (
        f"<label><span>{escape(label)}</span><output>{texts[position]}</output>"
        f'<input type="range" name="{escape(name)}" aria-label="{escape(label)}" min="0" max="{len(values) - 1}" '
        f'value="{position}" data-values="{" ".join(texts)}"></label>'
    )
