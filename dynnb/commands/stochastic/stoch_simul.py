"""`stoch_simul`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.state import State
from dynnb.commands.stochastic.lasting import lasting_periods, with_earlier_options
from dynnb.commands.stochastic.perturbing import perturb, starting_history, starting_states
from dynnb.errors import ModelError, SolveError, counted
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.results.events import Noted, Pictured, Tabled
from dynnb.results.path_picture import MOST_BY_DEFAULT
from dynnb.results.perturbation import Perturbation, Settings, Solution
from dynnb.results.picture import Picture
from dynnb.results.provenance import STEADY, Levels
from dynnb.results.simulation import Simulation
from dynnb.results.trajectory import Trajectory
from dynnb.solvers import moments
from dynnb.solvers.propagation import simulate

_COUNTS = ("irf", "ar", "drop", "filtered_theoretical_moments_grid", "hp_ngrid")
_OTHERS = (
    "pruning",
    "relative_irf",
    "loglinear",
    "hp_filter",
    "qz_criterium",
    "qz_zero_threshold",
    "irf_plot_threshold",
)
_QUIETING = ("noprint", "nograph", "nodisplay", "nocorr", "nomoments", "nofunctions", "nodecomposition")
_MOST_CHARTS = 8


def variable_names(state: State, command: Command) -> list[str]:
    return list(dict.fromkeys(state.symbols.expect(name, Kind.ENDOGENOUS).name for name in command.names))


def remember_quiet(state: State, command: Command) -> None:
    for option in command.options:
        if option.name in _QUIETING:
            state.options[option.name] = 1
        elif option.name in ("print", "graph"):
            state.options[f"no{option.name}"] = 0


def stoch_simul(state: State, command: Command) -> None:
    state.options.update({name: options.count(state, option) for name in _COUNTS if (option := command.option(name))})
    options.remember(state, command, *_OTHERS)
    remember_quiet(state, command)
    names = [name for name in variable_names(state, command) if name not in state.symbols.hidden]
    command = with_earlier_options(state, command, "irf_shocks", "conditional_variance_decomposition")
    periods = lasting_periods(state, command)
    settings = _settings(state, command, periods)
    solution = perturb(state, _order(state, command), command.span)
    if any(row < solution.model.declared and row not in state.observed for row, _ in state.covariances):
        state.warn(
            "a variance for an endogenous variable is an error of measurement, and moves nothing here", command.span
        )
    if not solution.policy.covariance.any():
        state.warn("no shock has a variance, so nothing moves", command.span, "write: shocks; var e; stderr 0.01; end;")
    if periods:
        path = _random_path(state, solution, periods, settings.is_pruned, command)
        settings = replace(settings, sample=_sample(state, path, settings.lags, command))
    if settings.gain and settings.is_pruned and settings.sample is None and solution.policy.second is not None:
        hint = "for those of the pruned solution, simulate with hp_filter and periods"
        state.warn("the filtered variances are those of order 1, in spite of pruning", command.span, hint)
    state.perturbation = Perturbation(solution, settings)
    _report(state, state.perturbation, names)


def _order(state: State, command: Command) -> int:
    """As in Dynare, the order does not stay in force: each stoch_simul without one is of order 2."""
    option = command.option("order")
    order, assigned = options.count(state, option) if option else 2, state.options.get("order")
    if not option and assigned not in (None, order, state.options.get("stoch_simul.order")):
        message = f"as in Dynare, this solves to order 2 although options_.order is {assigned:g}"
        state.warn(message, command.span, f"write stoch_simul(order={assigned:g})")
    state.options["order"] = state.options["stoch_simul.order"] = order
    return order


def _settings(state: State, command: Command, periods: int) -> Settings:
    get = state.options.get
    if band := command.option("bandpass_filter"):
        ends = [6, 32] if band.text is None else options.whole_numbers(band)
        if len(ends) != 2 or not 2 <= ends[0] < ends[1]:
            raise ModelError("bandpass_filter takes the shortest and the longest cycle, as in [6 32]", band.span)
        state.options.update(bandpass_filter=1, shortest_cycle=ends[0], longest_cycle=ends[1])
    gain: Callable[[Array], Array] | None = partial(moments.hp_gain, get("hp_filter", 0)) if get("hp_filter") else None
    if get("bandpass_filter"):
        if gain or periods:
            raise ModelError(
                "bandpass_filter goes with neither hp_filter nor periods", command.span, "write hp_filter=0, periods=0"
            )
        gain = partial(moments.band_gain, get("shortest_cycle", 6), get("longest_cycle", 32))
    chosen, horizons = command.option("irf_shocks"), command.option("conditional_variance_decomposition")
    words = chosen.names() if chosen else []
    settings = Settings(
        int(get("irf", 40)),
        [state.symbols.expect(word, Kind.EXOGENOUS).name for word in words],
        bool(get("relative_irf")),
        int(get("ar", 5)),
        bool(get("pruning")),
        gain,
        max(int(get("filtered_theoretical_moments_grid", get("hp_ngrid", 512))), 2),
        options.whole_numbers(horizons) if horizons else (),
    )
    longest = max(settings.irf, settings.grid, periods, *settings.horizons)
    options.require_room(
        max(longest, settings.lags * len(state.symbols.variables)) * len(state.symbols.variables), command
    )
    return settings


def _random_path(state: State, solution: Solution, periods: int, is_pruned: bool, command: Command) -> Array:
    """Simulate and keep the path. Returns its endogenous variables from period 1 on."""
    model = solution.model
    # Each simulation since the seed was set has its own stream.
    random = np.random.default_rng([int(state.options.get("seed", 0)), int(state.options.get("draws", 0))])
    state.options["draws"] = state.options.get("draws", 0) + 1
    shocks = (
        moments.cholesky(solution.policy.covariance) @ random.standard_normal((periods, len(model.symbols.exogenous))).T
    )
    history = starting_history(state, solution, command.span)
    start = starting_states(state, solution, history, command.span)
    path = (simulate(solution.policy, start, shocks, is_pruned=is_pruned) + solution.centre[:, None])[: model.declared]
    for period in np.flatnonzero(~(np.abs(path) < 1e100).all(axis=0))[:1]:
        raise SolveError(f"the simulated path explodes by period {period + 1}", command.span, "add the option pruning")

    # As in Dynare, the path is in logs under loglinear.
    is_log = np.concatenate([solution.is_log[: model.declared], np.zeros(len(shocks), bool)])
    with np.errstate(all="ignore"):
        rest, *before = (
            np.where(is_log, np.log(each), each) for each in (solution.rest, *(levels.values for levels in history))
        )
    inside = np.vstack([path, shocks + rest[model.declared :, None]])
    values = np.hstack([*(column[:, None] for column in before[: model.lags]), inside])
    levels, sources = Levels(rest, (STEADY,) * len(rest)), tuple(each.sources for each in history[: model.lags])
    trajectory = Trajectory(
        model.looking_back(),
        values,
        sources,
        levels.sources,
        levels,
        levels,
        np.zeros((0, 1)),
        command.span,
        rest,
        rest,
        is_random=True,
    )
    state.keep(Simulation(trajectory, solved=True))
    state.workspace.update(zip(model.symbols.endogenous, path[:, :, None]))
    return np.asarray(path)


def _sample(state: State, path: Array, lags: int, command: Command) -> Array | None:
    """The part of a random path that moments are taken from, filtered; None if it is too short."""
    periods, drop = path.shape[1], int(state.options.get("drop", 100))
    if periods - drop < max(lags, 1) + 2:
        message = f"with {counted(periods, 'period')}, too few are left once the first {drop} are dropped"
        hint = "raise periods, or lower drop"
        if not command.option("periods"):
            hint = "periods stays in force from an earlier command: write periods=0"
        state.warn(f"{message}, so the moments are the theoretical ones", command.span, hint)
        return None
    sample = path[:, drop:]
    smoothing = state.options.get("hp_filter")
    return moments.hp_cycle(sample, smoothing) + sample.mean(axis=1, keepdims=True) if smoothing else sample


def _table(result: Perturbation, name: str, names: Sequence[str]) -> pd.DataFrame:
    frame: pd.DataFrame = getattr(result, name)
    if name == "policy":
        frame = frame[list(names)]
        return frame[(frame.abs() > 1e-10).any(axis=1)]
    frame = frame[frame.index.get_level_values(-1).isin(names)]
    return frame[list(frame.index)] if name == "correlations" else frame


def _responses(result: Perturbation, shock: str, names: Sequence[str], threshold: float) -> Picture:
    sizes = result.irfs[shock][list(names)].abs().max()
    moving = [name for name in names if sizes[name] >= threshold] or list(names)
    picture = result._picture(shock, moving[:MOST_BY_DEFAULT])
    more = f"; {MOST_BY_DEFAULT} of the {len(moving)} variables that move" if len(moving) > MOST_BY_DEFAULT else ""
    return replace(picture, caption=picture.caption + more)


def _report(state: State, result: Perturbation, names: Sequence[str]) -> None:
    get, settings, names = state.options.get, result._settings, names or state.symbols.shown
    order = 1 if result._solution.policy.second is None else 2
    states = counted(len(result._solution.policy.states), "state")
    state.events.append(Noted(f"Solved to order {order}, with {states}; the Blanchard-Kahn conditions hold."))
    kind = "Moments of the simulation" if settings.sample is not None else "Theoretical moments"
    kind += " (of logs)" * bool(get("loglinear")) + ", filtered" * bool(settings.gain)
    has_moments = not get("nomoments")
    tables = [
        ("Policy functions", "policy", not get("nofunctions")),
        (kind, "moments", has_moments),
        ("Variance decomposition, in per cent", "variance_decomposition", has_moments and not get("nodecomposition")),
        ("The same, by horizon", "conditional_variance_decomposition", bool(settings.horizons)),
        ("Correlations", "correlations", has_moments and not get("nocorr")),
        ("Autocorrelations", "autocorrelations", has_moments and settings.lags > 0),
    ]
    for title, name, is_shown in () if get("noprint") else tables:
        if is_shown:
            state.events.append(Tabled(title, partial(_table, result, name, names), is_folded=name != "moments"))
    shocks = [] if get("nograph") or get("nodisplay") else list(result.irfs)
    for shock in shocks[:_MOST_CHARTS]:
        state.events.append(Pictured(partial(_responses, result, shock, names, get("irf_plot_threshold", 1e-10))))
    if len(shocks) > _MOST_CHARTS:
        state.events.append(Noted(f"The charts show {_MOST_CHARTS} of {len(shocks)} shocks; irf_shocks picks others."))
