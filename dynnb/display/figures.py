"""Drawing a picture with matplotlib. This module is imported on first use, because matplotlib loads slowly."""

import io
import math
import textwrap
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from dynnb.display.chart import Chart, Panel, Trace
from dynnb.model.symbols import Symbol

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.8, "zorder": 2.5},
    "thin": {"linewidth": 1.3},
    "faint": {"linewidth": 1.8, "alpha": 0.35},
    "dotted": {"linewidth": 1.3, "linestyle": ":"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 5.5, "zorder": 3},
    "rings": {"linestyle": "", "marker": "o", "markersize": 5, "fillstyle": "none", "zorder": 3},
}


class NotebookFigure(Figure):
    """A figure that a notebook shows once, and that pyplot does not hold on to."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=90)
        return picture.getvalue()


def draw(picture: Chart) -> NotebookFigure:
    count = max(len(picture.panels), 1)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(max(3.5 * columns, 6.4), 2.4 * rows + 0.9), layout="constrained")
    keys: dict[str, Any] = {}
    for number, panel in enumerate(picture.panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_panel(axes, panel)
        if panel.across or number > count - columns:
            axes.set_xlabel(title(panel.across) if panel.across else picture.time, fontsize=9)
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles))
    figure.suptitle(_literal(picture.caption), x=0.01, ha="left", fontsize=9, color="#555555")
    if keys:
        across = 3 if columns < 3 else 5
        figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=across, frameon=False, fontsize=8)
    return figure


def shades(count: int) -> list[str]:
    """Colours for lines that have an order, from dark to light."""
    return [to_hex(colormaps["viridis"](0.05 + 0.8 * index / max(count - 1, 1))) for index in range(count)]


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def title(symbol: Symbol) -> str:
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


def _draw_panel(axes: Axes, panel: Panel) -> None:
    axes.set_title(title(panel.symbol), fontsize=11)
    if panel.remark:
        axes.text(0.5, 0.5, panel.remark, ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    for trace in panel.traces:
        _draw_trace(axes, trace, panel.is_stepped)
    low, high = panel.extent("y")
    axes.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    axes.xaxis.set_major_locator(
        MaxNLocator(5, integer=panel.across is None and panel.extent("x")[1] > 2, steps=[1, 2, 5, 10])
    )
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=8.5)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_trace(axes: Axes, trace: Trace, is_stepped: bool) -> None:
    look: dict[str, Any] = {"color": trace.colour, "label": _literal(trace.label) or None}
    if trace.style == "level":
        axes.axhline(trace.y[0], linewidth=0.9, linestyle=(0, (4, 3)), **look)
    elif trace.style == "band":
        axes.axvspan(trace.x[0], trace.x[1], alpha=0.15, linewidth=0, **look)
    elif trace.style == "area":
        axes.fill(trace.x, trace.y, alpha=0.18, linewidth=0, **look)
    else:
        axes.plot(trace.x, trace.y, drawstyle="steps-mid" if is_stepped else "default", **_STYLES[trace.style], **look)
