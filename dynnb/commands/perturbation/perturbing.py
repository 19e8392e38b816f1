"""Solving a stochastic model around its steady state, for any command that needs that."""

from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.check import explain_dependence, explain_instability, require_linear_if_declared
from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.boundary_conditions import dated_history
from dynnb.commands.conditions.expectations import past_expectations
from dynnb.commands.conditions.parts import ANCHOR, HISTORY
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, VARIANCES, covariance_matrix
from dynnb.commands.perfect_foresight import diagnostics
from dynnb.commands.perturbation.parts import DECISION_RULE
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import working_levels
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.methods.linearised import CRITERION, ZERO, dense_blocks, finite_jacobian, is_linear
from dynnb.methods.provenance import DEFAULT, STEADY, Levels
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.results.perturbation import TOLERANCE, DecisionRule
from dynnb.solvers.decision_rule import solve_decision_rule
from dynnb.solvers.perturbation import ModelDerivatives, Policy
from dynnb.solvers.stability import Stability, stability

_LARGEST_TENSOR = 250_000_000


def expansion(model: Model, system: System, forcing: System, inputs: Inputs, order: int) -> ModelDerivatives:
    size, (_, columns, shifts) = len(system.equations), system.entries
    blocks, pushes = dense_blocks(model, system, inputs), np.zeros((size, len(model.symbols.exogenous)))
    pushes[forcing.entries.rows, forcing.entries.columns] = finite_jacobian(model, forcing, inputs)

    def argument(leaf: Leaf) -> int:
        return leaf.position + size * (leaf.shift + 1 if leaf.kind == Kind.ENDOGENOUS else 3)

    found, curvatures = (system.hessian[0], system.hessian[1](inputs)) if order == 2 else ([], np.zeros(0))
    places = np.array([(row, argument(a), argument(b)) for row, a, b in found], dtype=np.intp).reshape(-1, 3).T
    for row in places[0][~np.isfinite(curvatures)][:1]:
        name, span = model.equation(model.dynamic, int(row))
        raise SolveError(f"{name} has no finite second derivative at the steady state", span, "try order=1")
    return ModelDerivatives(
        blocks, pushes, np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0]), places, curvatures
    )


def shock_covariance(context: Context, span: Span) -> Array:
    covariance = covariance_matrix(
        context[VARIANCES], range(len(context.symbols.endogenous), len(context.symbols.variables))
    )
    if covariance.size and np.linalg.eigvalsh(covariance)[0] < -1e-12 * np.abs(covariance).max():
        raise ModelError("the shocks' covariances are impossible: their matrix is not positive semidefinite", span)
    return covariance


def policy_of(
    context: Context, derivatives: ModelDerivatives, rest: Array, order: int, span: Span
) -> tuple[Policy, Stability]:
    model, get = context.definitions.risky_model, context.options.get
    covariance = shock_covariance(context, span)
    if (
        order == 2
        and len(derivatives.shock_jacobian) * (len(derivatives.states) + len(covariance)) ** 2 > _LARGEST_TENSOR
    ):
        raise ModelError(f"the second-order terms pass the limit of {_LARGEST_TENSOR:,} numbers", span, "write order=1")
    try:
        criterion, zero = get("qz_criterium", CRITERION), get("qz_zero_threshold", ZERO)
        result = stability(
            derivatives.blocks,
            derivatives.states,
            derivatives.jumps,
            criterion,
            zero,
            derivatives.shock_jacobian,
            rest[: model.n_endogenous],
        )
        if result.rule is None or result.is_singular:
            message, hint = explain_instability(model, rest, context[PARAMETERS], result)
            raise SolveError(f"the Blanchard-Kahn conditions fail: {message}", span, hint)
        policy, residuals = solve_decision_rule(derivatives, result, covariance, order)
    except (np.linalg.LinAlgError, ValueError):
        message, hint = (
            "the linearised equations do not determine all the variables",
            "'model_diagnostics;' may tell why",
        )
        if dependence := explain_dependence(model, derivatives.blocks, rest):
            message, hint = f"{message}\n{dependence[0]}", dependence[1]
        raise SolveError(message, span, hint) from None
    if residuals.max() > TOLERANCE:
        name, place = model.equation(model.dynamic, int(residuals[: model.size].argmax()))
        message = f"the decision rule misses {name} by a share of {residuals.max():.0e} of its terms"
        hint = "the linearised equations are nearly dependent: 'model_diagnostics;' may tell which"
        if residuals.max() > 1e-2:
            raise SolveError(message, place, hint)
        context.warn(message, place, hint)
    return policy, result


def require_order(order: int, span: Span) -> None:
    if order not in (1, 2):
        raise ModelError(f"dynnb does not support order={order}", span, "write order=1 or order=2")


