"""The charts of a path in continuous time: against time, and in the phase plane."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import INITIAL, MUTED, PATH, PINNED, TERMINAL, Chart, Panel, Style, Trace
from dynnb.display.path_charts import panels_in_view, steady_lines
from dynnb.methods.continuous.phase_plane import is_whole_system, nullclines, path_with_jumps, stable_arms
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.trajectory import Baseline, Units


def continuous_chart(
    trajectory: ContinuousTrajectory, names: Sequence[str], view: Units, baseline: Baseline, last: float | None
) -> Chart:
    """A panel for each name, up to the date `last`. A jump is drawn upright."""
    end = trajectory.dates[-1] if last is None else last
    dates, levels = path_with_jumps(trajectory)
    values = trajectory.seen_as(view, baseline, levels)[0]
    plans = [
        (each.curve.dates[each.kept - 1 :], trajectory.seen_as(view, baseline, each.values[:, each.kept - 1 :])[0])
        for each in trajectory.segments[:-1]
    ]

    def traces(row: int, _: list[Trace]) -> Iterator[Trace]:
        for ahead, plan in plans:
            yield Trace("dotted", ahead[ahead <= end], plan[row, ahead <= end], MUTED, "plan before a surprise")
        yield Trace("line", dates[dates <= end], values[row, dates <= end])
        if trajectory.model.max_lag[row]:
            yield Trace("dots", dates[:1], values[row, :1], INITIAL, "initial condition")

    return replace(panels_in_view(trajectory, names, view, baseline, traces), x_label="t")


def phase_diagram(trajectory: ContinuousTrajectory, across: str, up: str, view: Units) -> Panel:
    """One variable against another. If they are all that moves, with the last plan's nullclines and saddle path."""
    symbols, segment = trajectory.model.symbols, trajectory.segments[-1]
    rows = [symbols.variables.index(name) for name in (across, up)]

    def trace(style: Style, points: Array, colour: str = PATH, label: str = "") -> Trace:
        values = np.zeros((len(trajectory.values), points.shape[1]))
        values[rows] = points
        x, y = trajectory.seen_as(view, None, values)[0][rows]
        return Trace(style, x, y, colour, label)

    path = path_with_jumps(trajectory)[1][rows]
    steady_states = [(values[rows, None], colour) for values, colour, _ in steady_lines(trajectory)]
    traces = []
    if is_whole_system(segment, rows):
        box = _box_around(np.hstack([path, *(point for point, _ in steady_states)]))
        for axis, points in nullclines(segment, rows, box):
            traces.append(trace("thin", points, PINNED[-2 + axis], f"diff({symbols.variables[rows[axis]]}) = 0"))
        traces += [trace("dotted", points, TERMINAL, "saddle path") for points in stable_arms(segment, rows, box)]
    traces += [trace("line", path), trace("dots", path[:, :1], label="t = 0")]
    traces += [trace("rings", point, colour) for point, colour in steady_states]
    return Panel(symbols.by_name[up], traces, across=symbols.by_name[across])


def _box_around(points: Array) -> Array:
    """The lower and the upper corner of a box that holds the points with room to spare, even if they coincide."""
    margin = 0.3 * np.ptp(points, axis=1)
    margin = np.where(margin > 1e-9, margin, 0.1 * np.maximum(np.abs(points).max(axis=1), 0.1))
    return np.array([points.min(axis=1) - margin, points.max(axis=1) + margin])
