"""Finding the steady state for given exogenous values, for any command that needs one."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands import options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.diagnosis import stage_failure, steady_failure, wrong_closed_form
from dynnb.commands.linearised import is_saddle
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.commands.steady_states.causes import has_run_off, is_rounding_artefact
from dynnb.commands.steady_states.closed_form import complete_by_substitution, evaluate_closed_form, reads_open
from dynnb.commands.steady_states.doubts import warn_of_collapse
from dynnb.commands.steady_states.edges import Edges
from dynnb.commands.steady_states.planner_guess import planner_guess
from dynnb.commands.steady_states.static import dependencies, static_jacobian, static_problem
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.results.events import SteadyStateNoted
from dynnb.results.provenance import DEFAULT, INHERITED, STEADY, Levels, Provenance
from dynnb.solvers.newton import Outcome, Stop, norm, relative_residual
from dynnb.solvers.search import continue_steady, interior_roots, search_steady
from dynnb.solvers.steady import is_isolated, solve_steady

# Values typed with five digits still count as a steady state.
_NEARLY_STEADY = 1e-4
_MOST_KEPT = 8


def steady_levels(state: State, guess: Levels, span: Span, *, nearby: bool = False) -> Levels:
    """The steady state at the exogenous values of `guess`. A `steady_state_model` may update parameters.

    With `nearby`, `guess` is the last stage of a homotopy, and no other starting point is tried.
    """
    model = state.model(span)
    for name, value in zip(model.symbols.exogenous, guess.values[model.declared :]) if state.faults else ():
        if np.isnan(value) and name in state.faults:
            raise state.faults[name]
    guess = guess if nearby else _seeded(state, guess)
    if model.planner:
        guess = planner_guess(state, model, guess)
        require_parameters(state, model)
        values = _solve(state, model, guess, span, nearby)
    elif state.definitions.closed_form:
        values = _from_closed_form(state, model, guess, span, nearby)
    else:
        require_parameters(state, model)
        values = _solve(state, model, guess, span, nearby)
    return Levels(values, (STEADY,) * model.declared + guess.sources[model.declared :], is_steady=True)


def guesses(state: State, levels: Levels) -> dict[int, tuple[float, Provenance]]:
    """The values of the `initial_guess` block, by row, at the exogenous values of `levels`."""
    block, found = state.definitions.guesses, {}
    scope = DynareScope(state, dict(zip(state.symbols.variables, levels.values.tolist())) if block else None)
    for entry in block.entries if block else ():
        row = state.symbols.expect(entry.target, Kind.ENDOGENOUS).position
        if row in found or entry.period is not None or entry.op != "=" or len(entry.targets) > 1:
            raise ModelError("initial_guess names each variable once: name = value;", entry.span)
        scope.local[entry.target.name] = scope.finite(entry.target.name, entry.value)
        found[row] = scope.local[entry.target.name], Provenance("initial_guess", entry.span)
    return found


def _seeded(state: State, levels: Levels) -> Levels:
    """A value that was written for this very steady state comes before `initial_guess`."""
    changes = [(row, *guess) for row, guess in guesses(state, levels).items() if levels.sources[row].span is None]
    levels = levels.changed(changes) if changes else levels
    symbols = (state.symbols.by_name[name] for name in state.symbols.endogenous)
    changes = [(s.position, 1.0, INHERITED) for s in symbols if s.is_log and not levels.values[s.position] > 0]
    return levels.changed(changes) if changes else levels


def _from_closed_form(state: State, model: Model, guess: Levels, span: Span, nearby: bool) -> Array:
    block = state.definitions.closed_form
    assert block
    values, parameters, unset, fault = evaluate_closed_form(state, block, guess.values)
    is_checked = not state.options.get("steady.nocheck")
    if is_checked and unset.size and reads_open(state, block, unset):
        values, parameters, _, fault = evaluate_closed_form(
            state, block, complete_by_substitution(state, block, model, guess.values, unset)
        )
    state.parameters = parameters
    if fault and np.isnan(np.concatenate([np.delete(values, unset), parameters[model.used_parameters]])).any():
        raise SolveError(f"steady_state_model gives no steady state: {fault}")
    require_parameters(state, model)
    if not is_checked:
        return values
    if unset.size and not np.abs(_residuals(state, model, values)).max() < 1e-13:
        values = _attempts(state, model, Levels(values, guess.sources), unset, span, nearby)[0].x
    residuals = _residuals(state, model, values)
    if np.abs(residuals).max() <= max(options.limits(state, "steady.").tolerance, 1e-10):
        return values
    if imbalance(model, values, parameters).max() <= 1e-12:
        return values
    raise wrong_closed_form(state, model, Levels(values, guess.sources), residuals, unset)


def _residuals(state: State, model: Model, values: Array) -> Array:
    return _system(state, model).residuals(model.static_inputs(values, state.parameters))


def _system(state: State, model: Model) -> System:
    is_bounded = model.bounds and state.options.get("steady.lmmcp")
    return model.bounded(model.static, is_smooth=False) if is_bounded else model.static


def _attempts(
    state: State, model: Model, guess: Levels, unknowns: Indices, span: Span, nearby: bool
) -> tuple[Outcome, list[str]]:
    """A root, and the arguments that it leaves on the edge of the domain for want of a root inside it."""
    system = _system(state, model)
    if len(unknowns) < model.declared:
        # Equations that hold no unknown are left to the caller's check.
        rows, columns, _ = system.entries
        system = system.part(np.unique(rows[np.isin(columns, unknowns)]).tolist(), unknowns.tolist())
    problem, limits = static_problem(model, system, state.parameters), options.limits(state, "steady.")
    if not problem.whole.size:
        return Outcome(Stop.SINGULAR, guess.values, np.zeros(0)), []
    key = system, limits, *(array.tobytes() for array in (state.parameters, guess.values, unknowns))
    outcome = state.neighbour.roots.get(key) or solve_steady(problem, guess.values, unknowns, limits)
    # A Python function may give other values next time.
    if not (nearby or model.externals) and len(state.roots) < _MOST_KEPT:
        state.roots = {**state.roots, key: outcome}
    if not (outcome.converged or nearby) and state.steady_state is not None and len(unknowns) == model.declared:
        outcome = continue_steady(problem, state.steady_state, guess.values, unknowns, limits) or outcome

    edges, seconds = Edges(model, state.parameters, guess.values), 0.0 if nearby else state.search_seconds
    if outcome.converged:
        reached = edges.reached(outcome.x)
        if not reached:
            return outcome, []
        roots = interior_roots(problem, guess.values, outcome.x, unknowns, limits, seconds, edges.is_interior)
        if not roots:
            return outcome, reached
        note_interior(state, reached)
    else:
        roots = [] if nearby else search_steady(problem, guess.values, unknowns, limits, seconds)
        if not roots:
            return outcome, []
        roots = [root for root in roots if edges.is_interior(root.x)] or roots
        is_guessed = any(guess.sources[row] is not DEFAULT for row in unknowns)
        reason = "The guesses led to no steady state" if is_guessed else "No guesses were given"
        _note(state, f"{reason}, so it was searched for. If the model has several, pick one with guesses.")
    chosen = preferred(state, model, roots, span)
    return chosen, edges.reached(chosen.x)


def note_interior(state: State, reached: list[str]) -> None:
    _note(
        state,
        f"The guesses led to a trivial steady state, with {listing(reached)} at 0 on the edge of the model's domain, "
        "so the interior steady state was taken.",
    )


def _note(state: State, text: str) -> None:
    if not any(isinstance(event, SteadyStateNoted) and event.text == text for event in state.events):
        state.events.append(SteadyStateNoted(text))


def preferred(state: State, model: Model, roots: list[Outcome], span: Span) -> Outcome:
    """Among several steady states, the first with exactly one stable path to it."""
    if len(roots) == 1 or dependencies(model, roots[0].x, state.parameters)[1].size:
        return roots[0]
    chosen = next((root for root in roots if is_saddle(model, root.x, state.parameters)), roots[0])
    other = next(root for root in roots if root is not chosen)
    row = int(np.argmax(np.abs(chosen.x - other.x) / (1 + np.abs(chosen.x))))
    name = model.symbols.variables[row]
    message = (
        f"the model has several steady states: this one has {name} = {chosen.x[row]:.6g}, another {other.x[row]:.6g}"
    )
    state.warn(message, span, "give guesses near the one that you mean")
    return chosen


def _solve(state: State, model: Model, guess: Levels, span: Span, nearby: bool) -> Array:
    for name, value in zip(model.symbols.endogenous, guess.values) if state.faults else ():
        if np.isnan(value) and name in state.faults:
            state.warn(f"the guess for '{name}' is of no use: {state.faults[name]}")
    outcome, reached = _attempts(state, model, guess, np.arange(model.declared), span, nearby)
    if nearby and not outcome.converged:
        raise stage_failure(model, state.parameters, outcome, span)
    if not outcome.converged:
        raise steady_failure(state, model, guess, outcome, span)
    if (reached or not is_isolated(outcome)) and _is_false_root(model, state.parameters, guess.values, outcome.x):
        raise steady_failure(state, model, guess, outcome, span)
    warn_of_collapse(state, model, guess, outcome.x, reached, span)
    state.at_rest = outcome.x, state.parameters
    if is_isolated(outcome):
        return outcome.x
    moved = ~(np.abs(outcome.x - guess.values) <= 1e-5 * (1e-2 + np.abs(outcome.x)))
    if moved.any() and _system(state, model) is model.static:
        open_rows = dependencies(model, outcome.x, state.parameters)[1]
        if names := listing(
            model.symbols.endogenous[row] for row in open_rows if moved[row] and row < len(model.symbols.shown)
        ):
            message = f"the steady state is not unique in {names}: this is one of many, and Dynare may find another"
            pin = "" if model.symbols.is_continuous else ", or pin them with a [static] equation"
            state.warn(message, span, f"give the values that you mean in {model.guess_block}{pin}")
    return outcome.x


def _is_false_root(model: Model, parameters: Array, guess: Array, root: Array) -> bool:
    return is_rounding_artefact(model, parameters, root) or has_run_off(model, parameters, guess, root)


def imbalance(model: Model, values: Array, parameters: Array) -> Array:
    """Each static equation's residual, as a share of the size of its terms; infinite where it is NaN."""
    if norm(model.static.residuals(model.static_inputs(values, parameters))) < 1e-13:
        return np.zeros(model.declared)
    residuals, jacobian = static_jacobian(model, values, parameters)
    with np.errstate(all="ignore"):
        shares = relative_residual(residuals, jacobian, np.nan_to_num(values), 1e-2)
    return np.where(np.abs(residuals) < 1e-13, 0.0, np.nan_to_num(shares, nan=np.inf))


def is_at_rest(state: State, levels: Levels) -> bool:
    model, (values, parameters) = state.model(None), state.at_rest or (None, None)
    if values is levels.values and parameters is state.parameters and not model.bounds:
        return True
    if norm(_residuals(state, model, levels.values)) < 1e-11:
        return True
    return bool(imbalance(model, levels.values, state.parameters).max() < _NEARLY_STEADY)
