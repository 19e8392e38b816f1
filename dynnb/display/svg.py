"""Drawing a chart as SVG, fast enough for every move of a slider. It takes its text colour from the page.

Each panel carries its scales and its numbers in `data-` attributes, from which a script can answer the pointer.
"""

import math
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dynnb.arrays import Array
from dynnb.display.chart import INITIAL, Chart, Label, Panel, Trace, label_name
from dynnb.display.key_figures import key_figures, significant_digits

_Ends: TypeAlias = tuple[float, float]

_MOST_POINTS = 1200
# The styles whose values the pointer reads.
_READ = ("line", "thin", "faint", "dotted", "dashed")
# The room that the label of a vertical axis adds on the left.
_Y_LABEL_WIDTH = 16
# Higher layers are drawn later, over the others.
_LAYERS = {"line": 1, "rings": 1, "dots": 2}
_STROKES = {
    "line": 'stroke-width="2.4"',
    "thin": 'stroke-width="1.6"',
    "faint": 'stroke-width="2.4" opacity=".5"',
    "dotted": 'stroke-width="1.5" stroke-dasharray="1.5 3"',
    "dashed": 'stroke-width="1.6" stroke-dasharray="5 4"',
    "level": 'stroke-width="1.1" stroke-dasharray="5 4"',
}


class _Box(NamedTuple):
    """The edges of the area between the axes, in the pixels of a panel."""

    left: int
    right: int
    top: int
    bottom: int


class _Grid(NamedTuple):
    """How panels are laid out: the number in a row, the size of each, and the most of the window's height it takes."""

    columns: int
    width: int
    height: int
    max_height: str


def _grid(count: int) -> _Grid:
    """The layout in which up to six panels fit a laptop's screen, with text of about its natural size."""
    if count <= 3:
        width, height = {2: (300, 300), 3: (210, 270)}.get(count, (480, 320))
        return _Grid(max(count, 1), width, height, "max(320px,44vh)")
    if count == 4:
        return _Grid(2, 300, 170, "max(170px,22vh)")
    return _Grid(3, 210, 170, "max(170px,22vh)")


@dataclass(frozen=True)
class Handles:
    """What the pointer can move, by the name of the variable.

    Attributes
    ----------
    starts
        The point of each initial state that can be dragged.
    paths
        The variables whose path can be drawn.
    held
        The variable that is being dragged. Its axis stays as it is, or else it would run away from the pointer.
    """

    starts: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    paths: Collection[str] = ()
    held: str | None = None


