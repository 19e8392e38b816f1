"""Experiments that solve, and are probably not what was meant. Every other test fails on any warning."""

import pytest
from economies import AT_REST, GROWTH, SOLVE

import dynnb

LAGGED = "var y; varexo u; model; y = 0.5*y(-1) + 0.2*y(-2) + u(-1) + 3; end; steady;"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAGGED + "histval; y(0) = 9; end;" + SOLVE, r"y\(-1\), which got no value"),
        (LAGGED + "histval; y(0) = 9; y(-1) = 9; y(-2) = 9; end;" + SOLVE, r"y\(-2\) has no effect"),
        (LAGGED + "shocks; var u; periods 0; values 1; end;" + SOLVE, "period 0 has no effect"),
        (LAGGED + "mshocks; var u; periods 1; values 2; end;" + SOLVE, "because 'u' is 0"),
        (LAGGED + "shocks; var u; stderr 1; end;" + SOLVE, "no effect under perfect foresight"),
        (LAGGED + "endval; u = 1; end; initval; u = 0; end;", "sets the terminal values"),
        (GROWTH + AT_REST + "endval; z = 1.1; end;" + SOLVE, "terminal values of c are no steady state"),
        (GROWTH + AT_REST + "beta = 0.9;" + SOLVE, "terminal values of c are no steady state"),
        (GROWTH + AT_REST + "histval; k(0) = 0.05; end; simul(periods=2);", "horizon may be too short"),
        (
            LAGGED
            + "perfect_foresight_setup(periods=3); shocks; var u; periods 1; values 1; end; perfect_foresight_solver;",
            "comes after the set-up",
        ),
        ("var y; model; [mcp='y > 1'] y = 0.5*y(-1); end;" + SOLVE, "bound is not imposed"),
    ],
)
def test_a_doubtful_experiment_draws_a_warning(text, message):
    with pytest.warns(dynnb.DynnbWarning, match=message):
        dynnb.run(text)


def test_a_path_that_is_only_set_up_says_so():
    session = dynnb.run(GROWTH + AT_REST + "perfect_foresight_setup(periods=5);")
    assert not session.simulation.solved
    with pytest.warns(dynnb.DynnbWarning, match="first guess"):
        assert len(session.path) == 7
