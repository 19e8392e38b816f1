"""Open intervals for the variables of a steady state, kept by a change of variable."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.solvers.steady import BlockOrder, StaticEquations, StaticProblem


def _logistic(w: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-w)))


class Domains(NamedTuple):
    """The bounds of each variable x, and the map to it from an unbounded w.

    x is lower + exp(w), upper - exp(w), or a logistic function of w between two bounds.
    """

    lower: Array
    upper: Array

    def _by_kind(self, both: Array, above: Array, below: Array, free: Array) -> Array:
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        return np.select([has_lower & has_upper, has_lower, has_upper], [both, above, below], free)

    def levels(self, w: Array) -> tuple[Array, Array]:
        """The levels for any unbounded `w`, and their derivatives in it."""
        with np.errstate(all="ignore"):
            width, size = self.upper - self.lower, np.exp(w)
            levels = self._by_kind(self.lower + width * _logistic(w), self.lower + size, self.upper - size, w)
            return levels, self._by_kind(width * _logistic(w) * _logistic(-w), size, -size, np.ones(len(w)))

    def unbounded(self, levels: Array) -> Array:
        """The `w` that gives these levels."""
        with np.errstate(all="ignore"):
            above, below = levels - self.lower, self.upper - levels
            return self._by_kind(np.log(above / below), np.log(above), np.log(below), levels)

    def restate(self, problem: StaticProblem) -> StaticProblem:
        """The same problem in `w`."""

        def restated(equations: StaticEquations) -> StaticEquations:
            def evaluate(w: Array) -> tuple[Array, Callable[[], Array]]:
                levels, chain = self.levels(w)
                residual, derivatives = equations.evaluate(levels)
                return residual, lambda: derivatives() * chain[equations.columns]

            return equations._replace(evaluate=evaluate)

        def order(is_nonzero: Mask) -> BlockOrder:
            # A long step in w stays inside the domain, and Dynare has no such variables to agree with.
            return problem.order(is_nonzero)._replace(ambiguous=np.arange(0))

        return replace(
            problem,
            order=order,
            whole=restated(problem.whole),
            part=lambda *part: restated(problem.part(*part)),
            log_ratios=lambda *part: restated(problem.log_ratios(*part)),
        )
