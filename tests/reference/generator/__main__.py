"""Run random files in both dynnb and Dynare, and count each kind of disagreement. From the project's root:

    python -m tests.reference.generator --files 2000 --cache FOLDER
    python -m tests.reference.generator --show SEED [--shrink] --cache FOLDER

A file that is not in the cache needs Octave and Dynare 5.3. Empty the cache after a change to `octave/`, to
`dynare.SETTINGS` or to the data files. The exit status is 1 if `known.py` does not explain a disagreement.
"""

import argparse
import contextlib
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from .comparing import compare
from .dynare import Dynare, write_data
from .known import explanation
from .sequences import draw_file
from .shrinking import shrink


def survey(seeds, judge):
    """Print each kind with its count and first seeds. Return the number of disagreements that are not explained."""
    kinds, compared = defaultdict(list), 0
    for seed in seeds:
        text = draw_file(seed)
        verdict = judge(text)
        compared += verdict.compared
        if verdict.agrees:
            kinds[verdict.kind].append(seed)
        elif title := explanation(text, verdict):
            kinds[f"known: {title}"].append(seed)
        else:
            kinds[f"NEW: {verdict.kind}"].append(seed)
    for kind, found in sorted(kinds.items()):
        print(f"{len(found):5}  {kind}  (seeds {' '.join(map(str, found[:6]))})")
    new = sum(len(found) for kind, found in kinds.items() if kind.startswith("NEW"))
    print(f"{len(seeds)} files, {compared} computations that agree, {new} new disagreements")
    return new


def show(text, judge, shrinks):
    kind = judge(text).kind

    def still_shows(candidate):
        verdict = judge(candidate)
        return verdict.kind == kind and not explanation(candidate, verdict)

    if shrinks:
        text = shrink(text, still_shows)
    verdict = judge(text)
    print(f"{text}// line {verdict.line}: {verdict.kind}\n{verdict.detail}\n{verdict.warned}".strip(), flush=True)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cache", type=Path, required=True, help="the folder that keeps Dynare's results")
    parser.add_argument("--files", type=int, default=200, help="how many files to draw")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first file")
    parser.add_argument("--show", nargs="+", metavar="SEED", help="print these files (seeds or paths) with verdicts")
    parser.add_argument("--shrink", action="store_true", help="with --show, first cut each down to a few lines")
    given = parser.parse_args(arguments)
    with contextlib.closing(Dynare(given.cache)) as dynare, tempfile.TemporaryDirectory() as scratch:
        write_data(Path(scratch))

        def judge(text):
            return compare(text, dynare.run(text), Path(scratch))

        if not given.show:
            return int(survey(range(given.first, given.first + given.files), judge) > 0)
        for each in given.show:
            print(f"\n// {each}")
            show(draw_file(int(each)) if each.isdigit() else Path(each).read_text(), judge, given.shrink)
    return 0


if __name__ == "__main__":
    sys.exit(main())
