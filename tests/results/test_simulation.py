import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, steady_capital
from numpy.testing import assert_allclose

import dynnb


@pytest.fixture(scope="module")
def simulation():
    return dynnb.run(GROWTH + AT_REST + "endval; z = 2; end; steady;" + SOLVE).simulation


def test_dynares_two_layouts(simulation):
    assert simulation.endo_simul.shape == (2, 62)
    assert simulation.endo_simul.loc["k", 0] == pytest.approx(steady_capital())
    assert simulation.exo_simul["z"].tolist() == [1] + [2] * 61


def test_changing_a_table_does_not_change_the_result(simulation):
    path = simulation.path
    path.iloc[:] = 0
    assert simulation.path.loc[1, "z"] == 2


def test_deviations_state_their_baseline(simulation):
    percent, gap = simulation.deviation("percent"), simulation.deviation(baseline="terminal")
    assert percent.columns.name == "per cent from the initial steady state"
    assert_allclose(percent.loc[[0, 1, 61], "k"], [0, 100, 100 * (2 ** (1 / 0.7) - 1)], atol=1e-11)
    assert gap.columns.name == "difference from the terminal steady state"
    assert gap.loc[0, "k"] == pytest.approx(steady_capital(1) - steady_capital(2))


def test_without_a_steady_state_the_baseline_is_a_period():
    simulation = dynnb.run(
        "var y; varexo u; model; y = 2*y(-1) + u; end; initval; y = 1; end; simul(periods=2);"
    ).simulation
    percent = simulation.deviation("percent")
    assert percent.columns.name == "per cent from the values of period 0"
    assert percent["y"].tolist() == [0, 100, 300]
    assert percent["u"].isna().all()
    with pytest.raises(dynnb.ModelError, match="steady;"):
        _ = simulation.initial_steady_state


def test_the_chart_marks_boundaries_and_joins_only_what_binds(simulation):
    figure = simulation.plot("c", "k", view="percent")
    consumption, capital = ({line.get_label(): line for line in axes.lines} for axes in figure.axes)
    path = next(line for label, line in capital.items() if label.startswith("_"))

    assert "initial steady state" in figure.texts[0].get_text()
    assert list(path.get_xdata()) == list(range(61))
    assert_allclose(path.get_ydata(), simulation.deviation("percent").loc[:60, "k"])
    assert list(capital["initial condition"].get_xdata()) == [0]
    assert list(consumption["terminal condition"].get_xdata()) == [61]
    assert list(consumption["given, but not used by the model"].get_xdata()) == [0]


def test_a_tex_name_that_matplotlib_cannot_draw_falls_back():
    text = r"var y $\nosuch{y}$ (long_name='in $'); model; y = 1; end; simul(periods=2);"
    figure = dynnb.run(text).simulation.plot()
    assert figure.axes[0].get_title().endswith("(y)")
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert np.ptp(figure.axes[0].get_ylim()) > 0.01
