"""The commands `steady`, `resid` and `model_diagnostics`."""

from dynnb.commands import options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions import anchors, one_purpose
from dynnb.commands.diagnosis import dependence
from dynnb.commands.foresight.failures import timing_hint
from dynnb.commands.state import State
from dynnb.commands.steady_states.closed_form import evaluate_closed_form
from dynnb.commands.steady_states.homotopy import by_homotopy
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.errors import SolveError
from dynnb.language.syntax import Command
from dynnb.results.events import Noted, ResidualsShown, SteadyStateFound
from dynnb.results.provenance import Levels


def working_levels(state: State) -> Levels:
    """The values that were given last, whichever way the boundaries are written."""
    if state.conditions:
        return one_purpose.last_written(state)
    return anchors.active_levels(state) if state.anchor and state.initial is None else state.current


def steady(state: State, command: Command) -> None:
    names = "maxit", "tolf", "nocheck", "homotopy_mode", "homotopy_steps", "homotopy_force_continue"
    options.remember(state, command, *names, prefix="steady.")
    if options.wants_bounds(command):
        state.options["steady.lmmcp"] = 1
    if state.file_paths and state.file_paths.values[len(state.symbols.endogenous) :, 0].any():
        state.warn(
            "as in Dynare 5.3, steady does not read the exogenous values of initval_file",
            command.span,
            "give them in initval",
        )
    levels = working_levels(state)
    state.current = by_homotopy(state, levels, command) or steady_levels(state, levels, command.span)
    state.steady_state = state.current.values
    state.events.append(SteadyStateFound(state.current.values, state.initial is not None))


def resid(state: State, command: Command) -> None:
    model, values = state.model(command.span), working_levels(state).values
    if block := state.definitions.closed_form:
        values, state.parameters, _, _ = evaluate_closed_form(state, block, values)
    require_parameters(state, model)
    residuals = model.static.residuals(model.static_inputs(values, state.parameters))
    state.events.append(ResidualsShown(model, residuals, command.option("non_zero") is not None))


def model_diagnostics(state: State, command: Command) -> None:
    model, scratch = state.model(command.span), state.fork()
    findings = [timing_hint(model)]
    try:
        values = steady_levels(scratch, working_levels(scratch), command.span).values
        findings.append(dependence(model, values, scratch.parameters))
    except SolveError as error:
        findings.append(str(error))
    for finding in filter(None, findings):
        state.warn(f"model_diagnostics: {finding}")
    state.events.append(Noted(f"model_diagnostics: {'; '.join(filter(None, findings)) or 'no problem was found'}."))
