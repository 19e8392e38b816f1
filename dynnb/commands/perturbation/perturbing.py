"""A decision rule for any command that needs one: between the context and `methods.perturbation`."""

from collections.abc import Iterator
from contextlib import contextmanager

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, VARIANCES, covariance_matrix, parameters_in_use
from dynnb.commands.perturbation.options import perturbation_options
from dynnb.commands.perturbation.parts import DECISION_RULE
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import working_levels
from dynnb.errors import listing
from dynnb.language.keywords import PLANNER_DISCOUNT
from dynnb.language.source import Span
from dynnb.methods.calibration import Calibration
from dynnb.methods.linearised import is_linear
from dynnb.methods.model_checks import require_balanced_growth, require_linear
from dynnb.methods.perturbation.blanchard_kahn import NoUniqueSolution
from dynnb.methods.perturbation.decision_rule import (
    DecisionRule,
    kink_diagnostics,
    order_to_solve,
    perturb,
    require_semidefinite,
)
from dynnb.model.graph import Kind
from dynnb.model.model import Model


def shock_covariance(context: Context, span: Span) -> Array:
    """The covariance matrix of the exogenous variables, checked."""
    symbols = context.symbols
    covariance = covariance_matrix(context[VARIANCES], range(len(symbols.endogenous), len(symbols.variables)))
    require_semidefinite(covariance, span)
    return covariance


def calibration_of(context: Context, span: Span) -> Calibration:
    """The parameters and the variances that are in force."""
    return Calibration(parameters_in_use(context), shock_covariance(context, span))


def require_linear_if_declared(model: Model) -> None:
    if model.option("linear") and not is_linear(model):
        require_linear(model)


@contextmanager
def explaining_failure(span: Span) -> Iterator[None]:
    """Give a failure of the Blanchard-Kahn conditions its full explanation."""
    try:
        yield
    except NoUniqueSolution as failure:
        raise failure.explained(span) from None


def prepared_steady_state(context: Context, span: Span) -> Array:
    """Find and keep the steady state to expand around, and check that the model can be expanded there."""
    steady_state = context[STEADY_STATE] = find_steady_state(context, working_levels(context), span).values
    if context.symbols.trends:
        require_balanced_growth(context.model(span), steady_state, context[PARAMETERS])
    context.tell(kink_diagnostics(context.definitions.risky_model), span)
    return steady_state


def solve_model(context: Context, order: int, span: Span) -> DecisionRule:
    """Solve for the decision rule, and keep it for `forecast`."""
    require_linear_if_declared(context.model(span))
    model = context.definitions.risky_model
    options = perturbation_options(context, order_to_solve(model, perturbation_options(context, order), span))
    steady_state = prepared_steady_state(context, span)
    with explaining_failure(span):
        rule = context.solve(perturb, model, calibration_of(context, span), steady_state, options, span=span)
    context.tell(rule.diagnostics, span)
    context[DECISION_RULE] = rule
    return rule


def last_rule(context: Context, span: Span) -> DecisionRule:
    """The decision rule that was solved last, with the variances that are in force now, as in Dynare."""
    rule = context[DECISION_RULE]
    if rule is None:
        return solve_model(context, 1, span)
    warn_if_outdated(context, rule, span)
    return rule.with_covariance(shock_covariance(context, span))


def warn_if_outdated(context: Context, rule: DecisionRule, span: Span) -> None:
    """Warn if a parameter of the model has changed since the rule was solved."""
    names, used = context.symbols.parameters, set(rule.model.used_parameters)
    if planner := rule.model.planner:
        used.add(names.index(PLANNER_DISCOUNT))
        used.update(leaf.position for leaf in rule.model.graph.leaves_below([planner.objective], Kind.PARAMETER))
    if changed := listing(names[i] for i in sorted(used) if abs(context[PARAMETERS][i] - rule.parameters[i]) > 0):
        message = f"this rests on the last solution of the model, which was found before {changed} changed"
        context.warn(message, span, "run stoch_simul again after the change")
