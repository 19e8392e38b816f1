"""The generator's parts work, and the disagreements that it found stay mended. None of this needs Octave."""

import re
from pathlib import Path

import pytest
from reference.generator.__main__ import main
from reference.generator.comparing import READERS, compare
from reference.generator.dynare import Dynare, Run, computations, write_data
from reference.generator.known import KNOWN, explanation
from reference.generator.sequences import draw_file
from reference.generator.shrinking import shrink

HERE = Path(__file__).parent
SHRUNK = sorted((HERE / "shrunk").glob("*.mod"))
RESULTS = HERE / "shrunk" / "results"
HALVING = "var y; varexo e;\nmodel; y = 1 + 0.5*y(-1) + e; end;\nsteady;\n"


@pytest.fixture(autouse=True)
def no_octave(monkeypatch):
    monkeypatch.setattr(Dynare, "_start", lambda _: pytest.fail("store Dynare's results: see docs/differences.md"))


@pytest.fixture
def data(tmp_path):
    write_data(tmp_path)
    return tmp_path


@pytest.mark.parametrize("file", SHRUNK, ids=lambda file: file.stem)
def test_a_mended_disagreement_gives_dynares_numbers(file, data):
    text = file.read_text()
    verdict = compare(text, Dynare(RESULTS).run(text), data)
    assert (verdict.kind, verdict.detail, verdict.compared) == ("agree", "", len(computations(text)))


def test_most_drawn_files_run_and_none_crashes(data):
    texts = [draw_file(seed) for seed in range(40)]
    assert texts[0] == draw_file(0) and len(set(texts)) == len(texts)
    # With nothing to compare, a file agrees if it runs.
    kinds = [compare(text, Run({}, is_preprocessed=False), data).kind for text in texts]
    assert all(kind == "agree" or kind.startswith("only dynnb refuses") for kind in kinds)
    assert kinds.count("agree") >= 30


@pytest.mark.parametrize(
    ("text", "results", "kind"),
    [
        (HALVING, "line 3\nsteady_state y 2\n", "agree"),
        (HALVING, "line 3\nsteady_state y 2.0001\n", "numbers differ: steady_state"),
        (HALVING, "line 3\nsteady_state y NaN\n", "numbers differ: steady_state"),
        (HALVING, "line 3\nsteady_state y 2 2\n", "lengths differ: steady_state"),
        (HALVING, "error no luck\n", "only Dynare refuses: no luck"),
        (HALVING.replace("0.5*", ""), "line 3\nsteady_state y 2\n", "only dynnb refuses"),
        (HALVING.replace("var y;", ""), "preprocessor unknown symbol\n", "both refuse"),
    ],
)
def test_each_kind_of_disagreement_is_noticed(text, results, kind, data):
    verdict = compare(text, Run.parse(results), data)
    assert verdict.kind.startswith(kind)
    assert explanation(text, verdict) is None


def test_shrinking_keeps_only_what_is_needed():
    text = HALVING + "initval; y = 1; e = 2; end;\nsimul(periods=6, noprint);\n"
    small = shrink(text, lambda candidate: "e = 2" in candidate and "noprint" in candidate)
    assert small.splitlines()[2:] == ["initval; e = 2; end;", "simul(noprint);"]


def test_the_command_shows_a_file_with_its_verdict(capsys):
    assert main(["--cache", str(RESULTS), "--show", str(SHRUNK[0])]) == 0
    assert capsys.readouterr().out.strip().endswith("agree")


def test_each_table_that_octave_writes_has_a_reader():
    script = (HERE / "generator" / "octave" / "snapshot.m").read_text()
    assert set(re.findall(r'(?:rows|fields)_of\("(\w+)"', script)) == set(READERS)


def test_each_known_difference_is_in_the_manual():
    manual = (HERE.parents[1] / "docs" / "differences.md").read_text()
    assert [known.title for known in KNOWN if f"| {known.title} |" not in manual] == []
