"""Saying, in the model's own terms, why a solve failed."""

from collections.abc import Callable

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
from dynnb.results.simulation import Trajectory
from dynnb.solvers.newton import Outcome, Stop
from dynnb.solvers.path import Solution
from dynnb.solvers.square import SquareJacobian

_REASONS = {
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


def _domain(model: Model, node: int, inputs: Inputs, is_default: Callable[[int, int], bool]) -> tuple[str, list[str]]:
    """What is not defined, with the values that go into it, and which of those are 0 because nothing set them."""
    description, values = find_fault(model, node, inputs)
    shown = listing(f"{model.leaf_name(leaf)} = {value:.6g}" for leaf, value in values.items())
    origins = {leaf: model.origin(leaf) for leaf, value in values.items() if value == 0}
    rows = {(row, origin.shift) for origin in origins.values() if (row := _row(model, origin)) is not None}
    defaulted = sorted({model.symbols.variables[row] for row, shift in rows if is_default(row, shift)})
    return description + (f" (here {shown})" if shown else ""), defaulted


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
    description, defaulted = _domain(model, node, inputs, lambda row, _: levels.sources[row] is DEFAULT)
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


def steady_failure(state: State, model: Model, guess: Levels, outcome: Outcome, span: Span) -> SolveError:
    lines = [f"no steady state was found ({span.where()})"]
    hint = "give closer guesses in initval, or check the equation; 'resid;' shows the residuals at the guesses"
    undefined = static_domain(model, guess, state.parameters)
    if undefined:
        text, place, defaulted = undefined
        lines.append(f"at the guesses, {text}")
        if defaulted:
            hint = f"{listing(defaulted)} got no value, and so 0: give one in initval"
    if np.isfinite(outcome.residual).all():
        text, worst = ranked_residuals(model, outcome.residual)
        lines += filter(None, [text, dependence(model, outcome.x, state.parameters)])
        place = place if undefined else worst
    elif not undefined:
        place = span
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


def path_failure(
    trajectory: Trajectory, solution: Solution, inputs_at: Callable[[Array], Inputs], hint: str | None
) -> SolveError:
    """`inputs_at` gives the inputs of the dynamic system for a path over periods 1 to T."""
    model, outcome = trajectory.model, solution.outcome
    lines = [f"no perfect-foresight path was found: {_REASONS[outcome.stop]}"]
    place = model.span
    if outcome.stop is not Stop.UNDEFINED:
        row, column = np.unravel_index(np.abs(outcome.residual).argmax(), outcome.residual.shape)
        name, place = model.equation(model.dynamic, int(row))
        lines.append(f"the worst residual is {outcome.residual[row, column]:.4g}, in {name} in period {column + 1}")
    if outcome.outside is not None and (found := _first_undefined(trajectory, inputs_at(outcome.outside))):
        text, undefined, defaulted = found
        if outcome.stop is Stop.UNDEFINED:
            lines, place = [f"no perfect-foresight path was found: {text}"], undefined
        else:
            lines.append(f"a full step leaves the domain: {text}")
        if defaulted:
            hint = f"{listing(defaulted)} got no value there, and so 0: give one in initval, histval or endval"
    if outcome.stop is Stop.SINGULAR:
        hint = _timing_hint(model) or hint or "look for two equations that say the same thing"
    if solution.share:
        lines.append(f"a homotopy solved the experiment up to {solution.share:.1%} of its size")
    return SolveError("\n".join(lines), place, hint or "try a smaller shock, and check the timing with 'check;'")


def _first_undefined(trajectory: Trajectory, inputs: Inputs) -> tuple[str, Span, list[str]] | None:
    model = trajectory.model
    undefined = np.argwhere(~np.isfinite(model.dynamic.residuals(inputs, (trajectory.periods,))).T)
    if not len(undefined):
        return None
    column, row = map(int, undefined[0])
    numbers = {key: values[:, column] if values.ndim == 2 else values for key, values in inputs.items()}

    def is_default(variable: int, shift: int) -> bool:
        # Between the boundaries, the first guess and the exogenous path start from the last values given.
        source = trajectory.source(variable, column + 1 + shift) or trajectory.middle[variable]
        return source is DEFAULT

    description, defaulted = _domain(model, model.dynamic.equations[row], numbers, is_default)
    name, span = model.equation(model.dynamic, row)
    return f"in {name} in period {column + 1}, {description}", span, defaulted


def _timing_hint(model: Model) -> str | None:
    rows, columns, shifts = model.dynamic.entries
    if absent := sorted(set(range(model.declared)) - set(columns[shifts == 0])):
        names = listing(model.symbols.endogenous[column] for column in absent)
        return f"no equation has {names} in the current period; a stock is written k = ... k(-1), not k(+1) = ... k"
    if undated := sorted(set(range(model.size)) - set(rows[shifts == 0])):
        return f"{model.equation(model.dynamic, undated[0])[0]} has no variable of the current period: shift it"
    return None