def perturb(context: Context, order: int, span: Span) -> DecisionRule:
    """Solve the model, and keep the solution for `forecast`. As in Dynare, a linear model is solved to order 1."""
    context.model(span)
    model, is_loglinear = context.definitions.risky_model, bool(context.options.get("loglinear"))
    require_linear_if_declared(context.model(span))
    if order > 1 and (model.option("linear") or is_linear(model)):
        order = 1
    require_order(order, span)
    if is_loglinear and order == 2:
        raise ModelError("loglinear needs order=1", span)
    rest = context[STEADY_STATE] = find_steady_state(context, working_levels(context), span).values
    if model.symbols.trends:
        diagnostics.require_balanced_growth(context, context.model(span), rest)
    _warn_of_kinks(context, model)
    derivatives = expansion(
        model, model.dynamic, model.in_shocks, model.steady_state_inputs(rest, context[PARAMETERS]), order
    )
    policy, result = policy_of(context, derivatives, rest, order, span)
    centre = model.with_auxiliaries(rest[:, None], context[PARAMETERS])[:, 0]
    is_log = np.zeros(model.size, dtype=bool)
    if is_loglinear:
        origins = (model.origin(Leaf(Kind.ENDOGENOUS, position)) for position in range(model.size))
        is_log[:] = [x.kind == Kind.ENDOGENOUS and x.position < len(model.symbols.shown) for x in origins]
    solution = DecisionRule(model, rest, context[PARAMETERS], centre, is_log, policy, result)
    context[DECISION_RULE] = _in_logs(solution, span) if is_loglinear else solution
    return context[DECISION_RULE]


def last_solution(context: Context, span: Span) -> DecisionRule:
    """As in Dynare, the decision rule that was solved last, with the variances that are in force now."""
    solution = context[DECISION_RULE]
    if solution is None:
        return perturb(context, 1, span)
    warn_if_outdated(context, solution, span)
    return replace(solution, policy=replace(solution.policy, covariance=shock_covariance(context, span)))


def warn_if_outdated(context: Context, solution: DecisionRule, span: Span) -> None:
    names, used = context.symbols.parameters, set(solution.model.used_parameters)
    if solution.model.planner:
        used.add(names.index(PLANNER_DISCOUNT))
    if changed := listing(names[i] for i in sorted(used) if abs(context[PARAMETERS][i] - solution.parameters[i]) > 0):
        message = f"this rests on the last solution of the model, which was found before {changed} changed"
        context.warn(message, span, "run stoch_simul again after the change")


def _in_logs(solution: DecisionRule, span: Span) -> DecisionRule:
    if names := listing(
        name for name, value in zip(solution.model.symbols.shown, solution.steady_state) if value < 1e-9
    ):
        raise SolveError(f"loglinear needs a positive steady state, and that of {names} is not", span)
    units = np.where(solution.is_log, solution.expansion_point, 1.0)
    centre = np.where(solution.is_log, np.log(units), solution.expansion_point)
    return replace(solution, expansion_point=centre, policy=solution.policy.in_units(units))


def _warn_of_kinks(context: Context, model: Model) -> None:
    kinked = {*model.dynamic.kinked, *model.in_shocks.kinked}
    for row, equation in enumerate(model.equations):
        if equation in model.bounds or row in kinked:
            message = "perturbation sees only the side of this kink that the steady state lies on"
            context.warn(message, equation.span, "a perfect-foresight simulation respects it")


def starting_history(context: Context, solution: DecisionRule, span: Span) -> list[Levels]:
    """The periods up to 0, or period 0 alone if there are no lags: those of `histval`, or else the steady state."""
    model, history = solution.model, context[HISTORY]
    rest = Levels(solution.steady_state, (STEADY,) * len(solution.steady_state))

    def exogenous_at(_: int) -> Array:
        return solution.steady_state[model.n_endogenous :]

    start = (
        anchors.anchored_history(context.fork(), context[ANCHOR], rest, exogenous_at)[1] if context[ANCHOR] else rest
    )
    if history is None or not model.lags:
        return [start] * max(model.lags, 1)
    scope, names = anchors.AnchorScope(context, rest, exogenous_at), model.symbols.variables
    given = {
        key: (v if isinstance(v, float) else scope.finite(names[key[0]], v), source)
        for key, (v, source) in history.values.items()
    }
    base = start if history.keeps_omitted else Levels.zeros(len(names))
    levels = dated_history(context, [base] * model.lags, given)
    # Only the lags that the user wrote: a term with a long lead is shifted back, and its lags then move nothing.
    written = context.model(span).boundary_mask[0]
    unset = [
        f"{names[row]}({column + 1 - model.lags})"
        for row, column in np.argwhere(written) + np.array([0, model.lags - written.shape[1]])
        if levels[column].sources[row] is DEFAULT
        and abs(solution.steady_state[row]) > 1e-10
        and names[row] not in model.symbols.hidden
    ]
    if unset:
        context.warn(
            f"the start depends on {listing(unset)}, which got no value and so 0 by default",
            span,
            "histval sets to 0 all that it omits",
        )
    return levels


def starting_states(context: Context, solution: DecisionRule, history: list[Levels], span: Span) -> Array:
    """The states of period 0, as deviations in the units of the policy."""
    path = np.column_stack([levels.values for levels in history])
    expected = past_expectations(context, solution.model, history)
    with np.errstate(all="ignore"):
        values = solution.model.with_auxiliaries(path, solution.parameters, expected)[:, -1]
        start = (np.where(solution.is_log, np.log(values), values) - solution.expansion_point)[solution.policy.states]
    if not np.isfinite(start).all():
        raise SolveError(
            "a state has no finite starting value",
            span,
            "under loglinear, histval takes positive levels for all states",
        )
    return np.asarray(start)
