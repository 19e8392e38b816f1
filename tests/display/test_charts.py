"""Both renderers show all the text of a chart, as it is written."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from dynnb.display import svg
from dynnb.display.chart import Chart, Panel, Trace
from dynnb.display.figures import draw

X = np.array([0.0, 0.1, 0.2])
PLACES = ("title", "left", "right", "shared x", "own x", "y", "key")


def chart(mark=""):
    title, left, right, shared_x, own_x, y, key = (mark + place for place in PLACES)
    panels = [
        Panel(left, [Trace("line", X, X, label=key)], y_label=y),
        Panel(right, [Trace("dots", X, 1000 * X)], across=own_x),
    ]
    return Chart(panels, title, shared_x)


def svg_texts(page):
    return [each.text for each in ElementTree.fromstring(page).iter("text")]


@pytest.mark.parametrize("mark", ["", "_", r"$\frac{$ <b> & "])
def test_matplotlib_shows_free_text(mark):
    figure = draw(chart(mark))
    left, right = figure.axes
    shown = [figure.texts[0].get_text(), left.get_title(), right.get_title(), left.get_xlabel(), right.get_xlabel()]
    shown += [left.get_ylabel(), *(text.get_text() for text in figure.legends[0].get_texts())]
    assert [text.replace(r"\$", "$") for text in shown] == [mark + place for place in PLACES]
    # Broken TeX would fail only now.
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("mark", ["", "<b> & "])
def test_svg_shows_free_text(mark):
    page = ElementTree.fromstring(svg.render(chart(mark), svg.Scales()))
    assert {mark + place for place in PLACES} <= {text.strip() for text in page.itertext()}


def test_an_axis_of_its_own_needs_no_label_and_has_fractional_ticks():
    unlabelled = Chart([Panel("", [Trace("line", X, X + 5)], across="")], "")
    texts = svg_texts(svg.render(unlabelled, svg.Scales()))
    assert "0.10" in texts and "period" not in texts
    assert draw(unlabelled).axes[0].get_xlabel() == ""


def test_panels_with_the_same_title_do_not_share_a_scale():
    panels = [Panel("", [Trace("line", X, size * X)]) for size in (1, 3)]
    first, second = re.findall(r'points="([^"]*)"', svg.render(Chart(panels, ""), svg.Scales()))
    assert first == second
