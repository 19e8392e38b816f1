"""`osr`: choose the coefficients of a policy rule, and then act as `stoch_simul(order=1)`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands.calibration import missing_parameter
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import option, whole_number
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, set_parameter
from dynnb.commands.perturbation.options import SolutionOptions, perturbation_options
from dynnb.commands.perturbation.parts import PERTURBING_USES
from dynnb.commands.perturbation.perturbing import calibration_of, require_linear_if_declared
from dynnb.commands.policy.parts import OPTIM_WEIGHTS, OPTIMAL_RULE, OSR_BOUNDS, OSR_PARAMS
from dynnb.commands.steady_state.solving import report_nan_values, steady_state_parameters, steady_state_solver
from dynnb.commands.steady_state.steady import working_levels
from dynnb.display.events import Note, TableShown
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Statement
from dynnb.methods.policy.simple_rule import SimpleRuleOptimum, SimpleRuleProblem, optimal_simple_rule
from dynnb.methods.steady_state.records import Guess
from dynnb.results.optimal_rule import OptimalRule


@dataclass(frozen=True)
class OsrOptions(SolutionOptions):
    """The search needs those of `stoch_simul`'s options that bear on the decision rule."""

    order: int = option(1, whole_number)


def _chosen_names(statements: Sequence[Statement]) -> list[str]:
    """The names in the last `osr_params` among these statements."""
    lists = [each for each in statements if isinstance(each, Command) and each.keyword == "osr_params"]
    return [name.name for name in lists[-1].names] if lists else []


@command(
    "osr",
    Role.COMPUTATION,
    options=OsrOptions,
    ignores="opt_algo= optim= maxit= tolf= silent_optimizer huge_number= analytic_derivation analytic_derivation_mode=",
    uses=PERTURBING_USES | {STEADY_STATE, OSR_PARAMS, OSR_BOUNDS, OPTIM_WEIGHTS},
    produces={OPTIMAL_RULE},
    updates={PARAMETERS},
    chooses=_chosen_names,
    then="stoch_simul",
    implies="order=1",
)
def osr(context: Context, statement: Command, options: OsrOptions) -> None:
    """Find the optimal coefficients, and leave the parameters at them."""
    span = statement.span
    if options.order != 1:
        context.warn("as in Dynare 5.3, osr works at order 1", span, "remove the option order")
    require_linear_if_declared(context.model(span))
    solver, levels = steady_state_solver(context, span), working_levels(context)
    report_nan_values(context, solver, levels)
    problem = _problem(context, span)
    optimum = context.solve(
        optimal_simple_rule,
        context.definitions.risky_model,
        replace(calibration_of(context, span), parameters=steady_state_parameters(context)),
        solver,
        Guess.of(levels),
        problem,
        perturbation_options(context, 1),
        span=span,
    )
    for position, value in zip(context[OSR_PARAMS], optimum.coefficients):
        set_parameter(context, position, value)
    names = tuple(context.symbols.parameters[position] for position in problem.chosen)
    context[OPTIMAL_RULE] = OptimalRule(names, optimum)
    context.show(
        Note(f"The best rule has a loss of {optimum.loss:.6g}, against {optimum.loss_at_start:.6g} at the start."),
        TableShown("Optimal simple rule", partial(_table, names, problem, optimum)),
    )
    context.tell(optimum.diagnostics, span)


def _problem(context: Context, span: Span) -> SimpleRuleProblem:
    chosen, names = context[OSR_PARAMS], context.symbols.parameters
    if not chosen:
        raise ModelError("osr has no parameter to choose", span, "write before it: osr_params phi_pi phi_y;")
    for position in chosen:
        if np.isnan(context[PARAMETERS][position]):
            raise missing_parameter(context.symbols, context.workspace, names[position])
    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    for position, (low, high, line) in context[OSR_BOUNDS].items():
        lower[position], upper[position] = low, high
        if position not in chosen:
            message = f"osr does not choose '{names[position]}', so its bounds have no effect"
            context.warn(message, line, "add it to osr_params, or remove this line")
    rows = np.array(chosen, dtype=np.intp)
    return SimpleRuleProblem(rows, context[PARAMETERS][rows], lower[rows], upper[rows], _weights(context, span))


def _weights(context: Context, span: Span) -> Array:
    weights = np.zeros((len(context.symbols.endogenous),) * 2)
    for pair, weight in context[OPTIM_WEIGHTS].items():
        weights[pair] = weight
    if not weights.any():
        hint = "write before it: optim_weights; pie 1; y 0.5; end;"
        raise ModelError("osr has no loss to minimise, since no variable has a weight", span, hint)
    return weights


def _table(names: Sequence[str], problem: SimpleRuleProblem, optimum: SimpleRuleOptimum) -> pd.DataFrame:
    columns = {"optimum": optimum.coefficients, "start": optimum.start}
    if np.isfinite([problem.lower, problem.upper]).any():
        columns |= {"lower bound": problem.lower, "upper bound": problem.upper}
    return pd.DataFrame(columns, list(names))
