"""A calibrated model on a grid of states."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError, Place, counted
from dynnb.model.recursive import RecursiveForm
from dynnb.solvers.bases import Basis
from dynnb.solvers.recursive_problem import RecursiveProblem

LARGEST_BYTES = 4e9


@dataclass(frozen=True, eq=False)
class GlobalProblem:
    """All that a global solution depends on but the risk.

    `steady_state` holds the endogenous variables within their bounds, and then the means of the shocks.
    """

    form: RecursiveForm
    parameters: Array
    steady_state: Array
    basis: Basis

    @cached_property
    def recursive(self) -> RecursiveProblem:
        """The model as functions of arrays, for the solvers."""
        form = self.form
        return RecursiveProblem(
            conditions=partial(form.evaluate, form.conditions, self.parameters, self.steady_state),
            transition=partial(form.evaluate, form.transition, self.parameters, self.steady_state),
            bounds=partial(form.evaluate, form.bounds, self.parameters, self.steady_state),
            n_states=len(form.states),
            forward=np.array(form.forward, np.intp),
            bounded=np.array(form.bounded, np.intp),
            paired=np.array(form.paired, np.intp),
            steady_state=form.split(self.steady_state),
            shock_mean=self.steady_state[form.model.n_endogenous :],
        )


def require_room(problem: GlobalProblem, shock_factor: Array, quadrature_nodes: int, place: Place | None) -> None:
    """Refuse a grid that would not fit in memory, before any of it is built."""
    counts, form = problem.basis.counts, problem.form
    nodes, width = math.prod(counts), len(form.states) + len(form.responses)
    points = quadrature_nodes ** int(shock_factor.any(axis=0).sum())
    # Each node holds a few dense Jacobians for each point of the quadrature; polynomials add a row of the basis.
    numbers = 8 * width**2
    if problem.basis.kind == "chebyshev":
        numbers += nodes // counts[0] * width + 2 * max(counts)
    size = 8 * numbers * nodes * points
    if size > LARGEST_BYTES:
        # Rounded up in whole numbers, because the size may be too large for a float.
        gigabytes = (size + 10**9 - 1) // 10**9
        need = f"{nodes:,} nodes with {counted(points, 'point')} of quadrature need about {gigabytes:,} GB"
        raise ModelError(f"{need}, past the limit of {LARGEST_BYTES / 1e9:g}", place, "use fewer nodes")
