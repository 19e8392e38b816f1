"""How far a collocation solution is from the true path, and grids that adapt to it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dynnb.arrays import Array
from dynnb.solvers.collocation import Curve, Unsolved, collocate
from dynnb.solvers.intervals import BoundaryValueProblem

MOST_PASSES, MOST_INTERVALS = 40, 20_000


def _defects(problem: BoundaryValueProblem, curve: Curve) -> Array:
    """The defect of each interval: how far a spline's derivative in its middle is from the model's."""
    from scipy.interpolate import CubicSpline

    dates, dynamics = curve.dates, problem.dynamics
    middles = (dates[:-1] + dates[1:]) / 2
    x, derivatives = np.empty((2, len(curve.x), len(middles)))
    # The path may bend at a break, so each stretch between two has its own spline.
    for first, last in pairwise(np.union1d(np.flatnonzero(problem.grid.nudges), [0, len(middles)])):
        spline = CubicSpline(dates[first : last + 1], curve.x[:, first : last + 1], axis=1)
        x[:, first:last], derivatives[:, first:last] = spline(middles[first:last]), spline(middles[first:last], 1)
    rates = dynamics.rates(x, curve.rates[:, :-1], problem.exogenous(middles))
    return np.asarray(np.nan_to_num(np.abs(derivatives - rates[dynamics.differential]), nan=1e100).max(axis=0))


def _richardson(problem: BoundaryValueProblem, curve: Curve) -> Array:
    """The error of each differential variable, from a solution with twice the intervals."""
    finer, gain = collocate(replace(problem, grid=problem.grid.bisected()), curve), 2.0**problem.scheme.order
    return np.asarray(np.abs(finer.at(curve.dates)[0] - curve.x).max(axis=1) * gain / (gain - 1))


def refine(problem: BoundaryValueProblem, curve: Curve, tolerance: float, monitor: str) -> tuple[Curve, float]:
    """The solution on a grid that is fine enough, or as fine as the limits allow; and its estimated error."""
    if not len(curve.x):
        return curve, 0.0
    most_intervals = max(MOST_INTERVALS, 4 * len(curve.dates))
    for passes in range(MOST_PASSES + 1):
        defects = _defects(problem, curve)
        error = float((defects if monitor == "residual" else _richardson(problem, curve)).max())
        if error <= tolerance or passes == MOST_PASSES or len(curve.dates) > most_intervals:
            break
        if monitor == "residual":
            # With a margin: a change of step raises the defect of its neighbours.
            chosen = defects > tolerance / 8
        else:
            contributions = defects * np.diff(curve.dates)
            chosen = contributions >= 0.5 * contributions.mean()
        problem = replace(problem, grid=problem.grid.bisected(chosen))
        finer = collocate(problem, curve)
        curve = finer._replace(iterations=curve.iterations + finer.iterations)
    return curve, error


def relative_errors(problem: BoundaryValueProblem, curve: Curve) -> Array:
    """The error of each differential variable, as a fraction of its range.

    It takes a second solve, so a path that hardly bends within an interval is given 0 without one.
    """
    high, low = curve.x.max(axis=1), curve.x.min(axis=1)
    ranges = np.maximum(high - low, 1e-8 * np.maximum(high, -low) + 1e-10)
    derivatives, widths = curve.rates[problem.dynamics.differential] / ranges[:, None], problem.grid.widths
    moves = (curve.x[:, 1:] - curve.x[:, :-1]) / ranges[:, None]
    # How far each move is from the tangents at its two ends. Before a break, the second is not known.
    early, late = moves - widths * derivatives[:, :-1], moves - widths * derivatives[:, 1:]
    late[:, problem.grid.nudges[1:] != 0] = 0
    # Half their sum is the error of the trapezoidal rule, which a scheme of higher order beats by far.
    if problem.scheme.order > 2 and np.abs(early + late).sum(axis=1).max(initial=0) < 0.05:
        return np.zeros(len(ranges))
    if (np.abs(early) + np.abs(late)).max(initial=0) < (0.02 if problem.scheme.order > 2 else 1e-4):
        return np.zeros(len(ranges))
    try:
        return np.asarray(_richardson(problem, curve) / ranges)
    except Unsolved:
        return np.full(len(ranges), np.inf)
