"""The perfect-foresight solvers, with their surprises, and `simul`, `periods` and `rplot`."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions.parts import ANCHOR, INITIAL_LEVELS, ONE_PURPOSE_BLOCKS, SHOCK_FORMULAS
from dynnb.commands.conditions.records import InformationSet
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import LEVELS, PATH, SIMULATIONS, STEADY_STATE, VARIANCES, keep_simulation
from dynnb.commands.perfect_foresight import diagnostics
from dynnb.commands.perfect_foresight.controlled import solve_plan
from dynnb.commands.perfect_foresight.parts import ACTIVE_CONTROLS, FIRST_PLAN, INFORMATION_SETS, SETUP
from dynnb.commands.perfect_foresight.path_solving import Plan
from dynnb.commands.perfect_foresight.setup import (
    SETUP_UPDATES,
    SETUP_USES,
    STEADY_ALGORITHMS,
    STEADY_TUNING,
    perfect_foresight_setup,
    require_setup,
)
from dynnb.commands.steady_state.solving import find_steady_state, is_steady_state
from dynnb.commands.steady_state.steady import ALGORITHMS
from dynnb.display.events import ChartShown, Simulated, SteadyStateFound
from dynnb.errors import ModelError
from dynnb.language.syntax import Command
from dynnb.methods.provenance import Provenance
from dynnb.methods.trajectory import SolverStatistics, Trajectory
from dynnb.model.graph import Kind
from dynnb.results.simulation import Simulation

_HONOURED = (
    f"maxit= tolf= lmmcp linear_approximation endval_steady {STEADY_TUNING} no_homotopy "
    "homotopy_initial_step_size= homotopy_min_step_size= homotopy_step_size_increase_success_count= "
    "homotopy_linearization_fallback homotopy_marginal_linearization_fallback? homotopy_max_completion_share= "
    "homotopy_exclude_varexo="
)
_IGNORED = (
    f"{ALGORITHMS} {STEADY_ALGORITHMS} stack_solve_algo= robust_lin_solve minimal_solving_periods= "
    "endogenous_terminal_period preconditioner= iter_tol= iter_maxit= gmres_restart= check_jacobian_singularity"
)


@command("periods", Role.BLOCK, honoured="periods=")
def periods(context: Context, statement: Command) -> None:
    old_options.remember(context, statement, "periods")


command("simul", Role.RESULT, then="perfect_foresight_setup perfect_foresight_solver")


def _moves_steady_state(context: Context) -> bool:
    """A solver finds a steady state only after a surprise, or if it was asked to."""
    return bool(context[INFORMATION_SETS] or context.options.get("endval_steady"))


@command(
    "perfect_foresight_solver",
    Role.RESULT,
    honoured=_HONOURED,
    ignores=_IGNORED,
    needs="perfect_foresight_setup",
    uses=SETUP_USES | {SETUP, VARIANCES},
    produces={PATH},
    updates=SETUP_UPDATES | {SIMULATIONS, FIRST_PLAN},
    simulates=True,
    updates_only_if=_moves_steady_state,
)
@command(
    "perfect_foresight_with_expectation_errors_solver",
    Role.RESULT,
    honoured=f"{_HONOURED} constant_simulation_length",
    ignores=f"{_IGNORED} terminal_steady_state_as_guess_value",
    needs="perfect_foresight_with_expectation_errors_setup",
    uses=SETUP_USES | {SETUP, VARIANCES},
    produces={PATH},
    updates=SETUP_UPDATES | {SIMULATIONS, FIRST_PLAN},
    simulates=True,
    updates_only_if=_moves_steady_state,
)
def perfect_foresight_solver(context: Context, statement: Command) -> None:
    trajectory = _prepare(context, statement)
    model, started = trajectory.model, time.perf_counter()
    plans = [solve_plan(context, trajectory, 1)]
    whole, expectations = plans[0].trajectory, plans[0].expectations
    history = [(1, whole.values)]
    for news in context[INFORMATION_SETS]:
        extra = news.period - 1 if statement.option("constant_simulation_length") else 0
        whole = _revised(context, whole, news, trajectory.periods + extra)
        past = np.hstack([np.broadcast_to(whole.expected, (len(whole.expected), model.lags)), expectations])
        plans.append(_replan(context, whole, news.period, past))
        values = np.hstack([whole.values[:, : news.period - 1], plans[-1].trajectory.values])
        whole, expectations = (
            replace(whole, values=values),
            np.hstack([expectations[:, : news.period - 1], plans[-1].expectations]),
        )
        history.append((news.period, values))

    iterations, steps = sum(plan.iterations for plan in plans), sum(plan.homotopy_steps for plan in plans)
    effort = SolverStatistics(iterations, plans[0].method, steps, time.perf_counter() - started)
    whole = replace(whole, statistics=effort, plans=tuple(history) if context[INFORMATION_SETS] else ())
    _keep_terminal_steady_state(context, whole)
    diagnostics.after_solving(context, whole, statement.span)
    simulation = Simulation(
        whole, solved=True, max_residual=float(np.array([plan.max_residual for plan in plans]).max())
    )
    keep_simulation(context, simulation)
    context.show(Simulated(simulation))
    # Dynare leaves each variable's path in MATLAB's workspace.
    window = slice(max(model.lags - 1, 0), whole.inside.stop + min(model.leads, 1))
    context.workspace.variables.update(zip(model.symbols.endogenous, whole.values[:, window, None]))


def _keep_terminal_steady_state(context: Context, solved: Trajectory) -> None:
    """As in Dynare 6, a terminal steady state that the solver found becomes the current values, as after `steady`."""
    is_found = context.options.get("endval_steady") or context.options["has_expectation_errors"]
    if not is_found or solved.terminal is None:
        return
    context[STEADY_STATE] = solved.terminal
    # Anchors, paths and the blocks with one purpose describe one experiment, however often it is solved.
    if not (
        context[ONE_PURPOSE_BLOCKS] or context[SHOCK_FORMULAS] or (context[ANCHOR] and context[INITIAL_LEVELS] is None)
    ):
        context[LEVELS] = replace(solved.last, is_steady=True)


def _prepare(context: Context, statement: Command) -> Trajectory:
    old_options.remember(context, statement, "maxit", "tolf", "linear_approximation")
    old_options.remember_steady_tuning(context, statement)
    old_options.remember_homotopy(context, statement)
    if old_options.wants_bounds(statement):
        context.options["lmmcp"] = 1
    trajectory = require_setup(context, statement.span)._trajectory
    if bool(context.options["has_expectation_errors"]) != ("expectation_errors" in statement.keyword):
        hint = "the set-up and the solver must both be with_expectation_errors, or neither"
        raise ModelError(
            f"{statement.keyword} does not go with the set-up at {trajectory.span.where()}", statement.span, hint
        )
    if statement.option("constant_simulation_length") and context[ACTIVE_CONTROLS]:
        raise ModelError("constant_simulation_length does not go with controlled paths", statement.span)
    if statement.option("endval_steady") and not context.options.get("endval_steady"):
        # Dynare 6 gives this option to the solver, and Dynare 7 to the set-up.
        context.options["endval_steady"] = 1
        perfect_foresight_setup(context, replace(statement, options=()))
        trajectory = require_setup(context, statement.span)._trajectory
    if trajectory.plans:
        trajectory = context[FIRST_PLAN] or trajectory
    require_parameters(context, trajectory.model)
    diagnostics.before_solving(context, trajectory, statement.span)
    context[FIRST_PLAN] = trajectory
    return trajectory if trajectory.reference is not None else replace(trajectory, reference=context[LEVELS].values)


def _revised(context: Context, old: Trajectory, news: InformationSet, periods: int) -> Trajectory:
    """The whole path up to period `periods`, with the past kept and the news in its future."""
    model, last = old.model, old.last
    declared, source = model.n_endogenous, Provenance("surprise", news.span)
    changes = [(row, value, source) for row, value in enumerate(news.terminal, declared) if value != last.values[row]]
    if changes:
        last = find_steady_state(context, last.changed(changes), news.span)
        context[STEADY_STATE] = last.values
        context.show(SteadyStateFound(last.values, is_terminal=True))
    values = np.repeat(last.values[:, None], model.lags + periods + model.leads, axis=1)
    values[:, : old.inside.stop] = old.values[:, : old.inside.stop]
    values[declared:, model.lags + news.period - 1 :] = news.terminal[:, None]
    ahead = news.exogenous[:, news.period - 1 :]
    values[declared:, model.lags + news.period - 1 : model.lags + news.exogenous.shape[1]] = ahead
    sources = (*old.sources[: model.lags], *[last.sources] * model.leads)
    terminal = last.values if is_steady_state(context, last) else None
    return replace(
        old,
        values=values,
        sources=sources,
        last=last,
        terminal=terminal,
        reference=last.values if changes else old.reference,
    )


def _replan(context: Context, whole: Trajectory, first: int, expectations: Array) -> Plan:
    """Periods from `first` on, with the realised past as their history."""
    lags = whole.model.lags
    past = (Provenance("the realised path"),) * len(whole.values)
    rest = replace(
        whole,
        values=whole.values[:, first - 1 :],
        sources=(*[past] * lags, *whole.sources[lags:]),
        expected=expectations[:, first - 1 : first - 1 + lags],
    )
    return solve_plan(context, rest, first)


@command("rplot", Role.DISPLAY, time=Time.BOTH, uses={PATH})
def rplot(context: Context, statement: Command) -> None:
    if not statement.names:
        raise ModelError("rplot needs the names of variables", statement.span, "write: rplot c k;")
    for name in statement.names:
        context.symbols.expect(name, Kind.ENDOGENOUS, Kind.EXOGENOUS)
    if context[PATH] is None:
        solver = "simulate" if context.symbols.is_continuous else "perfect_foresight_solver"
        raise ModelError("there is no path to plot yet", statement.span, f"run '{solver};' first")
    simulation, names = context[PATH], [name.name for name in statement.names]
    context.show(ChartShown(partial(simulation._chart, names, "levels", None, None)))
