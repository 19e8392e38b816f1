"""Timing real Dynare under Octave, in each of its modes."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

DYNARE = Path(os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab"))
MODES = ("block, bytecode", "bytecode", "", "use_dll")
PATH = """
solved = oo_.deterministic_simulation.status;
result = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods))';
"""
_COMMAND = re.compile(r"(?m)(?:^|(?<=;))[ \t]*(?:perfect_foresight_solver|simul|stoch_simul)\b[^;]*;")
_HEADER = re.compile(r"(?im)^\s*model\s*(?:\(([^)]*)\))?\s*;")
# Charts would count against Dynare, so they do nothing.
_SILENCED = "rplot figure plot subplot title legend xlabel ylabel hold axis grid print saveas"
# The preprocessor and the compiler are child processes. Linux counts their time in hundredths of a second.
_CLOCK = """function seconds = clock_()
seconds = cputime;
if exist('/proc/self/stat', 'file')
  fields = strsplit(fileread('/proc/self/stat'));
  seconds += (str2double(fields{16}) + str2double(fields{17}))/100;
end
"""
_AFTER = """function after_()
global M_ oo_ options_
alone = cputime - getappdata(0, 'solver'); whole = clock_() - getappdata(0, 'start');
{export}
setappdata(0, 'last', [solved, whole, alone]); setappdata(0, 'result', result);
"""
# The first pass loads Dynare's own code, as an import does in Python, so there are at least two.
_SCRIPT = """
setappdata(0, 'passes', 0);
while getappdata(0, 'passes') < 2 || (getappdata(0, 'passes') < 20 && clock_() < {seconds})
  setappdata(0, 'passes', getappdata(0, 'passes') + 1); setappdata(0, 'last', [0 0 0]);
  setappdata(0, 'start', clock_());
  try, dynare {name} nolog noclearall; catch, end
  result = getappdata(0, 'result'); save -ascii -double result.txt result
  printf("TIMED %d %.6f %.6f\\n", getappdata(0, 'last')); fflush(stdout);
end
"""


@dataclass(frozen=True)
class Timing:
    """CPU milliseconds from the text to the end of the last solve, and of that solve alone."""

    mode: str
    whole: float
    solver: float


def is_installed() -> bool:
    return shutil.which("octave") is not None and DYNARE.is_dir()


def say_if_absent() -> None:
    if not is_installed():
        print("Octave and Dynare were not found: these are dynnb's times alone.")


def octave(script: str, folder: Path, limit: float) -> str:
    """What the script prints within `limit` seconds."""
    (folder / "script.m").write_text(f"addpath {DYNARE}\n{script}\n")
    command, pipe = ["octave", "--quiet", "--eval", "script"], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, start_new_session=True
    ) as process:
        try:
            output = process.communicate(timeout=limit)[0]
        except subprocess.TimeoutExpired:
            # With its compiler, if one is running.
            os.killpg(process.pid, signal.SIGKILL)
            output = process.communicate()[0]
    return output.decode(errors="replace")


def _in_mode(text: str, mode: str) -> str:
    def header(old: re.Match[str]) -> str:
        kept = [word for word in re.findall(r"\w+", old[1] or "") if word in ("linear", "differentiate_forward_vars")]
        options = ", ".join(filter(None, [*kept, mode]))
        return f"model({options});" if options else "model;"

    return _COMMAND.sub(r"\nbefore_();\n\g<0>\nafter_();\n", _HEADER.sub(header, text))


def timings(
    file: Path,
    root: Path,
    agrees: Callable[[NDArray[np.float64]], bool],
    limit: Callable[[], float],
    seconds: float = 4.0,
    export: str = PATH,
    modes: Sequence[str] = MODES,
) -> Iterator[Timing]:
    """The best pass of each mode that ends within `limit()` seconds with a result that `agrees`.

    The folder `root` holds the file and all that it reads.
    """
    for mode in modes:
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(shutil.copytree(root, Path(scratch, "model")))
            folder = copy / file.parent.relative_to(root)
            for each in copy.rglob("*.mod"):
                each.write_text(_in_mode(each.read_text("latin-1"), mode), "latin-1")
            helpers = {name: f"function varargout = {name}(varargin)\nvarargout = {{0}};" for name in _SILENCED.split()}
            helpers |= {"clock_": _CLOCK, "after_": _AFTER.format(export=export)}
            helpers["before_"] = "function before_()\nsetappdata(0, 'solver', cputime);"
            for name, text in helpers.items():
                (folder / f"{name}.m").write_text(text)
            output = octave(_SCRIPT.format(name=file.stem, seconds=seconds), folder, limit())
            passes = np.array(re.findall(r"TIMED 1 (\S+) (\S+)", output), float)
            if len(passes) and agrees(np.loadtxt(folder / "result.txt", ndmin=2)):
                yield Timing(mode or "default", *(1000 * passes.min(axis=0)).tolist())
