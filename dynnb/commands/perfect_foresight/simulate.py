"""The perfect-foresight solvers, with their surprises, and `simul`, `periods` and `rplot`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions.parts import ANCHOR, FILE_PATHS, INITIAL_LEVELS, ONE_PURPOSE_BLOCKS, SHOCK_FORMULAS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.definitions import Definitions
from dynnb.commands.options import in_force
from dynnb.commands.parts import LEVELS, PATH, SIMULATIONS, STEADY_STATE, VARIANCES, keep_simulation, warm_start
from dynnb.commands.perfect_foresight.checks import before_solving, path_facts
from dynnb.commands.perfect_foresight.options import (
    STEADY_ALGORITHMS,
    ExpectationErrorsSolverOptions,
    HorizonOptions,
    SolverOptions,
    check_homotopy_options,
    method_options,
)
from dynnb.commands.perfect_foresight.parts import SETUP, Setup
from dynnb.commands.perfect_foresight.setup import SETUP_UPDATES, SETUP_USES, perfect_foresight_setup, require_setup
from dynnb.commands.steady_state.options import ALGORITHMS
from dynnb.commands.steady_state.solving import adopt, steady_state_parameters, steady_state_solver
from dynnb.display.events import ChartShown, Simulated, SteadyStateFound
from dynnb.errors import DynnbError, ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.perfect_foresight.diagnostics import likely_cause, path_diagnostics
from dynnb.methods.perfect_foresight.driver import PathError, perfect_foresight
from dynnb.methods.perfect_foresight.failures import NoPathFound, provenance_hint
from dynnb.methods.perfect_foresight.records import ControlledPaths, PerfectForesightPath, Plan, WarmStart
from dynnb.methods.perfect_foresight.trajectories import boundaries_of, failed_trajectory, solved_trajectory
from dynnb.methods.steady_state.records import SteadyState
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.results.simulation import Simulation

_IGNORED = (
    f"{ALGORITHMS} {STEADY_ALGORITHMS} stack_solve_algo= robust_lin_solve minimal_solving_periods= "
    "endogenous_terminal_period preconditioner= iter_tol= iter_maxit= gmres_restart= check_jacobian_singularity"
)


@command("periods", Role.BLOCK, options=HorizonOptions)
def periods(context: Context, statement: Command, options: HorizonOptions) -> None:
    """Set the horizon of later set-ups. Reading the option has left it in force, so nothing remains to do."""


command("simul", Role.RESULT, then="perfect_foresight_setup perfect_foresight_solver")


def _moves_steady_state(context: Context) -> bool:
    """A solver finds a steady state only after a surprise, or if it was asked to."""
    setup = context[SETUP]
    return bool((setup and setup.information_sets) or context.options.get("endval_steady"))


@command(
    "perfect_foresight_solver",
    Role.RESULT,
    options=SolverOptions,
    ignores=_IGNORED,
    needs="perfect_foresight_setup",
    uses=SETUP_USES | {SETUP, VARIANCES},
    produces={PATH},
    updates=SETUP_UPDATES | {SIMULATIONS, SETUP},
    simulates=True,
    updates_only_if=_moves_steady_state,
)
@command(
    "perfect_foresight_with_expectation_errors_solver",
    Role.RESULT,
    options=ExpectationErrorsSolverOptions,
    ignores=f"{_IGNORED} terminal_steady_state_as_guess_value",
    needs="perfect_foresight_with_expectation_errors_setup",
    uses=SETUP_USES | {SETUP, VARIANCES},
    produces={PATH},
    updates=SETUP_UPDATES | {SIMULATIONS, SETUP},
    simulates=True,
    updates_only_if=_moves_steady_state,
)
def perfect_foresight_solver(context: Context, statement: Command, options: SolverOptions) -> None:
    """Solve the path that was set up, check it, and keep it."""
    check_homotopy_options(options, statement.span)
    if _selects_lmmcp(statement):
        context.options["lmmcp.status"], options = True, replace(options, lmmcp=True)
    setup, trajectory = _prepare(context, statement, options)
    path = _solve(context, setup, trajectory, options)
    solved, model = solved_trajectory(trajectory, setup.information_sets, path), trajectory.model
    if options.endval_steady or setup.has_expectation_errors:
        _keep_terminal_steady_state(context, solved)
    context.tell(path_diagnostics(path_facts(context, setup, statement.span), solved), statement.span)
    simulation = Simulation(solved, solved=True, max_residual=path.max_residual)
    keep_simulation(context, simulation)
    context.show(Simulated(simulation))
    # Dynare leaves each variable's path in MATLAB's workspace.
    window = slice(max(model.lags - 1, 0), solved.inside.stop + min(model.leads, 1))
    context.workspace.variables.update(zip(model.symbols.endogenous, solved.values[:, window, None]))


def _selects_lmmcp(statement: Command) -> bool:
    """Whether the statement names one of Dynare's complementarity solvers by its number."""
    algorithm, stacking = statement.option("solve_algo"), statement.option("stack_solve_algo")
    return bool(stacking and stacking.text == "7" and algorithm and algorithm.text in ("10", "11"))


