"""Optimal policy under discretion: a model and its planner as a linear-quadratic problem, solved and checked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dynnb.arrays import Array
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.methods.calibration import Calibration
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.policy import linear_quadratic
from dynnb.methods.policy.linear_quadratic import Iteration, LinearQuadratic, Period
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.planner import PlannerProblem
from dynnb.solvers import moments
from dynnb.solvers.perturbation import ModelDerivatives, PolicyFunction, stein

# The largest relative residual of a rule that passes its checks.
_TOLERANCE = 1e-7


class DiscretionaryPolicy(NamedTuple):
    """The decision rule under discretion, and the eigenvalues of its transition matrix."""

    policy: PolicyFunction
    eigenvalues: NDArray[np.complex128]
    diagnostics: tuple[Diagnostic, ...]


class QuadraticObjective(NamedTuple):
    """One period's objective, constant + y' weights y, in the deviations y from the steady state."""

    constant: float
    weights: Array
    diagnostics: tuple[Diagnostic, ...] = ()


def solve_discretion(
    model: Model, calibration: Calibration, steady_state: Array, derivatives: ModelDerivatives
) -> DiscretionaryPolicy:
    """The Markov-perfect rule for the model with these first derivatives at its steady state."""
    objective = quadratic_objective(model, calibration.parameters, steady_state)
    discount = _discount(model, calibration.parameters)
    problem, rows, scales = _scaled_problem(model, derivatives, steady_state, objective.weights, discount)
    iteration = linear_quadratic.iterate(problem)
    if not iteration.has_converged:
        raise _no_convergence(model, iteration)
    period, states = iteration.period, derivatives.states
    _require_solution(model, problem, period, rows)
    eigenvalues = _stable_eigenvalues(model, problem, period.rule)

    # Rounding leaves a trace of each input in every variable, even in an exogenous process that ignores it.
    g_z = np.where(np.abs(period.rule) > 1e-14 * np.abs(period.rule).max(axis=0), period.rule, 0.0)
    policy = PolicyFunction(states, calibration.shock_covariance, g_z, np.zeros(model.size), np.ones(model.size))
    aim = "minimise" if period.curvatures[0] > 0 else "maximise"
    instruments = _names(model, _planner(model).instruments)
    note = (
        f"Under discretion, the planner sets {instruments} each period to {aim} the objective, with a discount "
        f"factor of {discount:g}. The rule meets the model's equations and the planner's first-order conditions."
    )
    diagnostics = (*objective.diagnostics, Diagnostic(note, is_warning=False))
    return DiscretionaryPolicy(policy.in_units(1 / scales), eigenvalues, diagnostics)


def quadratic_objective(model: Model, parameters: Array, steady_state: Array) -> QuadraticObjective:
    """The objective to second order, around a point where its gradient vanishes: the steady state, or else 0."""
    planner = _planner(model)
    _require_known_terms(model, parameters)
    value, gradient, hessian = _expand_objective(model, parameters, steady_state)
    levels = np.abs(steady_state[: model.n_endogenous]).max(initial=1.0)
    off_target = np.flatnonzero(~(np.abs(gradient) <= 1e-9 * levels * np.abs(hessian).max(axis=1)))
    diagnostics: tuple[Diagnostic, ...] = ()
    if off_target.size:
        names = _names(model, off_target.tolist())
        _, gradient, hessian = _expand_objective(model, parameters, np.zeros_like(steady_state))
        if gradient.any():
            message = f"the objective is not at its best in the steady state: it has a slope in {names}"
            hint = "write it as squared deviations from the steady state, as in pie^2 + 0.25*x^2"
            raise ModelError(message, planner.span, hint)
        message = f"as in Dynare, the objective measures {names} from the steady state, although that is not 0"
        first = _names(model, off_target[:1].tolist())
        diagnostics = (Diagnostic(message, planner.span, f"to say so, write {first} - steady_state({first})"),)
    if not (np.isfinite(hessian).all() and hessian.any()):
        hint = "write a quadratic loss, as in pie^2 + 0.25*x^2"
        raise ModelError("the objective has no finite quadratic term at the steady state", planner.span, hint)
    return QuadraticObjective(value, hessian / 2, diagnostics)


def with_welfare(
    model: Model, parameters: Array, steady_state: Array, policy: PolicyFunction
) -> tuple[PolicyFunction, float]:
    """The policy with welfare as its last variable, and the mean of welfare.

    Under a linear rule, the expected discounted sum of a quadratic objective is exactly quadratic.
    """
    objective, discount = quadratic_objective(model, parameters, steady_state), _discount(model, parameters)
    weights, states, g_x, g_z = objective.weights, policy.states, policy.g_x, policy.g_z
    value = stein(np.array([[discount]]), g_x[states], (g_x.T @ weights @ g_x)[None])[0]
    total = weights.copy()
    total[np.ix_(states, states)] += discount * value
    g_zz = np.zeros((model.size + 1, g_z.shape[1], g_z.shape[1]))
    g_zz[-1] = 2 * g_z.T @ total @ g_z
    risk = discount / (1 - discount) * np.trace(policy.g_u.T @ total @ policy.g_u @ policy.covariance)
    g_z, g_ss = np.vstack([g_z, np.zeros(g_z.shape[1])]), np.append(policy.g_ss, 2 * risk)
    extended = PolicyFunction(states, policy.covariance, g_z, g_ss, np.append(policy.scales, 1.0), g_zz)

    part = moments.stationary_part(policy)
    mean = objective.constant + ((weights @ part.factor) * part.factor).sum()
    if weights[part.has_unit_root].any():
        mean = np.nan
    return extended, float(mean / (1 - discount))


def _planner(model: Model) -> PlannerProblem:
    assert model.planner
    return model.planner


def _names(model: Model, positions: list[int]) -> str:
    return listing(model.leaf_name(Leaf(Kind.ENDOGENOUS, position)) for position in positions)


def _most_moved(model: Model, sizes: Array) -> str:
    """The variables with the largest of these sizes, declared ones if any of them moves."""
    sizes = np.nan_to_num(np.abs(sizes), nan=1.0, posinf=1.0)
    if sizes[: model.n_endogenous].max() > 1e-6 * sizes.max():
        sizes = sizes[: model.n_endogenous]
    return _names(model, np.flatnonzero(sizes >= 0.1 * sizes.max()).tolist())


def _discount(model: Model, parameters: Array) -> float:
    discount = float(parameters[model.symbols.by_name[PLANNER_DISCOUNT].position])
    if np.isnan(discount):
        hint = "put discretionary_policy before the other commands that solve the model"
        raise ModelError("the planner's discount factor has no value yet", _planner(model).span, hint)
    if not 0 <= discount <= 1:
        raise ModelError(f"planner_discount lies between 0 and 1, and here it is {discount:g}", _planner(model).span)
    return discount


def _require_known_terms(model: Model, parameters: Array) -> None:
    planner = _planner(model)
    for leaf in model.graph.leaves_below([planner.objective], Kind.EXOGENOUS | Kind.PARAMETER):
        name = model.leaf_name(leaf)
        if leaf.kind == Kind.EXOGENOUS:
            hint = f"add a variable that equals {name} to the model, and use that"
            raise ModelError(f"under discretion, the objective cannot use the shock '{name}'", planner.span, hint)
        if np.isnan(parameters[leaf.position]):
            hint = f"write '{name} = ...;' before the commands"
            raise ModelError(f"the parameter '{name}' has no value", planner.span, hint)


def _expand_objective(model: Model, parameters: Array, point: Array) -> tuple[float, Array, Array]:
    """The objective's value, gradient and Hessian at a point of the declared variables."""
    system, inputs = _planner(model).objective_system, {**model.static_inputs(point, parameters)}
    inputs[Kind.STEADY, 0] = point
    gradient, hessian = np.zeros(model.size), np.zeros((model.size, model.size))
    places, tape = system.hessian
    with np.errstate(all="ignore"):
        value, jacobian = system.evaluate(inputs)
        gradient[system.entries.columns] = jacobian()
        for (_, first, second), derivative in zip(places, tape(inputs)):
            hessian[first.position, second.position] = derivative
    return float(value[0]), gradient, hessian


