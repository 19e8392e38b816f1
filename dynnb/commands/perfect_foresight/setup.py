"""`perfect_foresight_setup`: from the blocks to boundary values, an exogenous path and a first guess."""

from dataclasses import replace

import numpy as np

from dynnb.commands.conditions import anchors, beliefs, data_files, formulas, one_purpose
from dynnb.commands.conditions.boundary_conditions import dated_history
from dynnb.commands.conditions.expectations import past_expectations
from dynnb.commands.conditions.observations import PathFileOptions
from dynnb.commands.conditions.parts import (
    ANCHOR,
    BOUNDARIES,
    CLASSIC_BLOCK,
    CONTROLS,
    FILE_PATHS,
    HISTORY,
    INITIAL_LEVELS,
    ONE_PURPOSE_BLOCKS,
    SHOCK_FORMULAS,
    SHOCKS,
    UNUSED_BLOCK,
)
from dynnb.commands.context import Context, Parts
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import LARGEST_PATH, LEVELS, PARAMETERS, PATH, SAVED_FILES, STEADY_STATE
from dynnb.commands.perfect_foresight.controlled import require_free_instrument
from dynnb.commands.perfect_foresight.options import STEADY_ALGORITHMS, ExpectationErrorsSetupOptions, SetupOptions
from dynnb.commands.perfect_foresight.parts import SETUP, Setup
from dynnb.commands.perfect_foresight.starting_values import write_first_guess
from dynnb.commands.steady_state.closed_form import evaluate_closed_form
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state, is_steady_state
from dynnb.display.events import Simulated, SteadyStateFound
from dynnb.errors import ModelError, SolveError
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.perfect_foresight.expectations import realised
from dynnb.methods.perfect_foresight.records import ControlledPath
from dynnb.methods.perfect_foresight.shocks import apply_shock, check_horizon
from dynnb.methods.provenance import STEADY, Levels, Provenance
from dynnb.methods.trajectory import Trajectory
from dynnb.model.model import Model
from dynnb.model.planner import require_equations_for_policy
from dynnb.results.simulation import Simulation

SETUP_USES: Parts = STEADY_USES | BOUNDARIES | {SAVED_FILES}
SETUP_UPDATES: Parts = STEADY_UPDATES | {LEVELS, FILE_PATHS, CLASSIC_BLOCK, UNUSED_BLOCK}
_DATES = {"first_simulation_period": "", "last_simulation_period": ""}


@command(
    "perfect_foresight_setup",
    Role.RESULT,
    options=SetupOptions,
    ignores=STEADY_ALGORITHMS,
    refuses=_DATES,
    uses=SETUP_USES,
    produces={SETUP, PATH},
    updates=SETUP_UPDATES,
)
@command(
    "perfect_foresight_with_expectation_errors_setup",
    Role.RESULT,
    options=ExpectationErrorsSetupOptions,
    ignores=STEADY_ALGORITHMS,
    refuses=_DATES,
    uses=SETUP_USES,
    produces={SETUP, PATH},
    updates=SETUP_UPDATES,
)
def perfect_foresight_setup(context: Context, statement: Command, options: SetupOptions) -> None:
    """Lay out the boundary values, the exogenous path, the later beliefs and the first guess."""
    model, span = context.model(statement.span), statement.span
    require_equations_for_policy(model.planner, statement.keyword, span)
    allows_learning = isinstance(options, ExpectationErrorsSetupOptions)
    conditions = BoundaryConditions(model, _horizon(model, statement, options))
    # A file that an earlier statement named has been read already.
    if not allows_learning and (datafile := statement.option("datafile")):
        data_files.initval_file(context, replace(statement, options=(datafile,)), PathFileOptions(datafile))

    # The exogenous path comes first, because the steady states at the two ends may depend on it.
    if context[ONE_PURPOSE_BLOCKS]:
        one_purpose.lay_out(context, conditions)
    elif paths := context[FILE_PATHS]:
        data_files.lay_out(context, conditions, paths)
    else:
        _lay_out(context, conditions)
    _follow_formulas(context, conditions)
    information_sets = None
    if allows_learning and options.datafile:
        information_sets = beliefs.beliefs_from_file(context, conditions, options.datafile)
    _apply_shocks(context, conditions, needs_dynare_6=allows_learning or options.endval_steady)

    active, anchor = anchors.active_levels(context, conditions.initial), context[ANCHOR]
    if anchor:
        steady, history = anchors.anchored_history(context, anchor, active, conditions.exogenous_at)
        conditions.start_from(history, steady)
        _found(context, steady, is_terminal=False)
    has_terminal_values = any((context[INITIAL_LEVELS], context[ONE_PURPOSE_BLOCKS], context[FILE_PATHS]))
    is_implied = any((anchor, context[SHOCK_FORMULAS])) and not has_terminal_values
    if is_implied or allows_learning or options.endval_steady:
        _end_at_steady_state(context, conditions, span, may_wait=not (is_implied or allows_learning))

    if information_sets is None:
        information_sets = beliefs.later_beliefs(context, conditions, allows_learning=allows_learning)
    controls = _controls(context, conditions)
    trajectory = _finish(context, conditions, active, span)
    context[SETUP] = Setup(options, allows_learning, information_sets, controls, trajectory)
    context[PATH] = simulation = Simulation(trajectory)
    context[UNUSED_BLOCK] = None
    context.show(Simulated(simulation))


