"""Saying, in the model's own terms, why a solve failed."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import SolveError, compose, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Moment, ShocksBlock, flatten
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.provenance import Levels
from dynnb.methods.steady_state.causes import (
    FailingBlock,
    constant_sign,
    first_failing_block,
    logs_of_zero,
    run_off,
    zero_factors,
    zero_processes,
)
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.steady_state.static import dependencies
from dynnb.methods.steady_state.trends import Trend, collapsed_trend, drifting
from dynnb.model.domain import find_violation, real_form_hint
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import RootResult, Status
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.steady import triangular_blocks

_LOG_OF_LITTLE = -15

REASONS = {
    Status.SINGULAR: "the equations do not determine all the variables (the Jacobian is singular)",
    Status.STALLED: "Newton's method stopped making progress",
    Status.OUT_OF_STEPS: "Newton's method ran out of iterations (maxit)",
    Status.UNDEFINED: "an equation cannot be evaluated",
}


def _row(model: Model, leaf: Leaf) -> int | None:
    """A leaf's place among the declared variables."""
    if leaf.kind == Kind.EXOGENOUS:
        return model.n_endogenous + leaf.position
    return leaf.position if leaf.kind == Kind.ENDOGENOUS and leaf.position < model.n_endogenous else None


def undefined_part(model: Model, node: int, inputs: Inputs) -> tuple[str, list[tuple[int, int, float]]]:
    """What is not defined, and the row, shift and value of each declared variable that goes into it."""
    description, values = find_violation(model, node, inputs)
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


def static_domain(model: Model, guess: Guess, parameters: Array) -> tuple[str, Span, list[str]] | None:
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


def dependence(model: Model, values: Array, parameters: Array) -> str | None:
    """Which static equations say the same thing, and which variables they leave open."""
    slopes = model.static.evaluate(model.static_inputs(values, parameters))[1]()
    if not np.isfinite(slopes).all():
        return None
    equations, variables = dependencies(model, values, parameters)
    if not variables.size:
        return None
    named = listing(model.equation(model.static, int(row))[0] for row in equations)
    verb = "depend on one another" if len(equations) > 1 else "does not depend on any variable"
    free = listing(model.symbols.endogenous[column] for column in variables)
    if _is_redundant(model, values, parameters):
        return f"{named} {verb}, which leaves {free} open at all dates: an equation is redundant"
    text = f"in the steady state, {named} {verb}, which leaves {free} open"
    _, dated, shifts = model.dynamic.entries
    return f"{text} (a unit root)" if np.isin(variables, dated[shifts != 0]).any() else text


