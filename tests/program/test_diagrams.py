"""Laws of motion, loci and saddle paths, against closed forms."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.display import svg
from dynnb.display.figures import draw
from dynnb.program import diagrams

SOLOW = """var y k; varexo s; parameters delta; life = 10; delta = 1/life;
model; y = sqrt(k(-1)); k = (1 - delta)*k(-1) + s*y; end;
initval; s = 0.2; k = 3; y = 2; end; steady; endval; s = 0.3; end; steady; simul(periods=30);"""
BROCK_MIRMAN = """var c k; model; c + k = k(-1)^0.3; c(+1) = 0.288*k^(-0.7)*c; end;
initval; c = 0.4; k = 0.2; end; steady; histval; k(0) = 0.05; end; simul(periods=40);"""
# With sigma = alpha, consumption is a fixed share of capital: c = ((rho + delta)/alpha - delta)*k.
RAMSEY = """var(state) k; var(jump) c; var y;
model; y = k^0.3; diff(k) = y - c - 0.05*k; diff(c) = c*(0.3*y/k - 0.1)/{sigma}; end;
initial_guess; k = 4; c = 1; y = 1.5; end; initval; k = 2; end; simulate(T=150, N=150);"""
TOBIN = """var(state) k; var(jump) q; var i; varexo a;
model; i = (q - 1)/2; diff(k) = i; diff(q) = 0.1*q - (a - 0.05*k); end;
initval(steady); end; shocks; var a; path = 0.3 + 0.1*step(t, 5); end; simulate(T=150, N=300);"""
RBC = """var c k a; varexo e; model; c + k = exp(a)*k(-1)^0.3; c(+1) = 0.288*exp(a(+1))*k^(-0.7)*c;
a = 0.9*a(-1) + e; end;
initval; c = 0.4; k = 0.2; end; steady; shocks; var e; periods 1; values 0.1; end; simul(periods=150);"""


def execution(text):
    return dynnb.run(text)._execution.completed()


def panel(text, x, y=None):
    found, reason = diagrams.phase_panel(execution(text), x, y)
    assert reason == ""
    return found


def points(panel, label):
    return np.hstack([[trace.x, trace.y] for trace in panel.traces if trace.label == label])


def arrows(panel):
    """The middle of each arrow, and its direction."""
    (trace,) = (trace for trace in panel.traces if trace.style == "arrows")
    tails, heads = np.array([trace.x[::2], trace.y[::2]]), np.array([trace.x[1::2], trace.y[1::2]])
    assert tails.size
    return (tails + heads) / 2, np.sign(heads - tails)


def test_solows_law_of_motion_shifts_up_with_the_saving_rate():
    found = panel(SOLOW, "k")
    for label, s in (("law of motion, before", 0.2), ("law of motion", 0.3)):
        k, following = points(found, label)
        assert_allclose(following, 0.9 * k + s * np.sqrt(k), atol=1e-6)
        assert k.min() < 0.01 < 9 < k.max()
    assert_allclose(points(found, "steady state: stable"), [[9], [9]])
    assert_allclose(points(found, "steady state: unstable"), [[0], [0]])
    assert_allclose(points(found, "cobweb")[:, :3], [[4, 4, 4.2], [4, 4.2, 4.2]])
    (k, _), (direction, _) = arrows(found)
    assert_allclose(direction, np.sign(9 - k))
    assert (found.across.name, found.title.name) == ("k(-1)", "k")


def test_a_static_variable_has_a_law_of_motion_too():
    y, following = points(panel(SOLOW, "y"), "law of motion")
    assert_allclose(following, np.sqrt(0.9 * y**2 + 0.3 * y), atol=1e-6)


def test_in_continuous_time_the_law_of_motion_is_the_rate_of_change():
    text = (
        "var(state) k; model; diff(k) = 0.25*k^2/(1 + k^2) - 0.1*k; end; initval; k = 0.6; end; simulate(T=200, N=100);"
    )
    found = panel(text, "k")
    for label in ("law of motion", "path"):
        k, rate = points(found, label)
        assert_allclose(rate, 0.25 * k**2 / (1 + k**2) - 0.1 * k, atol=1e-6)
    assert_allclose(points(found, "steady state: stable"), [[0, 2], [0, 0]])
    assert_allclose(points(found, "steady state: unstable"), [[0.5], [0]])


@pytest.mark.parametrize("order", [1, -1])
def test_brock_mirmans_loci_and_saddle_path_with_either_variable_across(order):
    found = panel(BROCK_MIRMAN, *["k", "c"][::order])
    k, c = points(found, "Δk = 0")[::order]
    assert_allclose(c, k**0.3 - k, atol=1e-4)
    k, c = points(found, "Δc = 0")[::order]
    assert_allclose(c, k**0.3 - 0.288 ** (1 / 0.7), atol=1e-4)
    k, c = points(found, "saddle path")[::order]
    assert_allclose(c, 0.712 * k**0.3, atol=1e-3)
    assert k.min() < 0.05 < 0.22 < k.max()
    assert_allclose(points(found, "period 1")[::order], [[0.05], [0.712 * 0.05**0.3]], rtol=1e-5)


def test_one_name_of_a_saddle_gives_the_policy_function():
    k, following = points(panel(BROCK_MIRMAN, "k"), "law of motion on the saddle path")
    assert_allclose(following, 0.288 * k**0.3, atol=1e-3)


def test_a_lag_that_only_reports_does_not_make_consumption_a_state():
    text = BROCK_MIRMAN.replace("var c k; model;", "var c k g; model; g = c - c(-1);")
    k, c = points(panel(text.replace("k(0) =", "c(0) = 0.3; k(0) ="), "k", "c"), "path")
    assert_allclose(c, 0.712 * k**0.3, rtol=1e-5)


@pytest.mark.parametrize(
    ("old", "new"), [("var c k;", "var(log) c k;"), ("model;", "model(differentiate_forward_vars);")]
)
def test_auxiliary_variables_do_not_change_the_timing_of_the_axes(old, new):
    found = panel(BROCK_MIRMAN.replace(old, new), "k", "c")
    assert (found.across.name, found.title.name) == ("k(-1)", "c")
    k, c = points(found, "saddle path")
    assert_allclose(c, 0.712 * k**0.3, atol=1e-3)


def test_with_no_path_the_diagram_shows_the_whole_hump():
    found = panel(RAMSEY.format(sigma=2).split("initval")[0], "k", "c")
    assert_allclose(points(found, "steady state: indeterminate"), [[20 ** (1 / 0.7)], [0]])


def test_a_model_that_grows_for_ever_has_a_law_of_motion():
    k, following = points(
        panel("var k; model; k = 1.1*k(-1); end; initval; k = 1; end; simul(periods=9);", "k"), "law of motion"
    )
    assert_allclose(following, 1.1 * k)


def test_ramseys_loci_arrows_and_saddle_path():
    found = panel(RAMSEY.format(sigma=0.3), "k", "c")
    k, c = points(found, "diff(k) = 0")
    assert_allclose(c, k**0.3 - 0.05 * k, atol=1e-4)
    assert_allclose(points(found, "diff(c) = 0")[0], 3 ** (1 / 0.7), rtol=1e-6)
    k, c = points(found, "saddle path")
    assert_allclose(c, (0.1 / 0.3 - 0.05) * k, atol=1e-5)
    (k, c), directions = arrows(found)
    assert_allclose(directions, np.sign([k**0.3 - c - 0.05 * k, 3 ** (1 / 0.7) - k]))


def test_ramseys_saddle_path_bends_where_the_saving_rate_is_constant():
    """Households save 1/sigma of output if sigma = (rho + delta)/(alpha*delta)."""
    k, c = points(panel(RAMSEY.format(sigma=0.1 / 0.015), "k", "c"), "saddle path")
    assert_allclose(c, 0.85 * k**0.3, atol=1e-4)
    assert k.min() < 2 < 6 < k.max()


def test_tobins_q_before_and_after_a_rise_in_profits():
    found = panel(TOBIN, "k", "q")
    root = 0.05 - np.sqrt(0.05**2 + 0.025)
    for ending, a in ((", before", 0.3), ("", 0.4)):
        assert_allclose(points(found, "diff(k) = 0" + ending)[1], 1)
        k, q = points(found, "diff(q) = 0" + ending)
        assert_allclose(q, 10 * a - 0.5 * k)
        k, q = points(found, "saddle path" + ending)
        assert_allclose(q - 1, 2 * root * (k - 20 * (a - 0.1)), atol=1e-7)


def test_an_algebraic_variable_may_stand_on_an_axis():
    k, i = points(panel(TOBIN, "k", "i"), "diff(i) = 0")
    assert_allclose(1 + 2 * i, 4 - 0.5 * k)


@pytest.mark.parametrize(
    ("declaration", "prices"),
    [("predetermined_variables p;", "p(+1) - p = 0.2*(e - p)"), ("", "p - p(-1) = 0.2*(e - p(-1))")],
)
def test_dornbuschs_exchange_rate_overshoots_on_the_saddle_path(declaration, prices):
    now = "p" if declaration else "p(-1)"
    text = f"""var p e i; varexo m; {declaration} model; m - {now} = -2*i; e(+1) - e = i; {prices}; end;
        initval; m = 0; end; steady; endval; m = 1; end; steady; simul(periods=100);"""
    found = panel(text, "p", "e")
    slope = 1 + min(np.roots([1, 0.2, -0.1])) / 0.2
    for ending, m in ((", before", 0), ("", 1)):
        p, e = points(found, "saddle path" + ending)
        assert_allclose(e - m, slope * (p - m), atol=1e-7)
        assert_allclose(points(found, "Δe = 0" + ending)[0], m, atol=1e-9)
        assert_allclose(*points(found, "Δp = 0" + ending), atol=1e-9)
    assert_allclose(points(found, "period 1"), [[0], [1 - slope]], atol=1e-7)
    assert found.across.name == now


@pytest.mark.parametrize("root", [-0.6, 0.0, 0.999])
def test_a_saddle_path_that_oscillates_or_is_very_fast_or_slow(root):
    """Solving forward, p is the discounted sum of x^2."""
    text = f"var x p; parameters r; r = {root}; model; x = r*x(-1); p = 0.5*p(+1) + x(-1)^2; end; steady;"
    x, p = points(panel(text, "x", "p"), "saddle path")
    # The last point is on a chord, which is up to 0.016^2/8*4 from the parabola.
    assert_allclose(p, x**2 / (1 - 0.5 * root**2), atol=1.3e-4)
    assert x.min() < -0.5 < 0.5 < x.max()


def test_a_pole_is_no_locus():
    found = panel("var(state) x y; model; diff(x) = (1 - x)/(x - 0.51); diff(y) = 1 - y; end; steady;", "x", "y")
    assert_allclose(points(found, "diff(x) = 0")[0], 1, atol=1e-5)


def test_a_third_dimension_gives_the_reason_and_the_plain_path():
    found, reason = diagrams.phase_panel(execution(RBC), "k", "c")
    assert reason == "There is no phase diagram to draw, because the motion of k and c also depends on a."
    path = dynnb.run(RBC).path
    assert_allclose(points(found, "path"), [path.loc[0:149, "k"], path.loc[1:150, "c"]])
    assert {trace.label for trace in found.traces} == {"path", "period 1"}


@pytest.mark.parametrize(
    ("text", "names", "words"),
    [
        (SOLOW, ("k", "y"), "cannot move apart.*Try the law of motion: k alone"),
        (SOLOW, ("k", "s"), "s is exogenous"),
        (RBC, ("k",), "no law of motion"),
        ("var(state) k; model; diff(k) = exp(-t) - k; end; initval; k = 1; end; simulate(T=9, N=20);", ("k",), "time"),
        ("var y; model; y = 0.5*y(-1) + 0.2*y(-2); end; steady;", ("y",), "further off in time"),
    ],
)
def test_other_reasons(text, names, words):
    assert re.search(words, diagrams.phase_chart(execution(text), *names).caption)


@pytest.mark.parametrize(
    ("names", "words"), [(("kk",), "did you mean"), (("k", "k"), "both axes"), ((["k", "y"],), "name of a variable")]
)
def test_wrong_names(names, words):
    with pytest.raises(dynnb.ModelError, match=words):
        diagrams.phase_chart(execution(SOLOW), *names)


@pytest.mark.parametrize(
    ("text", "axes"), [(SOLOW, ("k", None)), (BROCK_MIRMAN, ("k", "c")), (TOBIN, ("k", "q")), (RBC, None)]
)
def test_a_models_own_axes(text, axes):
    assert diagrams.default_axes(execution(text)) == axes


@pytest.mark.parametrize(
    ("name", "low", "high", "own", "capital"),
    [
        ("s", 0.1, 0.5, 0.3, lambda s: (10 * s) ** 2),
        ("delta", 0.05, 0.2, 0.1, lambda delta: (0.3 / delta) ** 2),
        ("life", 5, 20, 10, lambda life: (0.3 * life) ** 2),
    ],
)
def test_the_steady_state_against_a_parameter(name, low, high, own, capital):
    found = diagrams.comparative_statics_panel(execution(SOLOW), name, "k", low, high)
    values, k = points(found, "stable")
    assert_allclose(values[[0, -1]], [low, high])
    assert_allclose(k, capital(values))
    assert_allclose(points(found, "unstable")[1], 0)
    assert_allclose(points(found, "steady state: stable"), [[own], [9]])


def test_the_branches_of_a_poverty_trap_begin_at_the_fold():
    text = "var k; parameters s; s = 0.3; model; k = 0.9*k(-1) + s*k(-1)^2/(1 + k(-1)^2); end; steady;"
    found = diagrams.comparative_statics_panel(execution(text), "s", "k", 0.105, 0.405)
    s, k = points(found, "unstable")
    assert_allclose(s, np.linspace(0.205, 0.405, 21))
    assert_allclose(k, 5 * s - np.sqrt(25 * s**2 - 1))
    assert [trace.style for trace in found.traces if trace.label == "stable"] == ["line", "line"]


def test_the_chart_of_all_steady_states():
    found = diagrams.steady_states_panel(execution(SOLOW), "k")
    assert_allclose(points(found, "steady state: unstable"), [[1], [0]])
    assert_allclose(points(found, "steady state: stable"), [[2], [9]])


def test_both_renderers_draw_a_diagram():
    chart = diagrams.phase_chart(execution(TOBIN), "k", "q")
    assert "saddle path, before" in svg.render(chart, svg.Scales())
    assert "saddle path, before" in [text.get_text() for text in draw(chart).legends[0].get_texts()]
