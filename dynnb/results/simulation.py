"""A perfect-foresight path, with its boundary conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import Chart, Panel
from dynnb.display.path_charts import path_chart, phase_panel
from dynnb.errors import ModelError, counted, listing
from dynnb.methods.trajectory import Baseline, Trajectory, Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@lru_cache(maxsize=16)
def _columns(names: tuple[str, ...]) -> pd.Index:
    """Making an index of strings takes pandas as long as a Newton step takes us."""
    return pd.Index(names)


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
    _parameters: Array | None = field(default=None, repr=False)

    def _frame(self, values: Array, rows: slice = slice(None), index: pd.Index | None = None) -> pd.DataFrame:
        trajectory = self._trajectory
        symbols = trajectory.model.symbols
        names, values = symbols.variables[rows], values[rows]
        kept = [row for row, name in enumerate(names) if name not in symbols.hidden]
        index = trajectory.index if index is None else index
        index = index if len(index) == values.shape[1] else index[: values.shape[1]]
        return pd.DataFrame(values[kept].T, index, _columns(tuple(names[row] for row in kept)).view(), copy=False)

    @property
    def path(self) -> pd.DataFrame:
        """Levels, one column for each endogenous, then each exogenous variable, indexed by period.

        Periods 1 to T are solved; the rows before and after hold the boundary values.
        """
        return self._frame(self._trajectory.values)

    @property
    def params(self) -> pd.Series:
        """The parameter values that it was solved with."""
        self._require_solved()
        return pd.Series(np.array(self._parameters), list(self._trajectory.model.symbols.parameters), name="params")

    def _require_solved(self) -> None:
        if not self.solved:
            raise ModelError("the path has not been solved", hint="run 'perfect_foresight_solver;'")

    @property
    def plans(self) -> dict[float, pd.DataFrame]:
        """For period 1 and each period with a surprise, the path as it looked then: the past, and the plan."""
        self._require_solved()
        return {
            period: self._frame(values) for period, values in self._trajectory.plans or [(1, self._trajectory.values)]
        }

    @property
    def endo_simul(self) -> pd.DataFrame:
        """The endogenous variables by periods, laid out as Dynare's `oo_.endo_simul`."""
        return self._frame(self._trajectory.values, slice(self._trajectory.model.n_endogenous)).T

    @property
    def exo_simul(self) -> pd.DataFrame:
        """Periods by exogenous variables, laid out as Dynare's `oo_.exo_simul`."""
        return self._frame(self._trajectory.values, slice(self._trajectory.model.n_endogenous, None))

    @property
    def boundary(self) -> pd.DataFrame:
        """A row for each variable and boundary period: its value, its source, and whether an equation reads it."""
        trajectory, model = self._trajectory, self._trajectory.model
        periods = [period for period in trajectory.index if not 1 <= period <= trajectory.periods]
        binding = np.hstack(model.boundary_mask)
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
            message, hint = self._no_steady_state(which, block)
            raise ModelError(message, hint=hint)
        names = self._trajectory.model.symbols.shown
        return pd.Series(values[: len(names)].copy(), list(names), name=f"{which} steady state")

    def _no_steady_state(self, which: str, block: str) -> tuple[str, str]:
        if which == "terminal":
            hint = "put 'steady;' after endval; add an endval if there is none, so that the start stays as it is"
        else:
            hint = f"'steady;' after {block} finds it, and makes it the start; histval then sets another start"
        return f"the {which} values are no steady state", hint

    def deviation(self, view: Units = "difference", baseline: Baseline = None) -> pd.DataFrame:
        """The path as a "difference" or in "percent" from the "initial" or the "terminal" steady state.

        By default the baseline is the initial steady state, or else the terminal one. Where no steady state
        is known, the boundary values stand in. The table's header, `columns.name`, states what was used.
        A variable whose baseline is 0 has no percentage: its column is NaN.
        """
        values, caption = self._trajectory.seen_as(view, baseline, self._trajectory.values)
        return self._frame(values).rename_axis(columns=caption)

    def plot(
        self, *variables: str, view: Units = "levels", baseline: Baseline = None, periods: int | None = None
    ) -> "Figure":
        """A panel for each variable (by default the endogenous ones), up to period `periods`."""
        from dynnb.display.figures import draw

        return draw(self._chart(variables, view, baseline, periods))

    def _chart(self, names: Sequence[str], view: Units, baseline: Baseline, last: int | None) -> Chart:
        return path_chart(self._trajectory, names, view, baseline, last, solved=self.solved)

    def _phase(self, across: str, up: str, view: Units) -> Panel:
        return phase_panel(self._trajectory, across, up, view)

    @property
    def _extent(self) -> str:
        return counted(self._trajectory.periods, "period")

    def __repr__(self) -> str:
        state = f"largest residual {self.max_residual:.1e}" if self.solved else "not solved"
        names = listing(self._trajectory.model.symbols.endogenous)
        return f"<Simulation of {names} over {self._extent}, {state}>"
