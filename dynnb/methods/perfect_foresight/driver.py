"""Perfect foresight: the y[1..T] that solve f(y[t-1], y[t], y[t+1], x) = 0, given y[0], y[T+1] and the path of x.

A surprise in period s changes what agents believe of x from s on. They keep the periods before s, and solve again
for the others. The realised path follows each such plan until the next surprise.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import SolveError
from dynnb.language.source import Span
from dynnb.methods.perfect_foresight.controlled import solve_under_controls
from dynnb.methods.perfect_foresight.plans import as_guess
from dynnb.methods.perfect_foresight.problem import PlanProblem
from dynnb.methods.perfect_foresight.records import (
    Boundaries,
    InformationSet,
    PerfectForesightOptions,
    PerfectForesightPath,
    Plan,
    WarmStart,
    simulated_columns,
)
from dynnb.methods.steady_state.driver import SteadyStateSolver
from dynnb.methods.steady_state.records import SteadyState
from dynnb.methods.steady_state.static import is_steady
from dynnb.methods.trajectory import SolverStatistics
from dynnb.model.model import Model


class PathError(SolveError):
    """A solve that failed, with how far it had come.

    `boundaries` are those of the last plan that was tried, which starts in period `first`.
    """

    def __init__(
        self,
        cause: SolveError,
        boundaries: Boundaries,
        first: int,
        plans: Sequence[Plan],
        steady_states: Sequence[SteadyState | None],
    ) -> None:
        super().__init__(str(cause))
        self.cause, self.boundaries, self.first = cause, boundaries, first
        self.plans, self.steady_states = plans, steady_states


def perfect_foresight(
    model: Model,
    parameters: Array,
    boundaries: Boundaries,
    options: PerfectForesightOptions | None = None,
    steady_state: SteadyStateSolver | None = None,
    *,
    warm_start: WarmStart | None = None,
    span: Span | None = None,
) -> PerfectForesightPath:
    """Solve for the path between the boundaries, and again after each surprise. No argument is changed.

    Parameters
    ----------
    steady_state
        Finds the steady states that a surprise or a homotopy needs. By default it solves the static equations.
    warm_start
        The path of a nearby experiment. It is used only if it leads to the same path as the first guess would.
    span
        Where an error points, unless an equation is at fault.

    Raises
    ------
    PathError
        If a path or a terminal steady state is not found, or if the path is not unique.
    """
    started = time.perf_counter()
    options, steady_state = options or PerfectForesightOptions(), steady_state or SteadyStateSolver(model)
    problem = PlanProblem(model, parameters, boundaries, options, steady_state, 1, span or model.span)
    plans: list[Plan] = []
    steady_states: list[SteadyState | None] = []
    try:
        plans.append(solve_under_controls(problem, warm_start))
        whole, expectations = plans[0].boundaries, plans[0].expectations
        expected_paths = [(1, whole.values)]
        for beliefs in boundaries.information_sets:
            found = _new_steady_state(model, parameters, whole, beliefs, steady_state)
            steady_states.append(found)
            if found:
                parameters, steady_state = found.updated(parameters), replace(steady_state, previous=found.values)
                whole = replace(whole, last=as_guess(model, found.values, whole.last), reference=found.values)
            is_steady_end = is_steady(model, whole.last.values, parameters, steady_state.options.lmmcp)
            past = beliefs.period - 1
            width = boundaries.values.shape[1] + (past if options.constant_simulation_length else 0)
            whole = replace(
                whole,
                values=_believed_values(model, whole, beliefs, width),
                terminal=whole.last.values if is_steady_end else None,
            )

            remaining = _from_period(model, whole, beliefs.period, expectations)
            problem = PlanProblem(model, parameters, remaining, options, steady_state, beliefs.period, problem.span)
            plans.append(solve_under_controls(problem))
            whole = replace(whole, values=np.hstack([whole.values[:, :past], plans[-1].boundaries.values]))
            expectations = np.hstack([expectations[:, :past], plans[-1].expectations])
            expected_paths.append((beliefs.period, whole.values))
    except SolveError as error:
        raise PathError(error, problem.boundaries, problem.first, plans, steady_states) from None

    iterations, steps = sum(plan.iterations for plan in plans), sum(plan.homotopy_steps for plan in plans)
    statistics = SolverStatistics(iterations, plans[0].method, steps, time.perf_counter() - started)
    return PerfectForesightPath(whole, tuple(plans), tuple(expected_paths), tuple(steady_states), statistics)


def _new_steady_state(
    model: Model, parameters: Array, whole: Boundaries, beliefs: InformationSet, steady_state: SteadyStateSolver
) -> SteadyState | None:
    """The steady state at the terminal exogenous values that agents now believe in; None if those are the old ones."""
    believed = enumerate(beliefs.terminal, model.n_endogenous)
    changes = {row: value for row, value in believed if value != whole.last.values[row]}
    return steady_state(parameters, whole.last.changed(changes), span=beliefs.span) if changes else None


def _believed_values(model: Model, whole: Boundaries, beliefs: InformationSet, width: int) -> Array:
    """The path in `width` columns: the past as it was, the exogenous future as believed, the old plan as a guess."""
    exogenous, end = slice(model.n_endogenous, None), simulated_columns(model, whole.values).stop
    start = model.lags + beliefs.period - 1
    values = np.repeat(whole.last.values[:, None], width, axis=1)
    values[:, :end] = whole.values[:, :end]
    values[exogenous, start:] = beliefs.terminal[:, None]
    values[exogenous, start : model.lags + beliefs.exogenous.shape[1]] = beliefs.exogenous[:, beliefs.period - 1 :]
    return values


def _from_period(model: Model, whole: Boundaries, first: int, expectations: Array) -> Boundaries:
    """The periods from `first` on, with the realised past as their history. `expectations` start in period 1."""
    history = np.broadcast_to(whole.expected, (len(whole.expected), model.lags))
    expected = np.hstack([history, expectations])[:, first - 1 : first - 1 + model.lags]
    return replace(whole, values=whole.values[:, first - 1 :], expected=expected)
