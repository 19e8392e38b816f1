"""An option that cannot change a number never stops a run, and one that can is never ignored.

The lists are written out, so that they do not follow the table that they check. Dynare 5.3 gives the same numbers with
and without each of them that it knows; the others are from its later versions.
"""

import re
import warnings

import pandas as pd
import pytest

import dynnb
from dynnb.display.events import ChartShown
from dynnb.errors import headline
from dynnb.session import file_text, open_session

TEXT = """
var y; varexo e; model{model}; y = 1 + 0.5*y(-1) + e; end;
{lines}
steady{steady}; check{check};
shocks; var e; stderr 1; var e; periods 1; values 1; end;
"""
STEADY = "solve_algo=2 markowitz=0.4 tolx=1e-9 noprint non_zero fsolve_options=('TolX',1e-8)"
WITHOUT_EFFECT = {
    "model": """use_dll block bytecode cutoff=1e-12 mfs=2 static_mfs=1 no_static parallel_local_files=(a.m,'b.m')
        balanced_growth_test_tol=1e-5""",
    "steady": STEADY,
    "check": f"{STEADY} maxit=40 tolf=1e-9 nocheck homotopy_steps=3 homotopy_force_continue=0",
    "simul": """stack_solve_algo=6 solve_algo=9 markowitz=2 minimal_solving_periods=3 robust_lin_solve tolx=1e-3 noprint
        print endogenous_terminal_period steady_solve_algo=2 steady_tolx=1e-9 steady_markowitz=1 preconditioner=ilu
        iter_tol=1e-9 iter_maxit=9 gmres_restart=9 check_jacobian_singularity""",
    "stoch_simul": """nomodelsummary simul_replic=5 dr_algo=0 simul_algo=0 simul one_sided_hp_filter=0 spectral_density
        contemporaneous_correlation tex graph_format=(eps,pdf) graph_format=none dr_display_tol=0 replic=3 aim_solver
        k_order_solver solve_algo=2 sylvester=fixed_point sylvester_fixed_point_tol=1e-12 dr=cycle_reduction
        dr_cycle_reduction_tol=1e-9 dr_cycle_reduction_maxiter=90 dr_logarithmic_reduction_tol=1e-12
        dr_logarithmic_reduction_maxiter=90 analytical_girf irf_in_percent emas_girf emas_drop=3 emas_tolf=0.1
        emas_max_iter=2 stderr_multiples diagonal_only nograph graph nodisplay noprint print nocorr nomoments
        nofunctions nodecomposition irf_plot_threshold=0""",
    "forecast": "nograph graph nodisplay graph_format=fig",
    "calib_smoother": """filtered_vars filter_step_ahead=[1:2] filter_covariance filter_decomposition kalman_algo=3
        smoothed_state_uncertainty updated_covariance smoother_redux diffuse_filter diffuse_kalman_tol=1e-7
        heteroskedastic_filter""",
}


def assert_plain_results(command="", option="", lines=""):
    brackets = {name: f"({option})" if name == command else "" for name in ("model", "steady", "check")}
    head = TEXT.format(lines=lines, **brackets)

    def also(name):
        return f", {option}" if name == command else ""

    path = dynnb.run(f"{head} simul(periods=3{also('simul')});").path
    assert path.loc[1:, "y"].tolist() == pytest.approx([3, 2.5, 2.25])
    session = dynnb.run(
        f"""{head} shocks(overwrite); var e; stderr 1; end;
        stoch_simul(order=1, irf=3{also("stoch_simul")}); forecast(periods=2{also("forecast")});
        varobs y; calib_smoother(series=data{also("calib_smoother")});""",
        inputs={"data": pd.DataFrame({"y": [2.0, 3.0]})},
    )
    assert session.perturbation.irfs["e"]["y"].tolist() == pytest.approx([1, 0.5, 0.25])
    assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)
    assert session.forecast.mean["y"].tolist() == pytest.approx([2, 2])
    assert session.smoother.shocks["e"].tolist() == pytest.approx([0, 1])


@pytest.mark.parametrize("command", WITHOUT_EFFECT)
def test_options_without_effect_leave_the_numbers_alone(command):
    assert_plain_results(command, ", ".join(WITHOUT_EFFECT[command].split()))


