"""An explorer whose cell runs again, whose session changes, or whose kernel is gone."""

import subprocess
import sys

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

MODEL = """%%dynare --quiet
var k; parameters s rho; s = 1; rho = 0.5;
model; k = s + rho*k(-1); end; steady; histval; k(0) = 0; end; simul(periods=20);"""
EXPLORE = "explorer = dynare.explore()\nexplorer"
MOVE = "explorer._parameters.restore({'s': [1, 2]})"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A function that runs a cell in a real shell, and returns the explorer."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance()

    def run_cell(cell, cell_id=None):
        with capture_output():
            shell.run_cell(cell, store_history=True, cell_id=cell_id).raise_error()
        return shell.user_ns.get("explorer")

    run_cell("%load_ext dynnb")
    run_cell(MODEL, "model")
    yield run_cell
    InteractiveShell.clear_instance()


def pinned_lines(explorer):
    lines = explorer.figure().axes[0].lines
    return {pin.label: pin.solved.table().loc[2, "k"] for pin in explorer._pins if lines}


def test_running_the_cell_again_keeps_its_settings_and_pins_and_another_cell_has_its_own(run):
    old = run(EXPLORE, "a")
    run(MOVE + "; explorer._pin()")
    new = run(EXPLORE + " # edited", "a")
    assert new is not old
    assert new.path.loc[2, "k"] == pytest.approx(3)
    assert pinned_lines(new) == {"s = 2": pytest.approx(3)}
    assert run(EXPLORE, "b").path.loc[2, "k"] == pytest.approx(1.5)


def test_an_edit_of_the_model_wins_over_a_slider_and_marks_the_pins(run):
    run(EXPLORE, "a")
    run(MOVE + "; explorer._pin()")
    run(MODEL.replace("rho = 0.5", "rho = 0.25"), "model")
    assert run(EXPLORE, "a").path.loc[2, "k"] == pytest.approx(2.5)
    run(MODEL.replace("s = 1", "s = 4"), "model")
    explorer = run(EXPLORE, "a")
    assert explorer.path.loc[2, "k"] == pytest.approx(6)
    assert pinned_lines(explorer) == {"s = 2 (earlier model)": pytest.approx(3)}


def test_another_model_in_the_cell_starts_afresh(run):
    run(EXPLORE, "a")
    run(MOVE + "; explorer._pin()")
    run(MODEL.replace("k", "y"), "model")
    explorer = run(EXPLORE, "a")
    assert (explorer.path.loc[2, "y"], explorer._pins) == (pytest.approx(1.5), [])


def test_an_explorer_says_when_its_session_has_changed(run):
    notice = run(EXPLORE, "a")._lasting.notice
    for harmless in (MODEL, "%%dynare --quiet\nrplot k;", "other = dynare.rerun(params={'s': 3})"):
        run(harmless, "model" if harmless is MODEL else None)
        assert not notice.value
    run("%%dynare --quiet\ns = 5;")
    assert "has changed" in notice.value
    assert not run(EXPLORE, "a")._lasting.notice.value


def expect_picture(page, words):
    from playwright.sync_api import expect

    expect(page.locator(".dynnb-still svg[aria-label=k]")).to_be_visible()
    expect(page.locator(".dynnb-still")).to_contain_text(words)
    expect(page.locator(".dynnb-explorer:visible")).to_have_count(0)
    expect(page.locator(":text('Error displaying widget'):visible, :text('Loading widget'):visible")).to_have_count(0)


def test_a_restarted_kernel_and_a_reopened_notebook_show_the_last_chart(open_notebook, front_end):
    from playwright.sync_api import expect

    notebook = open_notebook(["%load_ext dynnb", MODEL, EXPLORE], front_end)
    page = notebook.page
    notebook.execute("notebook:run-all-cells")
    expect(page.locator(".dynnb-explorer svg[aria-label=k]")).to_be_visible()
    expect(page.locator(".dynnb-still")).to_be_hidden()
    box = page.locator(".dynnb-explorer input[type=number]").first
    box.fill("2")
    box.press("Enter")
    expect(page.locator(".dynnb-still")).to_contain_text("With s = 2")

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect_picture(page, "With s = 2")
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    notebook.load()
    expect_picture(page, "With s = 2")


def test_nbconvert_writes_a_picture(browser, tmp_path):
    pytest.importorskip("nbconvert")
    cells = [nbformat.v4.new_code_cell(cell) for cell in ("%load_ext dynnb", MODEL, EXPLORE)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "lecture.ipynb")
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", "lecture.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    page = browser.new_page()
    # The page would fetch MathJax and the widgets' code.
    page.route("http*://**", lambda route: route.abort())
    page.goto((tmp_path / "lecture.html").as_uri())
    expect_picture(page, "This is a picture")
