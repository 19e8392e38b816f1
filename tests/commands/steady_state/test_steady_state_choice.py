"""Which steady state is taken, and what is said where there is none that was meant."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dynnb
from dynnb.program.reading import CellText

SOLOW = """
var y c k; varexo s; parameters alpha delta; alpha = 1/3; delta = 0.1;
model; y = k(-1)^alpha; c = (1 - s)*y; k = (1 - delta)*k(-1) + s*y; end;
initval; s = 0.2; k = 3; y = 1; c = 1; end; steady;
"""
TRANSITION = "endval; s = 0.3; end; steady; simul(periods=30);"
CONTINUOUS_SOLOW = """
var(stateDOMAIN) k; var y; parameters delta; delta = 0.1;
model; diff(k) = 0.2*y - delta*k; y = k^(1/3); end;
initial_guess; k = 3; y = 1; end; steady;
"""
RBC = """
var y c k a; varexo e;
model; y = FACTOR*k(-1)^0.3; c + k = y + 0.9*k(-1); 1/c = 0.96/c(+1)*(0.3*y(+1)/k + 0.9); a = 0.9*a(-1) + e; end;
initval; a = 1; k = 3; y = 1; c = 1; end; steady;
"""


def report(session, text):
    return session._run(CellText(text, "a cell", Path.cwd())).plain()


def failure(text):
    with pytest.raises(dynnb.SolveError) as caught:
        dynnb.run(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("equations", "guesses", "root"),
    [
        ("y = 0.5*y(-1) + 0.5; x*(1 - x)*y = 0.21;", "x = 0.25; y = 0.1;", 0.3),
        ("x*(1 - x)*y = 0.21; y^2 = 1;", "x = 0.75; y = 0.1;", 0.7),
        ("y = 0.5*y(-1) + 0.5 + off*x; x*(1 - x)*y = 0.21;", "x = 0.25; y = 0.1;", 0.3),
    ],
)
def test_each_block_goes_to_the_root_next_to_its_own_guess(equations, guesses, root):
    text = f"var x y; parameters off; off = 0; model; {equations} end; initval; {guesses} end; steady;"
    assert dynnb.run(text).steady_state["x"] == approx(root, abs=1e-12)


@pytest.mark.parametrize("delta", [0.03, 0.001])
def test_the_interior_steady_state_is_taken_in_a_file_a_rerun_and_a_sweep(delta):
    capital = [(s / delta) ** 1.5 for s in (0.2, 0.3)]
    session = dynnb.run(SOLOW + TRANSITION)
    again = session.rerun(params={"delta": delta})
    assert [again.path.loc[0, "k"], again.steady_state["k"]] == approx(capital, rel=1e-12)
    assert dynnb.run(again.to_mod()).path.to_numpy() == approx(again.path.to_numpy(), rel=1e-12)
    for values in ([0.2, 0.05, delta], [delta, 0.2]):
        with pytest.warns(dynnb.DynnbWarning, match=f"At delta = {delta}: .* interior steady state") as caught:
            swept = session.sweep(params={"delta": values})["k"].loc[delta]
        assert len(caught) == 1
        assert swept.to_numpy() == approx(again.path["k"].to_numpy(), rel=1e-12)


def test_the_report_says_that_the_trivial_steady_state_was_passed_over():
    session = dynnb.Session()
    assert "trivial" not in report(session, SOLOW + TRANSITION)
    assert "trivial steady state, with k at 0" in report(session, "delta = 0.03; simul;")


@pytest.mark.parametrize("domain", ["", ", positive"])
def test_the_interior_steady_state_is_taken_in_continuous_time(domain):
    session = dynnb.Session()
    said = report(session, CONTINUOUS_SOLOW.replace("DOMAIN", domain).replace("delta = 0.1", "delta = 0.005"))
    assert session.steady_state["k"] == approx(40**1.5)
    assert "trivial" in said


@pytest.mark.parametrize(
    ("equation", "guess", "root"),
    [("0.2*k(-1)^1.5", 0.05, 0.25), ("0.2*sqrt(k(-1) - 1) + 0.1", 1.1, 5), ("2000*k(-1)^0.5", 1, 4e8)],
)
def test_other_edges_than_that_of_solow(equation, guess, root):
    text = f"var k; model; k = 0.9*k(-1) + {equation}; end; initval; k = {guess}; end; steady;"
    assert dynnb.run(text).steady_state["k"] == approx(root)


@pytest.mark.parametrize("alpha", [0.8, 0.95])
def test_a_steady_state_many_powers_of_ten_from_the_guesses_is_found(alpha):
    text = RBC.replace("FACTOR", "exp(a)").replace("0.3", str(alpha)).replace("0.9*k", "0.975*k")
    steady = dynnb.run(text.replace("k + 0.9", "k + 0.975").replace("0.96", "0.99")).steady_state
    assert steady["k"] == approx((alpha / (1 / 0.99 - 0.975)) ** (1 / (1 - alpha)))


def test_a_root_at_zero_that_is_no_edge_stays():
    text = "var x; model; x = 0.5*x(-1) + x(-1)^2; end; initval; x = 0.1; end; steady;"
    assert dynnb.run(text).steady_state["x"] == approx(0, abs=1e-12)


def test_an_economy_that_does_not_save_has_only_the_trivial_steady_state():
    with pytest.warns(dynnb.DynnbWarning, match="k at 0, and none was found inside"):
        dynnb.run(SOLOW.replace("s = 0.2;", "s = 0;"))
    with pytest.warns(dynnb.DynnbWarning, match="s got no value"):
        dynnb.run(SOLOW.replace("s = 0.2;", ""))


def test_a_process_that_rests_at_zero_is_named_and_its_mend_works():
    with pytest.warns(dynnb.DynnbWarning, match=r"(?s)equation 4 alone makes a = 0.*exp\(a\) for a"):
        dynnb.run(RBC.replace("FACTOR", "a"))
    for equation in ("a*y = 1", "y = log(a)"):
        assert "equation 1 alone makes a = 0" in failure(f"var a y; model; a = 0.9*a(-1); {equation}; end; steady;")
    capital = dynnb.run(RBC.replace("FACTOR", "exp(a)")).steady_state["k"]
    assert capital == approx((0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7))


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x = 1.005 + u; p = x*p(-1);", "p grows by 0.5% a period"),
        ("x = 0.995 + u; p = x*p(-1);", "p trends down by 0.5% a period"),
        ("x = p^0.7; p = 1.02*p(-1)*exp(u);", "p grows by 2% a period"),
        ("x = 0.6*p(-1); p = 0.9*p(-1) + 0.2*x + u;", "x and p grow by 2% a period"),
    ],
)
def test_a_trend_that_the_steady_state_sets_to_zero_draws_a_warning(equations, words):
    with pytest.warns(dynnb.DynnbWarning, match=f"(?s){words}.*histval"):
        dynnb.run(f"var x p; varexo u; model; {equations} end; initval; x = 1; p = 100; end; steady;")


def test_a_trend_that_histval_starts_needs_no_warning():
    text = "var x p; model; x = 1.005; p = x*p(-1); end; initval; x = 1; p = 100; end; steady;"
    path = dynnb.run(text + "histval; p(0) = 100; end; simul(periods=3);").path
    assert path.loc[1:3, "p"].to_numpy() == approx(100 * 1.005 ** np.arange(1, 4))


def test_gaps_that_rest_at_zero_need_no_warning():
    steady = dynnb.run("""
        var x p i a; varexo e;
        model; x = x(+1) - (i - p(+1)) + a; p = 0.99*p(+1) + 0.1*x; i = 1.5*p; a = 0.9*a(-1) + e; end;
        initval; x = 1; p = 1; i = 1; a = 1; end; steady;
    """).steady_state
    assert steady.tolist() == approx([0] * 4)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x = 0.005; p = p(-1) + x;", "p drifts by 0.005 a period"),
        ("x = 0.02; p = p(-2) - x;", "p drifts by -0.01 a period"),
        ("x = 1.005; x = p/p(-1);", "p grows by 0.5% a period"),
        ("x = p(-1) + 0.01; p = x;", "x and p drift by 0.01 a period"),
        ("x = x(-1) + 0.01; x - p = 2;", "x and p drift by 0.01 a period"),
    ],
)
def test_a_drift_is_measured(equations, words):
    said = failure(f"var x p; model; {equations} end; initval; p = 1; end; steady;")
    assert words in said
    assert "steady(nocheck)" in said


@pytest.mark.parametrize("equation", ["x/(1 + x) = 1", "sqrt(x^2 + 1) = x"])
def test_an_equation_that_holds_only_at_infinity_has_no_steady_state(equation):
    assert "no steady state" in failure(f"var x; model; {equation}; end; initval; x = 1; end; steady;")


def test_a_unit_root_in_large_units_is_no_failure():
    with pytest.warns(dynnb.DynnbWarning, match="not unique"):
        session = dynnb.run("var a b; model; a + b = 1e9; a - a(-1) = b - b(-1); end; steady;")
    assert session.steady_state.sum() == approx(1e9)


def test_a_process_at_zero_that_takes_output_with_it_draws_a_warning():
    text = "var a n y; model; a = 0.9*a(-1); n = 1/3; y = a*n^0.7; end; initval; a = 1; n = 0.3; y = 0.5; end; steady;"
    with pytest.warns(dynnb.DynnbWarning, match="equation 1 alone makes a = 0 in the steady state, and with it y"):
        dynnb.run(text)


def test_the_mend_for_a_drift_works():
    text = "var x p; varexo u; model; x = 0.005 + u; p = p(-1) + x; end; steady_state_model; x = 0.005; p = 0; end;"
    assert "steady(nocheck)" in failure(text + "steady;")
    session = dynnb.run(text + "steady(nocheck); shocks; var u; stderr 1; end; stoch_simul(order=1, irf=2);")
    assert session.perturbation.irfs["u"]["p"].tolist() == approx([1, 1])


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("x = 0.5*x(-1) + 1; exp(y) = x(-1) - x;", "equation 2 needs exp(y) to be 0 or negative"),
        ("exp(x) = 2; exp(y) = 1 - exp(x);", "equation 2 needs exp(y) to be 0 or negative"),
        ("x = 0.9*x(-1) + u; y^2 = -1 - x^2;", "equation 2 has no real root in y, with x = 0"),
        ("x = 1 + u; x/y = 0;", "y runs off to infinity"),
    ],
)
def test_a_failure_leads_with_the_equation_that_has_no_root(equations, words):
    said = failure(f"var x y; varexo u; model; {equations} end; initval; y = 1; end; steady; shocks; var u = 1; end;")
    assert words in said.splitlines()[0]
    assert "unit root" not in said
    assert "should not be 0" not in said


def test_only_an_exogenous_variable_behind_the_failure_is_suspected():
    assert "if g should not be 0" in failure("var x y; varexo g h; model; x = h; y^2 = g - 1; end; steady;")


def test_the_log_of_a_rounding_error_draws_a_warning():
    text = "var y c n; model; exp(y) = 0.3 + 0.1*exp(y(-1)); exp(c) = 1/3; exp(n) = exp(y) - exp(c); end; steady;"
    # Whether the difference rounds to 0 or to 1e-17 decides between an error and a warning.
    with pytest.raises((dynnb.SolveError, dynnb.DynnbWarning), match="cannot be in logs"):
        dynnb.run(text)


@pytest.mark.parametrize(
    ("written", "real", "value"),
    [
        ("log(a) - log(b)", "log(a/b)", np.log(4)),
        ("-log(a) + log(b)", "log(b/a)", -np.log(4)),
        ("log(a) + log(b)", "log(a*b)", np.log(16)),
        ("a^0.5/b^0.5", "(a/b)^0.5", 2),
        ("a^0.5*b^(-0.5)", "(a/b)^0.5", 2),
        ("sqrt(b)/sqrt(a)", "sqrt(b/a)", 0.5),
    ],
)
def test_two_negative_arguments_are_offered_their_real_form(written, real, value):
    text = "var a b x; model; a = -8; b = -2; x = {}; end; initval; a = -1; b = -1; end; steady;"
    assert f"combine the two as {real}" in failure(text.format(written))
    assert dynnb.run(text.format(real)).steady_state["x"] == approx(value)


def test_a_path_is_offered_the_real_form_too():
    text = "var a x; model; a = -2; x = log(a) - log(a(-1)); end; steady; histval; a(0) = -1; end; simul(periods=3);"
    assert "log(a/a(-1))" in failure(text)


# A farmer borrows against her land k. She holds none, or else its user cost is her yield: q/10 = 0.8 = 1/(2 - k).
COLLATERAL = """
var k b q;
model;
  q*(k - k(-1)) + b(-1)/0.9 = 0.8*k(-1) + b;
  b = 0.9*q(+1)*k;
  q = 0.9*q(+1) + 1/(2 - k);
