"""A later cell keeps the stochastic results that it does not touch, and computes none of them again."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbWarning
from dynnb.methods.perturbation import decision_rule, forecasts, random_paths, smoother
from dynnb.solvers import moments

MODEL = """
var y; varexo e; parameters rho spare; rho = 0.5; spare = 1;
model; y = rho*y(-1) + 0.1*y(-1)^2 + e; end;
shocks; var e; stderr 0.1; end;
"""
DATA = {"data": pd.DataFrame({"y": [0.1, 0.2]})}
SOLVERS = [
    (decision_rule, "solve_decision_rule"),
    (decision_rule, "stationary_part"),
    (moments, "pruned_autocovariances"),
    (moments, "filtered_autocovariances"),
    (moments, "variances_by_shock"),
    (random_paths, "simulate"),
    (forecasts, "linear_forecast"),
    (smoother, "kalman_smoother"),
]


@pytest.mark.parametrize(
    ("cell", "read"),
    [
        ("stoch_simul(pruning);", lambda session: session.perturbation.moments),
        ("stoch_simul(hp_filter=1600);", lambda session: session.perturbation.correlations),
        ("stoch_simul;", lambda session: session.perturbation.variance_decomposition),
        ("stoch_simul(periods=200);", lambda session: session.path),
        ("stoch_simul; forecast;", lambda session: session.forecast.upper),
        ("varobs y; calib_smoother(series=data);", lambda session: session.smoother.shocks),
    ],
)
def test_a_cell_that_changes_nothing_repeats_no_solve(monkeypatch, cell, read):
    session = dynnb.run(MODEL, inputs=DATA)
    session.run(cell)
    before = read(session)
    for module, name in SOLVERS:
        monkeypatch.setattr(module, name, None)
    for later in ("unrelated = 1;", "spare = 2;", cell):
        session.run(later)
        assert_allclose(read(session), before)


def test_kept_moments_follow_a_parameter_and_a_variance():
    session = dynnb.run(MODEL + "stoch_simul(order=1);")
    for cell, variance in (("", 0.01 / 0.75), ("rho = 0.8;", 0.01 / 0.36), ("shocks; var e = 9; end;", 25)):
        session.run(cell)
        assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(variance)


def test_kept_moments_keep_their_warning(monkeypatch):
    solve = moments.lyapunov_factor
    monkeypatch.setattr(moments, "lyapunov_factor", lambda *matrices: 1.01 * solve(*matrices))
    session = dynnb.run(MODEL + "stoch_simul;")
    for cell in ("unrelated = 1;", "unrelated = 2;"):
        session.run(cell)
        with pytest.warns(DynnbWarning, match="inaccurate"):
            _ = session.perturbation.moments


def test_editing_a_table_leaves_the_kept_result_alone():
    result = dynnb.run(MODEL + "stoch_simul;").perturbation
    for name in ("moments", "correlations", "variance_decomposition", "risk_shift"):
        table = getattr(result, name)
        table.iloc[:] = np.nan
        assert getattr(result, name).notna().all(axis=None)


def test_a_later_cell_leaves_the_periods_that_a_forecast_gave_to_stoch_simul():
    session = dynnb.run(MODEL + "forecast(periods=120); stoch_simul;")
    path = session.path
    session.run("unrelated = 1;")
    assert_allclose(session.path, path)
