"""Theoretical moments where rounding errors threaten them, and the checks of stochastic results."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbWarning, SolveError
from dynnb.methods.perturbation import decision_rule as perturbing
from dynnb.solvers import decision_rule, moments

UNIT_SHOCK = "shocks; var e; stderr 1; end;"
CONVEX = "var y; varexo e; model; y = 0.5*y(-1) + 0.1*exp(y(+1)) + e; end; shocks; var e; stderr 0.5; end;"
# From Dynare 5.3, after steady(tolf=1e-14).
CONVEX_MEAN = 0.330211476
NEW_KEYNESIAN = """
var R a d f n p q c gn w gw h; varexo e;
model;
  1/c = 0.99*R/(c(+1)*p(+1));
  f = w/exp(a) + 0.7425*p(+1)^6*f(+1);
  h = 1 + 0.7425*p(+1)^5*h(+1);
  q = 1.2*f/h;
  1 = 0.75*p^5 + 0.25*q^(-5);
  d = 0.25*q^(-6) + 0.75*p^6*d(-1);
  c*d = exp(a)*n;
  1.2*w = n*c;
  R = p^1.56/0.99;
  a = 0.6*a(-1) + e;
  gw = log(w/w(-1));
  gn = log(n/n(-1));
end;
initval; c=1; R=1/0.99; p=1; f=1/1.2/0.2575; h=1/0.2575; q=1; d=1; n=1; w=1/1.2; end;
shocks; var e; stderr 0.01; end;
"""
LONG_LEADS = f"""
var a b; varexo e;
model; a = -0.2*a(+2) + 0.2*b(-2) + 0.3*a + e(-1); b = 0.3*a(-2) + e(-1); end; {UNIT_SHOCK}
"""


@pytest.mark.parametrize(("text", "name", "variance"), [(LONG_LEADS, "b", 1.17244), (NEW_KEYNESIAN, "gw", 6.7252e-9)])
def test_a_variance_is_the_sum_of_squared_responses(text, name, variance):
    """The two numbers are from Dynare 5.3."""
    result = dynnb.run(text + "stoch_simul(order=1, irf=400);").perturbation
    assert result.moments.loc[name, "variance"] == pytest.approx(variance, rel=1e-5)
    assert_allclose(result.moments["variance"], (result.irfs["e"] ** 2).sum(), rtol=1e-9, atol=1e-30)


def test_a_variable_that_only_rounding_moves_has_no_correlations():
    result = dynnb.run(NEW_KEYNESIAN + "stoch_simul(order=1);").perturbation
    assert result.correlations["d"].isna().all()
    assert result.variance_decomposition.loc["d"].isna().all()


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e6, 1e9])
def test_a_unit_root_is_found_in_any_units(unit):
    result = dynnb.run(f"""
        var a y g p; varexo e;
        model; a = 0.5*a(-1) + e; y = y(-1) + {unit}*a; g = y - y(-1); p = 0.9*p(+1) + g/{unit}; end;
        {UNIT_SHOCK} stoch_simul;
    """).perturbation
    assert_allclose(result.moments["variance"], np.array([1, np.nan, unit**2, 1 / 0.55**2]) * 4 / 3)
    assert result.correlations.loc["g", "p"] == pytest.approx(1)


@pytest.mark.parametrize("options", ["hp_filter=1600", "bandpass_filter"])
def test_a_filter_leaves_the_mean_of_order_2(options):
    result = dynnb.run(CONVEX + f"stoch_simul({options});").perturbation
    assert result.moments.loc["y", "mean"] == pytest.approx(CONVEX_MEAN)


def test_filtered_variances_say_that_they_leave_pruning_out():
    with pytest.warns(DynnbWarning, match="order 1, in spite of pruning"):
        dynnb.run(CONVEX + "stoch_simul(hp_filter=1600, pruning);")


def test_the_hp_filter_removes_a_trend_but_no_seasonal_root():
    text = f"var y s; varexo e; model; y = y(-1) + e/2; s = -s(-1) + e; end; {UNIT_SHOCK} stoch_simul(hp_filter=1600);"
    # The first is from Dynare 5.3.
    assert_allclose(dynnb.run(text).perturbation.moments["variance"], [0.4171, np.nan], atol=5e-5)


def test_pruned_terms_that_cancel_leave_no_negative_variance():
    result = dynnb.run(f"""
        var y a b z; varexo e;
        model; y = 0.7*y(-1) + e; a = 0.3*a(-1) + y^2; b = 0.3*b(-1) + 7*y^2; z = 7*a(-1) - b(-1); end;
        {UNIT_SHOCK} stoch_simul(pruning);
    """).perturbation
    assert 0 <= result.moments.loc["z", "variance"] < 1e-25


def test_a_covariance_that_fails_its_check_is_said(monkeypatch):
    solve = moments.lyapunov_factor
    monkeypatch.setattr(moments, "lyapunov_factor", lambda *matrices: 1.01 * solve(*matrices))
    with pytest.warns(DynnbWarning, match="moments of y are inaccurate"):
        _ = dynnb.run(CONVEX + "stoch_simul;").perturbation.moments


def test_an_inexact_first_order_rule_is_refined(monkeypatch):
    solve = perturbing.stability
    monkeypatch.setattr(perturbing, "stability", lambda *given: replace(found := solve(*given), rule=1.1 * found.rule))
    text = f"var y; varexo e; model; y = 0.4*y(-1) + 0.4*y(+1) + e; end; {UNIT_SHOCK} stoch_simul;"
    assert dynnb.run(text).perturbation.policy.loc["y(-1)", "y"] == pytest.approx(0.5, rel=1e-9)


@pytest.mark.parametrize("part", ["g_zz", "g_ss"])
def test_a_second_order_rule_that_fails_its_check_is_said(monkeypatch, part):
    solve = decision_rule.second_order

    def spoil(factor):
        def spoilt(*given, **options):
            policy = solve(*given, **options)
            return replace(policy, **{part: factor * getattr(policy, part)})

        monkeypatch.setattr(decision_rule, "second_order", spoilt)

    spoil(1.001)
    with pytest.warns(DynnbWarning, match="misses equation 1"):
        dynnb.run(CONVEX + "stoch_simul;")
    spoil(2)
    with pytest.raises(SolveError, match="misses equation 1"):
        dynnb.run(CONVEX + "stoch_simul;")


def test_the_second_method_of_order_2_gives_the_same_mean(monkeypatch):
    solve = decision_rule.second_order

    def first_fails(derivatives, policy, *, in_schur_basis=False):
        found = solve(derivatives, policy, in_schur_basis=in_schur_basis)
        return found if in_schur_basis else replace(found, g_zz=2 * found.g_zz)

    monkeypatch.setattr(decision_rule, "second_order", first_fails)
    assert dynnb.run(CONVEX + "stoch_simul;").perturbation.moments.loc["y", "mean"] == pytest.approx(CONVEX_MEAN)


def test_the_smoother_refuses_data_on_a_variable_that_nothing_moves(tmp_path):
    (tmp_path / "data.csv").write_text("d\n1.1\n0.9\n")
    (tmp_path / "model.mod").write_text(NEW_KEYNESIAN + "varobs d; calib_smoother(datafile='data.csv');")
    with pytest.raises(SolveError, match="cannot produce the data on d"):
        dynnb.load(tmp_path / "model.mod")


def test_dependent_equations_are_named():
    text = "var y c i; varexo e; model; y = 0.5*y(-1) + e; y = c + i; c(+1) + i(+1) = y(+1); end;"
    with pytest.raises(SolveError, match=r"dependent: equation 2\D*equation 3"):
        dynnb.run(text + UNIT_SHOCK + "stoch_simul;")


def test_a_tiny_coefficient_of_a_huge_variable_is_no_noise():
    result = dynnb.run(f"""
        var a y; varexo e;
        model; a = 0.5*a(-1) + e; 1e-16*y = 1 + a + 0.5*(1e-16*y(+1) - 1); end;
        steady_state_model; a = 0; y = 1e16; end; {UNIT_SHOCK} check; stoch_simul;
    """).perturbation
    assert result.policy.loc["e", "y"] == pytest.approx(1e16 / 0.75)
