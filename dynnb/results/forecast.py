"""Forecasts with their bands, and what the smoother inferred from data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import MUTED, PATH, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.language.syntax import Name
from dynnb.model.graph import Kind
from dynnb.results.perturbation import DecisionRule, by_period

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Periods from 1, in levels, or under `loglinear` in logs. The band holds the share `probability` of outcomes."""

    _solution: DecisionRule
    _mean: Array
    _margin: Array
    probability: float
    _unconditional: "Forecast | None" = None

    @property
    def mean(self) -> pd.DataFrame:
        return by_period(self._solution.model, self._mean)

    @property
    def lower(self) -> pd.DataFrame:
        return by_period(self._solution.model, self._mean - self._margin)

    @property
    def upper(self) -> pd.DataFrame:
        return by_period(self._solution.model, self._mean + self._margin)

    def _chart(self, names: Sequence[str], last: int | None = None) -> Chart:
        model, panels = self._solution.model, []
        for name in chosen_variables(model.symbols, names) or model.symbols.shown[:MOST_BY_DEFAULT]:
            symbol = model.symbols.expect(Name(model.span, name), Kind.ENDOGENOUS)
            mean, margin = self._mean[symbol.position, :last], self._margin[symbol.position, :last]
            x = np.arange(1.0, len(mean) + 1)
            traces = [
                Trace("level", x[:1], self._solution.expansion_point[[symbol.position]], MUTED, "steady state"),
                Trace(
                    "area",
                    np.r_[x, x[::-1]],
                    np.r_[mean - margin, (mean + margin)[::-1]],
                    PATH,
                    f"{self.probability:.0%} band",
                ),
                Trace("line", x, mean, label="mean"),
            ]
            if self._unconditional:
                traces.append(
                    Trace(
                        "dotted", x, self._unconditional._mean[symbol.position, :last], MUTED, "without the conditions"
                    )
                )
            panels.append(Panel(symbol, traces))
        kind = "Conditional forecast" if self._unconditional else "Forecast"
        return Chart(panels, f"{kind}, in {'logs' if self._solution.is_log.any() else 'levels'}")

    def plot(self, *variables: str) -> "Figure":
        """A fan chart."""
        from dynnb.display.figures import draw

        return draw(self._chart(variables))

    def __repr__(self) -> str:
        return f"<Forecast over {self._mean.shape[1]} periods, with a {self.probability:.0%} band>"


@dataclass(frozen=True, eq=False, repr=False)
class Smoother:
    """Expected values given all the data, by observation from 1; in levels, or under `loglinear` in logs."""

    _solution: DecisionRule
    _variables: Array
    _shocks: Array

    @property
    def variables(self) -> pd.DataFrame:
        return by_period(self._solution.model, self._variables)

    @property
    def shocks(self) -> pd.DataFrame:
        return pd.DataFrame(self._shocks.T.copy(), self.variables.index, list(self._solution.model.symbols.exogenous))

    def __repr__(self) -> str:
        return f"<Smoother over {self._variables.shape[1]} observations>"
