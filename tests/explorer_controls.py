"""Finding and reading the explorer's widgets, and one experiment in every style to explore."""

import html
import re

import ipywidgets as widgets
from economies import AT_REST
from numpy.testing import assert_allclose

import dynnb

GUESS = "initial_guess; c = 0.4; k = 0.2; end;"
# One experiment in every style: z rises from 1 to 2 for good, and capital starts at 0.05.
STYLES = {
    "endval": "initval; k = 0.05; c = 0.4; z = 1; end; endval; z = 2; k = 0.4; end; steady;",
    "histval": AT_REST + "endval; z = 2; end; steady; histval; k(0) = 0.05; z(0) = 1; end;",
    "anchor": GUESS + "initval(steady); k = 0.05; end; shocks; var z; path = 1 + step(t, 1); end;",
    "one purpose": GUESS + "historical_conditions; k = 0.05; z = 1; end; terminal_conditions(steady_state); end;"
    "permanent_shock(z = 2);",
}


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def control(explorer, description, kind=widgets.Widget):
    return next(
        w for w in descendants(explorer) if isinstance(w, kind) and getattr(w, "description", "") == description
    )


def slider_row(explorer, description):
    """Its switch if it has one, its slider and its box."""
    slider = control(explorer, description, (widgets.FloatSlider, widgets.IntSlider))
    return next(w for w in descendants(explorer) if slider in getattr(w, "children", ())).children


def shown(explorer):
    return "".join(w.value for w in descendants(explorer) if isinstance(w, widgets.HTML))


def assert_cell_reproduces(explorer):
    control(explorer, "Show cell").value = True
    header, text = html.unescape(re.search(r"(?s)<pre.*?>(.*)</pre>", shown(explorer))[1]).split("\n", 1)
    assert header.startswith("%%dynare")
    assert_allclose(dynnb.run(text).path, explorer.path, rtol=1e-12)
