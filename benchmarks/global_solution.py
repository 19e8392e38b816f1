"""On gro2: the batched perfect-foresight guess beside a loop of dynnb's own path solver, and cost by grid size."""

import os
import time
import warnings
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

import dynnb

MODEL = (Path(__file__).parents[1] / "tests" / "reference" / "recs" / "gro2.mod").read_text(encoding="utf-8")


def main() -> None:
    warnings.simplefilter("ignore", dynnb.DynnbWarning)
    print("| nodes | first guess, s | whole, s | steps | guess, ms per node | step, microseconds per node |")
    print("|--:|--:|--:|--:|--:|--:|")
    results = []
    for side in (24, 24, 48, 76):
        started = time.perf_counter()
        result = dynnb.run(
            MODEL.replace("24*@{FINER}", str(side)) + "global_solution(quadrature_nodes=7);"
        ).global_solution
        whole, guess, nodes = time.perf_counter() - started, result.first_guess_seconds, len(result.grid)
        step = 1e6 * (whole - guess) / result.iterations / nodes
        # The first pass loads SciPy's splines.
        if results:
            costs = f"{1000 * guess / nodes:.2f} | {step:.0f}"
            print(f"| {nodes} | {guess:.2f} | {whole:.1f} | {result.iterations} | {costs} |")
        results.append(result)

    batched, session = (
        results[1],
        dynnb.run(f"{MODEL} steady(solve_algo=10); simul(periods=50, lmmcp);", define={"FINER": 1}),
    )
    kept, rho, started = 1 - session.params["delta"], session.params["rho"], time.perf_counter()
    looped = [
        session.rerun(initial={"K": capital / kept, "I": 0, "Z": z / rho}).path.loc[1, "C"]
        for capital, z in batched.grid.to_numpy()
    ]
    seconds, gap = time.perf_counter() - started, np.abs(looped - batched._policy.guess.table[0]).max()
    ratio = seconds / batched.first_guess_seconds
    print(f"\nA loop over {len(looped)} nodes: {seconds:.1f} s, {ratio:.0f} times the batch; C differs by {gap:.0e}.")


if __name__ == "__main__":
    main()