def _is_redundant(model: Model, values: Array, parameters: Array) -> bool:
    """Whether the dynamic equations depend on one another too. With a unit root, they do so only for constant paths."""
    if model.symbols.is_continuous:
        return False
    rows, columns, shifts = model.dynamic.entries
    # Any rate of growth that is no eigenvalue will do.
    slopes = model.dynamic.evaluate(model.steady_state_inputs(values, parameters))[1]() * 0.7391**shifts
    places, where = np.unique(rows * model.size + columns, return_inverse=True)
    sums = np.bincount(where, slopes).astype(float)
    jacobian = SquareJacobian((model.size, model.size), places // model.size, places % model.size, sums)
    return bool(jacobian.dependencies()[1].size)


class Cause(NamedTuple):
    """What is wrong, where it is written, and the mend."""

    text: str
    place: Span | None
    hint: str


def describe_trend(model: Model, trend: Trend) -> str:
    """'p grows by 0.5% a period'."""
    unit = "a unit of time" if model.symbols.is_continuous else "a period"
    if trend.is_growth:
        verb, amount = "grow" if trend.rate > 0 else "trend", f"{100 * abs(trend.rate):.4g}%"
    else:
        verb, amount = "drift", f"{trend.rate:.6g}"
    ending = "s" if len(trend.names) == 1 else ""
    direction = " down" if verb == "trend" else ""
    return f"{listing(trend.names)} {verb}{ending}{direction} by {amount} {unit}"


def log_of_zero(name: str) -> str:
    return f"a variable that is 0 or negative in the steady state cannot be in logs: write {name} for exp({name})"


def _unset_exogenous(model: Model, guess: Guess, innovations: set[str]) -> list[int]:
    """The rows of the exogenous variables that got no value. An innovation, which has a variance, needs none."""
    return [
        row
        for row, name in enumerate(model.symbols.exogenous, model.n_endogenous)
        if guess.is_unset[row] and name not in innovations and name not in model.symbols.hidden
    ]


def _value_block(model: Model) -> str:
    return "shocks" if model.symbols.is_continuous else "initval"


def zero_process(model: Model, parameters: Array, guess: Array) -> Cause | None:
    """A factor such as productivity that its own equation sets to 0, and with which at 1 all would be well."""
    processes = zero_processes(model, parameters, guess)
    if not processes:
        return None
    names = [model.symbols.endogenous[column] for column in processes]
    equations = [model.equation(model.static, row) for row in processes.values()]
    text = listing(f"{equation} alone makes {name} = 0" for name, (equation, _) in zip(names, equations))
    hint = f"write {listing(f'exp({name}) for {name}' for name in names)} in the other equations"
    hint += ", or put the process in logs"
    at_one, at_zero = guess.copy(), guess.copy()
    at_one[list(processes)], at_zero[list(processes)] = 1.0, 0.0
    if found := collapsed_trend(model, parameters, at_one, at_zero):
        return Cause(
            f"{describe_trend(model, found[0])}, so {text} in the steady state", equations[0][1], "detrend the model"
        )
    return Cause(f"{text} in the steady state", equations[0][1], hint)


def unset_factor(model: Model, parameters: Array, guess: Guess) -> Cause | None:
    """An exogenous factor that got no value, and with which at 1 all would be well."""
    unset = [row for row in range(model.n_endogenous, len(guess.values)) if guess.is_unset[row]]
    names = listing(model.symbols.variables[row] for row in zero_factors(model, parameters, guess.values, unset))
    if not names:
        return None
    return Cause(
        f"{names} got no value, and so 0", None, f"if {names} should not be 0, set it in {_value_block(model)}"
    )


def _drift(model: Model, parameters: Array, values: Array) -> Cause | None:
    trend = drifting(model, parameters, values)
    if trend is None:
        return None
    names = listing(trend.names)
    hint = f"drop the level of {names} from the model and keep its change, or detrend the model"
    if not model.symbols.is_continuous:
        hint += "; or give every variable a value in steady_state_model, and write steady(nocheck);"
    return Cause(f"{describe_trend(model, trend)}, so there is none (a unit root with drift)", None, hint)


def _no_root(model: Model, parameters: Array, guess: Array, block: FailingBlock) -> Cause | None:
    """What is wrong with the first block that cannot be solved."""
    if not block.rows.size:
        return None
    names = model.symbols.endogenous
    residuals = model.static.residuals(model.static_inputs(block.values, parameters))[block.rows]
    equation, place = model.equation(model.static, int(block.rows[np.argmax(np.abs(residuals))]))
    sign, far = constant_sign(model, parameters, block), run_off(block.values, guess, block.unknowns)
    if logs := logs_of_zero(model, block.values, block.unknowns, _LOG_OF_LITTLE):
        name = names[logs[0]]
        if len(block.rows) == 1:
            text = f"{equation} needs exp({name}) to be 0 or negative, so {name} runs off to minus infinity"
            return Cause(text, place, log_of_zero(name)) if sign else None
        hint = f"{log_of_zero(name)}; if it is positive, give closer guesses in {model.guess_block}"
        return Cause(f"{listing(names[column] for column in logs)} ran off to minus infinity", place, hint)
    if sign:
        unknown, (rows, columns, _) = int(block.unknowns[0]), model.static.entries
        given = listing(
            f"{names[column]} = {block.values[column] + 0:.6g}"
            for column in sorted(columns[rows == block.rows[0]])
            if column != unknown
        )
        text = f"{equation} has no real root in {names[unknown]}"
        if given:
            text += f", with {given} from the other equations"
        text += f": its left side stays {'above' if sign > 0 else 'below'} its right side"
        return Cause(text, place, "check the signs and the parameters of this equation")
    if far and len(block.rows) == 1:
        text = f"{equation} holds only in the limit, so {names[far[0]]} runs off to infinity"
        return Cause(text, place, "check this equation and its parameters")
    if far:
        hint = f"check this equation and the calibration, or give closer guesses in {model.guess_block}"
        return Cause(f"in {equation}, {listing(names[column] for column in far)} ran off to infinity", place, hint)
    return None


def _dependence_everywhere(model: Model, values: Array, parameters: Array) -> str | None:
    """A solver comes to a halt where a slope vanishes. Only a dependence that holds elsewhere too is the model's."""
    moved = values.copy()
    shares = np.random.default_rng(0).uniform(0.01, 0.02, model.n_endogenous)
    moved[: model.n_endogenous] = np.clip(values[: model.n_endogenous], -10, 10) * (1 - shares) + shares / 10
    found = dependence(model, values, parameters)
    return found if found == dependence(model, moved, parameters) else None


def _real_form(model: Model, parameters: Array, values: Array) -> Cause | None:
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


def stage_failure(model: Model, parameters: Array, outcome: RootResult, span: Span) -> SolveError:
    """For one of many stages, as in a homotopy, where a failure is common and must be cheap."""
    headline = f"no steady state was found ({span.where()})"
    residuals = model.static.residuals(model.static_inputs(outcome.x, parameters))
    text, place = ranked_residuals(model, residuals)
    return SolveError(f"{headline}\n{text}", place)


def steady_failure(
    context: Context, model: Model, guess: Levels, outcome: RootResult, span: Span, where: str = ""
) -> SolveError:
    blocks = (each for each in flatten(context.replay.statements) if isinstance(each, ShocksBlock))
    moments = (entry for block in blocks for entry in block.entries if isinstance(entry, Moment))
    names = {target.name for moment in moments for target in moment.targets}
    headline = f"no steady state was found{where} ({span.where()})"
    is_set = "steady.maxit" in context.options
    return no_steady_state(
        model, context[PARAMETERS], Guess.of(guess), outcome, headline, span, innovations=names, is_maxit_set=is_set
    )


def no_steady_state(
    model: Model,
    parameters: Array,
    guess: Guess,
    outcome: RootResult,
    headline: str,
    span: Span,
    *,
    innovations: set[str],
    is_maxit_set: bool,
) -> SolveError:
    """The error for a search that failed. Its first line, which is all that a slider shows, holds any known cause."""
    block = first_failing_block(model, parameters, guess.values)
    undefined = static_domain(model, guess, parameters)
    dependent = _dependence_everywhere(model, block.values, parameters)
    cause = _real_form(model, parameters, block.values) or _real_form(model, parameters, guess.values)
    cause = cause or _drift(model, parameters, block.values) or zero_process(model, parameters, guess.values)
    if not (cause or (undefined and undefined[2])):
        cause = unset_factor(model, parameters, guess)
    is_explained = cause is not None
    if not (cause or dependent):
        cause = _no_root(model, parameters, guess.values, block)

    lines = [f"{headline}: {cause.text}" if cause else headline]
    place, hint = span, f"give closer guesses in {model.guess_block}, or check the equation"
    if not model.symbols.is_continuous:
        hint += "; 'resid;' shows the residuals at the guesses"
    for values in (block.values, outcome.x):
        residuals = model.static.residuals(model.static_inputs(values, parameters))
        if np.isfinite(residuals).all() and np.abs(residuals).max() > 1e-10:
            # Later blocks were never reached, so their residuals say nothing.
            if values is block.values and block.rows.size:
                residuals = np.where(np.isin(np.arange(len(residuals)), block.rows), residuals, 0.0)
            if np.abs(residuals).max() > 1e-10:
                text, place = ranked_residuals(model, residuals)
                lines.append(text)
            break
    if dependent and not cause:
        lines.append(dependent)
    if undefined:
        text, place, defaulted = undefined
        if not (cause and cause.text.startswith(text.partition(" is ")[0])):
            lines.insert(1, f"at the guesses, {text}")
        if defaulted:
            hint = f"{listing(defaulted)} got no value, and so 0: give one in {_value_block(model)}"
    if cause:
        place, hint = cause.place or place, cause.hint
    if not is_explained and (unset := _unset_behind(model, guess, block, innovations)):
        lines.append(f"exogenous variables that got no value, and so 0: {unset}")
        if not undefined:
            hint += f"; if {unset} should not be 0, set it"
    if outcome.status is Status.OUT_OF_STEPS and is_maxit_set and not cause:
        hint = "raise maxit, or give closer guesses"
    return SolveError("\n".join(lines), place, hint)


def _unset_behind(model: Model, guess: Guess, block: FailingBlock, innovations: set[str]) -> str:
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
    model: Model, parameters: Array, given: Guess, residuals: Array, unset: Indices, name: str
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
