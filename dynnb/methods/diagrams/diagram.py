"""The two diagrams of a model's motion: the law of motion of one variable, and the phase plane of two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.methods.continuous.curves import path_with_jumps
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.diagrams.axes import partner_of
from dynnb.methods.diagrams.loci import arrows, clipped, field_on, loci
from dynnb.methods.diagrams.motion import Motion
from dynnb.methods.diagrams.reduction import Reduction, period_shown, reduce_to
from dynnb.methods.diagrams.regime import Regime, typical_sizes
from dynnb.methods.diagrams.saddle_path import saddle_path
from dynnb.methods.diagrams.steady_states import FoundSteadyState, all_steady_states
from dynnb.methods.trajectory import BaseTrajectory, Trajectory
from dynnb.model.base import BaseModel

_POINTS = 200
_UNSOLVED = "the equations could not be solved for the motion around the steady state"


class Curves(NamedTuple):
    """What a diagram shows of one regime. A curve has a row for each axis.

    Attributes
    ----------
    steady_states
        The point of each one in the box, and its stability.
    law
        The pieces of the law of motion.
    loci
        For each axis, the curves along which its variable stands still.
    """

    steady_states: list[tuple[Array, str]]
    law: Sequence[Array] = ()
    loci: Sequence[Sequence[Array]] = ()
    saddle_paths: Sequence[Array] = ()


class PhaseDiagram(NamedTuple):
    """A diagram, in numbers.

    Attributes
    ----------
    box
        Its lower left corner, and its upper right one.
    regimes
        The curves before a permanent shock, if there is one, and then those after it.
    arrows
        Their tails and their heads, under the last regime.
    path
        The simulated points, of which there may be none.
    is_on_saddle_path
        Whether a law of motion holds only along the saddle path.
    """

    box: Array
    regimes: list[Curves]
    arrows: tuple[Array, Array]
    path: Array
    is_on_saddle_path: bool = False


def path_on_axes(trajectory: BaseTrajectory | None, rows: tuple[int, ...]) -> Array:
    """The path of these variables from period 1 on, or from time 0. A state has its value as the period begins."""
    if isinstance(trajectory, ContinuousTrajectory):
        return path_with_jumps(trajectory)[1][list(rows)]
    if not isinstance(trajectory, Trajectory):
        return np.zeros((len(rows), 0))
    periods = np.arange(trajectory.inside.start, trajectory.inside.stop)
    return np.array([trajectory.values[row, periods + period_shown(trajectory.model, rows, row)] for row in rows])


def steps_of(trajectory: BaseTrajectory | None, row: int) -> Array:
    """Each value of a variable with its next one; in continuous time, with its rate of change."""
    if isinstance(trajectory, ContinuousTrajectory):
        levels, rates = [], []
        for problem, curve, values, _, kept in trajectory.segments:
            levels.append(values[row, :kept])
            if row in problem.dynamics.differential:
                rates.append(curve.rates[row, :kept])
            else:
                rates.append(np.gradient(values[row], curve.dates)[:kept])
        return np.array([np.concatenate(levels), np.concatenate(rates)])
    if not isinstance(trajectory, Trajectory):
        return np.zeros((2, 0))
    start = trajectory.inside.start + period_shown(trajectory.model, (row,), row)
    values = trajectory.values[row, start : trajectory.inside.stop]
    return np.array([values[:-1], values[1:]])


def phase_plane(
    model: BaseModel, regimes: Sequence[Regime], rows: tuple[int, int], trajectory: BaseTrajectory | None
) -> PhaseDiagram | str:
    """The loci, arrows, steady states and saddle paths of two variables; or the reason why there are none."""
    reduction = reduce_to(model, rows)
    if isinstance(reduction, str):
        return reduction
    with np.errstate(all="ignore"):
        steady_states, path = all_steady_states(model, regimes), path_on_axes(trajectory, rows)
        box = _plane_box(regimes, steady_states, rows, path)
        curves = []
        for regime, found in zip(regimes, steady_states):
            motion = Motion(model, reduction, regime)
            field = field_on(motion, box)
            if np.isnan(field.changes).all():
                return _UNSOLVED
            points = _in_box([(each.values[list(rows)], each.stability) for each in found], box)
            arms = [piece for arm in _saddle_paths(motion, points, box) for piece in clipped(arm, box)]
            curves.append(Curves(points, loci=loci(motion, field), saddle_paths=arms))
        return PhaseDiagram(box, curves, arrows(field, box), path)


def law_of_motion(
    model: BaseModel, regimes: Sequence[Regime], row: int, trajectory: BaseTrajectory | None
) -> PhaseDiagram | str:
    """A variable's next value, or its rate of change, against its value; or the reason why that is no curve.

    If one more variable moves, it is the law of motion along the saddle path.
    """
    rows, reduction = (row,), reduce_to(model, (row,))
    partner = partner_of(model, row) if isinstance(reduction, str) else None
    plane = None if partner is None else reduce_to(model, (row, partner))
    if isinstance(reduction, str) and not isinstance(plane, Reduction):
        return reduction
    is_continuous = model.symbols.is_continuous
    with np.errstate(all="ignore"):
        steady_states, path = all_steady_states(model, regimes), steps_of(trajectory, row)
        if isinstance(reduction, Reduction):
            ends = _line_box(regimes, steady_states, row, path[0] if is_continuous else path.ravel())
            laws = [_law(Motion(model, reduction, regime), ends) for regime in regimes]
        else:
            assert isinstance(plane, Reduction) and partner is not None
            both = (*rows, partner)
            box = _plane_box(regimes, steady_states, both, path_on_axes(trajectory, both))
            ends = box[:, 0]
            laws = [
                _law_on_saddle_path(Motion(model, plane, regime), [each.values[list(both)] for each in found], box)
                for regime, found in zip(regimes, steady_states)
            ]
        if not laws[-1]:
            return _UNSOLVED if plane is None else f"{reduction}, and there is no saddle path to tie them together"
        box = np.column_stack([ends, _rate_limits(laws, path) if is_continuous else ends])
        curves = []
        for law, found in zip(laws, steady_states):
            levels = [(each.values[row], each.stability) for each in found]
            points = [(np.array([level, 0.0 if is_continuous else level]), words) for level, words in levels]
            curves.append(Curves(_in_box(points, box), [piece for each in law for piece in clipped(each, box)]))
        return PhaseDiagram(box, curves, _arrows_on_axis(laws[-1], box, is_continuous), path, plane is not None)


def _law(motion: Motion, ends: Array) -> list[Array]:
    # The points crowd at the left, where a law like k^alpha bends most.
    points = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, _POINTS)[None] ** 1.5
    law = _with_next(motion, points)
    return [law] if np.isfinite(law[1]).any() else []


def _law_on_saddle_path(motion: Motion, steady_states: list[Array], box: Array) -> list[Array]:
    points = _in_box([(each, "") for each in steady_states], box)
    # Only the first axis is shown, so the path may leave the box on the other.
    tall = box + np.outer([-1, 1], [0, 10 * (box[1, 1] - box[0, 1])])
    return [_with_next(motion, arm) for arm in _saddle_paths(motion, points, tall)]


def _with_next(motion: Motion, points: Array) -> Array:
    """The values on the first axis, with their next values or their rates of change."""
    changes = motion.changes(points, motion.solve(points))[0]
    return np.array([points[0], changes if motion.is_continuous else points[0] + changes])


def _saddle_paths(motion: Motion, steady_states: list[tuple[Array, str]], box: Array) -> list[Array]:
    arms = (saddle_path(motion, point, box) for point, _ in steady_states)
    return [arm for arm in arms if arm is not None]


def _in_box(steady_states: list[tuple[Array, str]], box: Array) -> list[tuple[Array, str]]:
    return [(point, words) for point, words in steady_states if ((box[0] <= point) & (point <= box[1])).all()]


def _arrows_on_axis(law: list[Array], box: Array, is_continuous: bool) -> tuple[Array, Array]:
    """Arrows to the left or the right: on the line of no change, or in discrete time along the foot of the box."""
    width, height = box[1] - box[0]
    places = box[0, 0] + width * np.linspace(0.06, 0.94, 9)
    signs = np.zeros(len(places))
    for x, y in law:
        order = np.argsort(x)
        changes = (y if is_continuous else y - x)[order]
        left, right = (np.interp(places + side * 0.02 * width, x[order], changes, np.nan, np.nan) for side in (-1, 1))
        # An arrow across a steady state would point the wrong way on one side.
        signs = np.where(left * right > 0, np.sign(left), signs)
    places, half = places[signs != 0], 0.02 * width * signs[signs != 0]
    level = np.full(len(places), 0.0 if is_continuous else box[0, 1] + 0.025 * height)
    return np.array([places - half, level]), np.array([places + half, level])


def _rate_limits(laws: list[list[Array]], path: Array) -> Array:
    """The ends of the axis of a rate of change. A pole must not flatten the rest."""
    rates = np.concatenate([curve[1] for law in laws for curve in law])
    rates = rates[np.isfinite(rates)]
    reach = 5 * np.quantile(np.abs(rates), 0.75)
    shown = np.concatenate([rates[np.abs(rates) <= reach], path[1], [0.0]])
    return np.asarray(np.array([shown.min(), shown.max()]) + np.array([-0.1, 0.1]) * typical_sizes(np.ptp(shown)))


def _line_box(regimes: Sequence[Regime], found: list[list[FoundSteadyState]], row: int, path: Array) -> Array:
    """The ends of an axis that holds the path and all steady states but far-off ones."""
    own = np.concatenate([[regime.values[row] for regime in regimes], path])
    levels = np.array([each.values[row] for some in found for each in some])
    reach = 100 * typical_sizes(np.abs(own).max())
    points = np.concatenate([own, levels[np.abs(levels) <= reach]])[None]
    return _box_around(points, 0.3, _is_positive(regimes, (row,)))[:, 0]


def _plane_box(
    regimes: Sequence[Regime], found: list[list[FoundSteadyState]], rows: tuple[int, ...], path: Array
) -> Array:
    """A box that holds the path and the steady states, but not far-off ones."""
    own = np.column_stack([*(regime.values[list(rows)] for regime in regimes), path])
    reach = 20 * typical_sizes(np.abs(own).max(axis=1))
    points = [each.values[list(rows)] for some in found for each in some]
    near = [point for point in points if (np.abs(point) <= reach).all()]
    interior = [point for point in near if point.all()]
    if path.size or len(interior) > 1:
        # Those on an axis, such as the origin, would leave the rest a speck.
        near = interior
    return _box_around(np.column_stack([own, *near]), 0.5 if path.size else 0.25, _is_positive(regimes, rows))


def _is_positive(regimes: Sequence[Regime], rows: tuple[int, ...]) -> Mask:
    return np.array([all(regime.values[row] > 1e-10 for regime in regimes) for row in rows])


def _box_around(points: Array, share: float, is_positive: Mask) -> Array:
    """A box with a margin of this share around the points, even if they coincide. A positive variable stops at 0."""
    points = points[:, np.isfinite(points).all(axis=0)]
    low, high = points.min(axis=1), points.max(axis=1)
    sizes = typical_sizes(np.maximum(np.abs(low), np.abs(high)))
    margins = np.where(high - low > 1e-6 * sizes, share * (high - low), 0.8 * sizes)
    stops = is_positive & (low >= 0)
    return np.array([np.where(stops, np.maximum(low - margins, 0.0), low - margins), high + margins])