def _horizon(model: Model, statement: Command, options: SetupOptions) -> int:
    if options.periods < 1:
        hint = f"write {statement.keyword}(periods=100);"
        raise ModelError("the number of periods must be given, and be at least 1", statement.span, hint)
    if options.periods * (model.size + len(model.symbols.exogenous)) > LARGEST_PATH:
        raise ModelError(f"variables times periods passes the limit of {LARGEST_PATH:,}", statement.span)
    return int(options.periods)


def _controls(context: Context, conditions: BoundaryConditions) -> tuple[ControlledPath, ...]:
    """The controlled paths, checked against the horizon and the shocks."""
    controls = []
    for each in context[CONTROLS]:
        check_horizon(conditions, each)
        require_free_instrument(context, each, conditions)
        controls.append(
            ControlledPath(each.row, each.instrument, each.first, each.last, each.values, each.learnt_in, each.span)
        )
    return tuple(controls)


def _apply_shocks(context: Context, conditions: BoundaryConditions, *, needs_dynare_6: bool) -> None:
    """Write in the shocks that are known in period 1."""
    for shock in context[SHOCKS]:
        if shock.learnt_in != 1:
            continue
        if shock.op == "multiply" and _follows_dynare_6(context, needs_dynare_6):
            shock = shock._replace(op="times terminal")
        context.tell(apply_shock(conditions, shock), shock.span)


def _lay_out(context: Context, conditions: BoundaryConditions) -> None:
    """Dynare's own blocks: the last values given fill all periods from 1 on, and the ones before them the history."""
    block = context.definitions.closed_form
    if block and (context[INITIAL_LEVELS] or not context[ANCHOR]):
        # Dynare runs the block here even without `steady`, but drops the parameter values that it sets.
        values, _, unset, _ = evaluate_closed_form(context, block, context[LEVELS].values)
        rows = np.setdiff1d(np.arange(conditions.model.n_endogenous), unset)
        is_steady = context[LEVELS].is_steady and np.array_equal(values, context[LEVELS].values)
        context[LEVELS] = context[LEVELS].changed(((row, values[row], STEADY) for row in rows), is_steady=is_steady)
    conditions.start_from(context[INITIAL_LEVELS] or context[LEVELS])
    conditions.terminal, conditions.is_pinned = context[LEVELS], False
    conditions.fill(context[LEVELS])


def _follow_formulas(context: Context, conditions: BoundaryConditions) -> None:
    for formula in formulas.in_force(context, 1):
        row, source = formula.row, Provenance("path", formula.expression.span)
        values = formulas.values_at(context, formula, np.arange(1.0, conditions.periods + 2))
        conditions.inside[row], conditions.middle[row] = values[:-1], source
        # A surprise in period 1 revises the terminal value too, as any later surprise does.
        if formula.date == 1 or conditions.terminal.sources[row].label not in (
            "endval",
            "terminal_conditions",
            "initval_file",
        ):
            is_steady = conditions.terminal.is_steady and conditions.terminal.values[row] == values[-1]
            conditions.terminal = conditions.terminal.changed([(row, values[-1], source)], is_steady=is_steady)


