"""`forecast`, and `conditional_forecast` with its paths and its plot."""

from functools import partial
from statistics import NormalDist

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.conditions.beliefs import shocked
from dynnb.commands.conditions.parts import HISTORY, SHOCKS
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.perturbation.lasting import lasting_periods
from dynnb.commands.perturbation.parts import (
    CONDITIONAL_FORECAST,
    DECISION_RULE,
    FORECAST,
    FORECAST_PATHS,
    PERTURBING_UPDATES,
    PERTURBING_USES,
)
from dynnb.commands.perturbation.perturbing import (
    expansion,
    last_solution,
    perturb,
    policy_of,
    starting_history,
    starting_states,
)
from dynnb.commands.perturbation.stoch_simul import remember_quiet, variable_names
from dynnb.display.events import ChartShown, Note
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.syntax import Command, Shock, ShocksBlock
from dynnb.model.graph import Kind
from dynnb.results.forecast import Forecast
from dynnb.results.perturbation import DecisionRule
from dynnb.solvers.propagation import Condition, linear_forecast, simulate

_LONGEST_FORESIGHT = 2000


def _horizon(context: Context, statement: Command, periods: int, probability: float) -> tuple[int, float]:
    """The number of periods, and the probability of the band; the arguments are their defaults."""
    if option := statement.option("periods"):
        periods = old_options.count(context, option)
    if option := statement.option("conf_sig"):
        probability = old_options.number(context, option)
    old_options.require_room(periods * len(context.symbols.variables), statement)
    if periods < 1 or not 0 < probability < 1:
        raise ModelError("periods is at least 1, and conf_sig lies between 0 and 1", statement.span)
    return periods, probability


def _banded(
    solution: DecisionRule, mean: Array, deviation: Array, probability: float, plain: Forecast | None = None
) -> Forecast:
    return Forecast(
        solution,
        mean + solution.expansion_point[:, None],
        NormalDist().inv_cdf((1 + probability) / 2) * deviation,
        probability,
        plain,
    )


@command(
    "forecast",
    Role.RESULT,
    honoured="periods= conf_sig= nograph graph",
    ignores="nodisplay graph_format=",
    uses=PERTURBING_USES | {DECISION_RULE, HISTORY, SHOCKS},
    produces={FORECAST},
    updates=PERTURBING_UPDATES,
)
def forecast(context: Context, statement: Command) -> None:
    remember_quiet(context, statement)
    default = context.options.get("forecast.conf_sig", 0.9)
    periods, probability = _horizon(context, statement, lasting_periods(context, statement) or 5, default)
    context.options["forecast.conf_sig"] = probability
    solution = last_solution(context, statement.span)
    start = starting_states(context, solution, starting_history(context, solution, statement.span), statement.span)
    mean, deviation = linear_forecast(solution.policy, start, periods)
    by_name, names = context.symbols.by_name, context.symbols.variables
    for shock in (shock for shock in context[SHOCKS] if not by_name[names[shock.row]].is_deterministic):
        context.warn(
            f"as in Dynare, a forecast does not see these values of '{names[shock.row]}'",
            shock.span,
            "declare it with varexo_det",
        )
    if any(by_name[name].is_deterministic for name in context.symbols.exogenous):
        mean = _with_foresight(context, solution, start, periods, statement)
    context[FORECAST] = _banded(solution, mean, deviation, probability)
    context.show(Note(f"Forecast {counted(periods, 'period')}."))
    if not context.options.get("nograph"):
        context.show(ChartShown(partial(context[FORECAST]._chart, variable_names(context, statement))))


