"""The explorer's views and their controls, with no browser."""

import json

import ipywidgets as widgets
import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from explorer_controls import STYLES, assert_cell_reproduces, control, descendants, shown, slider_row
from numpy.testing import assert_allclose

import dynnb

K = steady_capital()
PRICE = "var p; varexo d; model; p = 0.5*p(+1) + d; end;"
DECAY = "var x; varexo u; parameters rho; rho = 0.5; model; x = rho*x(-1) + u; end; steady; simul(periods=10);"
FLOW = "var(state) k; varexo u; model; diff(k) = u - k; end; initval; k = 0; end;"


def drag(explorer, name, value, units="levels"):
    explorer._view.set_start(name, value, units, explorer._solved)


def draw(explorer, name, values, units="levels"):
    explorer._view.set_path(name, values, units, explorer._solved)


def sliders_in(widget):
    return [each.description for each in descendants(widget) if isinstance(each, widgets.FloatSlider)]


@pytest.mark.parametrize("style", STYLES)
def test_a_dragged_start_and_a_drawn_shock_work_in_every_style(style):
    explorer = dynnb.run(GROWTH + STYLES[style] + SOLVE).explore()
    control(explorer, "k").value = 50
    drag(explorer, "k", 0.1)
    assert_capital(explorer, 0.1, level=2)
    switch, _, box = slider_row(explorer, "k(0)")
    assert (switch.value, box.value, slider_row(explorer, "k")[0].value) == (True, 0.1, False)

    draw(explorer, "z", {2: 1.5, 3: 1.25})
    draw(explorer, "z", {3: 3, 6: 1, 0: 9, 999: 9})
    assert_capital(explorer, 0.1, {2: 1.5, 3: 3, 6: 1}, level=2)
    assert control(explorer, "size").disabled
    assert_cell_reproduces(explorer)

    control(explorer, "use this shock in place of the cell's").value = False
    assert_capital(explorer, 0.1, level=2)
    control(explorer, "Reset").click()
    assert_capital(explorer, 0.05, level=2)


@pytest.mark.parametrize(("units", "value"), [("difference", -K / 2), ("percent", -50)])
def test_a_drag_is_in_the_units_of_the_chart(units, value):
    explorer = dynnb.run(GROWTH + AT_REST + SOLVE).explore()
    drag(explorer, "k", value, units)
    assert explorer.path.loc[0, "k"] == pytest.approx(K / 2, rel=1e-6)


def test_a_drag_does_not_run_away_where_differences_are_taken_from_the_start():
    explorer = dynnb.run("var x; model; x = x(-1) + 1; end; histval; x(0) = 5; end; simul(periods=3);").explore()
    for value in (1, 2):
        drag(explorer, "x", value, "difference")
    assert explorer.path["x"].tolist() == [7, 8, 9, 10]


def test_a_state_whose_steady_state_is_0_is_dragged_and_not_displaced():
    explorer = dynnb.run(DECAY).explore()
    assert control(explorer, "x").disabled
    drag(explorer, "x", 3, "percent")
    assert explorer._changes() == []
    drag(explorer, "x", 8, "difference")
    assert_allclose(explorer.path["x"], 8 * 0.5 ** np.arange(11))
    assert_cell_reproduces(explorer)


@pytest.mark.parametrize(
    "shocks",
    [
        "shocks; var d; periods 3; values 4; end;",
        "shocks; var d; path = 4*pulse(t, 3, 4); end;",
        "shocks; var d; path = 0; path at t=3 = 4*pulse(t, 3, 4); end;",
    ],
)
def test_drawing_keeps_the_rest_of_the_path_and_announces_it(shocks):
    explorer = dynnb.run(PRICE + shocks + "simul(periods=20);").explore()
    draw(explorer, "d", {1: 1})
    assert_allclose(explorer.path.loc[1:4, ["d", "p"]].T, [[1, 0, 4, 0], [2, 2, 4, 0]])
    assert_cell_reproduces(explorer)
    draw(explorer, "d", {1: 0, 3: 0})
    assert_allclose(explorer.path, 0, atol=1e-12)


def test_drawing_replaces_terminal_values_that_are_learnt_later():
    session = dynnb.run(
        PRICE + "initval; d = 0; end; steady; endval(learnt_in=3); d = 1; end;"
        "perfect_foresight_with_expectation_errors_setup(periods=20); perfect_foresight_with_expectation_errors_solver;"
    )
    explorer = session.explore()
    draw(explorer, "d", {4: 5})
    assert_allclose(explorer.path.loc[1:5, "d"], [0, 0, 1, 5, 1])
    assert_allclose(explorer.path.loc[1:5, "p"], [1, 2, 4, 6, 2])


