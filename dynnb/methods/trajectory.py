"""The arrays of a perfect-foresight path, and what is known of its boundaries."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.model import Model

Units: TypeAlias = Literal["levels", "difference", "percent"]
Baseline: TypeAlias = Literal["initial", "terminal"] | None


class SolverStatistics(NamedTuple):
    """How a solve went."""

    iterations: int
    method: str
    homotopy_steps: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The arrays behind a `Simulation`: a row for each variable, a column for each period.

    `sources` has an item for each boundary period, history first, and `middle` one for periods 1 to T. `first` holds
    the values that the experiment starts from, before any `histval`, and `last` those after T, even if no lead
    reads them. `initial` and `terminal` are the steady states, where
    they are known. `expected` holds each `expectation()` before period 1. `reference` holds the values of
    `steady_state()`, unless they are the last ones given when the solver runs. `plans` holds the whole path that
    was expected after each surprise. `is_start` if a nearby experiment may start from it.
    """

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
    def index(self) -> pd.Index:
        return pd.RangeIndex(1 - self.model.lags, self.periods + self.model.leads + 1, name="period")

    def moment(self, column: int) -> str:
        return f"period {self.index[column]}"

    def source(self, row: int, period: int) -> Provenance | None:
        """Where a boundary value came from; None for periods 1 to T."""
        if 1 <= period <= self.periods:
            return None
        return self.sources[self.model.lags + period - 1 - (self.periods if period > 0 else 0)][row]

    def with_source(self, row: int, period: int, source: Provenance) -> "Trajectory":
        column = self.model.lags + period - 1 - (self.periods if period > 0 else 0)
        sources = list(self.sources)
        sources[column] = (*sources[column][:row], source, *sources[column][row + 1 :])
        return replace(self, sources=tuple(sources))

    def baseline(self, which: Baseline) -> tuple[Array, str]:
        """The values that deviations are taken from, and what to call them."""
        if which not in ("initial", "terminal", None):
            raise ModelError(f"the baseline is 'initial' or 'terminal', not {which!r}")
        if which != "terminal" and self.initial is not None:
            return self.initial, "the initial steady state"
        if which != "initial" and self.terminal is not None:
            return self.terminal, "the terminal steady state"
        column = -1 if which == "terminal" else max(self.model.lags - 1, 0)
        return self.values[:, column], f"the values of {self.moment(column)}"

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
