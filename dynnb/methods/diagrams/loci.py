"""The loci and the arrows of a phase plane.

A `box` has the lower left corner and then the upper right one. A curve has a row for each axis.
"""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.methods.diagrams.motion import Motion

_MESH = 25
_REFINEMENTS = 3


class Field(NamedTuple):
    """The points of a mesh, row by row, with the solution and the changes at each."""

    points: Array
    solution: Array
    changes: Array


def field_on(motion: Motion, box: Array) -> Field:
    # The box may start at 0, where the equations often have no value.
    corner = box[0] + 1e-3 * (box[1] - box[0])
    points = np.reshape(np.meshgrid(*np.linspace(corner, box[1], _MESH).T), (2, -1))
    solution = motion.solve(points)
    return Field(points, solution, motion.changes(points, solution))


def arrows(field: Field, box: Array) -> tuple[Array, Array]:
    """The tails and the heads of arrows that show the direction of motion. All look equally long."""
    chosen = np.arange(_MESH**2).reshape(_MESH, _MESH)[2::4, 2::4].ravel()
    points, changes = field.points[:, chosen], field.changes[:, chosen]
    lengths = np.hypot(*(changes / (box[1] - box[0])[:, None]))
    moves = lengths > 1e-9
    half = 0.025 * changes[:, moves] / lengths[moves]
    return points[:, moves] - half, points[:, moves] + half


def loci(motion: Motion, field: Field) -> tuple[list[Array], list[Array]]:
    """For each axis, the curves along which its variable stands still."""
    from contourpy import contour_generator

    contours = [
        (axis, np.asarray(line))
        for axis, changes in enumerate(field.changes)
        for line in contour_generator(z=np.ma.masked_invalid(changes.reshape(_MESH, _MESH))).lines(0)
    ]
    curves: tuple[list[Array], list[Array]] = [], []
    if not contours:
        return curves
    lengths = [len(line) for _, line in contours]
    vertices = np.vstack([line for _, line in contours]).round(9)
    # Each vertex lies between two neighbours on the mesh; beside a corner outside the domain, across the cell.
    ends = np.array([np.floor(vertices) @ [1, _MESH], np.ceil(vertices) @ [1, _MESH]], int)
    ends[:, np.isnan(field.changes[0, ends]).any(axis=0)] += [[1], [-1]]
    points = _zeros_between(motion, field, ends, np.repeat([axis for axis, _ in contours], lengths))
    for (axis, _), curve in zip(contours, np.split(points, np.cumsum(lengths)[:-1], axis=1)):
        curves[axis].extend(pieces(curve, np.isfinite(curve[0])))
    return curves


def _zeros_between(motion: Motion, field: Field, ends: Indices, axes: Indices) -> Array:
    """The point between each pair of `ends` where the change on its axis is 0, by false position.

    It is NaN where the sign changes at a pole or a jump.
    """
    columns = np.arange(len(axes))
    # The unknowns are interpolated along with the points, to start the next solve from.
    first, second = (np.vstack([field.points[:, end], field.solution[:, end]]) for end in ends)
    at_first, at_second = field.changes[axes, ends[0]], field.changes[axes, ends[1]]
    allowed = 0.5 * np.minimum(np.abs(at_first), np.abs(at_second)) + 1e-9 * np.nanmax(np.abs(field.changes), 1)[axes]

    def interpolated() -> Array:
        share = np.where(at_first == at_second, 0.0, at_first / (at_first - at_second))
        return np.asarray(first + share * (second - first))

    for _ in range(_REFINEMENTS):
        middle = interpolated()
        middle[2:] = motion.solve_from(middle[:2], middle[2:])
        change = motion.changes(middle[:2], middle[2:])[axes, columns]
        replaces_first = change * at_first > 0
        first, at_first = np.where(replaces_first, middle, first), np.where(replaces_first, change, at_first)
        second, at_second = np.where(replaces_first, second, middle), np.where(replaces_first, at_second, change)
    return np.where(np.abs(change) <= allowed, interpolated()[:2], np.nan)


def pieces(curve: Array, is_kept: Mask) -> list[Array]:
    """The unbroken stretches of the points that are kept. A lone point is none."""
    bounds = np.flatnonzero(np.diff(np.concatenate([[0], is_kept, [0]]))).reshape(-1, 2)
    return [curve[:, start:stop] for start, stop in bounds if stop - start > 1]


def clipped(curve: Array, box: Array) -> list[Array]:
    """The stretches of a curve inside the box, each drawn on to the edge where it leaves."""
    points, margin = curve.T, 1e-9 * (box[1] - box[0])
    is_inside = ((points >= box[0] - margin) & (points <= box[1] + margin)).all(axis=1)
    crossings = np.flatnonzero(is_inside[1:] != is_inside[:-1])
    inner = points[np.where(is_inside[crossings], crossings, crossings + 1)]
    outer = points[np.where(is_inside[crossings], crossings + 1, crossings)]
    shares = np.where(outer == inner, 1.0, (np.clip(outer, box[0], box[1]) - inner) / (outer - inner))
    on_edge = inner + shares.min(axis=1, keepdims=True) * (outer - inner)
    is_kept = np.insert(is_inside, crossings + 1, np.isfinite(on_edge).all(axis=1))
    return pieces(np.insert(curve, crossings + 1, on_edge.T, axis=1), is_kept)
