import pickle

import numpy as np
import pandas as pd
import pytest
from economies import AT_REST, GROWTH, SOLVE, capital, productivity, steady_capital
from numpy.testing import assert_allclose

import dynnb
from dynnb.program.sweep.points import Points
from dynnb.solvers import path as path_solver

TEXT = GROWTH + AT_REST + "histval; k(0) = 0.1; end;" + SOLVE


@pytest.fixture(scope="module")
def growth():
    return dynnb.run(TEXT)


def test_each_point_saves_its_own_fixed_share(growth):
    betas, starts = [0.9, 0.99, 0.8], np.array([0.05, 0.3])
    table = growth.sweep(params={"beta": betas}, initial={"k": starts})

    assert isinstance(table, pd.DataFrame)
    assert (table.index.names, list(table)) == (["beta", "k", "period"], ["c", "k", "z"])
    assert list(table.index.droplevel("period").unique()) == [(beta, k) for beta in betas for k in starts]
    for beta, k0 in table.index.droplevel("period").unique():
        assert_allclose(table.loc[beta, k0].loc[0:30, "k"], capital(k0, productivity(), beta=beta), rtol=1e-11)
        assert table.loc[(beta, k0, 61), "k"] == pytest.approx(steady_capital(beta=beta))
    assert table.failures.empty and table.warnings.empty
    assert growth.params["beta"] == 0.96


def test_a_point_is_the_table_of_its_rerun(growth):
    table = growth.sweep(params={"beta": [0.9, 0.95]})
    pd.testing.assert_frame_equal(growth.rerun(params={"beta": 0.9}).path, table.loc[0.9])


def test_a_point_with_no_solution_keeps_its_reason_and_the_others_stay(growth):
    with pytest.warns(dynnb.DynnbWarning, match=r"1 of 3 points gave no solution.*At k = -1: "):
        table = growth.sweep(initial={"k": [0.2, -1, 0.1]})

    assert list(table.index.unique("k")) == [0.2, 0.1]
    assert "not defined" in table.failures[-1]
    assert_allclose(table.loc[0.1].loc[0:30, "k"], capital(0.1, productivity()), rtol=1e-11)
    again = pickle.loads(pickle.dumps(table))
    assert again.equals(table) and again.failures.equals(table.failures)


def test_a_sweep_with_no_solution_at_all_is_empty(growth):
    with pytest.warns(dynnb.DynnbWarning, match="2 of 2"):
        table = growth.sweep(initial={"k": [-1, -2]})
    assert table.empty and list(table.failures.index) == [-1, -2]
    with pytest.raises(dynnb.ModelError, match="nothing to plot"):
        table.plot()


def test_the_warnings_of_the_points_are_gathered():
    session = dynnb.run("""
        var k p; parameters rho; rho = 0.5; model; k = rho*k(-1); p = 0.5*p(+1) + k; end;
        histval; k(0) = 1; end; simul(periods=30);""")
    with pytest.warns(dynnb.DynnbWarning, match="2 of 3 points gave a warning") as caught:
        table = session.sweep(params={"rho": [0.1, 0.98, 0.99]})
    assert len(caught) == 1 and list(table.warnings.index) == [0.98, 0.99]
    assert "horizon may be too short" in table.warnings[0.99]


def test_each_solve_starts_from_a_neighbour_on_the_compiled_model(growth, monkeypatch):
    starts, refine = [], path_solver.PathSolver.refine
    monkeypatch.setattr(path_solver.PathSolver, "solve", None)
    monkeypatch.setattr("dynnb.model.model.Model.__init__", None)
    monkeypatch.setattr(
        path_solver.PathSolver, "refine", lambda self, e, x: starts.append(x[1, 0]) or refine(self, e, x)
    )
    growth.sweep(initial={"k": [0.102, 0.101, 0.103]})
    assert_allclose(starts, 0.3 * 0.96 * np.array([0.1, 0.101, 0.102]) ** 0.3)


def test_the_tour_moves_one_value_by_one_place():
    points = Points({"a": [2, 0, 1], "b": [1, 0], "c": [0, 3, 1, 2]})
    tour = [points.values(point) for chunk in points.chunks(5) for point in chunk]
    assert len(set(map(tuple, tour))) == 24
    assert (np.abs(np.diff(tour, axis=0)).sum(axis=1) == 1).all()


def test_continuous_time_is_indexed_by_t():
    session = dynnb.run("""
        var(state) k; parameters d; d = 1; model; diff(k) = -d*k; end; initval; k = 1; end; simulate(T=2, N=50);""")
    table = session.sweep(params={"d": [0.5, 2]}, initial={"k": [3]}).reset_index(["d", "t"])
    assert_allclose(table["k"], 3 * np.exp(-table["d"] * table["t"]), rtol=1e-6)


def test_a_stochastic_model_gives_its_impulse_responses():
    session = dynnb.run("""
        var y; varexo u e; parameters rho; rho = 0.5; model; y = rho*y(-1) + e + u; end;
        shocks; var e; stderr 2; var u; stderr 1; end; stoch_simul(order=1, irf=5);""")
    table = session.sweep(params={"rho": [0.2, 0.9]})
    assert table.index.names == ["rho", "shock", "period"]
    assert_allclose(table.loc[0.9, "e"]["y"], 2 * 0.9 ** np.arange(5))
    assert_allclose(table.plot(shock="e").axes[0].lines[0].get_ydata(), 2 * 0.2 ** np.arange(5))


def test_the_chart_has_one_line_for_each_value(growth):
    figure = growth.sweep(params={"beta": [0.9, 0.8, 0.7]}).plot("k", "c", periods=10)
    axes, other = figure.axes
    assert other.lines[0].get_xdata()[0] == 1, "no equation reads c(0)"
    assert [line.get_label() for line in axes.lines] == ["beta = 0.7", "beta = 0.8", "beta = 0.9"]
    assert_allclose(axes.lines[1].get_ydata(), capital(0.1, np.ones(10), beta=0.8))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"params": {"bta": [1]}}, "did you mean 'beta'"),
        ({"params": {"k": [1]}}, "use initial="),
        ({"initial": {"c": [1]}}, "no state"),
        ({"params": {"beta": []}}, "no values"),
        ({"params": {"beta": [0.9, 0.9]}}, "a value twice"),
        ({"params": {"beta": [0.9, np.nan]}}, "finite numbers"),
        ({"params": {"beta": "high"}}, "finite numbers"),
        ({"params": ["beta"]}, "by name"),
        ({"params": {"beta": range(2000), "alpha": range(2000)}}, "limit of 1,000,000"),
        ({"params": {"beta": [0.9]}, "executor": 2}, "get_executor"),
    ],
)
def test_bad_arguments_are_refused_before_any_solve(growth, arguments, message):
    with pytest.raises(dynnb.ModelError, match=message):
        growth.sweep(**arguments)


def test_a_session_with_no_path_names_the_command():
    with pytest.raises(dynnb.ModelError, match="simul"):
        dynnb.run(GROWTH).sweep(params={"beta": [0.9]})


def test_steady_states_are_not_solved_again_where_only_the_start_moves(growth, monkeypatch):
    monkeypatch.setattr("dynnb.methods.steady_state.roots.solve_steady", None)
    assert_allclose(growth.sweep(initial={"k": [0.2, 0.3]})["k"].xs(61, level="period"), steady_capital())
