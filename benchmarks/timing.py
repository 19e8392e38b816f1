"""CPU time on one core. Import this before NumPy."""

import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

# Octave and worker processes inherit these.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
warnings.filterwarnings("ignore", module="dynnb")

Result = TypeVar("Result")


def pin() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_ms(action: Callable[[], object], seconds: float = 1.0, least: int = 3) -> float:
    """The fastest of at least `least` calls, and of as many as fit in `seconds`."""
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return 1000 * min(times)


def in_turns(*actions: Callable[[], object]) -> list[float]:
    """`best_ms` of each. Taking turns, they meet the same load on the machine."""
    return list(map(min, zip(*([best_ms(action, 0.1, 2) for action in actions] for _ in range(5)))))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def apart(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call it in a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table(*titles: str) -> None:
    print()
    row(*titles)
    row(*("---" for _ in titles))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) and cell < 999 else _plain(cell) for cell in cells),
        "|",
    )
    sys.stdout.flush()


def _plain(cell: object) -> str:
    return f"{cell:,.0f}" if isinstance(cell, float | int) else str(cell)
