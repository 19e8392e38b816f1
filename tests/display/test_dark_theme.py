"""A static chart brings its own background, so it can be read on a light and on a dark page."""

import io

import matplotlib.style
import pytest
from economies import AT_REST, GROWTH, SOLVE
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.text import Text

import dynnb

CLEAR = {"figure.facecolor": (1, 1, 1, 0), "savefig.transparent": True}


@pytest.mark.parametrize("style", ["default", "dark_background", CLEAR, ["dark_background", CLEAR]])
def test_all_text_stands_out_from_an_opaque_background(style):
    with matplotlib.style.context(style):
        figure = dynnb.run(GROWTH + AT_REST + SOLVE).simulation.plot("k")
        pixels = imread(io.BytesIO(figure._repr_png_()))

    assert (pixels[..., 3] == 1).all()
    for text in figure.findobj(lambda each: isinstance(each, Text) and each.get_text()):
        assert abs(sum(to_rgb(text.get_color())) - pixels[0, 0, :3].sum()) > 2
