"""Running a cell again, and running one that changes nothing, leave all results as they are."""

import re
import shutil
import warnings
from contextlib import chdir

import pytest
from cell_sequences import (
    CONTINUOUS,
    CYCLE,
    FOLDER,
    GRID,
    GROWTH,
    PLANNER,
    differences,
    results,
    sequence,
    session_after,
)

import dynnb
from dynnb.commands.declaration import Role, declarations

SURPRISED = "perfect_foresight_with_expectation_errors_"
BARE_GROWTH = GROWTH.first.partition("initval")[0]
# In each notebook, no cell replaces what an earlier one wrote.
NOTEBOOKS = {
    "a transition": [
        BARE_GROWTH,
        "initval; c = 0.4; k = 0.2; z = 1; end;",
        "resid;",
        "steady;",
        "check;",
        "endval; z = 1.2; end; steady(maxit=60);",
        "model_diagnostics;",
        "histval; k(0) = 0.1; end;",
        "shocks; var z; periods 2; values 1.5; end;",
        "periods 30;",
        "perfect_foresight_setup;",
        "perfect_foresight_solver;",
        "rplot k;",
        "beta = 0.9;",
        "save_params_and_steady_state('saved.txt');",
    ],
    "a model in pieces": [
        "var y;",
        "var k;",
        "varexo g; varexo_det d;",
        "parameters a b; predetermined_variables k; model_local_variable half;",
        "change_type(varexo) b;",
        "a = 0.5;",
        "external_function(name=exp);",
        "model_options(block);",
        "model; # half = a; y = half*k + g + d + b; k(+1) = 0.5*k + g; end;",
        "steady_state_model; k = 2*g; y = a*k + g + d + b; end;",
        "initial_guess; y = 1; end;",
        "unit_root_vars y;",
        "initval; g = 1; end;",
        "homotopy_setup; g, 2; end; steady(homotopy_mode=1);",
        "mshocks; var g; periods 1; values 1.1; end;",
        "simul(periods=30);",
        "write_latex_dynamic_model;",
    ],
    "a trend": [
        "trend_var(growth_factor=1.02) A; log_trend_var(log_growth_factor=0.02) a;",
        "var(deflator=A) y;",
        "model; y = 0.5*y(-1) + A; end;",
        "steady;",
    ],
    "blocks with one purpose": [
        BARE_GROWTH,
        "historical_conditions(steady_state); c = 0.4; k = 0.2; z = 1; end;",
        "terminal_conditions(steady_state); c = 0.4; k = 0.2; end;",
        "permanent_shock(z = 1.1);",
        "solver_starting_values(interpolation); end;",
        "simul(periods=30);",
    ],
    "a surprise under control": [
        GROWTH.first,
        "shocks(learnt_in=3); var z; periods 4; values 1.1; end;",
        "perfect_foresight_controlled_paths; exogenize k; periods 1; values 0.15; endogenize z; end;",
        f"{SURPRISED}setup(periods=30);",
        f"{SURPRISED}solver;",
    ],
    "files": [
        "var y p; parameters rho; model; y = rho*y(-1); p = 0.5*p(+1) + y; end;",
        "load_params_and_steady_state('values.txt');",
        "initval_file(datafile='observed.csv');",
        "histval_file(datafile='observed.csv', first_obs=2);",
        "simul(periods=4);",
    ],
    "forecasts from data": [
        CYCLE.first,
        "varobs y p;",
        "calib_smoother(datafile='observed.csv');",
        "smoother2histval;",
        "stoch_simul(order=1, irf=5, periods=120);",
        "forecast(periods=4);",
        "conditional_forecast_paths; var p; periods 1; values 0.01; end;",
        "conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=5);",
        "plot_conditional_forecast y;",
        "rho = 0.5;",
    ],
    "a planner": [
        PLANNER.first.partition("initval")[0],
        "planner_objective log(y) - 0.45*y^2 - weight*p^2;",
        "ramsey_model(planner_discount=beta, instruments=(y));",
        "initval; y = 1; end; steady;",
        "shocks; var e; stderr 0.02; end;",
        "stoch_simul(order=1, irf=4);",
        "evaluate_planner_objective;",
    ],
    "a planner in one command": [
        PLANNER.first.partition("initval")[0],
        "initval; y = 1; end; shocks; var e; stderr 0.02; end;",
        "ramsey_policy(planner_discount=beta, instruments=(y), order=1, irf=4);",
        "weight = 3;",
    ],
    "discretion": [
        "var p y; varexo e; parameters weight; weight = 2; model; p = 0.5*p(+1) + 0.4*p(-1) + 0.1*y + e; end;"
        "planner_objective y^2 + weight*p^2; discretionary_policy(instruments=(y), planner_discount=0.9, irf=4);",
        "shocks; var e; stderr 0.02; end;",
        "stoch_simul(irf=6);",
        "evaluate_planner_objective;",
        "forecast(periods=3);",
    ],
    "an optimal simple rule": [
        "var p y; varexo e; parameters phi slope; phi = 1; model; p = 0.9*p(-1) + slope*y + e; y = -phi*p; end;",
        "slope = 0.2;",
        "shocks; var e; stderr 0.02; end;",
        "optim_weights; p 1; y 0.5; end;",
        "osr_params phi;",
        "osr_params_bounds; phi, 0, 5; end;",
        "osr(irf=4);",
        "forecast(periods=3);",
    ],
    "a grid": [
        GRID.first.partition("state_space")[0],
        "state_space; k(-1), 0.1, 0.3, 6; z, -0.05, 0.05, 4; end;",
        "global_solution(quadrature_nodes=2, tolx=1e-7);",
        "stoch_simul(order=1, irf=3);",
    ],
    "continuous time": [
        CONTINUOUS.first.partition("initval")[0],
        "initval(steady); end;",
        "shocks; var u; path = 1; path at t=3 = 2; end;",
        "initial_guess; k = 2; end;",
        "simulate(T = 30, N = 60);",
        "steady;",
        "check;",
        "rplot k;",
        "r = 0.8;",
    ],
}


