"""The result of `Session.sweep`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynnb.display.chart import PATH, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, counted, listing, point_name
from dynnb.methods.trajectory import BaseTrajectory
from dynnb.model.symbols import Symbols
from dynnb.results.overview import overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_LABELS, _MOST_DOTS = 400, 12, 15


class Sweep(pd.DataFrame):
    """The paths, impulse responses or steady states at each point of `Session.sweep`, as one long DataFrame.

    The index has a level for each swept name, then `shock` for impulse responses, then `period` (`t` in continuous
    time). Steady states have no such last level. There is a column for each variable. Any part of the table is a
    plain DataFrame.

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

        Steady states are drawn against the swept name that has the most values, with a line for each setting of
        the others. A line breaks where a point has no solution.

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

    def _repr_html_(self) -> str | None:
        table: str | None = pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        if table is None or not hasattr(self, "_failures"):
            return table
        steps = {".plot()": "a chart for each variable"}
        if len(self._failures):
            steps[".failures"] = f"why there is no solution at {counted(len(self._failures), 'point')}"
        if len(self._warnings):
            steps[".warnings"] = f"the warnings at {counted(len(self._warnings), 'point')}"
        return table + overview(f"Sweep over {listing(map(str, self._failures.index.names))}", {}, steps)

    def _chart(self, variables: Sequence[str], last: float | None, shock: str | None) -> Chart:
        from dynnb.display.figures import shades

        if self.empty:
            raise ModelError("no point has a solution, so there is nothing to plot", hint="see .failures")
        swept = list(self._failures.index.names)
        names = chosen_variables(self._symbols, variables) or list(self._symbols.shown[:MOST_BY_DEFAULT])
        for name in names:
            if name not in self:
                raise ModelError(f"this sweep has no column '{name}'")
        if self.index.nlevels == len(swept):
            if last is not None or shock is not None:
                raise ModelError("a sweep of steady states has no periods and no shocks", hint="pass only variables")
            return self._statics_chart(names)
        frame, caption = self._one_shock(shock)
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

    def _statics_chart(self, names: Sequence[str]) -> Chart:
        """The steady state against the swept name that has the most values."""
        from dynnb.display.figures import shades

        # The points with no solution come back as NaN, so that no line bridges them.
        frame = pd.DataFrame(self).reindex(self.index.append(self._failures.index)).sort_index()
        swept = [str(name) for name in frame.index.names]
        across = max(swept, key=lambda name: frame.index.get_level_values(name).nunique())
        others = [name for name in swept if name != across]
        x = frame.index.get_level_values(across).to_numpy(float)
        lines: list[Any] = sorted(frame.groupby(level=others).indices.items()) if others else [((), np.arange(len(x)))]
        caption = "Steady states"
        if len(lines) > _MOST_LINES:
            caption += f"; {_MOST_LINES} of the {len(lines):,} lines"
        lines = [lines[index] for index in _evenly_spaced(len(lines), _MOST_LINES)]
        named = _evenly_spaced(len(lines), len(lines) if len(lines) <= _MOST_LABELS else 5)
        colours = shades(len(lines)) if others else [PATH]
        panels = []
        for name in names:
            values, traces = frame[name].to_numpy(), []
            for index, ((point, rows), colour) in enumerate(zip(lines, colours)):
                label = point_name(others, np.atleast_1d(point)) if index in named else ""
                if len(rows) <= _MOST_DOTS:
                    traces.append(Trace("dots", x[rows], values[rows], colour))
                traces.append(Trace("line" if len(lines) <= 6 else "thin", x[rows], values[rows], colour, label))
            panels.append(Panel(self._symbols.by_name[name], traces, across=self._symbols.by_name.get(across, across)))
        if len(self._failures):
            caption += f"; {len(self._failures)} with no solution are left out"
        return Chart(panels, caption)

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
