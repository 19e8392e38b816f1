"""Steady states without guesses: the share that dynnb finds, beside Dynare's.

    python benchmarks/steady_states.py [CASES]

Each conformance model with a reference steady state is stripped of its `steady_state_model` and its guesses. It
keeps its equations, and the final values of its parameters and exogenous variables. Models that differ only in
their experiment count once.
"""

import argparse
import json
import os
import re
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import peer

import dynnb
from dynnb.commands.declaration import declarations
from dynnb.commands.parts import LEVELS, PARAMETERS
from dynnb.language import keywords
from dynnb.language.files import read_text
from dynnb.language.macros import expand
from dynnb.language.printer import literal, to_text
from dynnb.language.syntax import Declaration, ModelBlock

CASES = Path(__file__).parents[2] / "shared" / "conformance" / "cases"
UNSUPPORTED = keywords.KEYWORDS - {*declarations(False), *declarations(True), "verbatim"} | {
    "osr",
    "discretionary_policy",
}


class Case(NamedTuple):
    name: str
    text: str
    reference: dict[str, float]
    is_trivial: bool


def stripped(folder: Path) -> Case | None:
    expected = json.loads((folder / "expected.json").read_text())
    if expected["group"] in ("continuous", "ramsey", "policy") or "steady_state" not in expected:
        return None
    main = folder / expected["main"]
    text = expand(read_text(main), main.name, main.parent, {}).source.text
    # Nothing from the first command that dynnb lacks bears on the model.
    text = re.split(rf"(?mi)^\s*(?:{'|'.join(UNSUPPORTED)})\b", text)[0]
    os.chdir(main.parent)
    execution = dynnb.run(text)._execution
    context, program = execution.context, [step.statement for step in execution.program]
    if context.definitions.model is None:
        return None
    parameters = dict(zip(context.symbols.parameters, context[PARAMETERS])) | expected.get("params", {})
    exogenous = list(zip(context.symbols.variables, context[LEVELS].values))[len(context.symbols.endogenous) :]
    lines = [to_text(each for each in program if isinstance(each, Declaration))]
    lines += [f"{name} = {literal(value)};" for name, value in parameters.items() if np.isfinite(value)]
    equations = to_text(each for each in program if isinstance(each, ModelBlock))
    lines += [re.sub(r"(?i)model\s*\((?!linear\))[^;]*;", "model;", equations)]
    lines += ["initval;", *(f"{name} = {literal(value)};" for name, value in exogenous), "end;"] if exogenous else []
    is_trivial = max(map(abs, expected["steady_state"].values())) < 1e-9
    return Case(
        f"{folder.parent.name}/{folder.name}", "\n".join([*lines, "steady;\n"]), expected["steady_state"], is_trivial
    )


def distinct_cases(root: Path) -> Iterator[Case]:
    seen = set()
    for file in sorted(root.glob("*/*/expected.json")):
        try:
            case = stripped(file.parent)
        except dynnb.DynnbError as error:
            print(f"left out {file.parent.name}: {str(error).splitlines()[0]}")
            continue
        if (
            case
            and (key := tuple(round(value, 6) for value in case.reference.values())) not in seen
            and not case.is_trivial
        ):
            seen.add(key)
            yield case


def verdict(case: Case, found: dict[str, float] | None) -> str:
    if found is None:
        return "none"
    is_same = all(abs(found[name] - value) <= 1e-4 * max(1, abs(value)) for name, value in case.reference.items())
    return "reference" if is_same else "another"


def by_dynnb(case: Case) -> tuple[str, float]:
    warnings.simplefilter("ignore")
    started = time.perf_counter()
    try:
        found = dynnb.run(case.text).steady_state.to_dict()
    except dynnb.SolveError:
        found = None
    return verdict(case, found), time.perf_counter() - started


def by_dynare(case: Case) -> str:
    show = 'for i = 1:M_.orig_endo_nbr, printf("@ %s %.12g\\n", M_.endo_names{i}, oo_.steady_state(i)); end'
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.mod").write_text(case.text)
        output = peer.octave(f"dynare model nolog nostrict\n{show}", Path(scratch), 60)
    return verdict(case, {name: float(value) for name, value in re.findall(r"(?m)^@ (\S+) (\S+)", output)} or None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=CASES)
    parser.add_argument("--alone", action="store_true", help="do not run Dynare")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = list(distinct_cases(options.cases.resolve()))
    with ProcessPoolExecutor(2) as pool:
        ours, seconds = zip(*pool.map(by_dynnb, cases))
        verdicts = {"dynnb": ours}
        if peer.is_installed() and not options.alone:
            verdicts["Dynare"] = tuple(pool.map(by_dynare, cases))
    for case, result, took in zip(cases, ours, seconds):
        if result != "reference":
            print(f"{case.name}: {result} ({took:.1f} s)")
    print(f"\n{len(cases)} models; dynnb took {np.median(seconds):.2f} s (median), at most {max(seconds):.1f} s.\n")
    print("| | found a steady state | found the reference's |\n|---|--:|--:|")
    for name, results in verdicts.items():
        found, same = len(cases) - results.count("none"), results.count("reference")
        print(f"| {name} | {found} ({found / len(cases):.0%}) | {same} ({same / len(cases):.0%}) |")


if __name__ == "__main__":
    main()