def _scaled_problem(
    model: Model, derivatives: ModelDerivatives, steady_state: Array, weights: Array, discount: float
) -> tuple[LinearQuadratic, list[int], Array]:
    """The problem in units that make its coefficients alike, with the row of each constraint, and those units."""
    rows = [*range(len(model.equations)), *range(model.n_endogenous, model.size)]
    blocks, states = derivatives.blocks[:, rows], derivatives.states
    largest, scales, sizes = np.abs(blocks).max(axis=0), np.ones(model.size), np.ones(len(rows))
    levels = np.abs(steady_state[: model.n_endogenous])
    scales[: model.n_endogenous] = _power_of_2(np.where(levels > 1e-8, levels, 1.0))
    # Ruiz's equilibration: each pass halves the exponents of the largest entries of the rows and the columns.
    for _ in range(6):
        scaled = largest * scales / sizes[:, None]
        sizes = sizes * _power_of_2(np.sqrt(scaled.max(axis=1)))
        scales = scales / _power_of_2(np.sqrt(scaled.max(axis=0)))
    lag, current, lead = blocks * scales / sizes[:, None]
    given = np.hstack([lag[:, states], derivatives.shock_jacobian[rows] / sizes[:, None]])
    weights = weights * np.outer(scales, scales)
    return LinearQuadratic(given, current, lead, states, weights / np.abs(weights).max(), discount), rows, scales


