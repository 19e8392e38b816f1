"""The steady-state method, called without a context, on Solow's model: k = (s*z/delta)^(1/(1 - alpha))."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb import ModelError, SolveError
from dynnb.commands.definitions import Definitions
from dynnb.language.parser import parse_text
from dynnb.methods.provenance import DEFAULT, INHERITED, Levels
from dynnb.methods.steady_state.driver import SteadyStateSolver, steady_state
from dynnb.methods.steady_state.homotopy import HomotopyOptions, Move, steady_state_by_homotopy
from dynnb.methods.steady_state.records import ClosedForm, Guess, SteadyStateOptions


def compiled(text, **options):
    return Definitions(list(parse_text(text, "test")), {}, **options).model


def guess(*values):
    """None stands for a value that was not given."""
    sources = tuple(DEFAULT if value is None else INHERITED for value in values)
    return Guess.of(Levels(np.array([value or 0.0 for value in values], float), sources))


SOLOW = compiled("""
    var k y; varexo z; parameters s delta alpha;
    model; y = z*k(-1)^alpha; k = (1 - delta)*k(-1) + s*y; end;
""")
PARAMETERS = np.array([0.2, 0.1, 0.5])
DEFAULTS = SteadyStateOptions()


class Formulas:
    """A steady-state function in Python. It chooses the saving rate that gives k = 9, and leaves y to the solver."""

    name, place = "solow_steadystate", None

    def __init__(self, error=0.0):
        self.error = error

    def __call__(self, parameters, values):
        (_, delta, alpha), (_, y, z) = parameters, values
        saving = delta * 9 ** (1 - alpha) / z + self.error
        return ClosedForm(np.array([9, y, z]), np.array([saving, delta, alpha]), np.array([1]))

    def reads(self, rows):
        return False


@pytest.mark.parametrize("z", [1, 1.5])
def test_saving_replaces_the_capital_that_wears_out(z):
    found = steady_state(SOLOW, PARAMETERS, guess(5, 2, z), DEFAULTS)
    assert_allclose(found.values, [4 * z * z, 2 * z * z, z], rtol=1e-13)
    assert not found.diagnostics and found.updated(PARAMETERS) is PARAMETERS


def test_a_guess_that_leads_to_no_capital_gives_the_interior_root_and_a_note():
    found = steady_state(SOLOW, PARAMETERS, guess(1e-4, 1e-2, 1), DEFAULTS)
    assert_allclose(found.values, [4, 2, 1], rtol=1e-13)
    (note,) = found.diagnostics
    assert not note.is_warning and "interior" in note.message


def test_a_steady_state_function_may_calibrate_and_leave_variables_unset():
    start = guess(None, None, 1)
    found = steady_state(SOLOW, PARAMETERS, start, DEFAULTS, Formulas())
    assert_allclose(found.values, [9, 3, 1], rtol=1e-13)
    assert found.parameter_changes == {0: pytest.approx(0.3)}
    assert_allclose(found.updated(PARAMETERS), [0.3, 0.1, 0.5])
    assert PARAMETERS[0] == 0.2 and start.values.tolist() == [0, 0, 1]


def test_a_wrong_function_is_refused_by_its_name_unless_it_is_not_checked():
    with pytest.raises(SolveError, match="the values of solow_steadystate are no steady state"):
        steady_state(SOLOW, PARAMETERS, guess(None, 3, 1), DEFAULTS, Formulas(0.1))
    found = steady_state(SOLOW, PARAMETERS, guess(None, 3, 1), SteadyStateOptions(nocheck=True), Formulas(0.1))
    assert found.values.tolist() == [9, 3, 1]


def test_initial_guess_picks_the_root_unless_a_guess_was_written():
    solver = SteadyStateSolver(compiled("var x; model; x^2 = 4; end;"), initial_guess=lambda *_: {0: (-3.0, INHERITED)})
    assert_allclose(solver(np.zeros(0), guess(3)).values, [-2])
    assert_allclose(solver(np.zeros(0), guess(None).changed({0: 3})).values, [2])


def test_a_parameter_without_a_value_is_named():
    with pytest.raises(ModelError, match="the parameter 'delta' has no value"):
        steady_state(SOLOW, np.array([0.2, np.nan, 0.5]), guess(5, 2, 1), DEFAULTS)


def test_a_stage_of_a_homotopy_does_not_search():
    solver = SteadyStateSolver(SOLOW)
    assert_allclose(solver(PARAMETERS, guess(-1, -1, 1)).values, [4, 2, 1])
    with pytest.raises(SolveError, match="no steady state was found"):
        solver(PARAMETERS, guess(-1, -1, 1), nearby=True)


def test_a_declared_domain_picks_the_root_in_continuous_time():
    model = compiled("var(state, negative) x; model; diff(x) = (x + 2)*(x - 0.1); end;", is_continuous=True)
    assert_allclose(steady_state(model, np.zeros(0), guess(None, 0), DEFAULTS).values[0], -2)


def test_a_planner_equates_marginal_utility_to_marginal_cost():
    """max log(c) - n^2/2 subject to c = 3n gives n = 1, and the multiplier is 1/c up to its sign."""
    model = compiled("""
        var c n; model; c = 3*n; end;
        planner_objective log(c) - n^2/2; ramsey_model(planner_discount=0.9);
    """)
    found = steady_state(model, np.array([0.9]), guess(2, 2, None), DEFAULTS)
    assert_allclose(np.abs(found.values), [3, 1, 1 / 3], rtol=1e-12)


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_a_homotopy_ends_at_the_final_values(mode):
    moves = Move("s", 0.2, 0.4), Move("z", 1, 2)
    found = steady_state_by_homotopy(SteadyStateSolver(SOLOW), PARAMETERS, guess(4, 2, 1), moves, HomotopyOptions(mode))
    assert_allclose(found.values, [64, 16, 2], rtol=1e-12)
    assert found.parameter_changes == {0: 0.4}


def test_a_homotopy_stops_where_the_root_vanishes():
    solver = SteadyStateSolver(compiled("var x; parameters a; model; x^2 = a; end;"))
    arguments = solver, np.array([7.0]), guess(2), (Move("a", 4, -2),)
    with pytest.raises(SolveError, match="the homotopy stopped at a = 1;"):
        steady_state_by_homotopy(*arguments, HomotopyOptions(steps=2))
    found = steady_state_by_homotopy(*arguments, HomotopyOptions(steps=2, force_continue=True))
    assert_allclose(found.values, [1])
    assert found.parameter_changes == {0: 1} and "stopped at a = 1" in found.diagnostics[0].message
