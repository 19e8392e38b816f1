"""The arrays of a path, and what is known of its boundaries."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.base import BaseModel
from dynnb.model.model import Model

Units: TypeAlias = Literal["levels", "difference", "percent"]
Baseline: TypeAlias = Literal["initial", "terminal"] | None


class SolverStatistics(NamedTuple):
    """How a solve went: its Newton steps, its linear solver or scheme, the stages of its homotopy, its time."""

    iterations: int
    method: str
    homotopy_steps: int
    seconds: float


class BaseTrajectory(ABC):
    """The arrays behind a `Simulation`, in discrete or continuous time.

    Attributes
    ----------
    values
        A row for each of `symbols.variables`, and a column for each of `dates`.
    first, last
        The values that the experiment starts from, before any `histval`; and those after the horizon, even if no
        equation reads them.
    initial, terminal
        The steady states at the two ends, where they are known.
    time_name
        What a table calls the dates.
    """

    model: BaseModel
    values: Array
    first: Levels
    last: Levels
    initial: Array | None
    terminal: Array | None
    statistics: SolverStatistics | None
    time_name: ClassVar[str]

    @property
    @abstractmethod
    def dates(self) -> Array | Indices:
        """The period, or the time, of each column."""

    @property
    @abstractmethod
    def periods(self) -> int:
        """The horizon T, rounded up."""

    @property
    @abstractmethod
    def _start_column(self) -> int:
        """The column of period 0, or of time 0."""

    @abstractmethod
    def _date_name(self, column: int) -> str:
        """A column's date as a message writes it."""

    def baseline(self, which: Baseline) -> tuple[Array, str]:
        """The values that deviations are taken from, and what to call them."""
        if which not in ("initial", "terminal", None):
            raise ModelError(f"the baseline is 'initial' or 'terminal', not {which!r}")
        if which != "terminal" and self.initial is not None:
            return self.initial, "the initial steady state"
        if which != "initial" and self.terminal is not None:
            return self.terminal, "the terminal steady state"
        column = -1 if which == "terminal" else self._start_column
        return self.values[:, column], f"the values of {self._date_name(column)}"

    def seen_as(self, view: Units, which: Baseline, values: Array) -> tuple[Array, str]:
        """`values` (variables by periods) in a view, and a caption that states the baseline."""
        if view not in ("levels", "difference", "percent"):
            raise ModelError(f"the view is 'levels', 'difference' or 'percent', not {view!r}")
        base, name = self.baseline(which)
        if view == "levels":
            return values, "levels"
        if view == "difference":
            return values - base[:, None], f"difference from {name}"
        # Dividing by the size keeps a rise positive where the baseline is negative.
        size = np.where(np.abs(base) > 1e-12, np.abs(base), np.nan)
        return 100 * (values - base[:, None]) / size[:, None], f"per cent from {name}"


@dataclass(frozen=True, eq=False)
class Trajectory(BaseTrajectory):
    """A path in discrete time: periods 1 to T, with the model's lags before them and its leads after.

    Attributes
    ----------
    sources
        For each boundary period, history first, where each variable's value came from.
    middle
        The same for periods 1 to T together.
    expected
        The value of each `expectation()` before period 1.
    span
        The statement that set the path up.
    reference
        The values of `steady_state()`, unless they are the last ones given when the solver runs.
    is_random
        Whether it was simulated from a decision rule.
    plans
        The period of each surprise, with the whole path that was expected after it.
    is_start
        Whether a nearby experiment may use it as a warm start.
    """

    time_name = "period"

    model: Model
    values: Array
    sources: tuple[tuple[Provenance, ...], ...]
    middle: tuple[Provenance, ...]
    first: Levels
    last: Levels
    expected: Array
    span: Span
    initial: Array | None = None
    terminal: Array | None = None
    reference: Array | None = None
    statistics: SolverStatistics | None = None
    is_random: bool = False
    plans: tuple[tuple[int, Array], ...] = ()
    is_start: bool = False

    @property
    def periods(self) -> int:
        return int(self.values.shape[1]) - self.model.lags - self.model.leads

    @property
    def inside(self) -> slice:
        """The columns of periods 1 to T."""
        return slice(self.model.lags, self.model.lags + self.periods)

    @property
    def dates(self) -> Indices:
        return np.arange(1 - self.model.lags, self.periods + self.model.leads + 1)

    @property
    def _start_column(self) -> int:
        return max(self.model.lags - 1, 0)

    def _date_name(self, column: int) -> str:
        return f"period {self.dates[column]}"

    def source(self, row: int, period: int) -> Provenance | None:
        """Where a boundary value came from; None for periods 1 to T."""
        if 1 <= period <= self.periods:
            return None
        return self.sources[self._boundary_column(period)][row]

    def with_source(self, row: int, period: int, source: Provenance) -> "Trajectory":
        """A copy in which a boundary value has another source."""
        column = self._boundary_column(period)
        sources = list(self.sources)
        sources[column] = (*sources[column][:row], source, *sources[column][row + 1 :])
        return replace(self, sources=tuple(sources))

    def _boundary_column(self, period: int) -> int:
        """The item of `sources` for a period before 1 or after T."""
        column = self.model.lags + period - 1
        return column - self.periods if period > 0 else column
