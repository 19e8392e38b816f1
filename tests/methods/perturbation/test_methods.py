"""The methods that build on a decision rule, called without a program and held against algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb import SolveError
from dynnb.commands.definitions import Definitions
from dynnb.language.parser import parse_text
from dynnb.methods.calibration import Calibration
from dynnb.methods.perturbation import blanchard_kahn
from dynnb.methods.perturbation.blanchard_kahn import NoUniqueSolution
from dynnb.methods.perturbation.decision_rule import PerturbationOptions, perturb
from dynnb.methods.perturbation.forecasts import conditional_forecast, forecast, forecast_with_foresight
from dynnb.methods.perturbation.moments import (
    MomentOptions,
    forecast_error_decomposition,
    theoretical_moments,
    variable_covariance,
    variance_decomposition,
)
from dynnb.methods.perturbation.random_paths import RandomStream, random_path
from dynnb.methods.perturbation.responses import response_to
from dynnb.methods.perturbation.smoother import smooth
from dynnb.methods.perturbation.welfare import welfare_rule

AR = "var y; varexo e; model; y = 0.5*y(-1) + e; end;"
PRICE = "var p; varexo e; parameters b; model; p = b*p(+1) + e; end;"
SUM = "var a y; varexo e u; model; a = 0.5*a(-1) + e; y = a + u; end;"


def compiled(text):
    return Definitions(list(parse_text(text, "test")), {}).risky_model


def solved(text, parameters=(), variances=(1.0,), steady_state=None, **options):
    model = compiled(text)
    steady_state = np.zeros(len(model.symbols.variables)) if steady_state is None else np.array(steady_state)
    calibration = Calibration(np.array(parameters, float), np.diag(variances))
    return perturb(model, calibration, steady_state, PerturbationOptions(**options))


def test_brock_and_mirman_is_linear_in_logs():
    alpha, beta = 0.3, 0.96
    k = (alpha * beta) ** (1 / (1 - alpha))
    text = """var k c; varexo e; parameters alpha beta;
    model; c + k = exp(e)*k(-1)^alpha; 1/c = alpha*beta*exp(e(+1))*k^(alpha-1)/c(+1); end;"""
    rule = solved(text, [alpha, beta], steady_state=[k, k**alpha - k, 0], loglinear=True)
    assert_allclose(rule.policy.g_z[:2], [[alpha, 1], [alpha, 1]])
    assert_allclose(rule.expansion_point[:2], np.log([k, k**alpha - k]))


def test_the_expectation_of_a_lognormal_variable_rises_with_risk():
    """p = exp(a/2 + variance/2), where a = a(-1)/2 + e."""
    text = "var a p; varexo e; model; a = 0.5*a(-1) + e; p = exp(a(+1)); end;"
    policy = solved(text, variances=[0.04], steady_state=[0.0, 1, 0], order=2).policy
    assert_allclose(policy.g_zz[1], np.outer([0.25, 0.5], [0.25, 0.5]))
    assert_allclose(policy.g_ss, [0, 0.04], atol=1e-15)


def test_indeterminacy_is_explained_only_when_asked(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(blanchard_kahn, "explain_instability", None)
        with pytest.raises(NoUniqueSolution, match="indeterminacy") as caught:
            solved(PRICE, [2])
    error = caught.value.explained(None)
    assert type(error) is SolveError
    assert "0.5 (p)" in str(error)


def test_the_covariance_has_nan_only_for_a_unit_root():
    rule = solved("var a y; varexo e; model; a = 0.5*a(-1) + e; y = y(-1) + a; end;", variances=[3.0])
    assert_allclose(variable_covariance(rule), [[4, np.nan], [np.nan, np.nan]])


def test_the_moments_and_shares_of_a_signal_with_noise():
    rule = solved(SUM, variances=[3.0, 1.0])
    moments = theoretical_moments(rule, MomentOptions(lags=2))
    assert_allclose(moments.autocovariances[:, 1, 1], [5, 2, 1])
    assert moments.autocorrelations[0, 0, 1] == pytest.approx(4 / np.sqrt(20))
    assert_allclose(variance_decomposition(rule, MomentOptions())[1], [80, 20])
    assert_allclose(forecast_error_decomposition(rule, (1,))[0][1], [75, 25])


def test_a_response_decays_at_the_root():
    rule = solved(AR, variances=[4.0])
    assert_allclose(response_to(rule, "e", 3), [[2, 1, 0.5]])
    assert_allclose(response_to(rule, "e", 2, is_relative=True), [[100, 50]])


def test_a_random_path_obeys_the_model_and_its_stream():
    rule, start = solved(AR), np.array([8.0])
    (y,), (e,) = random_path(rule, start, 20, False, RandomStream(3))
    assert_allclose(y, 0.5 * np.r_[8, y[:-1]] + e)
    assert_allclose(random_path(rule, start, 20, False, RandomStream(3)).shocks[0], e)
    assert not np.allclose(random_path(rule, start, 20, False, RandomStream(3, draws=1)).shocks[0], e)


def test_a_forecast_loses_its_uncertainty_where_it_has_a_condition():
    rule, start, first = solved(AR), np.array([8.0]), np.array([0])
    free = forecast(rule, start, 3)
    assert_allclose(free.mean, [[4, 2, 1]])
    assert_allclose(free.std**2, [[1, 1.25, 1.3125]])
    held = conditional_forecast(rule, start, 3, first, np.array([[np.nan, 6.0]]), first)
    assert_allclose(held.mean, [[4, 6, 3]])
    assert held.std[0, 1] == pytest.approx(0)


def test_a_price_discounts_a_dividend_that_is_known_in_advance():
    arguments = np.zeros(0), 4, np.array([0]), np.array([[0.0, 0, 1]]), PerturbationOptions(), False
    assert_allclose(forecast_with_foresight(solved(PRICE, [0.9]), *arguments).mean, [[0.81, 0.9, 1, 0]], atol=1e-14)


def test_the_smoother_is_the_projection_on_all_the_data():
    data, periods = np.array([1.0, np.nan, -2.0, 0.5]), np.arange(4)
    covariance, seen = 4 / 3 * 0.5 ** np.abs(periods - periods[:, None]), ~np.isnan(data)
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)] + 0.3 * np.eye(3), data[seen])
    smoothed = smooth(solved(AR), np.array([0]), data[None], np.array([[0.3]]))
    assert_allclose(smoothed.variables[0], covariance[:, seen] @ weights)


def test_welfare_is_the_discounted_sum_of_variances():
    """The planner sets x = 0, and bears y = e + x(-1): W = -e^2 - variance * 0.9 / (1 - 0.9)."""
    text = """var y x; varexo e; model; y = e + x(-1); end;
    planner_objective -y^2 - x^2; ramsey_model(planner_discount=0.9);"""
    calibration = Calibration(np.array([0.9]), np.array([[2.0]]))
    welfare = welfare_rule(compiled(text), calibration, np.zeros(4), PerturbationOptions(order=2))
    assert welfare.unconditional == pytest.approx(-20)
    assert welfare.conditional(np.zeros(len(welfare.policy.states)), np.array([3.0])) == pytest.approx(-9 - 18)
