"""Perfect-foresight paths: f(y[t-1], y[t], y[t+1], x) = 0 for t = 1..T, given y[0] and y[T+1].

Newton's method runs on all periods at once. If it fails, a model without leads (or lags) is solved one period
after another, and any model by homotopy: the experiment is scaled down, and grown back in steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.progress import Stage
from dynnb.solvers.newton import Limits, Linearisation, Outcome, Search, Stop, is_next_to, newton, norm
from dynnb.solvers.stacked import ForgivingJacobian, StackedJacobian, Strategy

_MOST_HOMOTOPY_STEPS = 300
_ITERATIONS_IN_A_STEP = 20


@dataclass(frozen=True, eq=False)
class Experiment:
    """Variables by periods. `endogenous` spans 0 to T + 1, with the first guess between its two ends.

    `exogenous` spans periods 1 to T and as many on each side as the equations read. `steady` holds the values
    of the `steady_state()` operator.
    """

    endogenous: Array
    exogenous: Array
    steady: Array

    @property
    def periods(self) -> int:
        return int(self.endogenous.shape[1]) - 2

    def with_path(self, inside: Array) -> "Experiment":
        ends = self.endogenous
        return Experiment(np.concatenate([ends[:, :1], inside, ends[:, -1:]], axis=1), self.exogenous, self.steady)

    def toward(self, target: "Experiment", share: float) -> "Experiment":
        if share == 1:
            return target
        return Experiment(
            self.endogenous + share * (target.endogenous - self.endogenous),
            self.exogenous + share * (target.exogenous - self.exogenous),
            self.steady + share * (target.steady - self.steady),
        )


@dataclass(frozen=True)
class Equations:
    """`smoothed` has the same roots and milder kinks."""

    entries: Sequence[Indices]
    evaluate: Callable[[Experiment], tuple[Array, Callable[[], Array]]]
    smoothed: "Equations | None" = None


@dataclass(frozen=True)
class Homotopy:
    first_step: float = 1.0
    least_step: float = 1e-4
    successes_to_double: int = 3
    last_share: float = 1.0


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a homotopy came: the `path` at `share`. `whole` is its last attempt at all of the experiment."""

    path: Array
    share: float = 0.0
    steps: int = 0
    whole: Outcome | None = None


