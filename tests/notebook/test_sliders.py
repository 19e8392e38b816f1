"""Each slider of each lesson, from end to end: it shows the lesson's economy, or says why it cannot."""

import html
import re
import warnings
from pathlib import Path

import ipywidgets as widgets
import nbformat
import numpy as np
import pytest

import dynnb
from dynnb.commands.parts import STEADY_STATE

FOLDER = Path(__file__).parents[2] / "notebooks"
# The variables that are positive in the economy that a lesson is about.
POSITIVE = {
    "02-solow": "c k y",
    "03-ramsey": "c k",
    "04-boundaries": "c k",
    "05-fiscal-shocks": "y c n k",
    "06-zero-lower-bound": "",
    "07-hard-steady-states": "k y",
    "08-business-cycles": "y c n k",
    "09-tobins-q": "k q",
}
POSITIONS = 5


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


def explored(name):
    """The session at the lesson's explorer."""
    session = dynnb.Session()
    for cell in code_cells(FOLDER / f"{name}.ipynb"):
        header, _, text = cell.source.partition("\n")
        if header == "%%dynare" or header.startswith("%%dynare -"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", dynnb.DynnbWarning)
                session.run(text)
        if "explore" in cell.source:
            break
    return session


def test_each_lesson_with_an_explorer_is_listed():
    # The first notebook is a tour, not a lesson.
    lessons = sorted(FOLDER.glob("*.ipynb"))[1:]
    names = [path.stem for path in lessons if any("explore" in c.source for c in code_cells(path))]
    assert sorted(names) == list(POSITIVE)


def assert_positive(explorer, names, where):
    context = explorer._solved.execution.context
    steady = dict(zip(context.symbols.variables, context[STEADY_STATE]))
    assert all(steady[name] > 1e-9 for name in names), where
    assert np.isfinite(explorer.path.to_numpy()).all(), where
    if explorer._view.first_units == "levels":
        assert (explorer.path[names] > 1e-9).all(axis=None), where


@pytest.mark.parametrize("name", POSITIVE)
def test_each_position_shows_the_economy_or_a_reason(name):
    explorer, positive = explored(name).explore(), POSITIVE[name].split()
    sliders = [each for each in descendants(explorer) if isinstance(each, widgets.FloatSlider | widgets.IntSlider)]
    calibration = list(descendants(explorer._parameters.widget))
    for slider in sliders:
        for position in np.linspace(slider.min, slider.max, POSITIONS):
            slider.value = type(slider.value)(position)
            status = html.unescape(re.sub("<[^>]*>", " ", explorer._status.value))
            where = f"{slider.description} = {slider.value}: {status}"
            if "No solution" in status or "none was found inside" in status:
                # The economy of each lesson has a steady state at any calibration that its sliders reach.
                assert slider not in calibration or "steady state" not in status, where
            elif slider in calibration or "below 0" not in status:
                assert_positive(explorer, positive, where)
        explorer._reset()
