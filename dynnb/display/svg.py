"""Drawing a chart as SVG, fast enough for every move of a slider. It takes its text colour from the page."""

import math
import textwrap
from html import escape

import numpy as np

from dynnb.display.chart import Chart, Label, Panel, Trace, label_name

_WIDTH, _HEIGHT = 270, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 264, 26, 196
_CENTRE = (_LEFT + _RIGHT) // 2
_MOST_POINTS = 1200
# The room that the label of a vertical axis adds on the left.
_Y_LABEL_WIDTH = 16
# Higher layers are drawn later, over the others.
_LAYERS = {"line": 1, "rings": 1, "dots": 2}
_STROKES = {
    "line": 'stroke-width="2.4"',
    "thin": 'stroke-width="1.6"',
    "faint": 'stroke-width="2.4" opacity=".5"',
    "dotted": 'stroke-width="1.5" stroke-dasharray="1.5 3"',
    "level": 'stroke-width="1.1" stroke-dasharray="5 4"',
}


class Scales:
    """Axis limits that stay put from frame to frame, until the data leave them or shrink to a sliver."""

    def __init__(self) -> None:
        self._limits: dict[tuple[str, str], tuple[float, float]] = {}

    def limits(self, key: tuple[str, str], low: float, high: float) -> tuple[float, float]:
        """The limits of the axis with this key, for data from `low` to `high`."""
        old, span = self._limits.get(key), high - low
        if old is None or span < 0.15 * (old[1] - old[0]):
            old = low - 0.12 * span, high + 0.12 * span
        # Room to spare, so that a slider that keeps going does not move the axis at every step.
        self._limits[key] = (
            low - 0.35 * span if low < old[0] else old[0],
            high + 0.35 * span if high > old[1] else old[1],
        )
        return self._limits[key]


def text(words: str) -> str:
    """The words, made safe to stand in HTML or SVG."""
    # A notebook would take the text between two dollar signs for a formula.
    return escape(words).replace("$", "\uff04")


def render(chart: Chart, scales: Scales, *, is_old: bool = False) -> str:
    """The chart as HTML, with an SVG image for each panel. An old one is faded, and says so."""
    panels = "".join(_panel(panel, number, chart.x_label, scales) for number, panel in enumerate(chart.panels))
    keys = "".join(_key(label, trace) for label, trace in chart.legend().items())
    columns = {1: 1, 2: 2, 4: 2}.get(len(chart.panels), 3)
    grid = f"display:grid;grid-template-columns:repeat(auto-fit,minmax(max(215px,{96 // columns}%),1fr));gap:0 6px"
    caption = text(chart.caption) + (" <b>(old: the last setting that had a solution)</b>" if is_old else "")
    return (
        f'<div class="dynnb-chart" style="line-height:1.5"><div style="opacity:.75">{caption}</div>'
        f'<div style="{grid};opacity:{0.35 if is_old else 1}">{panels}</div>'
        f'<div style="font-size:90%">{keys}</div></div>'
    )


def _label(label: Label) -> str:
    """Free text as it is; a variable by its long name and its name."""
    if isinstance(label, str) or not label.long_name or label.long_name == label.name:
        return text(label_name(label))
    return text(f"{textwrap.shorten(label.long_name, 26, placeholder='...')} ({label.name})")