@pytest.mark.parametrize(
    "lines",
    [
        "options_.plot_priors = 0; options_.nofunctions = true; options_.nodecomposition = 1;",
        "options_.graph_format = {'pdf', 'eps'}; options_.graphics.nrows = 2; options_.graphics.line_types{1} = 'r';",
        "options_.impulse_responses.plot_threshold = 0; options_.no_graph.posterior = 1;",
        "options_.dr_display_tol = 0; options_.nointeractive = 1; options_.SpectralDensity.plot = 0;",
        "options_.plot_shock_decomp.colormap = jet(8); options_.initial_date = dates('1990Q1');",
        "options_.k_order_solver = 1; options_.threads.k_order_perturbation = 2; options_.dr_algo = 0;",
        "old = options_.noprint; options_.noprint = 1; options_.noprint = old;",
        "if isoctave; options_.nograph = 1; options_.TeX = 0; end",
        "M_.endo_names_long{1} = 'Output';",
        "model_options(block, bytecode);",
        "write_latex_dynamic_model(write_equation_tags); model_info(incidence);",
    ],
)
def test_lines_that_only_steer_printing_plots_or_algorithms_leave_the_numbers_alone(lines):
    assert_plain_results(lines=lines)


@pytest.mark.parametrize(
    "lines",
    [
        "options_.one_sided_hp_filter = 1600;",
        "options_.order = some_function(1);",
        "options_.bandpass.passband = [2 8];",
        "options_ = set_default_option(options_, 'irf', 3);",
        "if isoctave; options_.irf = 2; end",
    ],
)
def test_a_field_that_could_change_a_number_is_not_skipped(lines):
    with pytest.raises(dynnb.ModelError, match=r"could change|changes the results"):
        assert_plain_results(lines=lines)


@pytest.mark.parametrize("option", ["dr_algo=1", "simul_algo=1", "simul_seed=3", "one_sided_hp_filter=1600"])
def test_an_option_that_could_change_a_number_is_refused_with_a_hint(option):
    with pytest.raises(dynnb.ModelError, match=r"(?s)does not support.*hint"):
        assert_plain_results("stoch_simul", option)


@pytest.mark.parametrize("statement", ["check(nocheck);", "unit_root_vars y;", "options_.steadystate.nocheck = 1;"])
def test_these_switch_off_the_check_of_a_later_steady_state(statement):
    """As in Dynare 5.3, which goes on with y = 3."""
    text = "var y; varexo e; model; y = 0.5*y(-1) + 1 + e; end; steady_state_model; y = 3; end;\n{}\nsteady;"
    with pytest.raises(dynnb.DynnbError):
        dynnb.run(text.format(""))
    assert dynnb.run(text.format(statement)).steady_state["y"] == 3


def test_the_field_loglinear_acts_like_the_option():
    text = TEXT.format(model="", steady="", check="", lines="options_.loglinear = 1;") + "stoch_simul(order=1, irf=2);"
    assert dynnb.run(text).perturbation.irfs["e"]["y"].tolist() == pytest.approx([0.5, 0.25])


