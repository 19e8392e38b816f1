"""`forecast`, and `conditional_forecast` with its paths and its plot."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.conditions.parts import HISTORY, SHOCKS
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import exogenous_names, flag, in_force, number, option, whole_number
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.perturbation.history import starting_history, states_after
from dynnb.commands.perturbation.options import (
    STOCHASTIC_PERIODS,
    SolutionOptions,
    calibration_only,
    listed_variables,
    periods_in_force,
    perturbation_options,
    require_room,
)
from dynnb.commands.perturbation.parts import (
    CONDITIONAL_FORECAST,
    DECISION_RULE,
    FORECAST,
    FORECAST_PATHS,
    PERTURBING_UPDATES,
    PERTURBING_USES,
)
from dynnb.commands.perturbation.perturbing import explaining_failure, last_rule, solve_model
from dynnb.display.events import ChartShown, Note
from dynnb.errors import ModelError, counted
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Shock, ShocksBlock
from dynnb.methods.perfect_foresight.shocks import shocked
from dynnb.methods.perturbation import forecasts
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.model.graph import Kind
from dynnb.results.forecast import Forecast

_DEFAULT_PERIODS = 5
_MOST_KNOWN_VALUES = 2000


@dataclass(frozen=True)
class ForecastOptions:
    """The options of `forecast`. All stay in force, and `stoch_simul` shares all but `conf_sig`."""

    periods: int = option(0, whole_number, in_force=STOCHASTIC_PERIODS)
    conf_sig: float = option(0.9, number, in_force="forecasts.conf_sig")
    nograph: bool = flag(opposite="graph", in_force="nograph")
    nodisplay: bool = flag(in_force="nodisplay")


@dataclass(frozen=True)
class ConditionalForecastOptions:
    """The options of `conditional_forecast`. None stays in force."""

    controlled_varexo: tuple[str, ...] = option((), exogenous_names)
    periods: int = option(40, whole_number)
    conf_sig: float = option(0.8, number)
    parameter_set: str = option("calibration", calibration_only)


@dataclass(frozen=True)
class PlotOptions:
    """The options of `plot_conditional_forecast`. With 0 periods, it shows them all."""

    periods: int = option(0, whole_number)


def _check_horizon(context: Context, periods: int, probability: float, span: Span) -> None:
    require_room(context, periods, span)
    if periods < 1 or not 0 < probability < 1:
        raise ModelError("periods is at least 1, and conf_sig lies between 0 and 1", span)


@command(
    "forecast",
    Role.RESULT,
    options=ForecastOptions,
    ignores="graph_format=",
    uses=PERTURBING_USES | {DECISION_RULE, HISTORY, SHOCKS},
    produces={FORECAST},
    updates=PERTURBING_UPDATES,
)
def forecast(context: Context, statement: Command, options: ForecastOptions) -> None:
    span, symbols = statement.span, context.symbols
    periods = periods_in_force(context, statement, options.periods)
    if not periods and not statement.option("periods"):
        periods = _DEFAULT_PERIODS
    _check_horizon(context, periods, options.conf_sig, span)
    rule = last_rule(context, span)
    start = states_after(context, rule, starting_history(context, rule, span), span)
    _warn_of_unseen_shocks(context)
    foreseen = np.flatnonzero([symbols.by_name[name].is_deterministic for name in symbols.exogenous])
    if foreseen.size:
        known, pruning = _known_values(context, rule, foreseen, span), in_force(context, SolutionOptions).pruning
        arguments = rule, start, periods, foreseen, known, perturbation_options(context, rule.policy.order), pruning
        with explaining_failure(span):
            found = context.solve(forecasts.forecast_with_foresight, *arguments, span=span)
    else:
        found = context.solve(forecasts.forecast, rule, start, periods)
    context.tell(found.diagnostics, span)
    context[FORECAST] = result = Forecast(rule, found, options.conf_sig)
    context.show(Note(f"Forecast {counted(periods, 'period')}."))
    if not options.nograph:
        context.show(ChartShown(partial(result._chart, listed_variables(context, statement))))


def _warn_of_unseen_shocks(context: Context) -> None:
    for shock in context[SHOCKS]:
        name = context.symbols.variables[shock.row]
        if not context.symbols.by_name[name].is_deterministic:
            message = f"as in Dynare, a forecast does not see these values of '{name}'"
            context.warn(message, shock.span, "declare it with varexo_det")


def _known_values(context: Context, rule: DecisionRule, foreseen: Indices, span: Span) -> Array:
    """The deviations of these exogenous variables from the steady state, from period 1 to the last that is set."""
    rows, steady_state = rule.model.n_endogenous + foreseen, rule.steady_state
    shocks = [shock for shock in context[SHOCKS] if shock.row in rows]
    last = max((shock.last for shock in shocks), default=1)
    if last * len(rows) > _MOST_KNOWN_VALUES:
        raise ModelError(f"the known values of varexo_det pass the limit of {_MOST_KNOWN_VALUES:,}", span)
    path = steady_state[:, None].repeat(last + 1, axis=1)
    for shock in shocks:
        window = path[shock.row, shock.first : shock.last + 1]
        window[:] = shocked(shock, window, steady_state[shock.row], steady_state[shock.row])
    return path[rows, 1:] - steady_state[rows, None]


@command("conditional_forecast_paths", Role.BLOCK, uses={PARAMETERS}, produces={FORECAST_PATHS})
def conditional_forecast_paths(context: Context, block: ShocksBlock) -> None:
    found = []
    for entry in block.entries:
        if not isinstance(entry, Shock) or entry.op != "values" or entry.instrument or min(entry.periods)[0] < 1:
            raise ModelError("an entry of this block reads: var y; periods 1:4; values 0.5;", entry.span)
        found += timed_values(context, entry, context.symbols.expect(entry.target, Kind.ENDOGENOUS).position, "values")
    context[FORECAST_PATHS] = tuple(found)


@command(
    "conditional_forecast",
    Role.RESULT,
    options=ConditionalForecastOptions,
    ignores="replic=",
    uses=PERTURBING_USES | {DECISION_RULE, HISTORY, FORECAST_PATHS},
    produces={CONDITIONAL_FORECAST},
    updates=PERTURBING_UPDATES,
)
def conditional_forecast(context: Context, statement: Command, options: ConditionalForecastOptions) -> None:
    span, periods = statement.span, options.periods
    _check_horizon(context, periods, options.conf_sig, span)
    instruments = np.array(
        [context.symbols.by_name[name].position for name in dict.fromkeys(options.controlled_varexo)]
    )
    targets = np.array(sorted({each.row for each in context[FORECAST_PATHS]}), dtype=np.intp)
    if not targets.size or len(targets) != len(instruments):
        paths, shocks = counted(len(targets), "variable"), counted(len(instruments), "shock")
        counts = f"{paths} in conditional_forecast_paths, and {shocks} in controlled_varexo"
        raise ModelError(f"there are {counts}", span, "each constrained variable needs one shock to move it")
    rule = solve_model(context, 1, span)
    values = _conditions(context, periods, span)[targets]
    start = states_after(context, rule, starting_history(context, rule, span), span)
    free = context.solve(forecasts.forecast, rule, start, periods)
    found = context.solve(forecasts.conditional_forecast, rule, start, periods, targets, values, instruments, span=span)
    context[CONDITIONAL_FORECAST] = Forecast(rule, found, options.conf_sig, free)
    context.show(Note(f"Forecast {counted(periods, 'period')}, with conditions on the first {values.shape[1]}."))


def _conditions(context: Context, periods: int, span: Span) -> Array:
    """Endogenous variables by periods from 1: the values of `conditional_forecast_paths`, and elsewhere NaN."""
    last = max(each.last for each in context[FORECAST_PATHS])
    if last > periods:
        raise ModelError(f"the conditions run to period {last}, after the last period, {periods}", span)
    values = np.full((len(context.symbols.endogenous), last), np.nan)
    for each in context[FORECAST_PATHS]:
        values[each.row, each.first - 1 : each.last] = each.values
    return values


@command("plot_conditional_forecast", Role.DISPLAY, options=PlotOptions, uses={CONDITIONAL_FORECAST})
def plot_conditional_forecast(context: Context, statement: Command, options: PlotOptions) -> None:
    result = context[CONDITIONAL_FORECAST]
    if result is None:
        hint = "run conditional_forecast first"
        raise ModelError("there is no conditional forecast to plot yet", statement.span, hint)
    context.show(ChartShown(partial(result._chart, listed_variables(context, statement), options.periods or None)))
