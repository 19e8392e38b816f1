"""The method itself, on x = rho x(-1) + e and y = y(+1)/2 + x, whose paths are geometric sums."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.commands.definitions import Definitions
from dynnb.language.parser import parse_text
from dynnb.methods.perfect_foresight.driver import PathError, perfect_foresight
from dynnb.methods.perfect_foresight.records import Boundaries, ControlledPath, ControlledPaths, InformationSet
from dynnb.methods.steady_state.records import Guess
from dynnb.solvers.path import PathSolver

TEXT = "var x y; varexo e; parameters rho; model; x = rho*x(-1) + e; y = 0.5*y(+1) + x; end;"
DEFINITIONS = Definitions(parse_text(TEXT, "test"), {})
MODEL, RHO, T = DEFINITIONS.model, np.array([0.6]), 70
DECAY = 0.6 ** np.arange(T)


def boundaries(x0=0.0, **fields):
    values, zero, none = np.zeros((3, T + 2)), np.zeros(3), np.zeros(3, bool)
    values[0, 0] = x0
    return Boundaries(values, Guess(zero, none, none), zero, np.zeros((0, 1)), zero, zero, **fields)


def test_the_price_is_the_discounted_sum_of_the_state():
    given = boundaries(x0=1.0)
    x, y, _ = perfect_foresight(MODEL, RHO, given).values[:, 1:-1]

    assert_allclose([x, y], [0.6 * DECAY, 0.6 * DECAY / (1 - 0.3)], atol=1e-12)
    assert not given.values[:, 1:].any()


def test_a_warm_start_leads_to_the_path_of_the_new_parameter():
    near = perfect_foresight(MODEL, RHO, boundaries(x0=1.0))
    path = perfect_foresight(MODEL, np.array([0.5]), boundaries(x0=1.0), warm_start=near.warm_start)

    assert_allclose(path.values[0, :-1], 0.5 ** np.arange(T + 1), atol=1e-12)


def test_nothing_moves_before_a_surprise_and_then_the_path_goes_to_the_new_steady_state():
    beliefs = InformationSet(4, np.ones((1, T)), np.ones(1))
    path = perfect_foresight(MODEL, RHO, boundaries(information_sets=(beliefs,)))

    assert not path.values[:, :4].any()
    assert_allclose(path.values[0, 4:-1], np.cumsum(DECAY)[: T - 3])
    assert_allclose(path.steady_states[0].values, [2.5, 5, 1])


def test_an_instrument_offsets_the_decay_of_its_target():
    controlled = ControlledPaths(
        (ControlledPath(0, 2, 1, 3, np.ones(1)),), lambda text: DEFINITIONS.extended(text, "c").model
    )
    path = perfect_foresight(MODEL, RHO, boundaries(controlled=controlled))

    assert_allclose(path.values[2, 1:5], [1, 0.4, 0.4, 0], atol=1e-12)


def test_a_failure_tells_which_plan_failed():
    exogenous = np.zeros((1, T))
    exogenous[0, 5] = np.nan
    given = replace(boundaries(), information_sets=(InformationSet(4, exogenous, np.zeros(1)),))
    with pytest.raises(PathError, match="after the surprise of period 4") as caught:
        perfect_foresight(MODEL, RHO, given)

    assert (caught.value.first, len(caught.value.plans)) == (4, 1)


@pytest.mark.parametrize(
    "cell",
    [
        "shocks; var e; periods 1; values 1; end; simul(periods=70);",
        "endval(learnt_in=4); e = 1; end; perfect_foresight_with_expectation_errors_setup(periods=70);"
        "perfect_foresight_with_expectation_errors_solver;",
        "perfect_foresight_controlled_paths; exogenize x; periods 1; values 1; endogenize e; end; simul(periods=70);",
    ],
)
def test_a_cell_that_changes_nothing_repeats_no_solve(cell, monkeypatch):
    session = dynnb.run(TEXT + "rho = 0.6;")
    session.run(cell)
    before = session.path.copy()
    monkeypatch.setattr(PathSolver, "solve", lambda *_: pytest.fail("solved again"))
    for again in ("unrelated = 1;", cell):
        session.run(again)
        assert session.path.equals(before)
