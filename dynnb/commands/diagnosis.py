"""Saying, in the model's own terms, why a solve failed."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.state import State
from dynnb.errors import SolveError, listing
from dynnb.language.source import Span
from dynnb.model.domain import find_fault
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.tape import Inputs
from dynnb.results.provenance import DEFAULT, Levels
from dynnb.solvers.newton import Outcome, Stop
from dynnb.solvers.square import SquareJacobian

REASONS = {
    Stop.SINGULAR: "the equations do not determine all the variables (the Jacobian is singular)",
    Stop.STALLED: "Newton's method stopped making progress",
    Stop.OUT_OF_STEPS: "Newton's method ran out of iterations (maxit)",
    Stop.UNDEFINED: "an equation cannot be evaluated",
}


def _row(model: Model, leaf: Leaf) -> int | None:
    """A leaf's place among the declared variables."""
    if leaf.kind == Kind.EXOGENOUS:
        return model.declared + leaf.position
    return leaf.position if leaf.kind == Kind.ENDOGENOUS and leaf.position < model.declared else None


def undefined_part(model: Model, node: int, inputs: Inputs) -> tuple[str, list[tuple[int, int, float]]]:
    """What is not defined, and the row, shift and value of each declared variable that goes into it."""
    description, values = find_fault(model, node, inputs)
    shown = listing(f"{model.leaf_name(leaf)} = {value:.6g}" for leaf, value in values.items())
    origins = [(model.origin(leaf), value) for leaf, value in values.items()]
    culprits = [(row, leaf.shift, value) for leaf, value in origins if (row := _row(model, leaf)) is not None]
    return description + (f" (here {shown})" if shown else ""), culprits


def ranked_residuals(model: Model, residuals: Array, most: int = 5) -> tuple[str, Span]:
    """A line for each of the worst static equations, and where the worst is written."""
    sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
    rows = [int(row) for row in np.argsort(-sizes, kind="stable")[:most] if sizes[row] > 1e-10] or [0]
    named = [model.equation(model.static, row) for row in rows]
    lines = (f"  {residuals[row]:11.4g}  {name}: {span.brief()}" for row, (name, span) in zip(rows, named))
    return "\n".join(["the largest residuals (left side minus right):", *lines]), named[0][1]


def static_domain(model: Model, levels: Levels, parameters: Array) -> tuple[str, Span, list[str]] | None:
    """The first static equation that is not defined at `levels`: why, where, and the zeros to blame."""
    inputs = model.static_inputs(levels.values, parameters)
    undefined = np.flatnonzero(~np.isfinite(model.static.residuals(inputs)))
    if not undefined.size:
        return None
    name, span = model.equation(model.static, int(undefined[0]))
    node = model.static.equations[undefined[0]]
    description, culprits = undefined_part(model, node, inputs)
    defaulted = [
        model.symbols.variables[row] for row, _, value in culprits if value == 0 and levels.sources[row] is DEFAULT
    ]
    return f"in {name}, {description}", span, defaulted


def dependence(model: Model, values: Array, parameters: Array) -> str | None:
    """Which static equations say the same thing, and which variables they leave open."""
    rows, columns, _ = model.static.entries
    slopes = model.static.evaluate(model.static_inputs(values, parameters))[1]()
    if not np.isfinite(slopes).all():
        return None
    equations, variables = SquareJacobian((model.declared, model.declared), rows, columns, slopes).dependencies()
    if not variables.size:
        return None
    named = listing(model.equation(model.static, int(row))[0] for row in equations)
    verb = "depend on one another" if len(equations) > 1 else "does not depend on any variable"
    free = listing(model.symbols.endogenous[column] for column in variables)
    return f"at rest, {named} {verb}, which leaves {free} open (a unit root)"


def steady_failure(
    state: State, model: Model, guess: Levels, outcome: Outcome, span: Span, where: str = ""
) -> SolveError:
    lines = [f"no steady state was found{where} ({span.where()})"]
    hint = f"give closer guesses in {model.guess_block}, or check the equation"
    hint += "; 'resid;' shows the residuals at the guesses" * (not model.symbols.is_continuous)
    undefined = static_domain(model, guess, state.parameters)
    if undefined:
        text, place, defaulted = undefined
        lines.append(f"at the guesses, {text}")
        if defaulted:
            block = "shocks" if model.symbols.is_continuous else "initval"
            hint = f"{listing(defaulted)} got no value, and so 0: give one in {block}"
    residuals = model.static.residuals(model.static_inputs(outcome.x, state.parameters))
    if np.isfinite(residuals).all():
        text, worst = ranked_residuals(model, residuals)
        lines += filter(None, [text, dependence(model, outcome.x, state.parameters)])
        place = place if undefined else worst
    elif not undefined:
        place = span
    exogenous = zip(model.symbols.exogenous, guess.sources[model.declared :])
    if unset := [name for name, source in exogenous if source is DEFAULT]:
        lines.append(f"exogenous variables that got no value, and so 0: {listing(unset)}")
        hint = hint if undefined else f"if {listing(unset)} should not be 0, set it; otherwise {hint}"
    if outcome.stop is Stop.OUT_OF_STEPS and "steady.maxit" in state.options:
        hint = "raise maxit, or give closer guesses"
    return SolveError("\n".join(lines), place, hint)


def wrong_closed_form(state: State, model: Model, levels: Levels, residuals: Array, unset: Indices) -> SolveError:
    text, place = ranked_residuals(model, residuals)
    if undefined := static_domain(model, levels, state.parameters):
        text, place, _ = undefined
    hint = "check the block against this equation, and the exogenous values in initval or endval"
    if unset.size:
        hint = f"the block does not set {listing(model.symbols.endogenous[row] for row in unset)}; {hint}"
    return SolveError(f"the values of steady_state_model are no steady state\n{text}", place, hint)
