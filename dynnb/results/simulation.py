"""A perfect-foresight path, with its boundary conditions."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.errors import ModelError, listing
from dynnb.language.source import Span
from dynnb.model.model import Model
from dynnb.results.provenance import Levels, Provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

View: TypeAlias = Literal["levels", "difference", "percent"]
Baseline: TypeAlias = Literal["initial", "terminal"] | None


class Effort(NamedTuple):
    """How a solve went."""

    iterations: int
    method: str
    homotopy_steps: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The arrays behind a `Simulation`: a row for each variable, a column for each period.

    `sources` has an item for each boundary period, history first, and `middle` one for periods 1 to T. `last`
    holds the values after T, even if no lead reads them. `initial` and `terminal` are the steady states, where
    they are known. `expected` holds each `expectation()` before period 1. `reference` holds the values of
    `steady_state()`, unless they are the last ones given when the solver runs. `plans` holds the whole path that
    was expected after each surprise.
    """

    model: Model
    values: Array
    sources: tuple[tuple[Provenance, ...], ...]
    middle: tuple[Provenance, ...]
    last: Levels
    expected: Array
    span: Span
    initial: Array | None = None
    terminal: Array | None = None
    reference: Array | None = None
    effort: Effort | None = None
    plans: tuple[tuple[int, Array], ...] = ()

    @property
    def periods(self) -> int:
        return int(self.values.shape[1]) - self.model.lags - self.model.leads

    @property
    def inside(self) -> slice:
        """The columns of periods 1 to T."""
        return slice(self.model.lags, self.model.lags + self.periods)

    @property
    def index(self) -> pd.RangeIndex:
        return pd.RangeIndex(1 - self.model.lags, self.periods + self.model.leads + 1, name="period")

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
        return self.values[:, column], f"the values of period {self.index[column]}"

    def seen_as(self, view: View, which: Baseline, values: Array) -> tuple[Array, str]:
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
class Simulation:
    """A perfect-foresight path. Each table that it gives is a copy.

    Attributes
    ----------
    solved : bool
        False after `perfect_foresight_setup` alone: periods 1 to T then hold the solver's first guess.
    max_residual : float
        Largest absolute equation error over periods 1 to T; NaN if not solved.
    """

    _trajectory: Trajectory = field(repr=False)
    solved: bool = False
    max_residual: float = float("nan")

    def _frame(self, values: Array, rows: slice = slice(None)) -> pd.DataFrame:
        trajectory = self._trajectory
        names = trajectory.model.symbols.variables[rows]
        return pd.DataFrame(values[rows].T.copy(), trajectory.index[: values.shape[1]], pd.Index(names), copy=False)

    @property
    def path(self) -> pd.DataFrame:
        """Levels, one column for each endogenous, then each exogenous variable, indexed by period.

        Periods 1 to T are solved; the rows before and after hold the boundary values.
        """
        return self._frame(self._trajectory.values)

    @property
    def plans(self) -> dict[int, pd.DataFrame]:
        """For period 1 and each period with a surprise, the path as it looked then: the past, and the plan."""
        if not self.solved:
            raise ModelError("the path has not been solved", hint="run 'perfect_foresight_solver;'")
        return {
            period: self._frame(values) for period, values in self._trajectory.plans or [(1, self._trajectory.values)]
        }

    @property
    def endo_simul(self) -> pd.DataFrame:
        """The endogenous variables by periods, laid out as Dynare's `oo_.endo_simul`."""
        return self._frame(self._trajectory.values, slice(self._trajectory.model.declared)).T

    @property
    def exo_simul(self) -> pd.DataFrame:
        """Periods by exogenous variables, laid out as Dynare's `oo_.exo_simul`."""
        return self._frame(self._trajectory.values, slice(self._trajectory.model.declared, None))

    @property
    def boundary(self) -> pd.DataFrame:
        """A row for each variable and boundary period: its value, its source, and whether an equation reads it."""
        trajectory, model = self._trajectory, self._trajectory.model
        periods = [period for period in trajectory.index if not 1 <= period <= trajectory.periods]
        binding = np.hstack(model.binding)
        rows = [
            (name, period, trajectory.values[row, period + model.lags - 1], str(sources[row]), binding[row, column])
            for row, name in enumerate(model.symbols.variables)
            for column, (period, sources) in enumerate(zip(periods, trajectory.sources))
        ]
        table = pd.DataFrame(rows, columns=["variable", "period", "value", "source", "binding"])
        return table.astype({"period": int, "value": float, "binding": bool})

    @property
    def initial_steady_state(self) -> pd.Series:
        """The steady state of the `initval` block, in levels."""
        return self._steady_state(self._trajectory.initial, "initial", "initval")

    @property
    def terminal_steady_state(self) -> pd.Series:
        """The steady state after period T, in levels."""
        return self._steady_state(self._trajectory.terminal, "terminal", "endval")

    def _steady_state(self, values: Array | None, which: str, block: str) -> pd.Series:
        if values is None:
            raise ModelError(f"the {which} values are no steady state", hint=f"put 'steady;' after {block}")
        names = self._trajectory.model.symbols.endogenous
        return pd.Series(values[: len(names)].copy(), list(names), name=f"{which} steady state")

    def deviation(self, view: View = "difference", baseline: Baseline = None) -> pd.DataFrame:
        """The path as a "difference" or in "percent" from the "initial" or the "terminal" steady state.

        By default the baseline is the initial steady state, or else the terminal one. Where no steady state
        is known, the boundary values stand in. The table's header, `columns.name`, states what was used.
        A variable whose baseline is 0 has no percentage: its column is NaN.
        """
        values, caption = self._trajectory.seen_as(view, baseline, self._trajectory.values)
        return self._frame(values).rename_axis(columns=caption)

    def plot(
        self, *variables: str, view: View = "levels", baseline: Baseline = None, periods: int | None = None
    ) -> "Figure":
        """A panel for each variable (by default the endogenous ones), up to period `periods`."""
        from dynnb.results.charts import draw_path

        return draw_path(self._trajectory, variables, view, baseline, periods, solved=self.solved)

    def __repr__(self) -> str:
        state = f"largest residual {self.max_residual:.1e}" if self.solved else "not solved"
        names = listing(self._trajectory.model.symbols.endogenous)
        return f"<Simulation of {names} over {self._trajectory.periods} periods, {state}>"
