"""A Ramsey model in continuous time, solved again after a change of parameter: dynnb beside SciPy's solve_bvp.

Each program gets the coarsest setting that reaches the accuracy at its own nodes, measured against a far finer solve.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import timing  # isort: skip
import numpy as np
from scipy.integrate import solve_bvp

import dynnb

ALPHA, DELTA, RHO, SIGMA, HORIZON = 0.33, 0.1, 0.03, 2.0, 100
MODEL = f"""
var(state) k; var(jump) c; parameters rho; rho = {1.01 * RHO};
model;
  diff(k) = k^{ALPHA} - c - {DELTA}*k;
  diff(c) = c*({ALPHA}*k^({ALPHA} - 1) - {DELTA} - rho)/{SIGMA};
end;
steady_state_model; k = ({ALPHA}/(rho + {DELTA}))^(1/(1 - {ALPHA})); c = k^{ALPHA} - {DELTA}*k; end;
initval; k = 0.5*steady_state(k); end;
"""
CAPITAL = (ALPHA / (RHO + DELTA)) ** (1 / (1 - ALPHA))
REST = np.array([[CAPITAL], [CAPITAL**ALPHA - DELTA * CAPITAL]])


def by_scipy(tolerance: float) -> Any:
    def slopes(_: Any, y: Any) -> Any:
        k, c = y
        return np.array([k**ALPHA - c - DELTA * k, c * (ALPHA * k ** (ALPHA - 1) - DELTA - RHO) / SIGMA])

    def ends(first: Any, last: Any) -> Any:
        return np.array([first[0] - CAPITAL / 2, last[1] - REST[1, 0]])

    return solve_bvp(slopes, ends, np.linspace(0, HORIZON, 30), REST.repeat(30, 1), tol=tolerance, max_nodes=10**6)


def by_dynnb(intervals: int, order: int) -> Callable[[], Any]:
    session = dynnb.run(f"{MODEL} simulate(T={HORIZON}, N={intervals}, order={order});")
    return lambda: session.rerun(params={"rho": RHO}).path


def main() -> None:
    truth = by_scipy(1e-12).sol

    def error(dates: Any, values: Any) -> float:
        return float(np.abs(values - truth(dates)).max())

    timing.table("accuracy", "dynnb, ms", "order, N", "solve_bvp, ms", "nodes", "times faster")
    for accuracy in (1e-6, 1e-8, 1e-10, 1e-12):
        actions = {}
        for order in (4, 6):
            for intervals in np.geomspace(20, 20_000, 80).astype(int):
                path = (solve := by_dynnb(intervals, order))()
                if error(path.index, path.to_numpy().T) < accuracy:
                    actions[f"{order}, {intervals}"] = solve
                    break
        for tolerance in np.geomspace(1e-2, 1e-12, 41):
            if error((result := by_scipy(tolerance)).x, result.y) < accuracy:
                break
        theirs, *ours = timing.in_turns(partial(by_scipy, tolerance), *actions.values())
        ms, setting = min(zip(ours, actions))
        timing.row(f"{accuracy:.0e}", ms, setting, theirs, len(result.x), theirs / ms)
    timing.table("N", "ms", "microseconds per interval")
    for intervals in (1000, 10_000, 100_000):
        ms = timing.best_ms(by_dynnb(intervals, 4))
        timing.row(intervals, ms, 1000 * ms / intervals)


if __name__ == "__main__":
    timing.pin()
    main()
