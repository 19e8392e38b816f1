"""Perfect-foresight paths: f(y[t-1], y[t], y[t+1], x) = 0 for t = 1..T, given y[0] and y[T+1].

Newton's method runs on all periods at once. If it fails, the model is solved block by block, and a block without
leads (or lags) one period after another. Last comes a homotopy: the experiment is scaled down, and grown back.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.progress import Stage
from dynnb.solvers.blocks import Block, merged, recursive_blocks
from dynnb.solvers.newton import Linearisation, LineSearch, NewtonOptions, RootResult, Status, is_next_to, newton, norm
from dynnb.solvers.singularity import Singularity, find_singularity
from dynnb.solvers.stacked import KRYLOV, LeastSquaresJacobian, StackedJacobian, Strategy

_MOST_HOMOTOPY_STEPS = 300
_ITERATIONS_IN_A_STEP = 20
# A smaller pivot may be a rounded 0, and calls for a closer look at the Jacobian.
_SMALL_PIVOT = 1e-9


class Experiment(NamedTuple):
    """The numbers that a path is solved for, as variables by periods.

    `endogenous` spans 0 to T + 1, with the first guess between its two ends.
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

    def toward(self, target: "Experiment", lambda_: float) -> "Experiment":
        if lambda_ == 1:
            return target
        return Experiment(
            self.endogenous + lambda_ * (target.endogenous - self.endogenous),
            self.exogenous + lambda_ * (target.exogenous - self.exogenous),
            self.steady + lambda_ * (target.steady - self.steady),
        )


@dataclass(frozen=True)
class DynamicEquations:
    """The equations of a path. `evaluate` gives their residuals, and a function for the entries of their Jacobian.

    `entries` holds the equation, the variable and the shift of each. `smoothed` has the same roots and milder kinks.
    """

    entries: Sequence[Indices]
    evaluate: Callable[[Experiment], tuple[Array, Callable[[], Array]]]
    smoothed: "DynamicEquations | None" = None


