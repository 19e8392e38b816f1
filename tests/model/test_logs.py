"""With `var(log) y`, commands may list LOG_y. Here it is an AR(1) around log(4), with a root of 0.5."""

import numpy as np
import pytest

import dynnb

MODEL = "var(log) y; varexo e; parameters a; a = 2; model; y = a*y(-1)^0.5*exp(e); end;"


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("steady", ["initval; y = 3; end;", "steady_state_model; y = a^2; end;"])
def test_the_log_has_responses_moments_and_forecasts(steady, order):
    session = dynnb.run(f"{MODEL}{steady} shocks; var e = 0.01; end; stoch_simul(order={order}, irf=3) y LOG_y;")
    moments = session.perturbation.moments.loc["LOG_y"]
    assert (moments["mean"], moments["variance"]) == pytest.approx((np.log(4), 0.01 * 4 / 3))
    assert session.perturbation.irfs["e"]["LOG_y"].tolist() == pytest.approx(
        [0.1, 0.05, 0.025], rel=1e-2 if order == 2 else 1e-9
    )


@pytest.mark.parametrize(
    "start",
    [
        "initval; y = 4; end; histval; y(0) = 16; end;",
        "initval; y = 4; end; initval(steady); y = 16; end;",
        "historical_conditions; y(0) = 16; end; terminal_conditions; y = 4; end;",
    ],
)
def test_the_log_follows_the_path_into_its_boundaries(start):
    session = dynnb.run(f"{MODEL} {start} simul(periods=2); rplot LOG_y;")
    assert session.path["LOG_y"].tolist() == pytest.approx(np.log([16, 8, 2 * 8**0.5]))
    path = session.rerun(params={"a": 1}).path
    assert path["LOG_y"].tolist() == pytest.approx(np.log([16, 4, 2]))


def test_the_log_of_a_deflated_variable_is_deflated_too():
    session = dynnb.run("""
        trend_var(growth_factor=1.02) A; var(log, deflator=A) y; varexo e; model; y = 3*A*exp(e); end;
        shocks; var e = 1; end; stoch_simul(order=1, irf=2) LOG_y;""")
    assert session.steady_state["LOG_y"] == pytest.approx(np.log(3))


def test_the_results_have_no_log_unless_it_is_listed():
    assert list(dynnb.run(f"{MODEL} steady;").steady_state.index) == ["y"]


def test_a_variable_in_levels_has_no_such_log():
    with pytest.raises(dynnb.ModelError, match=r"after var\(log\) y"):
        dynnb.run(MODEL.replace("(log)", "") + "stoch_simul(order=1) LOG_y;")