class PathSolver:
    """Each `Outcome.x` spans periods 1 to T. `iterations` counts the Newton steps of all attempts."""

    def __init__(self, equations: Equations, limits: Limits) -> None:
        self._equations = equations
        self._limits = limits
        self._strategies: dict[int, Strategy] = {}
        self._smoothed = PathSolver(equations.smoothed, limits) if equations.smoothed else None
        self._jacobian = StackedJacobian
        self._has_grown = False
        self.iterations = 0

    def solve(self, experiment: Experiment) -> Outcome:
        outcome = self._attempt(experiment, self._limits)
        if not outcome.converged:
            with Stage("period by period") as stage:
                outcome = self._march(experiment, stage) or outcome
        if outcome.stop not in (Stop.CONVERGED, Stop.UNDEFINED):
            damped = self._newton(experiment, self._limits, Search.DAMPED)
            outcome = damped if damped.converged else outcome
        return outcome

    def refine(self, experiment: Experiment, start: Array) -> Outcome | None:
        """The solution from a warm start, unless the experiment's own first guess might lead to another."""
        outcome = self._newton(experiment.with_path(start), replace(self._limits, iterations=8), Search.LOCAL)
        usual = experiment.endogenous[:, 1:-1]
        if not outcome.converged or is_next_to(outcome.x, start, usual):
            return outcome if outcome.converged else None
        # If the equations are nearly linear from the usual guess to here, Newton's method would come here too.
        whole, half = (self._equations.evaluate(experiment.with_path(x))[0] for x in (usual, (usual + outcome.x) / 2))
        return outcome if norm(half - whole / 2) < 0.1 * norm(whole) else None

    def undetermined(self, solved: Experiment) -> Mask | None:
        """Which values of a solution are one choice among many; None if it is locally unique."""
        # Plain Newton steps could not have reached a singular point without noticing.
        if self._jacobian is StackedJacobian and not self._has_grown:
            return None
        jacobian = StackedJacobian(self.strategy(solved), self._equations.evaluate(solved)[1]())
        return jacobian.undetermined() if jacobian.solve(np.ones_like(solved.endogenous[:, 1:-1])) is None else None

    def strategy(self, experiment: Experiment) -> Strategy:
        periods = experiment.periods
        if periods not in self._strategies:
            self._strategies[periods] = Strategy.of(len(experiment.endogenous), self._equations.entries, periods)
        return self._strategies[periods]

    def _newton(self, experiment: Experiment, limits: Limits, search: Search, offset: Array | None = None) -> Outcome:
        strategy = self.strategy(experiment)

        def evaluate(inside: Array) -> tuple[Array, Callable[[], Linearisation]]:
            residual, slopes = self._equations.evaluate(experiment.with_path(inside))
            return residual if offset is None else residual - offset, lambda: self._jacobian(strategy, slopes())

        outcome = newton(evaluate, experiment.endogenous[:, 1:-1], limits, search)
        self.iterations += outcome.iterations
        return outcome

    def _attempt(self, experiment: Experiment, limits: Limits, offset: Array | None = None) -> Outcome:
        outcome = self._newton(experiment, limits, Search.BOLD, offset)
        if outcome.stop is Stop.SINGULAR and self._jacobian is StackedJacobian:
            self._jacobian = ForgivingJacobian
            if (forgiven := self._newton(experiment, limits, Search.BOLD, offset)).converged:
                return forgiven
            self._jacobian = StackedJacobian
        if self._smoothed and outcome.stop not in (Stop.CONVERGED, Stop.UNDEFINED):
            near = self._smoothed._newton(experiment, limits, Search.DAMPED, offset)
            self.iterations += near.iterations
            polished = self._newton(experiment.with_path(near.x), limits, Search.BOLD, offset)
            outcome = polished if polished.converged else outcome
        return outcome

    def _march(self, experiment: Experiment, stage: Stage) -> Outcome | None:
        """Solve each period from the one next to it, if the model looks one way only."""
        shifts, periods = self._equations.entries[2], experiment.periods
        if shifts.min(initial=0) < 0 < shifts.max(initial=0):
            return None
        direction = -1 if shifts.max(initial=0) > 0 else 1
        path, margin = experiment.endogenous.copy(), experiment.exogenous.shape[1] - periods
        for done, period in enumerate(range(1, periods + 1)[::direction]):
            stage.advance(done / periods)
            one = Experiment(
                path[:, period - 1 : period + 2],
                experiment.exogenous[:, period - 1 : period + margin],
                experiment.steady,
            )
            starts = path[:, [period - direction]], path[:, [period]], np.ones((len(path), 1))
            attempts = (self._newton(one.with_path(start), self._limits, Search.DAMPED) for start in starts)
            found = next((attempt for attempt in attempts if attempt.converged), None)
            if found is None:
                return None
            path[:, [period]] = found.x
        # A comparison has no slope, so the shifts may have hidden a link between periods.
        whole = self._newton(experiment.with_path(path[:, 1:-1]), self._limits, Search.BOLD)
        return whole if whole.converged else None

    def grow(self, scaled: Callable[[float], Experiment | None], homotopy: Homotopy, stage: Stage) -> Progress:
        """Follow the solution from `scaled(0)`, in which nothing should happen, toward `scaled(1)`."""
        rest = scaled(0.0)
        assert rest
        self._has_grown = True
        # Taking off what is left of this residual makes `rest` exact at share 0, steady state or not.
        gap = self._equations.evaluate(rest)[0]
        progress = Progress(rest.endogenous[:, 1:-1])
        limits = replace(self._limits, iterations=min(self._limits.iterations, _ITERATIONS_IN_A_STEP))
        slope, step, successes = None, homotopy.first_step, 0
        for _ in range(_MOST_HOMOTOPY_STEPS if np.isfinite(gap).all() else 0):
            path, done = progress.path, progress.share
            stage.advance(done)
            share = min(done + step, homotopy.last_share)
            experiment, outcome = scaled(share), None
            for start in [path] if slope is None else [path + (share - done) * slope, path]:
                if experiment and (outcome is None or outcome.stop is Stop.UNDEFINED):
                    outcome = self._attempt(experiment.with_path(start), limits, (1 - share) * gap)
            whole = outcome if share == 1 else progress.whole
            if outcome and outcome.converged:
                progress, slope = (
                    Progress(outcome.x, share, progress.steps + 1, whole),
                    (outcome.x - path) / (share - done),
                )
                successes += 1
                if successes == homotopy.successes_to_double:
                    step, successes = 2 * step, 0
            else:
                progress, step, successes = replace(progress, whole=whole), (share - done) / 2, 0
            if progress.share == homotopy.last_share or step < homotopy.least_step:
                break
        return progress
