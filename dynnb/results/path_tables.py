"""The DataFrames of a trajectory, in discrete or continuous time."""

from functools import lru_cache

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.provenance import STEADY
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind, Leaf
from dynnb.model.symbols import Symbols


# Making an index takes pandas as long as a Newton step takes us, and reruns share their names and dates.
@lru_cache(maxsize=16)
def _columns(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


@lru_cache(maxsize=4)
def _times(dates: bytes) -> pd.Index:
    return pd.Index(np.frombuffer(dates), name=ContinuousTrajectory.time_name, copy=True)


def _frame(symbols: Symbols, values: Array, index: pd.Index, rows: slice = slice(None)) -> pd.DataFrame:
    """A copy of these rows of `values` as columns, without the hidden variables."""
    names, values = symbols.variables[rows], values[rows]
    shown = [row for row, name in enumerate(names) if name not in symbols.hidden]
    return pd.DataFrame(values[shown].T, index, _columns(tuple(names[row] for row in shown)).view(), copy=False)


def path_table(trajectory: Trajectory | ContinuousTrajectory, values: Array, rows: slice = slice(None)) -> pd.DataFrame:
    """`values` by date. They start where the trajectory does, and in discrete time may end before it."""
    if isinstance(trajectory, ContinuousTrajectory):
        index = _times(trajectory.times.tobytes()).view()
    else:
        first = 1 - trajectory.model.lags
        index = pd.RangeIndex(first, first + values.shape[1], name=trajectory.time_name)
    return _frame(trajectory.model.symbols, values, index, rows)


def plan_tables(trajectory: Trajectory | ContinuousTrajectory) -> dict[float, pd.DataFrame]:
    """For the start and each surprise, the past until then followed by the plan that was made."""
    if isinstance(trajectory, Trajectory):
        plans = trajectory.plans or ((1, trajectory.values),)
        return {period: path_table(trajectory, values) for period, values in plans}
    tables = {}
    for segment in trajectory.segments:
        dates = segment.curve.dates
        is_past = trajectory.times < dates[0]
        index = pd.Index(np.concatenate([trajectory.times[is_past], dates]), name=trajectory.time_name)
        values = np.hstack([trajectory.values[:, is_past], segment.values])
        tables[float(dates[0])] = _frame(trajectory.model.symbols, values, index)
    return tables


def boundary_table(trajectory: Trajectory | ContinuousTrajectory) -> pd.DataFrame:
    """A row for each boundary value: its variable, date and source, and whether an equation reads it."""
    time = trajectory.time_name
    columns = ["variable", time, "value", "source", "binding"]
    if isinstance(trajectory, ContinuousTrajectory):
        table = pd.DataFrame(_continuous_boundary(trajectory), columns=columns)
        return table.astype({time: float, "value": float, "binding": bool})
    table = pd.DataFrame(_discrete_boundary(trajectory), columns=columns)
    return table.astype({time: int, "value": float, "binding": bool})


def _discrete_boundary(trajectory: Trajectory) -> list[tuple[str, float, float, str, bool]]:
    model = trajectory.model
    periods = [period for period in trajectory.dates.tolist() if not 1 <= period <= trajectory.periods]
    is_read = np.hstack(model.boundary_mask)
    return [
        (name, period, trajectory.values[row, period + model.lags - 1], str(sources[row]), is_read[row, column])
        for row, name in enumerate(model.symbols.variables)
        for column, (period, sources) in enumerate(zip(periods, trajectory.sources))
    ]


def _continuous_boundary(trajectory: ContinuousTrajectory) -> list[tuple[str, float, float, str, bool]]:
    """The states at date 0, and the jumps at the end of each plan."""
    model = trajectory.model

    def name(row: int) -> str:
        return model.leaf_name(Leaf(Kind.ENDOGENOUS, row))

    starts = zip(model.states.tolist(), trajectory.segments[0].problem.start, trajectory.start_sources)
    rows = [(name(row), 0.0, value, str(source), True) for row, value, source in starts]
    for segment in trajectory.segments:
        ends = zip(model.jumps.tolist(), segment.problem.end)
        rows += [(name(row), segment.curve.dates[-1], value, str(STEADY), True) for row, value in ends]
    return rows
