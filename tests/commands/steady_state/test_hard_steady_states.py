import math

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb

LABOUR = """
var y c k n w r; parameters alpha beta delta; alpha = 0.36; beta = 0.99; delta = 0.025;
model;
  y = k(-1)^alpha*n^(1 - alpha); w = (1 - alpha)*y/n; r = alpha*y/k(-1);
  2*c/(1 - n) = w; 1/c = beta/c(+1)*(1 + r(+1) - delta); k = y - c + (1 - delta)*k(-1);
end;
"""
CAPITAL_SHARE = 0.36 / (1 / 0.99 - 0.975)
HOURS = 0.64 / (0.64 + 2 * (1 - 0.025 * CAPITAL_SHARE))


@pytest.mark.parametrize(
    "help_",
    [
        "",
        "initval; k = -5; n = 1; end;",
        "steady_state_model; r = 1/beta - 1 + delta; end;",
        "steady_state_model; r = 1/beta - 1 + delta; k = n*(alpha/r)^(1/(1 - alpha)); y = r*k/alpha;"
        "c = y - delta*k; w = (1 - alpha)*y/n; end; initval; n = 0.5; end;",
    ],
)
def test_the_steady_state_is_found_with_no_guess_a_bad_guess_or_part_of_the_answer(help_):
    steady = dynnb.run(LABOUR + help_ + "steady;").steady_state
    assert (steady["n"], steady["k"] / steady["y"]) == pytest.approx((HOURS, CAPITAL_SHARE), rel=1e-11)


def test_a_search_that_finds_several_says_so_and_takes_the_stable_one():
    with pytest.warns(dynnb.DynnbWarning, match="several steady states: this one has k = 2.61803, another 0.381966"):
        steady = dynnb.run("var k; model; k = 3 - 1/k(-1); end; steady;").steady_state
    assert steady["k"] == pytest.approx((3 + math.sqrt(5)) / 2)


def test_the_collapsed_economy_that_zero_guesses_give_draws_a_warning():
    with pytest.warns(dynnb.DynnbWarning, match="k at 0"):
        assert dynnb.run("var k; model; k = k(-1)^0.3; end; steady;").steady_state["k"] == 0


def test_a_failure_shows_the_undefined_part_and_the_zero_behind_it():
    with pytest.raises(dynnb.SolveError, match=r"(?s)log\(a\) is log\(0\).*a got no value"):
        dynnb.run("var y; varexo a; model; y = 1 + log(a); end; steady;")


def test_a_failure_names_dependent_equations_and_their_variables():
    with pytest.raises(dynnb.SolveError, match="equation 1 and equation 2 depend on one another, which leaves a and b"):
        dynnb.run("var a b c; model; a + b = 1; a + b = 2; c = 1; end; steady;")


def test_model_diagnostics_names_a_unit_root():
    dynnb.run(GROWTH + AT_REST + "model_diagnostics;")
    with pytest.warns(dynnb.DynnbWarning, match="leaves p open"):
        dynnb.run("var p i; model; p = p(-1) + i; i = 0.5*i(-1); end; model_diagnostics;")


def test_maxit_limits_the_iterations():
    with pytest.raises(dynnb.SolveError, match="raise maxit"):
        dynnb.run("var y; model; exp(y) = 1e9; end; initval; y = 90; end; steady(maxit=1);")


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_a_homotopy_ends_at_its_final_values(mode):
    text = "homotopy_setup; beta, 0.9, 0.5; z, 4; end; steady(homotopy_mode=MODE, homotopy_steps=5);"
    session = dynnb.run(GROWTH + AT_REST + text.replace("MODE", str(mode)) + SOLVE)
    assert session.params["beta"] == 0.5
    assert_capital(session, steady_capital(4, beta=0.5), level=4, beta=0.5)


def test_a_homotopy_follows_its_branch_where_a_jump_would_leave_it():
    text = "var y; varexo u; model; sin(y - u) = 0; end; endval; u = 20; end;"
    assert dynnb.run(text + "homotopy_setup(from_initval_to_endval); end; steady(homotopy_steps=40);").steady_state[
        "y"
    ] == pytest.approx(20)


