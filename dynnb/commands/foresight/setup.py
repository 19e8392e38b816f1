"""`perfect_foresight_setup`: from the blocks to boundary values, an exogenous path and a first guess."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynnb.commands import options
from dynnb.commands.conditions import anchors, beliefs, data_files, formulas, one_purpose
from dynnb.commands.conditions.draft import Draft, dated_history
from dynnb.commands.conditions.expectations import past_expectations, realised
from dynnb.commands.conditions.shocks import check_horizon
from dynnb.commands.foresight.controlled import require_free_instrument
from dynnb.commands.foresight.starting_values import write_first_guess
from dynnb.commands.state import ShockValues, State
from dynnb.commands.steady_states.closed_form import evaluate_closed_form
from dynnb.commands.steady_states.solving import is_at_rest, steady_levels
from dynnb.errors import ModelError, SolveError
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.results.events import Noted, Simulated, SteadyStateFound
from dynnb.results.provenance import STEADY, Levels, Provenance
from dynnb.results.simulation import Simulation
from dynnb.results.trajectory import Trajectory


def perfect_foresight_setup(state: State, command: Command) -> None:
    options.remember(state, command, "endval_steady")
    options.remember_steady_tuning(state, command)
    allows_learning, datafile = "expectation_errors" in command.keyword, command.option("datafile")
    draft = Draft(state.model(command.span), _horizon(state, command))
    if datafile and not allows_learning:
        data_files.initval_file(state, replace(command, options=(datafile,)))

    # The exogenous path comes first, because the steady states at the two ends may depend on it.
    if state.conditions:
        one_purpose.lay_out(state, draft)
    elif state.file_paths:
        data_files.lay_out(state, draft, state.file_paths)
    else:
        _lay_out(state, draft)
    _follow_formulas(state, draft)
    news = beliefs.beliefs_from_file(state, draft, datafile) if datafile and allows_learning else None
    scales_terminal = _follows_dynare_6(state, allows_learning)
    for shock in (shock for shock in state.shocks if shock.learnt_in == 1):
        is_rebased = scales_terminal and shock.op == "multiply"
        _shock(state, draft, shock._replace(op="times terminal") if is_rebased else shock)
    active = anchors.active_levels(state, draft.initial)
    if state.anchor:
        rest, history = anchors.anchored_history(state, state.anchor, active, draft.exogenous_at)
        draft.start_from(history, rest)
        _found(state, rest, is_terminal=False)
    is_implied = (state.anchor or state.formulas) and not (state.initial or state.conditions or state.file_paths)
    if is_implied or allows_learning or state.options.get("endval_steady"):
        _end_at_steady_state(state, draft, command.span, may_wait=not (is_implied or allows_learning))

    state.news = beliefs.later_beliefs(state, draft, allows_learning=allows_learning) if news is None else news
    state.active_controls = state.controls
    for control in state.controls:
        check_horizon(state, control, draft.periods)
        require_free_instrument(state, control, draft)
    state.options["has_expectation_errors"] = allows_learning
    state.simulation, state.unused_block = Simulation(_finish(state, draft, active, command.span)), None
    state.events.append(Simulated(state.simulation))


def _horizon(state: State, command: Command) -> int:
    options.remember(state, command, "periods")
    periods, model = int(state.options.get("periods", 0)), state.model(command.span)
    if periods < 1:
        hint = f"write {command.keyword}(periods=100);"
        raise ModelError("the number of periods must be given, and be at least 1", command.span, hint)
    options.require_room(periods * (model.size + len(model.symbols.exogenous)), command)
    return periods


def _lay_out(state: State, draft: Draft) -> None:
    """Dynare's own blocks: the last values given fill all periods from 1 on, and the ones before them the history."""
    block = state.definitions.closed_form
    if block and (state.initial or not state.anchor):
        # Dynare runs the block here even without `steady`, but drops the parameter values that it sets.
        values, _, unset, _ = evaluate_closed_form(state, block, state.current.values)
        rows = np.setdiff1d(np.arange(draft.model.declared), unset)
        is_steady = state.current.is_steady and np.array_equal(values, state.current.values)
        state.current = state.current.changed(((row, values[row], STEADY) for row in rows), is_steady=is_steady)
    draft.start_from(state.initial or state.current)
    draft.terminal, draft.is_pinned = state.current, False
    draft.fill(state.current)


