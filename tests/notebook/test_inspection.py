"""Shift-Tab in a `%%dynare` cell."""

import pytest
from economies import AT_REST, GROWTH, steady_capital

import dynnb
from dynnb.commands.declaration import declarations
from dynnb.notebook.inspection import explanation

LABELLED = GROWTH.replace("var c k;", "var c k (long_name='capital');")


def shift_tab(text, header="%%dynare", **namespace):
    """The help with the cursor at the bar."""
    cell = f"{header}\n{text}"
    return explanation(cell.replace("|", ""), cell.index("|"), namespace)


@pytest.mark.parametrize(
    "text",
    ["stoch_|simul;", "STOCH_SIMUL|", "steady; // a; b\nstoch_simul(|", "stoch_simul(irf_shocks=(e), peri|ods=1)"],
)
def test_a_command_shows_its_options_with_dynares_defaults(text):
    shown = shift_tab(text)
    assert shown.startswith("stoch_simul(...) NAME ...;")
    assert "irf=40" in shown and "drop=100" in shown


@pytest.mark.parametrize("is_continuous", [False, True])
def test_every_command_shows_all_its_options(is_continuous):
    session = dynnb.run("var(state) k; model; diff(k) = -k; end;" if is_continuous else GROWTH)
    for keyword, declaration in declarations(is_continuous).items():
        shown = shift_tab(f"{keyword}|", dynare=session).lower()
        assert shown.startswith(keyword)
        assert all(option in shown for option in [*declaration.option_fields, *declaration.ignored_options])


def test_a_name_shows_its_label_and_value():
    session = dynnb.run(f"{LABELLED}{AT_REST} rate = 1/8; rates = [1 2.5];")
    assert shift_tab("rplot |k;", dynare=session) == (
        f"k (capital): endogenous variable\nLast steady state: {steady_capital():.6g}"
    )
    assert shift_tab("x = be|ta;", dynare=session) == "beta: parameter\nValue: 0.96"
    assert shift_tab("var z|;", dynare=session) == "z: exogenous variable\nLast value in initval or endval: 1"
    assert shift_tab("rate|", dynare=session) == "rate: helper variable\nValue: 0.125"
    assert shift_tab("rates|", dynare=session) == "rates: helper variable\nValue: [1 2.5]"


@pytest.mark.parametrize("header", ["%%dynare other", "%%dynare --quiet other -i x", "%%dynare -o table other"])
def test_the_value_is_that_of_the_session_in_the_first_line(header):
    sessions = {"dynare": dynnb.run("parameters a; a = 1;"), "other": dynnb.run("parameters a; a = 2;")}
    assert shift_tab("a|", header, **sessions).endswith("Value: 2")
    assert shift_tab("a|", "%%dynare --input other", **sessions).endswith("Value: 1")


def test_what_has_no_value_says_so():
    session = dynnb.run("var y; varexo e; parameters a;")
    assert "no value yet" in shift_tab("a|", dynare=session)
    assert "No steady state" in shift_tab("y|", dynare=session)
    assert shift_tab("e|", dynare=session).endswith(": 0")
    assert "Run the cell" in shift_tab("parameters b; b| = 1;", dynare=dynnb.Session())
    assert shift_tab("sbv|ar;") == "dynnb does not support 'sbvar'."
    assert shift_tab("pri|nt") is None