def test_a_homotopy_that_fails_says_how_far_it_came():
    text = "var y; parameters a; a = 4; model; y^2 = a; end; initval; y = 1; end; homotopy_setup; a, -2; end;"
    with pytest.raises(dynnb.SolveError, match="stopped at a = 1"):
        dynnb.run(text + "steady(homotopy_mode=1, homotopy_steps=2);")
    with pytest.warns(dynnb.DynnbWarning, match="stopped at a = 1"):
        session = dynnb.run(text + "steady(homotopy_mode=1, homotopy_steps=2, homotopy_force_continue=1);")
    assert (session.params["a"], session.steady_state["y"]) == pytest.approx((1, 1))


def test_a_python_function_gives_several_steady_state_values():
    def solution(alpha, beta):
        return steady_capital(1, alpha, beta) * np.array([1 / (alpha * beta) - 1, 1])

    text = GROWTH + "steady_state_model; [c, k] = solution(alpha, beta); end; initval; z = 1; end; steady;"
    assert dynnb.run(text, inputs={"solution": solution}).steady_state["k"] == pytest.approx(steady_capital())


def output(z, k, alpha):
    return z * math.pow(k, alpha)


def slopes(z, k, alpha):
    return [k**alpha, alpha * z * k ** (alpha - 1), z * k**alpha * math.log(k)]


@pytest.mark.parametrize(
    ("option", "inputs"),
    [
        ("", {"f": output}),
        (", first_deriv_provided=df", {"f": output, "df": slopes}),
        (", first_deriv_provided", {"f": lambda *x: (output(*x), slopes(*x))}),
    ],
)
def test_an_external_function_stands_in_an_equation(option, inputs):
    text = f"external_function(name=f, nargs=3{option});" + GROWTH.replace("z*k(-1)^alpha", "f(z, k(-1), alpha)")
    assert_capital(dynnb.run(text + AT_REST + "histval; k(0) = 0.001; end;" + SOLVE, inputs=inputs), 0.001)
    with pytest.raises(dynnb.ModelError, match="-i f"):
        dynnb.run(text)


def test_saved_values_load_again_and_are_written_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = dynnb.run(GROWTH + "beta = 0.5;" + AT_REST + "save_params_and_steady_state('values.txt');")
    first.rerun(params={"beta": 0.9})
    session = dynnb.run(GROWTH + "load_params_and_steady_state('values.txt');" + SOLVE)
    assert_capital(session, steady_capital(beta=0.5), beta=0.5)
    session.run("beta = 0.7; steady;")
    assert session.steady_state["k"] == pytest.approx(steady_capital(beta=0.7))


def test_saving_overwrites_no_other_kind_of_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thesis.txt").write_text("Chapter one")
    with pytest.raises(dynnb.ModelError, match="not overwritten"):
        dynnb.run(GROWTH + "save_params_and_steady_state('thesis.txt');")
    assert (tmp_path / "thesis.txt").read_text() == "Chapter one"


def test_the_steady_state_can_respect_a_bound():
    text = "var y; model; [mcp='y > 3'] y = 1; end; steady{};"
    assert_allclose([dynnb.run(text.format(option)).steady_state["y"] for option in ("", "(solve_algo=10)")], [1, 3])


def test_values_load_in_the_cell_that_saves_them_and_later_from_the_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "values.txt").write_text("a 5\n")
    session = dynnb.run("""
        var y; parameters a; a = 2; model; y = a; end;
        save_params_and_steady_state('values.txt');
        a = 7;
        load_params_and_steady_state('./values.txt');
        steady;
    """)
    assert session.steady_state["y"] == 2
    session.run("unrelated = 1;")
    assert session.steady_state["y"] == 2
    (tmp_path / "values.txt").write_text("a 3\n")
    session.run("load_params_and_steady_state('values.txt'); steady;")
    assert session.steady_state["y"] == 3
    assert (tmp_path / "values.txt").read_text() == "a 3\n"
