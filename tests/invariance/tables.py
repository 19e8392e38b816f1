"""All the results of a session as tables with a column for each variable, and their comparison."""

from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd

import dynnb

# A gap is measured against the largest entry of its column. A column of zeros has only the rounding of the others.
TOLERANCE, ROUNDING = 1e-6, 1e-9


class Table(NamedTuple):
    """The entries are in the unit of their column's variable, raised to `power`. `is_level` excludes differences.

    `has_terms` says that each row is the coefficient of a product of variables.
    """

    frame: pd.DataFrame
    power: int = 1
    is_level: bool = False
    has_terms: bool = False


def _row(series):
    return series.to_frame("value").T


def _steady_state(session):
    yield "steady_state", Table(_row(session.steady_state), is_level=True)


def _paths(session):
    for number, simulation in enumerate(session.simulations):
        yield f"path {number}", Table(simulation.path, is_level=True)


def _perturbation(session):
    found = session.perturbation
    yield "policy constant", Table(found.policy.loc[["constant"]], is_level=True)
    slopes = found.policy.drop("constant").rename(lambda term: "*".join(sorted(term.split("*"))))
    # A planner's multipliers are numbered and scaled like the equations. The responses cover their effect.
    yield "policy", Table(slopes[~slopes.index.str.contains("MULT_")], has_terms=True)
    yield "risk_shift", Table(_row(found.risk_shift))
    for shock, responses in found.irfs.items():
        yield f"irfs {shock}", Table(responses)
    yield "mean", Table(_row(found.moments["mean"]), is_level=True)
    yield "std", Table(_row(found.moments["std"]))
    yield "correlations", Table(found.correlations, power=0)
    yield "autocorrelations", Table(found.autocorrelations, power=0)
    yield "variance_decomposition", Table(found.variance_decomposition.T, power=0)


def _conditional_decomposition(session):
    shares = session.perturbation.conditional_variance_decomposition
    for horizon in shares.index.unique("horizon"):
        yield f"conditional_variance_decomposition {horizon}", Table(shares.loc[horizon].T, power=0)


def _bands(label, forecast):
    yield f"{label} mean", Table(forecast.mean, is_level=True)
    yield f"{label} band", Table(forecast.upper - forecast.lower)


def _forecast(session):
    return _bands("forecast", session.forecast)


def _conditional_forecast(session):
    return _bands("conditional_forecast", session.conditional_forecast)


def _smoother(session):
    yield "smoothed variables", Table(session.smoother.variables, is_level=True)
    yield "smoothed shocks", Table(session.smoother.shocks)


def _welfare(session):
    yield "welfare", Table(_row(session.welfare), power=0)


READERS = [
    _welfare,
    _steady_state,
    _paths,
    _perturbation,
    _conditional_decomposition,
    _forecast,
    _conditional_forecast,
    _smoother,
]


def read_tables(session):
    tables = {}
    for reader in READERS:
        try:
            for label, table in reader(session):
                tables[label] = table
        except dynnb.ModelError:
            # The file has no such command. If only a rewritten file lacks a table, the comparison tells.
            continue
    return tables


def _original_name(state, case):
    name, _, lag = state.rstrip(")").partition("(")
    if name not in case.copies:
        return state
    original, shift = case.copies[name]
    return f"{original}({shift + int(lag)})"


def in_original_terms(tables, case, *, is_loglinear=False):
    """The tables of a rewritten case, in the units and under the names of the original."""
    restored = {}
    for label, table in tables.items():
        frame, units = table.frame, case.units
        factors = np.array([units.get(name, 1.0) for name in frame])
        if is_loglinear and not label.startswith(("steady_state", "path", "smoothed shocks")):
            units = {name: factor for name, factor in units.items() if name not in frame}
            if table.is_level:
                frame = frame - np.log(factors)
        else:
            frame = frame / factors**table.power
        if table.has_terms:
            terms = [sorted(_original_name(name, case) for name in row.split("*")) for row in frame.index]
            frame = frame.mul([prod(units.get(name.split("(")[0], 1.0) for name in term) for term in terms], axis=0)
            # A lag and its copy may both be states.
            frame = frame.groupby(["*".join(term) for term in terms]).sum(min_count=1)
        restored[label] = table._replace(frame=frame)
    return restored


def differences(original, rewritten):
    """A line for each table of the original that the rewritten case does not reproduce."""
    found = [f"{label} is missing" for label in original if label not in rewritten]
    for label, table in original.items():
        if label in rewritten:
            want, got = _aligned(label, table, rewritten[label].frame)
            if gap := worst_gap(want, got, is_unit_free=table.power == 0):
                found.append(f"{label}: {gap}")
    return found


def _aligned(label, table, got):
    want = table.frame
    if table.has_terms:
        # A new state must have no effect on the old variables.
        rows = want.index.union(got.index)
        return want.reindex(rows, fill_value=0.0), got.reindex(rows, fill_value=0.0)[want.columns]
    if label.startswith("path"):
        # The longest lead and lag set how many periods lie outside the horizon.
        want = want.loc[want.index.intersection(got.index)].loc[1:]
    return want, got.loc[want.index, want.columns]


def worst_gap(want, got, *, is_unit_free=False):
    """A description of the entry that differs most, or None if the frames agree, in their NaNs too."""
    a, b = want.to_numpy(float), got.to_numpy(float)
    sizes = np.abs(np.nan_to_num(a))
    largest = sizes.max(initial=0)
    allowed = TOLERANCE * (largest if is_unit_free else sizes.max(axis=0, initial=0)) + ROUNDING * max(largest, 1e-3)
    excess = np.where(np.isnan(a) & np.isnan(b), 0, np.nan_to_num(np.abs(a - b) / allowed, nan=np.inf))
    if excess.max(initial=0) <= 1:
        return None
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return f"{want.columns[column]} at {want.index[row]} is {b[row, column]:.10g}, not {a[row, column]:.10g}"
