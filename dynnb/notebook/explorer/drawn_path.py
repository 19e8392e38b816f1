"""The path of an exogenous variable that the pointer has drawn, and its model text."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dynnb.arrays import Array
from dynnb.language.printer import literal
from dynnb.methods.continuous.phase_plane import path_with_jumps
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

    def _at(self, date: float) -> float:
        dates, levels = zip(*self.knots)
        return float(np.interp(date, dates, levels))

    def with_stroke(self, levels: Mapping[float, float], step: float) -> "DrawnPath":
        """This path with new levels at some dates. Within `step` of each, it leaves the old path to reach them."""
        path = self
        for date, level in sorted(levels.items()):
            before, after = _rounded(date - step), _rounded(date + step)
            head = [knot for knot in path.knots if knot[0] <= before]
            tail = [knot for knot in path.knots if knot[0] >= after]
            if head and head[-1][0] < before:
                head.append((before, path._at(before)))
            if not tail or tail[0][0] > after:
                tail.insert(0, (after, path._at(after)))
            path = DrawnPath((*head, (_rounded(date), level), *tail))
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


def stroke_step(dates: Collection[float], horizon: float) -> float:
    """How far apart the points of a stroke are in continuous time: 1 at whole times, and else at most that."""
    if all(date.is_integer() for date in dates):
        return 1.0
    return float(np.diff(sorted(dates)).min()) if len(dates) > 1 else min(horizon / 100, 1.0)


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
