"""Every command and block that dynnb runs, with its options."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from dynnb.commands import check, options
from dynnb.commands.conditions import boundaries, data_files, one_purpose, shocks
from dynnb.commands.continuous import exogenous, rest, start
from dynnb.commands.continuous.simulate import simulate as simulate_continuous
from dynnb.commands.foresight import controlled, setup, simulate, starting_values
from dynnb.commands.global_solutions import global_solution
from dynnb.commands.state import State
from dynnb.commands.steady_states import homotopy, saved_values, steady
from dynnb.commands.stochastic import forecasts, smoothing, stoch_simul, welfare
from dynnb.errors import ModelError, closest, listing
from dynnb.language.keywords import UNUSED_BLOCKS
from dynnb.language.syntax import Command, Keyworded, Option


@dataclass(frozen=True)
class Entry:
    """Options are listed as words; one that ends in '=' takes a value, one in '?' may.

    `inert` options only choose among Dynare's algorithms, steer its printing, or ask for a side result. `refused`
    ones would change the result in a way that dynnb does not offer.

    With `takes_any`, the brackets hold no list of fixed options.
    """

    run: Callable[[State, Any], None] | None = None
    honoured: str = ""
    inert: str = ""
    refused: str = ""
    takes_any: bool = False


# With the value 0, these refused options are switched off.
OFF_AT_ZERO = ("dr_algo", "simul_algo", "one_sided_hp_filter")
_INSTEAD = {
    "dr_algo": "remove it; Dynare has dropped it too",
    "simul_algo": "remove it; Dynare has dropped it too",
    "simul_seed": "write set_dynare_seed(...); before the command",
    "one_sided_hp_filter": "hp_filter is the two-sided filter",
    "linear": "write model(linear);",
    "differentiate_forward_vars": "write model(differentiate_forward_vars);",
}


def _check(state: State, command: Command) -> None:
    options.remember_steady_options(state, command)
    check.check(state, command)


_ALGORITHMS = "solve_algo= markowitz= tolx= fsolve_options= noprint print"
_STEADY = "maxit= tolf= nocheck homotopy_mode= homotopy_steps= homotopy_force_continue="
_COMPILING = "use_dll block bytecode cutoff= mfs= static_mfs= no_static parallel_local_files= balanced_growth_test_tol="
_STEADY_TUNING, _STEADY_ALGORITHMS = "steady_maxit= steady_tolf=", "steady_tolx= steady_solve_algo= steady_markowitz="
_SETUP = Entry(
    setup.perfect_foresight_setup,
    f"periods= datafile= endval_steady {_STEADY_TUNING}",
    _STEADY_ALGORITHMS,
    "first_simulation_period last_simulation_period",
)
_SOLVER = Entry(
    simulate.perfect_foresight_solver,
    f"maxit= tolf= lmmcp linear_approximation endval_steady {_STEADY_TUNING} no_homotopy "
    "homotopy_initial_step_size= homotopy_min_step_size= homotopy_step_size_increase_success_count= "
    "homotopy_linearization_fallback homotopy_marginal_linearization_fallback? homotopy_max_completion_share= "
    "homotopy_exclude_varexo=",
    f"{_ALGORITHMS} {_STEADY_ALGORITHMS} stack_solve_algo= robust_lin_solve minimal_solving_periods= "
    "endogenous_terminal_period preconditioner= iter_tol= iter_maxit= gmres_restart= check_jacobian_singularity",
)
_DATA = "datafile= filename= series= first_obs= last_obs= nobs= first_simulation_period= last_simulation_period="
_STOCH_SIMUL = Entry(
    stoch_simul.stoch_simul,
    "order= pruning irf= irf_shocks= relative_irf irf_plot_threshold= ar= periods= drop= hp_filter= bandpass_filter? "
    "filtered_theoretical_moments_grid= hp_ngrid= loglinear conditional_variance_decomposition= qz_criterium= "
    "qz_zero_threshold= noprint print nograph graph nodisplay nocorr nomoments nofunctions nodecomposition",
    "solve_algo= aim_solver k_order_solver sylvester= sylvester_fixed_point_tol= dr= dr_cycle_reduction_tol= "
    "dr_logarithmic_reduction_tol= dr_logarithmic_reduction_maxiter= lyapunov= replic= graph_format= tex "
    "dr_display_tol= contemporaneous_correlation nomodelsummary simul_replic= spectral_density simul "
    "dr_cycle_reduction_maxiter= analytical_girf irf_in_percent emas_girf emas_drop= emas_tolf= emas_max_iter= "
    "stderr_multiples diagonal_only",
    "one_sided_hp_filter partial_information dr_algo simul_algo simul_seed",
)
_RAMSEY = Entry(welfare.ramsey_model, honoured="planner_discount= instruments=", inert="planner_discount_latex_name=")
_NO_EFFECT = Entry(takes_any=True)

TABLE: dict[str, Entry] = {
    "var": Entry(honoured="log deflator= log_deflator="),
    "varexo": Entry(),
    "varexo_det": Entry(),
    "parameters": Entry(),
    "predetermined_variables": Entry(),
    "model_local_variable": Entry(),
    "trend_var": Entry(honoured="growth_factor="),
    "log_trend_var": Entry(honoured="log_growth_factor="),
    "change_type": Entry(honoured="var varexo varexo_det parameters"),
    "model": Entry(honoured="linear differentiate_forward_vars?", inert=_COMPILING),
    "model_options": Entry(inert=_COMPILING, refused="linear differentiate_forward_vars"),
    "steady_state_model": Entry(),
    "initial_guess": Entry(),
    "external_function": Entry(honoured="name= nargs= first_deriv_provided?", inert="second_deriv_provided?"),
    "initval": Entry(boundaries.initval, "all_values_required steady e="),
    "endval": Entry(boundaries.endval, "all_values_required learnt_in="),
    "histval": Entry(boundaries.histval, "all_values_required keep_omitted"),
    "initval_file": Entry(data_files.initval_file, _DATA),
    "histval_file": Entry(data_files.histval_file, _DATA),
    "historical_conditions": Entry(one_purpose.collect, "steady_state"),
    "terminal_conditions": Entry(one_purpose.collect, "steady_state"),
    "permanent_shock": Entry(one_purpose.collect, takes_any=True),
    "solver_starting_values": Entry(one_purpose.collect, " ".join(starting_values.METHODS)),
    "shocks": Entry(shocks.shocks, "overwrite learnt_in=", refused="surprise"),
    "mshocks": Entry(shocks.shocks, "overwrite learnt_in= relative_to_initval"),
    "perfect_foresight_controlled_paths": Entry(controlled.controlled_paths, "learnt_in="),
    "homotopy_setup": Entry(homotopy.homotopy_setup, "from_initval_to_endval"),
    "steady": Entry(steady.steady, _STEADY, f"{_ALGORITHMS} non_zero"),
    "model_diagnostics": Entry(steady.model_diagnostics),
    "load_params_and_steady_state": Entry(saved_values.load, takes_any=True),
    "save_params_and_steady_state": Entry(saved_values.save, takes_any=True),
    "perfect_foresight_with_expectation_errors_setup": _SETUP,
    "perfect_foresight_with_expectation_errors_solver": replace(
        _SOLVER,
        honoured=f"{_SOLVER.honoured} constant_simulation_length",
        inert=f"{_SOLVER.inert} terminal_steady_state_as_guess_value",
    ),
    "resid": Entry(steady.resid, "non_zero", "positional"),
    "check": Entry(_check, f"qz_criterium= qz_zero_threshold= {_STEADY}", f"{_ALGORITHMS} non_zero"),
    "periods": Entry(simulate.periods, "periods="),
    "perfect_foresight_setup": _SETUP,
    "perfect_foresight_solver": _SOLVER,
    "simul": Entry(
        simulate.simul, f"{_SETUP.honoured} {_SOLVER.honoured}", _SOLVER.inert, f"{_SETUP.refused} {_SOLVER.refused}"
    ),
    "stoch_simul": _STOCH_SIMUL,
    "forecast": Entry(forecasts.forecast, "periods= conf_sig= nograph graph", "nodisplay graph_format="),
    "conditional_forecast_paths": Entry(forecasts.conditional_forecast_paths),
    "conditional_forecast": Entry(
        forecasts.conditional_forecast, "controlled_varexo= periods= conf_sig= parameter_set=", "replic="
    ),
    "plot_conditional_forecast": Entry(forecasts.plot_conditional_forecast, "periods="),
    "planner_objective": Entry(),
    "ramsey_model": _RAMSEY,
    "ramsey_policy": replace(
        _STOCH_SIMUL,
        honoured=f"{_RAMSEY.honoured} {_STOCH_SIMUL.honoured}",
        inert=f"{_RAMSEY.inert} {_STOCH_SIMUL.inert}",
    ),
    "evaluate_planner_objective": Entry(welfare.evaluate_planner_objective, inert="periods= drop="),
    "state_space": Entry(global_solution.state_space),
    "global_solution": Entry(
        global_solution.global_solution,
        "basis= quadrature_nodes= first_guess= first_guess_periods= tolx= maxit= nograph",
    ),
    "varobs": Entry(smoothing.varobs),
    "calib_smoother": Entry(
        smoothing.calib_smoother,
        "datafile= series= first_obs= nobs= prefilter= loglinear parameter_set= xls_sheet= xls_range=",
        "filtered_vars filter_step_ahead= filter_covariance filter_decomposition "
        "kalman_algo= smoothed_state_uncertainty updated_covariance smoother_redux diffuse_filter diffuse_kalman_tol= "
        "heteroskedastic_filter",
    ),
    "smoother2histval": Entry(smoothing.smoother2histval, "period= invars= outvars= infile= outfile="),
    **dict.fromkeys(sorted(UNUSED_BLOCKS), _NO_EFFECT),
    "rplot": Entry(simulate.rplot),
    "model_info": _NO_EFFECT,
    "set_time": _NO_EFFECT,
    "dsample": _NO_EFFECT,
    "dynatype": _NO_EFFECT,
    "dynasave": _NO_EFFECT,
    "unit_root_vars": Entry(options.unit_root_vars),
    "compilation_setup": _NO_EFFECT,
    "print_bytecode_dynamic_model": _NO_EFFECT,
    "print_bytecode_static_model": _NO_EFFECT,
    "write_latex_dynamic_model": _NO_EFFECT,
    "write_latex_original_model": _NO_EFFECT,
    "write_latex_static_model": _NO_EFFECT,
    "write_latex_steady_state_model": _NO_EFFECT,
}

CONTINUOUS: dict[str, Entry] = {
    "var": Entry(honoured="state jump positive negative boundaries="),
    **{word: TABLE[word] for word in ("varexo", "parameters", "model_local_variable", "external_function", "rplot")},
    "model": Entry(),
    "steady_state_model": Entry(rest.check_closed_form),
    "initial_guess": Entry(),
    "initval": Entry(start.initval, "steady e="),
    "shocks": Entry(exogenous.shocks),
    "steady": Entry(rest.steady, "t= e= nodomain", "solver= options="),
    "check": Entry(rest.check),
    "simulate": Entry(simulate_continuous, "T= N= scheme= order= adapt= monitor=", "solver="),
}


def entry_of(statement: Keyworded, is_continuous: bool) -> Entry:
    if is_continuous and statement.keyword not in CONTINUOUS:
        hint = "state, jump, a domain or simulate selects continuous time, where simulate(T=..., N=...) finds the path"
        raise ModelError(f"'{statement.keyword}' belongs to discrete time", statement.span, hint)
    return (CONTINUOUS if is_continuous else TABLE)[statement.keyword]


def own_options(keyword: str, given: Iterable[Option]) -> tuple[Option, ...]:
    """Those of the options that this command takes."""
    known = {form.rstrip("=?") for form in f"{TABLE[keyword].honoured} {TABLE[keyword].inert}".split()}
    return tuple(option for option in given if option.name in known)


def check_options(statement: Keyworded, is_continuous: bool) -> None:
    entry, keyword = entry_of(statement, is_continuous), statement.keyword
    for option in statement.options if is_continuous else ():
        if option.name and statement.option(option.name) is not option:
            raise ModelError(f"{keyword} has this option twice", option.span)
    # initval(steady) reports a wrong keyword itself.
    if entry.takes_any or not statement.options or (keyword == "initval" and statement.option("steady")):
        return
    forms = {word.rstrip("=?").lower(): word[-1] for word in f"{entry.honoured} {entry.inert}".split()}
    for option in statement.options:
        name = option.name or "positional"
        if name in entry.refused.split():
            if name in OFF_AT_ZERO and option.text == "0":
                continue
            message = f"dynnb does not support the option '{name}' of {keyword}"
            raise ModelError(message, option.span, _INSTEAD.get(name))
        if name not in forms:
            near, useful = closest(name, forms), listing(word.rstrip("=?") for word in entry.honoured.split())
            hint = f"did you mean '{near}'?" if near and option.name else f"it takes {useful or 'none'}"
            if keyword == "rplot":
                hint = "write the names without brackets: rplot c k;"
            if name == "periods" and keyword == "perfect_foresight_solver":
                hint = "give it to perfect_foresight_setup"
            raise ModelError(f"'{option.name or option.span.brief()}' is no option of {keyword}", option.span, hint)
        if option.name and forms[name] != "?" and (forms[name] == "=") != (option.text is not None):
            raise ModelError(f"the option '{name}' takes {'no' if option.text else 'a'} value", option.span)
