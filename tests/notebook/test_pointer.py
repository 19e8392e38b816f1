"""The explorer's answers to the script in the browser, and what its drawing carries for that script."""

import html
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.display import svg
from dynnb.display.events import ChartShown
from dynnb.notebook.explorer.sliders import Slider

# The steady state is k = 2*g.
LINEAR = """var k y; varexo g; parameters a; a = 0.5; model; k = g + a*k(-1); y = 3*k; end;
    initval; g = 1; end; steady;"""
RISE = LINEAR + "endval; g = 2; end; steady; simul(periods=20);"
RESPONSES = """var x y; varexo e u; model; x = 0.5*x(-1) + e; y = 2*u; end;
    shocks; var e; stderr 1; var u; stderr 3; end; stoch_simul(order=1, irf=5, nograph);"""
CONTINUOUS = """var(state) k; varexo g; model; diff(k) = g - k; end;
    initval; k = 1; end; shocks; var g; path = 1; end; simulate(T = 10, N = 200);"""


def panel(explorer, name):
    return ElementTree.fromstring(explorer._drawing.value).find(f".//svg[@aria-label='{name}']")


def line(explorer, name):
    data = panel(explorer, name).find("g[@data-style='line']")
    return dict(zip(*(map(float, data.get(f"data-{axis}").split()) for axis in "xy")))


def figures(explorer):
    page = ElementTree.fromstring(explorer._drawing.value)
    return [list(each.itertext()) for each in page.findall(".//div[@class='dynnb-figures']")]


def charts_of_the_cell(explorer):
    explorer._shows_cell.value = True
    cell = html.unescape(re.search(r"(?s)<pre.*?>.*?\n(.*)</pre>", explorer._details.value)[1])
    return [event.chart() for _, event in dynnb.run(cell)._execution.events if isinstance(event, ChartShown)]


def test_steady_states_and_the_impact_stand_beside_the_panels():
    explorer = dynnb.run(RISE).explore(variables=["k", "y"])
    expected = [["steady state 2 \u2192 4", "impact, t=1: 3 (+1)"], ["steady state 6 \u2192 12", "impact, t=1: 9 (+3)"]]
    assert figures(explorer) == expected
    explorer._answer({"kind": "zoom", "ends": [5, 8]})
    assert figures(explorer) == expected


def test_the_impact_of_a_later_shock_is_when_something_moves():
    session = dynnb.run(LINEAR + "shocks; var g; periods 4; values 0.5; end; simul(periods=20);")
    assert figures(session.explore(variables=["k"])) == [["steady state 2", "impact, t=4: 1.5 (\u22120.5)"]]


@pytest.mark.parametrize(("ends", "first", "last"), [([5, 8], 5, 8), ([5, 5], 0, 20), ([70, 80], 0, 20), (None, 0, 20)])
def test_a_zoom_crops_the_drawing_and_the_figure_unless_it_leaves_nothing(ends, first, last):
    explorer = dynnb.run(RISE).explore(variables=["k"])
    explorer._answer({"kind": "zoom", "ends": ends})
    assert line(explorer, "k") == pytest.approx({t: 4 - 2 * 0.5**t for t in range(first, last + 1)}, rel=1e-4)
    drawn = max(explorer.figure().axes[0].lines, key=lambda each: len(each.get_xdata()))
    assert list(drawn.get_xdata()) == list(range(first, last + 1))


def test_the_axis_is_held_during_a_drag_and_comes_back_after_an_extreme_one():
    explorer = dynnb.run(RISE).explore(variables=["k"])
    limits = panel(explorer, "k").get("data-limits")
    explorer._answer({"kind": "start", "name": "k", "value": 900, "isHeld": True})
    assert explorer.path.k[1] == pytest.approx(452)
    assert panel(explorer, "k").get("data-limits") == limits
    explorer._answer({"kind": "release"})
    assert float(panel(explorer, "k").get("data-limits").split()[-1]) > 900
    explorer._answer({"kind": "start", "name": "k", "value": 2.1})
    assert panel(explorer, "k").get("data-limits") == limits


def test_an_axis_that_grew_on_one_side_shrinks_again():
    scales = svg.Scales()
    scales.limits(("k", ""), 0, 1)
    scales.limits(("k", ""), 0, 50)
    assert scales.limits(("k", ""), 0, 10)[1] < 15


def test_a_stroke_that_turns_back_draws_over_itself():
    explorer = dynnb.run(RISE).explore(variables=["g"])
    explorer._answer({"kind": "path", "name": "g", "points": [[-0.4, 3], [5.2, 3], [5.2, 3], [2.9, 5]]})
    assert explorer.path.g.loc[0:6].tolist() == pytest.approx([1, 3, 3, 5, 4, 3, 2])


def test_in_continuous_time_the_start_is_dragged_at_time_0():
    explorer = dynnb.run(CONTINUOUS).explore(variables=["k"])
    explorer._answer({"kind": "start", "name": "k", "value": 3})
    assert float(panel(explorer, "k").find("circle[@class='dynnb-handle']").get("data-value")) == 3
    dates, values = np.array(list(line(explorer, "k").items())).T
    assert_allclose(values, 1 + 2 * np.exp(-dates), atol=2e-3)


def test_the_cell_draws_the_panels_of_a_path():
    explorer = dynnb.run(RISE + "rplot k;").explore(variables=["y", "g"])
    explorer._answer({"kind": "start", "name": "k", "value": 0})
    (chart,) = charts_of_the_cell(explorer)
    assert [each.title.name for each in chart.panels] == ["y", "g"]
    assert next(trace for trace in chart.panels[0].traces if trace.style == "line").y[:2] == pytest.approx([6, 9])


def test_in_continuous_time_the_cell_runs_when_a_helper_variable_has_lost_its_reader():
    explorer = dynnb.run("start = 1;" + CONTINUOUS.replace("k = 1;", "k = start;")).explore(variables=["k"])
    explorer._answer({"kind": "start", "name": "k", "value": 3})
    (chart,) = charts_of_the_cell(explorer)
    drawn = next(trace for trace in chart.panels[0].traces if trace.style == "line")
    assert_allclose(drawn.y, 1 + 2 * np.exp(-drawn.x), atol=2e-3)


def test_the_cell_draws_the_responses_to_the_chosen_shock_alone():
    (chart,) = charts_of_the_cell(dynnb.run(RESPONSES).explore(variables=["y", "x"]))
    assert [each.title.name for each in chart.panels] == ["y", "x"]
    assert_allclose([each.traces[-1].y for each in chart.panels], [np.zeros(5), 0.5 ** np.arange(5)], atol=1e-12)


def test_the_script_gets_its_reply_even_if_the_request_fails(monkeypatch):
    widget, replies = dynnb.run(RISE).explore()._chart_widget, []
    monkeypatch.setattr(widget, "send", lambda reply, buffers: replies.append(reply))
    with pytest.raises(KeyError):
        widget._receive(widget, {"view": 7}, [])
    assert replies == [{"view": 7}]


def test_a_value_typed_past_an_end_survives_the_browsers_echo_of_the_old_one():
    slider = Slider("b", 0.96, (0.68, 0.996), lambda: None)
    handle, box = slider.widget.children
    box.value = -1
    handle.value = 0.9600000000000002
    assert slider.value == handle.value == -1
    handle.value = 0.96
    assert slider.value == 0.96
