"""What a notebook shows of a session and of its results."""

import html
import re

import pandas as pd
import pytest
from economies import AT_REST, GROWTH, SOLVE

import dynnb

LINEAR = """var y i; varexo u; parameters phi; phi = 0.1; model; y = 0.9*y(-1) - i + u; i = phi*y; end;
shocks; var u = 1; end;"""
RESULTS = {
    "simulation": GROWTH + AT_REST + SOLVE,
    "perturbation": LINEAR + "stoch_simul(order=1);",
    "forecast": LINEAR + "stoch_simul(order=1); forecast;",
    "optimal_rule": LINEAR + "osr_params phi; optim_weights; y 1; i 1; end; osr;",
    "smoother": LINEAR + "varobs y; calib_smoother(datafile=data);",
}


def follow_suggestions(shown):
    """Run each piece of code that the display offers, except those with a name for the user to fill in."""
    codes = [html.unescape(code) for code in re.findall("<code>(.*?)</code>", shown._repr_html_())]
    assert codes
    for code in codes:
        if "name" not in code:
            eval(f"shown{code}", {"shown": shown})


@pytest.mark.parametrize("name", RESULTS)
def test_what_a_result_and_its_session_suggest_works(name):
    session = dynnb.run(RESULTS[name], inputs={"data": pd.DataFrame({"y": [1.0, 2.0]})} if name == "smoother" else None)
    assert f"<code>.{name}" in session._repr_html_()
    follow_suggestions(getattr(session, name))
    follow_suggestions(session)


def test_the_suggestions_lead_from_an_empty_session_to_a_path():
    session = dynnb.Session()
    for _ in range(3):
        follow_suggestions(session)
    assert session.path["y"].eq(2).all()


def test_showing_a_session_solves_nothing_and_shows_no_stale_value():
    session = dynnb.run("var x; parameters a; a = 4; model; x = sqrt(a); end; steady; simul(periods=2);")
    assert "x = 2" in session._repr_html_()
    session.run("a = -1;")
    assert "x = 2" not in session._repr_html_()
    with pytest.raises(dynnb.DynnbError):
        session.steady_state  # noqa: B018


def test_a_sweep_shows_its_table_and_points_to_its_failures():
    with pytest.warns(dynnb.DynnbWarning):
        table = dynnb.run("var x; parameters a; a = 4; model; x = sqrt(a); end; steady;").sweep({"a": [-1, 9]})
    assert "<td>3.0</td>" in table._repr_html_()
    assert "no solution at 1 point" in table._repr_html_()
    follow_suggestions(table)
