"""Drawing a chart with matplotlib. This module is imported on first use, because matplotlib loads slowly."""

import io
import math
import textwrap
from typing import Any

from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from dynnb.display.chart import Chart, Label, Panel, Trace

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.8, "zorder": 2.5},
    "thin": {"linewidth": 1.3},
    "faint": {"linewidth": 1.8, "alpha": 0.35},
    "dotted": {"linewidth": 1.3, "linestyle": ":"},
    "dashed": {"linewidth": 1.3, "linestyle": (0, (4, 3))},
    "dots": {"linestyle": "", "marker": "o", "markersize": 5.5, "zorder": 3},
    "rings": {"linestyle": "", "marker": "o", "markersize": 5, "fillstyle": "none", "zorder": 3},
}
_LETTERS_PER_INCH = 14.5
_ARROWS: dict[str, Any] = {"width": 0.0025, "headwidth": 5, "headlength": 6, "headaxislength": 5}


class NotebookFigure(Figure):
    """A figure that a notebook shows once, and that pyplot does not hold on to."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90, facecolor=self.get_facecolor(), transparent=False)
        return image.getvalue()


def draw(chart: Chart) -> NotebookFigure:
    """The chart as a figure, with up to three panels in a row."""
    count = max(len(chart.panels), 1)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    is_diagram = len(chart.panels) == 1 and chart.panels[0].limits is not None
    width, height = max(3.5 * columns, 6.4), 5.4 if is_diagram else 2.4 * rows + 0.9
    figure = NotebookFigure(figsize=(width, height), layout="constrained", facecolor=_background())
    keys: dict[str, Artist] = {}
    for number, panel in enumerate(chart.panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        keys |= _draw_panel(axes, panel)
        is_lowest = number > count - columns
        if panel.across is not None:
            axes.set_xlabel(_label(panel.across), fontsize=9)
        elif is_lowest:
            axes.set_xlabel(_label(chart.x_label), fontsize=9)
    caption = "\n".join(textwrap.fill(line, int(_LETTERS_PER_INCH * width)) for line in chart.caption.splitlines())
    figure.suptitle(_literal(caption), x=0.01, ha="left", fontsize=9, alpha=0.7)
    if keys:
        _draw_legend(figure, keys, 3 if columns < 3 else 5)
    return figure


def shades(count: int) -> list[str]:
    """Colours for lines that have an order, from dark to light."""
    return [to_hex(colormaps["viridis"](0.05 + 0.8 * index / max(count - 1, 1))) for index in range(count)]


def _background() -> str:
    """The colour of the user's matplotlib style, but never a transparent one: the page behind may be light or dark."""
    if to_rgba(rcParams["figure.facecolor"])[3] == 1:
        return to_hex(rcParams["figure.facecolor"])
    return "white" if sum(to_rgb(rcParams["text.color"])) < 1.5 else "black"


def _literal(text: str) -> str:
    # matplotlib would take the text between two dollar signs for a formula.
    return text.replace("$", r"\$")


def _label(label: Label) -> str:
    """Free text as it is; a variable by its long name and its TeX name."""
    if isinstance(label, str):
        return _literal(label)
    symbol = label
    name = symbol.name
    if symbol.tex:
        try:
            MathTextParser("path").parse(f"${symbol.tex}$")
            name = f"${symbol.tex}$"
        except (ValueError, RecursionError):
            pass  # matplotlib knows only part of TeX.
    if not symbol.long_name or symbol.long_name == symbol.name:
        return name
    return f"{_literal(textwrap.shorten(symbol.long_name, 38, placeholder='...'))} ({name})"


def _draw_legend(figure: Figure, keys: dict[str, Artist], columns: int) -> None:
    # The labels are set afterwards, because older versions of matplotlib drop one that starts with an underscore.
    blanks = [" "] * len(keys)
    legend = figure.legend(keys.values(), blanks, loc="outside lower center", ncols=columns, frameon=False, fontsize=8)
    for text, label in zip(legend.get_texts(), keys):
        text.set_text(_literal(label))


def _draw_panel(axes: Axes, panel: Panel) -> dict[str, Artist]:
    """Draw the panel, and return its keys for the legend."""
    axes.set_title(_label(panel.title), fontsize=11)
    if panel.remark:
        axes.text(0.5, 0.5, _literal(panel.remark), ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return {}
    artists = {trace.label: _draw_trace(axes, trace, panel.is_stepped) for trace in panel.traces}
    if panel.y_label:
        axes.set_ylabel(_literal(panel.y_label), fontsize=9)
    low, high = panel.extent("y")
    axes.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    has_whole_ticks = panel.across is None and panel.extent("x")[1] > 2
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=has_whole_ticks, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=8.5)
    axes.grid(color=rcParams["text.color"], alpha=0.1, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if panel.limits:
        axes.set(xlim=panel.limits[:2], ylim=panel.limits[2:])
        axes.grid(False)
        # A steady state may lie on an axis.
        for line in axes.lines:
            line.set_clip_on(False)
    return {label: artist for label, artist in artists.items() if label}


def _draw_trace(axes: Axes, trace: Trace, is_stepped: bool) -> Artist:
    look: dict[str, Any] = {"color": trace.colour, "label": _literal(trace.label) or None}
    if trace.style == "level":
        return axes.axhline(trace.y[0], linewidth=0.9, linestyle=(0, (4, 3)), **look)
    if trace.style == "band":
        return axes.axvspan(trace.x[0], trace.x[1], alpha=0.15, linewidth=0, **look)
    if trace.style == "area":
        return axes.fill(trace.x, trace.y, alpha=0.18, linewidth=0, **look)[0]
    if trace.style == "arrows":
        x, y = trace.x[::2], trace.y[::2]
        steps = trace.x[1::2] - x, trace.y[1::2] - y
        return axes.quiver(x, y, *steps, angles="xy", scale_units="xy", scale=1, **_ARROWS, **look)
    drawstyle = "steps-mid" if is_stepped else "default"
    return axes.plot(trace.x, trace.y, drawstyle=drawstyle, **_STYLES[trace.style], **look)[0]
