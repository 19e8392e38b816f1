"""From text to path, and `rerun` after a 1% change of `alph`: dynnb beside Dynare's fastest mode.

python benchmarks/paths.py [MODEL ...]
"""

import sys
from pathlib import Path

import timing  # isort: skip
import numpy as np
import peer
from numpy.typing import NDArray

import dynnb
from dynnb.solvers import stacked

MODELS = ("growth", "zlb", "olg", "countries")
_LIMIT = 75.0


def from_scratch(text: str) -> object:
    stacked._pattern.cache_clear()
    return dynnb.run(text).path


def time_dynnb(text: str) -> tuple[float, float, float, list[NDArray[np.float64]]]:
    """Both times, the peak memory, and both paths in periods 1 to T."""
    whole, session = timing.best_ms(lambda: from_scratch(text), 2), dynnb.run(text)
    peak, params = timing.peak_mb(), {"alph": session.params["alph"]}
    other = session.rerun(params={"alph": params["alph"] / 1.01})
    again = timing.best_ms(lambda: other.rerun(params=params).path, 2)
    paths = [each.path.iloc[1:-1][session.steady_state.index] for each in (session, other.rerun(params=params))]
    return whole, again, peak, [path.to_numpy() for path in paths]


def compare(name: str) -> None:
    file = Path(__file__).parent / f"{name}.mod"
    whole, again, peak, paths = timing.apart(time_dynnb, file.read_text())

    def agrees(theirs: NDArray[np.float64]) -> bool:
        return all(np.abs(path - theirs).max() < 1e-6 for path in paths)

    if not peer.is_installed():
        timing.row(name, peak, whole, "", "", again, "", "", "")
        return
    found = []
    for mode in peer.MODES:
        found += peer.timings(file, file.parent, agrees, lambda: _LIMIT, modes=[mode])
        # Taking turns, the two programs meet the same load on the machine.
        whole, again = map(min, (whole, again), timing.apart(time_dynnb, file.read_text())[:2])
    if not found:
        sys.exit(f"{name}: no mode of Dynare gave dynnb's path")
    text, solver = min(found, key=lambda each: each.whole), min(found, key=lambda each: each.solver)
    timing.row(
        *(name, peak, whole, f"{text.whole:,.0f} ({text.mode})", text.whole / whole),
        *(
            again,
            f"{solver.solver:,.1f} ({solver.mode})",
            solver.solver / again,
            "; ".join(each.mode for each in found),
        ),
    )


def main(names: tuple[str, ...] = MODELS) -> None:
    timing.table(
        *("model", "peak MB", "text to path, ms", "Dynare", "times faster"),
        *("rerun, ms", "Dynare's solver", "times faster", "modes that agreed in time"),
    )
    for name in names:
        compare(name)


if __name__ == "__main__":
    timing.pin()
    peer.say_if_absent()
    main(tuple(sys.argv[1:]) or MODELS)