def _power_of_2(sizes: Array) -> Array:
    return np.asarray(2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))


def _no_convergence(model: Model, iteration: Iteration) -> SolveError:
    count = counted(iteration.n_iterations, "iteration")
    if iteration.n_iterations < linear_quadratic.MOST_ITERATIONS:
        what = f"the response of {_most_moved(model, np.abs(iteration.period.rule).max(axis=1))} or its loss explodes"
    else:
        what = f"the rule for {_most_moved(model, iteration.changes)} still changes"
    hint = "is a process explosive, or does a weight on the instrument keep policy too weak for so persistent a shock?"
    return SolveError(f"discretionary policy does not converge: after {count}, {what}", _planner(model).span, hint)


def _require_solution(model: Model, problem: LinearQuadratic, period: Period, rows: list[int]) -> None:
    """The rule must meet the model, and be the one best choice of each period's planner."""
    planner = _planner(model)
    residuals = linear_quadratic.constraint_residuals(problem, period.rule)
    if residuals.max(initial=0) > _TOLERANCE:
        name, span = model.equation(model.dynamic, rows[int(residuals.argmax())])
        hint = "check its timing, and that it neither repeats nor contradicts other equations"
        raise SolveError(f"under discretion, no rule in the states and the shocks meets {name}", span, hint)
    if len(period.curvatures) > len(planner.conditions):
        message = "to first order the equations are linearly dependent, so they leave more open than the instruments"
        raise SolveError(message, model.span, "replace the redundant one with the condition that is missing")
    if not period.curvatures.all():
        names = _most_moved(model, np.abs(period.moves[:, period.curvatures == 0]).max(axis=1))
        message = f"the objective does not determine policy: {names} can move without changing it"
        raise SolveError(message, planner.span, "give one of them a weight in the objective, or an equation")
    if period.curvatures.min() < 0 < period.curvatures.max():
        message = "the objective has no optimum: one move of the instruments raises it, and another lowers it"
        raise SolveError(message, planner.span, "check the signs of its weights")
    residual = linear_quadratic.optimality_residual(problem, period)
    if not residual <= _TOLERANCE:
        message = f"the discretionary rule misses the planner's first-order conditions by a share of {residual:.0e}"
        raise SolveError(message, planner.span, "give the variables and the weights more similar sizes")


def _stable_eigenvalues(model: Model, problem: LinearQuadratic, rule: Array) -> NDArray[np.complex128]:
    """The eigenvalues of the transition matrix, in order of modulus. None may be explosive."""
    g_x = rule[:, : len(problem.states)]
    eigenvalues, vectors = np.linalg.eig(g_x[problem.states])
    order = np.argsort(np.abs(eigenvalues))
    if order.size and (modulus := abs(eigenvalues[order[-1]])) > 1 + 1e-6:
        names = _most_moved(model, np.abs(g_x @ vectors[:, order[-1]]))
        message = f"under discretion the economy explodes: a root of modulus {modulus:.4g} drives {names}"
        hint = "give it a weight in the objective, raise planner_discount, or make its own equation stable"
        raise SolveError(message, _planner(model).span, hint)
    return eigenvalues[order].astype(np.complex128)
