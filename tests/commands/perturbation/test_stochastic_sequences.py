"""What one stochastic command leaves to the next."""

import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import dynnb
from dynnb import DynnbWarning, ModelError

AR = """
var y x; varexo e u; parameters rho; rho = 0.5;
model; y = rho*y(-1) + e; x = 0.5*x(-1) + 1 + u; end;
shocks; var e; stderr 1; var u; stderr 1; end;
"""
SQUARE = "var y p; varexo e; model; y = e; p = y^2; end; shocks; var e; stderr 2; end;"


def half_width(session):
    return (session.forecast.upper - session.forecast.mean)["y"]


def load(folder, commands):
    (folder / "data.csv").write_text("y\n1\n2\n4\n")
    (folder / "model.mod").write_text(AR + "varobs y;" + commands)
    return dynnb.load(folder / "model.mod")


def test_a_forecast_takes_the_variances_in_force():
    session = dynnb.run(AR + "stoch_simul; shocks; var e; stderr 3; end; forecast;")
    assert half_width(session)[1] == pytest.approx(3 * norm.ppf(0.95))


def test_a_forecast_says_that_its_rule_is_outdated():
    text = AR + "histval; y(0) = 1; x(0) = 2; end; stoch_simul; rho = 0.8; {} forecast;"
    with pytest.warns(DynnbWarning, match="before rho changed"):
        assert dynnb.run(text.format("")).forecast.mean.loc[1, "y"] == pytest.approx(0.5)
    assert dynnb.run(text.format("stoch_simul;")).forecast.mean.loc[1, "y"] == pytest.approx(0.8)


def test_a_forecast_takes_the_rule_of_a_later_smoother(tmp_path):
    session = load(tmp_path, "stoch_simul; rho = 0.8; calib_smoother(datafile=data); smoother2histval; forecast;")
    assert session.forecast.mean.loc[1, "y"] == pytest.approx(3.2)


def test_the_options_of_a_forecast_stay_in_force():
    width = half_width(dynnb.run(AR + "stoch_simul; forecast(periods=8, conf_sig=0.5); forecast;"))
    assert (len(width), width[1]) == (8, pytest.approx(norm.ppf(0.75)))


def test_the_periods_of_a_forecast_make_stoch_simul_simulate():
    text = AR + "stoch_simul; forecast(periods=8);"
    with pytest.warns(DynnbWarning, match="write periods=0"):
        assert len(dynnb.run(text + "stoch_simul;").path.loc[1:]) == 8
    assert dynnb.run(text + "stoch_simul(periods=0);").perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)


def test_a_new_cell_does_not_inherit_the_periods_of_a_forecast_that_it_ends():
    session = dynnb.run(AR + "stoch_simul; forecast(periods=200);")
    for cell in ("rho = 0.5;", "forecast(periods=300);", "stoch_simul;"):
        session.run(cell)
        assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)


def test_lists_stay_in_force():
    text = AR + "stoch_simul(irf_shocks=(u), conditional_variance_decomposition=[1 4]); stoch_simul;"
    result = dynnb.run(text).perturbation
    assert list(result.irfs) == ["u"]
    assert result.conditional_variance_decomposition.loc[(4, "y"), "e"] == pytest.approx(100)


def test_the_order_does_not_stay_in_force():
    session = dynnb.run(SQUARE + "stoch_simul(order=1); stoch_simul;")
    assert session.perturbation.moments.loc["p", "mean"] == pytest.approx(4)
    with pytest.warns(DynnbWarning, match=r"write stoch_simul\(order=1\)"):
        dynnb.run(SQUARE + "options_.order = 1;\nstoch_simul;")


@pytest.mark.parametrize(
    "commands",
    [
        "simul(periods=200); stoch_simul; forecast;",
        "periods 200; simul; stoch_simul; forecast;",
        "periods 200; stoch_simul; forecast(periods=5); simul;",
    ],
)
def test_the_horizon_of_a_path_is_not_that_of_the_stochastic_commands(commands):
    session = dynnb.run(AR + "steady; histval; y(0) = 1; x(0) = 2; end;" + commands)
    assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)
    assert (len(session.path.loc[1:]), len(session.forecast.mean)) == (200, 5)


def test_a_short_random_path_comes_with_theoretical_moments():
    with pytest.warns(DynnbWarning, match="first 100 are dropped, so the moments are the theoretical"):
        session = dynnb.run(AR + "stoch_simul(periods=20);")
    assert len(session.path.loc[1:]) == 20
    assert session.perturbation.moments.loc["y", "variance"] == pytest.approx(4 / 3)


@pytest.mark.parametrize("model", ["model;", "model(linear);"])
@pytest.mark.parametrize(("options", "impact"), [("relative_irf", 100), ("loglinear", 0.5), ("order=3", 1)])
def test_a_linear_model_is_solved_to_order_1(model, options, impact):
    text = f"var y; varexo e; {model} y = 0.5*y(-1) + 1 + e; end; shocks; var e = 1; end;"
    result = dynnb.run(text + f"stoch_simul(irf=2, {options});").perturbation
    assert_allclose(result.irfs["e"]["y"], [impact, impact / 2])


def test_a_nonlinear_model_is_refused_order_3():
    with pytest.raises(ModelError, match="order=3"):
        dynnb.run(SQUARE + "stoch_simul(order=3);")


@pytest.mark.parametrize("command", ["stoch_simul(order=1);", "forecast;", "check;"])
def test_a_model_that_is_declared_linear_must_be_so(command):
    with pytest.raises(ModelError, match="declared linear, but equation 2"):
        dynnb.run(SQUARE.replace("model;", "model(linear);") + command)


def test_the_window_of_the_data_stays_in_force(tmp_path):
    session = load(tmp_path, "calib_smoother(datafile=data, first_obs=2); calib_smoother(datafile=data);")
    assert_allclose(session.smoother.variables["y"], [2, 4])


@pytest.mark.parametrize(
    "commands",
    [
        "smoother2histval(invars=(y), outvars=(y));",
        "smoother2histval(outfile=last); histval_file(datafile=last);",
        "smoother2histval(outfile='last.mat'); histval_file(datafile=last);",
    ],
)
def test_a_forecast_starts_from_the_smoothed_state(tmp_path, commands):
    session = load(tmp_path, f"calib_smoother(datafile=data); {commands} forecast(periods=2);")
    assert_allclose(session.forecast.mean, [[2, 2], [1, 2]])


def test_an_outfile_alone_sets_no_history(tmp_path):
    session = load(tmp_path, "calib_smoother(datafile=data); smoother2histval(outfile=last); forecast(periods=1);")
    assert_allclose(session.forecast.mean, [[0, 2]])


def test_histval_needs_no_lag_that_the_model_does_not_write():
    text = "var x; varexo e; model; x = exp(0.3*(x(+2) - 1) + 0.2*(x(-1) - 1) + e); end; initval; x = 1; end;"
    session = dynnb.run(text + "shocks; var e = 1; end; histval; x(0) = 1; end; stoch_simul(order=1); forecast;")
    assert_allclose(session.forecast.mean["x"], 1)
