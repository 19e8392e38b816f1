"""Options that several of the stochastic commands share."""

from dataclasses import dataclass

from dynnb.commands.context import Context
from dynnb.commands.options import flag, in_force, number, option, whole_number
from dynnb.commands.parts import LARGEST_PATH
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Option, flatten
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.methods.perturbation.decision_rule import PerturbationOptions
from dynnb.model.graph import Kind

# The `periods` of stoch_simul and forecast stay in force under this name, apart from the horizon of a path.
STOCHASTIC_PERIODS = "stochastic.periods"
_SETUPS = ("simul", "perfect_foresight_setup", "perfect_foresight_with_expectation_errors_setup")


@dataclass(frozen=True)
class SolutionOptions:
    """What earlier statements have left in force for any command that solves or simulates a decision rule.

    `order` is the last one that `stoch_simul` or a MATLAB line asked for. Only welfare is computed to it.
    """

    order: int = option(2, whole_number, in_force="order")
    pruning: bool = flag(in_force="pruning")
    loglinear: bool = flag(in_force="loglinear")
    qz_criterium: float = option(CRITERION, number, in_force="qz_criterium")
    qz_zero_threshold: float = option(ZERO, number, in_force="qz_zero_threshold")


def perturbation_options(context: Context, order: int) -> PerturbationOptions:
    """The options for a solution of this order, with the others as they are in force."""
    options = in_force(context, SolutionOptions)
    return PerturbationOptions(order, options.loglinear, options.qz_criterium, options.qz_zero_threshold)


def periods_in_force(context: Context, statement: Command, periods: int) -> int:
    """The periods for `stoch_simul` or `forecast`, whose own option stands at `periods`. 0 means that there are none.

    As in Dynare, these commands share options_.periods with all others. But in a program that has a perfect-foresight
    simulation they do not take its horizon, and they give it theirs only if it has none.
    """
    statements = flatten(context.replay.statements)
    has_path = any(isinstance(each, Command) and each.keyword in _SETUPS for each in statements)
    if statement.option("periods") and not (has_path and context.options.get("periods")):
        context.options["periods"] = periods
    return periods if has_path else int(context.options.get("periods", 0))


def require_room(context: Context, periods: int, span: Span) -> None:
    """Refuse a number of periods whose values would not fit in memory."""
    if periods * len(context.symbols.variables) > LARGEST_PATH:
        raise ModelError(f"variables times periods passes the limit of {LARGEST_PATH:,}", span)


def calibration_only(context: Context, written: Option) -> str:
    """A reader of `parameter_set`."""
    if (written.text or "").lower() != "calibration":
        raise ModelError("dynnb does not estimate, so parameter_set must be calibration", written.span)
    return "calibration"


def listed_variables(context: Context, statement: Command) -> list[str]:
    """The endogenous variables that follow the command, each once."""
    return list(dict.fromkeys(context.symbols.expect(name, Kind.ENDOGENOUS).name for name in statement.names))
