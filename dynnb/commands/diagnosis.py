"""Saying, in the model's own terms, why a solve failed."""

from typing import NamedTuple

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
from dynnb.results.trajectory import Trajectory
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


class Failure(NamedTuple):
    lines: list[str]
    place: Span
    hint: str | None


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


def path_failure(trajectory: Trajectory, outcome: Outcome, outside: Inputs | None, first: int) -> Failure:
    """`outside` are the inputs at a point out of the domain. The trajectory starts in period `first`."""
    model, place, hint = trajectory.model, trajectory.model.span, None
    lines = [REASONS[outcome.stop]]
    if outcome.stop is not Stop.UNDEFINED:
        row, column = np.unravel_index(np.abs(outcome.residual).argmax(), outcome.residual.shape)
        name, place = model.equation(model.dynamic, int(row))
        lines.append(f"the worst residual is {outcome.residual[row, column]:.4g}, in {name} in period {column + first}")
    if outside and (found := _first_undefined(trajectory, outside, first)):
        text, undefined, hint = found
        if outcome.stop is Stop.UNDEFINED:
            lines, place = [text], undefined
        else:
            lines.append(f"a full step leaves the domain: {text}")
    if outcome.stop is Stop.SINGULAR:
        hint = timing_hint(model) or hint
    return Failure(lines, place, hint)


def _first_undefined(trajectory: Trajectory, inputs: Inputs, first: int) -> tuple[str, Span, str | None] | None:
    model = trajectory.model
    undefined = np.argwhere(~np.isfinite(model.dynamic.residuals(inputs, (trajectory.periods,))).T)
    if not len(undefined):
        return None
    column, row = map(int, undefined[0])
    numbers = {key: values[:, column] if values.ndim == 2 else values for key, values in inputs.items()}
    description, culprits = undefined_part(model, model.dynamic.equations[row], numbers)
    hint = None
    for variable, shift, value in sorted(culprits, key=lambda culprit: culprit[2] == 0):
        name, period = model.symbols.variables[variable], column + 1 + shift
        source = trajectory.source(variable, period)
        # Between the boundaries, the first guess and the exogenous path start from the last values given.
        if (source or trajectory.middle[variable]) is DEFAULT and value == 0:
            hint = f"{name} got no value for period {period + first - 1}, and so 0 by default"
        elif source and source.span:
            hint = f"the value of {name} in period {period + first - 1} comes from {source}"
    name, span = model.equation(model.dynamic, row)
    return f"in {name} in period {column + first}, {description}", span, hint


def timing_hint(model: Model) -> str | None:
    rows, columns, shifts = model.dynamic.entries
    if absent := sorted(set(range(model.declared)) - set(columns[shifts == 0])):
        names = listing(model.symbols.endogenous[column] for column in absent)
        return f"no equation has {names} in the current period; a stock is written k = ... k(-1), not k(+1) = ... k"
    if undated := sorted(set(range(model.size)) - set(rows[shifts == 0])):
        return f"{model.equation(model.dynamic, undated[0])[0]} has no variable of the current period: shift it"
    return None
