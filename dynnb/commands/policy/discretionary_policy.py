"""`discretionary_policy`. The definitions read its instruments, and any command that solves the model follows them."""

from dataclasses import dataclass

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import as_written, number, option, whole_number
from dynnb.commands.parts import PARAMETERS, POLICY_REGIME, set_parameter
from dynnb.commands.perturbation.parts import PERTURBING_USES
from dynnb.errors import ModelError
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.syntax import Command, Option


@dataclass(frozen=True)
class DiscretionOptions:
    """As in Dynare, none of these stays in force: without planner_discount the factor is 1 again."""

    instruments: Option | None = option(None, as_written)
    planner_discount: float = option(1.0, number)
    order: int = option(1, whole_number)


@command(
    "discretionary_policy",
    Role.COMPUTATION,
    options=DiscretionOptions,
    # The rule is always iterated until only rounding errors change it.
    ignores="discretionary_tol= maxit= solve_maxit= planner_discount_latex_name=",
    # It keeps its place, so all that its stoch_simul needs must go before it.
    uses=PERTURBING_USES - {POLICY_REGIME},
    produces={POLICY_REGIME},
    updates={PARAMETERS},
    then="stoch_simul",
    implies="order=1",
)
def discretionary_policy(context: Context, statement: Command, options: DiscretionOptions) -> None:
    """Set the planner's discount factor, for the `stoch_simul` that follows."""
    if options.order != 1:
        message = f"discretionary policy is solved to order 1, not {options.order}"
        raise ModelError(message, statement.span, "remove the option order")
    if options.planner_discount > 1:
        message = f"planner_discount lies between 0 and 1, and here it is {options.planner_discount:g}"
        raise ModelError(message, statement.span)
    set_parameter(context, context.symbols.by_name[PLANNER_DISCOUNT].position, options.planner_discount)
    context.workspace.variables[PLANNER_DISCOUNT] = np.float64(options.planner_discount)
