"""Charts of a path. This module is imported on first use, because matplotlib loads slowly."""

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.model.symbols import Symbol
from dynnb.results.simulation import Baseline, Trajectory, View

PATH, INITIAL, TERMINAL, MUTED = "#1f5fa8", "#2a9d6f", "#d9822b", "#8a8f98"
_MOST_BY_DEFAULT = 12


class Chart(Figure):
    """A figure that a notebook shows once, and that pyplot does not hold on to."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def draw_path(
    trajectory: Trajectory, names: Sequence[str], view: View, baseline: Baseline, periods: int | None, *, solved: bool
) -> Figure:
    symbols = trajectory.model.symbols
    chosen = [name for each in names for name in ([each] if isinstance(each, str) else each)]
    for name in chosen:
        if name not in symbols.variables:
            raise ModelError(f"{name!r} is no variable of the model", hint=symbols.suggestion(str(name)))
    shown = chosen or list(symbols.endogenous[:_MOST_BY_DEFAULT])
    values, caption = trajectory.seen_as(view, baseline, trajectory.values)
    if len(shown) < len(symbols.endogenous) and not chosen:
        caption += f"; the first {len(shown)} of {len(symbols.endogenous)} variables"

    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = Chart(figsize=(max(3.5 * columns, 6.4), 2.4 * rows + 0.9), layout="constrained")
    keys: dict[str, Artist] = {}
    for number, name in enumerate(shown, 1):
        axes, row = figure.add_subplot(rows, columns, number), symbols.variables.index(name)
        axes.set_title(title(symbols.by_name[name]), fontsize=11)
        if number > len(shown) - columns:
            axes.set_xlabel("period", fontsize=9)
        if np.isnan(values[row]).all():
            axes.text(0.5, 0.5, 'the baseline is 0:\nuse view="difference"', ha="center", transform=axes.transAxes)
            axes.set_axis_off()
            continue
        _draw_steady_states(axes, trajectory, row, view, baseline)
        for period, plan in trajectory.plans[:-1]:
            ahead = trajectory.seen_as(view, baseline, plan)[0][row, trajectory.model.lags + period - 1 :]
            ahead = ahead[: max(min(len(ahead) - trajectory.model.leads, (periods or plan.shape[1]) - period + 1), 0)]
            style = "steps-mid" if row >= trajectory.model.declared else "default"
            axes.plot(
                period + np.arange(len(ahead)), ahead, ":", color=MUTED, drawstyle=style, label="plan before a surprise"
            )
        _draw_variable(axes, trajectory, row, values[row], periods)
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles))
    caption = caption.capitalize() + ("" if solved else " (not solved: this is the first guess)")
    figure.suptitle(caption, x=0.01, ha="left", fontsize=9, color="#555555" if solved else "#b3261e")
    if keys:
        figure.legend(
            keys.values(),
            keys.keys(),
            loc="outside lower center",
            ncols=3 if columns < 3 else 5,
            frameon=False,
            fontsize=8,
        )
    return figure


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
    long_name = textwrap.shorten(symbol.long_name, 38, placeholder="...").replace("$", r"\$")
    return f"{long_name} ({name})"


def _draw_steady_states(axes: Axes, trajectory: Trajectory, row: int, view: View, baseline: Baseline) -> None:
    initial, terminal = trajectory.initial, trajectory.terminal
    lines = [(initial, "initial steady state", INITIAL), (terminal, "terminal steady state", TERMINAL)]
    if initial is not None and terminal is not None and np.allclose(initial, terminal, rtol=1e-9, atol=1e-12):
        lines = [(initial, "steady state", MUTED)]
    for levels, label, colour in lines:
        if levels is not None:
            level = trajectory.seen_as(view, baseline, levels[:, None])[0][row, 0]
            axes.axhline(level, color=colour, linewidth=0.9, linestyle=(0, (4, 3)), label=label)


def _draw_variable(axes: Axes, trajectory: Trajectory, row: int, values: Array, last: int | None) -> None:
    """The line joins only what the equations read. Other boundary values stand apart, so as not to look like jumps."""
    model, horizon, periods = trajectory.model, trajectory.periods, np.array(trajectory.index)
    is_read = np.concatenate([model.binding[0][row], np.ones(horizon, bool), model.binding[1][row]])
    is_shown = periods <= (periods[-1] if last is None else last)
    line = is_read & is_shown
    style = "steps-mid" if row >= model.declared else "default"
    axes.plot(
        periods[line], values[line], color=PATH, linewidth=1.8, drawstyle=style, marker="." if horizon <= 12 else ""
    )
    limits = axes.get_ylim()
    if np.ptp(limits) < 1e-9 * max(1, abs(limits[0])):
        # Rounding noise is no movement.
        limits = (limits[0] - 0.05 * (abs(limits[0]) or 1), limits[1] + 0.05 * (abs(limits[0]) or 1))

    for side, label, colour in (
        (periods < 1, "initial condition", INITIAL),
        (periods > horizon, "terminal condition", TERMINAL),
    ):
        if (side & is_shown).any():
            axes.axvspan(periods[side][0] - 0.5, periods[side][-1] + 0.5, color=colour, alpha=0.15, linewidth=0)
        if (side & line).any():
            axes.plot(periods[side & line], values[side & line], "o", color=colour, markersize=5.5, label=label)
    # A stray 0 that nothing reads must not squash the chart.
    margin = np.ptp(limits)
    apart = ~is_read & is_shown & (values > limits[0] - margin) & (values < limits[1] + margin)
    if apart.any():
        axes.plot(
            periods[apart],
            values[apart],
            "o",
            color=MUTED,
            fillstyle="none",
            markersize=5,
            label="boundary value, not binding",
        )
    if np.ptp(axes.get_ylim()) < margin:
        axes.set_ylim(limits)

    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.tick_params(labelsize=8.5)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