@dataclass(frozen=True)
class Homotopy:
    """The steps in which the homotopy parameter lambda goes from 0 to `end`. One that fails is halved."""

    first_step: float = 1.0
    least_step: float = 1e-4
    successes_to_double: int = 3
    end: float = 1.0


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a homotopy came: the `path` at lambda = `reached`. `whole` is its last attempt at lambda = 1."""

    path: Array
    reached: float = 0.0
    steps: int = 0
    whole: RootResult | None = None


class PathSolver:
    """Solves experiments on one set of equations.

    Each `RootResult.x` spans periods 1 to T. `iterations` counts the Newton steps of all attempts.
    """

    def __init__(self, equations: DynamicEquations, options: NewtonOptions) -> None:
        self._equations = equations
        self._options = options
        self._strategies: dict[int, Strategy] = {}
        self._smoothed = PathSolver(equations.smoothed, options) if equations.smoothed else None
        self._jacobian = StackedJacobian
        # The last run of Newton's method, and the last Jacobian that any run took.
        self._last: RootResult | None = None
        self._last_jacobian: StackedJacobian | None = None
        self.iterations = 0

    def solve(self, experiment: Experiment) -> RootResult:
        """Try full Newton steps, then one block after another, then damped steps."""
        result = self._attempt(experiment, self._options)
        if not result.converged:
            result = self._by_blocks(experiment) or result
        if result.status not in (Status.CONVERGED, Status.UNDEFINED):
            damped = self._newton(experiment, self._options, LineSearch.DAMPED)
            result = damped if damped.converged else result
        return result

    def refine(self, experiment: Experiment, start: Array) -> RootResult | None:
        """The solution from a warm start, unless the experiment's own first guess might lead to another."""
        result = self._newton(experiment.with_path(start), NewtonOptions(8, self._options.tolerance), LineSearch.LOCAL)
        usual = experiment.endogenous[:, 1:-1]
        if not result.converged or is_next_to(result.x, start, usual):
            return result if result.converged else None
        # If the equations are nearly linear from the usual guess to here, Newton's method would come here too.
        whole, half = (self._equations.evaluate(experiment.with_path(x))[0] for x in (usual, (usual + result.x) / 2))
        return result if norm(half - whole / 2) < 0.1 * norm(whole) else None

    def singularity(self, solved: Experiment) -> Singularity | None:
        """Why the path that was just found is one among many; None if it is locally unique."""
        if not self._may_be_singular(solved):
            return None
        found = find_singularity(self.strategy(solved), self._equations.evaluate(solved)[1]())
        return None if found is None or self._is_isolated(solved, found.direction) else found

    def _may_be_singular(self, solved: Experiment) -> bool:
        """A test that costs next to nothing, from the pivots that Newton's method has met."""
        strategy, result, jacobian = self.strategy(solved), self._last, self._last_jacobian
        if result is None or jacobian is None or self._jacobian is LeastSquaresJacobian:
            return True
        # Where the start already solved the equations, nothing was factored.
        if not result.iterations:
            jacobian.factor()
        # Equations may depend on one another only where they hold. A pivot is then as small as the residual was.
        error = result.last[1] if result.last else 0.0
        if strategy.smallest_pivot < max(_SMALL_PIVOT, min(error, 1e-4)):
            return True
        # GMRES factors one period only, and the Jacobian at the very end may not have been factored at all.
        return (strategy.method == KRYLOV or result.last is None) and jacobian.has_empty_line()

    def _is_isolated(self, solved: Experiment, direction: Array) -> bool:
        """Whether Newton's method comes back from a step in a flat direction, as to the root of y^3 = 0."""
        path = solved.endogenous[:, 1:-1]
        sizes = np.maximum(np.abs(path), 1e-2)
        length = np.abs(direction / sizes).max()
        if length == 0:
            return True
        other = PathSolver(self._equations, NewtonOptions())
        other._jacobian = LeastSquaresJacobian
        for step in (1e-2 / length, -1e-2 / length):
            result = other._newton(solved.with_path(path + step * direction), NewtonOptions(), LineSearch.DAMPED)
            if result.status is not Status.UNDEFINED:
                return bool(np.abs((result.x - path) / sizes).max() < 2e-3)
        return True

    def strategy(self, experiment: Experiment) -> Strategy:
        periods = experiment.periods
        if periods not in self._strategies:
            self._strategies[periods] = Strategy.of(len(experiment.endogenous), self._equations.entries, periods)
        return self._strategies[periods]

    def _newton(
        self, experiment: Experiment, options: NewtonOptions, search: LineSearch, offset: Array | None = None
    ) -> RootResult:
        strategy = self.strategy(experiment)

        def linearise(derivatives: Callable[[], Array]) -> Linearisation:
            self._last_jacobian = self._jacobian(strategy, derivatives())
            return self._last_jacobian

        def evaluate(inside: Array) -> tuple[Array, Callable[[], Linearisation]]:
            residual, derivatives = self._equations.evaluate(experiment.with_path(inside))
            return residual if offset is None else residual - offset, partial(linearise, derivatives)

        result = newton(evaluate, experiment.endogenous[:, 1:-1], options, search)
        self.iterations += result.iterations
        self._last = result
        return result

    def _attempt(self, experiment: Experiment, options: NewtonOptions, offset: Array | None = None) -> RootResult:
        result = self._newton(experiment, options, LineSearch.NON_MONOTONE, offset)
        if result.status is Status.SINGULAR and self._jacobian is StackedJacobian:
            self._jacobian = LeastSquaresJacobian
            if (least_squares := self._newton(experiment, options, LineSearch.NON_MONOTONE, offset)).converged:
                return least_squares
            self._jacobian = StackedJacobian
        if self._smoothed and result.status not in (Status.CONVERGED, Status.UNDEFINED):
            near = self._smoothed._newton(experiment, options, LineSearch.DAMPED, offset)
            self.iterations += near.iterations
            polished = self._newton(experiment.with_path(near.x), options, LineSearch.NON_MONOTONE, offset)
            result = polished if polished.converged else result
        return result

    def _by_blocks(self, experiment: Experiment) -> RootResult | None:
        """Solve each block from those before it. None if that fails, or if all depends on all."""
        is_nonzero = self._nonzero_entries(experiment)
        entries = [each[is_nonzero] for each in self._equations.entries]
        blocks = merged(recursive_blocks(len(experiment.endogenous), entries), entries)
        if len(blocks) == 1 and not blocks[0].is_one_way:
            return None
        solved = experiment._replace(endogenous=experiment.endogenous.copy())
        for block in blocks:
            if not (self._march(block, solved) if block.is_one_way else self._solve_block(block, solved)):
                return None
        # A kink or a comparison may have had no slope, and hidden a link between blocks or periods.
        whole = self._newton(solved, self._options, LineSearch.NON_MONOTONE)
        return whole if whole.converged else None

    def _nonzero_entries(self, experiment: Experiment) -> Mask:
        """Leaves out derivatives that are 0 at the first guess and at two other points, as where a parameter is 0."""
        random, guess = np.random.default_rng(0), experiment.endogenous
        points = guess, guess * random.uniform(0.9, 1.1, guess.shape), random.uniform(0.1, 0.9, guess.shape)
        derivatives = np.hstack([self._equations.evaluate(experiment._replace(endogenous=x))[1]() for x in points])
        return np.asarray((np.abs(derivatives) > 0).any(axis=1) | np.isnan(derivatives).all(axis=1))

    def _block_solver(self, block: Block, whole: Callable[[], Experiment]) -> "PathSolver":
        """A solver in the block's own variables. `whole` gives the experiment that holds all others."""

        def restricted(equations: DynamicEquations) -> DynamicEquations:
            (rows, columns, shifts), own = equations.entries, block.holds(equations.entries)

            def evaluate(part: Experiment) -> tuple[Array, Callable[[], Array]]:
                endogenous = whole().endogenous.copy()
                endogenous[block.columns] = part.endogenous
                residual, derivatives = equations.evaluate(part._replace(endogenous=endogenous))
                return residual[block.rows], lambda: derivatives()[own]

            entries = np.searchsorted(block.rows, rows[own]), np.searchsorted(block.columns, columns[own]), shifts[own]
            return DynamicEquations(entries, evaluate, equations.smoothed and restricted(equations.smoothed))

        return PathSolver(restricted(self._equations), self._options)

    def _solve_block(self, block: Block, experiment: Experiment) -> bool:
        """Writes the block's path, found for all periods at once, into the experiment."""
        solver = self._block_solver(block, lambda: experiment)
        part = experiment._replace(endogenous=experiment.endogenous[block.columns])
        result = solver._attempt(part, self._options)
        if not result.converged:
            result = solver._newton(part, self._options, LineSearch.DAMPED)
        self.iterations += solver.iterations
        experiment.endogenous[block.columns, 1:-1] = result.x
        return result.converged

    def _march(self, block: Block, experiment: Experiment) -> bool:
        """Writes the block's path into the experiment, solving each period from the one next to it."""
        periods, path, direction = experiment.periods, experiment.endogenous, -1 if block.has_lead else 1
        margin, one = experiment.exogenous.shape[1] - periods, experiment
        solver = self._block_solver(block, lambda: one)
        with Stage("period by period") as stage:
            for done, period in enumerate(range(1, periods + 1)[::direction]):
                stage.advance(done / periods)
                exogenous = experiment.exogenous[:, period - 1 : period + margin]
                one = Experiment(path[:, period - 1 : period + 2], exogenous, experiment.steady)
                part = one._replace(endogenous=one.endogenous[block.columns])
                starts = part.endogenous[:, [1 - direction]], part.endogenous[:, [1]], np.ones((len(block.rows), 1))
                attempts = (solver._newton(part.with_path(start), self._options, LineSearch.DAMPED) for start in starts)
                found = next((attempt for attempt in attempts if attempt.converged), None)
                if found is None:
                    return False
                path[block.columns, period] = found.x[:, 0]
        self.iterations += solver.iterations
        return True

    def continuation(self, scaled: Callable[[float], Experiment | None], homotopy: Homotopy, stage: Stage) -> Progress:
        """Follow the solution from `scaled(0)`, in which nothing should happen, toward `scaled(1)`."""
        constant = scaled(0.0)
        assert constant
        # Taking off what is left of this residual makes `constant` exact at 0, steady state or not.
        gap = self._equations.evaluate(constant)[0]
        progress = Progress(constant.endogenous[:, 1:-1])
        options = replace(self._options, iterations=min(self._options.iterations, _ITERATIONS_IN_A_STEP))
        tangent, step, successes = None, homotopy.first_step, 0
        if not np.isfinite(gap).all():
            return progress
        for _ in range(_MOST_HOMOTOPY_STEPS):
            path, done = progress.path, progress.reached
            stage.advance(done)
            lambda_ = min(done + step, homotopy.end)
            experiment, result = scaled(lambda_), None
            for start in [path] if tangent is None else [path + (lambda_ - done) * tangent, path]:
                if experiment and (result is None or result.status is Status.UNDEFINED):
                    result = self._attempt(experiment.with_path(start), options, (1 - lambda_) * gap)
            whole = result if lambda_ == 1 else progress.whole
            if result and result.converged:
                progress = Progress(result.x, lambda_, progress.steps + 1, whole)
                tangent = (result.x - path) / (lambda_ - done)
                successes += 1
                if successes == homotopy.successes_to_double:
                    step, successes = 2 * step, 0
            else:
                progress, step, successes = replace(progress, whole=whole), (lambda_ - done) / 2, 0
            if progress.reached == homotopy.end or step < homotopy.least_step:
                break
        return progress