def test_drawing_on_a_temporary_shock_that_took_the_place_of_a_permanent_one():
    explorer = dynnb.run(GROWTH + STYLES["histval"] + SOLVE).explore()
    control(explorer, "duration").value = "temporary"
    draw(explorer, "z", {3: 1.5})
    assert_capital(explorer, 0.05, {1: 2, 3: 1.5})


def test_a_drag_and_a_drawing_in_continuous_time():
    explorer = dynnb.run(FLOW + "shocks; var u; path = pulse(t, 6, 8); end; simulate(T=10, N=200);").explore()
    drag(explorer, "k", 2)
    # A stroke comes in pieces, and its points are not evenly spaced.
    draw(explorer, "u", {0: 0, 0.1: 0.1, 1.5: 1.5})
    draw(explorer, "u", {1.5: 1.5, 2: 2, 3: 0})
    t = explorer.path.index.to_numpy()
    assert_allclose(explorer.path["u"], np.interp(t, [0, 2, 3], [0, 2, 0]) + ((t >= 6) & (t < 8)), atol=1e-9)
    # While u = t, k = t - 1 + 3 exp(-t).
    assert_allclose(explorer.path["k"][t <= 2], (t - 1 + 3 * np.exp(-t))[t <= 2], atol=1e-6)
    assert_cell_reproduces(explorer)
    draw(explorer, "u", {5: 3, 7: 3})
    draw(explorer, "u", {9: 1})
    assert_allclose(
        np.interp([4.9, 5, 6.9, 7, 8, 8.9, 9, 9.3], t, explorer.path["u"]), [0, 3, 3, 1, 0, 0.5, 1, 0], atol=1e-9
    )


def test_settings_are_plain_data_that_another_explorer_takes_up():
    text = GROWTH + STYLES["histval"] + SOLVE
    old, new = dynnb.run(text).explore(), dynnb.run(text.replace("alpha = 0.3", "alpha = 0.30")).explore()
    control(old, "beta").value = 0.9
    control(old, "horizon").value = 70
    control(old, "zoom").value = 5
    drag(old, "k", 0.1)
    draw(old, "z", {2: 3})
    with new._paused():
        for part in ("_view", "_parameters", "_chart_controls"):
            getattr(new, part).restore(json.loads(json.dumps(getattr(old, part).settings())))
    assert_capital(new, 0.1, {2: 3}, level=2, beta=0.9)
    assert (len(new.path), control(new, "zoom").value) == (72, 5)

    edited = dynnb.run(text.replace("beta = 0.96", "beta = 0.8")).explore()
    edited._parameters.restore(old._parameters.settings())
    assert edited._parameters.moved() == {}


def test_a_control_with_no_effect_is_disabled():
    explorer = dynnb.run("parameters spare; spare = 1;" + DECAY).explore()
    for name in ("spare", "terminal values", "start", "length", "duration", "news"):
        assert control(explorer, name).disabled, name
    control(explorer, "size").value = 0.05
    control(explorer, "start").value = 3
    assert not any(control(explorer, name).disabled for name in ("rho", "start", "length", "duration"))
    # Nobody in this model looks ahead.
    assert control(explorer, "news").disabled


def test_the_size_of_a_shock_that_is_not_shown_is_disabled_unless_it_matters():
    text = "var y; varexo e u; model; y = e - u; end; shocks; var e = 1; var u = 1; {} end; stoch_simul(order=1);"
    explorer = dynnb.run(text.format("")).explore()
    assert (control(explorer, "e").disabled, control(explorer, "u").disabled) == (False, True)
    control(explorer, "response to").value = "u"
    assert (control(explorer, "e").disabled, control(explorer, "u").disabled) == (True, False)
    assert not control(dynnb.run(text.format("corr e, u = 0.5;")).explore(), "u").disabled


def test_each_line_is_in_the_legend():
    responses = GROWTH + AT_REST + "shocks; var z; stderr 0.1; end; stoch_simul(order=1);"
    for text in (GROWTH + STYLES["histval"] + SOLVE, responses):
        explorer = dynnb.run(text).explore()
        control(explorer, "beta").value = 0.9
        traces = [trace for panel in explorer._chart().panels for trace in panel.traces if trace.style != "band"]
        assert all(trace.label for trace in traces)
        assert {"current setting", "the cell as written"} <= explorer._chart().legend().keys()


def test_a_large_model_opens_on_the_parameters_that_matter_and_has_a_search(monkeypatch):
    monkeypatch.setattr("dynnb.notebook.explorer.sensitivity._SECONDS", np.inf)
    weights = {f"p{n}": 1e-4 for n in range(120)} | {"p77": 50, "p3": -20, "p119": 8, "p40": 3}
    terms = "+".join(f"({weight})*{name}" for name, weight in weights.items())
    explorer = dynnb.run(
        f"var y w; parameters {' '.join(weights)} far (long_name='Foreign demand') base derived;"
        f"{'=2;'.join(weights)}=2; far = 2; base = 2; derived = 100*base;"
        f"model; y = {terms} + derived; w = 1000*far; end; steady; simul(periods=3);"
    ).explore(variables=["y"])
    tab = explorer._parameters.widget
    assert sliders_in(tab)[:5] == ["base", "p77", "p3", "p119", "p40"]
    assert "far" not in sliders_in(tab)

    search = next(each for each in descendants(tab) if isinstance(each, widgets.Text))
    search.value = "foreign"
    assert sliders_in(tab) == ["far"]
    control(explorer, "far").value = 3
    search.value = ""
    assert "far" in sliders_in(tab)
    assert_allclose(explorer.path.loc[1, "w"], 3000)


