"""The `check` command: is there exactly one stable path near the steady state?"""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.perfect_foresight import diagnostics
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import ALGORITHMS, HONOURED, working_levels
from dynnb.display.events import StabilityChecked
from dynnb.errors import counted, listing
from dynnb.language.syntax import Command
from dynnb.methods import stocks
from dynnb.methods.linearised import CRITERION, ZERO, is_linear, jacobian_blocks, local_stability
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.solvers.stability import Stability, dependent_equations, leading_variables


@command(
    "check",
    Role.DISPLAY,
    honoured=f"qz_criterium= qz_zero_threshold= {HONOURED}",
    ignores=f"{ALGORITHMS} non_zero",
    uses=STEADY_USES | STEADY_UPDATES,
)
def check(context: Context, statement: Command) -> None:
    old_options.remember_steady_options(context, statement)
    old_options.remember(context, statement, "qz_criterium", "qz_zero_threshold")
    model = context.model(statement.span)
    require_linear_if_declared(model)
    # As in Dynare, the steady state that is found here is not kept.
    scratch = context.fork()
    start = working_levels(scratch)
    values = find_steady_state(scratch, start, statement.span).values
    if not start.is_steady:
        context.output.events += scratch.output.events
        for text in scratch.output.warnings:
            context.warn(text)
    criterion, zero = context.options.get("qz_criterium", CRITERION), context.options.get("qz_zero_threshold", ZERO)
    result = local_stability(model, values, scratch[PARAMETERS], criterion, zero)
    context.show(StabilityChecked(result, verdict(result)))
    if result.is_singular or not result.has_full_rank:
        message, hint = explain_instability(model, values, scratch[PARAMETERS], result)
        context.warn(message, statement.span, hint)


def require_linear_if_declared(model: Model) -> None:
    if model.option("linear") and not is_linear(model):
        diagnostics.require_linear(model)


def explain_dependence(model: Model, blocks: Array, rest: Array) -> tuple[str, str] | None:
    """The equations that follow from one another in the linearised model, if any do; and a hint."""
    rows = dependent_equations(blocks, rest[: model.n_endogenous])
    names = [model.equation(model.dynamic, int(row))[0] for row in rows if row < model.n_endogenous]
    if not names:
        return None
    if len(names) == 1:
        return f"to first order, {names[0]} does not depend on any variable", "check its coefficients"
    hint = "one of them is redundant, as by Walras's law: replace it with the condition that is missing"
    return f"to first order, these are linearly dependent: {listing(names, 12)}", hint


def verdict(result: Stability) -> str:
    roots, jumps = counted(result.unstable, "eigenvalue"), counted(result.jumps, "forward-looking variable")
    counts = f"{roots} above 1 in modulus for {jumps}"
    if result.is_singular:
        return "an eigenvalue is 0/0: the linearised equations do not determine all the variables"
    if result.unstable < result.jumps:
        return f"{counts}: many stable paths exist (indeterminacy)"
    if result.unstable > result.jumps:
        return f"{counts}: no stable path exists near the steady state"
    if not result.has_full_rank:
        return f"{counts}, but the rank condition fails: there is no unique stable path"
    return f"{counts}: the Blanchard-Kahn conditions hold"


def explain_instability(model: Model, rest: Array, parameters: Array, result: Stability) -> tuple[str, str]:
    """Which way the conditions fail, with the variables and eigenvalues by name; and a hint."""
    blocks, states, jumps = jacobian_blocks(model, rest, parameters)

    if dependence := explain_dependence(model, blocks, rest):
        return f"the linearised equations do not determine all the variables\n{dependence[0]}", dependence[1]

    def name(position: int) -> str:
        return model.leaf_name(Leaf(Kind.ENDOGENOUS, int(position)))

    sizes = np.abs(model.with_auxiliaries(rest[:, None], parameters)[:, 0])
    roots = leading_variables(blocks, states, jumps, np.where(sizes > 1e-8, sizes, 1.0))
    nearest = sorted(sorted(roots, key=lambda root: abs(np.log(root[0])))[:8])
    lines = [verdict(result), f"forward-looking: {listing(map(name, jumps), 12) or 'none'}"]
    if named := listing(f"{size:.4g} ({name(row)})" for size, row in nearest):
        lines.append(f"moduli nearest to 1, with the variable that each moves most: {named}")
    if result.unstable < result.jumps and (suspect := stocks.likely_stock(model, rest, parameters)):
        equation, stock = suspect
        lines.append(f"'{equation.span.brief()}' builds up {stock}, which has a lead and no lag")
        return "\n".join(lines), stocks.mend(stock)
    if result.unstable == result.jumps:
        return "\n".join(lines), "an unstable root belongs to a state that no forward-looking variable can offset"
    hint = (
        "is a policy rule too weak?"
        if result.unstable < result.jumps
        else "is a process explosive, or a choice written with a lag?"
    )
    return "\n".join(lines), f"check the timing and the parameters: {hint}"