def _follow_formulas(state: State, draft: Draft) -> None:
    for formula in formulas.in_force(state, 1):
        row, source = formula.row, Provenance("path", formula.expression.span)
        values = formulas.values_at(state, formula, np.arange(1.0, draft.periods + 2))
        draft.inside[row], draft.middle[row] = values[:-1], source
        # News of period 1 revises the terminal value too, as any later surprise does.
        if formula.date == 1 or draft.terminal.sources[row].label not in (
            "endval",
            "terminal_conditions",
            "initval_file",
        ):
            is_steady = draft.terminal.is_steady and draft.terminal.values[row] == values[-1]
            draft.terminal = draft.terminal.changed([(row, values[-1], source)], is_steady=is_steady)


def _follows_dynare_6(state: State, allows_learning: bool) -> bool:
    """Whether `mshocks` scales the terminal value, as it does from Dynare 6 on: so in any experiment that needs 6."""
    if state.conditions or state.formulas or state.file_paths:
        return False
    return (
        allows_learning
        or bool(state.options.get("endval_steady") or state.controls)
        or any(shock.op in ("times initial", "times terminal") for shock in state.shocks)
        or any(equation.condition for equation in state.model(None).bounds)
    )


def _shock(state: State, draft: Draft, shock: ShockValues) -> None:
    check_horizon(state, shock, draft.periods)
    name, row = state.symbols.variables[shock.row], shock.row
    zero = draft.history[-1].values[row] if draft.history else 0.0
    line = np.concatenate([[zero], draft.inside[row]])
    window = line[shock.first : shock.last + 1]
    terminal = draft.terminal.values[row]
    if shock.op == "multiply" and shock.first and (window != terminal).any():
        text = f"mshocks multiplies the path that {name} already has, as in Dynare 5.3"
        state.events.append(Noted(f"{text}; Dynare 6 would multiply its terminal value, {terminal:.6g}."))
    window[:] = beliefs.shocked(shock, window, draft.initial.values[row], terminal)
    beliefs.warn_if_factor_of_zero(state, shock, window)
    draft.inside[row] = line[1:]
    if shock.first == 0:
        hint = "the first period is 1; histval sets earlier ones"
        state.warn(f"the shock to '{name}' in period 0 has no effect on the path, as in Dynare", shock.span, hint)
        if draft.history and not draft.model.binding[0][row, -1]:
            shown = draft.history[-1].changed([(row, line[0], Provenance("shocks", shock.span))])
            draft.history = [*draft.history[:-1], shown]


def _found(state: State, levels: Levels, *, is_terminal: bool) -> None:
    state.steady_state = levels.values
    state.events.append(SteadyStateFound(levels.values, is_terminal))


def _end_at_steady_state(state: State, draft: Draft, span: Span, *, may_wait: bool) -> None:
    """With `may_wait`, a failure is left to the solver, whose homotopy may get there or stop short on purpose."""
    declared, guess = draft.model.declared, draft.terminal
    if state.anchor and state.initial is None:
        # The steady state that the path starts from is a better guess than the zeros of an empty block.
        guess = guess.changed((row, draft.initial.values[row], STEADY) for row in range(declared))
    draft.is_pinned = True
    with suppress(*[SolveError] * may_wait):
        draft.terminal, draft.future = steady_levels(state, guess, span), None
        _found(state, draft.terminal, is_terminal=True)
        if not state.file_paths:
            draft.fill(draft.terminal, slice(declared))


def _finish(state: State, draft: Draft, active: Levels, span: Span) -> Trajectory:
    model, history = draft.model, state.history
    expected = model.expectations_at(draft.initial.values, state.parameters)
    if state.file_paths and model.expectations:
        # As in Dynare, what was expected is what the file goes on to show.
        shown = realised(model, draft.values(), state.parameters)[:, : model.lags]
        expected = np.where(np.isnan(shown), expected, shown)
    if history:
        zeros = [Levels.zeros(len(draft.inside))] * model.lags
        scope = anchors.AnchorScope(state, active, draft.exogenous_at)
        given = {
            (row, period): (
                value if isinstance(value, float) else scope.finite(model.symbols.variables[row], value),
                source,
            )
            for (row, period), (value, source) in history.values.items()
        }
        draft.history = dated_history(state, draft.history if history.keeps_omitted else zeros, given)
        if (past := past_expectations(state, model, draft.history)) is not None:
            expected = past

    terminal = draft.terminal.values if is_at_rest(state, draft.terminal) else None
    initial = terminal if draft.initial is draft.terminal else None
    if draft.initial.is_steady or (draft.initial is not draft.terminal and is_at_rest(state, draft.initial)):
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
    write_first_guess(state, trajectory, draft.history[-1] if draft.history else draft.initial)
    return trajectory


def require_setup(state: State, span: Span) -> Simulation:
    if state.simulation is None or state.simulation._trajectory.is_random:
        raise ModelError("nothing has been set up yet", span, "run 'perfect_foresight_setup(periods=100);' first")
    return state.simulation