class Scales:
    """Axis limits that stay put from frame to frame, until the data leave them or fill too little of them."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], _Ends] = {}
        self._limits: dict[tuple[str, str], _Ends] = {}

    def limits(self, key: tuple[str, str], low: float, high: float, *, is_held: bool = False) -> _Ends:
        """The limits of the axis with this key, for data from `low` to `high`."""
        if is_held and key in self._limits:
            return self._limits[key]
        span = high - low
        fitted = low - 0.12 * span, high + 0.12 * span
        first, old = self._first.setdefault(key, fitted), self._limits.get(key, fitted)
        if first[0] <= low and high <= first[1] and span > 0.3 * (first[1] - first[0]):
            limits = first
        else:
            # Room to spare, so that a slider that keeps going does not move the axis at every step.
            limits = low - 0.35 * span if low < old[0] else old[0], high + 0.35 * span if high > old[1] else old[1]
            if span < 0.3 * (limits[1] - limits[0]):
                limits = fitted
        self._limits[key] = limits
        return limits


def text(words: str) -> str:
    """The words, made safe to stand in HTML or SVG."""
    # A notebook would take the text between two dollar signs for a formula.
    return escape(words).replace("$", "\uff04")


def render(
    chart: Chart, scales: Scales, *, is_old: bool = False, zoom: _Ends | None = None, handles: Handles | None = None
) -> str:
    """The chart as HTML, with an SVG image for each panel. An old one is faded, and says so.

    `zoom` is the first and the last period to show.
    """
    figures, grid = key_figures(chart), _grid(len(chart.panels))
    shown = chart.between(*zoom) if zoom else chart
    box = _Box(46, grid.width - 9, 22, grid.height - 30)
    sheet = _Sheet(grid, box, chart.x_label, scales, handles or Handles())
    panels = "".join(
        f"<div>{_panel(panel, number, sheet)}{_figures(figures[number])}</div>"
        for number, panel in enumerate(shown.panels)
    )
    keys = "".join(_key(label, trace) for label, trace in shown.legend().items())
    columns = f"repeat(auto-fit,minmax(max({0.8 * min(grid.width, 240):.0f}px,{96 // grid.columns}%),1fr))"
    style = f"display:grid;grid-template-columns:{columns};gap:0 6px;opacity:{0.35 if is_old else 1}"
    caption = text(chart.caption) + (" <b>(old: the last setting that had a solution)</b>" if is_old else "")
    classes = "dynnb-chart" if shown is chart else "dynnb-chart dynnb-zoomed"
    return (
        f'<div class="{classes}" style="line-height:1.5"><div style="opacity:.75">{caption}</div>'
        f'<div class="dynnb-panels" style="{style}">{panels}</div>'
        f'<div style="font-size:90%;line-height:1.35">{keys}</div></div>'
    )


class _Sheet(NamedTuple):
    """What the panels of one drawing share."""

    grid: _Grid
    box: _Box
    x_label: str
    scales: Scales
    handles: Handles


def _label(label: Label, width: int) -> str:
    """Free text as it is; a variable by its name, and by as much of its long name as fits into `width` pixels."""
    if isinstance(label, str) or not label.long_name or label.long_name == label.name:
        return text(label_name(label))
    room = max(width // 8 - len(label.name), 12)
    return text(f"{textwrap.shorten(label.long_name, room, placeholder='...')} ({label.name})")


def _ticks(low: float, high: float, least_step: float = 0) -> list[tuple[float, str]]:
    """About six round values between the limits, each with its label."""
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough), least_step)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    values = [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    is_plain = max(abs(low), abs(high)) < 1e6 and (digits <= 4 or max(abs(low), abs(high)) > 1e-3)
    return [(value, (f"{value:.{digits}f}" if is_plain else f"{value:.3g}").replace("-", "\u2212")) for value in values]


def _limits(panel: Panel, number: int, scales: Scales, is_held: bool) -> tuple[float, float, float, float]:
    """The ends of the horizontal axis, then those of the vertical one."""
    if panel.limits:
        return panel.limits
    # A variable keeps its scale wherever its panel moves. Free titles may repeat, so they count by position.
    name = f"panel {number}" if isinstance(panel.title, str) else panel.title.name
    first, last = panel.extent("x")
    if panel.across is None:
        margin = 0.02 * (last - first)
        return first - margin, last + margin, *scales.limits((name, ""), *panel.extent("y"), is_held=is_held)
    across = label_name(panel.across)
    return *scales.limits((f"{across} across", name), first, last), *scales.limits((name, across), *panel.extent("y"))


def _panel(panel: Panel, number: int, sheet: _Sheet) -> str:
    grid, box, handles = sheet.grid, sheet.box, sheet.handles
    left, right, top, bottom = box
    name, centre = label_name(panel.title), (left + right) // 2
    extra = _Y_LABEL_WIDTH if panel.y_label else 0
    opening = (
        f'<svg viewBox="{-extra} 0 {grid.width + extra} {grid.height}" role="img" aria-label="{text(name)}" '
        f'style="display:block;width:100%;max-height:{grid.max_height}" '
        'font-size="11.5" fill="currentColor" text-anchor="middle"'
    )
    title = (
        f'<text x="{grid.width // 2 + 10}" y="14" font-size="13" font-weight="600">'
        f"{_label(panel.title, grid.width - 20)}</text>"
    )
    if panel.remark:
        return f'{opening}>{title}<text x="{grid.width // 2}" y="100" opacity=".7">{text(panel.remark)}</text></svg>'

    is_timed = panel.across is None
    is_held = is_timed and name == handles.held
    first, last, low, high = limits = _limits(panel, number, sheet.scales, is_held)
    wide, tall = (right - left) / (last - first), (bottom - top) / (high - low)
    x_label = sheet.x_label if panel.across is None else panel.across
    data = f'data-box="{left} {right} {top} {bottom}" data-limits="{" ".join(map(str, limits))}"'
    data += f' data-{"period" if is_timed else "across"}="{text(label_name(x_label))}"'
    if is_timed and name in handles.paths:
        data += ' data-drawable=""'
    parts = [f"{opening} {data}>", title, _axes(box, limits, is_timed)]
    parts.append(f'<text x="{centre}" y="{bottom + 26}" opacity=".7">{_label(x_label, right - left)}</text>')
    if panel.y_label:
        upright = f"translate(-4 {(top + bottom) // 2}) rotate(-90)"
        parts.append(f'<text transform="{upright}" opacity=".7">{text(panel.y_label)}</text>')

    marks = []
    for trace in sorted(panel.traces, key=lambda trace: _LAYERS.get(trace.style, 0)):
        placed = trace._replace(x=left + (trace.x - first) * wide, y=bottom - (trace.y - low) * tall)
        marks.append(_trace(placed, panel.is_stepped, box))
    if is_timed and name in handles.starts and first <= handles.starts[name][0] <= last:
        date, value = handles.starts[name]
        marks.append(_handle(left + (date - first) * wide, bottom - (value - low) * tall, value))
    parts.append(_clipped("".join(marks), box) if is_held else "".join(marks))
    digits = significant_digits(low, high) + 1
    parts += [_readings(trace, digits) for trace in reversed(panel.traces) if trace.style in _READ]
    return "".join(parts) + "</svg>"


def _figures(lines: list[str]) -> str:
    """The numbers under a panel."""
    style = "font-size:11px;line-height:13px;text-align:center;margin-bottom:4px;font-variant-numeric:tabular-nums"
    return f'<div class="dynnb-figures" style="{style}">{"<br/>".join(map(text, lines))}</div>'


def _axes(box: _Box, limits: tuple[float, float, float, float], has_whole_ticks: bool) -> str:
    """The two axes, with their ticks and the grid."""
    (left, right, top, bottom), (first, last, low, high) = box, limits
    parts, grid = [], ""
    for value, label in _ticks(low, high):
        y = bottom - (value - low) * (bottom - top) / (high - low)
        grid += f"M{left} {y:.1f}H{right}"
        parts.append(f'<text x="{left - 7}" y="{y + 4:.1f}" text-anchor="end" opacity=".8">{label}</text>')
    for value, label in _ticks(first, last, 1 if has_whole_ticks else 0):
        x = left + (value - first) * (right - left) / (last - first)
        grid += f"M{x:.1f} {top}V{bottom}"
        parts.append(f'<text x="{x:.1f}" y="{bottom + 14}" opacity=".8">{label}</text>')
    return "".join(parts) + (
        f'<path d="{grid}" stroke="currentColor" opacity=".1"/>'
        f'<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="currentColor" opacity=".5"/>'
    )


def _handle(x: float, y: float, value: float) -> str:
    """The ring by which an initial state is dragged. It is hidden until a script is there to answer."""
    return (
        f'<circle class="dynnb-handle" data-value="{value}" cx="{x:.1f}" cy="{y:.1f}" r="8" display="none" '
        f'fill="{INITIAL}" fill-opacity=".25" stroke="{INITIAL}" stroke-width="1.5"/>'
    )


def _clipped(marks: str, box: _Box) -> str:
    """The marks, cut off a little above and below the axes."""
    # Two drawings on a page may share the id, but then they share the shape too.
    name = f"dynnb-clip-{box.right}-{box.bottom}"
    shape = f'<rect x="0" y="{box.top - 8}" width="{box.right + 8}" height="{box.bottom - box.top + 16}"/>'
    return f'<clipPath id="{name}">{shape}</clipPath><g clip-path="url(#{name})">{marks}</g>'


def _readings(trace: Trace, digits: int) -> str:
    """The values of a line, for the pointer to read. Of a very long line they are a sample, until it is zoomed."""
    is_finite = np.isfinite(trace.x + trace.y)
    stride = len(trace.x) // _MOST_POINTS + 1
    x, y = _listed(trace.x[is_finite][::stride], 6), _listed(trace.y[is_finite][::stride], digits)
    about = f'data-style="{trace.style}" data-colour="{trace.colour}" data-label="{text(trace.label)}"'
    return f'<g {about} data-x="{x}" data-y="{y}"/>'


def _listed(values: Array, digits: int) -> str:
    return ((f"%.{digits}g " * len(values)) % tuple(values.tolist())).rstrip()


def _trace(trace: Trace, is_stepped: bool, box: _Box) -> str:
    """The SVG of a trace whose points are in pixels."""
    style, x, y, colour, _ = trace
    if style == "band":
        width = max(x[1] - x[0], 3)
        place = f'x="{(x[0] + x[1] - width) / 2:.1f}" y="{box.top}" width="{width:.1f}" height="{box.bottom - box.top}"'
        return f'<rect {place} fill="{colour}" opacity=".18"/>'
    if style == "arrows":
        return _arrows(x + 1j * y, colour)
    if style == "level":
        x, y, is_stepped = np.array([box.left, box.right], float), y[[0, 0]], False
    is_finite = np.isfinite(x + y)
    x, y = x[is_finite], y[is_finite]
    if style in ("dots", "rings"):
        paint = f'fill="{colour}"' if style == "dots" else f'fill="none" stroke="{colour}" stroke-width="1.4"'
        return "".join(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="3.8" {paint}/>' for a, b in zip(x, y))
    if is_stepped and len(x) > 1:
        x, y = np.concatenate([x[:1], np.repeat((x[1:] + x[:-1]) / 2, 2), x[-1:]]), np.repeat(y, 2)
    if len(x) > _MOST_POINTS:
        # Keep the points at which the line reaches another pixel.
        moves = np.flatnonzero(np.abs(np.diff(np.round(x))) + np.abs(np.diff(np.round(y))))
        kept = np.unique(np.concatenate([[0, len(x) - 1], moves, moves + 1]))
        x, y = x[kept], y[kept]
    points = ("%.1f,%.1f " * len(x)) % tuple(np.column_stack([x, y]).ravel().tolist())
    if style == "area":
        return f'<polygon points="{points}" fill="{colour}" opacity=".18"/>'
    return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-linejoin="round" {_STROKES[style]}/>'


def _arrows(points: NDArray[np.complex128], colour: str) -> str:
    """Arrows from each even point to the next. The points are pixels, as complex numbers, which are easy to turn."""
    tails, heads = points[::2], points[1::2]
    is_drawn = np.isfinite(heads - tails) & (heads != tails)
    tails, heads = tails[is_drawn], heads[is_drawn]
    back = 4.5 * (tails - heads) / np.abs(tails - heads)
    corners = np.column_stack([tails, heads, heads + back * np.exp(0.5j), heads, heads + back * np.exp(-0.5j)])
    numbers = np.stack([corners.real, corners.imag], axis=-1).ravel().tolist()
    path = ("M%.1f %.1fL%.1f %.1fM%.1f %.1fL%.1f %.1fL%.1f %.1f" * len(tails)) % tuple(numbers)
    return f'<path d="{path}" fill="none" stroke="{colour}"/>'


def _key(label: str, trace: Trace) -> str:
    """An entry of the legend."""
    x = np.array([11.0] if trace.style in ("dots", "rings") else [0.0, 22.0])
    style = "faint" if trace.style in ("area", "band") else trace.style
    sample = _trace(Trace(style, x, np.full(len(x), 5.0), trace.colour), False, _Box(0, 22, 0, 10))
    icon = f'<svg width="22" height="10">{sample}</svg>'
    return f'<span style="display:inline-block;margin-right:1.2em">{icon} {text(label)}</span>'
