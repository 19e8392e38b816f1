"""The homotopy of a path: from an experiment in which nothing happens, at lambda = 0, to the real one at lambda = 1.

The boundary values and the exogenous path move along the straight line between the two.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dynnb.errors import DynnbError, SolveError
from dynnb.methods.perfect_foresight.problem import PlanProblem
from dynnb.methods.perfect_foresight.terminal import binding_values
from dynnb.solvers.path import Experiment, Progress


def homotopy_starts(problem: PlanProblem) -> Iterator[Experiment]:
    """Experiments in which nothing happens, the most promising first."""
    model, boundaries, options = problem.model, problem.boundaries, problem.options
    steady_states = [boundaries.terminal, boundaries.initial]
    # A part of the experiment is measured from the initial steady state; otherwise any start will do.
    if problem.ends_at_steady_state or options.homotopy_from_initial:
        steady_states.reverse()
    distinct = {id(values): values for values in steady_states if values is not None}
    yield from map(problem.constant_experiment, distinct.values())
    if boundaries.terminal is not None or options.has_fallback:
        return
    last = boundaries.last.values
    if not (problem.is_controlled or problem.ends_at_steady_state):
        # Many models that can be simulated have no steady state.
        with suppress(DynnbError):
            yield problem.constant_experiment(problem.steady_values(last))
            # A terminal value that nothing reads may have led to another steady state than the path's.
            guess = binding_values(model, boundaries.values, last)
            yield problem.constant_experiment(problem.steady_values(guess, nearby=True))
    yield problem.constant_experiment(last)
    yield problem.constant_experiment(boundaries.values[:, max(model.lags - 1, 0)])


class ScaledExperiments:
    """The experiment at each value of the homotopy parameter. Under `endval_steady`, each ends at its steady state."""

    def __init__(self, problem: PlanProblem, start: Experiment) -> None:
        self._problem, self.start = problem, start
        # The last one that was found is the guess for the next.
        self._steady_state = start.steady

    def __call__(self, lambda_: float) -> Experiment | None:
        """None if its terminal steady state is not found."""
        problem, count = self._problem, self._problem.model.n_endogenous
        experiment = self.start.toward(problem.target, lambda_)
        if not problem.ends_at_steady_state or lambda_ == 0:
            return experiment
        guess = self._steady_state.copy()
        weights = np.full(len(guess) - count, lambda_)
        weights[problem.unscaled] = 1.0
        guess[count:] = (1 - weights) * self.start.steady[count:] + weights * problem.boundaries.last.values[count:]
        try:
            self._steady_state = problem.steady_values(guess, nearby=True)
        except SolveError:
            return None
        endogenous = experiment.endogenous.copy()
        endogenous[:, -1:] = problem.model.with_auxiliaries(self._steady_state[:, None], problem.parameters)
        return Experiment(endogenous, experiment.exogenous, self._steady_state)


def extrapolated(problem: PlanProblem, scaled: ScaledExperiments, progress: Progress) -> Experiment | None:
    """The whole experiment, on the line through the last stage that was solved and an earlier one; None on failure.

    The earlier one is the start, or under the marginal fallback a stage just before the last.
    """
    reached, step = progress.reached, problem.options.marginal_fallback_step
    last = scaled(reached)
    if step is None:
        earlier, step = scaled.start, reached
    else:
        near = scaled(reached - step) if step <= reached else None
        if near is None or not (result := problem.solver.solve(near.with_path(progress.path))).converged:
            return None
        earlier = near.with_path(result.x)
    if last is None:
        return None
    return earlier.toward(last.with_path(progress.path), 1 + (1 - reached) / step)
