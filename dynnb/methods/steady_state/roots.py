"""Choosing a root of the static equations: the one that the guesses lead to, unless it is trivial."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import listing
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.linearised import is_saddle
from dynnb.methods.steady_state.edges import Edges
from dynnb.methods.steady_state.records import Guess, SteadyStateOptions
from dynnb.methods.steady_state.static import dependencies, static_problem, static_system
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.solvers.domains import Domains
from dynnb.solvers.newton import NewtonOptions, RootResult, Status
from dynnb.solvers.search import continue_steady, interior_roots, search_steady
from dynnb.solvers.steady import solve_steady


class Root(NamedTuple):
    """The root, or else the best point. `on_edge` holds what is 0 there for want of a root inside the domain."""

    result: RootResult
    on_edge: list[str]
    diagnostics: tuple[Diagnostic, ...] = ()


def find_root(
    model: BaseModel,
    parameters: Array,
    guess: Guess,
    unknowns: Indices,
    options: SteadyStateOptions,
    previous: Array | None,
    nearby: bool,
    seconds: float,
) -> Root:
    """Solve for `unknowns`: from the guesses, then by continuation from `previous`, then by a search."""
    system, is_whole = static_system(model, options.lmmcp), len(unknowns) == model.n_endogenous
    if not is_whole:
        # Equations that hold no unknown are left to the caller's check.
        rows, columns, _ = system.entries
        system = system.part(np.unique(rows[np.isin(columns, unknowns)]).tolist(), unknowns.tolist())
    problem, newton = static_problem(model, system, parameters), options.newton
    if not problem.whole.size:
        return Root(RootResult(Status.SINGULAR, guess.values, np.zeros(0)), [])
    result = solve_steady(problem, guess.values, unknowns, newton)
    if nearby and not result.converged:
        return Root(result, [])
    if not result.converged and previous is not None and is_whole:
        result = continue_steady(problem, previous, guess.values, unknowns, newton) or result

    edges = Edges(model, parameters, guess.values)
    if result.converged:
        on_edge = edges.reached(result.x)
        if not on_edge:
            return Root(result, [])
        roots = interior_roots(problem, guess.values, result.x, unknowns, newton, seconds, edges.is_interior)
        if not roots:
            return Root(result, on_edge)
        note = _interior_note(on_edge)
    else:
        roots = search_steady(problem, guess.values, unknowns, newton, seconds)
        if not roots:
            return Root(result, [])
        roots = [root for root in roots if edges.is_interior(root.x)] or roots
        note = _search_note(is_guessed=not guess.is_unset[unknowns].all())
    chosen, warnings = _preferred_root(model, parameters, roots)
    return Root(chosen, edges.reached(chosen.x), (note, *warnings))


def find_root_in_domains(model: ContinuousModel, parameters: Array, guess: Array, seconds: float) -> Root:
    """Solve in unbounded variables, which are mapped into the declared domains."""
    lower, upper = model.domains(guess[model.n_endogenous :], parameters)
    unbounded = np.full(len(model.symbols.exogenous), np.inf)
    domains, unknowns = Domains(np.r_[lower, -unbounded], np.r_[upper, unbounded]), np.arange(model.n_endogenous)
    problem, start = domains.restate(static_problem(model, model.static, parameters)), domains.unbounded(guess)
    edges = Edges(model, parameters, guess)

    def on_edge(w: Array) -> list[str]:
        """What lies on a declared bound, or on the edge of the equations' own domain."""
        values = domains.levels(w)[0]
        found = []
        for name, value, low, high in zip(model.symbols.endogenous, values.tolist(), lower.tolist(), upper.tolist()):
            if not value - low > 1e-13:
                found.append(f"{name} - {low:g}" if low else name)
            elif not high - value > 1e-13:
                found.append(f"{high:g} - {name}")
        return found or edges.reached(values)

    def in_levels(result: RootResult) -> RootResult:
        return result._replace(x=domains.levels(result.x)[0])

    first = solve_steady(problem, start, unknowns, NewtonOptions())
    reached = on_edge(first.x)
    if first.converged and not reached:
        return Root(in_levels(first), [])
    roots = search_steady(problem, start, unknowns, NewtonOptions(), seconds, lambda w: not on_edge(w))
    if not roots:
        return Root(in_levels(first), reached)
    chosen, warnings = _preferred_root(model, parameters, [in_levels(root) for root in roots])
    return Root(chosen, [], (_interior_note(reached), *warnings) if reached else warnings)


def _preferred_root(
    model: BaseModel, parameters: Array, roots: list[RootResult]
) -> tuple[RootResult, tuple[Diagnostic, ...]]:
    """Among several steady states, the first with exactly one stable path to it; and a warning that there are more."""
    if len(roots) == 1 or dependencies(model, roots[0].x, parameters)[1].size:
        return roots[0], ()
    chosen = next((root for root in roots if is_saddle(model, root.x, parameters)), roots[0])
    other = next(root for root in roots if root is not chosen)
    row = int(np.argmax(np.abs(chosen.x - other.x) / (1 + np.abs(chosen.x))))
    name = model.symbols.variables[row]
    message = (
        f"the model has several steady states: this one has {name} = {chosen.x[row]:.6g}, another {other.x[row]:.6g}"
    )
    return chosen, (Diagnostic(message, None, "give guesses near the one that you mean"),)


def _interior_note(on_edge: list[str]) -> Diagnostic:
    text = (
        f"The guesses led to a trivial steady state, with {listing(on_edge)} at 0 on the edge of the model's domain, "
        "so the interior steady state was taken."
    )
    return Diagnostic(text, is_warning=False)


def _search_note(*, is_guessed: bool) -> Diagnostic:
    reason = "The guesses led to no steady state" if is_guessed else "No guesses were given"
    text = f"{reason}, so it was searched for. If the model has several, pick one with guesses."
    return Diagnostic(text, is_warning=False)
