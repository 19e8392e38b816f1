"""The text of a session in continuous time runs as one file, which may hold no unread helper variable."""

import pytest

import dynnb

MODEL = "var(state) k; varexo u; model; diff(k) = u - k; end; initval(steady); end; simulate(T = 5, N = 10);\n"


def final_level(session):
    return dynnb.run(session.to_mod()).path["k"].iloc[-1]


def test_a_later_cell_replaces_the_only_reader_of_some_helpers():
    session = dynnb.run(MODEL + "half = 1;\nlevel = 2*half;\nshocks; var u; path = level; end;")
    assert final_level(session) == pytest.approx(2)
    session.run("shocks; var u; path = 3; end;")
    assert final_level(session) == pytest.approx(3)


def test_an_input_serves_only_the_macros():
    session = dynnb.run(MODEL + "shocks; var u; path = @{level}; end;", inputs={"level": 2})
    assert final_level(session) == pytest.approx(2)
