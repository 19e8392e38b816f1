"""The planner's discounted objective, W = U + beta E W(+1): along a path, or under a decision rule."""

from dataclasses import dataclass

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError, Place
from dynnb.methods.calibration import Calibration
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perturbation.decision_rule import PerturbationOptions, model_derivatives, require_order, solve_policy
from dynnb.methods.policy.discretion import solve_discretion, with_welfare
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Tape
from dynnb.solvers import moments
from dynnb.solvers.perturbation import PolicyFunction
from dynnb.solvers.propagation import simulate


@dataclass(frozen=True, eq=False)
class WelfareRule:
    """Welfare as a function of the states and shocks. It is the last variable of `policy`, after those of the model.

    `expansion_point` is the steady state of all these, in levels, and `unconditional` the mean of welfare.
    """

    policy: PolicyFunction
    expansion_point: Array
    unconditional: float
    diagnostics: tuple[Diagnostic, ...]

    def conditional(self, states: Array, shocks: Array) -> float:
        """Welfare in period 1, given the states of period 0 and the shocks of period 1, as deviations."""
        return float(self.expansion_point[-1] + simulate(self.policy, states, shocks[:, None], is_pruned=False)[-1, 0])


def discount_factor(model: Model, parameters: Array, span: Place | None) -> float:
    """The planner's, which must give the objective a finite sum."""
    assert model.planner
    discount = float(Tape(model.graph, [model.planner.discount])({(Kind.PARAMETER, 0): parameters})[0])
    if not 0 < discount < 1:
        raise ModelError(f"with planner_discount = {discount:g}, the objective has no finite sum", span)
    return discount


def welfare_along(trajectory: Trajectory, parameters: Array, span: Place | None) -> tuple[float, float]:
    """Welfare at the end of a perfect-foresight path, and in its period 1."""
    model, values = trajectory.model, trajectory.values[:, trajectory.inside]
    assert model.planner
    discount = discount_factor(model, parameters, span)
    inputs = {**model.static_inputs(values, parameters), (Kind.STEADY, 0): trajectory.last.values}
    utilities = Tape(model.graph, [model.planner.objective])(inputs, (values.shape[1],))[0]
    # As in Dynare, the last solved period stands for all that follow.
    utilities[-1] /= 1 - discount
    return float(utilities[-1]), float(utilities @ discount ** np.arange(len(utilities)))


def welfare_rule(
    model: Model,
    calibration: Calibration,
    steady_state: Array,
    options: PerturbationOptions,
    *,
    span: Place | None = None,
) -> WelfareRule:
    """Solve the model with welfare as one more variable.

    The order is the one asked for, even in a linear model: its first-order conditions may have a quadratic objective.
    """
    require_order(options.order, span)
    graph, planner = model.graph, model.planner
    assert planner
    inputs = dict(model.steady_state_inputs(steady_state, calibration.parameters))
    utility = Tape(graph, [planner.objective])(inputs)[0]
    point = np.append(inputs[Kind.ENDOGENOUS, 0], utility / (1 - discount_factor(model, calibration.parameters, span)))
    if not planner.commits:
        derivatives = model_derivatives(model, model.dynamic, model.in_shocks, inputs, 1)
        policy = solve_discretion(model, calibration, steady_state, derivatives).policy
        policy, mean = with_welfare(model, calibration.parameters, steady_state, policy)
        return WelfareRule(policy, point, mean, ())
    inputs.update({(Kind.ENDOGENOUS, shift): point for shift in (-1, 0, 1)})

    today, tomorrow = (graph.leaf(Kind.ENDOGENOUS, model.size, shift) for shift in (0, 1))
    recursion = graph.subtract(today, graph.add(planner.objective, graph.multiply(planner.discount, tomorrow)))
    equations = [*model.dynamic.equations, recursion]
    system, in_shocks = System(graph, equations), System(graph, equations, kind=Kind.EXOGENOUS)
    derivatives = model_derivatives(model, system, in_shocks, inputs, options.order)
    policy, _, diagnostics = solve_policy(model, derivatives, calibration, steady_state, options, span)

    part = moments.stationary_part(policy)
    mean = np.nan if part.has_unit_root[-1] else point[-1] + moments.mean(policy, part)[-1]
    return WelfareRule(policy, point, float(mean), diagnostics)
