"""The `steady` and `resid` commands."""

from collections.abc import Sequence

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands import options
from dynnb.commands.calibration import require_parameters
from dynnb.commands.closed_form import evaluate_closed_form
from dynnb.commands.diagnosis import steady_failure, wrong_closed_form
from dynnb.commands.state import State
from dynnb.errors import SolveError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.results.events import ResidualsShown, SteadyStateFound
from dynnb.results.provenance import INHERITED, STEADY, Levels
from dynnb.solvers.newton import relative_residual
from dynnb.solvers.square import SquareJacobian
from dynnb.solvers.steady import Equations, StaticProblem, solve_steady

# Values typed with five digits still count as a steady state.
_NEARLY_STEADY = 1e-4


def steady(state: State, command: Command) -> None:
    options.remember(state, command, "maxit", "tolf", "nocheck", prefix="steady.")
    state.current = steady_levels(state, state.current, command.span)
    state.steady_state = state.current.values
    state.events.append(SteadyStateFound(state.current.values, state.initial is not None))


def resid(state: State, command: Command) -> None:
    model, values = state.model(command.span), state.current.values
    if block := state.definitions.closed_form:
        values, state.parameters, _, _ = evaluate_closed_form(state, block, values)
    require_parameters(state, model)
    residuals = model.static.residuals(model.static_inputs(values, state.parameters))
    state.events.append(ResidualsShown(model, residuals, command.option("non_zero") is not None))


def steady_levels(state: State, guess: Levels, span: Span) -> Levels:
    """The steady state at the exogenous values of `guess`. A `steady_state_model` may update parameters."""
    model = state.model(span)
    if state.definitions.closed_form:
        values = _from_closed_form(state, model, guess, span)
    else:
        require_parameters(state, model)
        values = _solve(state, model, guess, np.arange(model.declared), span)
    return Levels(values, (STEADY,) * model.declared + guess.sources[model.declared :], is_steady=True)


def _from_closed_form(state: State, model: Model, guess: Levels, span: Span) -> Array:
    block = state.definitions.closed_form
    assert block
    values, state.parameters, unset, fault = evaluate_closed_form(state, block, guess.values)
    if fault and np.isnan(np.concatenate([np.delete(values, unset), state.parameters[model.used_parameters]])).any():
        raise SolveError(f"steady_state_model gives no steady state: {fault}")
    require_parameters(state, model)
    if state.options.get("steady.nocheck"):
        return values
    residuals = model.static.residuals(model.static_inputs(values, state.parameters))
    if np.abs(residuals).max() <= max(options.limits(state, "steady.").tolerance, 1e-10):
        return values
    if imbalance(model, values, state.parameters).max() <= 1e-12:
        return values
    raise wrong_closed_form(state, model, Levels(values, guess.sources), residuals, unset)


def static_problem(model: Model, parameters: Array) -> StaticProblem:
    def bind(system: System) -> Equations:
        rows, columns, _ = system.entries
        return Equations(
            len(system.equations),
            rows,
            columns,
            lambda values: system.evaluate(model.static_inputs(values, parameters)),
        )

    def part(rows: Sequence[int], unknowns: Sequence[int]) -> Equations:
        return bind(model.static.part(rows, unknowns))

    by_name = model.symbols.by_name
    return StaticProblem(
        bind(model.static), part, np.array([by_name[name].is_log for name in model.symbols.endogenous])
    )


def _solve(state: State, model: Model, guess: Levels, unknowns: Indices, span: Span) -> Array:
    for name, value in zip(model.symbols.variables, guess.values) if state.faults else ():
        if np.isnan(value) and name in state.faults:
            raise state.faults[name]
    logs = (model.symbols.by_name[name] for name in model.symbols.endogenous)
    guess = guess.changed((s.position, 1.0, INHERITED) for s in logs if s.is_log and not guess.values[s.position] > 0)
    outcome = solve_steady(
        static_problem(model, state.parameters), guess.values, unknowns, options.limits(state, "steady.")
    )
    if not outcome.converged:
        raise steady_failure(state, model, guess, outcome, span)
    moved = np.abs(outcome.x - guess.values) > 1e-5 * (1e-2 + np.abs(outcome.x))
    if moved.any():
        free = [row for row in static_jacobian(model, outcome.x, state.parameters)[1].dependencies()[1] if moved[row]]
        if free:
            state.warn(
                f"the steady state is not unique in {listing(model.symbols.endogenous[row] for row in free)}: "
                "this is one of many, and Dynare may find another",
                span,
                "give the values that you mean in initval, or pin them with a [static] equation",
            )
    return outcome.x


def static_jacobian(model: Model, values: Array, parameters: Array) -> tuple[Array, SquareJacobian]:
    residuals, slopes = model.static.evaluate(model.static_inputs(values, parameters))
    rows, columns, _ = model.static.entries
    return residuals, SquareJacobian((model.declared, model.declared), rows, columns, slopes())


def imbalance(model: Model, values: Array, parameters: Array) -> Array:
    """Each static equation's residual, as a share of the size of its terms; infinite where it is NaN."""
    residuals, jacobian = static_jacobian(model, values, parameters)
    with np.errstate(all="ignore"):
        shares = relative_residual(residuals, jacobian, np.nan_to_num(values), 1e-2)
    return np.where(np.abs(residuals) < 1e-13, 0.0, np.nan_to_num(shares, nan=np.inf))


def is_at_rest(model: Model, levels: Levels, parameters: Array) -> bool:
    residuals = model.static.residuals(model.static_inputs(levels.values, parameters))
    return bool(np.abs(residuals).max() < 1e-11 or imbalance(model, levels.values, parameters).max() < _NEARLY_STEADY)
