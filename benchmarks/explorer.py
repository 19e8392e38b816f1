"""From a slider event to a new frame, beside drawing the same panels as a new matplotlib figure.

python benchmarks/explorer.py
"""

import gc
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

import dynnb

SLIDERS = {"growth": "bet", "zlb": "phiy"}


def descendants(widget: Any) -> Iterator[Any]:
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def median_ms(action: Callable[[int], object], count: int) -> float:
    times = []
    for index in range(count):
        started = time.process_time()
        action(index)
        times.append(time.process_time() - started)
    return 1000 * float(np.median(times))


def census() -> tuple[int, int, int]:
    """Resident kilobytes, widgets and figures."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1]) if Path("/proc/self/statm").exists() else 0
    live = gc.get_objects()
    return (
        4 * pages,
        sum(isinstance(each, widgets.Widget) for each in live),
        sum(isinstance(each, Figure) for each in live),
    )


def measure(name: str, parameter: str) -> str:
    explorer = dynnb.load(Path(__file__).parent / f"{name}.mod").explore()
    slider = next(each for each in descendants(explorer) if getattr(each, "description", "") == parameter)
    start = slider.value

    def drag(index: int) -> None:
        # To and fro, by about one per cent an event.
        slider.value = start * (1.005 + 0.01 * abs(index % 20 - 10))

    median_ms(drag, 40)
    before = census()
    frame = median_ms(drag, 1000)
    growth = [after - earlier for after, earlier in zip(census(), before)]
    figure = median_ms(lambda _: explorer.figure()._repr_png_(), 9)
    cells = [name, len(explorer.figure().axes), f"{frame:.1f}", f"{figure:.0f}", f"{figure / frame:.0f}", *growth]
    return "| " + " | ".join(map(str, cells)) + " |"


if __name__ == "__main__":
    print("| model | panels | event, ms | new figure, ms | times faster | more kB | more widgets | more figures |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for model, slider_name in SLIDERS.items():
        print(measure(model, slider_name), flush=True)
