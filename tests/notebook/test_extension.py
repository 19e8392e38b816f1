"""The editor extension, in JupyterLab and Notebook 7."""

import json
import re
import shutil
from pathlib import Path

import pytest

import dynnb
from dynnb.commands.conditions.shapes import SHAPES
from dynnb.language.keywords import BLOCK_WORDS, KEYWORDS
from dynnb.model.symbols import FUNCTIONS

EXTENSION = Path(__file__).parents[2] / "share/jupyter/labextensions/dynnb"
MODEL = """var k (long_name='capital') stderr; // two of them
@#define n = 2
parameters rho; rho = 0.5; /* over
two lines */ rho = rho';
# an aside
model;
# local = exp(rho);
stderr + k = rho*k(-1);
end;
disp(rho)
steady;"""


@pytest.mark.parametrize(
    ("name", "words"), [("KEYWORDS", KEYWORDS), ("BLOCK_WORDS", BLOCK_WORDS), ("FUNCTIONS", {*FUNCTIONS, *SHAPES})]
)
def test_the_extension_has_the_words_of_the_language(name, words):
    script = (EXTENSION / "static/entry.js").read_text()
    assert set(re.search(rf"const {name} = words\(`(.*?)`\)", script, re.DOTALL)[1].split()) == words


def test_the_extension_has_the_version_of_the_package():
    assert json.loads((EXTENSION / "package.json").read_text())["version"] == dynnb.__version__


@pytest.fixture(scope="module")
def notebook(jupyter, open_notebook, front_end):
    # This tree's extension, whichever is installed.
    shutil.copytree(EXTENSION, jupyter.data / "labextensions/dynnb", dirs_exist_ok=True)
    return open_notebook([f"%%dynare\n{MODEL}", "var = 7 // 2", ""], front_end)


def editor(notebook, number):
    return notebook.page.locator(".jp-CodeCell .cm-content").nth(number)


def coloured(editor, style):
    """The pieces of text that have the theme's colour for this style."""
    script = """(editor, style) => {
        const sample = document.body.appendChild(document.createElement("span"));
        sample.style.color = `var(--jp-mirror-editor-${style}-color)`;
        const colour = getComputedStyle(sample).color;
        sample.remove();
        const pieces = [...editor.querySelectorAll(".cm-line span")];
        return pieces.filter((each) => getComputedStyle(each).color === colour).map((each) => each.textContent);
    }"""
    return editor.evaluate(script, style)


def lines(editor):
    return editor.locator(".cm-line").all_text_contents()


def assert_coloured_as_dynare(editor):
    editor.locator("span").get_by_text("steady", exact=True).wait_for()
    # The theme gives keywords and functions one colour.
    keywords = [word for word in coloured(editor, "keyword") if word != "exp"]
    assert keywords == ["var", "parameters", "model", "end", "steady"]
    assert coloured(editor, "comment") == ["// two of them", "/* over", "two lines */", "# an aside"]
    assert coloured(editor, "string") == ["'capital'"]


def test_a_dynare_cell_is_coloured_as_dynare_and_the_next_as_python(notebook):
    assert_coloured_as_dynare(editor(notebook, 0))
    editor(notebook, 1).locator("span").get_by_text("//", exact=True).wait_for()
    assert coloured(editor(notebook, 1), "comment") == []


def test_ctrl_slash_follows_the_first_line_as_it_is_typed(notebook):
    cell, keyboard = editor(notebook, 2), notebook.page.keyboard
    cell.click()
    keyboard.type("%%dynare\nsteady;")
    keyboard.press("Control+/")
    assert lines(cell) == ["%%dynare", "// steady;"]
    keyboard.press("Control+/")
    assert lines(cell) == ["%%dynare", "steady;"]

    # All of it, commented out, is a Python cell that does nothing.
    keyboard.press("Control+a")
    keyboard.press("Control+/")
    assert lines(cell) == ["# %%dynare", "# steady;"]
    keyboard.press("Control+/")
    assert lines(cell) == ["%%dynare", "steady;"]

    keyboard.press("Control+Home")
    keyboard.press("Delete")
    keyboard.press("Control+End")
    keyboard.press("Control+/")
    assert lines(cell) == ["%dynare", "# steady;"]


def test_shift_tab_shows_the_options_of_a_command(notebook):
    notebook.evaluate("%load_ext dynnb")
    editor(notebook, 0).locator("span").get_by_text("steady", exact=True).click()
    notebook.page.keyboard.press("Shift+Tab")
    assert "maxit=" in notebook.page.locator(".jp-Tooltip").filter(has_text="steady(...)").inner_text()
    notebook.page.keyboard.press("Escape")


def test_a_mod_file_is_coloured_and_commented_as_dynare(notebook, jupyter, front_end):
    (jupyter.root / f"{front_end}.mod").write_text(MODEL)
    page = notebook.page
    if front_end == "lab":
        notebook.execute("docmanager:open", path="lab.mod")
    else:
        page.goto(f"{jupyter.url}edit/notebook.mod")
    file = page.locator(".jp-FileEditor .cm-content")
    assert_coloured_as_dynare(file)
    file.locator(".cm-line").last.click()
    page.keyboard.press("Control+/")
    assert lines(file)[-1] == "// steady;"
