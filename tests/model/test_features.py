import numpy as np
import pytest
import sympy
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb


def test_the_path_spans_the_longest_lag_and_lead_and_hides_auxiliaries():
    path = dynnb.run("""
        varexo_det d; var y; varexo u;
        model; y = 0.5*y(-3) + u(+2) + d; end;
        histval; y(0) = 8; y(-1) = 4; y(-2) = 2; end;
        shocks; var u; periods 3; values 10; var d; periods 2; values 100; end;
        simul(periods=4);
    """).path
    assert list(path.columns) == ["y", "u", "d"]
    assert (path.index.name, list(path.index)) == ("period", [-2, -1, 0, 1, 2, 3, 4, 5, 6])
    assert path.loc[:4, "y"].tolist() == [2, 4, 8, 11, 102, 4, 5.5]


def test_predetermined_variables_are_reported_at_the_end_of_the_period():
    text = GROWTH.replace("c + k = z*k(-1)", "c + k(+1) = z*k").replace("k^(alpha - 1)", "k(+1)^(alpha - 1)")
    session = dynnb.run(text + "predetermined_variables k;" + AT_REST + "histval; k(0) = 0.05; end;" + SOLVE)
    assert_capital(session, 0.05)


def test_var_log_changes_no_number():
    text = GROWTH.replace("var c k;", "var(log) c k;") + AT_REST + "histval; k(0) = 1e-4; end;"
    session = dynnb.run(text + SOLVE)
    assert list(session.path.columns) == ["c", "k", "z"]
    assert session.steady_state["k"] == pytest.approx(steady_capital(), rel=1e-13)
    assert_capital(session, 1e-4)


def test_var_log_picks_the_positive_root():
    assert dynnb.run("var(log) y; model; y^2 = 4; end; initval; y = -3; end; steady;").steady_state[
        "y"
    ] == pytest.approx(2)


def test_a_trend_that_does_not_drop_out_is_refused():
    with pytest.raises(dynnb.ModelError, match="no balanced growth path"):
        dynnb.run("trend_var(growth_factor=1.1) A; var(deflator=A) k; model; k = 0.5*k(-1) + 1; end; simul(periods=3);")


def test_a_distributed_lag_reads_its_parameters():
    path = dynnb.run("""
        var y; varexo u; parameters b_lag_1 b_lag_2; b_lag_1 = 2; b_lag_2 = 3;
        model; y = adl(u, 'b', 2); end;
        shocks; var u; periods 1; values 1; end; simul(periods=4);
    """).path
    assert_allclose(path.loc[1:, "y"], [0, 2, 3, 0])


def test_the_static_tag_pins_a_unit_root():
    session = dynnb.run("""
        var a; varexo u; model; [dynamic] a = a(-1) + u; [static] a = 2; end;
        steady; shocks; var u; periods 2; values 1; end; simul(periods=3);
    """)
    assert_allclose(session.path["a"], [2, 2, 3, 3])


def test_equations_export_to_sympy_with_locals_written_out():
    model = dynnb.run("var k; parameters a; model; # w = a*k(-1)^2; k = w/2 - ln(k(+1)) + max(1, a); end;").model
    (equation,) = model.to_sympy()
    t, a, k = sympy.Symbol("t", integer=True), sympy.Symbol("a"), sympy.Function("k")
    assert (equation.lhs, equation.rhs) == (k(t), a * k(t - 1) ** 2 / 2 - sympy.log(k(t + 1)) + sympy.Max(1, a))


@pytest.mark.parametrize(
    ("right", "latex"),
    [
        ("1 - (y - a)", r"1 - \left(y_{t} - a\right)"),
        ("(1/y(+1))^-a", r"\left(\frac{1}{y_{t+1}}\right)^{- a}"),
        ("2*3*y/steady_state(y)", r"\frac{2 \cdot 3 y_{t}}{\overline{y}}"),
        ("(-2)^y*(1 + rho_a)", r"\left(-2\right)^{y_{t}} \left(1 + \rho_{a}\right)"),
        ("a*(-y)", r"a \left(- y_{t}\right)"),
        ("(a*y)^2", r"\left(a y_{t}\right)^{2}"),
    ],
)
def test_typeset_equations_keep_their_meaning(right, latex):
    markdown = dynnb.run(f"var y; parameters a rho_a; model; y = {right}; end;").model._repr_markdown_()
    assert markdown.partition("= ")[2].replace("{y}_", "y_").rstrip("$") == latex


def test_a_long_lag_is_exact():
    path = dynnb.run(
        "var y; varexo u; model; y = 0.5*y(-40) + u; end; shocks; var u; periods 1; values 1; end; simul(periods=100);"
    ).path
    assert_allclose(path.loc[1:, "y"], np.bincount([0, 40, 80], [1, 0.5, 0.25], 100), atol=1e-14)
