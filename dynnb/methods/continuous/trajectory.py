"""The arrays of a path in continuous time."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.methods.provenance import Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.solvers.collocation import Curve
from dynnb.solvers.intervals import BoundaryValueProblem


@lru_cache(maxsize=4)
def _index(dates: bytes) -> pd.Index:
    """Reruns share a grid, and pandas is slow to make an index."""
    return pd.Index(np.frombuffer(dates), name="t", copy=True)


class Segment(NamedTuple):
    """The plan made at one date. Its first `kept` dates lead up to the next surprise, or to the horizon."""

    problem: BoundaryValueProblem
    curve: Curve
    values: Array
    terminal: Levels | None
    kept: int


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuousTrajectory(Trajectory):
    """A column for each of `dates`. `sources` holds one item: where each state's first value came from."""

    dates: Array
    segments: tuple[Segment, ...]

    @property
    def periods(self) -> int:
        return math.ceil(float(self.dates[-1]))

    @property
    def inside(self) -> slice:
        return slice(None)

    @property
    def index(self) -> pd.Index:
        return _index(self.dates.tobytes()).view()

    def moment(self, column: int) -> str:
        return f"t = {self.dates[column]:g}"
