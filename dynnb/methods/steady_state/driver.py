"""Finding a steady state, in discrete or continuous time.

For a model f(y(+1), y, y(-1), u) = 0 and given exogenous values u, it is a root y of the static equations
f(y, y, y, u) = 0. In continuous time, all time derivatives are 0 instead.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.provenance import Levels
from dynnb.methods.steady_state.causes import has_run_off, is_rounding_artefact
from dynnb.methods.steady_state.closed_form import closed_form_warnings, complete_by_substitution
from dynnb.methods.steady_state.collapse import collapse_warning, corner_warning
from dynnb.methods.steady_state.failures import no_steady_state, stage_failure, with_warnings, wrong_closed_form
from dynnb.methods.steady_state.guesses import guess_in_domains, planner_guess, positive_in_logs, with_initial_guess
from dynnb.methods.steady_state.records import (
    ErrorDetails,
    Guess,
    InitialGuess,
    SteadyState,
    SteadyStateFunction,
    SteadyStateOptions,
    ZeroTrend,
    parameter_changes,
)
from dynnb.methods.steady_state.roots import Root, find_root, find_root_in_domains
from dynnb.methods.steady_state.static import dependencies, has_planner, imbalance, static_residuals, static_system
from dynnb.methods.steady_state.under_discretion import zero_steady_state
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.model import Model
from dynnb.solvers.steady import is_isolated

SEARCH_SECONDS = 10.0


def steady_state(
    model: BaseModel,
    parameters: Array,
    guess: Guess,
    options: SteadyStateOptions,
    function: SteadyStateFunction | None = None,
    initial_guess: InitialGuess | None = None,
    previous: Array | None = None,
    nearby: bool = False,
    *,
    span: Span | None = None,
    search_seconds: float = SEARCH_SECONDS,
    details: ErrorDetails | None = None,
) -> SteadyState:
    """The steady state at the exogenous values of `guess`.

    Parameters
    ----------
    function
        The user's formulas. They may set parameters, and leave some variables to the solver.
    initial_guess
        Gives guesses for the variables that `guess` has none written for; in continuous time, for any.
    previous
        A steady state at other exogenous values, to continue from if the guesses lead to none.
    nearby
        Whether `guess` is the last stage of a homotopy. No other starting point is then tried, and failing is cheap.
    span, details
        For errors: the statement that asks, and what the rest of the program tells.
    search_seconds
        How long a search may take, once the guesses have failed.

    Raises
    ------
    SolveError
        If there is none, with the cause where one is known.
    """
    seconds = 0.0 if nearby else search_seconds
    task = _Task(model, options, previous, nearby, span or model.span, seconds, details)
    with np.errstate(all="ignore"):
        if isinstance(model, ContinuousModel):
            task.require_parameters(parameters)
            if not nearby:
                guess = guess_in_domains(model, parameters, guess, initial_guess)
            if function:
                return task.unchecked_closed_form(parameters, guess, function)
            if model.has_domains and not options.nodomain:
                return task.in_domains(model, parameters, guess)
        elif initial_guess and not nearby:
            guess = with_initial_guess(parameters, guess, initial_guess)
        if not nearby:
            guess = positive_in_logs(model, guess)
        if isinstance(model, Model) and model.planner and model.planner.commits:
            guess, updated = planner_guess(model, parameters, guess, function)
            return task.numerical(updated, guess, parameter_changes(parameters, updated))
        if function:
            return task.closed_form(parameters, guess, function)
        if has_planner(model):
            task.require_parameters(parameters)
            return SteadyState(zero_steady_state(model, parameters, guess.values), model.n_endogenous)
        return task.numerical(parameters, guess, {})


@dataclass(frozen=True, eq=False)
class SteadyStateSolver:
    """`steady_state` for one model, as an argument for a method that needs many. It counts by value in the cache."""

    model: BaseModel
    options: SteadyStateOptions = field(default_factory=SteadyStateOptions)
    function: SteadyStateFunction | None = None
    initial_guess: InitialGuess | None = None
    previous: Array | None = None
    span: Span | None = field(default=None, compare=False)
    search_seconds: float = field(default=SEARCH_SECONDS, compare=False)
    details: ErrorDetails | None = field(default=None, compare=False)

    def __call__(
        self, parameters: Array, guess: Levels | Guess, *, nearby: bool = False, span: Span | None = None
    ) -> SteadyState:
        return steady_state(
            self.model,
            parameters,
            Guess.of(guess) if isinstance(guess, Levels) else guess,
            self.options,
            self.function,
            self.initial_guess,
            self.previous,
            nearby,
            span=span or self.span,
            search_seconds=self.search_seconds,
            details=self.details,
        )


@dataclass(eq=False)
class _Task:
    """One call of `steady_state`, with a method for each way to the result."""

    model: BaseModel
    options: SteadyStateOptions
    previous: Array | None
    nearby: bool
    span: Span
    seconds: float
    details: ErrorDetails | None

    def require_parameters(self, parameters: Array) -> None:
        values, symbols = parameters.tolist(), self.model.symbols
        missing = [position for position in self.model.used_parameters if math.isnan(values[position])]
        if not missing:
            return
        name = symbols.parameters[missing[0]]
        if self.details:
            raise self.details.missing_parameter(name)
        raise ModelError(f"the parameter '{name}' has no value", symbols.by_name[name].span)

    def numerical(self, parameters: Array, guess: Guess, changes: dict[int, float]) -> SteadyState:
        """Solve all the static equations."""
        model = self.model
        self.require_parameters(parameters)
        unknowns = np.arange(model.n_endogenous)
        root = find_root(model, parameters, guess, unknowns, self.options, self.previous, self.nearby, self.seconds)
        values = root.result.x
        if not root.result.converged:
            if self.nearby:
                raise stage_failure(model, parameters, root.result, self.span)
            raise self._failure(parameters, guess, root)
        is_unique, has_moved = is_isolated(root.result), values.tolist() != guess.values.tolist()
        if (root.on_edge or not is_unique) and _is_false_root(model, parameters, guess.values, values):
            raise self._failure(parameters, guess, root)

        diagnostics = list(root.diagnostics)
        zero_trends: tuple[ZeroTrend, ...] = ()
        collapse = collapse_warning(model, parameters, guess, values, root.on_edge)
        if isinstance(collapse, ZeroTrend):
            zero_trends, collapse = (collapse,), collapse.warning
        if collapse is None and not self.nearby and not root.diagnostics:
            collapse = corner_warning(model, parameters, guess, values, self.seconds)
        if collapse:
            diagnostics.append(collapse)
        # On the edge of the domain, derivatives are 0 or infinite, and tell nothing of other steady states.
        may_be_open = has_moved and not is_unique and not root.on_edge
        if may_be_open and static_system(model, self.options.lmmcp) is model.static:
            diagnostics += _continuum_warnings(model, parameters, guess.values, values)
        return SteadyState(values, model.n_endogenous, changes, tuple(diagnostics), True, zero_trends)

    def in_domains(self, model: ContinuousModel, parameters: Array, guess: Guess) -> SteadyState:
        """Solve all the static equations, keeping each variable inside its declared domain."""
        root = find_root_in_domains(model, parameters, guess.values, self.seconds)
        if not root.result.converged or root.on_edge:
            raise self._failure(parameters, guess, root, " inside the declared domains")
        return SteadyState(root.result.x, model.n_endogenous, diagnostics=root.diagnostics)

    def closed_form(self, given: Array, guess: Guess, function: SteadyStateFunction) -> SteadyState:
        """Evaluate the user's formulas, solve for what they leave unset, and check the result."""
        model, options = self.model, self.options
        values, parameters, unset, nan_cause = function(given, guess.values)
        if not options.nocheck and unset.size and function.reads(unset):
            completed = complete_by_substitution(model, given, guess.values, function, unset)
            values, parameters, _, nan_cause = function(given, completed)
        if nan_cause and np.isnan(np.concatenate([np.delete(values, unset), parameters[model.used_parameters]])).any():
            raise SolveError(f"{function.name} gives no steady state: {nan_cause}")
        self.require_parameters(parameters)
        changes = parameter_changes(given, parameters)
        if options.nocheck:
            return SteadyState(values, model.n_endogenous, changes)

        diagnostics: tuple[Diagnostic, ...] = ()
        residuals = static_residuals(model, values, parameters, options.lmmcp)
        if unset.size and not np.abs(residuals).max() < 1e-13:
            start = guess._replace(values=values)
            root = find_root(model, parameters, start, unset, options, self.previous, self.nearby, self.seconds)
            values, diagnostics = root.result.x, root.diagnostics
            residuals = static_residuals(model, values, parameters, options.lmmcp)
        if np.abs(residuals).max() <= max(options.tolf, 1e-10) or imbalance(model, values, parameters).max() <= 1e-12:
            return SteadyState(values, model.n_endogenous, changes, diagnostics)
        error = wrong_closed_form(model, parameters, guess._replace(values=values), residuals, unset, function.name)
        raise with_warnings(error, diagnostics, self.span)

    def unchecked_closed_form(self, parameters: Array, guess: Guess, function: SteadyStateFunction) -> SteadyState:
        """In continuous time the formulas set every variable, and are used even if they are wrong."""
        values, _, _, nan_cause = function(parameters, guess.values)
        if not np.isfinite(values).all():
            message = f"{function.name} gives no steady state: {nan_cause or 'a value is infinite'}"
            raise SolveError(message, function.place)
        warnings = closed_form_warnings(self.model, parameters, values, function.name)
        return SteadyState(values, self.model.n_endogenous, diagnostics=warnings)

    def _failure(self, parameters: Array, guess: Guess, root: Root, where: str = "") -> SolveError:
        error = no_steady_state(
            self.model,
            parameters,
            guess,
            root.result,
            f"no steady state was found{where} ({self.span.where()})",
            self.span,
            innovations=self.details.innovations() if self.details else set(),
            is_maxit_set=self.options.maxit is not None,
        )
        return with_warnings(error, root.diagnostics, self.span)


def _is_false_root(model: BaseModel, parameters: Array, guess: Array, root: Array) -> bool:
    return is_rounding_artefact(model, parameters, root) or has_run_off(model, parameters, guess, root)


def _continuum_warnings(model: BaseModel, parameters: Array, guess: Array, root: Array) -> list[Diagnostic]:
    """A unit root leaves variables open. That is harmless where they have stayed at their guesses."""
    has_moved = ~(np.abs(root - guess) <= 1e-5 * (1e-2 + np.abs(root)))
    if not has_moved.any():
        return []
    rows = [
        row for row in dependencies(model, root, parameters)[1] if has_moved[row] and row < len(model.symbols.shown)
    ]
    if not rows:
        return []
    names = listing(model.symbols.endogenous[row] for row in rows)
    message = f"the steady state is not unique in {names}: this is one of many, and Dynare may find another"
    hint = f"give the values that you mean in {model.guess_block}"
    if not model.symbols.is_continuous:
        hint += ", or pin them with a [static] equation"
    return [Diagnostic(message, None, hint)]
