"""The `check` command: is there exactly one stable path near the steady state?"""

from dataclasses import dataclass

from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import number, option
from dynnb.commands.parts import parameters_in_use
from dynnb.commands.perturbation.perturbing import require_linear_if_declared
from dynnb.commands.steady_state.options import ALGORITHMS, SteadyOptions
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import working_levels
from dynnb.display.events import StabilityChecked
from dynnb.language.syntax import Command
from dynnb.methods.linearised import CRITERION, ZERO, local_stability
from dynnb.methods.perturbation.blanchard_kahn import explain_instability, verdict
from dynnb.model.planner import require_equations_for_policy


@dataclass(frozen=True)
class CheckOptions(SteadyOptions):
    """The options of `check`. All stay in force."""

    qz_criterium: float = option(CRITERION, number, in_force="qz_criterium")
    qz_zero_threshold: float = option(ZERO, number, in_force="qz_zero_threshold")


@command(
    "check", Role.DISPLAY, options=CheckOptions, ignores=f"{ALGORITHMS} non_zero", uses=STEADY_USES | STEADY_UPDATES
)
def check(context: Context, statement: Command, options: CheckOptions) -> None:
    model = context.model(statement.span)
    require_equations_for_policy(model.planner, "check", statement.span)
    require_linear_if_declared(model)
    # As in Dynare, the steady state that is found here is not kept.
    scratch = context.fork()
    start = working_levels(scratch)
    steady_state = find_steady_state(scratch, start, statement.span).values
    if not start.is_steady:
        context.show(*scratch.output.events)
        for text in scratch.output.warnings:
            context.warn(text)
    point = model, steady_state, parameters_in_use(scratch)
    stability = context.solve(local_stability, *point, options.qz_criterium, options.qz_zero_threshold)
    context.show(StabilityChecked(stability, verdict(stability)))
    if stability.is_singular or not stability.has_full_rank:
        message, hint = explain_instability(*point, stability)
        context.warn(message, statement.span, hint)
