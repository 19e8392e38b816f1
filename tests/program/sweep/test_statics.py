"""Comparative statics: a sweep of a session that has only a steady state."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from economies import AT_REST, GROWTH, steady_capital
from numpy.testing import assert_allclose

import dynnb


def test_each_point_has_one_row_with_its_steady_state():
    table = dynnb.run(GROWTH + AT_REST + "check;").sweep({"beta": [0.9, 0.5, 0.7]})
    assert (table.index.names, list(table.columns)) == (["beta"], ["c", "k"])
    assert table.loc[0.5, "k"] == pytest.approx(steady_capital(beta=0.5))
    line = table.plot("k").axes[0].lines[-1]
    betas = np.array([0.5, 0.7, 0.9])
    assert_allclose(line.get_xydata().T, [betas, steady_capital(beta=betas)])


@pytest.mark.parametrize(
    ("blocks", "argument"),
    [
        (AT_REST, "e"),
        (AT_REST, "terminal"),
        (AT_REST + "endval; z = 5; end; steady;", "terminal"),
        ("initial_guess; c = 0.4; k = 0.2; end; initval(steady); z = 1; end; steady;", "e"),
    ],
)
def test_exogenous_values_move_the_steady_state(blocks, argument):
    session = dynnb.run(GROWTH + blocks)
    with ThreadPoolExecutor(2) as pool:
        table = session.sweep({"beta": [0.9, 0.5]}, None, pool, **{argument: {"z": [1, 2, 3]}})
    assert_allclose(table["k"], [steady_capital(z, beta=beta) for beta, z in table.index])
    assert table.plot("k").axes[0].get_xlabel().strip("$") == "z"
    assert dynnb.run(session.rerun(**{argument: {"z": 2}}).to_mod()).steady_state["k"] == pytest.approx(
        steady_capital(2)
    )


def test_in_continuous_time_the_other_values_of_steady_stay():
    session = dynnb.run("var(state) k; varexo u g; model; diff(k) = u + g - k; end; steady(e={g: 10});")
    assert_allclose(session.sweep(e={"u": [1, 2]})["k"], [11, 12])


def test_no_line_bridges_a_point_with_no_steady_state():
    session = dynnb.run("var x; parameters a; a = 2; model; x = sqrt(a^2 - 1); end; steady;")
    with pytest.warns(dynnb.DynnbWarning, match="1 of 3 points"):
        table = session.sweep({"a": [-2, 0, 2]})
    assert (list(table.index), list(table.failures.index)) == ([-2, 2], [0])
    assert_allclose(table.plot().axes[0].lines[-1].get_ydata(), [3**0.5, np.nan, 3**0.5])
