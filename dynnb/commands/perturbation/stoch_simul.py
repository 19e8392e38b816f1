"""`stoch_simul`: solve for a decision rule, and simulate it if that is asked for."""

from dataclasses import dataclass, replace

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import HISTORY
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import exogenous_names, flag, in_force, number, option, whole_number, whole_numbers
from dynnb.commands.parts import PATH, SIMULATIONS, VARIANCES, keep_simulation
from dynnb.commands.perturbation.history import starting_history, states_after
from dynnb.commands.perturbation.options import STOCHASTIC_PERIODS, listed_variables, periods_in_force, require_room
from dynnb.commands.perturbation.parts import (
    DECISION_RULE,
    OBSERVED,
    PERTURBATION,
    PERTURBING_UPDATES,
    PERTURBING_USES,
    RANDOM_STREAM,
)
from dynnb.commands.perturbation.perturbing import solve_model
from dynnb.commands.perturbation.report import ReportOptions, report
from dynnb.errors import ModelError, counted
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Option
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.moments import Filter, MomentOptions
from dynnb.methods.perturbation.random_paths import as_trajectory, random_path
from dynnb.results.perturbation import Perturbation, PerturbationSettings
from dynnb.results.simulation import Simulation
from dynnb.solvers.filters import BandPass, HodrickPrescott

_BUSINESS_CYCLES = BandPass(6, 32)


def _passband(context: Context, written: Option) -> BandPass:
    ends = whole_numbers(context, written)
    if len(ends) != 2 or not 2 <= ends[0] < ends[1]:
        raise ModelError("bandpass_filter takes the shortest and the longest cycle, as in [6 32]", written.span)
    return BandPass(*ends)


@dataclass(frozen=True)
class _ComputingOptions:
    """The options of `stoch_simul` that can change a number. All but the order stay in force."""

    order: int = option(2, whole_number)
    pruning: bool = flag(in_force="pruning")
    irf: int = option(40, whole_number, in_force="irf")
    irf_shocks: tuple[str, ...] = option((), exogenous_names, in_force="irf_shocks")
    relative_irf: bool = flag(in_force="relative_irf")
    ar: int = option(5, whole_number, in_force="ar")
    periods: int = option(0, whole_number, in_force=STOCHASTIC_PERIODS, produces=PATH)
    drop: int = option(100, whole_number, in_force="drop")
    hp_filter: float = option(0.0, number, in_force="hp_filter")
    bandpass_filter: BandPass = option(_BUSINESS_CYCLES, _passband, bare=_BUSINESS_CYCLES, in_force="bandpass.passband")
    frequencies: int = option(
        512,
        whole_number,
        names="filtered_theoretical_moments_grid hp_ngrid",
        in_force="filtered_theoretical_moments_grid",
    )
    loglinear: bool = flag(in_force="loglinear")
    conditional_variance_decomposition: tuple[int, ...] = option(
        (), whole_numbers, in_force="conditional_variance_decomposition"
    )
    qz_criterium: float = option(CRITERION, number, in_force="qz_criterium")
    qz_zero_threshold: float = option(ZERO, number, in_force="qz_zero_threshold")


@dataclass(frozen=True)
class StochSimulOptions(ReportOptions, _ComputingOptions):
    """The options of `stoch_simul`."""


@dataclass(frozen=True)
class _BandPassSwitch:
    """Whether the band-pass filter is on. Its option switches it on, and only a MATLAB line off."""

    is_on: bool = flag(in_force="bandpass.indicator")


