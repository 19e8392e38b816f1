"""From text to path: dynnb beside Dynare's fastest mode, on one core, in one run.

python benchmarks/run.py [MODEL ...]
"""

import argparse
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

# Before NumPy loads, and inherited by Octave.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import peer
from numpy.typing import NDArray

import dynnb

MODELS = ("growth", "zlb", "olg", "countries")


def time_dynnb(text: str, repeats: int) -> tuple[float, float, NDArray[np.float64]]:
    """The best time in seconds, the peak memory of the process in MB, and the path."""
    warnings.simplefilter("ignore", dynnb.DynnbWarning)
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        session = dynnb.run(text)
        path = session.path
        times.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    # All four models have one lag and one lead.
    return min(times), peak, path.iloc[1:-1][session.steady_state.index].to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    if not peer.is_installed():
        print("Octave and Dynare were not found: these are dynnb's times alone.\n")
    print("| model | dynnb, ms | peak MB | Dynare, ms | its mode | times faster | largest gap | slower or failed |")
    print("|---|--:|--:|--:|---|--:|--:|---|")
    for name in options.models:
        text = (Path(__file__).parent / f"{name}.mod").read_text()
        # A new process for each model, so that the peak memory is that model's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak, path = pool.submit(time_dynnb, text, options.repeats).result()
        cells = [name, f"{1000 * seconds:.1f}", f"{peak:.0f}"]
        best, dropped = peer.fastest(text, options.repeats) if peer.is_installed() else (None, [])
        if best:
            gap = np.abs(path - best.path).max()
            if not gap < 1e-6:
                sys.exit(f"{name}: the two paths differ by {gap:.1e}")
            cells += [f"{1000 * best.seconds:.0f}", best.mode, f"{best.seconds / seconds:.1f}", f"{gap:.0e}"]
        print("| " + " | ".join([*cells, *[""] * (7 - len(cells)), "; ".join(dropped)]) + " |", flush=True)


if __name__ == "__main__":
    main()
