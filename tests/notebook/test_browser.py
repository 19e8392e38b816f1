"""The explorer in JupyterLab and Notebook 7. With DYNNB_SCREENSHOTS set to a folder, a test leaves pictures there."""

import json
import os
import re
from pathlib import Path

import pandas as pd
import pytest

import dynnb

expect = pytest.importorskip("playwright.sync_api").expect

CELLS = [
    "%load_ext dynnb",
    """%%dynare --quiet
var c (long_name='consumption') k (long_name='capital') y (long_name='output'); varexo z (long_name='productivity');
parameters alpha beta; alpha = 0.5; beta = 1/1.04;
model; y = z*k(-1)^alpha; c + k = y; c(+1)/c = alpha*beta*y(+1)/k; end;
initval; k = 0.05; c = 0.2; y = 0.4; z = 1; end; endval; k = 0.3; z = 1.2; end; steady; simul(periods=30);""",
    "explorer = dynare.explore(variables=['c', 'k', 'y'])\nexplorer",
]
# Brock and Mirman: a share alpha*beta of output is saved, whatever is expected.
SAVED = 0.5 / 1.04
# Where a point of a panel's axes is on the screen.
ON_SCREEN = """([name, x, y]) => {
    const svg = document.querySelector(`.dynnb-explorer svg[aria-label=${name}]`);
    const [left, right, top, bottom] = svg.dataset.box.split(" ").map(Number);
    const [first, last, low, high] = svg.dataset.limits.split(" ").map(Number);
    const u = left + (x - first) / (last - first) * (right - left);
    const v = bottom - (y - low) / (high - low) * (bottom - top);
    const point = new DOMPoint(u, v).matrixTransform(svg.getScreenCTM());
    return [point.x, point.y];
}"""


class Screen:
    """An explorer in a browser."""

    def __init__(self, notebook):
        self.notebook, self.page = notebook, notebook.page
        notebook.execute("notebook:run-all-cells")
        self.root = self.page.locator(".dynnb-explorer")
        self.panel("k").wait_for()

    def panel(self, name):
        return self.root.locator(f"svg[aria-label={name}]")

    def line(self, name):
        return self.panel(name).locator("[data-style=line]")

    def point_at(self, name, x, y, steps=1):
        self.page.mouse.move(*self.page.evaluate(ON_SCREEN, [name, x, y]), steps=steps)

    def drag(self, name, start, end):
        self.point_at(name, *start)
        self.page.mouse.down()
        self.point_at(name, *end, steps=8)
        self.page.mouse.up()

    def wait_for_value(self, name, period, low, high):
        script = """([name, period, low, high]) => {
            const line = document.querySelector(`.dynnb-explorer svg[aria-label=${name}] [data-style=line]`);
            const value = line.dataset.y.split(" ")[line.dataset.x.split(" ").indexOf(String(period))];
            return low <= value && value <= high && !document.querySelector(".dynnb-explorer clipPath");
        }"""
        self.page.wait_for_function(script, arg=[name, period, low, high])

    def readings(self, name):
        return self.panel(name).locator(".dynnb-reading text").all_text_contents()

    def path(self):
        columns = json.loads(self.notebook.evaluate("print(explorer.path.to_json(double_precision=15))"))
        return pd.DataFrame(columns).rename(index=int)

    def click(self, label):
        self.root.get_by_role("button", name=label, exact=True).click()

    def open_tab(self, title):
        self.root.locator(".lm-TabBar-tabLabel", has_text=title).click()

    def centre(self):
        self.root.evaluate("element => element.scrollIntoView({ block: 'center' })")


@pytest.fixture(scope="module")
def opened(open_notebook, front_end):
    screen = Screen(open_notebook(CELLS, front_end))
    expect(screen.root).to_have_attribute("data-live", "")
    return screen


@pytest.fixture
def screen(opened):
    opened.click("Reset")
    expect(opened.root.locator(".dynnb-zoomed, [data-style=faint]")).to_have_count(0)
    opened.centre()
    return opened


def assert_saves_a_fixed_share(path):
    saved = SAVED * path.z * path.k.shift() ** 0.5
    assert path.loc[1:30, "k"].tolist() == pytest.approx(saved.loc[1:30].tolist(), rel=1e-3)


def test_hover_reads_every_panel_at_one_period(screen):
    screen.point_at("k", 1.2, 0.2)
    output = 1.2 * 0.05**0.5
    for name, value in {"c": (1 - SAVED) * output, "k": SAVED * output, "y": output}.items():
        heading, number = screen.readings(name)
        assert heading == "period 1" and float(number) == pytest.approx(value, rel=1e-4)


def test_a_drag_zooms_all_panels_and_a_button_zooms_out(screen):
    screen.drag("k", (3, 0.2), (6, 0.2))
    expect(screen.line("c")).to_have_attribute("data-x", "3 4 5 6")
    screen.click("Zoom out")
    expect(screen.line("c")).to_have_attribute("data-x", re.compile("^1 2 .* 31$"))