@pytest.fixture(autouse=True)
def _beside_the_files(tmp_path):
    shutil.copy(FOLDER / "observed.csv", tmp_path)
    (tmp_path / "values.txt").write_text("rho 0.5\ny 0\np 0\n")
    with chdir(tmp_path), warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        yield


def session_of(cells):
    session = dynnb.Session()
    for cell in cells:
        session.run(cell)
    return session


def test_the_notebooks_hold_every_command():
    words = set(re.findall(r"\w+", " ".join(cell for cells in NOTEBOOKS.values() for cell in cells)))
    commands = [*declarations(is_continuous=False).values(), *declarations(is_continuous=True).values()]
    assert {each.keyword for each in commands if each.role is not Role.SKIPPED} <= words


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_running_an_earlier_cell_again_changes_no_result(name):
    cells = NOTEBOOKS[name]
    session = session_of(cells)
    expected = results(session)
    assert sum(not isinstance(each, str) for each in expected.values()) >= 2
    # A cell with declarations and a model starts afresh.
    again = [cell for cell in cells if not ("var" in cell[:4] and "model;" in cell)]
    for cell in again:
        once = session_of(cells)
        once.run(cell)
        assert differences(expected, results(once)) == [], cell
    for cell in reversed(again):
        session.run(cell)
        assert differences(expected, results(session)) == [], cell


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_gives_the_same_when_it_is_run_again_from_the_top(name):
    assert differences(results(session_of(NOTEBOOKS[name])), results(session_of(NOTEBOOKS[name] * 2))) == []


@pytest.mark.parametrize("seed", range(150))
def test_after_any_cells_running_the_last_twice_equals_running_it_once(seed):
    cells = sequence(seed)
    session, _ = session_after(cells)
    expected = results(session)
    session, _ = session_after([*cells, cells[-1]])
    assert differences(expected, results(session)) == []
