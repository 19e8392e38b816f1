"""The method for paths in continuous time, called with no program around it."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.language.parser import declarations, parse_text
from dynnb.methods.continuous.dynamics import check_saddle_point
from dynnb.methods.continuous.path import continuous_path
from dynnb.methods.continuous.records import CollocationOptions, Start
from dynnb.model.continuous import ContinuousModel
from dynnb.model.symbols import Symbols


def compiled(text):
    statements = parse_text(text, "a test")
    return ContinuousModel(Symbols(declarations(statements), (), is_continuous=True), statements[-1:])


ASSET = compiled("""
var(state) k; var(jump) v; var y; varexo u; parameters r;
model; diff(k) = u - k; diff(v) = r*v - y; y = 2*k; end;
""")
HALF, AT_1, LONG = np.array([0.5]), Start(np.array([1.0])), CollocationOptions(30.0, 300)


@dataclass(frozen=True)
class Constant:
    """From `learnt_at` on, u is expected to stay at `level`."""

    learnt_at: float
    level: float
    given_rows = (3,)

    def __call__(self, dates):
        return np.array([np.full(len(dates), self.level), dates])

    def breaks(self, start, end):
        return np.zeros(0)


@pytest.mark.parametrize("r", [0.25, 1.0])
def test_an_asset_is_worth_its_discounted_dividends(r):
    solution = continuous_path(ASSET, np.array([r]), AT_1, [Constant(0, 2)], LONG)
    trajectory, fading = solution.trajectory, np.exp(-solution.trajectory.dates)
    assert_allclose(trajectory.values[:2], [2 - fading, 4 / r - 2 / (1 + r) * fading], atol=1e-6)
    assert_allclose(trajectory.terminal[:4], [2, 4 / r, 4, 2])
    (steady_state,) = solution.findings
    assert steady_state.values is trajectory.terminal
    assert trajectory.initial is None


def test_at_a_surprise_the_price_jumps_and_the_stock_does_not():
    trajectory = continuous_path(ASSET, HALF, AT_1, [Constant(0, 1), Constant(3.333, 2)], LONG).trajectory
    column = trajectory.dates.tolist().index(3.333)
    assert_allclose(trajectory.values[:2, column - 1 : column + 1], [[1, 1], [4, 8 - 4 / 3]], atol=1e-6)
    assert [segment.curve.dates[-1] for segment in trajectory.segments] == [30, 33.333]
    assert trajectory.dates[-1] == 30


def test_the_steady_state_of_the_start_is_not_computed_again():
    steady_state = np.array([2.0, 8.0, 4.0, 2.0, 0.0])
    solution = continuous_path(ASSET, HALF, Start(np.array([1.0]), (steady_state,)), [Constant(0, 2)], LONG)
    assert solution.findings == ()
    assert solution.trajectory.initial is solution.trajectory.terminal is steady_state


def test_a_warm_start_saves_steps_and_changes_no_result():
    # With the curvature of utility equal to the capital share, c = (rho/0.3 - 0.1)*k on the saddle path.
    model = compiled("""
    var(state, positive) k; var(jump, positive) c; var y; varexo u; parameters rho;
    model; diff(k) = y - c - 0.1*k; diff(c) = c*(0.3*y/k - rho)/0.3; y = u*k^0.3; end;
    """)
    given = Start(np.array([0.5])), [Constant(0, 1)], CollocationOptions(80.0, 400)
    near = continuous_path(model, np.array([0.151]), *given).trajectory
    cold, warm = (continuous_path(model, np.array([0.15]), *given, warm_start=each).trajectory for each in (None, near))
    assert warm.statistics.iterations < cold.statistics.iterations
    assert_allclose(warm.values, cold.values, atol=1e-9)
    assert_allclose(warm.values[1], 0.4 * warm.values[0], rtol=1e-5)


def test_a_short_horizon_comes_back_as_a_diagnostic():
    _, warning = continuous_path(ASSET, HALF, AT_1, [Constant(0, 2)], CollocationOptions(2.0, 20)).findings
    assert f"{np.exp(-2):.0%} of the way to the steady state is left for k" in warning.message
    assert (warning.place, warning.hint) == (None, "raise T")


@pytest.mark.parametrize(("r", "problem"), [(0.5, None), (-0.5, "0 unstable roots for 1 jump (-0.5 and -1)")])
def test_a_price_needs_a_positive_interest_rate(r, problem):
    check = check_saddle_point(ASSET, np.array([r]), np.array([1, 2 / r, 2, 1, 0]))
    assert_allclose(check.roots, [-1, r])
    assert check.problem == (problem and f"there are {problem}: many paths converge")


def test_a_path_that_leaves_the_domain_of_an_equation_is_an_error():
    model = compiled("var(state) k; var y z; varexo u; model; diff(k) = -u; y = log(k - 0.02); z = y; end;")
    with pytest.raises(dynnb.SolveError, match="no path was found"):
        continuous_path(model, np.zeros(0), AT_1, [Constant(0, 1)], CollocationOptions(2.0, 40))
