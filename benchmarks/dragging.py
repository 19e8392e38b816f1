"""Repaints a second in JupyterLab, during a fast drag on the growth model. It needs Playwright and Chromium.

python benchmarks/dragging.py
python benchmarks/dragging.py docs/explorer.gif    # records the README's animation instead
"""

import io
import json
import math
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
import psutil
from PIL import Image, ImageDraw
from playwright.sync_api import Page, sync_playwright

SECONDS, MOVES_A_SECOND = 5, 60
MODEL = Path(__file__).resolve().parent / "growth.mod"
CELL = f"import dynnb\ndynnb.load({str(MODEL)!r}).explore(variables=['k', 'c', 'x'])"
# Counts the browser's frames that show a new drawing. Two drawings within one frame count once.
COUNT_REPAINTS = """() => {
    const drawing = () => document.querySelector(".dynnb-drawing .dynnb-chart");
    let last = drawing();
    window.repaints = [];
    const look = () => {
        if (drawing() !== last) repaints.push(performance.now());
        last = drawing();
        requestAnimationFrame(look);
    };
    look();
}"""
# Where a point is on the screen, from its shares of a panel's width and height.
ON_SCREEN = """([name, across, up]) => {
    const svg = document.querySelector(`.dynnb-drawing svg[aria-label=${name}]`);
    const [left, right, top, bottom] = svg.dataset.box.split(" ").map(Number);
    const point = new DOMPoint(left + across * (right - left), bottom - up * (bottom - top));
    const { x, y } = point.matrixTransform(svg.getScreenCTM());
    return [x, y];
}"""

Point = tuple[float, float]


@contextmanager
def notebook_url() -> Iterator[str]:
    """The address of a notebook with the explorer's cell, on a server of its own."""
    with tempfile.TemporaryDirectory() as name:
        folder, token = Path(name), secrets.token_hex()
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, folder / "drag.ipynb")
        settings = folder / "lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True)
        (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        environment = os.environ | {f"JUPYTER_{each}_DIR": name for each in ("RUNTIME", "CONFIG", "DATA")}
        options = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.expose_app_in_browser=True"
        options += " --LabApp.news_url= --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
        options += f" --LabApp.extension_manager=readonly --IdentityProvider.token={token}"
        command = [sys.executable, "-m", "jupyterlab", *options.split()]
        with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as server:
            try:
                while not (found := [each for each in folder.glob("jpserver-*.json") if each.stat().st_size]):
                    if server.poll() is not None:
                        sys.exit("JupyterLab did not start")
                    time.sleep(0.1)
                yield f"{json.loads(found[0].read_text())['url']}lab/tree/drag.ipynb?token={token}"
            finally:
                server.terminate()


@contextmanager
def explorer_page() -> Iterator[Page]:
    with notebook_url() as url, sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(url)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
        page.locator(".dynnb-explorer[data-live] .dynnb-handle").wait_for()
        page.wait_for_timeout(1000)
        yield page


def centre(page: Page, selector: str) -> Point:
    box = page.locator(selector).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def on_panel(page: Page, name: str, across: float, up: float) -> Point:
    x, y = page.evaluate(ON_SCREEN, [name, across, up])
    return x, y


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def cpu_seconds() -> tuple[float, float]:
    """The CPU time so far of the kernel with its server, and of the browser."""
    python = browser = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            seconds = sum(process.cpu_times()[:2])
            if "chrom" in process.name():
                browser += seconds
            elif "python" in process.name():
                python += seconds
    return python, browser


def measure(page: Page, name: str, start: Point, end: Point) -> str:
    """Drag to and fro, at a mouse's rate. The lag is from letting go to the last repaint."""
    page.mouse.move(*start)
    page.mouse.down()
    began, started = page.evaluate("performance.now()"), time.monotonic()
    moves, cpu_before = 0, cpu_seconds()
    while (elapsed := time.monotonic() - started) < SECONDS:
        page.mouse.move(*between(start, end, 1 - abs(1.7 * elapsed % 2 - 1)))
        moves += 1
        time.sleep(max(started + moves / MOVES_A_SECOND - time.monotonic(), 0))
    ended, cpu_after = page.evaluate("performance.now()"), cpu_seconds()
    page.mouse.up()
    page.wait_for_timeout(2000)
    times = page.evaluate("repaints")
    count = sum(began <= each <= ended for each in times)
    costs = [1000 * (after - before) / max(count, 1) for before, after in zip(cpu_before, cpu_after)]
    figures = [moves / SECONDS, 1000 * count / (ended - began), max(times[-1] - ended, 0), *costs]
    page.get_by_role("button", name="Reset").click()
    page.wait_for_timeout(1000)
    return f"| {name} | " + " | ".join(f"{each:.0f}" for each in figures) + " |"


def benchmark(page: Page) -> None:
    page.evaluate(COUNT_REPAINTS)
    print("| drag | moves a second | repaints a second | lag, ms | Python, CPU ms a repaint | browser |")
    print("|---|--:|--:|--:|--:|--:|")
    handle = centre(page, ".dynnb-drawing .dynnb-handle")
    print(measure(page, "initial state", handle, (handle[0], handle[1] - 120)), flush=True)
    print(measure(page, "path of a shock", on_panel(page, "x", 0.1, 0.3), on_panel(page, "x", 0.6, 0.6)), flush=True)
    slider = centre(page, ".dynnb-explorer .noUi-handle")
    print(measure(page, "slider", slider, (slider[0] - 40, slider[1])), flush=True)


def record(page: Page, path: str) -> None:
    """A GIF of a dragged start, and then of a drawn shock."""
    page.locator(".lm-TabBar-tabLabel", has_text="Start").click()
    page.wait_for_timeout(500)
    box, frames = page.locator(".dynnb-explorer").bounding_box(), []

    def stroke(points: list[Point]) -> None:
        page.mouse.move(*points[0])
        page.mouse.down()
        for x, y in points:
            page.mouse.move(x, y)
            page.wait_for_timeout(400)
            frame = Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB")
            # A screenshot has no pointer.
            arrow = [(0, 0), (0, 17), (4, 13), (7, 19), (10, 18), (7, 12), (12, 12)]
            corners = [(x - box["x"] + a, y - box["y"] + b) for a, b in arrow]
            ImageDraw.Draw(frame).polygon(corners, fill="black", outline="white")
            frames.append(frame)
        page.mouse.up()
        page.wait_for_timeout(400)

    handle = centre(page, ".dynnb-drawing .dynnb-handle")
    top = on_panel(page, "k", 0.02, 0.97)
    stroke([between(handle, top, math.sin(step / 7)) for step in range(18)])
    stroke([on_panel(page, "x", 0.2 + step / 40, 0.9 - 0.8 * math.sin(math.pi * step / 15)) for step in range(16)])
    palette = frames[-1].quantize(255, Image.Quantize.FASTOCTREE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [600] + [110] * (len(others) - 1) + [1500]
    first.save(path, save_all=True, append_images=others, duration=durations, loop=0, optimize=True)


if __name__ == "__main__":
    with explorer_page() as opened:
        if len(sys.argv) > 1:
            record(opened, sys.argv[1])
        else:
            benchmark(opened)
