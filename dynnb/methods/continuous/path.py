"""A perfect-foresight path in continuous time.

At date s = 0, and again at each surprise, agents plan over a horizon T. With states x, jumps y, algebraic variables z
and the exogenous paths e that they then expect, they solve the boundary value problem

    F(x'(t), y'(t), x(t), y(t), z(t), e(t)) = 0  for s <= t <= s + T,    x(s) given,    y(s + T) = y*,

where y* is the steady state for e(s + T). They follow this plan until the next surprise, which inherits its states.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import DynnbError, SolveError
from dynnb.methods.continuous import diagnostics
from dynnb.methods.continuous.dynamics import check_saddle_point, dynamics
from dynnb.methods.continuous.records import (
    CollocationOptions,
    ContinuousSolution,
    ExogenousPaths,
    Finding,
    Start,
    levels_at,
)
from dynnb.methods.continuous.trajectory import ContinuousTrajectory, Segment
from dynnb.methods.provenance import STEADY, Levels
from dynnb.methods.steady_state.driver import SteadyStateSolver
from dynnb.methods.steady_state.guesses import guess_in_domains
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.trajectory import SolverStatistics
from dynnb.model.continuous import ContinuousModel
from dynnb.solvers.collocation import Curve, Unsolved, collocate, from_steady_state, march
from dynnb.solvers.intervals import BoundaryValueProblem
from dynnb.solvers.newton import is_next_to
from dynnb.solvers.refinement import refine
from dynnb.solvers.schemes import Grid, scheme

# A warm start that needs more Newton steps than this is not near the solution.
_WARM_ITERATIONS = 8


def continuous_path(
    model: ContinuousModel,
    parameters: Array,
    start: Start,
    exogenous: Sequence[ExogenousPaths],
    options: CollocationOptions,
    steady_state_solver: SteadyStateSolver | None = None,
    *,
    warm_start: ContinuousTrajectory | None = None,
    on_failure: Callable[[Sequence[Finding]], None] | None = None,
) -> ContinuousSolution:
    """The path from date 0 to the horizon.

    Parameters
    ----------
    exogenous
        What is expected at date 0, and then after each surprise, in order. All are learnt before the horizon.
    steady_state_solver
        Finds the terminal steady states. Its `initial_guess` also guesses the path.
    warm_start
        The path of a nearby experiment.
    on_failure
        Is given the findings so far before an error is raised, since they may explain it.

    Raises
    ------
    SolveError
        If there is no path, or no steady state for the jumps to end at.
    """
    started = time.perf_counter()
    planning = _Planning(model, parameters, options, steady_state_solver or SteadyStateSolver(model), warm_start)
    planning.known = {model.steady_state_key(values): _steady_levels(values) for values in start.steady_states}
    try:
        segments = planning.segments(start.states, exogenous)
        times, values = _joined(segments)
        planning.findings += diagnostics.domain_warnings(model, parameters, times, values)
    except DynnbError:
        if on_failure:
            on_failure(planning.findings)
        raise

    initial = _steady_levels(start.steady_states[0]) if start.steady_states else None
    terminal = segments[-1].terminal
    iterations = sum(segment.curve.iterations for segment in segments)
    method = f"{options.scheme}, order {options.order}"
    trajectory = ContinuousTrajectory(
        model,
        times,
        values,
        tuple(segments),
        first=initial or levels_at(model.symbols, exogenous[0], 0),
        last=terminal or levels_at(model.symbols, exogenous[-1], exogenous[-1].learnt_at + options.horizon),
        initial=initial.values if initial else None,
        terminal=terminal.values if terminal else None,
        statistics=SolverStatistics(iterations, method, 0, time.perf_counter() - started),
    )
    max_residual = max(segment.curve.max_residual for segment in segments)
    return ContinuousSolution(trajectory, max_residual, tuple(planning.findings))


def _steady_levels(values: Array) -> Levels:
    return Levels(values, (STEADY,) * len(values), is_steady=True)


def _joined(segments: Sequence[Segment]) -> tuple[Array, Array]:
    """The dates and values of the plans as far as they are followed. A surprise's date has the values after it."""
    counts = [*(segment.kept - 1 for segment in segments[:-1]), segments[-1].kept]
    times = np.concatenate([segment.curve.dates[:count] for segment, count in zip(segments, counts)])
    values = np.concatenate([segment.values[:, :count] for segment, count in zip(segments, counts)], axis=1)
    return times, values


