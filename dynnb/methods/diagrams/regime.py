"""A regime, which is what a diagram holds fixed; and what all the solves under one have in common."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.steady_state.static import has_bounds
from dynnb.model.base import BaseModel
from dynnb.model.system import System


class Regime(NamedTuple):
    """Parameters, and exogenous values that last for ever.

    `values` has a steady state, or a guess for one, followed by the exogenous values.
    """

    parameters: Array
    values: Array


def dynamic_system(model: BaseModel) -> System:
    """The dynamic equations, with their complementarity conditions."""
    return model.bounded(model.dynamic, is_smooth=False) if has_bounds(model) else model.dynamic


def typical_sizes(values: Array) -> Array:
    """The unit in which to measure each value: its own size, or 1 if it is 0."""
    return np.where(np.isfinite(values) & (np.abs(values) > 1e-10), np.abs(values), 1.0)


def dense_jacobians(system: System, entries: Array, width: int) -> Array:
    """A Jacobian with `width` columns for each point. `entries` has a column for each point."""
    matrices = np.zeros((entries.shape[1], len(system.equations), width))
    matrices[:, system.entries.rows, system.entries.columns] = entries.T
    return matrices


def equation_sizes(jacobians: Array, sizes: Array) -> Array:
    """The size of the terms of each equation, which makes its residual unit-free. Columns are points."""
    terms = np.einsum("pij,jp->ip", np.abs(jacobians), sizes)
    return np.where(np.isfinite(terms) & (terms > 0), terms, 1.0)