def test_a_global_solution_shows_its_policy_under_the_sliders():
    explorer = dynnb.run(
        "var c k z; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.96;"
        "model; c + k = exp(z)*k(-1)^alpha; 1/c = alpha*beta*exp(z(+1))*k^(alpha-1)/c(+1); z = 0.5*z(-1) + e; end;"
        "initval; c = 0.4; k = 0.2; end; shocks; var e; stderr 0.01; end;"
        "state_space; k(-1), 0.1, 0.3, 12; z, -0.1, 0.1, 5; end; global_solution;"
    ).explore()
    k = explorer.path.index.to_numpy()
    assert (explorer.path.index.name, k[0], k[-1]) == ("k(-1)", 0.1, 0.3)
    control(explorer, "beta").value = 0.9
    control(explorer, "z").value = 0.05
    assert_allclose(explorer.path["k"], 0.3 * 0.9 * np.exp(0.05) * k**0.3, rtol=1e-4)
    assert "Policy functions at z = 0.05" in shown(explorer)

    control(explorer, "along").value = "z"
    z = explorer.path.index.to_numpy()
    assert_allclose(explorer.path["c"], 0.73 * np.exp(z) * steady_capital(beta=0.9) ** 0.3, rtol=1e-4)
    assert control(explorer, "z").disabled


SOLOW = (
    "var k y; parameters s; s = 0.5; model; y = sqrt(k(-1)); k = s*y + 0.5*k(-1); end;"
    "initval; k = 1; y = 1; end; steady; histval; k(0) = 0.25; end; simul(periods=60);"
)


def points(explorer, label):
    """The points of the diagram's traces with this label."""
    traces = [trace for trace in explorer._chart().panels[-1].traces if trace.label == label]
    return np.concatenate([trace.x for trace in traces]), np.concatenate([trace.y for trace in traces])


def test_the_law_of_motion_follows_a_slider_and_the_cells_own_stays_behind():
    explorer = dynnb.run(SOLOW).explore()
    assert control(explorer, "of").disabled
    control(explorer, "diagram").value = "law of motion"
    control(explorer, "s").value = 0.75
    for label, s in (("law of motion", 0.75), ("the cell as written", 0.5)):
        k, k_next = points(explorer, label)
        assert_allclose(k_next, s * np.sqrt(k) + 0.5 * k, atol=1e-3)
    assert all(trace.label for trace in explorer._chart().panels[-1].traces)
    control(explorer, "", widgets.ToggleButtons).value = "per cent"
    assert "the diagram is in levels" in explorer._chart().caption
    control(explorer, "the diagram alone, in full size").value = True
    assert (len(explorer._chart().panels), explorer._chart().caption) == (1, "Levels")
    assert control(explorer, "variables").disabled
    explorer._chart_controls.show("k")
    assert len(explorer._chart().panels) == 3


def test_steady_states_and_their_dependence_on_a_parameter():
    explorer = dynnb.run(SOLOW).explore()
    control(explorer, "s").value = 0.75
    control(explorer, "diagram").value = "all steady states"
    assert points(explorer, "steady state: stable")[1] == pytest.approx([2.25])
    control(explorer, "diagram").value = "steady state by parameter"
    s, k = points(explorer, "stable")
    assert len(s) > 10
    assert_allclose(k, 4 * s**2, rtol=1e-6)


def test_a_model_with_no_phase_diagram_gets_the_reason_and_the_plain_path():
    model = "var a b c; varexo e; model; a = 0.5*a(-1) + e; b = 0.5*b(-1) + a + c(-1); c = 0.5*c(-1); end;"
    for experiment in (
        "shocks; var e; periods 1; values 1; end; simul(periods=40);",
        "shocks; var e; stderr 1; end; stoch_simul(order=1);",
    ):
        explorer = dynnb.run(model + experiment).explore()
        control(explorer, "diagram").value = "phase diagram"
        assert "There is no phase diagram to draw, because" in explorer._chart().caption
        a, b = points(explorer, "current setting")
        peak = a.argmax()
        assert_allclose([a[peak : peak + 3], b[peak : peak + 3]], [[1, 0.5, 0.25], [1, 1, 0.75]])
        control(explorer, "and").value = "a"
        assert "'a' is on both axes" in explorer._chart().caption
