"""`perfect_foresight_setup`: from the blocks to boundary values, an exogenous path and a first guess."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynnb.commands import old_options
from dynnb.commands.conditions import anchors, beliefs, data_files, formulas, one_purpose
from dynnb.commands.conditions.boundary_conditions import BoundaryConditions, dated_history
from dynnb.commands.conditions.expectations import past_expectations, realised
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
from dynnb.commands.conditions.records import ShockValues
from dynnb.commands.conditions.shocks import check_horizon
from dynnb.commands.context import Context, Parts
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, SAVED_FILES, STEADY_STATE
from dynnb.commands.perfect_foresight.controlled import require_free_instrument
from dynnb.commands.perfect_foresight.parts import ACTIVE_CONTROLS, INFORMATION_SETS, SETUP
from dynnb.commands.perfect_foresight.starting_values import write_first_guess
from dynnb.commands.steady_state.closed_form import evaluate_closed_form
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state, is_steady_state
from dynnb.display.events import Note, Simulated, SteadyStateFound
from dynnb.errors import ModelError, SolveError
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.provenance import STEADY, Levels, Provenance
from dynnb.methods.trajectory import Trajectory
from dynnb.results.simulation import Simulation

STEADY_TUNING, STEADY_ALGORITHMS = "steady_maxit= steady_tolf=", "steady_tolx= steady_solve_algo= steady_markowitz="
SETUP_USES: Parts = STEADY_USES | BOUNDARIES | {SAVED_FILES}
SETUP_UPDATES: Parts = STEADY_UPDATES | {
    LEVELS,
    FILE_PATHS,
    CLASSIC_BLOCK,
    UNUSED_BLOCK,
    INFORMATION_SETS,
    ACTIVE_CONTROLS,
}


@command(
    "perfect_foresight_setup perfect_foresight_with_expectation_errors_setup",
    Role.RESULT,
    honoured=f"periods= datafile= endval_steady {STEADY_TUNING}",
    ignores=STEADY_ALGORITHMS,
    refuses={"first_simulation_period": "", "last_simulation_period": ""},
    uses=SETUP_USES,
    produces={SETUP, PATH},
    updates=SETUP_UPDATES,
)
def perfect_foresight_setup(context: Context, statement: Command) -> None:
    old_options.remember(context, statement, "endval_steady")
    old_options.remember_steady_tuning(context, statement)
    allows_learning, datafile = "expectation_errors" in statement.keyword, statement.option("datafile")
    draft = BoundaryConditions(context.model(statement.span), _horizon(context, statement))
    if datafile and not allows_learning:
        data_files.initval_file(context, replace(statement, options=(datafile,)))

    # The exogenous path comes first, because the steady states at the two ends may depend on it.
    if context[ONE_PURPOSE_BLOCKS]:
        one_purpose.lay_out(context, draft)
    elif context[FILE_PATHS]:
        data_files.lay_out(context, draft, context[FILE_PATHS])
    else:
        _lay_out(context, draft)
    _follow_formulas(context, draft)
    news = beliefs.beliefs_from_file(context, draft, datafile) if datafile and allows_learning else None
    scales_terminal = _follows_dynare_6(context, allows_learning)
    for shock in (shock for shock in context[SHOCKS] if shock.learnt_in == 1):
        is_rebased = scales_terminal and shock.op == "multiply"
        _shock(context, draft, shock._replace(op="times terminal") if is_rebased else shock)
    active = anchors.active_levels(context, draft.initial)
    if context[ANCHOR]:
        rest, history = anchors.anchored_history(context, context[ANCHOR], active, draft.exogenous_at)
        draft.start_from(history, rest)
        _found(context, rest, is_terminal=False)
    is_implied = (context[ANCHOR] or context[SHOCK_FORMULAS]) and not (
        context[INITIAL_LEVELS] or context[ONE_PURPOSE_BLOCKS] or context[FILE_PATHS]
    )
    if is_implied or allows_learning or context.options.get("endval_steady"):
        _end_at_steady_state(context, draft, statement.span, may_wait=not (is_implied or allows_learning))

    context[INFORMATION_SETS] = (
        beliefs.later_beliefs(context, draft, allows_learning=allows_learning) if news is None else news
    )
    context[ACTIVE_CONTROLS] = context[CONTROLS]
    for control in context[CONTROLS]:
        check_horizon(context, control, draft.periods)
        require_free_instrument(context, control, draft)
    context.options["has_expectation_errors"] = allows_learning
    context[PATH], context[UNUSED_BLOCK] = Simulation(_finish(context, draft, active, statement.span)), None
    context.show(Simulated(context[PATH]))


def _horizon(context: Context, statement: Command) -> int:
    old_options.remember(context, statement, "periods")
    periods, model = int(context.options.get("periods", 0)), context.model(statement.span)
    if periods < 1:
        hint = f"write {statement.keyword}(periods=100);"
        raise ModelError("the number of periods must be given, and be at least 1", statement.span, hint)
    old_options.require_room(periods * (model.size + len(model.symbols.exogenous)), statement)
    return periods


def _lay_out(context: Context, draft: BoundaryConditions) -> None:
    """Dynare's own blocks: the last values given fill all periods from 1 on, and the ones before them the history."""
    block = context.definitions.closed_form
    if block and (context[INITIAL_LEVELS] or not context[ANCHOR]):
        # Dynare runs the block here even without `steady`, but drops the parameter values that it sets.
        values, _, unset, _ = evaluate_closed_form(context, block, context[LEVELS].values)
        rows = np.setdiff1d(np.arange(draft.model.n_endogenous), unset)
        is_steady = context[LEVELS].is_steady and np.array_equal(values, context[LEVELS].values)
        context[LEVELS] = context[LEVELS].changed(((row, values[row], STEADY) for row in rows), is_steady=is_steady)
    draft.start_from(context[INITIAL_LEVELS] or context[LEVELS])
    draft.terminal, draft.is_pinned = context[LEVELS], False
    draft.fill(context[LEVELS])


