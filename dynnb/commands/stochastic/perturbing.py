"""Solving a stochastic model around its steady state, for any command that needs that."""

from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.check import explain_dependence, explain_instability, require_linear_if_declared
from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.draft import dated_history
from dynnb.commands.conditions.expectations import past_expectations
from dynnb.commands.foresight import plausibility
from dynnb.commands.linearised import CRITERION, ZERO, dense_blocks, finite_slopes, is_linear
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.commands.steady_states.steady import working_levels
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.results.perturbation import TOLERANCE, Solution
from dynnb.results.provenance import DEFAULT, STEADY, Levels
from dynnb.solvers.decision_rule import solve_decision_rule
from dynnb.solvers.perturbation import Policy, Taylor
from dynnb.solvers.stability import Stability, stability

_LARGEST_TENSOR = 250_000_000


def expansion(model: Model, system: System, forcing: System, inputs: Inputs, order: int) -> Taylor:
    size, (_, columns, shifts) = len(system.equations), system.entries
    blocks, pushes = dense_blocks(model, system, inputs), np.zeros((size, len(model.symbols.exogenous)))
    pushes[forcing.entries.rows, forcing.entries.columns] = finite_slopes(model, forcing, inputs)

    def argument(leaf: Leaf) -> int:
        return leaf.position + size * (leaf.shift + 1 if leaf.kind == Kind.ENDOGENOUS else 3)

    found, curvatures = (system.curvatures[0], system.curvatures[1](inputs)) if order == 2 else ([], np.zeros(0))
    places = np.array([(row, argument(a), argument(b)) for row, a, b in found], dtype=np.intp).reshape(-1, 3).T
    for row in places[0][~np.isfinite(curvatures)][:1]:
        name, span = model.equation(model.dynamic, int(row))
        raise SolveError(f"{name} has no finite second derivative at the steady state", span, "try order=1")
    return Taylor(blocks, pushes, np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0]), places, curvatures)


def shock_covariance(state: State, span: Span) -> Array:
    covariance = state.covariance(range(len(state.symbols.endogenous), len(state.symbols.variables)))
    if covariance.size and np.linalg.eigvalsh(covariance)[0] < -1e-12 * np.abs(covariance).max():
        raise ModelError("the shocks' covariances are impossible: their matrix is not positive semidefinite", span)
    return covariance


def policy_of(state: State, taylor: Taylor, rest: Array, order: int, span: Span) -> tuple[Policy, Stability]:
    model, get = state.definitions.risky_model, state.options.get
    covariance = shock_covariance(state, span)
    if order == 2 and len(taylor.forcing) * (len(taylor.states) + len(covariance)) ** 2 > _LARGEST_TENSOR:
        raise ModelError(f"the second-order terms pass the limit of {_LARGEST_TENSOR:,} numbers", span, "write order=1")
    try:
        criterion, zero = get("qz_criterium", CRITERION), get("qz_zero_threshold", ZERO)
        result = stability(
            taylor.blocks, taylor.states, taylor.jumps, criterion, zero, taylor.forcing, rest[: model.declared]
        )
        if result.rule is None or result.is_singular:
            message, hint = explain_instability(model, rest, state.parameters, result)
            raise SolveError(f"the Blanchard-Kahn conditions fail: {message}", span, hint)
        policy, residuals = solve_decision_rule(taylor, result, covariance, order)
    except (np.linalg.LinAlgError, ValueError):
        message, hint = (
            "the linearised equations do not determine all the variables",
            "'model_diagnostics;' may tell why",
        )
        if dependence := explain_dependence(model, taylor.blocks, rest):
            message, hint = f"{message}\n{dependence[0]}", dependence[1]
        raise SolveError(message, span, hint) from None
    if residuals.max() > TOLERANCE:
        name, place = model.equation(model.dynamic, int(residuals[: model.size].argmax()))
        message = f"the decision rule misses {name} by a share of {residuals.max():.0e} of its terms"
        hint = "the linearised equations are nearly dependent: 'model_diagnostics;' may tell which"
        if residuals.max() > 1e-2:
            raise SolveError(message, place, hint)
        state.warn(message, place, hint)
    return policy, result


def require_order(order: int, span: Span) -> None:
    if order not in (1, 2):
        raise ModelError(f"dynnb does not support order={order}", span, "write order=1 or order=2")


