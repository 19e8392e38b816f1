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
from dynnb.commands.context import Context
from dynnb.commands.continuous import diagnostics
from dynnb.commands.continuous.exogenous import Beliefs
from dynnb.commands.continuous.settings import CollocationSettings, read_settings
from dynnb.commands.continuous.start import start
from dynnb.commands.continuous.steady_state import SteadyStates, guessed, model_of, stability
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS, PATH, SIMULATIONS, STEADY_STATE, keep_simulation, warm_start
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.display.events import Simulated, SteadyStateFound
from dynnb.errors import SolveError, counted
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.continuous.trajectory import ContinuousTrajectory, Segment
from dynnb.methods.linearised import dynamics
from dynnb.methods.provenance import Levels
from dynnb.methods.trajectory import SolverStatistics
from dynnb.model.continuous import ContinuousModel
from dynnb.results.simulation import Simulation
from dynnb.solvers.collocation import Curve, Unsolved, collocate, from_steady_state, march
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.intervals import BoundaryValueProblem
from dynnb.solvers.newton import is_next_to
from dynnb.solvers.refinement import refine
from dynnb.solvers.schemes import Grid


class _Run(NamedTuple):
    context: Context
    model: ContinuousModel
    settings: CollocationSettings
    rests: SteadyStates
    span: Span


@command(
    "simulate",
    Role.RESULT,
    time=Time.CONTINUOUS,
    honoured="T= N= scheme= order= adapt= monitor=",
    ignores="solver=",
    uses=STEADY_USES | {STEADY_STATE},
    produces={PATH},
    updates=STEADY_UPDATES | {SIMULATIONS},
)
def simulate(context: Context, statement: Command) -> None:
    model, started = model_of(context, statement.span), time.perf_counter()
    settings = read_settings(context, statement, model.size)
    run = _Run(context, model, settings, SteadyStates(context, model), statement.span)
    begin, reveals = start(context, model, run.rests, statement.span), _reveal_dates(context, settings.horizon)
    segments: list[Segment] = []
    for date, end in zip(reveals, [*reveals[1:], settings.horizon]):
        states = segments[-1].curve.at(np.array([date]))[0][: len(model.states), 0] if segments else begin.values
        segments.append(_segment(run, date, end, states))
    # A date with a surprise appears once, with the values after it.
    kept = [each.kept - (each is not segments[-1]) for each in segments]
    dates = np.concatenate([each.curve.dates[:count] for each, count in zip(segments, kept)])
    values = np.concatenate([each.values[:, :count] for each, count in zip(segments, kept)], axis=1)
    diagnostics.check_domains(context, model, dates, values)

    terminal, iterations = segments[-1].terminal, sum(each.curve.iterations for each in segments)
    course = ContinuousTrajectory(
        model,
        dates,
        values,
        tuple(segments),
        begin.sources,
        begin.steady_state or Beliefs(context, 0).levels(0),
        terminal or Beliefs(context, reveals[-1]).levels(reveals[-1] + settings.horizon),
        begin.steady_state.values if begin.steady_state else None,
        terminal.values if terminal else None,
        statistics=SolverStatistics(iterations, settings.method, 0, time.perf_counter() - started),
    )
    for rest, is_terminal in ((begin.steady_state, False), (terminal, True)):
        if rest:
            context[STEADY_STATE] = rest.values
            context.show(SteadyStateFound(rest.values, is_terminal))
    simulation = Simulation(course, True, max(each.curve.max_residual for each in segments))
    keep_simulation(context, simulation)
    context.show(Simulated(simulation))


def _reveal_dates(context: Context, horizon: float) -> list[float]:
    dates = {0.0}
    for formula in formulas.formulas(context):
        if formula.date >= horizon:
            message = f"this path is learnt at t = {formula.date:g}, which is not before T = {horizon:g}"
            context.warn(f"{message}, so it is never used", formula.expression.span, "raise T")
        elif formula.date > 0:
            dates.add(formula.date)
    return sorted(dates)


def _segment(run: _Run, date: float, end: float, states: Array) -> Segment:
    """The plan that is made at `date`, over a full horizon. It is followed until `end`."""
    context, model, settings, rests, span = run
    beliefs, horizon = Beliefs(context, date), settings.horizon
    breaks = beliefs.breaks(date, date + horizon)
    grid = Grid.even(date, horizon, settings.intervals, *breaks, *([end] if end < date + horizon else []))
    terminal = rests(beliefs.levels(date + horizon), span) if model.jumps.size else None
    rest = model.all_levels(terminal.values) if terminal else np.zeros(model.size)
    problem = BoundaryValueProblem(
        dynamics(model, context[PARAMETERS]), settings.scheme, grid, beliefs, states, rest[model.jumps]
    )
    roots, instability = stability(context, model, terminal) if terminal else (np.zeros(0), None)
    try:
        curve = _from_warm_start(run, problem, rest) or _solve(run, problem, beliefs.levels(date), terminal)
        if settings.tolerance:
            curve, error = refine(problem, curve, settings.tolerance, settings.monitor)
            problem = replace(problem, grid=replace(grid, dates=curve.dates))
            if error > settings.tolerance:
                reached = f"an estimated error of {error:.1e} with {counted(len(curve.dates) - 1, 'interval')}"
                context.warn(f"the adaptive grid gave up at {reached}", span, "raise adapt, or the order of the scheme")
    except Unsolved as unsolved:
        raise diagnostics.failure(context, model, unsolved, instability) from None
    diagnostics.check_grid(context, model, problem, curve, span)
    if instability:
        hint = "check which variables are states and jumps, and the signs; this path depends on T"
        context.warn(f"at the terminal steady state, {instability}", span, hint)
    elif terminal:
        diagnostics.check_horizon(context, model, problem, curve, None if count_unstable(roots)[1] else rest, span)
    exogenous = beliefs(curve.dates + problem.grid.nudges)
    values = np.concatenate([problem.dynamics.levels(curve.x, curve.rates)[: model.n_endogenous], exogenous])
    return Segment(problem, curve, values, terminal, int(np.abs(curve.dates - end).argmin()) + 1)


def _from_warm_start(run: _Run, problem: BoundaryValueProblem, rest: Array) -> Curve | None:
    """With a kink there may be several paths, so there the start is always the same."""
    near = warm_start(run.context)
    if not isinstance(near, ContinuousTrajectory) or near.model is not run.model or run.model.dynamic.kinked:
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


def _solve(run: _Run, problem: BoundaryValueProblem, now: Levels, terminal: Levels | None) -> Curve:
    context, model = run.context, run.model
    attempts: list[Callable[[], Curve]]
    if terminal:
        rest, guess = model.all_levels(terminal.values), guessed(context, model, terminal)
        is_guessed = [source.label == "initial_guess" for source in guess.sources]
        starts = [model.all_levels(np.where(is_guessed, guess.values, terminal.values))] * any(is_guessed) + [rest]
        attempts = [partial(collocate, problem, Curve.flat(problem.dynamics, levels)) for levels in starts]
        attempts.append(partial(from_steady_state, problem, rest))
    else:
        attempts = [partial(march, problem, model.all_levels(guessed(context, model, now).values))]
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
