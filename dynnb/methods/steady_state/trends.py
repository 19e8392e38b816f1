"""Variables with a trend: those that a steady state sets to 0, and those that leave it with no solution."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from dynnb.arrays import Array, Indices
from dynnb.methods.steady_state.static import has_planner, is_linear
from dynnb.model.base import BaseModel
from dynnb.model.graph import Kind
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import norm
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.steady import triangular_blocks

# The matrices here are dense.
_LARGEST = 400


class Trend(NamedTuple):
    """Variables that change by `rate` in a unit of time: by that share of their level, or else by that amount."""

    names: list[str]
    rate: float
    is_growth: bool


def _by_shift(system: System, inputs: Inputs) -> tuple[Array, Array]:
    """The residuals, and their Jacobians in the lags, the current values and the leads (or time derivatives)."""
    size, (rows, columns, shifts) = len(system.equations), system.entries
    residuals, derivatives = system.evaluate(inputs)
    jacobians = np.zeros((3, size, size))
    jacobians[shifts + 1, rows, columns] = derivatives()
    return residuals, jacobians


def _names(model: BaseModel, columns: Indices) -> list[str]:
    return [model.symbols.endogenous[column] for column in columns if column < len(model.symbols.shown)]


def collapsed_trend(model: BaseModel, parameters: Array, guess: Array, root: Array) -> tuple[Trend, int, bool] | None:
    """Variables that fell from their guesses to 0 because they grow in proportion to themselves, as p = infl*p(-1).

    With them come a row of their dynamic equations, and whether 0 is the only steady state that they have.
    A process like a = 0.9*a(-1) + u, which is meant to be 0, is none of these.
    """
    if model.size > _LARGEST or model.option("linear") or has_planner(model):
        return None
    before, after = (np.abs(model.dynamic_levels(values, parameters)) for values in (guess, root))
    has_fallen = (after < 1e-9 * before) & (after < 1e-7)
    inputs = model.steady_state_inputs(root, parameters)
    jacobians = _by_shift(model.dynamic, inputs)[1]
    # The derivatives of what depends on a trend, such as its log, need not be finite at 0.
    sizes = np.nan_to_num(np.abs(jacobians).sum(axis=0), nan=1.0, posinf=1.0).clip(max=1e3)
    is_linked = sizes > 1e-7 * sizes.max(axis=1, keepdims=True)
    linked_rows, linked_columns = np.nonzero(is_linked)
    for rows, columns in triangular_blocks(linked_rows, linked_columns, model.size):
        is_closed = is_linked[rows].sum() == is_linked[np.ix_(rows, columns)].sum()
        is_finite = np.isfinite(jacobians[:, rows]).all()
        if not (is_closed and is_finite and has_fallen[columns].all() and _names(model, columns)):
            continue
        lagged, current, leading = (jacobian[np.ix_(rows, columns)] for jacobian in jacobians)
        rate = _growth_rate(lagged, current, leading, model.symbols.is_continuous)
        if rate is None:
            continue
        is_proportional, factors = _proportional(model, inputs, rows, columns)
        is_only = is_linear(model.dynamic, rows, columns) and not _feeds_back(model, columns, factors)
        if rate > 0 and not leading.any():
            is_meant_to_be_zero = not (is_only or factors)
        elif rate > 0:
            is_meant_to_be_zero = not (is_proportional and (is_only or factors))
        else:
            is_meant_to_be_zero = not (is_proportional and factors)
        if not is_meant_to_be_zero:
            return Trend(_names(model, columns), rate, True), int(rows.min()), is_only
    return None


def _growth_rate(lagged: Array, current: Array, leading: Array, is_continuous: bool) -> float | None:
    """The rate of the dominant root of a linear system that looks only back or only ahead, if it is real."""
    if lagged.any() == leading.any():
        return None
    roots = linalg.eigvals(-lagged, current) if lagged.any() else linalg.eigvals(-current, leading)
    roots = roots[np.isfinite(roots)]
    if not roots.size:
        return None
    dominant = roots[np.argmax(roots.real if is_continuous else np.abs(roots))]
    if dominant.imag or (dominant.real <= 0 and not is_continuous):
        return None
    rate = float(dominant.real if is_continuous else dominant.real - 1)
    return rate if abs(rate) > 1e-9 else None


def _proportional(model: BaseModel, inputs: Inputs, rows: Indices, columns: Indices) -> tuple[bool, set[int]]:
    """Whether no shock is added to these equations; and the other variables, by row, that scale their terms."""
    shocks = model.in_shocks.evaluate(inputs)[1]()[np.isin(model.in_shocks.entries.rows, rows)]
    derivatives = [node for row, leaf, node in model.dynamic.jacobian if row in rows and leaf.position in columns]
    factors = set()
    for leaf in model.graph.leaves_below(derivatives, Kind.ENDOGENOUS | Kind.EXOGENOUS):
        if leaf.kind == Kind.EXOGENOUS:
            factors.add(model.size + leaf.position)
        elif leaf.position not in columns:
            factors.add(leaf.position)
    return bool((np.abs(shocks) < 1e-7).all()), factors


def _feeds_back(model: BaseModel, columns: Indices, factors: set[int]) -> bool:
    """Whether some of `factors` are determined together with `columns`, and so could adjust to stop their growth."""
    rows, others, _ = model.dynamic.entries
    blocks = triangular_blocks(rows, others, model.size)
    return any(columns[0] in unknowns and not factors.isdisjoint(unknowns.tolist()) for _, unknowns in blocks)


def drifting(model: BaseModel, parameters: Array, values: Array) -> Trend | None:
    """The variables with a unit root that move at a constant rate while all others stand still, if any do."""
    if model.size > _LARGEST or model.static_equations != model.equations:
        return None
    inputs = model.steady_state_inputs(values, parameters)
    jacobians = _by_shift(model.dynamic, inputs)[1]
    static = jacobians[1] if model.symbols.is_continuous else jacobians.sum(axis=0)
    if not np.isfinite(jacobians).all():
        return None
    # Slopes that cancel, as in p/p(-1), leave rounding behind.
    static = np.where(np.abs(static) > 1e-12 * np.abs(jacobians).sum(axis=0), static, 0.0)
    places = np.nonzero(static)
    moving = SquareJacobian(static.shape, places[0], places[1], static[places]).dependencies()[1]
    if not _names(model, moving):
        return None
    for is_growth in (False, True):
        rates = _balanced_path(model, inputs, moving, is_growth)
        if rates is not None and np.abs(rates).max() > 1e-9:
            rate = float(rates[np.argmax(np.abs(rates) > 1e-9)])
            names = _names(model, moving[np.isclose(rates, rate, rtol=1e-5, atol=0)])
            if is_growth and not model.symbols.is_continuous:
                rate = float(np.expm1(rate))
            return Trend(names, rate, is_growth) if names else None
    return None


def _balanced_path(model: BaseModel, inputs: Inputs, moving: Indices, is_growth: bool) -> Array | None:
    """The rates r with which x + r*t, or x*exp(r*t), solves the equations at two dates; by Gauss-Newton steps."""
    levels, rates = inputs[Kind.ENDOGENOUS, 0][: model.size].copy(), np.zeros(model.size)
    if is_growth:
        levels[moving] = np.where(levels[moving] == 0, 1.0, levels[moving])
    for _ in range(15):
        residuals, derivatives = [], []
        for date in (0, 1):
            points = _on_path(levels, rates, date, is_growth, model.symbols.is_continuous)
            dated = {(Kind.ENDOGENOUS, shift): point[0] for shift, point in zip((-1, 0, 1), points)}
            residual, jacobians = _by_shift(model.dynamic, {**inputs, **dated})
            in_levels, in_rates = (sum(each * point[i] for each, point in zip(jacobians, points)) for i in (1, 2))
            residuals.append(residual)
            derivatives.append(np.hstack([in_levels, np.asarray(in_rates)[:, moving]]))
        residual, matrix = np.concatenate(residuals), np.vstack(derivatives)
        if not np.isfinite(residual.sum() + matrix.sum()):
            return None
        if norm(residual) < 1e-11:
            # A level that has shrunk to 0 solves the equations at any rate of growth.
            return None if is_growth and np.abs(levels[moving]).min() < 1e-6 else rates[moving]
        step = linalg.lstsq(matrix, residual, cond=1e-10, lapack_driver="gelsy")[0]
        levels -= step[: model.size]
        rates[moving] -= step[model.size :]
    return None


def _on_path(
    levels: Array, rates: Array, date: int, is_growth: bool, is_continuous: bool
) -> list[tuple[Array, Array, Array]]:
    """The lag, the current value and the lead (or time derivative), each with derivatives in x and r."""
    ones, points = np.ones(len(levels)), []
    for time in (date - 1, date, date + 1):
        if is_growth:
            factors = np.exp(rates * time)
            points.append((levels * factors, factors, time * levels * factors))
        else:
            points.append((levels + rates * time, ones, time * ones))
    if is_continuous and is_growth:
        values, in_levels, in_rates = points[1]
        points[2] = rates * values, rates * in_levels, values + rates * in_rates
    elif is_continuous:
        points[2] = rates, 0 * ones, ones
    return points
