"""From text to impulse responses and moments: dynnb beside Dynare's fastest mode, on one core, in one run."""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

# Before NumPy loads, and inherited by Octave.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import peer
from numpy.typing import NDArray

import dynnb

# At order 2 Dynare simulates its responses, which would count against it, so neither program computes them.
CASES = ((7, "order=1, irf=40"), (20, "order=2, irf=0"))
MODES = ("", "bytecode", "use_dll")
EXPORT = "solved = 1; result = [oo_.mean, sqrt(diag(oo_.var))];"
REPEATS = 3


def text_of(countries: int, options: str) -> str:
    model = (Path(__file__).parent / "countries.mod").read_text().partition("shocks;")[0]
    shocks = "".join(f"var e{j + 1}; stderr 0.01; " for j in range(countries))
    return f"@#define N = {countries}\n{model}shocks; {shocks}end;\nstoch_simul({options}, nograph, noprint);\n"


def time_dynnb(text: str) -> tuple[float, float, NDArray[np.float64]]:
    """The best time in seconds, the peak memory of the process in MB, and the means and standard deviations."""
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        result = dynnb.run(text).perturbation
        moments, *_ = result.moments, result.variance_decomposition, result.autocorrelations, dict(result.irfs)
        times.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return min(times), peak, moments[["mean", "std"]].to_numpy()


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| equations | options | dynnb, ms | peak MB | Dynare, ms | its mode | times faster | largest gap |")
    print("|--:|---|--:|--:|--:|---|--:|--:|")
    for countries, options in CASES:
        text = text_of(countries, options)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak, moments = pool.submit(time_dynnb, text).result()
        cells = [str(len(moments)), options, f"{1000 * seconds:.1f}", f"{peak:.0f}"]
        if best := peer.fastest(text, REPEATS, EXPORT, MODES)[0] if peer.is_installed() else None:
            gap = np.abs(moments - best.path).max()
            if not gap < 1e-6:
                sys.exit(f"{options}: the two sets of moments differ by {gap:.1e}")
            cells += [f"{1000 * best.seconds:.0f}", best.mode, f"{best.seconds / seconds:.1f}", f"{gap:.0e}"]
        print("| " + " | ".join([*cells, *[""] * (8 - len(cells))]) + " |", flush=True)


if __name__ == "__main__":
    main()
