"""From text to impulse responses and moments: dynnb beside Dynare's fastest mode, on one core, in one run."""

import sys
import tempfile
from pathlib import Path

import timing  # isort: skip
import numpy as np
import peer
from numpy.typing import NDArray

import dynnb

# At order 2 Dynare simulates its responses, which would count against it, so neither program computes them.
CASES = ((7, "order=1, irf=40"), (20, "order=2, irf=0"))
MODES = ("", "bytecode", "use_dll")
EXPORT = "solved = 1; result = [oo_.mean, sqrt(diag(oo_.var))];"


def text_of(countries: int, options: str) -> str:
    model = (Path(__file__).parent / "countries.mod").read_text().partition("shocks;")[0]
    shocks = "".join(f"var e{j + 1}; stderr 0.01; " for j in range(countries))
    return f"@#define N = {countries}\n{model}shocks; {shocks}end;\nstoch_simul({options}, nograph, noprint);\n"


def time_dynnb(text: str) -> tuple[float, float, NDArray[np.float64]]:
    """The time, the peak memory, and the means and standard deviations."""

    def solve() -> NDArray[np.float64]:
        result = dynnb.run(text).perturbation
        moments, *_ = result.moments, result.variance_decomposition, result.autocorrelations, dict(result.irfs)
        return moments[["mean", "std"]].to_numpy()

    return timing.best_ms(solve, 2), timing.peak_mb(), solve()


def compare(countries: int, options: str) -> None:
    ms, peak, moments = timing.apart(time_dynnb, text := text_of(countries, options))
    if not peer.is_installed():
        timing.row(len(moments), options, ms, peak, "", "", "")
        return
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "model.mod")).write_text(text)
        found = peer.timings(
            file, file.parent, lambda x: np.abs(moments - x).max() < 1e-6, lambda: 20, 6, EXPORT, MODES
        )
        best = min(found, key=lambda each: each.whole, default=None)
    if best is None:
        sys.exit(f"{options}: no mode of Dynare gave dynnb's moments")
    timing.row(len(moments), options, ms, peak, best.whole, best.mode, best.whole / ms)


if __name__ == "__main__":
    timing.pin()
    peer.say_if_absent()
    timing.table("equations", "options", "dynnb, ms", "peak MB", "Dynare, ms", "its mode", "times faster")
    for case in CASES:
        compare(*case)
