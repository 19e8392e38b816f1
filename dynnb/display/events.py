"""What the commands of a cell have to say. Nothing is formatted until a report asks."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import Chart
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.model.model import Model
from dynnb.results.simulation import Simulation
from dynnb.solvers.stability import Stability


@dataclass(frozen=True, eq=False)
class SteadyStateFound:
    values: Array
    is_terminal: bool


@dataclass(frozen=True, eq=False)
class ResidualsShown:
    model: Model
    residuals: Array
    non_zero: bool


@dataclass(frozen=True, eq=False)
class StabilityChecked:
    stability: Stability
    verdict: str


@dataclass(frozen=True, eq=False)
class Simulated:
    """A set-up, or a solve."""

    simulation: Simulation


@dataclass(frozen=True, eq=False)
class Skipped:
    span: Span


@dataclass(frozen=True, eq=False)
class Note:
    text: str


@dataclass(frozen=True, eq=False)
class SteadyStateNote(Note):
    """How a steady state was chosen. It is said again by each cell whose results rest on it."""


@dataclass(frozen=True, eq=False)
class Saved:
    """A file to write once the cell has succeeded. A replay of the cell does not write it again."""

    path: Path
    text: str
    span: Span

    def write(self) -> None:
        try:
            self.path.write_text(self.text)
        except OSError as error:
            raise ModelError(f"cannot write '{self.path.name}': {error.strerror}", self.span) from None


@dataclass(frozen=True, eq=False)
class TableShown:
    title: str
    frame: Callable[[], pd.DataFrame]
    is_folded: bool = False


@dataclass(frozen=True, eq=False)
class ChartShown:
    chart: Callable[[], Chart]


Event: TypeAlias = (
    TableShown | ChartShown | Saved | SteadyStateFound | ResidualsShown | StabilityChecked | Simulated | Skipped | Note
)
