"""The words that open a Dynare statement. A line that starts with any other word is MATLAB."""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = words("""
    var varexo varexo_det parameters trend_var log_trend_var model_local_variable predetermined_variables
    change_type
""")

VALUE_BLOCKS = words("""
    initval endval histval steady_state_model initial_guess historical_conditions terminal_conditions homotopy_setup
    state_space
""")
SHOCK_BLOCKS = words(
    "shocks mshocks solver_starting_values perfect_foresight_controlled_paths conditional_forecast_paths"
)
# Read up to their `end;`, and not used.
UNUSED_BLOCKS = words("estimated_params estimated_params_init estimated_params_bounds estimated_params_remove")

COMMANDS = words("""
    steady resid check perfect_foresight_setup perfect_foresight_solver simul simulate periods rplot
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver
    initval_file histval_file permanent_shock model_diagnostics external_function
    load_params_and_steady_state save_params_and_steady_state
    stoch_simul forecast conditional_forecast plot_conditional_forecast calib_smoother smoother2histval
    planner_objective ramsey_model ramsey_policy evaluate_planner_objective global_solution
    model_options model_info set_time dsample dynatype dynasave compilation_setup varobs unit_root_vars
    print_bytecode_dynamic_model print_bytecode_static_model
    write_latex_dynamic_model write_latex_original_model write_latex_static_model
    write_latex_steady_state_model
""")

TAKE_NAMES = words("""
    rplot varobs unit_root_vars dynatype dynasave stoch_simul forecast plot_conditional_forecast calib_smoother
    ramsey_model ramsey_policy
""")

# Known to Dynare, and refused by name: taking them for MATLAB would skip a computation.
UNSUPPORTED = words("""
    ramsey_constraints discretionary_policy osr osr_params osr_params_bounds optim_weights estimation
    observation_trends deterministic_trends filter_initial_state heteroskedastic_shocks varexobs
    method_of_moments matched_moments matched_irfs matched_irfs_weights model_comparison identification
    dynare_sensitivity sensitivity irf_calibration moment_calibration prior_function posterior_function
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition shock_groups init2shocks
    initial_condition_decomposition squeeze_shock_decomposition extended_path generate_irfs epilogue
    occbin_constraints occbin_setup occbin_solver occbin_graph occbin_write_regimes
    bvar_density bvar_forecast bvar_irf sbvar svar svar_identification markov_switching ms_estimation
    ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition
    var_model trend_component_model var_expectation_model pac_model pac_target_info
    model_remove model_replace var_remove shock_paths database
""")

KEYWORDS = DECLARATIONS | VALUE_BLOCKS | SHOCK_BLOCKS | UNUSED_BLOCKS | COMMANDS | UNSUPPORTED | {"model", "verbatim"}
# The parameter that ramsey_model declares, and sets from its option planner_discount.
PLANNER_DISCOUNT = "optimal_policy_discount_factor"
