"""The result of `Session.sweep`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynnb.display.chart import Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, listing, point_name
from dynnb.methods.trajectory import Trajectory
from dynnb.model.symbols import Symbols

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_LABELS = 400, 12


class Sweep(pd.DataFrame):
    """A DataFrame with an index level for each swept name, then the period. Any part of it is a plain DataFrame.

    Attributes
    ----------
    failures : Series
        For each point with no solution, the reason. Those points have no rows.
    warnings : Series
        For each point that drew warnings, their text.
    """

    _metadata = ["_symbols", "_spans", "_failures", "_warnings"]  # noqa: RUF012
    _symbols: Symbols
    # The first and the last period in which an equation reads each variable: a line joins no others.
    _spans: dict[str, tuple[float, float]]
    _failures: pd.Series
    _warnings: pd.Series

    @classmethod
    def _of(
        cls, frame: pd.DataFrame, symbols: Symbols, like: Trajectory | None, failures: pd.Series, warnings: pd.Series
    ) -> "Sweep":
        result = cls(frame)
        result._symbols, result._failures, result._warnings = symbols, failures, warnings
        reach = (
            zip(symbols.variables, like.model.max_lag, like.model.max_lead)
            if like and not symbols.is_continuous
            else ()
        )
        result._spans = {name: (1 - lag, like.periods + lead) for name, lag, lead in reach if like}
        return result

    @property
    def failures(self) -> pd.Series:
        return self._failures.copy()

    @property
    def warnings(self) -> pd.Series:
        return self._warnings.copy()

    def plot(  # type: ignore[override]
        self, *variables: str, periods: float | None = None, shock: str | None = None
    ) -> "Figure":
        """A panel for each variable, with a line for each point, up to period `periods`.

        Of impulse responses, it shows those to `shock`, by default the first.
        """
        from dynnb.display.figures import draw

        return draw(self._chart(variables, periods, shock))

    def _chart(self, variables: Sequence[str], last: float | None, shock: str | None) -> Chart:
        from dynnb.display.figures import shades

        if self.empty:
            raise ModelError("no point has a solution, so there is nothing to plot", hint="see .failures")
        swept, (frame, caption) = list(self._failures.index.names), self._one_shock(shock)
        names = chosen_variables(self._symbols, variables) or list(self._symbols.shown[:MOST_BY_DEFAULT])
        for name in (name for name in names if name not in frame):
            raise ModelError(f"this sweep has no column '{name}'")
        dates = frame.index.get_level_values(-1).to_numpy(float)
        points: list[Any] = sorted(frame.groupby(level=list(range(len(swept)))).indices.items())
        if len(points) > _MOST_LINES:
            caption += f"; {_MOST_LINES} of the {len(points):,} points"
        points, panels = [points[index] for index in _spread(len(points), _MOST_LINES)], []
        named = _spread(len(points), len(points) if len(points) <= _MOST_LABELS else 5)
        for name in names:
            values, (start, end), traces = frame[name].to_numpy(), self._spans.get(name, (0, np.inf)), []
            is_shown = (start <= dates) & (dates <= (end if last is None else min(end, last)))
            for index, ((point, rows), colour) in enumerate(zip(points, shades(len(points)))):
                shown = rows[is_shown[rows]]
                label = point_name(swept, np.atleast_1d(point)) if index in named else ""
                traces.append(Trace("line" if len(points) <= 6 else "thin", dates[shown], values[shown], colour, label))
            is_stepped = name in self._symbols.exogenous and not self._symbols.is_continuous
            panels.append(Panel(self._symbols.by_name[name], traces, is_stepped))
        caption += f"; {len(self._failures)} with no solution are left out" * bool(len(self._failures))
        return Chart(panels, caption, str(frame.index.names[-1]))

    def _one_shock(self, shock: str | None) -> tuple[pd.DataFrame, str]:
        has_shocks = self.index.nlevels > self._failures.index.nlevels + 1
        labels = self.index.get_level_values(-2)
        known = list(labels.unique()) if has_shocks else []
        if shock is not None and shock not in known:
            raise ModelError(
                f"there is no response to {shock!r}", hint=f"the sweep has those to {listing(known) or 'none'}"
            )
        if not has_shocks:
            return self, "Levels"
        return self[labels == (shock or known[0])], f"Response to {shock or known[0]}"


def _spread(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))
