"""Running many files in one Octave process, and keeping the results."""

import hashlib
import os
import re
import select
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .sequences import data_files

ROOT = os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab")
SECONDS = 120
COMPUTATIONS = re.compile(
    r"(steady|simul|perfect_foresight_solver|stoch_simul|ramsey_policy|forecast|conditional_forecast|calib_smoother"
    r"|evaluate_planner_objective)\b"
)
# Dynare takes no Newton step on a path once the residuals are below 1.5e-8.
SETTINGS = "options_.dynatol.f = 2e-8; options_.solve_tolf = 1e-9; options_.nograph = true; options_.replic = 1;"


@dataclass(frozen=True)
class Run:
    """What Dynare made of a file.

    `snapshots[line][table][name]` holds the numbers after the computation on that line, counted from 1.
    `error` is empty if it reached the end. If the preprocessor refused the file, nothing has run.
    """

    snapshots: dict[int, dict[str, dict[str, list[float]]]]
    error: str = ""
    is_preprocessed: bool = True

    @classmethod
    def parse(cls, results: str) -> "Run":
        snapshots, tables = {}, {}
        for row in results.splitlines():
            word, _, rest = row.partition(" ")
            if word in ("error", "preprocessor"):
                return cls(snapshots, rest.strip() or "no message", word == "error")
            if word == "line":
                tables = snapshots[int(rest)] = {}
            else:
                name, *values = rest.split()
                tables.setdefault(word, {})[name] = [float(value.replace("NA", "NaN")) for value in values]
        return cls(snapshots)


def computations(text: str) -> dict[int, str]:
    """The command on each line that computes something."""
    matches = enumerate(map(COMPUTATIONS.match, text.splitlines()), start=1)
    return {line: match[1] for line, match in matches if match}


def with_snapshots(text: str) -> str:
    lines, commands = [SETTINGS], computations(text)
    for number, line in enumerate(text.splitlines(), start=1):
        lines.append(line)
        if number in commands:
            lines.append(f"snapshot({number}, '{commands[number]}');")
    return "\n".join(lines) + "\n"


def write_data(folder: Path) -> None:
    for name, text in data_files().items():
        (folder / name).write_text(text)


class Dynare:
    """Results are kept in `cache` by the file's text, and Octave starts only for a text that is not there."""

    def __init__(self, cache: Path):
        self.cache, self._octave = cache, None
        cache.mkdir(parents=True, exist_ok=True)

    def run(self, text: str) -> Run:
        name = "m" + hashlib.sha256(text.encode()).hexdigest()[:20]
        kept = self.cache / f"{name}.txt"
        if not kept.exists():
            kept.write_text(self._results(name, text))
        return Run.parse(kept.read_text())

    def _results(self, name, text):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_data(folder)
            (folder / f"{name}.mod").write_text(with_snapshots(text))
            (folder / "results.txt").touch()
            has_finished = self._ask(f"cd('{folder}'); run_file('{name}', '{ROOT}'); cd(tempdir);")
            results = (folder / "results.txt").read_text(errors="replace")
        return results if has_finished else f"{results}error Octave crashed or hung\n"

    def _start(self):
        if not shutil.which("octave-cli") or not Path(ROOT).is_dir():
            raise SystemExit(f"This needs Octave, and Dynare 5.3 in {ROOT} or $DYNARE_MATLAB.")
        self._octave = subprocess.Popen(
            ["octave-cli", "--quiet", "--no-history", "--norc"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        scripts = Path(__file__).resolve().parent / "octave"
        if not self._ask(f"warning off; addpath('{ROOT}'); dynare_config; addpath('{scripts}');"):
            raise SystemExit("Octave could not start Dynare.")

    def _ask(self, code):
        """Run a line in Octave. If no answer comes, end the process; the next call starts another."""
        if self._octave is None:
            self._start()
        self._octave.stdin.write(f"{code} disp('@done'); fflush(stdout);\n".encode())
        while select.select([self._octave.stdout], [], [], SECONDS)[0] and (line := self._octave.stdout.readline()):
            if line.endswith(b"@done\n"):
                return True
        self.close()
        return False

    def close(self):
        if self._octave is not None:
            with self._octave as process:
                process.kill()
            self._octave = None
