"""A solve is repeated when something that it reads has changed, even if the text does not name that."""

import pytest

import dynnb
from dynnb.solvers.path import PathSolver


def test_a_later_cell_sees_that_a_python_function_gives_other_values():
    persistence = {"value": 0.5}
    session = dynnb.run(
        "external_function(name=f); var k; model; k = f(k(-1)); end; histval; k(0) = 1; end; simul(periods=3);",
        inputs={"f": lambda k: persistence["value"] * k},
    )
    persistence["value"] = 0.25
    session.run("simul(periods=3);")
    assert session.path.loc[1:3, "k"].tolist() == pytest.approx([0.25, 0.25**2, 0.25**3])


def test_steady_state_model_reads_a_parameter_by_a_computed_name():
    session = dynnb.run("""
        var k; parameters s high; high = 2;
        chosen = 'high';
        model; k = s + 0.5*k(-1); end;
        steady_state_model; s = get_param_by_name(chosen); k = 2*s; end;
        steady;
    """)
    assert session.steady_state["k"] == 4
    session.run("high = 3;")
    assert session.steady_state["k"] == 6


def test_a_cell_that_computes_nothing_does_not_solve_again_for_a_python_function(monkeypatch):
    session = dynnb.run(
        "external_function(name=f); var k; model; k = f(k(-1)); end; histval; k(0) = 1; end; simul(periods=3);",
        inputs={"f": lambda k: 0.5 * k},
    )
    monkeypatch.delattr(PathSolver, "solve")
    session.run("unrelated = 1;")
    assert session.path.loc[1:3, "k"].tolist() == pytest.approx([0.5, 0.25, 0.125])