def _prepare(context: Context, statement: Command, options: SolverOptions) -> tuple[Setup, Trajectory]:
    """The set-up, checked against the solver, and the trajectory to start from."""
    setup, trajectory = _last_setup(context, statement.span)
    if setup.has_expectation_errors != isinstance(options, ExpectationErrorsSolverOptions):
        message = f"{statement.keyword} does not go with the set-up at {trajectory.span.where()}"
        hint = "the set-up and the solver must both be with_expectation_errors, or neither"
        raise ModelError(message, statement.span, hint)
    if isinstance(options, ExpectationErrorsSolverOptions) and options.constant_simulation_length and setup.controls:
        raise ModelError("constant_simulation_length does not go with controlled paths", statement.span)
    if options.endval_steady and not setup.options.endval_steady:
        # Dynare 6 gives this option to the solver, and Dynare 7 to the set-up.
        if trajectory is not setup.first_plan and not require_setup(context, statement.span).solved:
            message = "endval_steady repeats the set-up, which undoes the lines that edited the path"
            context.warn(message, statement.span, "give endval_steady to the set-up")
        horizon = in_force(context, HorizonOptions).periods
        again = replace(setup.options, periods=horizon, endval_steady=True)
        perfect_foresight_setup(context, replace(statement, options=()), again)
        setup, trajectory = _last_setup(context, statement.span)
    if trajectory.plans:
        trajectory = setup.first_plan
    require_parameters(context, trajectory.model)
    before_solving(context, setup, trajectory, statement.span, lmmcp=options.lmmcp)
    if trajectory is not setup.first_plan:
        context[SETUP] = replace(setup, first_plan=trajectory)
    if trajectory.reference is None:
        trajectory = replace(trajectory, reference=context[LEVELS].values)
    return setup, trajectory


def _last_setup(context: Context, span: Span) -> tuple[Setup, Trajectory]:
    trajectory, setup = require_setup(context, span)._discrete, context[SETUP]
    assert setup
    return setup, trajectory


def _solve(context: Context, setup: Setup, trajectory: Trajectory, options: SolverOptions) -> PerfectForesightPath:
    """Call the method, and pass on what it has to say."""
    controlled, near, start = None, warm_start(context), None
    if setup.controls:
        controlled = ControlledPaths(setup.controls, partial(_extended_model, context.definitions))
    if isinstance(near, Trajectory) and near.is_start and near.model is trajectory.model:
        start = WarmStart(near.values, near.last.values)
    # The last observation of a data file need not be a steady state. Dynare linearises at that of `steady`.
    is_from_file = context[FILE_PATHS] is not None and context[LEVELS].is_steady
    try:
        path = context.solve(
            perfect_foresight,
            trajectory.model,
            steady_state_parameters(context),
            boundaries_of(trajectory, setup.information_sets, controlled),
            method_options(options, linearise_at_reference=is_from_file),
            steady_state_solver(context, trajectory.span),
            warm_start=start,
            span=trajectory.span,
        )
    except PathError as error:
        _report(context, setup, error.plans, error.steady_states, trajectory.span)
        raise _explained(context, setup, trajectory, error) from None
    _report(context, setup, path.plans, path.steady_states, trajectory.span)
    return path


def _extended_model(definitions: Definitions, text: str) -> Model:
    model = definitions.extended(text, "the controlled paths").model
    assert isinstance(model, Model)
    return model


def _report(
    context: Context, setup: Setup, plans: Sequence[Plan], steady_states: Sequence[SteadyState | None], span: Span
) -> None:
    """Tell the warnings of each plan, and take over the steady state that the next surprise led to."""
    for number, plan in enumerate(plans):
        context.tell(plan.diagnostics, span)
        if number < len(steady_states) and (found := steady_states[number]):
            adopt(context, found, setup.information_sets[number].span or span)
            context[STEADY_STATE] = found.values
            context.show(SteadyStateFound(found.values, is_terminal=True))


def _explained(context: Context, setup: Setup, trajectory: Trajectory, error: PathError) -> DynnbError:
    """The error of a failed solve, with what the program can add: where a NaN, a 0 or a boundary value came from."""
    cause = error.cause
    if not isinstance(cause, NoPathFound):
        return cause
    failed = failed_trajectory(trajectory, setup.information_sets, error)
    for name, row in zip(failed.model.symbols.variables, failed.values):
        if name in context.workspace.nan_causes and np.isnan(row).any():
            return context.workspace.nan_causes[name]
    hint = cause.failure.hint or provenance_hint(failed, cause.undefined_inputs, error.first)
    if not (hint or cause.is_controlled):
        hint = likely_cause(path_facts(context, setup, trajectory.span), failed)
    return cause.with_hint(hint)


def _keep_terminal_steady_state(context: Context, solved: Trajectory) -> None:
    """As in Dynare 6, a terminal steady state that the solver found becomes the current values, as after `steady`."""
    if solved.terminal is None:
        return
    context[STEADY_STATE] = solved.terminal
    # Anchors, paths and the blocks with one purpose describe one experiment, however often it is solved.
    is_anchored = context[ANCHOR] is not None and context[INITIAL_LEVELS] is None
    if not any((context[ONE_PURPOSE_BLOCKS], context[SHOCK_FORMULAS], is_anchored)):
        context[LEVELS] = replace(solved.last, is_steady=True)


@command("rplot", Role.DISPLAY, time=Time.BOTH, uses={PATH})
def rplot(context: Context, statement: Command) -> None:
    if not statement.names:
        raise ModelError("rplot needs the names of variables", statement.span, "write: rplot c k;")
    for name in statement.names:
        context.symbols.expect(name, Kind.ENDOGENOUS, Kind.EXOGENOUS)
    simulation = context[PATH]
    if simulation is None:
        solver = "simulate" if context.symbols.is_continuous else "perfect_foresight_solver"
        raise ModelError("there is no path to plot yet", statement.span, f"run '{solver};' first")
    names = [name.name for name in statement.names]
    context.show(ChartShown(partial(simulation._chart, names, "levels", None, None)))
