"""Where a random simulation, a forecast or conditional welfare starts."""

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.boundary_conditions import dated_history
from dynnb.commands.conditions.expectations import past_expectations
from dynnb.commands.conditions.parts import ANCHOR, HISTORY
from dynnb.commands.context import Context
from dynnb.errors import listing
from dynnb.language.source import Span
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.random_paths import starting_states
from dynnb.methods.provenance import DEFAULT, STEADY, Levels


def starting_history(context: Context, rule: DecisionRule, span: Span) -> list[Levels]:
    """The periods up to 0, or period 0 alone if there are no lags: those of `histval`, or else the steady state."""
    model, history, anchor = rule.model, context[HISTORY], context[ANCHOR]
    start = steady = Levels(rule.steady_state, (STEADY,) * len(rule.steady_state))

    def exogenous_at(_: int) -> Array:
        return rule.steady_state[model.n_endogenous :]

    if anchor:
        start = anchors.anchored_history(context.fork(), anchor, steady, exogenous_at)[1]
    if history is None or not model.lags:
        return [start] * max(model.lags, 1)
    scope, names = anchors.AnchorScope(context, steady, exogenous_at), model.symbols.variables
    given = {
        (row, period): (value if isinstance(value, float) else scope.finite(names[row], value), source)
        for (row, period), (value, source) in history.values.items()
    }
    omitted = start if history.keeps_omitted else Levels.zeros(len(names))
    levels = dated_history(context, [omitted] * model.lags, given)
    _warn_of_defaults(context, rule, levels, span)
    return levels


def _warn_of_defaults(context: Context, rule: DecisionRule, history: list[Levels], span: Span) -> None:
    """Warn of the lags that are 0 only because `histval` omits them."""
    symbols, lags = rule.model.symbols, rule.model.lags
    # Only the lags that the user wrote: a term with a long lead is shifted back, and its lags then move nothing.
    written = context.model(span).boundary_mask[0]
    unset = [
        f"{symbols.variables[row]}({column + 1 - lags})"
        for row, column in np.argwhere(written) + np.array([0, lags - written.shape[1]])
        if history[column].sources[row] is DEFAULT
        and abs(rule.steady_state[row]) > 1e-10
        and symbols.variables[row] not in symbols.hidden
    ]
    if unset:
        message = f"the start depends on {listing(unset)}, which got no value and so 0 by default"
        context.warn(message, span, "histval sets to 0 all that it omits")


def states_after(context: Context, rule: DecisionRule, history: list[Levels], span: Span) -> Array:
    """The states of period 0 after this history, as deviations in the units of the rule."""
    values = np.column_stack([levels.values for levels in history])
    return starting_states(rule, values, past_expectations(context, rule.model, history), span)
