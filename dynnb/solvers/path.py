"""Perfect-foresight paths: f(y[t-1], y[t], y[t+1], x) = 0 for t = 1..T, given y[0] and y[T+1].

Newton's method runs on all periods at once. If it fails, a model without leads (or lags) is solved one period
after another, and any model by homotopy: the experiment is scaled down, and grown back in steps.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.solvers.newton import Function, Limits, Linearisation, Outcome, Search, Stop, newton
from dynnb.solvers.stacked import Pattern, StackedJacobian

_MOST_HOMOTOPY_STEPS = 300
_ITERATIONS_IN_A_STEP = 20


@dataclass(frozen=True)
class Equations:
    """`evaluate(endogenous, exogenous)` takes the two arrays of an `Experiment`."""

    entries: Sequence[Indices]
    evaluate: Callable[[Array, Array], tuple[Array, Callable[[], Array]]]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Variables by periods. `endogenous` spans 0 to T + 1, with the first guess between its two ends.

    `exogenous` spans periods 1 to T and as many on each side as the equations read.
    """

    endogenous: Array
    exogenous: Array

    @property
    def periods(self) -> int:
        return int(self.endogenous.shape[1]) - 2

    def with_path(self, inside: Array) -> "Experiment":
        ends = self.endogenous
        return Experiment(np.concatenate([ends[:, :1], inside, ends[:, -1:]], axis=1), self.exogenous)

    def toward(self, target: "Experiment", share: float) -> "Experiment":
        if share == 1:
            return target
        return Experiment(
            self.endogenous + share * (target.endogenous - self.endogenous),
            self.exogenous + share * (target.exogenous - self.exogenous),
        )


@dataclass(frozen=True)
class Homotopy:
    first_step: float = 1.0
    least_step: float = 1e-3
    successes_to_double: int = 3


@dataclass(frozen=True, eq=False)
class Solution:
    """`outcome.x` spans periods 1 to T. `share` is how much of the experiment a homotopy solved."""

    outcome: Outcome
    iterations: int
    method: str
    homotopy_steps: int = 0
    share: float = 0.0


class PathSolver:
    def __init__(self, equations: Equations, limits: Limits) -> None:
        self._equations = equations
        self._limits = limits
        self._patterns: dict[int, Pattern] = {}
        self._iterations = 0

    def solve(self, experiment: Experiment, homotopy: Homotopy | None, rests: Iterable[Experiment]) -> Solution:
        """`rests` are experiments in which nothing happens, to start a homotopy from; the best comes first."""
        outcome = self._newton(experiment, self._limits, Search.BOLD)
        if not outcome.converged:
            outcome = self._march(experiment) or outcome
        if outcome.stop not in (Stop.CONVERGED, Stop.UNDEFINED):
            damped = self._newton(experiment, self._limits, Search.DAMPED)
            outcome = damped if damped.converged else outcome
        steps, furthest = 0, 0.0
        for rest in () if outcome.converged or homotopy is None else rests:
            assert homotopy
            reached, share, steps = self._grow(rest, experiment, homotopy)
            furthest = max(furthest, share)
            if reached and (reached.converged or outcome.stop is Stop.UNDEFINED):
                outcome = reached
            if share > 0:
                break
        return Solution(outcome, self._iterations, self._pattern(experiment).method, steps, furthest)

    def _pattern(self, experiment: Experiment) -> Pattern:
        periods = experiment.periods
        if periods not in self._patterns:
            self._patterns[periods] = Pattern(len(experiment.endogenous), self._equations.entries, periods)
        return self._patterns[periods]

    def function(self, experiment: Experiment, offset: Array | None = None) -> Function:
        pattern = self._pattern(experiment)

        def evaluate(inside: Array) -> tuple[Array, Callable[[], Linearisation]]:
            residual, slopes = self._equations.evaluate(experiment.with_path(inside).endogenous, experiment.exogenous)
            return residual if offset is None else residual - offset, lambda: StackedJacobian(pattern, slopes())

        return evaluate

    def _newton(self, experiment: Experiment, limits: Limits, search: Search, offset: Array | None = None) -> Outcome:
        outcome = newton(self.function(experiment, offset), experiment.endogenous[:, 1:-1], limits, search)
        self._iterations += outcome.iterations
        return outcome

    def _march(self, experiment: Experiment) -> Outcome | None:
        """Solve each period from the one next to it, if the model looks one way only."""
        shifts, periods = self._equations.entries[2], experiment.periods
        if shifts.min(initial=0) < 0 < shifts.max(initial=0):
            return None
        direction = -1 if shifts.max(initial=0) > 0 else 1
        path, margin = experiment.endogenous.copy(), experiment.exogenous.shape[1] - periods
        for period in range(1, periods + 1)[::direction]:
            one = Experiment(path[:, period - 1 : period + 2], experiment.exogenous[:, period - 1 : period + margin])
            starts = path[:, [period - direction]], path[:, [period]], np.ones((len(path), 1))
            attempts = (self._newton(one.with_path(start), self._limits, Search.DAMPED) for start in starts)
            found = next((attempt for attempt in attempts if attempt.converged), None)
            if found is None:
                return None
            path[:, [period]] = found.x
        # A comparison has no slope, so the shifts may have hidden a link between periods.
        whole = self._newton(Experiment(path, experiment.exogenous), self._limits, Search.BOLD)
        return whole if whole.converged else None

    def _grow(self, rest: Experiment, target: Experiment, homotopy: Homotopy) -> tuple[Outcome | None, float, int]:
        """The last attempt at the whole experiment, the share that was solved, and the number of steps."""
        # Taking off what is left of this residual makes `rest` exact at share 0, steady state or not.
        gap = self._equations.evaluate(rest.endogenous, rest.exogenous)[0]
        if not np.isfinite(gap).all():
            return None, 0.0, 0
        limits = replace(self._limits, iterations=min(self._limits.iterations, _ITERATIONS_IN_A_STEP))
        path, slope = rest.endogenous[:, 1:-1], None
        done, step, successes, steps, whole = 0.0, homotopy.first_step, 0, 0, None
        for _ in range(_MOST_HOMOTOPY_STEPS):
            share = min(done + step, 1.0)
            scaled, offset = rest.toward(target, share), (1 - share) * gap
            starts = [path] if slope is None else [path + (share - done) * slope, path]
            for start in starts:
                outcome = self._newton(scaled.with_path(start), limits, Search.BOLD, offset)
                if outcome.stop is not Stop.UNDEFINED:
                    break
            whole = outcome if share == 1 else whole
            if outcome.converged:
                path, slope, done, steps = outcome.x, (outcome.x - path) / (share - done), share, steps + 1
                successes += 1
                if successes == homotopy.successes_to_double:
                    step, successes = 2 * step, 0
            else:
                step, successes = (share - done) / 2, 0
            # Far from rest, the first steps are the hardest: allow them to be shorter.
            if done == 1 or step < homotopy.least_step * max(done, 1e-2):
                break
        return whole, done, steps
