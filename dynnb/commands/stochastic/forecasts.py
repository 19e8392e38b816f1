"""`forecast`, and `conditional_forecast` with its paths and its plot."""

from functools import partial
from statistics import NormalDist

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.conditions.beliefs import shocked
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.state import State
from dynnb.commands.stochastic.lasting import lasting_periods
from dynnb.commands.stochastic.perturbing import (
    expansion,
    last_solution,
    perturb,
    policy_of,
    starting_history,
    starting_states,
)
from dynnb.commands.stochastic.stoch_simul import remember_quiet, variable_names
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.syntax import Command, Shock, ShocksBlock
from dynnb.model.graph import Kind
from dynnb.results.events import Noted, Pictured
from dynnb.results.forecast import Forecast
from dynnb.results.perturbation import Solution
from dynnb.solvers.propagation import Condition, linear_forecast, simulate

_LONGEST_FORESIGHT = 2000


def _horizon(state: State, command: Command, periods: int, probability: float) -> tuple[int, float]:
    """The number of periods, and the probability of the band; the arguments are their defaults."""
    if option := command.option("periods"):
        periods = options.count(state, option)
    if option := command.option("conf_sig"):
        probability = options.number(state, option)
    options.require_room(periods * len(state.symbols.variables), command)
    if periods < 1 or not 0 < probability < 1:
        raise ModelError("periods is at least 1, and conf_sig lies between 0 and 1", command.span)
    return periods, probability


def _banded(
    solution: Solution, mean: Array, deviation: Array, probability: float, plain: Forecast | None = None
) -> Forecast:
    return Forecast(
        solution,
        mean + solution.centre[:, None],
        NormalDist().inv_cdf((1 + probability) / 2) * deviation,
        probability,
        plain,
    )


def forecast(state: State, command: Command) -> None:
    remember_quiet(state, command)
    default = state.options.get("forecast.conf_sig", 0.9)
    periods, probability = _horizon(state, command, lasting_periods(state, command) or 5, default)
    state.options["forecast.conf_sig"] = probability
    solution = last_solution(state, command.span)
    start = starting_states(state, solution, starting_history(state, solution, command.span), command.span)
    mean, deviation = linear_forecast(solution.policy, start, periods)
    by_name, names = state.symbols.by_name, state.symbols.variables
    for shock in (shock for shock in state.shocks if not by_name[names[shock.row]].is_deterministic):
        state.warn(
            f"as in Dynare, a forecast does not see these values of '{names[shock.row]}'",
            shock.span,
            "declare it with varexo_det",
        )
    if any(by_name[name].is_deterministic for name in state.symbols.exogenous):
        mean = _with_foresight(state, solution, start, periods, command)
    state.forecast = _banded(solution, mean, deviation, probability)
    state.events.append(Noted(f"Forecast {counted(periods, 'period')}."))
    if not state.options.get("nograph"):
        state.events.append(Pictured(partial(state.forecast._picture, variable_names(state, command))))


def _with_foresight(state: State, solution: Solution, start: Array, periods: int, command: Command) -> Array:
    """The mean path when the values of each `varexo_det` are known in advance, at the order of the solution."""
    model, symbols, rest = solution.model, state.symbols, solution.rest
    columns = np.flatnonzero([symbols.by_name[name].is_deterministic for name in symbols.exogenous])
    shocks = [shock for shock in state.shocks if shock.row - model.declared in columns]
    known = max((shock.last for shock in shocks), default=1)
    if known * len(columns) > _LONGEST_FORESIGHT:
        raise ModelError(f"the known values of varexo_det pass the limit of {_LONGEST_FORESIGHT:,}", command.span)
    path = rest[:, None].repeat(known + 1, axis=1)
    for shock in shocks:
        window = path[shock.row, shock.first : shock.last + 1]
        window[:] = shocked(shock, window, rest[shock.row], rest[shock.row])
    news = (path - rest[:, None])[model.declared + columns, 1:].T.ravel()
    order = 1 if solution.policy.second is None else 2
    taylor = expansion(model, model.dynamic, model.forcing, model.resting_inputs(rest, solution.parameters), order)
    policy = policy_of(state, taylor.foreseeing(columns, known), rest, order, command.span)[0]
    if solution.is_log.any():
        policy = policy.in_units(
            np.concatenate(
                [np.where(solution.is_log, np.exp(solution.centre * solution.is_log), 1.0), np.ones(len(news))]
            )
        )
    calm = np.zeros((len(symbols.exogenous), periods))
    return simulate(policy, np.concatenate([start, news]), calm, is_pruned=bool(state.options.get("pruning")))[
        : model.size
    ]


def conditional_forecast_paths(state: State, block: ShocksBlock) -> None:
    found = []
    for entry in block.entries:
        if not isinstance(entry, Shock) or entry.op != "values" or entry.instrument or min(entry.periods)[0] < 1:
            raise ModelError("an entry of this block reads: var y; periods 1:4; values 0.5;", entry.span)
        found += timed_values(state, entry, state.symbols.expect(entry.target, Kind.ENDOGENOUS).position, "values")
    state.conditioning = tuple(found)


def conditional_forecast(state: State, command: Command) -> None:
    options.require_calibration(command)
    periods, probability = _horizon(state, command, 40, 0.8)
    controlled = command.option("controlled_varexo")
    words = controlled.names() if controlled else []
    instruments = np.array([state.symbols.expect(word, Kind.EXOGENOUS).position for word in words], dtype=np.intp)
    targets = np.array(sorted({each.row for each in state.conditioning}), dtype=np.intp)
    if not targets.size or len(targets) != len(set(instruments)):
        paths, shocks = counted(len(targets), "variable"), counted(len(instruments), "shock")
        counts = f"{paths} in conditional_forecast_paths, and {shocks} in controlled_varexo"
        raise ModelError(f"there are {counts}", command.span, "each constrained variable needs one shock to move it")
    solution = perturb(state, 1, command.span)
    if (last := max(each.last for each in state.conditioning)) > periods:
        raise ModelError(f"the conditions run to period {last}, after the last period, {periods}", command.span)
    values = np.full((solution.model.size, last), np.nan)
    for each in state.conditioning:
        values[each.row, each.first - 1 : each.last] = each.values
    gaps = (values - solution.centre[:, None])[targets].T
    conditions = [Condition(targets[~np.isnan(gap)], instruments[~np.isnan(gap)], gap[~np.isnan(gap)]) for gap in gaps]
    start = starting_states(state, solution, starting_history(state, solution, command.span), command.span)
    plain = _banded(solution, *linear_forecast(solution.policy, start, periods), probability)
    try:
        mean, deviation = linear_forecast(solution.policy, start, periods, conditions)
    except np.linalg.LinAlgError:
        names = listing(state.symbols.endogenous[row] for row in targets)
        raise SolveError(
            f"{listing(word.name for word in words)} cannot set {names} within the period",
            command.span,
            "choose other shocks",
        ) from None
    state.conditional_forecast = _banded(solution, mean, deviation, probability, plain)
    state.events.append(
        Noted(f"Forecast {counted(periods, 'period')}, with conditions on the first {values.shape[1]}.")
    )


def plot_conditional_forecast(state: State, command: Command) -> None:
    if state.conditional_forecast is None:
        raise ModelError("there is no conditional forecast to plot yet", command.span, "run conditional_forecast first")
    last = options.count(state, option) if (option := command.option("periods")) else None
    state.events.append(
        Pictured(partial(state.conditional_forecast._picture, variable_names(state, command), last or None))
    )
