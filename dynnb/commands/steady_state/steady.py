"""The commands `steady`, `resid` and `model_diagnostics`."""

from dataclasses import dataclass

from dynnb.commands.calibration import require_parameters
from dynnb.commands.conditions import anchors, one_purpose
from dynnb.commands.conditions.parts import ANCHOR, FILE_PATHS, INITIAL_LEVELS, ONE_PURPOSE_BLOCKS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import flag
from dynnb.commands.parts import LEVELS, PARAMETERS, STEADY_STATE
from dynnb.commands.steady_state.closed_form import evaluate_closed_form
from dynnb.commands.steady_state.homotopy import by_homotopy
from dynnb.commands.steady_state.options import ALGORITHMS, SteadyOptions
from dynnb.commands.steady_state.parts import HOMOTOPY, STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.display.events import Note, ResidualsShown, SteadyStateFound
from dynnb.errors import SolveError
from dynnb.language.syntax import Command
from dynnb.methods.perfect_foresight.failures import timing_hint
from dynnb.methods.provenance import Levels
from dynnb.methods.steady_state.dependence import dependence
from dynnb.model.planner import require_equations_for_policy


def working_levels(context: Context) -> Levels:
    """The values that were given last, whichever way the boundaries are written."""
    if context[ONE_PURPOSE_BLOCKS]:
        return one_purpose.last_written(context)
    return anchors.active_levels(context) if context[ANCHOR] and context[INITIAL_LEVELS] is None else context[LEVELS]


@command(
    "steady",
    Role.COMPUTATION,
    options=SteadyOptions,
    ignores=f"{ALGORITHMS} non_zero",
    uses=STEADY_USES | {HOMOTOPY},
    updates=STEADY_UPDATES | {LEVELS},
    follows_block=True,
)
def steady(context: Context, statement: Command, options: SteadyOptions) -> None:
    """Replace the values that were given last by the steady state that they lead to."""
    from_file = context[FILE_PATHS]
    if from_file and from_file.values[len(context.symbols.endogenous) :, 0].any():
        context.warn(
            "as in Dynare 5.3, steady does not read the exogenous values of initval_file",
            statement.span,
            "give them in initval",
        )
    levels = working_levels(context)
    span = statement.span
    found = by_homotopy(context, levels, options, span) or find_steady_state(context, levels, span)
    context[LEVELS], context[STEADY_STATE] = found, found.values
    context.show(SteadyStateFound(found.values, context[INITIAL_LEVELS] is not None))


@dataclass(frozen=True)
class ResidOptions:
    non_zero: bool = flag()


@command("resid", Role.DISPLAY, options=ResidOptions, ignores="positional", uses=STEADY_USES, updates={PARAMETERS})
def resid(context: Context, statement: Command, options: ResidOptions) -> None:
    """Show the residuals of the static equations at the values that were given last."""
    model, values = context.model(statement.span), working_levels(context).values
    if block := context.definitions.closed_form:
        values, context[PARAMETERS], _, _ = evaluate_closed_form(context, block, values)
    require_parameters(context, model)
    residuals = model.static.residuals(model.static_inputs(values, context[PARAMETERS]))
    context.show(ResidualsShown(model, residuals, options.non_zero))


@command("model_diagnostics", Role.DISPLAY, uses=STEADY_USES | STEADY_UPDATES)
def model_diagnostics(context: Context, statement: Command) -> None:
    """Warn of a doubtful timing, of a missing steady state, and of equations that depend on one another there."""
    model, scratch = context.model(statement.span), context.fork()
    require_equations_for_policy(model.planner, statement.keyword, statement.span)
    findings = [timing_hint(model)]
    try:
        values = find_steady_state(scratch, working_levels(scratch), statement.span).values
        findings.append(dependence(model, values, scratch[PARAMETERS]))
    except SolveError as error:
        findings.append(str(error))
    for finding in filter(None, findings):
        context.warn(f"model_diagnostics: {finding}")
    context.show(Note(f"model_diagnostics: {'; '.join(filter(None, findings)) or 'no problem was found'}."))


@command("unit_root_vars", Role.BLOCK)
def unit_root_vars(context: Context, statement: Command) -> None:
    """What is left of this old command in Dynare: the steady state is no longer checked."""
    context.options["steadystate.nocheck"] = 1
