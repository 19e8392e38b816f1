"""`ramsey_model`, and `evaluate_planner_objective`: the planner's discounted objective, W = U + beta W(+1)."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.commands.state import State
from dynnb.commands.stochastic.perturbing import (
    expansion,
    policy_of,
    require_order,
    starting_history,
    starting_states,
    warn_if_outdated,
)
from dynnb.errors import ModelError
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Tape
from dynnb.results.events import Tabled
from dynnb.results.perturbation import Solution
from dynnb.results.trajectory import Trajectory
from dynnb.solvers import moments
from dynnb.solvers.propagation import simulate


def ramsey_model(state: State, command: Command) -> None:
    """Set the planner's discount factor. As in Dynare, it does not follow a later change of what it was set from."""
    model, symbol = state.definitions.model, state.symbols.by_name[PLANNER_DISCOUNT]
    if model is None or model.planner is None:
        return
    if model.planner.written_discount is not None:
        tape = Tape(model.graph, [model.planner.written_discount])
        value = tape({(Kind.PARAMETER, 0): state.parameters})[0]
    elif state.definitions.declares_discount:
        return
    else:
        value = np.float64(1)
    state.set_parameter(symbol.position, value)
    state.workspace[PLANNER_DISCOUNT] = value


def evaluate_planner_objective(state: State, command: Command) -> None:
    if state.definitions.planner is None:
        raise ModelError("there is no planner", command.span, "write planner_objective and ramsey_model")
    simulation = state.simulation
    if simulation and simulation.solved and not simulation._trajectory.is_random:
        state.welfare = _along(state, simulation._trajectory, command)
    elif state.perturbation:
        warn_if_outdated(state, state.perturbation._solution, command.span)
        state.welfare = _expected(state, state.perturbation._solution, command)
    else:
        raise ModelError(
            "there is no solution to evaluate", command.span, "run stoch_simul or perfect_foresight_solver first"
        )
    state.events.append(Tabled("The planner's objective", partial(pd.DataFrame, {"value": state.welfare})))


def _discount(state: State, model: Model, command: Command) -> float:
    assert model.planner
    discount = float(Tape(model.graph, [model.planner.discount])({(Kind.PARAMETER, 0): state.parameters})[0])
    if not 0 < discount < 1:
        raise ModelError(f"with planner_discount = {discount:g}, the objective has no finite sum", command.span)
    return discount


def _along(state: State, trajectory: Trajectory, command: Command) -> dict[str, float]:
    model = trajectory.model
    assert model.planner
    discount, values = _discount(state, model, command), trajectory.values[:, trajectory.inside]
    # As in Dynare, the last solved period stands for all that follow.
    inputs = {**model.static_inputs(values, state.parameters), (Kind.STEADY, 0): trajectory.last.values}
    flows = Tape(model.graph, [model.planner.objective])(inputs, (values.shape[1],))[0]
    flows[-1] /= 1 - discount
    return {"unconditional": flows[-1], "conditional": flows @ discount ** np.arange(len(flows))}


def _expected(state: State, solution: Solution, command: Command) -> dict[str, float]:
    """Welfare is one more variable of the model, so its policy function comes at the order of the others."""
    # The order is the one asked for: linear first-order conditions may come from a quadratic objective.
    model, graph, order = solution.model, solution.model.graph, int(state.options.get("order", 2))
    require_order(order, command.span)
    assert model.planner
    inputs = dict(model.resting_inputs(solution.rest, state.parameters))
    rest = Tape(graph, [model.planner.objective])(inputs)[0] / (1 - _discount(state, model, command))
    inputs.update({(Kind.ENDOGENOUS, shift): np.append(inputs[Kind.ENDOGENOUS, shift], rest) for shift in (-1, 0, 1)})
    now, later = (graph.leaf(Kind.ENDOGENOUS, model.size, shift) for shift in (0, 1))
    equations = [
        *model.dynamic.equations,
        graph.subtract(now, graph.add(model.planner.objective, graph.multiply(model.planner.discount, later))),
    ]
    taylor = expansion(model, System(graph, equations), System(graph, equations, kind=Kind.EXOGENOUS), inputs, order)
    policy = policy_of(state, taylor, solution.rest, order, command.span)[0]
    part = moments.stationary_part(policy)
    found = {"unconditional": np.nan if part.has_unit_root[-1] else rest + moments.mean(policy, part)[-1]}

    shocks = np.zeros((len(model.symbols.exogenous), 1))
    for shock in (shock for shock in state.shocks if shock.first == 1):
        shocks[shock.row - model.declared] = shock.values[0] - solution.rest[shock.row]
    history, multipliers = (
        starting_history(state, solution, command.span),
        range(len(model.symbols.shown), model.declared),
    )
    levels = replace(solution, centre=inputs[Kind.ENDOGENOUS, 0][:-1], is_log=np.zeros(model.size, bool))
    for name, promises in (("conditional", solution.rest), ("conditional, zero multipliers", 0 * solution.rest)):
        past = [each.changed((row, promises[row], each.sources[row]) for row in multipliers) for each in history]
        found[name] = (
            rest + simulate(policy, starting_states(state, levels, past, command.span), shocks, is_pruned=False)[-1, 0]
        )
    return found
