"""Which parameters move the variables on screen most.

A solve for each of hundreds of parameters would take too long. But small effects add up. So a whole group is nudged
in one solve, and the group with the largest effect is halved: one more solve gives the effect of one half, and a
subtraction that of the other. A group that moves little is never looked into.
"""

import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import DynnbError
from dynnb.notebook.explorer.view import View

# A nudge, as a share of the length of the parameter's slider.
_NUDGE = 2e-3
_SECONDS = 1.5


class _Group(NamedTuple):
    """Parameters, and what nudging them all does to the lines; None if that has no solution."""

    names: list[str]
    effect: Array | None

    @property
    def size(self) -> float:
        if self.effect is None:
            # One of a group is to blame, and is best left at the end.
            return math.inf if len(self.names) > 1 else 0.0
        return float(np.linalg.norm(self.effect))


class Sensitivity:
    """Measures how the `shown` variables of a view answer its parameters.

    Its methods take `ranges`: for each parameter, its value and the length of its slider.
    """

    def __init__(self, view: View, shown: Sequence[str]) -> None:
        self._view, self._shown = view, shown

    def has_effect(self, ranges: Mapping[str, tuple[float, float]]) -> bool:
        """Whether nudging all these parameters changes any variable."""
        try:
            solved = self._view.solve(_nudged(ranges), self._view.baseline)
        except DynnbError:
            return True
        finally:
            self._view.reset()
        before, after = self._view.baseline.table(), solved.table()
        return before.shape != after.shape or not np.allclose(before, after, rtol=1e-9, atol=1e-12, equal_nan=True)

    def ranked(self, ranges: Mapping[str, tuple[float, float]], wanted: int) -> list[str]:
        """All the names, with the `wanted` most influential ones first. If time runs out, the order is a rough one."""
        deadline, nudged = time.perf_counter() + _SECONDS, _nudged(ranges)
        table = self._view.baseline.table()
        columns = [name for name in self._shown if name in table]
        before = table[columns].to_numpy(float)
        # Each variable counts by how far its line moves within its panel.
        scales = np.maximum(np.ptp(before, axis=0), 0.01 * np.abs(before).max(axis=0))
        scales[scales < 1e-12] = 1.0

        def measured(names: list[str]) -> _Group:
            try:
                solved = self._view.solve({name: nudged[name] for name in names}, self._view.baseline)
            except DynnbError:
                return _Group(names, None)
            after = solved.table()[columns].to_numpy(float)
            return _Group(names, np.nan_to_num((after - before) / scales) if after.shape == before.shape else None)

        found: list[str] = []
        groups = [measured(list(ranges))] if ranges else []
        while groups and len(found) < wanted and time.perf_counter() < deadline:
            groups.sort(key=lambda group: -group.size)
            names, effect = groups.pop(0)
            if len(names) == 1:
                found += names
                continue
            half, rest = measured(names[: len(names) // 2]), names[len(names) // 2 :]
            if effect is None or half.effect is None:
                groups += [half, measured(rest)]
            else:
                groups += [half, _Group(rest, effect - half.effect)]
        groups.sort(key=lambda group: -group.size / math.sqrt(len(group.names)))
        self._view.reset()
        return found + [name for group in groups for name in group.names]


def _nudged(ranges: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    """Each value, a little nearer to 0; or above it, if it is 0. The steps differ, so that no two effects cancel."""
    factors = np.random.default_rng(0).uniform(0.9, 1.1, len(ranges))
    return {
        name: value - math.copysign(_NUDGE * factor * length, value or -1)
        for (name, (value, length)), factor in zip(ranges.items(), factors.tolist())
    }
