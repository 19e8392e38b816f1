"""From a model, a calibration and a steady state to a decision rule. `solvers/perturbation.py` has the equations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynnb.arrays import Array, Mask
from dynnb.errors import ModelError, Place, SolveError, listing
from dynnb.methods.calibration import Calibration
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.linearised import CRITERION, ZERO, dense_blocks, finite_jacobian, is_linear
from dynnb.methods.perturbation.blanchard_kahn import NoUniqueSolution
from dynnb.methods.policy.discretion import solve_discretion
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs
from dynnb.solvers.decision_rule import solve_decision_rule
from dynnb.solvers.moments import StationaryPart, stationary_part
from dynnb.solvers.perturbation import ModelDerivatives, PolicyFunction
from dynnb.solvers.stability import stability

# A result whose check leaves a larger relative residual comes with a warning.
TOLERANCE = 1e-6
_LARGEST_TENSOR = 250_000_000


@dataclass(frozen=True)
class PerturbationOptions:
    """How to solve, by the names of Dynare's options."""

    order: int = 1
    loglinear: bool = False
    qz_criterium: float = CRITERION
    qz_zero_threshold: float = ZERO


_FIRST_ORDER = PerturbationOptions()


@dataclass(frozen=True, eq=False)
class DecisionRule:
    """The solution of a stochastic model around its steady state.

    Attributes
    ----------
    steady_state
        That of the declared variables, endogenous and exogenous, in levels.
    expansion_point
        The steady state of all endogenous variables, auxiliary ones too, in the units of `policy`.
    is_log
        For each of those variables, whether these units are logs.
    policy
        The coefficients, for deviations from `expansion_point`.
    eigenvalues
        Those of the linearised model, in order of modulus.
    """

    model: Model
    steady_state: Array
    parameters: Array
    expansion_point: Array
    is_log: Mask
    policy: PolicyFunction
    eigenvalues: NDArray[np.complex128]
    diagnostics: tuple[Diagnostic, ...] = ()

    @cached_property
    def stationary(self) -> StationaryPart:
        """The part of the rule without unit roots, and its covariance."""
        return stationary_part(self.policy)

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """The moments that were asked for so far. Kept here, they last as long as the rule is of use."""
        return {}

    def with_covariance(self, shock_covariance: Array) -> "DecisionRule":
        """The same coefficients, driven by shocks of another size."""
        return replace(self, policy=replace(self.policy, covariance=shock_covariance))


def perturb(
    model: Model,
    calibration: Calibration,
    steady_state: Array,
    options: PerturbationOptions = _FIRST_ORDER,
    *,
    span: Place | None = None,
) -> DecisionRule:
    """Solve a model, compiled `under_risk`, around a steady state. An error points at `span`.

    Raises `NoUniqueSolution` if the Blanchard-Kahn conditions fail. If the model's planner acts under discretion,
    the rule is that planner's, and of order 1.
    """
    if (order := order_to_solve(model, options, span)) != options.order:
        options = replace(options, order=order)
    inputs = model.steady_state_inputs(steady_state, calibration.parameters)
    if model.planner and not model.planner.commits:
        derivatives = model_derivatives(model, model.dynamic, model.in_shocks, inputs, 1)
        policy, eigenvalues, diagnostics = solve_discretion(model, calibration, steady_state, derivatives)
        if options.order > 1:
            diagnostics += (Diagnostic("under discretion the model is solved to order 1", hint="write order=1"),)
    else:
        derivatives = model_derivatives(model, model.dynamic, model.in_shocks, inputs, options.order)
        policy, eigenvalues, diagnostics = solve_policy(model, derivatives, calibration, steady_state, options, span)
    point, is_log = inputs[Kind.ENDOGENOUS, 0], np.zeros(model.size, dtype=bool)
    rule = DecisionRule(model, steady_state, calibration.parameters, point, is_log, policy, eigenvalues, diagnostics)
    return in_logs(rule, span) if options.loglinear else rule


def order_to_solve(model: Model, options: PerturbationOptions, span: Place | None) -> int:
    """The order that was asked for, checked. As in Dynare, it is 1 for a linear model."""
    if options.order > 1 and (model.option("linear") or is_linear(model)):
        return 1
    require_order(options.order, span)
    if options.loglinear and options.order == 2:
        raise ModelError("loglinear needs order=1", span)
    return options.order


def require_order(order: int, span: Place | None) -> None:
    if order not in (1, 2):
        raise ModelError(f"dynnb does not support order={order}", span, "write order=1 or order=2")


def require_semidefinite(shock_covariance: Array, span: Place | None) -> None:
    # Without correlations, all that is not 0 is a positive variance.
    if np.count_nonzero(shock_covariance) == sum(variance > 0 for variance in shock_covariance.diagonal().tolist()):
        return
    if np.linalg.eigvalsh(shock_covariance)[0] < -1e-12 * np.abs(shock_covariance).max():
        raise ModelError("the shocks' covariances are impossible: their matrix is not positive semidefinite", span)