def _follow_formulas(context: Context, draft: BoundaryConditions) -> None:
    for formula in formulas.in_force(context, 1):
        row, source = formula.row, Provenance("path", formula.expression.span)
        values = formulas.values_at(context, formula, np.arange(1.0, draft.periods + 2))
        draft.inside[row], draft.middle[row] = values[:-1], source
        # News of period 1 revises the terminal value too, as any later surprise does.
        if formula.date == 1 or draft.terminal.sources[row].label not in (
            "endval",
            "terminal_conditions",
            "initval_file",
        ):
            is_steady = draft.terminal.is_steady and draft.terminal.values[row] == values[-1]
            draft.terminal = draft.terminal.changed([(row, values[-1], source)], is_steady=is_steady)


def _follows_dynare_6(context: Context, allows_learning: bool) -> bool:
    """Whether `mshocks` scales the terminal value, as it does from Dynare 6 on: so in any experiment that needs 6."""
    if context[ONE_PURPOSE_BLOCKS] or context[SHOCK_FORMULAS] or context[FILE_PATHS]:
        return False
    return (
        allows_learning
        or bool(context.options.get("endval_steady") or context[CONTROLS])
        or any(shock.op in ("times initial", "times terminal") for shock in context[SHOCKS])
        or any(equation.condition for equation in context.model(None).bounds)
    )


