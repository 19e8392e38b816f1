"""Solving a stochastic model around its steady state, for any command that needs that."""

from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.check import explain_instability
from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.draft import dated_history
from dynnb.commands.foresight import plausibility
from dynnb.commands.linearised import CRITERION, ZERO, dense_blocks, finite_slopes
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.commands.steady_states.steady import working_levels
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.results.perturbation import Solution
from dynnb.results.provenance import DEFAULT, STEADY, Levels
from dynnb.solvers.perturbation import Policy, Taylor, solve_policy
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
        result = stability(
            taylor.blocks, taylor.states, taylor.jumps, get("qz_criterium", CRITERION), get("qz_zero_threshold", ZERO)
        )
        if result.rule is None or result.is_singular:
            message, hint = explain_instability(model, rest, state.parameters, result)
            raise SolveError(f"the Blanchard-Kahn conditions fail: {message}", span, hint)
        return solve_policy(taylor, result.rule, covariance, order), result
    except (np.linalg.LinAlgError, ValueError):
        raise SolveError(
            "the linearised equations do not determine all the variables", span, "'model_diagnostics;' may tell why"
        ) from None


def perturb(state: State, order: int, span: Span) -> Solution:
    state.model(span)
    model, is_loglinear = state.definitions.risky_model, bool(state.options.get("loglinear"))
    if order not in (1, 2):
        raise ModelError(f"dynnb does not support order={order}", span, "write order=1 or order=2")
    if is_loglinear and order == 2:
        raise ModelError("loglinear needs order=1", span)
    rest = state.steady_state = steady_levels(state, working_levels(state), span).values
    if model.symbols.trends:
        plausibility.require_balanced_growth(state, state.model(span), rest)
    if model.option("linear") and order == 2:
        plausibility.require_linear(model)
    _warn_of_kinks(state, model)
    taylor = expansion(model, model.dynamic, model.forcing, model.resting_inputs(rest, state.parameters), order)
    policy, result = policy_of(state, taylor, rest, order, span)
    centre = model.with_auxiliaries(rest[:, None], state.parameters)[:, 0]
    origins = (model.origin(Leaf(Kind.ENDOGENOUS, position)) for position in range(model.size))
    is_log = np.array(
        [is_loglinear and x.kind == Kind.ENDOGENOUS and x.position < len(model.symbols.shown) for x in origins]
    )
    solution = Solution(model, rest, centre, is_log, policy, result)
    if not is_loglinear:
        return solution
    if names := listing(name for name, value in zip(model.symbols.shown, rest) if value < 1e-9):
        raise SolveError(f"loglinear needs a positive steady state, and that of {names} is not", span)
    units = np.where(is_log, centre, 1.0)
    return replace(solution, centre=np.where(is_log, np.log(units), centre), policy=policy.in_units(units))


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
    unset = [
        f"{names[row]}({column + 1 - model.lags})"
        for row, column in np.argwhere(model.binding[0])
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
    with np.errstate(all="ignore"):
        values = solution.model.with_auxiliaries(path, state.parameters)[:, -1]
        start = (np.where(solution.is_log, np.log(values), values) - solution.centre)[solution.policy.states]
    if not np.isfinite(start).all():
        raise SolveError(
            "a state has no finite starting value",
            span,
            "under loglinear, histval takes positive levels for all states",
        )
    return np.asarray(start)
