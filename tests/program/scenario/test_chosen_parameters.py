"""Commands that end in stoch_simul, under `rerun`, `sweep` and the explorer."""

import ipywidgets as widgets
import pytest
from numpy.testing import assert_allclose

import dynnb

# The loss is var(e)*((1 - phi)^2 + w*phi^2) + var(u)*(1 + w)*phi^2, so phi = var(e)/((1 + w)*(var(e) + var(u))).
RULE = """var y i; varexo e u; parameters phi w; phi = 0.1; w = 1;
    model; y = e - i; i = phi*(e + u) + 0*i(-1); end;
    shocks; var e; stderr 1; var u; stderr 1; end;
    optim_weights; y 1; i w; end; osr_params phi; osr(irf=3);"""
# With no state to influence, the planner sets y = -p/w, so p = w*e/(1 + w).
DISCRETION = """var p y; varexo e; parameters w; w = 1;
    model(linear); p = 0.9*p(+1) + y + e; end; shocks; var e; stderr 1; end;
    planner_objective p^2 + w*y^2; discretionary_policy(instruments=(y), planner_discount=0.9, irf=3);"""


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def sliders(explorer):
    return {each.description: each for each in descendants(explorer) if isinstance(each, widgets.FloatSlider)}


def shown(explorer):
    return "".join(each.value for each in descendants(explorer) if isinstance(each, widgets.HTML))


@pytest.mark.parametrize(("text", "name", "impacts"), [(RULE, "i", [1 / 4, 1 / 8]), (DISCRETION, "p", [1 / 2, 3 / 4])])
def test_the_policy_follows_a_weight(text, name, impacts):
    session = dynnb.run(text)
    explorer = session.explore()
    sliders(explorer)["w"].max = sliders(explorer)["w"].value = 3

    assert session.rerun(params={"w": 3}).perturbation.irfs["e"].loc[1, name] == pytest.approx(impacts[1], rel=1e-5)
    assert_allclose(session.sweep(params={"w": [1, 3]}).loc[(slice(None), "e", 1), name], impacts, rtol=1e-5)
    assert explorer.path.loc[1, name] == pytest.approx(impacts[1], rel=1e-5)


def test_the_value_of_a_chosen_parameter_is_only_the_start():
    session = dynnb.run(RULE)
    with pytest.warns(dynnb.DynnbWarning, match="osr chooses 'phi'.*only the start"):
        assert session.rerun(params={"phi": 0.7}).params["phi"] == pytest.approx(0.25, rel=1e-5)
    with pytest.warns(dynnb.DynnbWarning, match="only the start") as caught:
        session.sweep(params={"phi": [0.5, 0.7]})
    assert len(caught) == 1


@pytest.mark.parametrize("cell", ["phi = 0.2;", "phi = 0.2; stoch_simul(order=1);"])
def test_a_parameter_that_is_set_after_the_search_is_fixed(cell):
    session = dynnb.run(RULE)
    session.run(cell)
    assert session.rerun(params={"phi": 0.7}).perturbation.irfs["e"].loc[1, "i"] == pytest.approx(0.7)
    assert sliders(session.explore())["phi"].value == 0.2


def test_in_the_explorer_a_chosen_parameter_follows_the_variances():
    explorer = dynnb.run(RULE).explore()
    assert "phi" not in sliders(explorer) and "These follow: phi = 0.25" in shown(explorer)
    sliders(explorer)["u"].value = 2
    assert "These follow: phi = 0.1<" in shown(explorer)
    assert explorer.path.loc[1, "i"] == pytest.approx(0.1, rel=1e-5)


def test_the_slider_of_a_chosen_parameter_holds_the_start():
    explorer = dynnb.run(RULE).explore(params=["phi"])
    assert sliders(explorer)["phi"].value == 0.1
    sliders(explorer)["phi"].value = 0.2
    assert "only the start" in shown(explorer) and "These follow: phi = 0.25" in shown(explorer)
