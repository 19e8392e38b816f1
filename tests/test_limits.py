"""Past each limit comes a refusal that names it, with little memory. Run this file to see how long each takes."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import dynnb

MODEL = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(-1) + e; end;\n"
STEPS, LINE = "20,000,000 steps", "1,000,000 steps"
SIZE, PASSES = "periods passes the limit of 50,000,000", "100,000 iterations"


def loops(body):
    return f"@#for i in 1:2000\n@#for j in 1:2000\n{body}\n@#endfor\n@#endfor"


def doubled(line, times=60):
    return f"{line}\n" * times


CASES = {
    "text": (lambda: " " * 50_000_001, "50,000,000 characters"),
    "file": (lambda: '@#include "huge.mod"', "50,000,000 bytes"),
    "lines": (lambda: "\n" * 1_000_001, "1,000,000 lines"),
    "brackets": (lambda: f"{MODEL}a = {'(' * 20_000}1{')' * 20_000};", "150 levels"),
    "directives": (lambda: "@#if 1\n" * 999 + "@#endif\n" * 999, "100 levels"),
    "MATLAB blocks": (lambda: "if 1\n" * 999 + "end\n" * 999, "40 levels"),
    "macro loops": (lambda: loops("x@{i}"), STEPS),
    "macro definitions": (lambda: loops("@#define x = i + j"), STEPS),
    "macro range": (lambda: "@#define x = 1:1e12", "1,000,000 elements"),
    "macro lists": (lambda: "@#define x = [[j for j in 1:9e5] for i in 1:9e5]", LINE),
    "macro text": (lambda: '@#define x = "ab"\n' + doubled("@#define x = x + x"), "1,000,000 elements"),
    "macro tree": (lambda: "@#define x = [1]\n" + doubled("@#define x = [x, x]") + "@{x}", LINE),
    "macro calls": (
        lambda: (
            "".join(f"@#define f{i}(x) = f{i + 1}(x) + f{i + 1}(x)\n" for i in range(40))
            + "@#define f40(x) = x\n@{f0(1)}"
        ),
        LINE,
    ),
    "include depth": (lambda: '@#include "deep0.mod"', "50 levels"),
    "include fan": (lambda: '@#include "wide0.mod"', "3,000 includes"),
    "periods": (lambda: MODEL + "simul(periods=1e9);", SIZE),
    "random periods": (lambda: MODEL + "stoch_simul(periods=1e9);", SIZE),
    "forecast": (lambda: MODEL + "forecast(periods=1e9);", SIZE),
    "lag": (lambda: "var y; model; y = y(-99999); end;", "2,000 periods"),
    "lags": (lambda: "".join(f"var y{i}; model; y{i} = y{i}(-2000); end;" for i in range(99)), "25,000 auxiliary"),
    "array": (lambda: MODEL + "x = zeros(1e5);\na = x(1);", "20,000,000 elements"),
    "for": (lambda: MODEL + "for i = 1:1e6\nsimul(periods=5);\nend", PASSES),
    "while": (lambda: MODEL + "while true\nsimul(periods=5);\nend", PASSES),
    "nested for": (lambda: MODEL + "for i = 1:999\nfor j = 1:999\nsimul(periods=5);\nend\nend", PASSES),
    "counting while": (lambda: MODEL + "i = 0;\nwhile i >= 0\ni = i + 1;\nend\nsteady;", PASSES),
}


def refusals():
    import resource

    for level in range(60):
        Path(f"deep{level}.mod").write_text(f'@#include "deep{level + 1}.mod"')
        Path(f"wide{level}.mod").write_text(f'@#include "wide{level + 1}.mod"\n' * 2 * (level < 40))
    with open("huge.mod", "wb") as file:
        file.truncate(2**32)
    run = dynnb.run
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    for name, (make, _) in {**CASES, "memory": (lambda: MODEL + "simul(periods=2e7);", "")}.items():
        text, started = make(), time.process_time()
        try:
            run(text)
        except dynnb.DynnbError as error:
            yield name, round(time.process_time() - started, 2), str(error).partition("\n")[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_each_refusal_names_its_limit_under_a_cap_of_one_gigabyte():
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.run([sys.executable, __file__], capture_output=True, check=True, env=settings).stdout
    found = {name: message for name, _, message in map(json.loads, lines.splitlines())}
    assert found.pop("memory") == "this needs more memory than there is"
    assert [name for name, (_, limit) in CASES.items() if limit not in found.get(name, "")] == []


def test_the_manual_states_these_limits():
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    assert {f"| {re.search(r'[0-9][0-9,]*', limit)[0]} |" in page for _, limit in CASES.values()} == {True}


def test_a_trade_matrix_of_a_hundred_countries_is_well_within_the_limits():
    terms = "@#for i in 1:100\n@#for j in 1:100\n@#if i != j\n+ @{i}*@{j} + 0*@{i + j}\n@#endif\n@#endfor\n@#endfor\n"
    total = dynnb.run(f"parameters p; p = 0\n{terms * 3};").params["p"]
    assert total == 3 * (5050**2 - sum(i * i for i in range(101)))


def test_the_deepest_nesting_that_is_allowed_solves():
    assert dynnb.run(f"var y; model; y = {'abs(' * 148}-2{')' * 148}; end; steady;").steady_state["y"] == 2


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for row in refusals():
            print(json.dumps(row))
