"""What a chart shows, apart from how it is drawn: `charts` draws it with matplotlib, and `svg` for a live view."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.model.symbols import Symbol

PATH, INITIAL, TERMINAL, MUTED = "#2f74c0", "#2a9d6f", "#d9822b", "#8a8f98"
PINNED = ("#c2458a", "#7a5cd1", "#a58a00", "#00969e", "#d1493f")


class Trace(NamedTuple):
    """A `level` is a horizontal line at y[0], a `band` spans x[0] to x[1], and an `area` lies inside (x, y)."""

    style: Literal["line", "thin", "faint", "dotted", "level", "dots", "rings", "band", "area"]
    x: Array
    y: Array
    colour: str = PATH
    label: str = ""


@dataclass(frozen=True, eq=False)
class Panel:
    """`symbol` is on the vertical axis. The horizontal one is time, unless it shows the variable `across`."""

    symbol: Symbol
    traces: list[Trace]
    is_stepped: bool = False
    across: Symbol | None = None
    remark: str = ""

    def extent(self, axis: Literal["x", "y"]) -> tuple[float, float]:
        """The least and the greatest value to be shown, with some width even if nothing moves."""
        unseen = "level" if axis == "x" else "band"
        values = np.concatenate([np.zeros(0), *(getattr(t, axis) for t in self.traces if t.style != unseen)])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        # Rounding noise is no movement.
        if high - low < 1e-10 * max(1, abs(low)):
            margin = 0.05 * (abs(low) if abs(low) > 1e-10 else 1)
            return low - margin, high + margin
        return low, high


@dataclass(frozen=True, eq=False)
class Chart:
    panels: list[Panel]
    caption: str
    time: str = "period"

    def legend(self) -> dict[str, Trace]:
        return {trace.label: trace for panel in self.panels for trace in panel.traces if trace.label}