def model_derivatives(model: Model, system: System, in_shocks: System, inputs: Inputs, order: int) -> ModelDerivatives:
    """The derivatives of a square dynamic system at `inputs`. `in_shocks` has the same equations, by the shocks."""
    size, (states, jumps) = len(system.equations), system.lagged_and_led
    blocks = dense_blocks(model, system, inputs)
    shock_jacobian = np.zeros((size, len(model.symbols.exogenous)))
    shock_jacobian[in_shocks.entries.rows, in_shocks.entries.columns] = finite_jacobian(model, in_shocks, inputs)
    if order == 1:
        return ModelDerivatives(blocks, shock_jacobian, states, jumps, np.zeros((3, 0), dtype=np.intp), np.zeros(0))

    def argument(leaf: Leaf) -> int:
        return leaf.position + size * (leaf.shift + 1 if leaf.kind == Kind.ENDOGENOUS else 3)

    entries, evaluate = system.hessian
    hessian = evaluate(inputs)
    indices = np.array([(row, argument(a), argument(b)) for row, a, b in entries], dtype=np.intp).reshape(-1, 3).T
    if not np.isfinite(hessian).all():
        name, span = model.equation(model.dynamic, int(indices[0, np.isfinite(hessian).argmin()]))
        raise SolveError(f"{name} has no finite second derivative at the steady state", span, "try order=1")
    return ModelDerivatives(blocks, shock_jacobian, states, jumps, indices, hessian)


def solve_policy(
    model: Model,
    derivatives: ModelDerivatives,
    calibration: Calibration,
    steady_state: Array,
    options: PerturbationOptions,
    span: Place | None,
) -> tuple[PolicyFunction, NDArray[np.complex128], tuple[Diagnostic, ...]]:
    """The policy function and the eigenvalues for these derivatives, which may have more variables than the model."""
    size, shocks = derivatives.shock_jacobian.shape
    if options.order == 2 and size * (len(derivatives.states) + shocks) ** 2 > _LARGEST_TENSOR:
        raise ModelError(f"the second-order terms pass the limit of {_LARGEST_TENSOR:,} numbers", span, "write order=1")
    try:
        found = stability(
            derivatives.blocks,
            derivatives.states,
            derivatives.jumps,
            options.qz_criterium,
            options.qz_zero_threshold,
            derivatives.shock_jacobian,
            steady_state[: model.n_endogenous],
        )
        if found.rule is None or found.is_singular:
            raise NoUniqueSolution(model, steady_state, calibration.parameters, found)
        policy, residuals = solve_decision_rule(derivatives, found, calibration.shock_covariance, options.order)
    except (np.linalg.LinAlgError, ValueError):
        raise NoUniqueSolution(model, steady_state, calibration.parameters, None) from None
    return policy, found.eigenvalues, _residual_diagnostics(model, residuals)


def _residual_diagnostics(model: Model, residuals: Array) -> tuple[Diagnostic, ...]:
    """A warning if the rule misses an equation by a little. If it does by much, that is an error."""
    if residuals.max() <= TOLERANCE:
        return ()
    name, place = model.equation(model.dynamic, int(residuals[: model.size].argmax()))
    message = f"the decision rule misses {name} by a share of {residuals.max():.0e} of its terms"
    hint = "the linearised equations are nearly dependent: 'model_diagnostics;' may tell which"
    if residuals.max() > 1e-2:
        raise SolveError(message, place, hint)
    return (Diagnostic(message, place, hint),)


def in_logs(rule: DecisionRule, span: Place | None) -> DecisionRule:
    """The first-order rule for the logs of the declared variables, and of their leads and lags."""
    model, shown = rule.model, rule.model.symbols.shown
    if names := listing(name for name, value in zip(shown, rule.steady_state) if value < 1e-9):
        raise SolveError(f"loglinear needs a positive steady state, and that of {names} is not", span)
    origins = (model.origin(Leaf(Kind.ENDOGENOUS, position)) for position in range(model.size))
    is_log = np.array([leaf.kind == Kind.ENDOGENOUS and leaf.position < len(shown) for leaf in origins])
    units = np.where(is_log, rule.expansion_point, 1.0)
    point = np.where(is_log, np.log(units), rule.expansion_point)
    return replace(rule, expansion_point=point, is_log=is_log, policy=rule.policy.in_units(units))


def kink_diagnostics(model: Model) -> list[Diagnostic]:
    """A warning for each equation with a bound or a kink, which no decision rule of the model respects."""
    kinked = {*model.dynamic.kinked, *model.in_shocks.kinked}
    message = "perturbation sees only the side of this kink that the steady state lies on"
    return [
        Diagnostic(message, equation.span, "a perfect-foresight simulation respects it")
        for row, equation in enumerate(model.equations)
        if equation in model.bounds or row in kinked
    ]
