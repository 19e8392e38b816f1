"""Saying, in the model's own terms, why a solve failed."""

from collections.abc import Iterable

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import SolveError, compose, listing
from dynnb.language.source import Span
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.causes import FailingBlock, first_failing_block
from dynnb.methods.steady_state.dependence import dependence_everywhere
from dynnb.methods.steady_state.explanations import (
    Cause,
    describe_trend,
    drift,
    no_root,
    unset_factor,
    value_block,
    zero_process,
)
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.steady_state.trends import drifting
from dynnb.model.base import BaseModel
from dynnb.model.domain import find_violation, real_form_hint
from dynnb.model.graph import Kind, Leaf
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import RootResult, Status
from dynnb.solvers.steady import triangular_blocks

REASONS = {
    Status.SINGULAR: "the equations do not determine all the variables (the Jacobian is singular)",
    Status.STALLED: "Newton's method stopped making progress",
    Status.OUT_OF_STEPS: "Newton's method ran out of iterations (maxit)",
    Status.UNDEFINED: "an equation cannot be evaluated",
}


def _row(model: BaseModel, leaf: Leaf) -> int | None:
    """A leaf's place among the declared variables."""
    if leaf.kind == Kind.EXOGENOUS:
        return model.n_endogenous + leaf.position
    return leaf.position if leaf.kind == Kind.ENDOGENOUS and leaf.position < model.n_endogenous else None


def undefined_part(model: BaseModel, node: int, inputs: Inputs) -> tuple[str, list[tuple[int, int, float]]]:
    """What is not defined, and the row, shift and value of each declared variable that goes into it."""
    description, values = find_violation(model, node, inputs)
    shown = listing(f"{model.leaf_name(leaf)} = {value:.6g}" for leaf, value in values.items())
    origins = [(model.origin(leaf), value) for leaf, value in values.items()]
    culprits = [(row, leaf.shift, value) for leaf, value in origins if (row := _row(model, leaf)) is not None]
    return description + (f" (here {shown})" if shown else ""), culprits


def ranked_residuals(model: BaseModel, residuals: Array, most: int = 5) -> tuple[str, Span]:
    """A line for each of the worst static equations, and where the worst is written."""
    sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
    rows = [int(row) for row in np.argsort(-sizes, kind="stable")[:most] if sizes[row] > 1e-10] or [0]
    named = [model.equation(model.static, row) for row in rows]
    lines = (f"  {residuals[row]:11.4g}  {name}: {span.brief()}" for row, (name, span) in zip(rows, named))
    return "\n".join(["the largest residuals (left side minus right):", *lines]), named[0][1]


def static_domain(model: BaseModel, guess: Guess, parameters: Array) -> tuple[str, Span, list[str]] | None:
    """The first static equation that is not defined at `guess`: why, where, and the zeros to blame."""
    inputs = model.static_inputs(guess.values, parameters)
    undefined = np.flatnonzero(~np.isfinite(model.static.residuals(inputs)))
    if not undefined.size:
        return None
    name, span = model.equation(model.static, int(undefined[0]))
    node = model.static.equations[undefined[0]]
    description, culprits = undefined_part(model, node, inputs)
    defaulted = [model.symbols.variables[row] for row, _, value in culprits if value == 0 and guess.is_unset[row]]
    return f"in {name}, {description}", span, defaulted


def _unset_exogenous(model: BaseModel, guess: Guess, innovations: set[str]) -> list[int]:
    """The rows of the exogenous variables that got no value. An innovation, which has a variance, needs none."""
    return [
        row
        for row, name in enumerate(model.symbols.exogenous, model.n_endogenous)
        if guess.is_unset[row] and name not in innovations and name not in model.symbols.hidden
    ]


def _real_form(model: BaseModel, parameters: Array, values: Array) -> Cause | None:
    """An equation that is NaN only because it passes through complex numbers, as log(-1) - log(-2) does."""
    inputs = model.static_inputs(values, parameters)
    for row in np.flatnonzero(np.isnan(model.static.residuals(inputs))).tolist():
        node = model.static.equations[row]
        if hint := real_form_hint(model, node, inputs):
            name, place = model.equation(model.static, row)
            return Cause(f"in {name}, {undefined_part(model, node, inputs)[0]}", place, hint)
    return None


def with_warnings(error: SolveError, diagnostics: Iterable[Diagnostic], span: Span) -> SolveError:
    """`error`, followed by the warnings that came before it, which have no result to travel with."""
    texts = (compose(each.message, each.place or span, each.hint) for each in diagnostics if each.is_warning)
    error.args = ("\n".join([str(error), *(f"before this, a warning: {text}" for text in dict.fromkeys(texts))]),)
    return error