def _shock(context: Context, draft: BoundaryConditions, shock: ShockValues) -> None:
    check_horizon(context, shock, draft.periods)
    name, row = context.symbols.variables[shock.row], shock.row
    zero = draft.history[-1].values[row] if draft.history else 0.0
    line = np.concatenate([[zero], draft.inside[row]])
    window = line[shock.first : shock.last + 1]
    terminal = draft.terminal.values[row]
    if shock.op == "multiply" and shock.first and (window != terminal).any():
        text = f"mshocks multiplies the path that {name} already has, as in Dynare 5.3"
        context.show(Note(f"{text}; Dynare 6 would multiply its terminal value, {terminal:.6g}."))
    window[:] = beliefs.shocked(shock, window, draft.initial.values[row], terminal)
    beliefs.warn_if_factor_of_zero(context, shock, window)
    draft.inside[row] = line[1:]
    if shock.first == 0:
        hint = "the first period is 1; histval sets earlier ones"
        context.warn(f"the shock to '{name}' in period 0 has no effect on the path, as in Dynare", shock.span, hint)
        if draft.history and not draft.model.boundary_mask[0][row, -1]:
            shown = draft.history[-1].changed([(row, line[0], Provenance("shocks", shock.span))])
            draft.history = [*draft.history[:-1], shown]


def _found(context: Context, levels: Levels, *, is_terminal: bool) -> None:
    context[STEADY_STATE] = levels.values
    context.show(SteadyStateFound(levels.values, is_terminal))


def _end_at_steady_state(context: Context, draft: BoundaryConditions, span: Span, *, may_wait: bool) -> None:
    """With `may_wait`, a failure is left to the solver, whose homotopy may get there or stop short on purpose."""
    declared, guess = draft.model.n_endogenous, draft.terminal
    if context[ANCHOR] and context[INITIAL_LEVELS] is None:
        # The steady state that the path starts from is a better guess than the zeros of an empty block.
        guess = guess.changed((row, draft.initial.values[row], STEADY) for row in range(declared))
    draft.is_pinned = True
    with suppress(*[SolveError] * may_wait):
        draft.terminal, draft.future = find_steady_state(context, guess, span), None
        _found(context, draft.terminal, is_terminal=True)
        if not context[FILE_PATHS]:
            draft.fill(draft.terminal, slice(declared))


def _finish(context: Context, draft: BoundaryConditions, active: Levels, span: Span) -> Trajectory:
    model, history = draft.model, context[HISTORY]
    expected = model.expectations_at(draft.initial.values, context[PARAMETERS])
    if context[FILE_PATHS] and model.expectations:
        # As in Dynare, what was expected is what the file goes on to show.
        shown = realised(model, draft.values(), context[PARAMETERS])[:, : model.lags]
        expected = np.where(np.isnan(shown), expected, shown)
    if history:
        zeros = [Levels.zeros(len(draft.inside))] * model.lags
        scope = anchors.AnchorScope(context, active, draft.exogenous_at)
        given = {
            (row, period): (
                value if isinstance(value, float) else scope.finite(model.symbols.variables[row], value),
                source,
            )
            for (row, period), (value, source) in history.values.items()
        }
        draft.history = dated_history(context, draft.history if history.keeps_omitted else zeros, given)
        if (past := past_expectations(context, model, draft.history)) is not None:
            expected = past

    terminal = draft.terminal.values if is_steady_state(context, draft.terminal) else None
    initial = terminal if draft.initial is draft.terminal else None
    if draft.initial.is_steady or (draft.initial is not draft.terminal and is_steady_state(context, draft.initial)):
        initial = draft.initial.values
    sources = tuple(levels.sources for levels in [*draft.history, *draft.after])
    reference = draft.terminal.values if draft.is_pinned else None
    trajectory = Trajectory(
        model,
        draft.values(),
        sources,
        tuple(draft.middle),
        draft.initial,
        draft.terminal,
        expected,
        span,
        initial,
        terminal,
        reference,
    )
    write_first_guess(context, trajectory, draft.history[-1] if draft.history else draft.initial)
    return trajectory


def require_setup(context: Context, span: Span) -> Simulation:
    if context[PATH] is None or context[PATH]._trajectory.is_random:
        raise ModelError("nothing has been set up yet", span, "run 'perfect_foresight_setup(periods=100);' first")
    return context[PATH]
