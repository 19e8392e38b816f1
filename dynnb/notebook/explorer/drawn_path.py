"""The path of an exogenous variable that the pointer has drawn, and its model text."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dynnb.arrays import Array
from dynnb.language.printer import literal
from dynnb.methods.continuous.curves import path_with_jumps
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.trajectory import BaseTrajectory, Trajectory

# How far straight lines may stray from a curve in continuous time, as a share of its range: less than a pixel.
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class DrawnPath:
    """Straight lines through `knots`, which are dates and levels in order. A date that comes twice is a jump.

    After the last knot, the level lasts.
    """

    knots: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, trajectory: BaseTrajectory, name: str) -> "DrawnPath":
        """The path that a variable has in a solved trajectory."""
        row = trajectory.model.symbols.variables.index(name)
        if isinstance(trajectory, ContinuousTrajectory):
            dates, values = path_with_jumps(trajectory)
            kept = _corners(dates, values[row], _TOLERANCE * float(np.ptp(values[row])))
            return cls(tuple((_rounded(dates[index]), _rounded(values[row, index])) for index in kept))
        assert isinstance(trajectory, Trajectory)
        levels = [*trajectory.values[row, trajectory.inside], trajectory.last.values[row]]
        return cls(tuple((float(period), float(level)) for period, level in enumerate(levels, 1)))

    @property
    def lasting_level(self) -> float:
        return self.knots[-1][1]

    def _limits(self, date: float) -> tuple[float, float]:
        """The levels just before and just after a date."""
        levels = [level for each, level in self.knots if each == date]
        levels = levels or [float(np.interp(date, *np.array(self.knots).T))]
        return levels[0], levels[-1]

    def with_line(self, levels: Mapping[float, float], margin: float = 0.0) -> "DrawnPath":
        """This path with a line through these points. It joins the old path `margin` away from its ends."""
        line = [(_rounded(date), level) for date, level in sorted(levels.items())]
        before, after = _rounded(line[0][0] - margin), _rounded(line[-1][0] + margin)
        head = [knot for knot in self.knots if knot[0] < before]
        if before >= self.knots[0][0]:
            head.append((before, self._limits(before)[0]))
        tail = [(after, self._limits(after)[1]), *(knot for knot in self.knots if knot[0] > after)]
        return DrawnPath((*head, *line, *tail))

    def with_periods(self, levels: Mapping[float, float]) -> "DrawnPath":
        """This path with new levels in some periods, and its own in all others."""
        path = self
        for period, level in levels.items():
            path = path.with_line({period: level}, margin=1)
        return path

    def by_period(self, horizon: int) -> dict[int, float]:
        """The levels up to the horizon that differ from the lasting one."""
        periods = np.arange(1, horizon + 1)
        levels = np.interp(periods, *np.array(self.knots).T)
        return {int(period): float(level) for period, level in zip(periods, levels) if level != self.lasting_level}

    def formula(self, initial_level: float) -> str:
        """The path as a formula in t, which is at `initial_level` until time 0."""
        terms = [(self.knots[0][1] - initial_level, "(t > 0)")]
        for (start, old), (end, new) in pairwise(self.knots):
            shape = f"step(t, {literal(start)})" if start == end else f"ramp(t, {literal(start)}, {literal(end)})"
            terms.append((new - old, "(t > 0)" if end == 0 else shape))
        text = literal(initial_level)
        for size, shape in terms:
            if abs(size) > 1e-13:
                text += f" {'-' if size < 0 else '+'} {literal(_rounded(abs(size)))}*{shape}"
        return text


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")


def _corners(x: Array, y: Array, tolerance: float) -> list[int]:
    """The points through which straight lines stay within `tolerance` of a curve (Douglas and Peucker)."""
    jumps = np.flatnonzero((np.diff(x) == 0) & (np.abs(np.diff(y)) > tolerance))
    kept = {0, len(x) - 1, *jumps.tolist(), *(jumps + 1).tolist()}
    pending = list(pairwise(sorted(kept)))
    while pending:
        first, last = pending.pop()
        if last - first > 1:
            line = np.interp(x[first + 1 : last], x[[first, last]], y[[first, last]])
            gaps = np.abs(y[first + 1 : last] - line)
            if gaps.max() > tolerance + 1e-13:
                corner = first + 1 + int(gaps.argmax())
                kept.add(corner)
                pending += [(first, corner), (corner, last)]
    return sorted(kept)
