"""A model file never runs code, and its labels never become markup."""

import re
from html.parser import HTMLParser

import pytest

import dynnb
from dynnb.display import svg
from dynnb.display.events import ChartShown
from dynnb.program.reading import CellText

LABELS = ["<img src=x onerror=f()>", '"><script>f()</script>', "$x$ \\$ \\\\$y$ {", "=cmd|a", "![](http://localhost/)`"]
TEX = [r"\href{javascript:f()}{y}", "}<b>", r"{ ![](a)", r"\def\x{\x\x}\x", r"\require{html}", "y\\", "y%", r"\frac{y"]


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found |= {tag, *dict(attributes)}


def descendants(widget):
    return [widget, *(each for child in getattr(widget, "children", ()) for each in descendants(child))]


def model(label, tex="y"):
    return f"""var y ${tex}$ (long_name='{label}'); parameters a (long_name='{label}'); a = 0.5;
        model; [name='{label}'] y = a*y(-1); end; resid; steady; histval; y(0) = 1; end; simul(periods=9);
        disp('{label}'); rplot y;"""


@pytest.mark.parametrize("label", LABELS)
def test_a_label_stays_text_in_the_report_the_charts_and_the_explorer(label, tmp_path):
    session = dynnb.Session()
    items = list(session._run(CellText(model(label), label, tmp_path)).items())
    explorer = session.explore()
    for each in descendants(explorer):
        if getattr(each, "description", "") in ("Show cell", "boundary table"):
            each.value = True
    pages = [svg.render(each.chart(), svg.Scales()) if isinstance(each, ChartShown) else each.html() for each in items]
    pages += [each.value for each in descendants(explorer) if type(each).__name__ == "HTML"]
    markdown = session.model._repr_markdown_()

    assert not Tags("".join([*pages, markdown])).found & {"img", "script", "onerror"}
    assert markdown.count("$") == 2 and not re.search(r"`|\]\(", markdown)
    assert session.simulation.plot()._repr_png_().startswith(b"\x89PNG")
    assert session.path.to_csv().startswith("period,y\n")


@pytest.mark.parametrize("tex", TEX)
def test_a_tex_name_that_does_more_than_draw_falls_back_to_the_plain_name(tex):
    session = dynnb.run(model("output", tex))
    assert session.model._repr_markdown_() == dynnb.run(model("output").replace("$y$", "")).model._repr_markdown_()
    assert session.simulation.plot()._repr_png_().startswith(b"\x89PNG")


def test_an_ordinary_tex_name_is_kept():
    assert r"\hat{\pi}^{\mathrm{w}}" in dynnb.run(model("", r"\hat{\pi}^{\mathrm{w}}")).model._repr_markdown_()


@pytest.mark.parametrize(
    "line",
    [
        "system('touch ran');",
        "!touch ran",
        "a = eval('system(''touch ran'')');",
        "a = __import__('os').system('touch ran');",
        '@#define x = open("ran", "w")',
        "external_function(name=open);",
        "verbatim; fid = fopen('ran', 'w'); unix('touch ran'); end;",
    ],
)
def test_a_model_file_runs_no_code(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(dynnb.ModelError):
        dynnb.run(f"var y; parameters a; a = 1;\n{line}\nmodel; y = a; end; steady;")
    assert not list(tmp_path.iterdir())
