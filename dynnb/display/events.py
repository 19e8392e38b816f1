"""What commands have to say: notes, tables, charts, steady states and solves.

An event holds values, or a function that makes a table or a chart. Nothing is formatted or drawn until a report
asks, so a replay that nobody looks at pays nothing. A new command shows its results with `Note`, `TableShown` and
`ChartShown`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import Chart
from dynnb.display.items import ReportTable
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.methods.trajectory import SolverStatistics
from dynnb.model.base import BaseModel
from dynnb.solvers.stability import Stability


def without_noise(values: Array) -> Array:
    """The values, with rounding noise as 0."""
    return np.where(np.abs(values) < 1e-13, 0.0, values)


@dataclass(frozen=True, eq=False)
class Note:
    """A paragraph of text."""

    text: str


@dataclass(frozen=True, eq=False)
class SteadyStateNote(Note):
    """A note on how a steady state was chosen. Each cell whose results rest on it says it again."""


class TableEvent(ABC):
    """An event that is shown as a table."""

    @abstractmethod
    def table(self) -> ReportTable | None:
        """The table, or None if there is nothing to show."""


@dataclass(frozen=True, eq=False)
class TableShown(TableEvent):
    """Any table. `frame` makes it, and may mix numbers with text. An empty one is left out."""

    title: str
    frame: Callable[[], pd.DataFrame]
    is_folded: bool = False

    def table(self) -> ReportTable | None:
        frame = self.frame().copy()
        if not frame.size:
            return None
        for position, dtype in enumerate(frame.dtypes):
            if dtype.kind == "f":
                values = frame.iloc[:, position].to_numpy()
                frame.iloc[np.flatnonzero(np.abs(values) < 1e-12), position] = 0.0
        return ReportTable(self.title, frame, self.is_folded)


@dataclass(frozen=True, eq=False)
class ResidualsShown(TableEvent):
    """The table of the static equations' residuals; with `non_zero`, only of those that are not 0."""

    model: BaseModel
    residuals: Array
    non_zero: bool

    def table(self) -> ReportTable:
        model, residuals = self.model, without_noise(self.residuals)
        names = [model.equation(model.static, row)[0] for row in range(model.n_endogenous)]
        frame = pd.DataFrame({"residual": residuals}, index=names)
        if self.non_zero:
            frame = frame[frame["residual"] != 0]
        return ReportTable(f"Residuals of the static equations (largest {np.abs(residuals).max():.3g})", frame)


@dataclass(frozen=True, eq=False)
class StabilityChecked(TableEvent):
    """The table of eigenvalues, under the verdict on the Blanchard-Kahn conditions."""

    stability: Stability
    verdict: str

    def table(self) -> ReportTable:
        roots = self.stability.eigenvalues
        parts = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag}
        columns = {name: without_noise(values) for name, values in parts.items()}
        frame = pd.DataFrame(columns, pd.RangeIndex(1, len(roots) + 1))
        return ReportTable(f"Check: {self.verdict}", frame, is_folded=True)


@dataclass(frozen=True, eq=False)
class ChartShown:
    """Any chart. `chart` makes its description."""

    chart: Callable[[], Chart]


@dataclass(frozen=True, eq=False)
class SteadyStateFound:
    """A steady state, with a value for each variable. A report sets the last initial one beside the last terminal."""

    values: Array
    is_terminal: bool


class _HasStatistics(Protocol):
    @property
    def statistics(self) -> SolverStatistics | None: ...


class ReportedPath(Protocol):
    """What a report reads of a simulation."""

    @property
    def solved(self) -> bool: ...

    @property
    def max_residual(self) -> float: ...

    @property
    def boundary(self) -> pd.DataFrame:
        """A row for each boundary value: first its variable and its date, and whether it is `binding`."""

    @property
    def _extent(self) -> str:
        """Its length in words, such as '60 periods'."""

    @property
    def _trajectory(self) -> _HasStatistics: ...


@dataclass(frozen=True, eq=False)
class Simulated:
    """A path that was set up or solved."""

    simulation: ReportedPath


@dataclass(frozen=True, eq=False)
class Skipped:
    """A line that was not run, and that no result depends on."""

    span: Span


@dataclass(frozen=True, eq=False)
class Saved:
    """A file to write once the cell has succeeded. A replay of the cell does not write it again."""

    path: Path
    text: str
    span: Span

    def write(self) -> None:
        try:
            self.path.write_text(self.text, encoding="utf-8")
        except OSError as error:
            raise ModelError(f"cannot write '{self.path.name}': {error.strerror}", self.span) from None


Event: TypeAlias = Note | TableEvent | ChartShown | SteadyStateFound | Simulated | Skipped | Saved
