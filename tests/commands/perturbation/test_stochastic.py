"""Stochastic models whose answers come from algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import dynnb
from dynnb import DynnbWarning, SolveError

AR = "var y; varexo e; parameters rho; rho = 0.5; model; y = rho*y(-1) + e; end; shocks; var e; stderr 2; end;"
# With log utility and full depreciation, k = alpha*beta*exp(a)*k(-1)^alpha, whatever the risk.
BROCK_MIRMAN = """
var c k a; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.95;
model;
  c + k = exp(a)*k(-1)^alpha;
  1/c = beta*alpha*exp(a(+1))*k^(alpha - 1)/c(+1);
  a = 0.8*a(-1) + e;
end;
steady_state_model; a = 0; k = (alpha*beta)^(1/(1 - alpha)); c = k^alpha - k; end;
shocks; var e; stderr 0.1; end;
"""
CAPITAL = 0.285 ** (1 / 0.7)


def test_policy_to_second_order():
    result = dynnb.run(BROCK_MIRMAN + "stoch_simul;").perturbation
    expected = {
        "constant": CAPITAL,
        "k(-1)": 0.3,
        "e": CAPITAL,
        "a(-1)": 0.8 * CAPITAL,
        "k(-1)*k(-1)": -0.3 * 0.7 / CAPITAL / 2,
        "k(-1)*e": 0.3,
        "e*e": CAPITAL / 2,
    }
    assert_allclose(result.policy.loc[list(expected), "k"], list(expected.values()))
    assert_allclose(result.risk_shift, 0, atol=1e-14)


def test_risk_shifts_a_convex_expectation():
    session = dynnb.run(AR.replace("var y;", "var y p;").replace("model;", "model; p = exp(y(+1));") + "stoch_simul;")
    assert session.perturbation.risk_shift["p"] == pytest.approx(4 / 2)


def test_loglinear_is_exact_where_the_policy_is_a_power():
    text = BROCK_MIRMAN.replace("exp(a)", "a").replace("exp(a(+1))", "a(+1)").replace("a = 0;", "a = 1;")
    text = text.replace("a = 0.8*a(-1) + e", "log(a) = e")
    session = dynnb.run(text + "histval; k(0) = 0.1; end; stoch_simul(order=1, loglinear, irf=4); forecast(periods=1);")
    assert_allclose(session.perturbation.irfs["e"]["k"], 0.1 * 0.3 ** np.arange(4))
    assert session.forecast.mean.loc[1, "k"] == pytest.approx(np.log(0.285 * 0.1**0.3))
    assert session.steady_state["k"] == pytest.approx(CAPITAL)


def test_moments_of_an_autoregression():
    result = dynnb.run(AR + "stoch_simul(ar=3);").perturbation
    assert_allclose(result.moments.loc["y"], [0, (16 / 3) ** 0.5, 16 / 3, 0.5], atol=1e-12)
    assert_allclose(result.autocorrelations.loc["y"], [0.5, 0.25, 0.125])


@pytest.mark.parametrize(("order", "impact"), [(1, 100), (2, 0.01)])
def test_relative_responses(order, impact):
    text = AR.replace("var y;", "var y p;").replace("model;", "model; p = y^2;")
    result = dynnb.run(text + f"stoch_simul(order={order}, relative_irf, irf=2);").perturbation
    assert_allclose(result.irfs["e"]["y"], [impact, impact / 2])


def test_a_unit_root_has_responses_and_no_moments():
    text = "var y g; varexo e; model; y = y(-1) + g; g = 0.5*g(-1) + e; end; shocks; var e = 1; end;"
    result = dynnb.run(text + "stoch_simul(order=1, irf=3);").perturbation
    assert_allclose(result.irfs["e"]["y"], [1, 1.5, 1.75])
    assert result.moments.loc["y"].isna().all()
    assert result.moments.loc["g", "variance"] == pytest.approx(4 / 3)


def test_histval_starts_forecasts_and_simulations_and_leaves_responses():
    session = dynnb.run(AR + "histval; y(0) = 8; end; stoch_simul(irf=2, periods=20, drop=0); forecast(periods=3);")
    assert_allclose(session.perturbation.irfs["e"]["y"], [2, 1])
    assert_allclose(session.forecast.mean["y"], [4, 2, 1])
    assert session.path.loc[1, "y"] == pytest.approx(4 + session.path.loc[1, "e"])


def test_forecast_bands_add_the_shocks_of_every_period():
    forecast = dynnb.run(AR + "stoch_simul; forecast(periods=3);").forecast
    assert_allclose(forecast.upper["y"], norm.ppf(0.95) * 2 * np.sqrt([1, 1.25, 1.3125]))
    assert_allclose(forecast.lower, -forecast.upper)


def test_a_seed_repeats_a_simulation():
    one, same, other = (dynnb.run(AR + f"set_dynare_seed({n}); stoch_simul(periods=20000);") for n in (1, 1, 2))
    assert one.path.equals(same.path)
    assert not one.path.equals(other.path)
    assert one.perturbation.moments.loc["y", "mean"] == pytest.approx(one.path.loc[101:, "y"].mean())
    assert one.perturbation.moments.loc["y", "variance"] == pytest.approx(16 / 3, rel=0.05)


def test_a_condition_holds_and_then_fades():
    paths = "conditional_forecast_paths; var y; periods 1:2; values 3; end;"
    command = "conditional_forecast(parameter_set=calibration, controlled_varexo=(e), periods=4);"
    assert_allclose(dynnb.run(AR + paths + command).conditional_forecast.mean["y"], [3, 3, 1.5, 0.75])


def test_the_smoother_fills_a_gap(tmp_path):
    (tmp_path / "data.csv").write_text("y\n1\nNaN\n4\n")
    commands = "varobs y; calib_smoother(datafile='data.csv'); smoother2histval; stoch_simul; forecast(periods=1);"
    (tmp_path / "model.mod").write_text(AR + commands)
    session = dynnb.load(tmp_path / "model.mod")
    assert_allclose(session.smoother.variables["y"], [1, 0.5 * (1 + 4) / 1.25, 4])
    assert session.forecast.mean.loc[1, "y"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x = 2*x(+1) + e; y = x;", "many stable|indetermina"),
        ("x = 2*x(-1) + e; y = x;", r"no stable(?s:.*)2 \(x\)"),
        ("x = 2*x(-1) + e; y = 2*y(+1);", "rank"),
        ("x(+1) = 0.9*x + y; y = e;", "builds up x, which has a lead and no lag"),
    ],
)
def test_blanchard_kahn_says_which_way(equations, words):
    with pytest.raises(SolveError, match=words):
        dynnb.run(f"var x y; varexo e; model; {equations} end; shocks; var e = 1; end; stoch_simul(order=1);")


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("stoch_simul(order=0);", "order ?=? ?0"),
        ("stoch_simul(loglinear, order=1);", "positive steady state"),
        ("stoch_simul(hp_filter=1600, bandpass_filter);", "neither"),
        ("evaluate_planner_objective;", "no planner"),
    ],
)
def test_refusals(commands, words):
    with pytest.raises(dynnb.DynnbError, match=words):
        dynnb.run(AR + commands)


def test_no_variance_is_said():
    with pytest.warns(DynnbWarning, match="nothing moves"):
        dynnb.run(AR.replace("stderr 2", "stderr 0") + "stoch_simul;")


def test_later_cells_revise_the_responses():
    session = dynnb.Session()
    session.run(AR + "stoch_simul(irf=2);")
    session.run("rho = 0.9;")
    assert_allclose(session.perturbation.irfs["e"]["y"], [2, 1.8])
    session.run("shocks; var e; stderr 3; end;")
    assert_allclose(session.perturbation.irfs["e"]["y"], [3, 2.7])
    session.run("stoch_simul(irf=3);")
    assert_allclose(session.perturbation.irfs["e"]["y"], [3, 2.7, 2.43])


def test_an_experiment_and_responses_share_a_session():
    session = dynnb.Session()
    session.run(AR + "stoch_simul(irf=2);")
    session.run("shocks; var e; periods 1; values 1; end; simul(periods=40);")
    session.run("rho = 0.25;")
    assert_allclose(session.path.loc[1:2, "y"], [1, 0.25])
    assert_allclose(session.perturbation.irfs["e"]["y"], [2, 0.5])


def test_moments_where_two_states_move_in_lockstep():
    text = "var k b; varexo e; model; k = 0.25*k(-1) + 100*(70*k(-1) - b(-1)) + e; b = 70*k; end;"
    session = dynnb.run(text + "shocks; var e = 1; end; stoch_simul(order=1); forecast(periods=30);")
    assert session.perturbation.moments.loc["k", "variance"] == pytest.approx(16 / 15, rel=1e-7)
    assert session.forecast.upper.loc[30, "k"] == pytest.approx(norm.ppf(0.95) * (16 / 15) ** 0.5, rel=1e-7)