end;
"""


def test_a_stock_that_stays_at_zero_for_want_of_guesses_is_told_with_the_other_steady_state():
    with pytest.warns(dynnb.DynnbWarning, match="k and b stayed at 0; .* with k = 0.75 and b = 5.4") as caught:
        assert dynnb.run(COLLATERAL + "steady;").steady_state.tolist() == pytest.approx([0, 0, 5])
    guesses = str(caught[0].message).partition("write in initval:")[2]
    session = dynnb.run(f"{COLLATERAL} initval; {guesses} end; steady;")
    assert session.steady_state.tolist() == pytest.approx([0.75, 5.4, 8])


@pytest.mark.parametrize(
    "text",
    [
        COLLATERAL + "initval; k = 0; end;",
        "var k y g; varexo u; model; k = 0.9*k(-1) + u; g = k*y; y = 2 + g; end;",
        "var k r; model; k = r*k(-1); r = 0.5; end;",
    ],
)
def test_a_zero_that_is_asked_for_or_is_the_only_one_gets_no_warning(text):
    assert dynnb.run(text + "steady;").steady_state["k"] == 0


@pytest.mark.parametrize("capital", [0.7, 1, 2.5, 3, 4, 10])
@pytest.mark.parametrize("retained", [0.8, 0.9, 0.95])
def test_a_factor_at_zero_is_named_wherever_rounding_leaves_the_stock(capital, retained):
    with pytest.warns(dynnb.DynnbWarning, match="equation 1 alone makes a = 0"):
        dynnb.run(f"""
            var a k; varexo u;
            model; a = 0.9*a(-1) + u; k = {retained}*k(-1) + 0.2*a*k(-1)^0.3; end;
            initval; a = 1; k = {capital}; end; steady;
        """)
