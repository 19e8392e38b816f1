"""Joining the results of a sweep's points into one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynnb.commands.context import Context
from dynnb.commands.parts import PATH
from dynnb.program.sweep.job import PointResult
from dynnb.program.sweep.points import Points
from dynnb.results.sweep import Sweep


def sweep_table(context: Context, points: Points, results: Mapping[int, PointResult], *, is_static: bool) -> Sweep:
    """The table of these results, in their order. `context` is the session's own, which tells what they hold."""
    symbols, simulation = context.symbols, context[PATH]
    names = [*symbols.shown, *symbols.shown_exogenous] if simulation else list(symbols.shown)
    solved = {point: result for point, result in results.items() if not result.failure}
    if is_static:
        index = _plain(points.index(list(solved)))
    else:
        index = _index(points, solved, "t" if symbols.is_continuous else "period", has_shocks=simulation is None)
    values = np.concatenate([result.values for result in solved.values()] or [np.zeros((0, len(names)))])
    failures = _by_point(points, {point: result.failure for point, result in results.items()}, "failure")
    warnings = _by_point(points, {point: result.warning for point, result in results.items()}, "warning")
    like = simulation._trajectory if simulation else None
    return Sweep._of(pd.DataFrame(values, index, names, copy=False), symbols, like, failures, warnings)


def _index(points: Points, solved: Mapping[int, PointResult], time: str, *, has_shocks: bool) -> pd.MultiIndex:
    """A level for each swept name, one for the shock if there are responses, and one for time."""
    outer = points.index(list(solved))
    repeats = [len(result.values) for result in solved.values()]
    levels: list[Any] = list(outer.levels)
    codes: list[Any] = [each.repeat(repeats) for each in outer.codes]
    inner = {}
    if has_shocks:
        inner["shock"] = [np.repeat(each.shocks, len(each.dates)) for each in solved.values()]
    inner[time] = [np.tile(each.dates, len(each.shocks) or 1) for each in solved.values()]
    for name, parts in inner.items():
        code, level = pd.factorize(np.concatenate(parts or [np.zeros(0, int)]), sort=name == time)
        levels.append(pd.Index(level))
        codes.append(code)
    return pd.MultiIndex(levels, codes, names=[*points.names, *inner])


def _by_point(points: Points, texts: Mapping[int, str], name: str) -> pd.Series:
    """The texts that are not empty, indexed by the swept values."""
    found = {point: text for point, text in texts.items() if text}
    return pd.Series(list(found.values()), _plain(points.index(list(found))), dtype=object, name=name)


def _plain(index: pd.MultiIndex) -> pd.Index:
    """The index, as a plain one if it has one level."""
    return index.get_level_values(0) if index.nlevels == 1 else index
