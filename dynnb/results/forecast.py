"""Forecasts with their bands, and what the smoother inferred from data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from dynnb.display.chart import Chart
from dynnb.display.stochastic_charts import fan_chart
from dynnb.errors import listing
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.forecasts import ForecastDistribution
from dynnb.methods.perturbation.smoother import SmoothedValues
from dynnb.results.overview import overview
from dynnb.results.perturbation import by_period

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The result of `forecast` or `conditional_forecast`: a mean, and a band around it.

    Values are in levels, or under `loglinear` in logs.

    Attributes
    ----------
    probability : float
        The probability that a variable lies in its band in a given period: the option `conf_sig`.

    Examples
    --------
    >>> forecast = dynnb.run('''
    ...     var y; varexo e;
    ...     model; y = 0.5*y(-1) + e; end;
    ...     shocks; var e; stderr 1; end;
    ...     histval; y(0) = 8; end;
    ...     forecast(periods=2, conf_sig=0.95);
    ... ''').forecast
    >>> forecast.mean["y"].round(2).tolist(), forecast.upper["y"].round(2).tolist()
    ([4.0, 2.0], [5.96, 4.19])
    """

    _solution: DecisionRule
    _distribution: ForecastDistribution
    probability: float
    _unconditional: ForecastDistribution | None = None

    @property
    def mean(self) -> pd.DataFrame:
        """The expected path.

        Returns
        -------
        DataFrame
            A row for each period from 1, and a column for each variable.
        """
        return by_period(self._solution.model, self._distribution.mean)

    @property
    def lower(self) -> pd.DataFrame:
        """The lower edge of the band.

        Returns
        -------
        DataFrame
            Shaped like `mean`.
        """
        return by_period(self._solution.model, self._distribution.band(self.probability)[0])

    @property
    def upper(self) -> pd.DataFrame:
        """The upper edge of the band.

        Returns
        -------
        DataFrame
            Shaped like `mean`.
        """
        return by_period(self._solution.model, self._distribution.band(self.probability)[1])

    def plot(self, *variables: str) -> "Figure":
        """Draw a fan chart. That of a conditional forecast also shows the mean without the conditions.

        Parameters
        ----------
        *variables : str
            The variables to show; by default the first ones that were declared.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each variable.
        """
        from dynnb.display.figures import draw

        return draw(self._chart(variables))

    def _repr_html_(self) -> str:
        mean = self.mean
        facts = {"variables": listing(mean.columns), "band": f"{self.probability:.0%}"}
        steps = {
            ".plot()": "a fan chart",
            ".mean": "the forecast",
            ".lower": "the band's lower edge",
            ".upper": "its upper edge",
        }
        return overview(f"Forecast over {self._distribution.mean.shape[1]} periods", facts, steps, [("Mean", mean)])

    def __repr__(self) -> str:
        return f"<Forecast over {self._distribution.mean.shape[1]} periods, with a {self.probability:.0%} band>"

    def _chart(self, names: Sequence[str], last: int | None = None) -> Chart:
        return fan_chart(self._solution, self._distribution, self.probability, self._unconditional, names, last)


@dataclass(frozen=True, eq=False, repr=False)
class Smoother:
    """The result of `calib_smoother`: the expected variables and shocks, given all the data.

    Examples
    --------
    >>> smoother = dynnb.run('''
    ...     var y; varexo e;
    ...     model; y = 0.5*y(-1) + e; end;
    ...     shocks; var e; stderr 1; end;
    ...     varobs y; calib_smoother(series=data);
    ... ''', inputs={"data": pd.DataFrame({"y": [2.0, np.nan, 3.0]})}).smoother
    >>> smoother.variables["y"].round(6).tolist()
    [2.0, 2.0, 3.0]
    >>> smoother.shocks["e"].round(6).tolist()
    [1.5, 1.0, 2.0]
    """

    _solution: DecisionRule
    _smoothed: SmoothedValues

    @property
    def variables(self) -> pd.DataFrame:
        """The smoothed variables, observed or not.

        Returns
        -------
        DataFrame
            A row for each observation from 1, and a column for each variable: in levels, or under `loglinear` in logs.
        """
        return by_period(self._solution.model, self._smoothed.variables)

    @property
    def shocks(self) -> pd.DataFrame:
        """The smoothed shocks.

        Returns
        -------
        DataFrame
            A row for each observation from 1, and a column for each shock, as a deviation from its steady state.
        """
        names = list(self._solution.model.symbols.exogenous)
        return pd.DataFrame(self._smoothed.shocks.T.copy(), self.variables.index, names)

    def _repr_html_(self) -> str:
        facts = {"variables": listing(self.variables.columns), "shocks": listing(self.shocks.columns)}
        steps = {".variables": "their expected values, given all the data", ".shocks": "the same for the shocks"}
        return overview(f"Smoother over {self._smoothed.variables.shape[1]} observations", facts, steps)

    def __repr__(self) -> str:
        return f"<Smoother over {self._smoothed.variables.shape[1]} observations>"
