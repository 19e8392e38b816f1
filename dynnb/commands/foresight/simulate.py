"""The perfect-foresight solvers, with their surprises, and `simul`, `periods` and `rplot`."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.foresight import plausibility
from dynnb.commands.foresight.controlled import solve_plan
from dynnb.commands.foresight.path_solving import Plan
from dynnb.commands.foresight.setup import perfect_foresight_setup, require_setup
from dynnb.commands.state import News, State
from dynnb.commands.steady_states.solving import is_at_rest, steady_levels
from dynnb.errors import ModelError
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.results.events import Pictured, Simulated, SteadyStateFound
from dynnb.results.provenance import Provenance
from dynnb.results.simulation import Simulation
from dynnb.results.trajectory import Effort, Trajectory


def periods(state: State, command: Command) -> None:
    options.remember(state, command, "periods")


def simul(state: State, command: Command) -> None:
    perfect_foresight_setup(state, command)
    perfect_foresight_solver(state, command)


def perfect_foresight_solver(state: State, command: Command) -> None:
    trajectory = _prepare(state, command)
    model, started = trajectory.model, time.perf_counter()
    plans = [solve_plan(state, trajectory, 1)]
    whole, expectations = plans[0].trajectory, plans[0].expectations
    history = [(1, whole.values)]
    for news in state.news:
        extra = news.period - 1 if command.option("constant_simulation_length") else 0
        whole = _revised(state, whole, news, trajectory.periods + extra)
        past = np.hstack([np.broadcast_to(whole.expected, (len(whole.expected), model.lags)), expectations])
        plans.append(_replan(state, whole, news.period, past))
        values = np.hstack([whole.values[:, : news.period - 1], plans[-1].trajectory.values])
        whole, expectations = (
            replace(whole, values=values),
            np.hstack([expectations[:, : news.period - 1], plans[-1].expectations]),
        )
        history.append((news.period, values))

    iterations, steps = sum(plan.iterations for plan in plans), sum(plan.homotopy_steps for plan in plans)
    effort = Effort(iterations, plans[0].method, steps, time.perf_counter() - started)
    whole = replace(whole, effort=effort, plans=tuple(history) if state.news else ())
    _keep_terminal_steady_state(state, whole)
    plausibility.after_solving(state, whole, command.span)
    simulation = Simulation(
        whole, solved=True, max_residual=float(np.array([plan.max_residual for plan in plans]).max())
    )
    state.keep(simulation)
    state.events.append(Simulated(simulation))
    # Dynare leaves each variable's path in MATLAB's workspace.
    window = slice(max(model.lags - 1, 0), whole.inside.stop + min(model.leads, 1))
    state.workspace.update(zip(model.symbols.endogenous, whole.values[:, window, None]))


def _keep_terminal_steady_state(state: State, solved: Trajectory) -> None:
    """As in Dynare 6, a terminal steady state that the solver found becomes the current values, as after `steady`."""
    is_found = state.options.get("endval_steady") or state.options["has_expectation_errors"]
    if not is_found or solved.terminal is None:
        return
    state.steady_state = solved.terminal
    # Anchors, paths and the blocks with one purpose describe one experiment, however often it is solved.
    if not (state.conditions or state.formulas or (state.anchor and state.initial is None)):
        state.current = replace(solved.last, is_steady=True)


def _prepare(state: State, command: Command) -> Trajectory:
    options.remember(state, command, "maxit", "tolf", "linear_approximation")
    options.remember_steady_tuning(state, command)
    options.remember_homotopy(state, command)
    if options.wants_bounds(command):
        state.options["lmmcp"] = 1
    trajectory = require_setup(state, command.span)._trajectory
    if bool(state.options["has_expectation_errors"]) != ("expectation_errors" in command.keyword):
        hint = "the set-up and the solver must both be with_expectation_errors, or neither"
        raise ModelError(
            f"{command.keyword} does not go with the set-up at {trajectory.span.where()}", command.span, hint
        )
    if command.option("constant_simulation_length") and state.active_controls:
        raise ModelError("constant_simulation_length does not go with controlled paths", command.span)
    if command.option("endval_steady") and not state.options.get("endval_steady"):
        # Dynare 6 gives this option to the solver, and Dynare 7 to the set-up.
        state.options["endval_steady"] = 1
        perfect_foresight_setup(state, replace(command, options=()))
        trajectory = require_setup(state, command.span)._trajectory
    if trajectory.plans:
        trajectory = state.first_plan or trajectory
    require_parameters(state, trajectory.model)
    plausibility.before_solving(state, trajectory, command.span)
    state.first_plan = trajectory
    return trajectory if trajectory.reference is not None else replace(trajectory, reference=state.current.values)


def _revised(state: State, old: Trajectory, news: News, periods: int) -> Trajectory:
    """The whole path up to period `periods`, with the past kept and the news in its future."""
    model, last = old.model, old.last
    declared, source = model.declared, Provenance("surprise", news.span)
    changes = [(row, value, source) for row, value in enumerate(news.terminal, declared) if value != last.values[row]]
    if changes:
        last = steady_levels(state, last.changed(changes), news.span)
        state.steady_state = last.values
        state.events.append(SteadyStateFound(last.values, is_terminal=True))
    values = np.repeat(last.values[:, None], model.lags + periods + model.leads, axis=1)
    values[:, : old.inside.stop] = old.values[:, : old.inside.stop]
    values[declared:, model.lags + news.period - 1 :] = news.terminal[:, None]
    ahead = news.exogenous[:, news.period - 1 :]
    values[declared:, model.lags + news.period - 1 : model.lags + news.exogenous.shape[1]] = ahead
    sources = (*old.sources[: model.lags], *[last.sources] * model.leads)
    terminal = last.values if is_at_rest(state, last) else None
    return replace(
        old,
        values=values,
        sources=sources,
        last=last,
        terminal=terminal,
        reference=last.values if changes else old.reference,
    )


def _replan(state: State, whole: Trajectory, first: int, expectations: Array) -> Plan:
    """Periods from `first` on, with the realised past as their history."""
    lags = whole.model.lags
    past = (Provenance("the realised path"),) * len(whole.values)
    rest = replace(
        whole,
        values=whole.values[:, first - 1 :],
        sources=(*[past] * lags, *whole.sources[lags:]),
        expected=expectations[:, first - 1 : first - 1 + lags],
    )
    return solve_plan(state, rest, first)


def rplot(state: State, command: Command) -> None:
    if not command.names:
        raise ModelError("rplot needs the names of variables", command.span, "write: rplot c k;")
    for name in command.names:
        state.symbols.expect(name, Kind.ENDOGENOUS, Kind.EXOGENOUS)
    if state.simulation is None:
        solver = "simulate" if state.symbols.is_continuous else "perfect_foresight_solver"
        raise ModelError("there is no path to plot yet", command.span, f"run '{solver};' first")
    simulation, names = state.simulation, [name.name for name in command.names]
    state.events.append(Pictured(partial(simulation._picture, names, "levels", None, None)))
