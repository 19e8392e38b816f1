"""Whether the Jacobian of a path is singular, and which equations and variables make it so.

A large condition number proves nothing: that of y = 2 y(-1) doubles with each period, and its path is exact.
But if J is regular, a tiny relative change of its entries changes J^-1 b as little, in any units. If J is
singular but for rounding, J^-1 b is noise, and changes altogether.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.solvers.blocks import recursive_blocks
from dynnb.solvers.stacked import BAND, SPARSE, Pattern, StackedJacobian, Strategy

# Well above rounding, and well below one over the condition number of any sound model.
_PERTURBATION = 1e-11
# Stands for an infinite derivative, as that of sqrt(x) at 0, which does determine x.
_STEEP = 1e8


class Singularity(NamedTuple):
    """The equations that depend on one another, and the variables that they leave open.

    Masks are equations or variables by periods. `direction` changes no residual, to first order.
    """

    dependent: Mask
    undetermined: Mask
    direction: Array


def find_singularity(strategy: Strategy, derivatives: Array) -> Singularity | None:
    """None if the Jacobian is regular. `derivatives` has a row for each entry, and a column for each period."""
    pattern = strategy.pattern
    direct = Strategy(pattern, BAND if strategy.method == BAND else SPARSE)
    derivatives = np.nan_to_num(derivatives, posinf=_STEEP, neginf=-_STEEP)
    random = np.random.default_rng(0)
    right = random.uniform(1, 2, (pattern.size, derivatives.shape[1]))
    noise = random.uniform(-_PERTURBATION, _PERTURBATION, derivatives.shape)

    def is_regular(values: Array) -> bool:
        x, near = (StackedJacobian(direct, each).solve_scaled(right) for each in (values.copy(), values * (1 + noise)))
        return x is not None and near is not None and bool(np.abs(x - near).max() < 0.1 * np.abs(x).max())

    entries = pattern.rows, pattern.columns, pattern.shifts
    if is_regular(derivatives * _in_determinant(pattern.size, entries, np.abs(derivatives).max(axis=1) > 0)[:, None]):
        return None
    return _null_spaces(direct, derivatives, right)


def _in_determinant(size: int, entries: Sequence[Indices], is_nonzero: Mask) -> Mask:
    """The entries on the diagonal of the block triangular form. The others may make a solution overflow."""
    kept = np.zeros(len(is_nonzero), bool)
    for block in recursive_blocks(size, [each[is_nonzero] for each in entries]):
        is_own = block.holds(entries)
        kept |= is_own & (entries[2] == 0) if block.is_one_way else is_own
    return kept


def _null_spaces(strategy: Strategy, derivatives: Array, probe: Array) -> Singularity:
    """What least squares leaves of a probe lies in the null space: on the left and on the right."""
    units = _units(strategy.pattern, derivatives)
    jacobian = StackedJacobian(strategy, derivatives * units[strategy.pattern.columns, None])
    left, right = jacobian.null_components(probe)
    return Singularity(np.abs(left) > 1e-3, np.abs(right) > 1e-3, right * units[:, None])


def _units(pattern: Pattern, derivatives: Array) -> Array:
    """A size for each variable at which, with its equations scaled too, the derivatives are all of like size."""
    sizes, units = np.abs(derivatives).max(axis=1), np.ones(pattern.size)
    for _ in range(20):
        terms = sizes * units[pattern.columns]
        weights = terms / np.maximum(np.bincount(pattern.rows, terms, pattern.size), 1e-300)[pattern.rows]
        totals = np.bincount(pattern.columns, weights, pattern.size)
        # Once a variable counts somewhere, further scaling would only push the others out.
        units /= np.where((totals > 0) & (totals < 0.1), totals, 1.0)
    return units
