"""The explorer with no event loop, where each change takes effect at once."""

import asyncio
import gc
import re
import xml.etree.ElementTree as ET

import ipywidgets as widgets
import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from explorer_controls import STYLES, assert_cell_reproduces, control, descendants, shown, slider_row
from numpy.testing import assert_allclose

import dynnb
from dynnb.notebook.explorer.path_view import PathView

K = steady_capital()


@pytest.fixture(params=STYLES)
def session(request):
    return dynnb.run(GROWTH + STYLES[request.param] + SOLVE)


def test_a_slider_solves_again_and_leaves_the_session_alone(session):
    explorer, text = session.explore(), session.to_mod()
    before = shown(explorer)
    control(explorer, "beta").value = 0.9

    assert_capital(explorer, 0.05, level=2, beta=0.9)
    assert shown(explorer) != before
    assert "the cell as written" in shown(explorer)
    assert_cell_reproduces(explorer)
    assert session.to_mod() == text
    assert_capital(session, 0.05, level=2)


def test_the_steady_state_controls_work_in_every_style(session):
    explorer = session.explore()
    control(explorer, "initial values").value = "steady state"
    assert_capital(explorer, K, level=2)
    assert_cell_reproduces(explorer)

    switch, _, box = slider_row(explorer, "z")
    box.value = 3
    assert_capital(explorer, steady_capital(3), level=2)
    control(explorer, "k").value = -50
    assert_capital(explorer, steady_capital(3) / 2, level=2)
    assert_cell_reproduces(explorer)

    switch.value = False
    assert_capital(explorer, K / 2, level=2)
    control(explorer, "initial values").value = "as written"
    assert_capital(explorer, K / 2, level=2)
    assert_cell_reproduces(explorer)
    slider_row(explorer, "k")[0].value = False
    assert_capital(explorer, 0.05, level=2)


def test_the_shock_controls_start_at_the_cells_shock_and_work_in_every_style(session):
    explorer = session.explore()
    assert (control(explorer, "size").value, control(explorer, "duration").value) == (1, "permanent")
    control(explorer, "size").value = 0.5
    control(explorer, "start").value = 3
    assert_capital(explorer, 0.05, {1: 1, 2: 1}, level=1.5)
    assert explorer.path.loc[61, "k"] == pytest.approx(steady_capital(1.5))

    control(explorer, "duration").value = "temporary"
    control(explorer, "length").value = 2
    control(explorer, "horizon").value = 70
    assert_capital(explorer, 0.05, {3: 1.5, 4: 1.5})
    assert explorer.path.loc[71, "k"] == pytest.approx(K)
    assert_cell_reproduces(explorer)

    control(explorer, "Reset").click()
    assert_allclose(explorer.path, session.path)
    assert control(explorer, "size").value == 1


def test_a_surprise_moves_nothing_before_it_comes():
    explorer = dynnb.run("var p; varexo d; model; p = 0.5*p(+1) + d; end; simul(periods=20);").explore()
    slider_row(explorer, "size")[-1].value = 4
    control(explorer, "start").value = 3
    assert_allclose(explorer.path.loc[:4, "p"], [1, 2, 4, 0])
    control(explorer, "news").value = "surprise"
    assert_allclose(explorer.path.loc[:4, "p"], [0, 0, 4, 0])
    control(explorer, "duration").value = "permanent"
    assert_allclose(explorer.path.loc[:4, "p"], [0, 0, 8, 8])
    assert_cell_reproduces(explorer)


@pytest.mark.filterwarnings("ignore::dynnb.DynnbWarning")
def test_each_end_has_its_own_switch_where_initval_gave_both():
    explorer = dynnb.run(GROWTH + "initval; c = 0.3; k = 0.05; z = 1; end;" + SOLVE).explore()
    assert "Warning: the terminal values" in shown(explorer)
    control(explorer, "initial values").value = "steady state"
    assert explorer.path.loc[[0, 61], "k"].tolist() == pytest.approx([K, 0.05])
    control(explorer, "terminal values").value = "steady state"
    assert_capital(explorer, K)
    assert "Warning" not in shown(explorer)


def test_calibrated_values_get_sliders_and_derived_ones_follow():
    text = GROWTH.replace("alpha = 0.3;", "\nlabour = 0.7;\nalpha = 1 - labour;") + AT_REST
    explorer = dynnb.run(text).explore()
    sliders = {
        w.description: w for w in descendants(explorer.children[1].children[0].children[0]) if hasattr(w, "readout")
    }
    assert list(sliders) == ["beta", "labour"]
    assert 0.96 < sliders["beta"].max < 1

    slider_row(explorer, "labour")[-1].value = 0.05
    assert "alpha = 0.95" in shown(explorer)
    assert explorer.path.loc[1, "k"] == pytest.approx(steady_capital(alpha=0.95))


def test_of_many_parameters_the_user_picks_which_to_show():
    names = [f"p{n}" for n in range(40)]
    text = f"var y; parameters {' '.join(names)}; {'=1;'.join(names)}=1; model; y = {'+'.join(names)}; end;"
    explorer = dynnb.run(text).explore(params=["p1"])
    next(w for w in descendants(explorer) if isinstance(w, widgets.Text)).value = "p39"
    control(explorer, "p39").value = 2
    assert_allclose(explorer.path["y"], 41)
    with pytest.raises(dynnb.ModelError, match="no parameter"):
        dynnb.run(text).explore(params=["q"])


def test_a_setting_with_no_solution_keeps_the_last_chart_marked_as_old():
    explorer = dynnb.run(GROWTH + AT_REST + SOLVE).explore()
    control(explorer, "k").value = -50
    slider_row(explorer, "k")[-1].value = -200
    assert re.search(r"old: the last setting.*No solution: .*period 1", shown(explorer))
    with pytest.warns(dynnb.DynnbWarning, match="no solution"):
        assert_capital(explorer, K / 2)
    control(explorer, "k").value = 100
    assert "No solution" not in shown(explorer)
    assert_capital(explorer, 2 * K)


