"""`simulate`: one boundary value problem from date 0, and one more from each surprise."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.continuous import doubts
from dynnb.commands.continuous.exogenous import Beliefs
from dynnb.commands.continuous.rest import Rests, guessed, model_of, stability
from dynnb.commands.continuous.settings import Settings, read_settings
from dynnb.commands.continuous.start import start
from dynnb.commands.linearised import dynamics
from dynnb.commands.state import State
from dynnb.errors import SolveError, counted
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.model.continuous import ContinuousModel
from dynnb.results.continuous import ContinuousSimulation
from dynnb.results.course import Course, Segment
from dynnb.results.events import Simulated, SteadyStateFound
from dynnb.results.provenance import Levels
from dynnb.results.trajectory import Effort
from dynnb.solvers.collocation import Curve, Unsolved, collocate, from_rest, march
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.intervals import Problem
from dynnb.solvers.newton import is_next_to
from dynnb.solvers.refinement import refine
from dynnb.solvers.schemes import Grid


class _Run(NamedTuple):
    state: State
    model: ContinuousModel
    settings: Settings
    rests: Rests
    span: Span


def simulate(state: State, command: Command) -> None:
    model, started = model_of(state, command.span), time.perf_counter()
    settings = read_settings(state, command, model.size)
    run = _Run(state, model, settings, Rests(state, model), command.span)
    begin, reveals = start(state, model, run.rests, command.span), _reveal_dates(state, settings.horizon)
    segments: list[Segment] = []
    for date, end in zip(reveals, [*reveals[1:], settings.horizon]):
        states = segments[-1].curve.at(np.array([date]))[0][: len(model.states), 0] if segments else begin.values
        segments.append(_segment(run, date, end, states))
    # A date with a surprise appears once, with the values after it.
    kept = [each.kept - (each is not segments[-1]) for each in segments]
    dates = np.concatenate([each.curve.dates[:count] for each, count in zip(segments, kept)])
    values = np.concatenate([each.values[:, :count] for each, count in zip(segments, kept)], axis=1)
    doubts.check_domains(state, model, dates, values)

    terminal, iterations = segments[-1].terminal, sum(each.curve.iterations for each in segments)
    course = Course(
        model,
        values,
        (begin.sources,),
        (),
        begin.rest or Beliefs(state, 0).levels(0),
        terminal or Beliefs(state, reveals[-1]).levels(reveals[-1] + settings.horizon),
        np.zeros((0, 1)),
        command.span,
        begin.rest.values if begin.rest else None,
        terminal.values if terminal else None,
        effort=Effort(iterations, settings.method, 0, time.perf_counter() - started),
        dates=dates,
        segments=tuple(segments),
    )
    for rest, is_terminal in ((begin.rest, False), (terminal, True)):
        if rest:
            state.steady_state = rest.values
            state.events.append(SteadyStateFound(rest.values, is_terminal))
    simulation = ContinuousSimulation(course, True, max(each.curve.max_residual for each in segments))
    state.keep(simulation)
    state.events.append(Simulated(simulation))


def _reveal_dates(state: State, horizon: float) -> list[float]:
    dates = {0.0}
    for formula in formulas.formulas(state):
        if formula.date >= horizon:
            message = f"this path is learnt at t = {formula.date:g}, which is not before T = {horizon:g}"
            state.warn(f"{message}, so it is never used", formula.expression.span, "raise T")
        elif formula.date > 0:
            dates.add(formula.date)
    return sorted(dates)


def _segment(run: _Run, date: float, end: float, states: Array) -> Segment:
    """The plan that is made at `date`, over a full horizon. It is followed until `end`."""
    state, model, settings, rests, span = run
    beliefs, horizon = Beliefs(state, date), settings.horizon
    breaks = beliefs.breaks(date, date + horizon)
    grid = Grid.even(date, horizon, settings.intervals, *breaks, *([end] if end < date + horizon else []))
    terminal = rests(beliefs.levels(date + horizon), span) if model.jumps.size else None
    rest = model.all_levels(terminal.values) if terminal else np.zeros(model.size)
    problem = Problem(dynamics(model, state.parameters), settings.scheme, grid, beliefs, states, rest[model.jumps])
    roots, instability = stability(state, model, terminal) if terminal else (np.zeros(0), None)
    try:
        curve = _from_warm_start(run, problem, rest) or _solve(run, problem, beliefs.levels(date), terminal)
        if settings.tolerance:
            curve, error = refine(problem, curve, settings.tolerance, settings.monitor)
            problem = replace(problem, grid=replace(grid, dates=curve.dates))
            if error > settings.tolerance:
                reached = f"an estimated error of {error:.1e} with {counted(len(curve.dates) - 1, 'interval')}"
                state.warn(f"the adaptive grid gave up at {reached}", span, "raise adapt, or the order of the scheme")
    except Unsolved as unsolved:
        raise doubts.failure(state, model, unsolved, instability) from None
    doubts.check_grid(state, model, problem, curve, span)
    if instability:
        hint = "check which variables are states and jumps, and the signs; this path depends on T"
        state.warn(f"at the terminal steady state, {instability}", span, hint)
    elif terminal:
        doubts.check_horizon(state, model, problem, curve, None if count_unstable(roots)[1] else rest, span)
    exogenous = beliefs(curve.dates + problem.grid.nudges)
    values = np.concatenate([problem.dynamics.levels(curve.x, curve.rates)[: model.declared], exogenous])
    return Segment(problem, curve, values, terminal, int(np.abs(curve.dates - end).argmin()) + 1)


def _from_warm_start(run: _Run, problem: Problem, rest: Array) -> Curve | None:
    """With a kink there may be several paths, so there the start is always the same."""
    near = run.state.warm_start
    if not isinstance(near, Course) or near.model is not run.model or run.model.dynamic.kinked:
        return None
    for _, curve, _, terminal, _ in near.segments:
        if curve.dates[0] == problem.grid.dates[0] and curve.dates[-1] == problem.grid.dates[-1]:
            moved = rest - run.model.all_levels(terminal.values) if terminal else rest
            start, usual = curve.shifted(problem.dynamics, moved), rest[problem.dynamics.differential, None]
            with suppress(Unsolved):
                found = collocate(problem, start, 8, is_near=True)
                warm = start.x if start.dates is found.dates else start.at(found.dates)[0]
                return found if is_next_to(found.x, warm, usual) else None
    return None


def _solve(run: _Run, problem: Problem, now: Levels, terminal: Levels | None) -> Curve:
    state, model = run.state, run.model
    attempts: list[Callable[[], Curve]]
    if terminal:
        rest, guess = model.all_levels(terminal.values), guessed(state, model, terminal)
        is_guessed = [source.label == "initial_guess" for source in guess.sources]
        starts = [model.all_levels(np.where(is_guessed, guess.values, terminal.values))] * any(is_guessed) + [rest]
        attempts = [partial(collocate, problem, Curve.flat(problem.dynamics, levels)) for levels in starts]
        attempts.append(partial(from_rest, problem, rest))
    else:
        attempts = [partial(march, problem, model.all_levels(guessed(state, model, now).values))]
        # Only if the guesses fail is a steady state needed.
        attempts += [lambda: march(problem, model.all_levels(run.rests(now, run.span).values))] * (
            len(model.states) < model.size
        )
    failures = []
    for attempt in attempts:
        try:
            with suppress(SolveError):
                return attempt()
        except Unsolved as unsolved:
            failures.append(unsolved)
    raise failures[0]