def _with_foresight(context: Context, solution: DecisionRule, start: Array, periods: int, statement: Command) -> Array:
    """The mean path when the values of each `varexo_det` are known in advance, at the order of the solution."""
    model, symbols, rest = solution.model, context.symbols, solution.steady_state
    columns = np.flatnonzero([symbols.by_name[name].is_deterministic for name in symbols.exogenous])
    shocks = [shock for shock in context[SHOCKS] if shock.row - model.n_endogenous in columns]
    known = max((shock.last for shock in shocks), default=1)
    if known * len(columns) > _LONGEST_FORESIGHT:
        raise ModelError(f"the known values of varexo_det pass the limit of {_LONGEST_FORESIGHT:,}", statement.span)
    path = rest[:, None].repeat(known + 1, axis=1)
    for shock in shocks:
        window = path[shock.row, shock.first : shock.last + 1]
        window[:] = shocked(shock, window, rest[shock.row], rest[shock.row])
    news = (path - rest[:, None])[model.n_endogenous + columns, 1:].T.ravel()
    order = 1 if solution.policy.second is None else 2
    derivatives = expansion(
        model, model.dynamic, model.in_shocks, model.steady_state_inputs(rest, solution.parameters), order
    )
    policy = policy_of(context, derivatives.foreseeing(columns, known), rest, order, statement.span)[0]
    if solution.is_log.any():
        policy = policy.in_units(
            np.concatenate(
                [np.where(solution.is_log, np.exp(solution.expansion_point * solution.is_log), 1.0), np.ones(len(news))]
            )
        )
    calm = np.zeros((len(symbols.exogenous), periods))
    return simulate(policy, np.concatenate([start, news]), calm, is_pruned=bool(context.options.get("pruning")))[
        : model.size
    ]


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
    honoured="controlled_varexo= periods= conf_sig= parameter_set=",
    ignores="replic=",
    uses=PERTURBING_USES | {DECISION_RULE, HISTORY, FORECAST_PATHS},
    produces={CONDITIONAL_FORECAST},
    updates=PERTURBING_UPDATES,
)
def conditional_forecast(context: Context, statement: Command) -> None:
    old_options.require_calibration(statement)
    periods, probability = _horizon(context, statement, 40, 0.8)
    controlled = statement.option("controlled_varexo")
    words = controlled.names() if controlled else []
    instruments = np.array([context.symbols.expect(word, Kind.EXOGENOUS).position for word in words], dtype=np.intp)
    targets = np.array(sorted({each.row for each in context[FORECAST_PATHS]}), dtype=np.intp)
    if not targets.size or len(targets) != len(set(instruments)):
        paths, shocks = counted(len(targets), "variable"), counted(len(instruments), "shock")
        counts = f"{paths} in conditional_forecast_paths, and {shocks} in controlled_varexo"
        raise ModelError(f"there are {counts}", statement.span, "each constrained variable needs one shock to move it")
    solution = perturb(context, 1, statement.span)
    if (last := max(each.last for each in context[FORECAST_PATHS])) > periods:
        raise ModelError(f"the conditions run to period {last}, after the last period, {periods}", statement.span)
    values = np.full((solution.model.size, last), np.nan)
    for each in context[FORECAST_PATHS]:
        values[each.row, each.first - 1 : each.last] = each.values
    gaps = (values - solution.expansion_point[:, None])[targets].T
    conditions = [Condition(targets[~np.isnan(gap)], instruments[~np.isnan(gap)], gap[~np.isnan(gap)]) for gap in gaps]
    start = starting_states(context, solution, starting_history(context, solution, statement.span), statement.span)
    plain = _banded(solution, *linear_forecast(solution.policy, start, periods), probability)
    try:
        mean, deviation = linear_forecast(solution.policy, start, periods, conditions)
    except np.linalg.LinAlgError:
        names = listing(context.symbols.endogenous[row] for row in targets)
        raise SolveError(
            f"{listing(word.name for word in words)} cannot set {names} within the period",
            statement.span,
            "choose other shocks",
        ) from None
    context[CONDITIONAL_FORECAST] = _banded(solution, mean, deviation, probability, plain)
    context.show(Note(f"Forecast {counted(periods, 'period')}, with conditions on the first {values.shape[1]}."))


@command("plot_conditional_forecast", Role.DISPLAY, honoured="periods=", uses={CONDITIONAL_FORECAST})
def plot_conditional_forecast(context: Context, statement: Command) -> None:
    if context[CONDITIONAL_FORECAST] is None:
        raise ModelError(
            "there is no conditional forecast to plot yet", statement.span, "run conditional_forecast first"
        )
    last = old_options.count(context, option) if (option := statement.option("periods")) else None
    context.show(
        ChartShown(partial(context[CONDITIONAL_FORECAST]._chart, variable_names(context, statement), last or None))
    )
