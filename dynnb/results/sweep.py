"""The result of `Session.sweep`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynnb.display.chart import Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, listing, point_name
from dynnb.methods.trajectory import BaseTrajectory
from dynnb.model.symbols import Symbols

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_LABELS = 400, 12


class Sweep(pd.DataFrame):
    """The paths or impulse responses at each point of `Session.sweep`, as one long DataFrame.

    The index has a level for each swept name, then `shock` for impulse responses, then `period` (`t` in continuous
    time). There is a column for each variable. Any part of the table is a plain DataFrame.

    Examples
    --------
    >>> session = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end;"
    ...                     "histval; k(0) = 0; end; simul(periods=2);")
    >>> table = session.sweep(params={"s": [1, 2]})
    >>> list(table.index.names)
    ['s', 'period']
    >>> table.loc[2, "k"].tolist()
    [0.0, 2.0, 3.0]
    """

    _metadata = ["_symbols", "_spans", "_failures", "_warnings"]  # noqa: RUF012
    _symbols: Symbols
    # The first and the last period in which an equation reads each variable: a line joins no others.
    _spans: dict[str, tuple[float, float]]
    _failures: pd.Series
    _warnings: pd.Series

    @classmethod
    def _of(
        cls,
        frame: pd.DataFrame,
        symbols: Symbols,
        like: BaseTrajectory | None,
        failures: pd.Series,
        warnings: pd.Series,
    ) -> "Sweep":
        result = cls(frame)
        result._symbols, result._failures, result._warnings = symbols, failures, warnings
        result._spans = {}
        if like and not symbols.is_continuous:
            for name, lag, lead in zip(symbols.variables, like.model.max_lag, like.model.max_lead):
                result._spans[name] = 1 - lag, like.periods + lead
        return result

    @property
    def failures(self) -> pd.Series:
        """The points that have no solution, and so no rows.

        Returns
        -------
        Series
            The reason for each, indexed by the swept values.
        """
        return self._failures.copy()

    @property
    def warnings(self) -> pd.Series:
        """The points that gave warnings.

        Returns
        -------
        Series
            The text of each point's warnings, indexed by the swept values.
        """
        return self._warnings.copy()

    def plot(  # type: ignore[override]
        self, *variables: str, periods: float | None = None, shock: str | None = None
    ) -> "Figure":
        """Draw a panel for each variable, with a line for each point, up to 400 of them.

        Parameters
        ----------
        *variables : str
            The variables to show. By default, the first of the model.
        periods : float, optional
            The last period to show.
        shock : str, optional
            For impulse responses, the shock. By default, the first.

        Returns
        -------
        Figure
            A new matplotlib figure.
        """
        from dynnb.display.figures import draw

        return draw(self._chart(variables, periods, shock))

    def _chart(self, variables: Sequence[str], last: float | None, shock: str | None) -> Chart:
        from dynnb.display.figures import shades

        if self.empty:
            raise ModelError("no point has a solution, so there is nothing to plot", hint="see .failures")
        swept = list(self._failures.index.names)
        frame, caption = self._one_shock(shock)
        names = chosen_variables(self._symbols, variables) or list(self._symbols.shown[:MOST_BY_DEFAULT])
        for name in names:
            if name not in frame:
                raise ModelError(f"this sweep has no column '{name}'")
        dates = frame.index.get_level_values(-1).to_numpy(float)
        points: list[Any] = sorted(frame.groupby(level=list(range(len(swept)))).indices.items())
        if len(points) > _MOST_LINES:
            caption += f"; {_MOST_LINES} of the {len(points):,} points"
        points = [points[index] for index in _evenly_spaced(len(points), _MOST_LINES)]
        named = _evenly_spaced(len(points), len(points) if len(points) <= _MOST_LABELS else 5)
        panels = []
        for name in names:
            values, traces = frame[name].to_numpy(), []
            start, end = self._spans.get(name, (0, np.inf))
            is_shown = (start <= dates) & (dates <= (end if last is None else min(end, last)))
            for index, ((point, rows), colour) in enumerate(zip(points, shades(len(points)))):
                shown = rows[is_shown[rows]]
                label = point_name(swept, np.atleast_1d(point)) if index in named else ""
                traces.append(Trace("line" if len(points) <= 6 else "thin", dates[shown], values[shown], colour, label))
            is_stepped = name in self._symbols.exogenous and not self._symbols.is_continuous
            panels.append(Panel(self._symbols.by_name[name], traces, is_stepped))
        if len(self._failures):
            caption += f"; {len(self._failures)} with no solution are left out"
        return Chart(panels, caption, str(frame.index.names[-1]))

    def _one_shock(self, shock: str | None) -> tuple[pd.DataFrame, str]:
        """The rows that one chart shows, and its caption."""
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


def _evenly_spaced(count: int, most: int) -> list[int]:
    """Up to `most` of the positions below `count`, with the first and the last."""
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))