# In each text, @line stands for the MATLAB line, and @ for the option.
STEEP = "var y; model; exp(y) = 1e9; end; initval; y = 90; end;\n@line\nsteady(noprint@);"
WRONG = "var y; model; y = 2; end; steady_state_model; y = 2.001; end;\n@line\nsteady(noprint@);"
HOMOTOPY = """var y; parameters a; a = 1; model; y^2 = a; end; initval; y = 1; end;
homotopy_setup; a, 1, -2; end;\n@line\nsteady({}@);"""
PATH = """var y r; varexo e; model; exp(y) = exp(0.5*y(-1)) + e; [mcp='r > 0'] r = -y; end;
shocks; var e; periods 1; values 3; end;\n@line\nsimul({}@);"""
RANDOM = """var y x z; varexo e u;
model; y = 1 + 0.5*y(-1) + x^2; x = 0.1 + 0.5*x(-1) + 0.1*y(-1)^2*e + u; z = 1 + u/100;
end; initval; y = 2; x = 0.2; z = 1; end; shocks; var e = 0.01; var u = 0.01; end;\n@line\n"""
FAR = """var y; varexo u; model; atan(y - u) = 0.1*atan(y(-1) - u(-1)) + 0.1*atan(y(+1) - u(+1)); end;
shocks; var u; periods 2; values 30; end;\n@line\nsimul(periods=5, maxit=5@);"""
FIRST_ORDER = RANDOM + "stoch_simul(order=1@);"
# Each field of options_ that can change a result or the report: its value, and the option that Dynare sets it with.
FIELDS = {
    "steady.maxit": (1, "maxit=1", STEEP),
    "solve_tolf": (0.01, "tolf=0.01", WRONG),
    "steadystate.nocheck": (1, "nocheck", WRONG),
    "homotopy_mode": (1, "homotopy_mode=1", HOMOTOPY.format("homotopy_force_continue=1")),
    "homotopy_steps": (4, "homotopy_steps=4", HOMOTOPY.format("homotopy_mode=1, homotopy_force_continue=1")),
    "homotopy_force_continue": (1, "homotopy_force_continue=1", HOMOTOPY.format("homotopy_mode=1")),
    "periods": (4, "periods=4", PATH.format("lmmcp")),
    "simul.maxit": (1, "maxit=1", PATH.format("periods=4, no_homotopy")),
    "dynatol.f": (0.5, "tolf=0.5", PATH.format("periods=4, maxit=3, no_homotopy")),
    "no_homotopy": ("true", "no_homotopy", FAR),
    "lmmcp.status": (1, "lmmcp", PATH.format("periods=4")),
    "linear_approximation": (1, "linear_approximation", PATH.format("periods=4")),
    "qz_criterium": (0.4, "qz_criterium=0.4", FIRST_ORDER),
    "qz_zero_threshold": (10, "qz_zero_threshold=10", FIRST_ORDER),
    "pruning": (1, "pruning", RANDOM + "stoch_simul(order=2, irf=0@);"),
    "drop": (10, "drop=10", RANDOM + "stoch_simul(order=1, periods=200@);"),
    "filtered_theoretical_moments_grid": (
        8,
        "filtered_theoretical_moments_grid=8",
        RANDOM + "stoch_simul(order=1, hp_filter=100@);",
    ),
    "irf": (3, "irf=3", FIRST_ORDER),
    "ar": (2, "ar=2", FIRST_ORDER),
    "hp_filter": (1600, "hp_filter=1600", FIRST_ORDER),
    "bandpass.indicator": (1, "bandpass_filter", FIRST_ORDER),
    "impulse_responses.plot_threshold": (0.01, "irf_plot_threshold=0.01", FIRST_ORDER),
    "forecasts.conf_sig": (0.5, "conf_sig=0.5", RANDOM + "stoch_simul(order=1); forecast(periods=2@);"),
    "prefilter": (1, "prefilter=1", RANDOM + "varobs y; calib_smoother(series=data@);"),
    **{name: (1, name, FIRST_ORDER) for name in ("loglinear", "relative_irf", "noprint", "nograph", "nodisplay")},
    **{name: ("true", name, FIRST_ORDER) for name in ("nocorr", "nomoments", "nofunctions", "nodecomposition")},
}


def outcome(folder, text, line="", option=""):
    """All that a user sees of a file: its report, its charts and its results, or its error."""
    (folder / "m.mod").write_text(text.replace("@line", line).replace("@", option and f", {option}"))
    session = open_session(None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dynnb.DynnbWarning)
            report = session._run(file_text(folder / "m.mod", {"data": pd.DataFrame({"y": [2.0, 3.0]})}))
    except dynnb.DynnbError as error:
        return headline(error)
    # The time that a solve took is no result.
    seen = [re.sub(r"[\d.]+ m?s\b", "", report.plain())]
    charts = [item.chart() for item in report.items() if isinstance(item, ChartShown)]
    seen += [[list(trace.y) for panel in chart.panels for trace in panel.traces] for chart in charts]
    if "simul(" in text.replace("stoch_simul", ""):
        seen.append(session.path.to_csv())
    if "calib_smoother" in text:
        seen.append(session.smoother.shocks.to_csv())
    return seen


@pytest.mark.parametrize("field", FIELDS)
def test_a_field_of_options_acts_like_its_option(field, tmp_path):
    value, option, text = FIELDS[field]
    with_field = outcome(tmp_path, text, line=f"options_.{field} = {value};")
    assert with_field == outcome(tmp_path, text, option=option)
    assert with_field != outcome(tmp_path, text)


def test_the_field_order_is_set_until_stoch_simul_overwrites_it_as_in_dynare():
    with pytest.warns(dynnb.DynnbWarning, match="solves to order 2 although options_.order is 1"):
        dynnb.run(RANDOM.replace("@line", "options_.order = 1;") + "stoch_simul;")


@pytest.mark.parametrize("line", ["options_.irf = 2.5;", "options_.hp_filter = -1;", "options_.irf_shocks = 1;"])
def test_a_value_that_the_option_would_refuse_is_refused_in_its_field(line):
    with pytest.raises(dynnb.ModelError, match="could change what follows"):
        assert_plain_results(lines=line)