def test_the_economy_the_controls_and_the_cell_follow_a_dragged_start(screen):
    screen.drag("k", (0, 0.05), (0, 0.25))
    screen.wait_for_value("k", 0, 0.245, 0.255)
    path = screen.path()
    assert_saves_a_fixed_share(path)

    screen.point_at("k", 1, 0.2)
    now, as_written = map(float, screen.readings("k")[1:])
    assert [now, as_written] == pytest.approx([path.k[1], SAVED * 1.2 * 0.05**0.5], rel=1e-4)

    screen.open_tab("Start")
    row = screen.root.locator(".widget-hbox", has=screen.page.locator("> .widget-slider", has_text="k(0)"))
    assert float(row.locator("input[type=number]").input_value()) == pytest.approx(path.k[0])

    screen.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    screen.click("Show cell")
    screen.click("Copy")
    expect(screen.root.locator(".dynnb-copy")).to_have_text("Copied")
    cell = screen.page.evaluate("navigator.clipboard.readText()")
    screen.click("Show cell")
    expect(screen.root.locator("pre")).to_have_count(0)
    assert dynnb.run(cell.split("\n", 1)[1]).path.k.tolist() == pytest.approx(path.k.tolist())


def test_the_economy_follows_a_drawn_shock(screen):
    screen.click("Draw a shock")
    screen.panel("z").wait_for()
    screen.drag("z", (5, 1.15), (15, 1.25))
    screen.wait_for_value("z", 15, 1.245, 1.255)
    path = screen.path()
    assert path.z[[4, 5, 8, 15, 16]].tolist() == pytest.approx([1.2, 1.15, 1.18, 1.25, 1.2], abs=0.01)
    assert_saves_a_fixed_share(path)

    screen.page.keyboard.press("ArrowRight")
    screen.page.keyboard.press("Shift+ArrowDown")
    screen.wait_for_value("z", 16, 1.09, 1.11)


def test_the_keys_read_move_and_zoom(screen):
    screen.point_at("c", 10, 0.3)
    screen.page.mouse.move(0, 0)
    screen.root.locator(".dynnb-drawing").focus()
    for key in ("PageDown", "Home", "ArrowRight"):
        screen.page.keyboard.press(key)
    assert screen.readings("y")[0] == "period 1"
    for _ in range(3):
        screen.page.keyboard.press("ArrowUp")
    screen.wait_for_value("k", 0, 0.08, 0.08)
    screen.page.keyboard.press("+")
    expect(screen.line("k")).to_have_attribute("data-x", re.compile("^0 .* 17$"))


def test_the_chart_and_the_path_are_saved(screen):
    files = {}
    for label in ("PNG", "SVG", "CSV"):
        with screen.page.expect_download() as download:
            screen.click(label)
        files[download.value.suggested_filename] = download.value.path()
    assert files["scenario.png"].read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in files["scenario.svg"].read_bytes()
    assert_saves_a_fixed_share(pd.read_csv(files["scenario.csv"], index_col="period"))


def test_it_fits_a_laptop_with_its_message(screen):
    screen.open_tab("Parameters")
    set_parameter(screen, "beta", "-1")
    expect(screen.root.locator(".dynnb-status")).to_contain_text("No solution")
    screen.centre()
    expect(screen.root).to_be_in_viewport(ratio=0.99)
    assert screen.root.bounding_box()["height"] < 600


def set_parameter(screen, name, value):
    row = screen.root.locator(".widget-hbox", has=screen.page.locator("> .widget-slider", has_text=name))
    row.locator("input[type=number]").fill(value)
    row.locator("input[type=number]").press("Tab")


@pytest.mark.skipif(not os.environ.get("DYNNB_SCREENSHOTS"), reason="pictures are taken on request")
def test_pictures(screen, front_end):
    screen.drag("k", (0, 0.05), (0, 0.2))
    for theme, width, height in [("Dark", 1366, 768), ("Dark", 1920, 1080), ("Light", 1024, 768), ("Light", 1366, 768)]:
        screen.page.set_viewport_size({"width": width, "height": height})
        screen.notebook.execute("apputils:change-theme", theme=f"JupyterLab {theme}")
        expect(screen.page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
        expect(screen.page.locator("#jupyterlab-splash")).to_have_count(0)
        screen.centre()
        screen.point_at("k", 4, 0.2)
        screen.page.screenshot(path=Path(os.environ["DYNNB_SCREENSHOTS"]) / f"{front_end}-{theme}-{width}.png")


def test_without_anywidget_in_the_front_end_the_plain_chart_follows_the_controls(open_notebook, front_end):
    def leave_out_anywidget(page):
        page.route("**/extensions/anywidget/**", lambda route: route.abort())

    screen = Screen(open_notebook(CELLS, front_end, leave_out_anywidget))
    set_parameter(screen, "beta", "0.8")
    capital = 0.4 * 1.2 * 0.05**0.5
    screen.wait_for_value("k", 1, capital - 1e-4, capital + 1e-4)
    expect(screen.panel("k")).to_be_visible()
    assert screen.root.get_attribute("data-live") is None
    assert not re.search("error|PNG|Draw a shock", screen.root.inner_text(), re.IGNORECASE)
