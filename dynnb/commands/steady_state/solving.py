"""Finding the steady state for given exogenous values, for any command that needs one."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands import old_options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, STEADY_STATE
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.closed_form import complete_by_substitution, evaluate_closed_form, reads_open
from dynnb.commands.steady_state.diagnostics import warn_of_collapse
from dynnb.commands.steady_state.parts import LAST_ROOT
from dynnb.commands.steady_state.planner_guess import planner_guess
from dynnb.display.events import SteadyStateNote
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.methods.linearised import is_saddle
from dynnb.methods.provenance import DEFAULT, INHERITED, STEADY, Levels, Provenance
from dynnb.methods.steady_state.causes import has_run_off, is_rounding_artefact
from dynnb.methods.steady_state.edges import Edges
from dynnb.methods.steady_state.failures import stage_failure, steady_failure, wrong_closed_form
from dynnb.methods.steady_state.static import dependencies, static_jacobian, static_problem
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.solvers.newton import NewtonOptions, RootResult, Status, norm, relative_residual
from dynnb.solvers.search import continue_steady, interior_roots, search_steady
from dynnb.solvers.steady import is_isolated, solve_steady

# Values typed with five digits still count as a steady state.
_NEARLY_STEADY = 1e-4


def find_steady_state(context: Context, guess: Levels, span: Span, *, nearby: bool = False) -> Levels:
    """The steady state at the exogenous values of `guess`. A `steady_state_model` may update parameters.

    With `nearby`, `guess` is the last stage of a homotopy, and no other starting point is tried.
    """
    model = context.model(span)
    for name, value in (
        zip(model.symbols.exogenous, guess.values[model.n_endogenous :]) if context.workspace.nan_causes else ()
    ):
        if np.isnan(value) and name in context.workspace.nan_causes:
            raise context.workspace.nan_causes[name]
    guess = guess if nearby else _seeded(context, guess)
    if model.planner:
        guess = planner_guess(context, model, guess)
        require_parameters(context, model)
        values = _solve(context, model, guess, span, nearby)
    elif context.definitions.closed_form:
        values = _from_closed_form(context, model, guess, span, nearby)
    else:
        require_parameters(context, model)
        values = _solve(context, model, guess, span, nearby)
    return Levels(values, (STEADY,) * model.n_endogenous + guess.sources[model.n_endogenous :], is_steady=True)


def guesses(context: Context, levels: Levels) -> dict[int, tuple[float, Provenance]]:
    """The values of the `initial_guess` block, by row, at the exogenous values of `levels`."""
    block, found = context.definitions.guesses, {}
    scope = DynareScope(context, dict(zip(context.symbols.variables, levels.values.tolist())) if block else None)
    for entry in block.entries if block else ():
        row = context.symbols.expect(entry.target, Kind.ENDOGENOUS).position
        if row in found or entry.period is not None or entry.op != "=" or len(entry.targets) > 1:
            raise ModelError("initial_guess names each variable once: name = value;", entry.span)
        scope.local[entry.target.name] = scope.finite(entry.target.name, entry.value)
        found[row] = scope.local[entry.target.name], Provenance("initial_guess", entry.span)
    return found


def _seeded(context: Context, levels: Levels) -> Levels:
    """A value that was written for this very steady state comes before `initial_guess`."""
    changes = [(row, *guess) for row, guess in guesses(context, levels).items() if levels.sources[row].span is None]
    levels = levels.changed(changes) if changes else levels
    symbols = (context.symbols.by_name[name] for name in context.symbols.endogenous)
    changes = [(s.position, 1.0, INHERITED) for s in symbols if s.is_log and not levels.values[s.position] > 0]
    return levels.changed(changes) if changes else levels


def _from_closed_form(context: Context, model: Model, guess: Levels, span: Span, nearby: bool) -> Array:
    block = context.definitions.closed_form
    assert block
    values, parameters, unset, fault = evaluate_closed_form(context, block, guess.values)
    is_checked = not context.options.get("steadystate.nocheck")
    if is_checked and unset.size and reads_open(context, block, unset):
        values, parameters, _, fault = evaluate_closed_form(
            context, block, complete_by_substitution(context, block, model, guess.values, unset)
        )
    context[PARAMETERS] = parameters
    if fault and np.isnan(np.concatenate([np.delete(values, unset), parameters[model.used_parameters]])).any():
        raise SolveError(f"steady_state_model gives no steady state: {fault}")
    require_parameters(context, model)
    if not is_checked:
        return values
    if unset.size and not np.abs(_residuals(context, model, values)).max() < 1e-13:
        values = _attempts(context, model, Levels(values, guess.sources), unset, span, nearby)[0].x
    residuals = _residuals(context, model, values)
    if np.abs(residuals).max() <= max(old_options.limits(context, "steady.").tolerance, 1e-10):
        return values
    if imbalance(model, values, parameters).max() <= 1e-12:
        return values
    raise wrong_closed_form(context, model, Levels(values, guess.sources), residuals, unset)


def _residuals(context: Context, model: Model, values: Array) -> Array:
    return _system(context, model).residuals(model.static_inputs(values, context[PARAMETERS]))


def _system(context: Context, model: Model) -> System:
    is_bounded = model.bounds and context.options.get("steady.lmmcp")
    return model.bounded(model.static, is_smooth=False) if is_bounded else model.static


def _direct_root(
    model: Model, system: System, parameters: Array, guess: Array, unknowns: Indices, limits: NewtonOptions
) -> RootResult:
    return solve_steady(static_problem(model, system, parameters), guess, unknowns, limits)


def _attempts(
    context: Context, model: Model, guess: Levels, unknowns: Indices, span: Span, nearby: bool
) -> tuple[RootResult, list[str]]:
    """A root, and the arguments that it leaves on the edge of the domain for want of a root inside it."""
    system = _system(context, model)
    if len(unknowns) < model.n_endogenous:
        # Equations that hold no unknown are left to the caller's check.
        rows, columns, _ = system.entries
        system = system.part(np.unique(rows[np.isin(columns, unknowns)]).tolist(), unknowns.tolist())
    problem, limits = static_problem(model, system, context[PARAMETERS]), old_options.limits(context, "steady.")
    if not problem.whole.size:
        return RootResult(Status.SINGULAR, guess.values, np.zeros(0)), []
    arguments = model, system, context[PARAMETERS], guess.values, unknowns, limits
    outcome = _direct_root(*arguments) if nearby else context.solve(_direct_root, *arguments)
    if not (outcome.converged or nearby) and context[STEADY_STATE] is not None and len(unknowns) == model.n_endogenous:
        outcome = continue_steady(problem, context[STEADY_STATE], guess.values, unknowns, limits) or outcome

    edges, seconds = Edges(model, context[PARAMETERS], guess.values), 0.0 if nearby else context.replay.search_seconds
    if outcome.converged:
        reached = edges.reached(outcome.x)
        if not reached:
            return outcome, []
        roots = interior_roots(problem, guess.values, outcome.x, unknowns, limits, seconds, edges.is_interior)
        if not roots:
            return outcome, reached
        note_interior(context, reached)
    else:
        roots = [] if nearby else search_steady(problem, guess.values, unknowns, limits, seconds)
        if not roots:
            return outcome, []
        roots = [root for root in roots if edges.is_interior(root.x)] or roots
        is_guessed = any(guess.sources[row] is not DEFAULT for row in unknowns)
        reason = "The guesses led to no steady state" if is_guessed else "No guesses were given"
        _note(context, f"{reason}, so it was searched for. If the model has several, pick one with guesses.")
    chosen = preferred(context, model, roots, span)
    return chosen, edges.reached(chosen.x)


def note_interior(context: Context, reached: list[str]) -> None:
    _note(
        context,
        f"The guesses led to a trivial steady state, with {listing(reached)} at 0 on the edge of the model's domain, "
        "so the interior steady state was taken.",
    )


def _note(context: Context, text: str) -> None:
    if not any(isinstance(event, SteadyStateNote) and event.text == text for event in context.output.events):
        context.show(SteadyStateNote(text))


def preferred(context: Context, model: Model, roots: list[RootResult], span: Span) -> RootResult:
    """Among several steady states, the first with exactly one stable path to it."""
    if len(roots) == 1 or dependencies(model, roots[0].x, context[PARAMETERS])[1].size:
        return roots[0]
    chosen = next((root for root in roots if is_saddle(model, root.x, context[PARAMETERS])), roots[0])
    other = next(root for root in roots if root is not chosen)
    row = int(np.argmax(np.abs(chosen.x - other.x) / (1 + np.abs(chosen.x))))
    name = model.symbols.variables[row]
    message = (
        f"the model has several steady states: this one has {name} = {chosen.x[row]:.6g}, another {other.x[row]:.6g}"
    )
    context.warn(message, span, "give guesses near the one that you mean")
    return chosen


def _solve(context: Context, model: Model, guess: Levels, span: Span, nearby: bool) -> Array:
    for name, value in zip(model.symbols.endogenous, guess.values) if context.workspace.nan_causes else ():
        if np.isnan(value) and name in context.workspace.nan_causes:
            context.warn(f"the guess for '{name}' is of no use: {context.workspace.nan_causes[name]}")
    outcome, reached = _attempts(context, model, guess, np.arange(model.n_endogenous), span, nearby)
    if nearby and not outcome.converged:
        raise stage_failure(model, context[PARAMETERS], outcome, span)
    if not outcome.converged:
        raise steady_failure(context, model, guess, outcome, span)
    if (reached or not is_isolated(outcome)) and _is_false_root(model, context[PARAMETERS], guess.values, outcome.x):
        raise steady_failure(context, model, guess, outcome, span)
    warn_of_collapse(context, model, guess, outcome.x, reached, span)
    context[LAST_ROOT] = outcome.x, context[PARAMETERS]
    if is_isolated(outcome):
        return outcome.x
    moved = ~(np.abs(outcome.x - guess.values) <= 1e-5 * (1e-2 + np.abs(outcome.x)))
    if moved.any() and _system(context, model) is model.static:
        open_rows = dependencies(model, outcome.x, context[PARAMETERS])[1]
        if names := listing(
            model.symbols.endogenous[row] for row in open_rows if moved[row] and row < len(model.symbols.shown)
        ):
            message = f"the steady state is not unique in {names}: this is one of many, and Dynare may find another"
            pin = "" if model.symbols.is_continuous else ", or pin them with a [static] equation"
            context.warn(message, span, f"give the values that you mean in {model.guess_block}{pin}")
    return outcome.x


def _is_false_root(model: Model, parameters: Array, guess: Array, root: Array) -> bool:
    return is_rounding_artefact(model, parameters, root) or has_run_off(model, parameters, guess, root)


def imbalance(model: Model, values: Array, parameters: Array) -> Array:
    """Each static equation's residual, as a share of the size of its terms; infinite where it is NaN."""
    if norm(model.static.residuals(model.static_inputs(values, parameters))) < 1e-13:
        return np.zeros(model.n_endogenous)
    residuals, jacobian = static_jacobian(model, values, parameters)
    with np.errstate(all="ignore"):
        shares = relative_residual(residuals, jacobian, np.nan_to_num(values), 1e-2)
    return np.where(np.abs(residuals) < 1e-13, 0.0, np.nan_to_num(shares, nan=np.inf))


def is_steady_state(context: Context, levels: Levels) -> bool:
    model, (values, parameters) = context.model(None), context[LAST_ROOT] or (None, None)
    if values is levels.values and parameters is context[PARAMETERS] and not model.bounds:
        return True
    if norm(_residuals(context, model, levels.values)) < 1e-11:
        return True
    return bool(imbalance(model, levels.values, context[PARAMETERS]).max() < _NEARLY_STEADY)