def perturb(state: State, order: int, span: Span) -> Solution:
    """Solve the model, and keep the solution for `forecast`. As in Dynare, a linear model is solved to order 1."""
    state.model(span)
    model, is_loglinear = state.definitions.risky_model, bool(state.options.get("loglinear"))
    require_linear_if_declared(state.model(span))
    if order > 1 and (model.option("linear") or is_linear(model)):
        order = 1
    require_order(order, span)
    if is_loglinear and order == 2:
        raise ModelError("loglinear needs order=1", span)
    rest = state.steady_state = steady_levels(state, working_levels(state), span).values
    if model.symbols.trends:
        plausibility.require_balanced_growth(state, state.model(span), rest)
    _warn_of_kinks(state, model)
    taylor = expansion(model, model.dynamic, model.forcing, model.resting_inputs(rest, state.parameters), order)
    policy, result = policy_of(state, taylor, rest, order, span)
    centre = model.with_auxiliaries(rest[:, None], state.parameters)[:, 0]
    is_log = np.zeros(model.size, dtype=bool)
    if is_loglinear:
        origins = (model.origin(Leaf(Kind.ENDOGENOUS, position)) for position in range(model.size))
        is_log[:] = [x.kind == Kind.ENDOGENOUS and x.position < len(model.symbols.shown) for x in origins]
    solution = Solution(model, rest, state.parameters, centre, is_log, policy, result)
    state.solution = _in_logs(solution, span) if is_loglinear else solution
    return state.solution


def last_solution(state: State, span: Span) -> Solution:
    """As in Dynare, the decision rule that was solved last, with the variances that are in force now."""
    solution = state.solution
    if solution is None:
        return perturb(state, 1, span)
    warn_if_outdated(state, solution, span)
    return replace(solution, policy=replace(solution.policy, covariance=shock_covariance(state, span)))


def warn_if_outdated(state: State, solution: Solution, span: Span) -> None:
    names, used = state.symbols.parameters, set(solution.model.used_parameters)
    if solution.model.planner:
        used.add(names.index(PLANNER_DISCOUNT))
    if changed := listing(names[i] for i in sorted(used) if abs(state.parameters[i] - solution.parameters[i]) > 0):
        message = f"this rests on the last solution of the model, which was found before {changed} changed"
        state.warn(message, span, "run stoch_simul again after the change")


def _in_logs(solution: Solution, span: Span) -> Solution:
    if names := listing(name for name, value in zip(solution.model.symbols.shown, solution.rest) if value < 1e-9):
        raise SolveError(f"loglinear needs a positive steady state, and that of {names} is not", span)
    units = np.where(solution.is_log, solution.centre, 1.0)
    centre = np.where(solution.is_log, np.log(units), solution.centre)
    return replace(solution, centre=centre, policy=solution.policy.in_units(units))


def _warn_of_kinks(state: State, model: Model) -> None:
    kinked = {*model.dynamic.kinked, *model.forcing.kinked}
    for row, equation in enumerate(model.equations):
        if equation in model.bounds or row in kinked:
            message = "perturbation sees only the side of this kink that the steady state lies on"
            state.warn(message, equation.span, "a perfect-foresight simulation respects it")


def starting_history(state: State, solution: Solution, span: Span) -> list[Levels]:
    """The periods up to 0, or period 0 alone if there are no lags: those of `histval`, or else the steady state."""
    model, history = solution.model, state.history
    rest = Levels(solution.rest, (STEADY,) * len(solution.rest))

    def exogenous_at(_: int) -> Array:
        return solution.rest[model.declared :]

    start = anchors.anchored_history(state.fork(), state.anchor, rest, exogenous_at)[1] if state.anchor else rest
    if history is None or not model.lags:
        return [start] * max(model.lags, 1)
    scope, names = anchors.AnchorScope(state, rest, exogenous_at), model.symbols.variables
    given = {
        key: (v if isinstance(v, float) else scope.finite(names[key[0]], v), source)
        for key, (v, source) in history.values.items()
    }
    base = start if history.keeps_omitted else Levels.zeros(len(names))
    levels = dated_history(state, [base] * model.lags, given)
    # Only the lags that the user wrote: a term with a long lead is shifted back, and its lags then move nothing.
    written = state.model(span).binding[0]
    unset = [
        f"{names[row]}({column + 1 - model.lags})"
        for row, column in np.argwhere(written) + np.array([0, model.lags - written.shape[1]])
        if levels[column].sources[row] is DEFAULT
        and abs(solution.rest[row]) > 1e-10
        and names[row] not in model.symbols.hidden
    ]
    if unset:
        state.warn(
            f"the start depends on {listing(unset)}, which got no value and so 0 by default",
            span,
            "histval sets to 0 all that it omits",
        )
    return levels


def starting_states(state: State, solution: Solution, history: list[Levels], span: Span) -> Array:
    """The states of period 0, as deviations in the units of the policy."""
    path = np.column_stack([levels.values for levels in history])
    expected = past_expectations(state, solution.model, history)
    with np.errstate(all="ignore"):
        values = solution.model.with_auxiliaries(path, solution.parameters, expected)[:, -1]
        start = (np.where(solution.is_log, np.log(values), values) - solution.centre)[solution.policy.states]
    if not np.isfinite(start).all():
        raise SolveError(
            "a state has no finite starting value",
            span,
            "under loglinear, histval takes positive levels for all states",
        )
    return np.asarray(start)
