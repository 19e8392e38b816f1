"""A steady state is solved again exactly when something that it depends on has changed."""

import pickle

import pytest

import dynnb
from dynnb.commands.cache import fingerprint
from dynnb.commands.steady_state.solving import steady_state_solver
from dynnb.methods.steady_state import driver

MODEL = "var x; varexo u; parameters a unused; a = 4; unused = 1; helper = 0.5; model; x^2 = a + u; end;"
PROGRAMS = {
    "guesses": "initval; x = 1; end; steady;",
    "closed form": "steady_state_model; x = (a + u)^helper; end; steady;",
    "initial_guess": "initial_guess; x = helper; end; steady;",
    "homotopy": "initval; x = 1; end; homotopy_setup; u, 1, 0; end; steady(homotopy_mode=1);",
}


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)
@pytest.mark.parametrize("cell", ["unrelated = 1;", "unused = 2;", "a = 4;", "shocks; var u; stderr 1; end;"])
def test_a_cell_that_changes_nothing_repeats_no_solve(program, cell, monkeypatch):
    session = dynnb.run(MODEL)
    session.run(program)
    monkeypatch.setattr(driver, "_Task", None)
    session.run(cell)
    assert session.steady_state["x"] == pytest.approx(2)


@pytest.mark.parametrize("name", ["guesses", "homotopy"])
def test_running_a_cell_again_repeats_no_solve(name, monkeypatch):
    session = dynnb.run(MODEL)
    session.run(PROGRAMS[name])
    monkeypatch.setattr(driver, "_Task", None)
    session.run(PROGRAMS[name])
    assert session.steady_state["x"] == pytest.approx(2)


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)
def test_a_new_parameter_is_followed(program):
    session = dynnb.run(MODEL + program)
    session.run("a = 9;")
    assert session.steady_state["x"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("helper", "helper = 3;"),
        ("row(2)", "row = [1 3];"),
        ("M_.params(2)", "unused = 3;"),
        ("get_param_by_name('unused')", "unused = 3;"),
    ],
)
def test_whatever_the_block_reads_is_followed(value, cell):
    session = dynnb.run(f"{MODEL} row = [1 2]; steady_state_model; x = {value}; end; steady(nocheck);")
    session.run(cell)
    assert session.steady_state["x"] == 3


def test_a_cached_steady_state_warns_again():
    text = "initval; p = 1; end; steady;"
    session = dynnb.run("var p; model; p = 1.005*p(-1); end;")
    for _ in range(2):
        with pytest.warns(dynnb.DynnbWarning, match="p grows by 0.5% a period"):
            session.run(text)


def test_the_solver_counts_by_value_and_pickles():
    session = dynnb.run(MODEL + PROGRAMS["closed form"])

    def solver():
        assert session.steady_state["x"] == pytest.approx(2)
        return steady_state_solver(session._execution.context, session._execution.program[0].statement.span)

    before = fingerprint(solver())
    session.run("unrelated = 1;")
    assert fingerprint(solver()) == before
    assert pickle.loads(pickle.dumps(solver())).function.helpers == {"helper": 0.5}
    session.run("helper = 0.5000001;")
    assert fingerprint(solver().function) not in before


def test_a_slip_in_the_block_is_matched_with_a_helper_that_it_does_not_read():
    with pytest.raises(dynnb.ModelError, match="did you mean 'helper'"):
        dynnb.run(MODEL + "steady_state_model; x = a^helpr; end; steady;")


def test_the_block_reads_the_structures_as_they_are_at_steady():
    text = "steady_state_model; x = oo_.steady_state(1); end; initval; x = {}; end; steady;"
    assert [dynnb.run(MODEL + text.format(x)).steady_state["x"] for x in (2, -2)] == [2, -2]
