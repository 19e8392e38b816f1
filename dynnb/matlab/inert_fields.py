"""The fields of Dynare's `options_` and `M_` that no number depends on: a line that sets one can be skipped."""

from dynnb.language.keywords import words

# These steer what dynnb prints and plots. The host follows them where it can.
_DISPLAY = words("""
    nograph nodisplay noprint nocorr nomoments nofunctions nodecomposition impulse_responses.plot_threshold
""")

# In the three lists below, a structure stands for all its fields.
_PRINTING_AND_PLOTS = words("""
    verbosity debug timing console_mode nointeractive nowarn TeX dr_display_tol zero_moments_tolerance
    graph_format graph_save_formats graphics figures no_graph XTick XTickLabel rplottype smpl initial_date
    plot_priors prior_interval mode_check nodiagnostic silent_optimizer trace_plot_ma ME_plot_tol
    mh_autocorrelation_function_size plot_shock_decomp initial_condition_decomp shock_decomp.colormap
    irf_opt.irf_shock_graphtitles csminwel.verbosity newrat.verbosity simplex.verbosity solveopt.verbosity
    occbin.simul.waitbar occbin.smoother.waitbar occbin.likelihood.waitbar ep.verbosity ep.debug
    SpectralDensity contemporaneous_correlation simul_replic filtered_vars filter_step_ahead filter_covariance
    filter_decomposition updated_covariance smoothed_state_uncertainty dirname
""")
# Dynare reaches the same numbers by any of these.
_ALGORITHMS = words("""
    dynatol.x solve_tolx slowc markowitz minimal_solving_periods simul.robust_lin_solve stack_solve_algo
    endogenous_terminal_period jacobian_flag fsolve_options trust_region_initial_step_bound_factor replic
    aim_solver k_order_solver dr_cycle_reduction dr_cycle_reduction_tol dr_cycle_reduction_maxiter
    dr_logarithmic_reduction dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter sylvester_fp
    sylvester_fixed_point_tol lyapunov_fp lyapunov_db lyapunov_srs lyapunov_fixed_point_tol lyapunov_doubling_tol
    lyapunov_complex_threshold kalman_algo fast_kalman_filter threads parallel parallel_info minimal_workspace
    MaxNumberOfBytes MaximumNumberOfMegaBytes
""")
# Dynare 5.3 never reads these: they are from other versions, or spelt like the option of a command.
_UNREAD = words("maxit_ dr_algo simul_algo hp_ngrid irf_plot_threshold nomodelsummary tex")
_INERT = _PRINTING_AND_PLOTS | _ALGORITHMS | _UNREAD

_LABELS = words("""
    M_.endo_names_tex M_.exo_names_tex M_.param_names_tex M_.endo_names_long M_.exo_names_long M_.param_names_long
    M_.dname
""")


def changes_no_number(name: str) -> bool:
    """Whether any value of this field, such as 'options_.graphics.nrows', leaves all results as they are."""
    structure, *path = name.split(".")
    if structure != "options_":
        return name in _LABELS
    return ".".join(path) in _DISPLAY or any(".".join(path[:end]) in _INERT for end in range(1, len(path) + 1))
