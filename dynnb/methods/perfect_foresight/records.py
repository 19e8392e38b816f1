"""What goes into a perfect-foresight solve, and what comes out of it.

These records hold numbers only. A place in the text serves for errors, and is not compared.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.language.source import Span
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.records import Guess, SteadyState
from dynnb.methods.trajectory import SolverStatistics
from dynnb.model.model import Model
from dynnb.solvers.newton import NewtonOptions
from dynnb.solvers.path import Homotopy


@dataclass(frozen=True)
class PerfectForesightOptions:
    """How a path is solved for.

    Attributes
    ----------
    lmmcp
        Respect the complementarity conditions.
    linear_approximation
        Solve the model linearised at the terminal steady state; with `linearise_at_reference`, at the values of
        `steady_state()` instead.
    endval_steady
        Each stage of a homotopy ends at its own steady state.
    constant_simulation_length
        Each plan after a surprise is as long as the first, so the path grows.
    homotopy
        The steps to take if Newton's method fails. None gives up at once.
    homotopy_from_initial
        Start the homotopy from the initial steady state rather than the terminal one.
    homotopy_exclude_varexo
        The exogenous variables that have their full size in all stages.
    linearization_fallback
        Where the homotopy stops short, extrapolate along the line from its start.
    marginal_fallback_step
        Where it stops short, extrapolate along the line from a stage this far before its end.
    """

    newton: NewtonOptions = field(default_factory=NewtonOptions)
    lmmcp: bool = False
    linear_approximation: bool = False
    linearise_at_reference: bool = False
    endval_steady: bool = False
    constant_simulation_length: bool = False
    homotopy: Homotopy | None = field(default_factory=Homotopy)
    homotopy_from_initial: bool = False
    homotopy_exclude_varexo: tuple[str, ...] = ()
    linearization_fallback: bool = False
    marginal_fallback_step: float | None = None

    @property
    def has_fallback(self) -> bool:
        return self.linearization_fallback or self.marginal_fallback_step is not None


@dataclass(frozen=True, eq=False)
class InformationSet:
    """What agents believe from `period` on: the exogenous variables in periods 1 to T, and their values after T."""

    period: int
    exogenous: Array
    terminal: Array
    span: Span | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class ControlledPath:
    """The variable in row `target` has `values` in periods `first` to `last`, and row `instrument` is solved for."""

    target: int
    instrument: int
    first: int
    last: int
    values: Array
    learnt_in: int = 1
    span: Span | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class ControlledPaths:
    """The controls of an experiment. `extended_model` compiles the model followed by some more text."""

    controls: tuple[ControlledPath, ...]
    extended_model: Callable[[str], Model] = field(compare=False)


@dataclass(frozen=True, eq=False)
class Boundaries:
    """All that is given about a path. Rows are the endogenous variables, and then the exogenous ones.

    Attributes
    ----------
    values
        A column for each of `model.lags + T + model.leads` periods. In periods 1 to T, the endogenous rows hold
        the first guess.
    last
        The values after T, even if no lead reads them. The search for a terminal steady state starts there.
    reference
        The values of `steady_state()` in the equations.
    expected
        What each `expectation()` held before period 1: a row for each, and one column or one for each lag.
    initial, terminal
        The steady states at the two ends, where they are known.
    information_sets
        The beliefs after each surprise, in order. Those of period 1 are in `values`.
    """

    values: Array
    last: Guess
    reference: Array
    expected: Array
    initial: Array | None = None
    terminal: Array | None = None
    information_sets: tuple[InformationSet, ...] = ()
    controlled: ControlledPaths | None = None


def simulated_columns(model: Model, values: Array) -> slice:
    """The columns of periods 1 to T."""
    return slice(model.lags, values.shape[1] - model.leads)


class WarmStart(NamedTuple):
    """The path of a nearby experiment on the same model and horizon, and its values after T."""

    values: Array
    last: Array


@dataclass(frozen=True, eq=False)
class Plan:
    """The path that agents expect under one information set.

    Attributes
    ----------
    boundaries
        Its `values` are solved. They start with the history of the period in which the plan is made.
    expectations
        The value of each `expectation()` in the solved periods.
    is_warm_start
        Whether a nearby experiment may start from it.
    has_new_end
        Whether a homotopy has replaced the endogenous values after T by the steady state that it came to.
    """

    boundaries: Boundaries
    expectations: Array
    max_residual: float
    iterations: int
    method: str
    homotopy_steps: int
    diagnostics: tuple[Diagnostic, ...] = ()
    is_warm_start: bool = False
    has_new_end: bool = False


@dataclass(frozen=True, eq=False)
class PerfectForesightPath:
    """A solved path.

    Attributes
    ----------
    boundaries
        Its `values` are the realised path, and its terminal values are those after the last surprise.
    plans
        That of period 1, and then one for each later information set. Each has its own notes and warnings.
    expected_paths
        The period of each plan, with the whole path as it was expected then.
    steady_states
        For each later information set, the new terminal steady state; None if the terminal values stay.
    """

    boundaries: Boundaries
    plans: tuple[Plan, ...]
    expected_paths: tuple[tuple[int, Array], ...]
    steady_states: tuple[SteadyState | None, ...]
    statistics: SolverStatistics

    @property
    def values(self) -> Array:
        return self.boundaries.values

    @property
    def max_residual(self) -> float:
        """The largest absolute error of an equation in any plan."""
        return float(np.array([plan.max_residual for plan in self.plans]).max())

    @property
    def warm_start(self) -> WarmStart | None:
        """This path as the start of a nearby experiment, if it can serve as one."""
        return WarmStart(self.values, self.boundaries.last.values) if self.plans[0].is_warm_start else None
