"""`stoch_simul`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.conditions.parts import HISTORY
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PATH, SIMULATIONS, VARIANCES, keep_simulation
from dynnb.commands.perturbation.lasting import lasting_periods, with_earlier_options
from dynnb.commands.perturbation.parts import DECISION_RULE, OBSERVED, PERTURBATION, PERTURBING_UPDATES, PERTURBING_USES
from dynnb.commands.perturbation.perturbing import perturb, starting_history, starting_states
from dynnb.display.chart import Chart
from dynnb.display.events import ChartShown, Note, TableShown
from dynnb.display.path_charts import MOST_BY_DEFAULT
from dynnb.errors import ModelError, SolveError, counted
from dynnb.language.syntax import Command
from dynnb.methods.provenance import STEADY, Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind
from dynnb.results.perturbation import DecisionRule, Perturbation, PerturbationSettings
from dynnb.results.simulation import Simulation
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


def variable_names(context: Context, statement: Command) -> list[str]:
    return list(dict.fromkeys(context.symbols.expect(name, Kind.ENDOGENOUS).name for name in statement.names))


def remember_quiet(context: Context, statement: Command) -> None:
    for option in statement.options:
        if option.name in _QUIETING:
            context.options[option.name] = 1
        elif option.name in ("print", "graph"):
            context.options[f"no{option.name}"] = 0


@command(
    "stoch_simul",
    Role.RESULT,
    honoured="order= pruning irf= irf_shocks= relative_irf irf_plot_threshold= ar= periods= drop= hp_filter= "
    "bandpass_filter? filtered_theoretical_moments_grid= hp_ngrid= loglinear conditional_variance_decomposition= "
    "qz_criterium= qz_zero_threshold= noprint print nograph graph nodisplay nocorr nomoments nofunctions "
    "nodecomposition",
    ignores="solve_algo= aim_solver k_order_solver sylvester= sylvester_fixed_point_tol= dr= dr_cycle_reduction_tol= "
    "dr_logarithmic_reduction_tol= dr_logarithmic_reduction_maxiter= lyapunov= replic= graph_format= tex "
    "dr_display_tol= contemporaneous_correlation nomodelsummary simul_replic= spectral_density simul "
    "dr_cycle_reduction_maxiter= analytical_girf irf_in_percent emas_girf emas_drop= emas_tolf= emas_max_iter= "
    "stderr_multiples diagonal_only dr_algo=0 simul_algo=0 one_sided_hp_filter=0",
    refuses={
        "dr_algo": "remove it; Dynare has dropped it too",
        "simul_algo": "remove it; Dynare has dropped it too",
        "simul_seed": "write set_dynare_seed(...); before the command",
        "one_sided_hp_filter": "hp_filter is the two-sided filter",
        "partial_information": "",
    },
    uses=PERTURBING_USES | {HISTORY, OBSERVED},
    produces={PERTURBATION, DECISION_RULE},
    updates=PERTURBING_UPDATES | {PATH, SIMULATIONS},
    simulates=True,
)
def stoch_simul(context: Context, statement: Command) -> None:
    context.options.update(
        {name: old_options.count(context, option) for name in _COUNTS if (option := statement.option(name))}
    )
    old_options.remember(context, statement, *_OTHERS)
    remember_quiet(context, statement)
    names = [name for name in variable_names(context, statement) if name not in context.symbols.hidden]
    statement = with_earlier_options(context, statement, "irf_shocks", "conditional_variance_decomposition")
    periods = lasting_periods(context, statement)
    settings = _settings(context, statement, periods)
    solution = perturb(context, _order(context, statement), statement.span)
    if any(row < solution.model.n_endogenous and row not in context[OBSERVED] for row, _ in context[VARIANCES]):
        context.warn(
            "a variance for an endogenous variable is an error of measurement, and moves nothing here", statement.span
        )
    if not solution.policy.covariance.any():
        context.warn(
            "no shock has a variance, so nothing moves", statement.span, "write: shocks; var e; stderr 0.01; end;"
        )
    if periods:
        path = _random_path(context, solution, periods, settings.is_pruned, statement)
        settings = replace(settings, sample=_sample(context, path, settings.lags, statement))
    if settings.gain and settings.is_pruned and settings.sample is None and solution.policy.second is not None:
        hint = "for those of the pruned solution, simulate with hp_filter and periods"
        context.warn("the filtered variances are those of order 1, in spite of pruning", statement.span, hint)
    context[PERTURBATION] = Perturbation(solution, settings)
    _report(context, context[PERTURBATION], names)


def _order(context: Context, statement: Command) -> int:
    """As in Dynare, the order does not stay in force: each stoch_simul without one is of order 2."""
    option = statement.option("order")
    order, assigned = old_options.count(context, option) if option else 2, context.options.get("order")
    if not option and assigned not in (None, order, context.options.get("stoch_simul.order")):
        message = f"as in Dynare, this solves to order 2 although options_.order is {assigned:g}"
        context.warn(message, statement.span, f"write stoch_simul(order={assigned:g})")
    context.options["order"] = context.options["stoch_simul.order"] = order
    return order


def _settings(context: Context, statement: Command, periods: int) -> PerturbationSettings:
    get = context.options.get
    if band := statement.option("bandpass_filter"):
        ends = [6, 32] if band.text is None else old_options.whole_numbers(band)
        if len(ends) != 2 or not 2 <= ends[0] < ends[1]:
            raise ModelError("bandpass_filter takes the shortest and the longest cycle, as in [6 32]", band.span)
        context.options.update(bandpass_filter=1, shortest_cycle=ends[0], longest_cycle=ends[1])
    gain: Callable[[Array], Array] | None = partial(moments.hp_gain, get("hp_filter", 0)) if get("hp_filter") else None
    if get("bandpass_filter"):
        if gain or periods:
            raise ModelError(
                "bandpass_filter goes with neither hp_filter nor periods",
                statement.span,
                "write hp_filter=0, periods=0",
            )
        gain = partial(moments.band_gain, get("shortest_cycle", 6), get("longest_cycle", 32))
    chosen, horizons = statement.option("irf_shocks"), statement.option("conditional_variance_decomposition")
    words = chosen.names() if chosen else []
    settings = PerturbationSettings(
        int(get("irf", 40)),
        [context.symbols.expect(word, Kind.EXOGENOUS).name for word in words],
        bool(get("relative_irf")),
        int(get("ar", 5)),
        bool(get("pruning")),
        gain,
        max(int(get("filtered_theoretical_moments_grid", get("hp_ngrid", 512))), 2),
        old_options.whole_numbers(horizons) if horizons else (),
    )
    longest = max(settings.irf, settings.grid, periods, *settings.horizons)
    old_options.require_room(
        max(longest, settings.lags * len(context.symbols.variables)) * len(context.symbols.variables), statement
    )
    return settings


def _random_path(context: Context, solution: DecisionRule, periods: int, is_pruned: bool, statement: Command) -> Array:
    """Simulate and keep the path. Returns its endogenous variables from period 1 on."""
    model = solution.model
    # Each simulation since the seed was set has its own stream.
    random = np.random.default_rng([int(context.options.get("seed", 0)), int(context.options.get("draws", 0))])
    context.options["draws"] = context.options.get("draws", 0) + 1
    shocks = (
        moments.cholesky(solution.policy.covariance) @ random.standard_normal((periods, len(model.symbols.exogenous))).T
    )
    history = starting_history(context, solution, statement.span)
    start = starting_states(context, solution, history, statement.span)
    path = (simulate(solution.policy, start, shocks, is_pruned=is_pruned) + solution.expansion_point[:, None])[
        : model.n_endogenous
    ]
    for period in np.flatnonzero(~(np.abs(path) < 1e100).all(axis=0))[:1]:
        raise SolveError(
            f"the simulated path explodes by period {period + 1}", statement.span, "add the option pruning"
        )

    # As in Dynare, the path is in logs under loglinear.
    is_log = np.concatenate([solution.is_log[: model.n_endogenous], np.zeros(len(shocks), bool)])
    with np.errstate(all="ignore"):
        rest, *before = (
            np.where(is_log, np.log(each), each)
            for each in (solution.steady_state, *(levels.values for levels in history))
        )
    inside = np.vstack([path, shocks + rest[model.n_endogenous :, None]])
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
        statement.span,
        rest,
        rest,
        is_random=True,
    )
    keep_simulation(context, Simulation(trajectory, solved=True))
    context.workspace.variables.update(zip(model.symbols.endogenous, path[:, :, None]))
    return np.asarray(path)


def _sample(context: Context, path: Array, lags: int, statement: Command) -> Array | None:
    """The part of a random path that moments are taken from, filtered; None if it is too short."""
    periods, drop = path.shape[1], int(context.options.get("drop", 100))
    if periods - drop < max(lags, 1) + 2:
        message = f"with {counted(periods, 'period')}, too few are left once the first {drop} are dropped"
        hint = "raise periods, or lower drop"
        if not statement.option("periods"):
            hint = "periods stays in force from an earlier command: write periods=0"
        context.warn(f"{message}, so the moments are the theoretical ones", statement.span, hint)
        return None
    sample = path[:, drop:]
    smoothing = context.options.get("hp_filter")
    return moments.hp_cycle(sample, smoothing) + sample.mean(axis=1, keepdims=True) if smoothing else sample


def _table(result: Perturbation, name: str, names: Sequence[str]) -> pd.DataFrame:
    frame: pd.DataFrame = getattr(result, name)
    if name == "policy":
        frame = frame[list(names)]
        return frame[(frame.abs() > 1e-10).any(axis=1)]
    frame = frame[frame.index.get_level_values(-1).isin(names)]
    return frame[list(frame.index)] if name == "correlations" else frame


def _responses(result: Perturbation, shock: str, names: Sequence[str], threshold: float) -> Chart:
    sizes = result.irfs[shock][list(names)].abs().max()
    moving = [name for name in names if sizes[name] >= threshold] or list(names)
    picture = result._chart(shock, moving[:MOST_BY_DEFAULT])
    more = f"; {MOST_BY_DEFAULT} of the {len(moving)} variables that move" if len(moving) > MOST_BY_DEFAULT else ""
    return replace(picture, caption=picture.caption + more)


def _report(context: Context, result: Perturbation, names: Sequence[str]) -> None:
    get, settings, names = context.options.get, result._settings, names or context.symbols.shown
    order = 1 if result._solution.policy.second is None else 2
    states = counted(len(result._solution.policy.states), "state")
    context.show(Note(f"Solved to order {order}, with {states}; the Blanchard-Kahn conditions hold."))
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
            context.show(TableShown(title, partial(_table, result, name, names), is_folded=name != "moments"))
    shocks = [] if get("nograph") or get("nodisplay") else list(result.irfs)
    for shock in shocks[:_MOST_CHARTS]:
        context.show(ChartShown(partial(_responses, result, shock, names, get("irf_plot_threshold", 1e-10))))
    if len(shocks) > _MOST_CHARTS:
        context.show(Note(f"The charts show {_MOST_CHARTS} of {len(shocks)} shocks; irf_shocks picks others."))
