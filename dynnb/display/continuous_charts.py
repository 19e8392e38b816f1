"""The pictures of a path in continuous time: against time, and in the phase plane."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.display.chart import INITIAL, MUTED, PINNED, TERMINAL, Chart, Panel, Trace
from dynnb.display.path_charts import panels_in_view, steady_lines
from dynnb.methods.continuous.trajectory import ContinuousTrajectory, Segment
from dynnb.methods.trajectory import Baseline, Units
from dynnb.model.continuous import ContinuousModel
from dynnb.solvers.collocation import Unsolved, from_steady_state
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.schemes import Grid

_MESH = 40


def _with_jumps(course: ContinuousTrajectory) -> tuple[Array, Array]:
    """The dates and values, with the value just before each break too, so that a jump is drawn upright."""
    dates, columns = [], []
    for problem, curve, values, _, kept in course.segments:
        places = np.flatnonzero(problem.grid.nudges[1:kept]) + 1
        x, exogenous = curve.x[:, places], problem.exogenous(curve.dates[places] - problem.grid.nudges[places])
        levels = problem.dynamics.levels(x, problem.dynamics.rates(x, curve.rates[:, places - 1], exogenous))
        dates.append(np.insert(curve.dates[:kept], places, curve.dates[places]))
        columns.append(
            np.insert(values[:, :kept], places, np.vstack([levels[: course.model.n_endogenous], exogenous]), 1)
        )
    return np.concatenate(dates), np.hstack(columns)


def continuous_chart(
    course: ContinuousTrajectory, names: Sequence[str], view: Units, baseline: Baseline, last: float | None
) -> Chart:
    end = course.dates[-1] if last is None else last
    dates, levels = _with_jumps(course)
    values = course.seen_as(view, baseline, levels)[0]
    plans = [
        (each.curve.dates[each.kept - 1 :], course.seen_as(view, baseline, each.values[:, each.kept - 1 :])[0])
        for each in course.segments[:-1]
    ]

    def traces(row: int, _: list[Trace]) -> Iterator[Trace]:
        for ahead, plan in plans:
            yield Trace("dotted", ahead[ahead <= end], plan[row, ahead <= end], MUTED, "plan before a surprise")
        yield Trace("line", dates[dates <= end], values[row, dates <= end])
        if course.model.max_lag[row]:
            yield Trace("dots", dates[:1], values[row, :1], INITIAL, "initial condition")

    return replace(panels_in_view(course, names, view, baseline, traces), x_label="t")


def phase_diagram(course: ContinuousTrajectory, across: str, up: str, view: Units) -> Panel:
    """If the two variables are all that moves, with the nullclines and the saddle path of the final beliefs."""
    model, symbols, segment = course.model, course.model.symbols, course.segments[-1]
    assert isinstance(model, ContinuousModel)
    rows = [symbols.variables.index(name) for name in (across, up)]

    def trace(style: Trace, points: Array) -> Trace:
        values = np.zeros((len(course.values), points.shape[1]))
        values[rows] = points
        x, y = course.seen_as(view, None, values)[0][rows]
        return style._replace(x=x, y=y)

    path, nothing = _with_jumps(course)[1][rows], np.zeros(0)
    rests = [(rest[rows, None], colour) for rest, colour, _ in steady_lines(course)]
    traces = []
    if sorted(rows) == sorted(segment.problem.dynamics.differential):
        seen = np.hstack([path, *(point for point, _ in rests)])
        margin = 0.3 * np.ptp(seen, axis=1)
        margin = np.where(margin > 1e-9, margin, 0.1 * np.maximum(np.abs(seen).max(axis=1), 0.1))
        box = np.array([seen.min(axis=1) - margin, seen.max(axis=1) + margin])
        for axis, points in _nullclines(segment, rows, box):
            label = f"diff({symbols.variables[rows[axis]]}) = 0"
            traces.append(trace(Trace("thin", nothing, nothing, PINNED[-2 + axis], label), points))
        traces += [
            trace(Trace("dotted", nothing, nothing, TERMINAL, "saddle path"), p) for p in _arms(segment, rows, box)
        ]
    traces += [
        trace(Trace("line", nothing, nothing), path),
        trace(Trace("dots", nothing, nothing, label="t = 0"), path[:, :1]),
    ]
    traces += [trace(Trace("rings", nothing, nothing, colour), point) for point, colour in rests]
    return Panel(symbols.by_name[up], traces, across=symbols.by_name[across])


def _nullclines(segment: Segment, rows: list[int], box: Array) -> Iterator[tuple[int, Array]]:
    from contourpy import contour_generator

    problem, curve = segment.problem, segment.curve
    mesh = np.array(np.meshgrid(*np.linspace(box[0], box[1], _MESH).T))
    x = mesh.reshape(2, -1)[[rows.index(row) for row in problem.dynamics.differential]]
    guess, exogenous = (
        each.repeat(x.shape[1], axis=1) for each in (curve.rates[:, -1:], problem.exogenous(curve.dates[-1:]))
    )
    for axis, slopes in enumerate(problem.dynamics.rates(x, guess, exogenous)[rows]):
        for line in contour_generator(mesh[0], mesh[1], np.ma.masked_invalid(slopes.reshape(_MESH, _MESH))).lines(0):
            yield axis, np.asarray(line).T


def _arms(segment: Segment, rows: list[int], box: Array) -> Iterator[Array]:
    """The stable arms are the paths to rest from the two edges of the picture."""
    problem, dynamics = segment.problem, segment.problem.dynamics
    if segment.terminal is None or len(dynamics.states) != 1:
        return
    rest, exogenous = segment.terminal.values[: dynamics.size], problem.exogenous(segment.curve.dates[-1:])
    roots = dynamics.roots(rest, exogenous[:, 0])
    if roots is None or count_unstable(roots) != (1, 0):
        return
    axis, length = rows.index(dynamics.states[0]), -8 / roots[0].real
    grid = Grid(length * np.linspace(0, 1, 50) ** 2, np.zeros(0), 0.0)
    for edge in box[:, axis]:
        # The edge may lie outside the model's domain.
        for start in (edge, (edge + rest[rows[axis]]) / 2):
            with suppress(Unsolved):
                arm = replace(
                    problem, grid=grid, start=np.array([start]), exogenous=lambda t: exogenous.repeat(len(t), 1)
                )
                points = from_steady_state(arm, rest).x[[axis, 1 - axis]]
                yield points[:, (box[0, 1 - axis] <= points[1 - axis]) & (points[1 - axis] <= box[1, 1 - axis])]
                break
