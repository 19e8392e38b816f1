"""The numbers are those of Dynare 5.3."""

import pytest

import dynnb

FIRST_LINE = "// --+ options: nolog, nostrict +--\n"


def run(text, message):
    with pytest.warns(dynnb.DynnbWarning, match="as nostrict asks") as caught:
        session = dynnb.run(FIRST_LINE + text)
    assert any(message in str(each.message) for each in caught)
    return session


@pytest.mark.parametrize(
    "declarations",
    [
        "var y z;",
        "var z $z$ (long_name='Idle, for now'), y;",
        "var y, z, w;",
        "var y; var z;",
        "var y z; predetermined_variables z;",
    ],
)
def test_a_variable_that_no_equation_uses_is_dropped(declarations):
    session = run(f"{declarations} model; # r = z; y = 1; end; initval; z = 3; end; steady;", "'z' is dropped")
    assert session.steady_state.to_dict() == {"y": 1}
    assert dynnb.run(session.to_mod()).steady_state.to_dict() == {"y": 1}


def test_a_variable_that_is_used_through_a_local_stays():
    text = "var y z; model; # r = z; # s = exp(r); y = 1; s = y; end; steady;"
    assert dynnb.run(FIRST_LINE + text).steady_state.to_dict() == pytest.approx({"y": 1, "z": 0})


def test_an_undeclared_name_in_an_equation_is_exogenous():
    session = run(
        """var y z; varexo e f; model; y = 0.5*y(-1) + u(-1) + abs(e); end;
        histval; y(0) = 1; q(0) = 2; z(0) = 1; end;
        shocks; var f; periods 1; values 1; var u; periods 1; values 1; end; simul(periods=3);""",
        "'u' is taken for an exogenous variable",
    )
    for path in (session.path, dynnb.run(session.to_mod()).path):
        assert path["y"].tolist() == pytest.approx([1, 0.5, 1.25, 0.625])


def test_a_value_for_an_undeclared_name_is_dropped_and_later_cells_go_on():
    text = "var y; varexo e; parameters a; a = 2; model; y = a + e; end; initval; q = 4; e = 1; end; steady;"
    session = run(text, "'q' is not declared")
    session.run("a = 5;")
    assert session.steady_state["y"] == pytest.approx(6)


def test_a_commented_out_equation_does_not_become_a_local():
    with pytest.raises(dynnb.ModelError, match="a comment starts with //"):
        dynnb.run(FIRST_LINE + "var y z; model;\n# z = 2;\ny = 1; end; steady;")