@dataclass(eq=False)
class _Planning:
    """One call of `continuous_path`: it makes each plan, and gathers their steady states and warnings."""

    model: ContinuousModel
    parameters: Array
    options: CollocationOptions
    steady_state_solver: SteadyStateSolver
    warm_start: ContinuousTrajectory | None
    known: dict[bytes, Levels] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def segments(self, states: Array, exogenous: Sequence[ExogenousPaths]) -> list[Segment]:
        """The plan of date 0, and that of each surprise from the states that the one before has reached."""
        ends = [*(paths.learnt_at for paths in exogenous[1:]), self.options.horizon]
        segments = [self._segment(exogenous[0], states, ends[0])]
        for paths, end in zip(exogenous[1:], ends[1:]):
            reached, _ = segments[-1].curve.at(np.array([paths.learnt_at]))
            segments.append(self._segment(paths, reached[: len(states), 0], end))
        return segments

    def _segment(self, paths: ExogenousPaths, states: Array, end: float) -> Segment:
        """The plan that is made when `paths` are learnt, over a full horizon. It is followed until `end`."""
        model, options = self.model, self.options
        grid = self._grid(paths, end)
        terminal = self._steady_state(paths, paths.learnt_at + options.horizon) if model.jumps.size else None
        end_levels = model.all_levels(terminal.values) if terminal else np.zeros(model.size)
        system, tableau = dynamics(model, self.parameters), scheme(options.scheme, options.order)
        problem = BoundaryValueProblem(system, tableau, grid, paths, states, end_levels[model.jumps])
        saddle_point = check_saddle_point(model, self.parameters, terminal.values) if terminal else None
        try:
            curve = self._from_warm_start(problem, end_levels)
            if curve is None:
                curve = self._to_steady_state(problem, terminal) if terminal else self._forward(problem, paths)
            if options.tolerance:
                problem, curve = self._refined(problem, curve, options.tolerance)
        except Unsolved as unsolved:
            raise diagnostics.no_path(model, self.parameters, unsolved, saddle_point) from None
        self.findings += diagnostics.grid_warnings(model, problem, curve)
        if saddle_point:
            self.findings += diagnostics.terminal_warnings(model, problem, curve, end_levels, saddle_point)

        endogenous = system.levels(curve.x, curve.rates)[: model.n_endogenous]
        values = np.concatenate([endogenous, paths(curve.dates + problem.grid.nudges)])
        return Segment(problem, curve, values, terminal, kept=int(np.abs(curve.dates - end).argmin()) + 1)

    def _grid(self, paths: ExogenousPaths, end: float) -> Grid:
        """A grid with a node at each break of the paths, and at the next surprise."""
        date, horizon = paths.learnt_at, self.options.horizon
        marks = list(paths.breaks(date, date + horizon))
        if end < date + horizon:
            marks.append(end)
        return Grid.even(date, horizon, self.options.intervals, *marks)

    def _steady_state(self, paths: ExogenousPaths, date: float) -> Levels:
        """The steady state for the exogenous values of a date."""
        guess = levels_at(self.model.symbols, paths, date)
        key = self.model.steady_state_key(guess.values)
        if key not in self.known:
            found = self.steady_state_solver(self.parameters, guess)
            self.findings.append(found)
            self.known[key] = _steady_levels(found.values)
        return self.known[key]

    def _guess(self, levels: Levels) -> Guess:
        """`levels` with the user's guesses, and elsewhere a point inside each domain."""
        return guess_in_domains(self.model, self.parameters, Guess.of(levels), self.steady_state_solver.initial_guess)

    def _from_warm_start(self, problem: BoundaryValueProblem, end_levels: Array) -> Curve | None:
        """The solution next to the nearby experiment's plan for the same dates, if there is one."""
        near, model, dates = self.warm_start, self.model, problem.grid.dates
        # With a kink there may be several paths, so there the start is always the same.
        if near is None or near.model is not model or model.dynamic.kinked:
            return None
        alike = (each for each in near.segments if (each.curve.dates[0], each.curve.dates[-1]) == (dates[0], dates[-1]))
        segment = next(alike, None)
        if segment is None:
            return None
        change = end_levels - model.all_levels(segment.terminal.values) if segment.terminal else end_levels
        guess = segment.curve.shifted(problem.dynamics, change)
        try:
            found = collocate(problem, guess, _WARM_ITERATIONS, is_near=True)
        except Unsolved:
            return None
        guessed = guess.x if guess.dates is found.dates else guess.at(found.dates)[0]
        return found if is_next_to(found.x, guessed, end_levels[problem.dynamics.differential, None]) else None

    def _to_steady_state(self, problem: BoundaryValueProblem, terminal: Levels) -> Curve:
        """A plan with jumps: by Newton's method from the user's guesses, then from `terminal`; then by a homotopy."""
        end_levels, guess = self.model.all_levels(terminal.values), self._guess(terminal)
        starts = [end_levels]
        if guess.is_written.any():
            starts.insert(0, self.model.all_levels(np.where(guess.is_written, guess.values, terminal.values)))
        failures = []
        for levels in starts:
            try:
                return collocate(problem, Curve.flat(problem.dynamics, levels))
            except Unsolved as unsolved:
                failures.append(unsolved)
        try:
            return from_steady_state(problem, end_levels)
        except Unsolved:
            raise failures[0] from None

    def _forward(self, problem: BoundaryValueProblem, paths: ExogenousPaths) -> Curve:
        """A plan without jumps. It needs a steady state only if the guesses for the algebraic variables fail."""
        model, date = self.model, paths.learnt_at
        guess = self._guess(levels_at(model.symbols, paths, date))
        try:
            return march(problem, model.all_levels(guess.values))
        except Unsolved as unsolved:
            if len(model.states) == model.size:
                raise
            try:
                return march(problem, model.all_levels(self._steady_state(paths, date).values))
            except (SolveError, Unsolved):
                raise unsolved from None

    def _refined(
        self, problem: BoundaryValueProblem, curve: Curve, tolerance: float
    ) -> tuple[BoundaryValueProblem, Curve]:
        """The problem on an adapted grid, and its solution."""
        curve, error = refine(problem, curve, tolerance, self.options.monitor)
        if error > tolerance:
            self.findings.append(diagnostics.unfinished_refinement(curve, error))
        return replace(problem, grid=replace(problem.grid, dates=curve.dates)), curve
