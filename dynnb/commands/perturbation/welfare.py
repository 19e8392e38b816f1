"""`ramsey_model`, and `evaluate_planner_objective`: the planner's discounted objective, W = U + beta W(+1)."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.commands.conditions.parts import HISTORY, SHOCKS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS, PATH, PLANNER_OBJECTIVE, POLICY_REGIME, set_parameter
from dynnb.commands.perturbation.parts import DECISION_RULE, PERTURBATION, PERTURBING_USES, WELFARE
from dynnb.commands.perturbation.perturbing import (
    expansion,
    policy_of,
    require_order,
    starting_history,
    starting_states,
    warn_if_outdated,
)
from dynnb.commands.steady_state.parts import STEADY_UPDATES
from dynnb.display.events import TableShown
from dynnb.errors import ModelError
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.syntax import Command
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Tape
from dynnb.results.perturbation import DecisionRule
from dynnb.solvers import moments
from dynnb.solvers.propagation import simulate

command("planner_objective", Role.DEFINITION, produces={PLANNER_OBJECTIVE})
command("ramsey_policy", Role.DEFINITION, then="ramsey_model stoch_simul evaluate_planner_objective")


@command(
    "ramsey_model",
    Role.DEFINITION,
    honoured="planner_discount= instruments=",
    ignores="planner_discount_latex_name=",
    produces={POLICY_REGIME},
    updates={PARAMETERS},
)
def ramsey_model(context: Context, statement: Command) -> None:
    """Set the planner's discount factor. As in Dynare, it does not follow a later change of what it was set from."""
    model, symbol = context.definitions.model, context.symbols.by_name[PLANNER_DISCOUNT]
    if model is None or model.planner is None:
        return
    if model.planner.written_discount is not None:
        tape = Tape(model.graph, [model.planner.written_discount])
        value = tape({(Kind.PARAMETER, 0): context[PARAMETERS]})[0]
    elif context.definitions.declares_discount:
        return
    else:
        value = np.float64(1)
    set_parameter(context, symbol.position, value)
    context.workspace.variables[PLANNER_DISCOUNT] = value


@command(
    "evaluate_planner_objective",
    Role.RESULT,
    ignores="periods= drop=",
    uses=PERTURBING_USES | {PERTURBATION, DECISION_RULE, PATH, HISTORY, SHOCKS},
    produces={WELFARE},
    updates=STEADY_UPDATES,
)
def evaluate_planner_objective(context: Context, statement: Command) -> None:
    if context.definitions.planner is None:
        raise ModelError("there is no planner", statement.span, "write planner_objective and ramsey_model")
    simulation = context[PATH]
    if simulation and simulation.solved and not simulation._trajectory.is_random:
        context[WELFARE] = _along(context, simulation._trajectory, statement)
    elif context[PERTURBATION]:
        warn_if_outdated(context, context[PERTURBATION]._solution, statement.span)
        context[WELFARE] = _expected(context, context[PERTURBATION]._solution, statement)
    else:
        raise ModelError(
            "there is no solution to evaluate", statement.span, "run stoch_simul or perfect_foresight_solver first"
        )
    context.show(TableShown("The planner's objective", partial(pd.DataFrame, {"value": context[WELFARE]})))


def _discount(context: Context, model: Model, statement: Command) -> float:
    assert model.planner
    discount = float(Tape(model.graph, [model.planner.discount])({(Kind.PARAMETER, 0): context[PARAMETERS]})[0])
    if not 0 < discount < 1:
        raise ModelError(f"with planner_discount = {discount:g}, the objective has no finite sum", statement.span)
    return discount


def _along(context: Context, trajectory: Trajectory, statement: Command) -> dict[str, float]:
    model = trajectory.model
    assert model.planner
    discount, values = _discount(context, model, statement), trajectory.values[:, trajectory.inside]
    # As in Dynare, the last solved period stands for all that follow.
    inputs = {**model.static_inputs(values, context[PARAMETERS]), (Kind.STEADY, 0): trajectory.last.values}
    flows = Tape(model.graph, [model.planner.objective])(inputs, (values.shape[1],))[0]
    flows[-1] /= 1 - discount
    return {"unconditional": flows[-1], "conditional": flows @ discount ** np.arange(len(flows))}


def _expected(context: Context, solution: DecisionRule, statement: Command) -> dict[str, float]:
    """Welfare is one more variable of the model, so its policy function comes at the order of the others."""
    # The order is the one asked for: linear first-order conditions may come from a quadratic objective.
    model, graph, order = solution.model, solution.model.graph, int(context.options.get("order", 2))
    require_order(order, statement.span)
    assert model.planner
    inputs = dict(model.steady_state_inputs(solution.steady_state, context[PARAMETERS]))
    rest = Tape(graph, [model.planner.objective])(inputs)[0] / (1 - _discount(context, model, statement))
    inputs.update({(Kind.ENDOGENOUS, shift): np.append(inputs[Kind.ENDOGENOUS, shift], rest) for shift in (-1, 0, 1)})
    now, later = (graph.leaf(Kind.ENDOGENOUS, model.size, shift) for shift in (0, 1))
    equations = [
        *model.dynamic.equations,
        graph.subtract(now, graph.add(model.planner.objective, graph.multiply(model.planner.discount, later))),
    ]
    derivatives = expansion(
        model, System(graph, equations), System(graph, equations, kind=Kind.EXOGENOUS), inputs, order
    )
    policy = policy_of(context, derivatives, solution.steady_state, order, statement.span)[0]
    part = moments.stationary_part(policy)
    found = {"unconditional": np.nan if part.has_unit_root[-1] else rest + moments.mean(policy, part)[-1]}

    shocks = np.zeros((len(model.symbols.exogenous), 1))
    for shock in (shock for shock in context[SHOCKS] if shock.first == 1):
        shocks[shock.row - model.n_endogenous] = shock.values[0] - solution.steady_state[shock.row]
    history, multipliers = (
        starting_history(context, solution, statement.span),
        range(len(model.symbols.shown), model.n_endogenous),
    )
    levels = replace(solution, expansion_point=inputs[Kind.ENDOGENOUS, 0][:-1], is_log=np.zeros(model.size, bool))
    for name, promises in (
        ("conditional", solution.steady_state),
        ("conditional, zero multipliers", 0 * solution.steady_state),
    ):
        past = [each.changed((row, promises[row], each.sources[row]) for row in multipliers) for each in history]
        found[name] = (
            rest
            + simulate(policy, starting_states(context, levels, past, statement.span), shocks, is_pruned=False)[-1, 0]
        )
    return found
