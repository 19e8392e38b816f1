"""`ramsey_model` with its objective, and `evaluate_planner_objective`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.commands.conditions.parts import HISTORY, SHOCKS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import as_written, in_force, option
from dynnb.commands.parts import PARAMETERS, PATH, PLANNER_OBJECTIVE, POLICY_REGIME, set_parameter
from dynnb.commands.perturbation.history import starting_history, states_after
from dynnb.commands.perturbation.options import SolutionOptions, perturbation_options
from dynnb.commands.perturbation.parts import DECISION_RULE, PERTURBATION, PERTURBING_USES, WELFARE
from dynnb.commands.perturbation.perturbing import calibration_of, explaining_failure, warn_if_outdated
from dynnb.commands.steady_state.parts import STEADY_UPDATES
from dynnb.display.events import TableShown
from dynnb.errors import ModelError
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Option
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.welfare import welfare_along, welfare_rule
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.tape import Tape

command("planner_objective", Role.DEFINITION, produces={PLANNER_OBJECTIVE})
command("ramsey_policy", Role.DEFINITION, then="ramsey_model stoch_simul evaluate_planner_objective")


@dataclass(frozen=True)
class PlannerOptions:
    """The options of `ramsey_model`. They are read when the model is compiled."""

    planner_discount: Option | None = option(None, as_written)
    instruments: Option | None = option(None, as_written)


@command(
    "ramsey_model",
    Role.DEFINITION,
    options=PlannerOptions,
    ignores="planner_discount_latex_name=",
    produces={POLICY_REGIME},
    updates={PARAMETERS},
)
def ramsey_model(context: Context, statement: Command, options: PlannerOptions) -> None:
    set_planner_discount(context)


def set_planner_discount(context: Context) -> None:
    """Set the planner's discount factor. As in Dynare, it does not follow a later change of what it was set from."""
    model = context.definitions.model
    if not isinstance(model, Model) or model.planner is None:
        return
    if model.planner.written_discount is not None:
        tape = Tape(model.graph, [model.planner.written_discount])
        value = tape({(Kind.PARAMETER, 0): context[PARAMETERS]})[0]
    elif context.definitions.declares_discount:
        return
    else:
        value = np.float64(1)
    set_parameter(context, context.symbols.by_name[PLANNER_DISCOUNT].position, value)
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
    span, simulation, perturbation = statement.span, context[PATH], context[PERTURBATION]
    if context.definitions.planner is None:
        raise ModelError("there is no planner", span, "write planner_objective and ramsey_model")
    if simulation and simulation.solved and not simulation._discrete.is_random:
        unconditional, conditional = welfare_along(simulation._discrete, context[PARAMETERS], span)
        welfare = {"unconditional": unconditional, "conditional": conditional}
    elif perturbation:
        welfare = _expected_welfare(context, perturbation._solution, span)
    else:
        raise ModelError("there is no solution to evaluate", span, "run stoch_simul or perfect_foresight_solver first")
    context[WELFARE] = welfare
    context.show(TableShown("The planner's objective", partial(pd.DataFrame, {"value": welfare})))


def _expected_welfare(context: Context, rule: DecisionRule, span: Span) -> dict[str, float]:
    """Its mean, and its value after the history: with the multipliers at their steady state, and at 0."""
    warn_if_outdated(context, rule, span)
    model, steady_state = rule.model, rule.steady_state
    options = perturbation_options(context, in_force(context, SolutionOptions).order)
    with explaining_failure(span):
        welfare = context.solve(welfare_rule, model, calibration_of(context, span), steady_state, options, span=span)
    context.tell(welfare.diagnostics, span)

    shocks = np.zeros(len(model.symbols.exogenous))
    for shock in context[SHOCKS]:
        if shock.first == 1:
            shocks[shock.row - model.n_endogenous] = shock.values[0] - steady_state[shock.row]
    history = starting_history(context, rule, span)
    rule_in_levels = replace(rule, expansion_point=welfare.expansion_point[:-1], is_log=np.zeros(model.size, bool))
    multipliers = range(len(model.symbols.shown), model.n_endogenous)
    found = {"unconditional": welfare.unconditional}
    for name, values in (("conditional", steady_state), ("conditional, zero multipliers", np.zeros_like(steady_state))):
        past = [each.changed((row, values[row], each.sources[row]) for row in multipliers) for each in history]
        found[name] = welfare.conditional(states_after(context, rule_in_levels, past, span), shocks)
    return found