def _follows_dynare_6(context: Context, is_needed: bool) -> bool:
    """Whether `mshocks` scales the terminal value, as it does from Dynare 6 on: so in any experiment that needs 6."""
    if any((context[ONE_PURPOSE_BLOCKS], context[SHOCK_FORMULAS], context[FILE_PATHS])):
        return False
    return (
        is_needed
        or bool(context[CONTROLS])
        or any(shock.op in ("times initial", "times terminal") for shock in context[SHOCKS])
        or any(equation.condition for equation in context.model(None).bounds)
    )


def _found(context: Context, levels: Levels, *, is_terminal: bool) -> None:
    context[STEADY_STATE] = levels.values
    context.show(SteadyStateFound(levels.values, is_terminal))


def _end_at_steady_state(context: Context, conditions: BoundaryConditions, span: Span, *, may_wait: bool) -> None:
    """Solve for the terminal steady state.

    With `may_wait`, a failure is left to the solver, whose homotopy may get there or stop short on purpose.
    """
    declared, guess = conditions.model.n_endogenous, conditions.terminal
    if context[ANCHOR] and context[INITIAL_LEVELS] is None:
        # The steady state that the path starts from is a better guess than the zeros of an empty block.
        guess = guess.changed((row, conditions.initial.values[row], STEADY) for row in range(declared))
    conditions.is_pinned = True
    try:
        conditions.terminal, conditions.future = find_steady_state(context, guess, span), None
    except SolveError:
        if may_wait:
            return
        raise
    _found(context, conditions.terminal, is_terminal=True)
    if not context[FILE_PATHS]:
        conditions.fill(conditions.terminal, slice(declared))


def _finish(context: Context, conditions: BoundaryConditions, active: Levels, span: Span) -> Trajectory:
    """The trajectory of these conditions, with the history of `histval` and the first guess written in."""
    model, history = conditions.model, context[HISTORY]
    expected = model.expectations_at(conditions.initial.values, context[PARAMETERS])
    if context[FILE_PATHS] and model.expectations:
        # As in Dynare, what was expected is what the file goes on to show.
        shown = realised(model, conditions.values(), context[PARAMETERS])[:, : model.lags]
        expected = np.where(np.isnan(shown), expected, shown)
    if history:
        zeros = [Levels.zeros(len(conditions.inside))] * model.lags
        scope = anchors.AnchorScope(context, active, conditions.exogenous_at)
        given = {
            (row, period): (
                value if isinstance(value, float) else scope.finite(model.symbols.variables[row], value),
                source,
            )
            for (row, period), (value, source) in history.values.items()
        }
        conditions.history = dated_history(context, conditions.history if history.keeps_omitted else zeros, given)
        if (past := past_expectations(context, model, conditions.history)) is not None:
            expected = past

    terminal = conditions.terminal.values if is_steady_state(context, conditions.terminal) else None
    initial = terminal if conditions.initial is conditions.terminal else None
    if conditions.initial.is_steady or (
        conditions.initial is not conditions.terminal and is_steady_state(context, conditions.initial)
    ):
        initial = conditions.initial.values
    sources = tuple(levels.sources for levels in [*conditions.history, *conditions.after])
    reference = conditions.terminal.values if conditions.is_pinned else None
    trajectory = Trajectory(
        model,
        conditions.values(),
        sources,
        tuple(conditions.middle),
        conditions.initial,
        conditions.terminal,
        expected,
        span,
        initial,
        terminal,
        reference,
    )
    write_first_guess(context, trajectory, conditions)
    return trajectory


def require_setup(context: Context, span: Span) -> Simulation:
    """The path that was last set up or solved under perfect foresight."""
    simulation = context[PATH]
    if simulation is None or simulation._discrete.is_random:
        raise ModelError("nothing has been set up yet", span, "run 'perfect_foresight_setup(periods=100);' first")
    return simulation
