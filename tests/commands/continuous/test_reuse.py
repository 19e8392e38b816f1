"""A path in continuous time is solved again when something that it used has changed, and only then."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb import DynnbWarning
from dynnb.methods.continuous import path

MODEL = """
var(state) k; var(jump) v; varexo u; parameters r size idle; r = 0.5; size = 2; idle = 1;
model; diff(k) = u - k; diff(v) = r*v - k; end;
"""
START, RUN = "initval(steady, e={u: 1}); end;", "simulate(T = 30, N = 300);"


def shocks(formula):
    return f"shocks; var u; path = {formula}; end;"


def session_of(*cells):
    session = dynnb.Session()
    for cell in cells:
        session.run(cell)
    return session


@pytest.fixture
def solves(monkeypatch):
    """An item for each call of the solver."""
    calls, collocate = [], path.collocate

    def counting(*arguments, **keywords):
        calls.append(arguments)
        return collocate(*arguments, **keywords)

    monkeypatch.setattr(path, "collocate", counting)
    return calls


@pytest.mark.parametrize("cell", ["unrelated = 1;", "idle = 2;", "r = 0.5;", START, shocks("size"), RUN, "rplot k;"])
def test_a_cell_that_changes_nothing_repeats_no_solve(solves, cell):
    session = session_of(MODEL, START, shocks("size"), RUN)
    before = session.path
    session.run(cell)
    assert session.path.equals(before)
    assert len(solves) == 1


@pytest.mark.parametrize(
    ("first", "formula", "then"),
    [
        ("", "size", "size = 3;"),
        ("", "2", shocks("3")),
        ("", "M_.params(2)", "size = 3;"),
        ("", "get_param_by_name('size')", "size = 3;"),
        ("level = 2;", "level", "level = 3;"),
        ("levels = [1 2];", "levels(2)", "levels = [1 3];"),
    ],
)
def test_a_path_follows_all_that_its_formula_reads(first, formula, then):
    session = session_of(MODEL, first + START + shocks(formula), RUN)
    assert session.path["k"].iloc[-1] == pytest.approx(2)
    session.run(then)
    assert_allclose(session.path["k"], 3 - 2 * np.exp(-session.path.index.to_numpy()), atol=1e-6)


def test_a_reused_path_warns_again_and_names_the_new_cell(solves):
    session = session_of(MODEL, START, shocks("2"))
    for number in (4, 5):
        with pytest.warns(DynnbWarning, match=f"(?s)horizon is too short.*cell {number}"):
            session.run("initval; k = 1; end; simulate(T = 2, N = 20);")
        assert f"cell {number}" in session.simulation.boundary.loc[0, "source"]
    assert len(solves) == 1


def test_a_simulation_keeps_the_paths_that_it_was_solved_with():
    session = session_of(MODEL, START, shocks("1 + size*step(t, 2)"), RUN)
    simulation = pickle.loads(pickle.dumps(session.simulation))
    session.run("size = 5;")
    assert session.path["u"].max() == 6
    lines = simulation.plot("u").axes[0].lines
    assert max(np.max(line.get_ydata()) for line in lines) == 3


def test_steady_and_simulate_read_one_anothers_options_across_cells():
    session = session_of(MODEL, START, shocks("1 + step(t, 2)"), RUN, "steady;")
    assert session.steady_state["k"] == pytest.approx(2)
    session = session_of("var(jump, negative) v; model; diff(v) = v - 1; end;", "steady(nodomain);")
    with pytest.warns(DynnbWarning, match="leaves its domain"):
        session.run(RUN)
    assert_allclose(session.path["v"], 1)
