"""The search for all steady states, against algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.program.diagrams import steady_state_table


def table(text):
    return steady_state_table(dynnb.run(text)._execution.completed())


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.7, 0.9])
@pytest.mark.parametrize("a", [1, 50])
@pytest.mark.parametrize(
    "model",
    [
        "var k y; model; y = {a}*k(-1)^{alpha}; k = 0.9*k(-1) + 0.2*y; end; initval; k = {k}; y = {k}/2; end;",
        "var(state) k; var y; model; y = {a}*k^{alpha}; diff(k) = 0.2*y - 0.1*k; end;"
        "initial_guess; k = {k}; y = {k}/2; end;",
    ],
)
def test_solow_has_an_unstable_origin_and_one_stable_steady_state(model, alpha, a):
    k = (2 * a) ** (1 / (1 - alpha))
    found = table(model.format(a=a, alpha=alpha, k=1.1 * k) + "steady;")
    assert list(found.columns) == ["k", "y", "stability"]
    assert_allclose(found[["k", "y"]], [[0, 0], [k, k / 2]], rtol=1e-9)
    assert found["stability"].tolist() == ["unstable", "stable"]


def test_the_interest_rate_is_infinite_at_the_origin_of_diamonds_model():
    found = table("""var k w r y u; model; y = k(-1)^0.3; w = 0.7*y; r = 0.3*y/k(-1); u = log(w); k = 0.4*w; end;
        initval; k = 0.2; w = 0.4; y = 0.6; r = 1; end; steady;""")
    assert found.iloc[0].tolist() == [0, 0, np.inf, 0, -np.inf, "unstable"]
    assert_allclose(found["k"], [0, 0.28 ** (1 / 0.7)])


@pytest.mark.parametrize("s", [0.2001, 0.21, 0.3, 5])
@pytest.mark.parametrize("ending", ["", "initval; k = 0; end; steady;", "initval; k = 60; end; steady;"])
def test_a_poverty_trap_has_a_threshold_between_two_stable_steady_states(s, ending):
    """s*k/(1 + k^2) = 0.1 is a quadratic."""
    found = table(f"var k; model; k = 0.9*k(-1) + {s}*k(-1)^2/(1 + k(-1)^2); end; {ending}")
    assert_allclose(found["k"], [0, *np.sort(np.roots([0.1, -s, 0.1]))], rtol=1e-8)
    assert found["stability"].tolist() == ["stable", "unstable", "stable"]


def test_a_threshold_in_technology_gives_two_stable_steady_states():
    found = table("var k; model; k = 0.9*k(-1) + 0.2*(1 + (k(-1) > 6))*sqrt(k(-1)); end; initval; k = 3; end; steady;")
    assert_allclose(found["k"], [0, 4, 16])


def test_ramsey_has_two_steady_states_with_no_consumption():
    found = table("""var(state) k; var(jump) c; model; diff(k) = k^0.3 - c - 0.05*k;
        diff(c) = c*(0.3*k^(-0.7) - 0.1)/2; end; initial_guess; k = 4; c = 1; end; steady;""")
    k = 3 ** (1 / 0.7)
    assert_allclose(found[["k", "c"]], [[0, 0], [k, k**0.3 - 0.05 * k], [20 ** (1 / 0.7), 0]], rtol=1e-9)
    assert found["stability"].tolist() == ["unstable", "saddle-path stable", "indeterminate"]


@pytest.mark.parametrize("euler", ["c(+1)/c = 0.96*(0.3*y(+1)/k + 0.9)", "1/c = 0.96/c(+1)*(0.3*y(+1)/k + 0.9)"])
def test_an_euler_equation_that_divides_by_consumption_has_no_root_without_any(euler):
    found = table(f"""var c k y; model; y = k(-1)^0.3; c + k = y + 0.9*k(-1); {euler}; end;
        initval; c = 1; k = 3; y = 1.4; end; steady;""")
    assert_allclose(found["k"], [(0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)])


def test_a_variable_in_logs_that_runs_off_is_no_steady_state():
    assert_allclose(table("var k; model; exp(k) = 2*exp(0.5*k(-1)); end; steady;")["k"], [np.log(4)])


def test_the_zero_lower_bound_adds_a_deflationary_steady_state():
    found = table("var p i; model; i = 1 + p(+1); i = max(0, 1 + 1.5*p); end; initval; i = 1; end; steady;")
    assert_allclose(found[["p", "i"]], [[-1, 0], [0, 1]], atol=1e-12)
    assert found["stability"].tolist() == ["indeterminate", "determinate"]


def test_a_declared_domain_keeps_its_bounds_and_drops_what_is_outside():
    found = table("var(state, boundaries=(0, 1)) x; model; diff(x) = x*(1 - x)*(x - 0.25)*(x + 2); end;")
    assert_allclose(found["x"], [0, 0.25, 1])
    assert found["stability"].tolist() == ["stable", "unstable", "stable"]


def test_two_competing_species_have_four_steady_states():
    found = table("var(state) x y; model; diff(x) = x*(3 - x - 2*y); diff(y) = y*(2 - x - y); end;")
    assert_allclose(found[["x", "y"]], [[0, 0], [0, 2], [1, 1], [3, 0]])
    assert found["stability"].tolist() == ["unstable", "stable", "unstable", "stable"]


def test_a_lead_that_only_reports_makes_no_saddle():
    assert table("var k g; model; k = 1 + 0.5*k(-1); g = k(+1) - k; end; steady;")["stability"].tolist() == ["stable"]


def test_a_unit_root_gives_one_point_of_the_continuum_and_says_so():
    with pytest.warns(dynnb.DynnbWarning, match="continuum"):
        found = table("var b y; model; b = b(-1) + y; y = 0.5*y(-1); end; initval; b = 3; end;")
    assert found.values.tolist() == [[3, 0, "borderline"]]


def test_of_endless_steady_states_the_nearest_are_shown_with_a_warning():
    with pytest.warns(dynnb.DynnbWarning, match="many more"):
        x = table("var(state) x; model; diff(x) = sin(x); end; initial_guess; x = 30; end; steady;")["x"]
    assert_allclose(np.sin(x), 0, atol=1e-9)
    assert np.isclose(x, 10 * np.pi).any()


def test_a_model_with_no_steady_state_gives_no_rows():
    found = table("var w; model; w = w(-1) + 1; end;")
    assert (list(found.columns), len(found)) == (["w", "stability"], 0)


def test_a_parameter_with_no_value_is_named():
    with pytest.raises(dynnb.ModelError, match="'a' has no value"):
        table("var k; parameters a; model; k = a*k(-1); end;")
