"""The fields of a scenario, through the runner and through the text that it leaves."""

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from explorer_controls import STYLES
from numpy.testing import assert_allclose

import dynnb
from dynnb.language.printer import to_text
from dynnb.program.scenario.record import Impulse, Scenario
from dynnb.program.scenario.runner import Runner
from dynnb.program.steps import statements


def under(text, scenario, **settings):
    """A new session from the text of the edited program."""
    session = dynnb.run(text)._execution
    variant = Runner(session, session.program, **settings).run(scenario)
    return dynnb.run(to_text(statements(variant.execution.program)))


@pytest.mark.parametrize("style", STYLES)
def test_terminal_values_hold_from_period_1_and_keep_the_temporary_shocks(style):
    text = GROWTH + STYLES[style] + "shocks; var z; periods 2; values 3; end;" + SOLVE
    session = under(text, Scenario(terminal={"z": 1.5}))
    assert_capital(session, 0.05, {2: 3}, level=1.5)
    assert session.path["c"].iloc[-1] == pytest.approx((1 / (0.3 * 0.96) - 1) * steady_capital(1.5))


def test_terminal_values_leave_the_start_that_initval_gave():
    assert_capital(under(GROWTH + AT_REST + SOLVE, Scenario(terminal={"z": 1.5})), steady_capital(), level=1.5)


@pytest.mark.parametrize("style", STYLES)
def test_a_start_at_another_steady_state_leaves_the_end(style):
    scenario = Scenario(starts_at_steady_state=True, e={"z": 0.8}, displacements={"k": -50})
    assert_capital(under(GROWTH + STYLES[style] + SOLVE, scenario), steady_capital(0.8) / 2, level=2)


@pytest.mark.parametrize(("last_run_only", "first"), [(False, [8, 4, 2]), (True, [2, 1, 0.5, 0.25])])
def test_a_scenario_acts_on_every_run_or_only_on_the_last(last_run_only, first):
    text = "var k; model; k = 0.5*k(-1); end; histval; k(0) = 2; end; simul(periods=3); simul(periods=4);"
    session = under(text, Scenario(initial={"k": 8}, periods=2), last_run_only=last_run_only)
    assert [each.path["k"].tolist() for each in session.simulations] == [first, [8, 4, 2]]


def test_responses_scale_with_the_standard_deviation():
    text = "var y; varexo e; model; y = 0.5*y(-1) + e; end; shocks; var e; stderr 1; end; stoch_simul(order=1);"
    assert_allclose(under(text, Scenario(stderr={"e": 4}, irf=3)).perturbation.irfs["e"]["y"], [4, 2, 1])


@pytest.mark.parametrize("scenario", [Scenario(terminal={"u": 3}), Scenario(shocks={"u": Impulse(1, 2, 0, None)})])
def test_a_permanent_change_in_continuous_time_starts_from_the_old_steady_state(scenario):
    text = """var(state) k; varexo u; model; diff(k) = u - k; end; initval(steady); end;
        shocks; var u; path = 1 + pulse(t, 1, 2); end; simulate(T = 20, N = 200, scheme = radau);"""
    capital = under(text, scenario).path["k"]
    assert_allclose(capital, 3 - 2 * np.exp(-capital.index.to_numpy()), atol=1e-5)