@command(
    "stoch_simul",
    Role.RESULT,
    options=StochSimulOptions,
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
    updates=PERTURBING_UPDATES | {PATH, SIMULATIONS, RANDOM_STREAM},
    simulates=True,
)
def stoch_simul(context: Context, statement: Command, options: StochSimulOptions) -> None:
    span = statement.span
    names = [name for name in listed_variables(context, statement) if name not in context.symbols.hidden]
    if (periods := periods_in_force(context, statement, options.periods)) != options.periods:
        options = replace(options, periods=periods)
    settings = _settings(context, statement, options)
    _record_order(context, statement, options.order)
    rule = solve_model(context, options.order, span)
    _warn_of_idle_variances(context, rule, span)
    if options.periods:
        path = _simulate(context, rule, options, span)
        settings = replace(settings, sample=_sample(context, statement, path, options))
    if settings.moments.filter and options.pruning and settings.sample is None and rule.policy.order == 2:
        hint = "for those of the pruned solution, simulate with hp_filter and periods"
        context.warn("the filtered variances are those of order 1, in spite of pruning", span, hint)
    context[PERTURBATION] = result = Perturbation(rule, settings)
    report(context, result, names or context.symbols.shown, options)


def _record_order(context: Context, statement: Command, order: int) -> None:
    """Overwrite options_.order, as Dynare does; with a warning if that undoes what a MATLAB line has set."""
    last, assigned = context[PERTURBATION], context.options.get("order", order)
    is_from_matlab = last is None or assigned != last._settings.order
    if assigned != order and is_from_matlab and not statement.option("order"):
        message = f"as in Dynare, this solves to order {order} although options_.order is {assigned:g}"
        context.warn(message, statement.span, f"write stoch_simul(order={assigned:g})")
    context.options["order"] = order


def _filter(context: Context, statement: Command, options: StochSimulOptions) -> Filter | None:
    if statement.option("bandpass_filter"):
        context.options["bandpass.indicator"] = True
    if not in_force(context, _BandPassSwitch).is_on:
        return HodrickPrescott(options.hp_filter) if options.hp_filter else None
    if options.hp_filter or options.periods:
        hint = "write hp_filter=0, periods=0"
        raise ModelError("bandpass_filter goes with neither hp_filter nor periods", statement.span, hint)
    return options.bandpass_filter


def _settings(context: Context, statement: Command, options: StochSimulOptions) -> PerturbationSettings:
    """What the result is to compute when it is asked."""
    moments = MomentOptions(
        options.ar, options.pruning, _filter(context, statement, options), max(options.frequencies, 2)
    )
    horizons = options.conditional_variance_decomposition
    lengths = options.irf, options.periods, options.frequencies, options.ar * len(context.symbols.variables), *horizons
    require_room(context, max(lengths), statement.span)
    return PerturbationSettings(options.order, options.irf, options.irf_shocks, options.relative_irf, moments, horizons)


def _warn_of_idle_variances(context: Context, rule: DecisionRule, span: Span) -> None:
    if any(row < rule.model.n_endogenous and row not in context[OBSERVED] for row, _ in context[VARIANCES]):
        context.warn("a variance for an endogenous variable is an error of measurement, and moves nothing here", span)
    if not rule.policy.covariance.any():
        context.warn("no shock has a variance, so nothing moves", span, "write: shocks; var e; stderr 0.01; end;")


def _simulate(context: Context, rule: DecisionRule, options: StochSimulOptions, span: Span) -> Array:
    """Draw a path and keep it. Returns its endogenous variables from period 1 on."""
    history, stream = starting_history(context, rule, span), context[RANDOM_STREAM]
    start = states_after(context, rule, history, span)
    path = context.solve(random_path, rule, start, options.periods, options.pruning, stream, span=span)
    context[RANDOM_STREAM] = stream._replace(draws=stream.draws + 1)
    keep_simulation(context, Simulation(as_trajectory(rule, path, history, span), solved=True))
    context.workspace.variables.update(zip(context.symbols.endogenous, path.endogenous[:, :, None].copy()))
    return path.endogenous


def _sample(context: Context, statement: Command, path: Array, options: StochSimulOptions) -> Array | None:
    """The part of a random path that moments are taken from; None if it is too short."""
    periods, drop = options.periods, options.drop
    if periods - drop >= max(options.ar, 1) + 2:
        return path[:, drop:]
    message = f"with {counted(periods, 'period')}, too few are left once the first {drop} are dropped"
    hint = "raise periods, or lower drop"
    if not statement.option("periods"):
        hint = "periods stays in force from an earlier command: write periods=0"
    context.warn(f"{message}, so the moments are the theoretical ones", statement.span, hint)
    return None
