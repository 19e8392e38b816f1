"""What goes into the solution of a path in continuous time, and what comes out of it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.provenance import DEFAULT, Levels, Provenance
from dynnb.methods.steady_state.records import SteadyState
from dynnb.model.symbols import Symbols

# A warning about the path; or a steady state that was computed for it, with its own notes and warnings.
Finding: TypeAlias = Diagnostic | SteadyState

_DEFAULT_GUESS, _GIVEN = Provenance("default 1"), Provenance("path")


@dataclass(frozen=True)
class CollocationOptions:
    """How a path is discretised.

    Attributes
    ----------
    horizon, intervals
        The length of each plan, and the number of intervals that it starts with.
    scheme, order
        A key of `solvers.schemes.ORDERS`, and one of its orders.
    tolerance
        If given, the grid is refined until the estimated error is below it.
    monitor
        How that error is estimated: "residual" or "richardson".
    """

    horizon: float
    intervals: int
    scheme: str = "gauss"
    order: int = 4
    tolerance: float | None = None
    monitor: str = "residual"


class Start(NamedTuple):
    """Where a path starts.

    Attributes
    ----------
    states
        The value of each of `model.states` at date 0.
    steady_states
        Those that were computed for these values, and need not be computed again. The initial one comes first.
    """

    states: Array
    steady_states: tuple[Array, ...] = ()


class ExogenousPaths(Protocol):
    """The exogenous paths that agents expect from some date on. To count by value in the cache, be a frozen record."""

    @property
    def learnt_at(self) -> float:
        """That date: 0, or the date of a surprise."""

    @property
    def given_rows(self) -> tuple[int, ...]:
        """The rows of `symbols.variables` that have a path. The other exogenous variables are 0 by default."""

    def __call__(self, dates: Array) -> Array:
        """A row for each exogenous variable, and a column for each date. The last row is time itself."""

    def breaks(self, start: float, end: float) -> Array:
        """The dates at which a path, or a term of the model in time alone, jumps or bends. Some may lie outside."""


def levels_at(symbols: Symbols, paths: ExogenousPaths, date: float) -> Levels:
    """The exogenous values at a date, with 1 as the guess for each endogenous variable."""
    n_endogenous = len(symbols.endogenous)
    sources = [_DEFAULT_GUESS] * n_endogenous + [DEFAULT] * len(symbols.exogenous)
    # Time is always given.
    for row in (*paths.given_rows, -1):
        sources[row] = _GIVEN
    exogenous = paths(np.array([date], float))[:, 0]
    return Levels(np.concatenate([np.ones(n_endogenous), exogenous]), tuple(sources))


@dataclass(frozen=True, eq=False)
class ContinuousSolution:
    """A solved path.

    Attributes
    ----------
    max_residual
        The largest absolute error of a collocation equation.
    findings
        The warnings and the new steady states, in the order in which they came up.
    """

    trajectory: ContinuousTrajectory
    max_residual: float
    findings: tuple[Finding, ...]