def stage_failure(model: BaseModel, parameters: Array, result: RootResult, span: Span) -> SolveError:
    """A short error for one stage of a homotopy, where a failure is common and looking for its cause too costly."""
    headline = f"no steady state was found ({span.where()})"
    residuals = model.static.residuals(model.static_inputs(result.x, parameters))
    text, place = ranked_residuals(model, residuals)
    return SolveError(f"{headline}\n{text}", place)


def no_steady_state(
    model: BaseModel,
    parameters: Array,
    guess: Guess,
    result: RootResult,
    headline: str,
    span: Span,
    *,
    innovations: set[str],
    is_maxit_set: bool,
) -> SolveError:
    """The error for a search that failed. Its first line, which is all that a slider shows, holds any known cause."""
    block = first_failing_block(model, parameters, guess.values)
    undefined = static_domain(model, guess, parameters)
    dependent = dependence_everywhere(model, block.values, parameters)
    cause = _real_form(model, parameters, block.values) or _real_form(model, parameters, guess.values)
    cause = cause or drift(model, parameters, block.values) or zero_process(model, parameters, guess.values)
    if not (cause or (undefined and undefined[2])):
        cause = unset_factor(model, parameters, guess)
    is_explained = cause is not None
    if not (cause or dependent):
        cause = no_root(model, parameters, guess.values, block)

    lines = [f"{headline}: {cause.text}" if cause else headline]
    place, hint = span, f"give closer guesses in {model.guess_block}, or check the equation"
    if not model.symbols.is_continuous:
        hint += "; 'resid;' shows the residuals at the guesses"
    if ranked := _last_residuals(model, parameters, block, result.x):
        text, place = ranked
        lines.append(text)
    if dependent and not cause:
        lines.append(dependent)
    if undefined:
        text, place, defaulted = undefined
        if not (cause and cause.text.startswith(text.partition(" is ")[0])):
            lines.insert(1, f"at the guesses, {text}")
        if defaulted:
            hint = f"{listing(defaulted)} got no value, and so 0: give one in {value_block(model)}"
    if cause:
        place, hint = cause.place or place, cause.hint
    if not is_explained and (unset := _unset_behind(model, guess, block, innovations)):
        lines.append(f"exogenous variables that got no value, and so 0: {unset}")
        if not undefined:
            hint += f"; if {unset} should not be 0, set it"
    if result.status is Status.OUT_OF_STEPS and is_maxit_set and not cause:
        hint = "raise maxit, or give closer guesses"
    return SolveError("\n".join(lines), place, hint)


def _last_residuals(model: BaseModel, parameters: Array, block: FailingBlock, best: Array) -> tuple[str, Span] | None:
    """The worst residuals of the failing block; or, if it has none to show, those at the solver's best point."""
    for values in (block.values, best):
        residuals = model.static.residuals(model.static_inputs(values, parameters))
        if np.isfinite(residuals).all() and np.abs(residuals).max() > 1e-10:
            # Later blocks were never reached, so their residuals say nothing.
            if values is block.values and block.rows.size:
                residuals = np.where(np.isin(np.arange(len(residuals)), block.rows), residuals, 0.0)
            return ranked_residuals(model, residuals) if np.abs(residuals).max() > 1e-10 else None
    return None


def _unset_behind(model: BaseModel, guess: Guess, block: FailingBlock, innovations: set[str]) -> str:
    """The exogenous variables with no value that the failing block depends on."""
    rows, columns, _ = model.static.entries
    needed = set(block.rows.tolist() or range(model.n_endogenous))
    for block_rows, unknowns in reversed(triangular_blocks(rows, columns, model.n_endogenous)):
        if np.isin(unknowns, columns[np.isin(rows, list(needed))]).any():
            needed.update(block_rows.tolist())
    leaves = model.graph.leaves_below([model.static.equations[row] for row in needed], Kind.EXOGENOUS)
    read = {model.n_endogenous + leaf.position for leaf in leaves}
    return listing(model.symbols.variables[row] for row in _unset_exogenous(model, guess, innovations) if row in read)


def wrong_closed_form(
    model: BaseModel, parameters: Array, given: Guess, residuals: Array, unset: Indices, name: str
) -> SolveError:
    """The error for values of the steady-state function `name` that miss the static equations."""
    text, place = ranked_residuals(model, residuals)
    if undefined := static_domain(model, given, parameters):
        text, place, _ = undefined
    hint = "check the block against this equation, and the exogenous values in initval or endval"
    if unset.size:
        hint = f"the block does not set {listing(model.symbols.endogenous[row] for row in unset)}; {hint}"
    if real_form := _real_form(model, parameters, given.values):
        hint = real_form.hint
    elif trend := drifting(model, parameters, given.values):
        text = f"{describe_trend(model, trend)}, so the model has none\n{text}"
        hint = "write steady(nocheck); to use these values all the same, or detrend the model"
    return SolveError(f"the values of {name} are no steady state\n{text}", place, hint)
