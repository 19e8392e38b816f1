"""What is said about a path, and that following it leads to the mend."""

import re

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from numpy.testing import assert_allclose

import dynnb
from dynnb.cli import main

STEADY_C = steady_capital() ** 0.3 - steady_capital()


def only_warning(text):
    with pytest.warns(dynnb.DynnbWarning) as caught:
        dynnb.run(text)
    (warning,) = caught
    return str(warning.message)


@pytest.mark.parametrize(
    ("start", "k0", "beta"),
    [("initval; k = 0.05; c = 0.4; z = 1; end;", 0.05, 0.96), (AT_REST + "beta = 0.9;", steady_capital(), 0.9)],
)
def test_the_hint_for_a_terminal_steady_state_keeps_the_start(start, k0, beta):
    mend = re.search(r"put '(.*?)' just before the set-up", only_warning(GROWTH + start + SOLVE))[1]
    assert_capital(dynnb.run(GROWTH + start + mend + SOLVE), k0, beta=beta)


@pytest.mark.parametrize(
    ("blocks", "block"),
    [
        ("initval; k = 0.2; c = 0.3; z = 1; end; histval; k(0) = 0.1; end;", "initval"),
        (AT_REST + "endval; z = 2; end;", "the last initval or endval"),
    ],
)
def test_where_the_start_has_its_own_block_steady_is_the_mend(blocks, block):
    assert f"put 'steady;' after {block}" in only_warning(GROWTH + blocks + SOLVE)


def test_a_terminal_value_that_nothing_reads_is_named_and_the_right_one_is_not():
    text = f"{GROWTH} initval; k = 0.05; z = 1; end; endval; c = {STEADY_C}; k = 5; end; {SOLVE}"
    assert only_warning(text).startswith("k in endval has no effect")
    assert_capital(dynnb.run(text.replace("k = 5;", "")), 0.05)


def test_only_the_terminal_values_that_are_off_are_named():
    text = "var p q; model; p = 0.5*p(+1) + 1; q = 0.5*q(+1) + 1; end; endval; p = 2; q = 3; end; simul(periods=9);"
    assert "terminal values of q are" in only_warning(text)


def test_a_unit_root_does_not_make_a_right_terminal_value_wrong():
    text = (
        "var p x s; model; p = p(-1) + x - 1; x = 0.5*x(+1) + 0.5; s = 3; end; initval; x = 1; end; simul(periods=9);"
    )
    assert_allclose(dynnb.run(text).path["x"], 1)


@pytest.mark.parametrize(
    "law",
    [
        "exp(i) = exp(k(+1)) - 0.9*exp(k)",
        "exp(k(+1)) - 0.9*exp(k) = exp(i)",
        "0.9*exp(k) + exp(i) = exp(k(+1))",
        "0 = exp(i) + 0.9*exp(k) - exp(k(+1))",
        "k = log((exp(k(+1)) - exp(i))/0.9)",
    ],
)
def test_a_stock_with_a_lead_is_noticed_however_its_equation_is_arranged(law):
    text = f"""
        var i k; varexo u; model; i = log(0.2) + u + 0.3*k; {law}; end;
        initval; k = 1; i = -1.3; end; steady; shocks; var u; periods 1; values 0.01; end; simul(periods=100);
    """
    with pytest.warns(dynnb.DynnbWarning) as caught:
        dynnb.run(text)
    assert "'k' has a lead and no lag" in str(caught[0].message)
    path = dynnb.run(text.replace("model;", "predetermined_variables k; model;")).path
    assert path.loc[1, "k"] == pytest.approx(np.log(2) / 0.7 + np.log(0.9 + 0.1 * np.exp(0.01)))


def test_a_price_in_an_indeterminate_model_is_not_taken_for_a_stock():
    text = """
        var p y; varexo u; model; p = 0.99*p(+1) + 0.1*y; y = y(+1) - (0.5*p - p(+1)) + u; end;
        shocks; var u; periods 1; values 1; end; simul(periods=20);
    """
    assert dynnb.run(text).path.loc[1, "y"] == pytest.approx(1 / 1.05)


BORROWER = """
var c debt slack mu floor; varexo y;
model;
  c = y + debt - (1.04 + 0.01*(debt(-1) - 0.5))*debt(-1);
  slack = SIGN*(debt - 0.6*y);
  (1 - mu)/c^2 = (1.04 + 0.01*(debt - 0.5))/1.04/c(+1)^2;
  [mcp='floor > 0.95'] floor = y;
  BOUND;
end;
initval; y = 1; c = 1; debt = 0.5; slack = -0.1*SIGN; end; steady;
shocks; var y; periods 1:3; values 0.9; end;
perfect_foresight_setup(periods=300); perfect_foresight_solver(lmmcp);
"""


@pytest.mark.parametrize(
    ("sign", "tag", "equation", "rule"),
    [
        ("1", "slack < 0", "mu = 0", "upper bound, the left side must be the smaller"),
        ("(-1)", "slack > 0", "0 = mu", "lower bound, the left side must be the larger"),
    ],
)
def test_the_one_swapped_bound_is_named_with_its_mend(sign, tag, equation, rule):
    text = BORROWER.replace("SIGN", sign).replace("BOUND", f"[mcp='{tag}'] {equation}")
    with pytest.raises(dynnb.SolveError, match=f"sides of equation 5 look swapped: with slack at its {rule}") as caught:
        dynnb.run(text)
    path = dynnb.run(text.replace(equation, str(caught.value).split("hint: write ")[1])).path
    # From Dynare 5.3.
    assert_allclose(path.loc[3, ["mu", "debt"]], [0.1632845, 0.54], rtol=1e-5)


def test_an_extrapolated_path_is_checked_against_its_bounds():
    text = """
        var i; varexo u; model; [mcp='i > 0'] i = 1 + u; end; initval; i = 1; end;
        shocks; var u; periods 2; values -2; end;
        simul(periods=3, lmmcp, homotopy_linearization_fallback, homotopy_max_completion_share=0.25);
    """
    with pytest.warns(dynnb.DynnbWarning) as caught:
        dynnb.run(text)
    assert "takes i past its bound in period 2" in str(caught[-1].message)


GAP = "var y gap; varexo g; model; y = 0.5*y(-1) + g; gap = y - steady_state(y); end; initval; g = 1; end; steady;"


@pytest.mark.parametrize(
    ("experiment", "said", "gap"),
    [
        (SOLVE, "the terminal steady state: steady_state(y) = 2.", 0),
        ("endval; g = 2; end; steady;" + SOLVE, "not the initial one: steady_state(y) = 4.", -1),
        ("endval; g = 2; end; simul(periods=9, endval_steady);", "not the initial one: steady_state(y) = 4.", -1),
        ("shocks; var g; path = 1; path at t=5 = 2; end;" + SOLVE, "last surprise, steady_state(y) = 4.", 0),
    ],
)
def test_the_report_says_which_steady_state_an_equation_reads(experiment, said, gap, tmp_path, capsys):
    file = tmp_path / "gap.mod"
    file.write_text(GAP + experiment)
    main([str(file)])
    assert said in capsys.readouterr().out
    assert dynnb.load(file).path.loc[1, "gap"] == pytest.approx(gap)


def test_steady_state_in_an_equation_warns_if_it_is_none():
    assert "steady_state(y) = 2, as given last" in only_warning(GAP + "endval; g = 2; end;" + SOLVE)
