"""Real JupyterLab in headless Chromium. With DYNNB_SCREENSHOTS set to a folder, the test leaves pictures there."""

import importlib.util
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MISSING = [name for name in ("playwright", "jupyterlab") if not importlib.util.find_spec(name)] + ["chromium"] * (
    not CHROMIUM
)
pytestmark = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("DYNNB_NEEDS_BROWSER"), reason=f"needs {', '.join(MISSING)}"
)

CELLS = [
    "%load_ext dynnb",
    """%%dynare --quiet
var c (long_name='consumption') k (long_name='capital') y (long_name='output'); varexo z (long_name='productivity');
parameters alpha beta; alpha = 0.5; beta = 1/1.04;
model; y = z*k(-1)^alpha; c + k = y; c(+1)/c = alpha*beta*y(+1)/k; end;
initval; k = 0.05; c = 0.2; y = 0.4; z = 1; end; endval; k = 0.3; z = 1.2; end; steady; simul(periods=30);""",
    "explorer = dynare.explore()\nexplorer",
    "print('capital', *explorer.path.loc[[0, 1], 'k'])",
]


@pytest.fixture
def lab(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "lecture.ipynb")
    folders = {f"{name}_DIR": str(tmp_path / name) for name in ("JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTER_DATA")}
    token = secrets.token_hex()
    options = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.expose_app_in_browser=True --LabApp.news_url="
    options += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate --LabApp.extension_manager=readonly"
    command = [sys.executable, "-m", "jupyterlab", *options.split(), f"--IdentityProvider.token={token}"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 90
            while not (
                found := [f.read_text() for f in tmp_path.glob("JUPYTER_RUNTIME/jpserver-*.json") if f.stat().st_size]
            ):
                assert time.monotonic() < deadline and server.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            yield f"{json.loads(found[0])['url']}lab/tree/lecture.ipynb?token={token}"
        finally:
            server.terminate()


def execute(page, command, **arguments):
    page.evaluate("([command, args]) => jupyterapp.commands.execute(command, args).then(() => 0)", [command, arguments])


def printed_capital(page):
    cell = page.locator(".jp-CodeCell").nth(3)
    prompt, output = cell.locator(".jp-InputPrompt"), cell.locator(".jp-OutputArea-output", has_text="capital")
    count = int(prompt.filter(has_text=re.compile(r"\d")).inner_text().strip("[]: "))
    prompt.click()
    execute(page, "notebook:run-cell")
    prompt.filter(has_text=f"[{count + 1}]").wait_for()
    return [float(word) for word in output.inner_text().split()[1:]]


def test_a_switch_and_a_slider_change_the_chart_and_the_path(lab):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet).new_page(
            viewport={"width": 1366, "height": 1100}
        )
        page.set_default_timeout(90_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        execute(page, "application:toggle-left-area")
        execute(page, "notebook:run-all-cells")
        explorer = page.locator(".dynnb-explorer")
        line = explorer.locator("svg[aria-label=k] polyline").last
        as_written = line.get_attribute("points")
        assert printed_capital(page) == pytest.approx([0.05, 1.2 * 0.05**0.5 / 2.08])

        explorer.get_by_text("Start, end").click()
        explorer.get_by_role("button", name="steady state").first.click()
        expect(line).not_to_have_attribute("points", as_written)
        assert printed_capital(page) == pytest.approx([1 / 2.08**2, 1.2 / 2.08**2])
        from_rest = line.get_attribute("points")

        explorer.get_by_text("Parameters").click()
        row = explorer.locator(".widget-hbox", has=page.locator("> .widget-slider", has_text=re.compile("^beta")))
        row.locator(".noUi-handle").hover()
        page.mouse.down()
        handle = row.locator(".noUi-handle").bounding_box()
        page.mouse.move(handle["x"] - 50, handle["y"] + 8, steps=25)
        page.mouse.up()
        expect(line).not_to_have_attribute("points", from_rest)
        # The front end holds back its last value until the kernel is idle.
        page.wait_for_timeout(1500)
        capital, beta = printed_capital(page), float(row.locator("input").input_value())
        assert beta < 0.93
        assert capital == pytest.approx([(beta / 2) ** 2, 1.2 * (beta / 2) ** 2])

        if folder := os.environ.get("DYNNB_SCREENSHOTS"):
            take_pictures(page, explorer, Path(folder))


def take_pictures(page, explorer, folder):
    for theme, width, tab in [
        ("Light", 1366, "Start, end"),
        ("Dark", 1366, "Shock"),
        ("Light", 1024, "Parameters"),
        ("Dark", 1920, "View"),
    ]:
        page.set_viewport_size({"width": width, "height": 1100})
        execute(page, "apputils:change-theme", theme=f"JupyterLab {theme}")
        page.wait_for_timeout(2500)
        explorer.locator(".lm-TabBar-tabLabel", has_text=tab).click()
        explorer.screenshot(path=folder / f"{theme.lower()}-{width}.png")