def _ticks(low: float, high: float, least_step: float = 0) -> list[tuple[float, str]]:
    """About six round values between the limits, each with its label."""
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough), least_step)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    values = [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    is_plain = max(abs(low), abs(high)) < 1e6 and (digits <= 4 or max(abs(low), abs(high)) > 1e-3)
    return [(value, (f"{value:.{digits}f}" if is_plain else f"{value:.3g}").replace("-", "\u2212")) for value in values]


def _limits(panel: Panel, number: int, scales: Scales) -> tuple[float, float, float, float]:
    """The ends of the horizontal axis, then those of the vertical one."""
    # A variable keeps its scale wherever its panel moves. Free titles may repeat, so they count by position.
    name = f"panel {number}" if isinstance(panel.title, str) else panel.title.name
    first, last = panel.extent("x")
    if panel.across is None:
        margin = 0.02 * (last - first)
        return first - margin, last + margin, *scales.limits((name, ""), *panel.extent("y"))
    across = label_name(panel.across)
    return *scales.limits((f"{across} across", name), first, last), *scales.limits((name, across), *panel.extent("y"))


def _panel(panel: Panel, number: int, shared_x_label: str, scales: Scales) -> str:
    extra = _Y_LABEL_WIDTH if panel.y_label else 0
    parts = [
        f'<svg viewBox="{-extra} 0 {_WIDTH + extra} {_HEIGHT}" role="img" aria-label="{text(label_name(panel.title))}" '
        'style="width:100%;max-height:400px" font-size="11.5" fill="currentColor" text-anchor="middle">'
        f'<text x="{_CENTRE}" y="16" font-size="13.5" font-weight="600">{_label(panel.title)}</text>'
    ]
    if panel.remark:
        return f'{parts[0]}<text x="{_CENTRE}" y="100" opacity=".7">{text(panel.remark)}</text></svg>'
    if panel.y_label:
        upright = f"translate(-4 {(_TOP + _BOTTOM) // 2}) rotate(-90)"
        parts.append(f'<text transform="{upright}" opacity=".7">{text(panel.y_label)}</text>')
    x_label, least_step = (shared_x_label, 1) if panel.across is None else (panel.across, 0)
    first, last, low, high = _limits(panel, number, scales)
    wide, tall = (_RIGHT - _LEFT) / (last - first), (_BOTTOM - _TOP) / (high - low)
    grid = ""
    for value, label in _ticks(low, high):
        y = _BOTTOM - (value - low) * tall
        grid += f"M{_LEFT} {y:.1f}H{_RIGHT}"
        parts.append(f'<text x="{_LEFT - 5}" y="{y + 4:.1f}" text-anchor="end" opacity=".8">{label}</text>')
    for value, label in _ticks(first, last, least_step):
        x = _LEFT + (value - first) * wide
        grid += f"M{x:.1f} {_TOP}V{_BOTTOM}"
        parts.append(f'<text x="{x:.1f}" y="{_BOTTOM + 14}" opacity=".8">{label}</text>')
    parts.append(
        f'<text x="{_CENTRE}" y="{_HEIGHT - 5}" opacity=".7">{_label(x_label)}</text>'
        f'<path d="{grid}" stroke="currentColor" opacity=".1"/>'
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="currentColor" opacity=".5"/>'
    )
    for trace in sorted(panel.traces, key=lambda trace: _LAYERS.get(trace.style, 0)):
        placed = trace._replace(x=_LEFT + (trace.x - first) * wide, y=_BOTTOM - (trace.y - low) * tall)
        parts.append(_trace(placed, panel.is_stepped))
    return "".join(parts) + "</svg>"


def _trace(trace: Trace, is_stepped: bool, left: float = _LEFT, right: float = _RIGHT) -> str:
    """The SVG of a trace whose points are in pixels."""
    style, x, y, colour, _ = trace
    if style == "band":
        width = max(x[1] - x[0], 3)
        box = f'x="{(x[0] + x[1] - width) / 2:.1f}" y="{_TOP}" width="{width:.1f}" height="{_BOTTOM - _TOP}"'
        return f'<rect {box} fill="{colour}" opacity=".18"/>'
    if style == "level":
        x, y, is_stepped = np.array([left, right], float), y[[0, 0]], False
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


def _key(label: str, trace: Trace) -> str:
    """An entry of the legend."""
    x = np.array([11.0] if trace.style in ("dots", "rings") else [0.0, 22.0])
    style = "faint" if trace.style in ("area", "band") else trace.style
    sample = _trace(Trace(style, x, np.full(len(x), 5.0), trace.colour), False, 0, 22)
    icon = f'<svg width="22" height="10">{sample}</svg>'
    return f'<span style="display:inline-block;margin-right:1.2em">{icon} {text(label)}</span>'
