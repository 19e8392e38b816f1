"""From text to path on every deterministic conformance case: dynnb beside Dynare's fastest mode.

python benchmarks/published.py [WORD ...]
"""

import json
import shutil
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import timing  # isort: skip
import numpy as np
import peer
from numpy.typing import NDArray

import dynnb

CASES = Path(__file__).parents[2] / "shared" / "conformance" / "cases" / "deterministic"
# Those that tend to win on small models come first.
MODES = ("bytecode", "", "block, bytecode", "use_dll")


def compare(file: Path, root: Path) -> tuple[float, peer.Timing | None]:
    ours, session = timing.best_ms(lambda: dynnb.load(file).path, 0.5), dynnb.load(file)
    path, found = session.path.loc[1:, session.simulation.endo_simul.index].to_numpy(), list[peer.Timing]()

    def agrees(theirs: NDArray[np.float64]) -> bool:
        # Dynare stops at the file's own tolerance, by default 1e-5 in the residuals.
        gaps = np.abs(path[: len(theirs)] - theirs[:, : path.shape[1]])
        return bool((gaps <= 1e-2 * np.maximum(np.abs(path).max(axis=0), 1)).all())

    def limit() -> float:
        """A mode is stopped once it cannot win."""
        return min((2.5 + 3 * each.whole / 1000 for each in found), default=40)

    for each in peer.timings(file, root, agrees, limit, 2, modes=MODES) if peer.is_installed() else ():
        found.append(each)
    return ours, min(found, key=lambda each: each.whole, default=None)


def main(words: Sequence[str] = ()) -> None:
    if not CASES.is_dir():
        print("\nThe conformance cases were not found.")
        return
    timing.table("case", "dynnb, ms", "Dynare, ms", "its mode", "times faster")
    ratios = {}
    for case in (case for case in sorted(CASES.iterdir()) if not words or any(word in case.name for word in words)):
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(case, scratch, dirs_exist_ok=True)
            ours, theirs = compare(
                Path(scratch, json.loads((case / "expected.json").read_text())["main"]), Path(scratch)
            )
        if theirs:
            ratios[case.name] = theirs.whole / ours
        timing.row(case.name, ours, *((theirs.whole, theirs.mode, ratios[case.name]) if theirs else ("", "none", "")))
    if ratios:
        worst, median = min(ratios, key=ratios.__getitem__), statistics.median(ratios.values())
        print(f"\nOver {len(ratios)} cases, the median is {median:.1f}, and the worst {ratios[worst]:.1f} ({worst}).")


if __name__ == "__main__":
    timing.pin()
    peer.say_if_absent()
    main(sys.argv[1:])