def test_pins_views_and_the_figure():
    explorer = dynnb.run(GROWTH + STYLES["histval"] + SOLVE + "rplot k;").explore()
    control(explorer, "beta").value = 0.9
    control(explorer, "Pin").click()
    control(explorer, "beta").value = 0.8
    control(explorer, "", widgets.ToggleButtons).value = "per cent"
    control(explorer, "zoom").value = 5
    control(explorer, "diagram").value = "phase diagram"
    control(explorer, "boundary table").value = True

    capital, shock, phase = (axes for axes in explorer.figure().axes if axes.get_visible())
    assert shock.get_title() == "z"
    pinned = next(line for line in capital.lines if line.get_label() == "beta = 0.9")
    assert list(pinned.get_xdata()) == [0, 1, 2, 3, 4, 5]
    assert pinned.get_ydata()[0] == pytest.approx(100 * (0.05 / steady_capital(beta=0.9) - 1))
    assert (phase.get_xlabel(), phase.get_title()) == ("k(-1)", "c")
    assert "histval (cell 1" in shown(explorer)
    assert len([ET.fromstring(svg) for svg in re.findall(r"<svg viewBox.*?</svg>", shown(explorer))]) == 3


def test_the_axes_stay_put_under_a_small_move():
    explorer = dynnb.run(GROWTH + STYLES["histval"] + SOLVE).explore()
    labels = re.findall(r"<text.*?</text>", shown(explorer))
    control(explorer, "beta").value = 0.97
    assert re.findall(r"<text.*?</text>", shown(explorer)) == labels


def test_with_an_event_loop_only_the_latest_value_is_solved(monkeypatch):
    explorer, solved, solve = dynnb.run(GROWTH + STYLES["histval"] + SOLVE).explore(), [], PathView.solve
    monkeypatch.setattr(
        PathView, "solve", lambda self, params, near: solved.append(params) or solve(self, params, near)
    )

    async def drag():
        for value in (0.95, 0.94, 0.93):
            control(explorer, "beta").value = value
        await asyncio.sleep(0.1)
        assert solved == [{"beta": 0.93}]
        control(explorer, "beta").value = 0.9
        assert_capital(explorer, 0.05, level=2, beta=0.9)

    asyncio.run(drag())


def test_events_leave_no_widgets_or_results_behind():
    explorer = dynnb.run(GROWTH + STYLES["histval"] + SOLVE).explore()

    def objects_after(events):
        for value in np.linspace(0.8, 0.95, events):
            control(explorer, "beta").value = value
        gc.collect()
        return len(gc.get_objects())

    assert objects_after(10) + 100 > objects_after(200)


def test_where_widgets_cannot_run_there_is_a_picture_and_labels_stay_text():
    explorer = dynnb.run("var y (long_name='<b>$1'); model; y = 1; end; simul(periods=3);").explore()
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} <= set(explorer._repr_mimebundle_())
    assert "&lt;b&gt;" in shown(explorer)


def test_impulse_responses_follow_the_dials():
    session = dynnb.run(
        "var y; varexo e u; parameters rho; rho = 0.5; model; y = rho*y(-1) + e - u; end;"
        "shocks; var e; stderr 2; var u; stderr 1; end; stoch_simul(order=1, irf=6);"
    )
    explorer = session.explore()
    assert_allclose(explorer.path["y"], 2 * 0.5 ** np.arange(6))
    slider_row(explorer, "rho")[-1].value = 0.8
    slider_row(explorer, "e")[-1].value = 3
    assert_allclose(explorer.path["y"], 3 * 0.8 ** np.arange(6))
    control(explorer, "response to").value = "u"
    assert_allclose(explorer.path["y"], -(0.8 ** np.arange(6)))
    slider_row(explorer, "rho")[-1].value = 1.5
    assert "no stable" in shown(explorer)
    assert_allclose(session.perturbation.irfs["e"]["y"], 2 * 0.5 ** np.arange(6))


def test_continuous_time():
    session = dynnb.run(
        "var(state) k; var(jump) v; varexo u; parameters r; r = 0.5; model; diff(k) = u - k; diff(v) = r*v - k; end;"
        "initval; k = 3; end; shocks; var u; path = 2; end; simulate(T=30, N=300);"
    )
    explorer = session.explore()
    t = explorer.path.index.to_numpy()
    control(explorer, "initial values").value = "steady state"
    assert_allclose(explorer.path["k"], 2)
    slider_row(explorer, "size")[-1].value = 1
    assert_allclose(explorer.path["k"], 2 + (1 - np.exp(-np.minimum(t, 1))) * np.exp(-np.maximum(t - 1, 0)), atol=1e-6)
    control(explorer, "use this shock in place of the cell's").value = False
    slider_row(explorer, "u")[-1].value = 1
    slider_row(explorer, "r")[-1].value = 1
    slider_row(explorer, "horizon")[-1].value = 40
    assert_allclose(explorer.path["v"], 2 - np.exp(-np.arange(401) / 10) / 2, atol=1e-6)
    assert_cell_reproduces(explorer)

    lines = explorer._chart().panels[-1].traces
    curves = {
        "diff(k) = 0": lambda k, v: k - 2,
        "diff(v) = 0": lambda k, v: v - k,
        "saddle path": lambda k, v: v - 1 - k / 2,
    }
    for label, gap in curves.items():
        gaps = np.concatenate([gap(line.x, line.y) for line in lines if line.label == label])
        assert len(gaps) > 10
        assert_allclose(gaps, 0, atol=1e-3)
