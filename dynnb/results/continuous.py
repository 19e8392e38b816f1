"""The result of `simulate`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynnb.display.chart import Chart, Panel
from dynnb.display.continuous_charts import continuous_chart, phase_diagram
from dynnb.errors import counted
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.provenance import STEADY
from dynnb.methods.trajectory import Baseline, Units
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind, Leaf
from dynnb.results.simulation import Simulation


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousSimulation(Simulation):
    """A path in continuous time, indexed by `t`. At a date where a variable jumps, it has its value after that."""

    _trajectory: ContinuousTrajectory

    @property
    def plans(self) -> dict[float, pd.DataFrame]:
        """For date 0 and each date with a surprise, the path as it looked then: the past, and the plan."""
        course, plans = self._trajectory, {}
        for segment in course.segments:
            dates = segment.curve.dates
            past = course.dates < dates[0]
            index = pd.Index(np.concatenate([course.dates[past], dates]), name="t")
            plans[float(dates[0])] = self._frame(np.hstack([course.values[:, past], segment.values]), index=index)
        return plans

    @property
    def boundary(self) -> pd.DataFrame:
        """The states at date 0, and the jumps at the end of each plan."""
        course, model = self._trajectory, self._trajectory.model
        assert isinstance(model, ContinuousModel)
        rows = [(r, 0.0, x, s) for r, x, s in zip(model.states, course.segments[0].problem.start, course.sources[0])]
        for each in course.segments:
            rows += [(row, each.curve.dates[-1], value, STEADY) for row, value in zip(model.jumps, each.problem.end)]
        named = [
            (model.leaf_name(Leaf(Kind.ENDOGENOUS, int(row))), t, x, str(source), True) for row, t, x, source in rows
        ]
        table = pd.DataFrame(named, columns=["variable", "t", "value", "source", "binding"])
        return table.astype({"t": float, "value": float, "binding": bool})

    @property
    def _extent(self) -> str:
        dates = self._trajectory.dates
        return f"{counted(len(dates) - 1, 'interval')} up to t = {dates[-1]:g}"

    def _no_steady_state(self, which: str, block: str) -> tuple[str, str]:
        return f"this path needs no {which} steady state, so none was computed", "run 'steady;' for one"

    def _chart(self, names: Sequence[str], view: Units, baseline: Baseline, last: float | None) -> Chart:
        with np.errstate(all="ignore"):
            return continuous_chart(self._trajectory, names, view, baseline, last)

    def _phase(self, across: str, up: str, view: Units) -> Panel:
        with np.errstate(all="ignore"):
            return phase_diagram(self._trajectory, across, up, view)
