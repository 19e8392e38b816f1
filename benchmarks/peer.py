"""Timing real Dynare under Octave, in each of its modes."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

DYNARE = Path(os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab"))
# The modes that tend to win come first: a later one is stopped once it cannot win.
MODES = ("block, bytecode", "bytecode", "", "use_dll")
_FIRST_LIMIT = 300.0

# The first run loads Dynare's own code, as an import does in Python, so it does not count.
_SCRIPT = """
best = Inf;
for pass = 0:{repeats}
  save pass.mat pass best
  started = tic; save started.mat started
  dynare model nolog noclearall
  load started.mat; seconds = toc(started); load pass.mat
  if pass > 0, best = min(best, seconds); end
end
{export}
save -ascii -double result.txt result
printf("TIMED %d %.6f\\n", solved, best);
"""
PATH = """
solved = oo_.deterministic_simulation.status;
result = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods))';
"""


@dataclass(frozen=True)
class Timing:
    """`path` is the `result` of the export: by default periods 1 to T of the declared endogenous variables."""

    mode: str
    seconds: float
    path: NDArray[np.float64]


def is_installed() -> bool:
    return shutil.which("octave") is not None and DYNARE.is_dir()


def octave(script: str, folder: Path, limit: float) -> str:
    """What the script prints; nothing if it takes more than `limit` seconds."""
    (folder / "script.m").write_text(f"addpath {DYNARE}\n{script}\n")
    command = ["octave", "--quiet", "--eval", "script"]
    try:
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return ""
    return done.stdout.decode(errors="replace")


def _time_mode(text: str, mode: str, repeats: int, limit: float, export: str) -> Timing | None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        header = f"model({mode});" if mode else "model;"
        (folder / "model.mod").write_text(re.sub(r"(?m)^model;", header, text))
        found = re.search(r"TIMED 1 (\S+)", octave(_SCRIPT.format(repeats=repeats, export=export), folder, limit))
        return Timing(mode or "default", float(found[1]), np.loadtxt(folder / "result.txt", ndmin=2)) if found else None


def fastest(
    text: str, repeats: int, export: str = PATH, modes: Sequence[str] = MODES
) -> tuple[Timing | None, list[str]]:
    """The best mode from text to path, and the modes that failed or were stopped."""
    best, limit, dropped = None, _FIRST_LIMIT, []
    for mode in modes:
        started = time.perf_counter()
        timing = _time_mode(text, mode, repeats, limit, export)
        if timing is None:
            dropped.append(mode or "default")
        elif best is None or timing.seconds < best.seconds:
            best, limit = timing, 1.5 * (time.perf_counter() - started) + 2
    return best, dropped
