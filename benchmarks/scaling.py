"""How time and memory grow with the periods, the model and the text; and what loading the extension costs."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import timing  # isort: skip

import dynnb

FOLDER = Path(__file__).parent
_LOADING = """
import time
from IPython import InteractiveShell
shell, marks = InteractiveShell.instance(), [time.process_time()]
import numpy, scipy, pandas
marks.append(time.process_time())
shell.run_line_magic("load_ext", "dynnb")
marks.append(time.process_time())
import dynnb.notebook.cell
print(*(1000 * numpy.diff([*marks, time.process_time()])))
"""


def cost(action: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds, and the most MB that it holds at once."""
    ms = timing.best_ms(action, least=2)
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return ms, peak / 1e6


def solve(text: str) -> object:
    return dynnb.run(text).path


def compare(name: str, small: str, large: str) -> None:
    (ms, mb), (more_ms, more_mb) = (cost(partial(solve, text)) for text in (small, large))
    timing.row(name, ms, more_ms, more_ms / ms, mb, more_mb, more_mb / mb)


def wide_text(copies: int) -> str:
    """Each copy is 30 equations, written out."""
    names = [f"x_{copy}_{number}" for copy in range(copies) for number in range(30)]
    lines = (f"[name='{x}'] {x} = 0.5*{x}(-1) + 0.1*exp(-{x}) + rho*e;  // {'-' * 40}\n" for x in names)
    model = f"var {' '.join(names)}; varexo e; parameters rho; rho = 0.1;\nmodel;\n{''.join(lines)}end;\n"
    return f"{model} steady; shocks; var e; periods 1; values 1; end; simul(periods=50);"


def largest(countries: int) -> tuple[float, float]:
    load, started = dynnb.load, time.process_time()
    assert load(FOLDER / "countries.mod", define={"N": countries}).simulation.max_residual < 1e-10
    return time.process_time() - started, timing.peak_mb()


def main() -> None:
    timing.table("ten times the periods", "ms", "then", "ratio", "MB", "then", "ratio")
    for name in ("growth", "zlb", "olg", "countries"):
        text = (FOLDER / f"{name}.mod").read_text()
        compare(name, text, text.replace("00)", "000)").replace("T = 200", "T = 2000"))
    timing.table("ten times the text", "ms", "then", "ratio", "MB", "then", "ratio")
    compare(f"{len(wide_text(12)):,} characters", wide_text(12), wide_text(120))
    timing.table("countries", "equations", "s", "peak MB")
    timing.row(500, 3001, *timing.apart(largest, 500))
    timing.table("import numpy, scipy, pandas, ms", "%load_ext dynnb, ms", "share", "imports of the first cell, ms")
    runs = (subprocess.run([sys.executable, "-c", _LOADING], capture_output=True, check=True) for _ in range(5))
    base, extension, cell = map(min, zip(*(map(float, run.stdout.split()) for run in runs)))
    timing.row(base, extension, f"{extension / base:.0%}", cell)


if __name__ == "__main__":
    timing.pin()
    main()
