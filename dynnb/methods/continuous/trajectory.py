"""The arrays of a path in continuous time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dynnb.arrays import Array
from dynnb.methods.provenance import Levels, Provenance
from dynnb.methods.trajectory import BaseTrajectory, SolverStatistics
from dynnb.model.continuous import ContinuousModel
from dynnb.solvers.collocation import Curve
from dynnb.solvers.intervals import BoundaryValueProblem


class Segment(NamedTuple):
    """The plan that is made at date 0 or after a surprise, over a full horizon.

    Attributes
    ----------
    values
        A row for each of `symbols.variables`, and a column for each of `curve.dates`.
    terminal
        The steady state that the jumps end at, if there are any.
    kept
        How many of its dates lead up to the next surprise, or to the horizon.
    """

    problem: BoundaryValueProblem
    curve: Curve
    values: Array
    terminal: Levels | None
    kept: int


@dataclass(frozen=True, eq=False)
class ContinuousTrajectory(BaseTrajectory):
    """A path in continuous time, pieced together from its `segments`.

    Attributes
    ----------
    times
        The date of each column. Where a variable jumps, the column holds its value after the jump.
    start_sources
        Where the value of each state at date 0 came from. The command adds these to the method's result.
    """

    time_name = "t"

    model: ContinuousModel
    times: Array
    values: Array
    segments: tuple[Segment, ...]
    first: Levels
    last: Levels
    initial: Array | None
    terminal: Array | None
    statistics: SolverStatistics
    start_sources: tuple[Provenance, ...] = ()

    @property
    def dates(self) -> Array:
        return self.times

    @property
    def periods(self) -> int:
        return math.ceil(float(self.times[-1]))

    @property
    def _start_column(self) -> int:
        return 0

    def _date_name(self, column: int) -> str:
        return f"t = {self.times[column]:g}"
