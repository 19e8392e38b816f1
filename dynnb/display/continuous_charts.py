"""The chart of a path in continuous time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dynnb.display.chart import INITIAL, MUTED, Chart, Trace
from dynnb.display.path_charts import panels_in_view
from dynnb.methods.continuous.curves import path_with_jumps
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
