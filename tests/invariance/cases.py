"""The model files that the tests rewrite: seeded random ones, and the published ones if they are at hand.

For a longer search, set DYNNB_SEEDS to a larger number, or to a range such as 100:200.
"""

import json
import os
import shutil
import tempfile
import warnings
from contextlib import chdir
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

import dynnb

PUBLISHED = Path(__file__).parents[3] / "shared" / "conformance" / "cases"
GROUPS = ("deterministic", "steady", "first_order", "second_order", "forecast", "ramsey", "continuous")
# Each run of these takes seconds, so only a longer search has them.
SLOW = ("dynare_test_ar1_spectral_density", "dsgemod_jermann_1998", "dynarejl_irbc20")
IS_LONG_SEARCH = "DYNNB_SEEDS" in os.environ


def seeds(default):
    return range(*map(int, os.environ.get("DYNNB_SEEDS", str(default)).split(":")))


@dataclass(frozen=True)
class Case:
    """A model file without macros, and how its names relate to those of the file that it was rewritten from.

    `units` holds the factor by which a variable is now larger. `copies` says what a new variable stands for:
    ("x", -1) for x_lag1. `data` is the table that the file knows as `data`, and `folder` holds its other files.
    """

    text: str
    data: pd.DataFrame | None = None
    folder: Path | None = None
    units: dict[str, float] = field(default_factory=dict)
    copies: dict[str, tuple[str, int]] = field(default_factory=dict)

    def run(self):
        """The session, and the first line of each warning."""
        inputs = None if self.data is None else {"data": self.data}
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", dynnb.DynnbWarning)
            if self.folder:
                shutil.copytree(self.folder, scratch, dirs_exist_ok=True)
            session = dynnb.run(self.text, inputs=inputs)
        return session, [str(warning.message).splitlines()[0] for warning in caught]


def published_names():
    files = [file for group in GROUPS for file in sorted(PUBLISHED.glob(f"{group}/*/expected.json"))]
    return [str(file.parent.relative_to(PUBLISHED)) for file in files if IS_LONG_SEARCH or file.parent.name not in SLOW]


@cache
def published(name):
    folder = PUBLISHED / name
    main = json.loads((folder / "expected.json").read_text())["main"]
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        # A file may write beside itself.
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        text = dynnb.load(Path(scratch, main)).to_mod()
    return Case(text.replace(f"{scratch}/", ""), folder=folder)
