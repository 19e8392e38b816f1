"""The description of a chart. `figures` draws it with matplotlib, and `svg` draws it for a live view.

All its text is shown as it is written: none is taken for TeX or for HTML.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dynnb.arrays import Array
from dynnb.model.symbols import Symbol

PATH, INITIAL, TERMINAL, MUTED = "#2f74c0", "#2a9d6f", "#d9822b", "#8a8f98"
PINNED = ("#c2458a", "#7a5cd1", "#a58a00", "#00969e", "#d1493f")

# Free text, or a variable, which is shown with its long name and its TeX name.
Label: TypeAlias = str | Symbol
Style: TypeAlias = Literal[
    "line", "thin", "faint", "dotted", "dashed", "level", "dots", "rings", "band", "area", "arrows"
]


def label_name(label: Label) -> str:
    """The text itself, or the variable's plain name."""
    return label if isinstance(label, str) else label.name


class Trace(NamedTuple):
    """One line, set of markers or shaded region. If it has a `label`, the legend shows it.

    A `level` is a horizontal line at y[0], a `band` spans x[0] to x[1], and an `area` is the polygon (x, y).
    The points of `arrows` come in pairs: a tail, then its head.
    """

    style: Style
    x: Array
    y: Array
    colour: str = PATH
    label: str = ""


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes.

    Attributes
    ----------
    title
        What stands above it: as a rule, the variable on the vertical axis.
    is_stepped
        Whether lines hold each value for its period, as those of an exogenous variable do.
    across
        The label of a horizontal axis of its own, which may be empty. With None, it has the chart's `x_label`.
    remark
        Text to show in place of the axes, when there is nothing to draw.
    y_label
        The text beside the vertical axis.
    limits
        The exact ends of the axes of a diagram: left, right, bottom and top. With None, they follow the traces.
    """

    title: Label
    traces: list[Trace]
    is_stepped: bool = False
    across: Label | None = None
    remark: str = ""
    y_label: str = ""
    limits: tuple[float, float, float, float] | None = None

    def extent(self, axis: Literal["x", "y"]) -> tuple[float, float]:
        """The least and the greatest value to be shown, with some width even if nothing moves."""
        if self.limits:
            return self.limits[:2] if axis == "x" else self.limits[2:]
        # A level spans the whole width, and a band the whole height.
        spanning = "level" if axis == "x" else "band"
        values = np.concatenate([np.zeros(0), *(getattr(t, axis) for t in self.traces if t.style != spanning)])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        # Rounding noise is no movement.
        if high - low < 1e-10 * max(1, abs(low)):
            margin = 0.05 * (abs(low) if abs(low) > 1e-10 else 1)
            return low - margin, high + margin
        return low, high

    def between(self, first: float, last: float) -> "Panel":
        """The part from period `first` to `last`. A panel with a horizontal axis of its own stays whole."""
        if self.across is not None:
            return self
        traces = []
        for trace in self.traces:
            is_inside = (trace.x >= first) & (trace.x <= last)
            if trace.style == "level":
                traces.append(trace)
            elif trace.style == "band":
                if trace.x[0] < last and trace.x[1] > first:
                    traces.append(trace._replace(x=trace.x.clip(first - 0.5, last + 0.5)))
            elif is_inside.any():
                traces.append(trace._replace(x=trace.x[is_inside], y=trace.y[is_inside]))
        return replace(self, traces=traces)


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels in a grid, with the `caption` as the title above them and one legend below.

    `x_label` names the horizontal axis that the panels share, which has its ticks at whole numbers, as periods do.
    """

    panels: list[Panel]
    caption: str
    x_label: str = "period"

    def legend(self) -> dict[str, Trace]:
        """A trace for each label, in the order in which the labels first appear."""
        return {trace.label: trace for panel in self.panels for trace in panel.traces if trace.label}

    def between(self, first: float, last: float) -> "Chart":
        """The part from period `first` to `last`; or the chart itself, if that is all of it or too little to draw."""
        timed = [panel for panel in self.panels if panel.across is None]
        dates = np.unique([date for panel in timed for t in panel.traces if t.style == "line" for date in t.x])
        if not 2 <= np.count_nonzero((dates >= first) & (dates <= last)) < len(dates):
            return self
        return replace(self, panels=[panel.between(first, last) for panel in self.panels])
