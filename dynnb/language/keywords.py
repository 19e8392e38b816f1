"""Dynare's grammar: the words that open a statement, by the shape of what follows them.

A line that starts with any other word is MATLAB. Statements that dynnb cannot run are listed too, since taking one
for MATLAB would skip a computation. Those that it can run are the ones declared in `commands`.
"""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = words("""
    var varexo varexo_det parameters trend_var log_trend_var model_local_variable predetermined_variables
    change_type
""")

# keyword(options) name name;
TAKE_NAMES = words("""
    rplot varobs varexobs unit_root_vars dynatype dynasave stoch_simul forecast plot_conditional_forecast
    calib_smoother ramsey_model ramsey_policy discretionary_policy osr osr_params estimation occbin_graph
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition
    squeeze_shock_decomposition var_remove
""")
# keyword(options);
COMMANDS = TAKE_NAMES | words("""
    steady resid check perfect_foresight_setup perfect_foresight_solver simul simulate periods
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver
    initval_file histval_file permanent_shock model_diagnostics external_function
    load_params_and_steady_state save_params_and_steady_state
    conditional_forecast smoother2histval planner_objective evaluate_planner_objective global_solution
    model_options model_info model_remove set_time dsample compilation_setup database
    print_bytecode_dynamic_model print_bytecode_static_model
    write_latex_dynamic_model write_latex_original_model write_latex_static_model write_latex_steady_state_model
    method_of_moments model_comparison identification dynare_sensitivity sensitivity prior_function
    posterior_function extended_path occbin_setup occbin_solver occbin_write_regimes
    bvar_density bvar_forecast bvar_irf sbvar svar markov_switching ms_estimation ms_simulation ms_compute_mdd
    ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition
    var_model trend_component_model var_expectation_model pac_model
""")

# Blocks with lines such as `name, lower, upper;`
RANGE_BLOCKS = words("homotopy_setup osr_params_bounds")
# Blocks with lines such as `name value;` and `name, name value;`
WEIGHT_BLOCKS = words("optim_weights observation_trends deterministic_trends")
# All blocks that give values to names. The lines of the others read `name = value;`
VALUE_BLOCKS = (RANGE_BLOCKS | WEIGHT_BLOCKS) | words("""
    initval endval histval steady_state_model initial_guess historical_conditions terminal_conditions state_space
    filter_initial_state
""")
# Blocks with entries such as `var name; periods 1; values 2;`
SHOCK_BLOCKS = words("""
    shocks mshocks solver_starting_values perfect_foresight_controlled_paths conditional_forecast_paths
    heteroskedastic_shocks
""")
ESTIMATED_PARAMS_BLOCKS = words("""
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
""")
# Blocks whose lines have a shape that the parser does not know. They are passed over up to their `end;`.
UNPARSED_BLOCKS = ESTIMATED_PARAMS_BLOCKS | words("""
    ramsey_constraints matched_moments matched_irfs matched_irfs_weights irf_calibration moment_calibration
    shock_groups init2shocks generate_irfs epilogue occbin_constraints svar_identification pac_target_info
    model_replace shock_paths
""")

KEYWORDS = DECLARATIONS | COMMANDS | VALUE_BLOCKS | SHOCK_BLOCKS | UNPARSED_BLOCKS | {"model", "verbatim"}
# The words that open a line inside a block, and the one that closes it.
BLOCK_WORDS = words("end periods values stderr corr path add multiply exogenize endogenize")
# The parameter that holds a planner's discount factor, and the commands that declare it.
PLANNER_DISCOUNT = "optimal_policy_discount_factor"
PLANNER_COMMANDS = words("ramsey_model ramsey_policy discretionary_policy")
