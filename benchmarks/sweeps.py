"""10,000 points of `growth`, in this process and on pools of one and two. These are times on the clock."""

import time
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import timing  # isort: skip
import numpy as np

import dynnb

VALUES = {"params": {"bet": np.linspace(0.03, 0.07, 100)}, "initial": {"k": np.linspace(5, 20, 100)}}


def main() -> None:
    session, times = dynnb.load(Path(__file__).parent / "growth.mod"), list[float]()

    def measure(name: str, executor: Executor | None) -> None:
        started = time.perf_counter()
        table = session.sweep(**VALUES, executor=executor)
        times.append(time.perf_counter() - started)
        timing.row(name, times[-1], times[-1] / 10, times[0] / times[-1], len(table), len(table.failures))

    timing.table("10,000 points on", "s", "ms a point", "times faster", "rows", "failures")
    measure("no executor", None)
    for count in (1, 2):
        with ProcessPoolExecutor(count, get_context("spawn")) as pool:
            measure(f"{count} process{'es' * (count > 1)}", pool)


if __name__ == "__main__":
    main()
