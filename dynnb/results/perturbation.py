"""The solution of a stochastic model, with its impulse responses and moments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import Chart
from dynnb.display.stochastic_charts import response_chart
from dynnb.errors import ModelError, compose, listing, warn
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perturbation.decision_rule import DecisionRule
from dynnb.methods.perturbation.moments import (
    MomentOptions,
    Moments,
    covariance_diagnostics,
    forecast_error_decomposition,
    sample_moments,
    theoretical_moments,
    variance_decomposition,
)
from dynnb.methods.perturbation.responses import response_to, shocks_with_variance
from dynnb.methods.trajectory import Units
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.results.overview import overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def by_period(model: Model, values: Array) -> pd.DataFrame:
    """A table of the declared endogenous variables, from an array of all variables by periods from 1."""
    columns, periods = _index(tuple(model.symbols.shown)).copy(), pd.RangeIndex(1, values.shape[1] + 1, name="period")
    return pd.DataFrame(values[: len(columns)].T.copy(), periods, columns, copy=False)


@lru_cache(maxsize=8)
def _index(names: tuple[str, ...]) -> pd.Index:
    # To build an index of text takes pandas longer than the rest of a small table, and a slider asks for many.
    return pd.Index(list(names))


@dataclass(frozen=True, eq=False)
class PerturbationSettings:
    """What `stoch_simul` was asked for.

    Attributes
    ----------
    order
        As it was asked for; the rule of a linear model is of order 1 all the same.
    irf, shocks, is_relative
        The length of the responses, the shocks that have one (all, if none is named), and `relative_irf`.
    horizons
        Those of the conditional variance decomposition.
    sample
        Simulated values, whose moments take the place of the theoretical ones.
    """

    order: int
    irf: int
    shocks: tuple[str, ...]
    is_relative: bool
    moments: MomentOptions
    horizons: tuple[int, ...]
    sample: Array | None = None


class _NoResponse(ModelError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class _Responses(Mapping[str, pd.DataFrame]):
    """The impulse responses by shock, each computed when it is asked for."""

    def __init__(self, rule: DecisionRule, settings: PerturbationSettings) -> None:
        self._rule, self._settings = rule, settings
        shocks = shocks_with_variance(rule) if settings.irf else []
        self._shocks = [name for name in shocks if name in settings.shocks or not settings.shocks]

    def array(self, shock: str) -> Array:
        """The response of all variables, by periods."""
        if shock not in self._shocks:
            known = listing(self._shocks) or "no shock"
            hint = f"there are responses to {known}; a shock needs a stderr, and irf above 0"
            raise _NoResponse(f"there is no impulse response to {shock!r}", hint=hint)
        return response_to(self._rule, shock, self._settings.irf, is_relative=self._settings.is_relative)

    def __getitem__(self, shock: str) -> pd.DataFrame:
        return by_period(self._rule.model, self.array(shock))

    def __iter__(self) -> Iterator[str]:
        return iter(self._shocks)

    def __len__(self) -> int:
        return len(self._shocks)

    def __repr__(self) -> str:
        return f"<impulse responses to {listing(self._shocks) or 'no shock'}>"


@dataclass(frozen=True, eq=False, repr=False)
class Perturbation:
    """The result of `stoch_simul`: a decision rule, its impulse responses and its moments.

    Values are in levels, or under `loglinear` in logs. Moments are theoretical, or with `periods` those of the
    simulation. Each table is computed when it is asked for, and is a copy.

    Examples
    --------
    >>> result = dynnb.run('''
    ...     var y; varexo e;
    ...     model; y = 0.6*y(-1) + e; end;
    ...     shocks; var e; stderr 2; end;
    ...     stoch_simul(irf=3);
    ... ''').perturbation
    >>> result.policy["y"].round(6).to_dict()
    {'constant': 0.0, 'y(-1)': 0.6, 'e': 1.0}
    >>> result.irfs["e"]["y"].round(6).tolist()
    [2.0, 1.2, 0.72]
    >>> result.moments.loc["y"].round(6).to_dict()
    {'mean': 0.0, 'std': 2.5, 'variance': 6.25, 'autocorrelation': 0.6}
    """

    _solution: DecisionRule
    _settings: PerturbationSettings
    _warnings_given: set[str] = field(default_factory=set, init=False)

    @property
    def policy(self) -> pd.DataFrame:
        """The coefficients of the decision rule.

        Returns
        -------
        DataFrame
            A column for each variable, and a row for each term: `constant`, the lagged states, the shocks and, at
            order 2, their products, such as `k(-1)*e`. The states in a term are deviations from the steady state.
        """
        model, policy = self._solution.model, self._solution.policy
        inputs = [model.leaf_name(Leaf(Kind.ENDOGENOUS, int(state), -1)) for state in policy.states]
        inputs += model.symbols.exogenous
        rows = {"constant": self._solution.expansion_point + policy.risk_shift, **dict(zip(inputs, policy.g_z.T))}
        if policy.g_zz is not None:
            for a, b in zip(*np.triu_indices(len(inputs))):
                rows[f"{inputs[a]}*{inputs[b]}"] = policy.g_zz[:, a, b] * (0.5 if a == b else 1)
        return pd.DataFrame(np.array(list(rows.values()))[:, : len(self._names)], list(rows), self._names)

    @property
    def eigenvalues(self) -> pd.Series:
        """The eigenvalues of the linearised model.

        Returns
        -------
        Series
            Complex numbers, in order of modulus. Some may be infinite.
        """
        return pd.Series(self._solution.eigenvalues.copy(), name="eigenvalue")

    @property
    def risk_shift(self) -> pd.Series:
        """What risk adds to the constant of the decision rule: Dynare's 0.5*ghs2.

        Returns
        -------
        Series
            By variable. It is 0 at order 1.
        """
        return pd.Series(self._solution.policy.risk_shift[: len(self._names)], self._names, name="risk shift")

    @property
    def irfs(self) -> Mapping[str, pd.DataFrame]:
        """The impulse responses to one standard deviation of each shock in period 1.

        Returns
        -------
        Mapping of str to DataFrame
            For each shock with a variance, periods 1 to `irf` by variables, as differences from the path without it.
        """
        return _Responses(self._solution, self._settings)

    @property
    def moments(self) -> pd.DataFrame:
        """The main moments of each variable.

        Returns
        -------
        DataFrame
            A row for each variable, with `mean`, `std`, `variance`, and the `autocorrelation` at lag 1.
            A variable with a unit root has NaN, unless a filter removes that root.
        """
        moments = self._moments
        variance, autocorrelation = np.diag(moments.autocovariances[0]), np.diag(moments.autocorrelations[1])
        columns = {"mean": moments.mean, "std": np.sqrt(variance), "variance": variance}
        return pd.DataFrame(columns | {"autocorrelation": autocorrelation}, self._names, copy=True)

    @property
    def correlations(self) -> pd.DataFrame:
        """The correlations between variables in the same period.

        Returns
        -------
        DataFrame
            Variables by variables. One that no shock moves has NaN.
        """
        return pd.DataFrame(self._moments.autocorrelations[0].copy(), self._names, self._names)

    @property
    def autocorrelations(self) -> pd.DataFrame:
        """The correlation of each variable with its own past.

        Returns
        -------
        DataFrame
            A row for each variable, and a column for each lag from 1 to `ar`.
        """
        values = np.diagonal(self._moments.autocorrelations, axis1=1, axis2=2)[1:].T.copy()
        return pd.DataFrame(values, self._names, pd.RangeIndex(1, values.shape[1] + 1, name="lag"))

    @property
    def variance_decomposition(self) -> pd.DataFrame:
        """The part of each variable's theoretical first-order variance that each shock causes.

        Returns
        -------
        DataFrame
            Variables by shocks, in per cent. Correlated shocks count in the order of their declaration.
        """
        self._warn(covariance_diagnostics(self._solution))
        return self._by_shock(variance_decomposition(self._solution, self._settings.moments))

    @property
    def conditional_variance_decomposition(self) -> pd.DataFrame:
        """The part of the variance of a forecast's error that each shock causes, to first order.

        Returns
        -------
        DataFrame
            A row for each horizon and variable, and a column for each shock, in per cent.

        Raises
        ------
        ModelError
            If `stoch_simul` was given no horizons, as in `conditional_variance_decomposition=[1 4 8]`.
        """
        horizons = self._settings.horizons
        if not horizons:
            hint = "run stoch_simul(conditional_variance_decomposition=[1 4 8]);"
            raise ModelError("no horizons were given", hint=hint)
        self._warn(covariance_diagnostics(self._solution))
        tables = map(self._by_shock, forecast_error_decomposition(self._solution, horizons))
        return pd.concat(dict(zip(horizons, tables)), names=["horizon", None])

    def plot(self, *variables: str, shock: str | None = None) -> "Figure":
        """Draw the impulse responses to one shock.

        Parameters
        ----------
        *variables : str
            The variables to show; by default the first ones that were declared.
        shock : str, optional
            By default, the first that has a response.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each variable.
        """
        from dynnb.display.figures import draw

        return draw(self._chart(shock or next(iter(self.irfs), ""), variables))

    def _repr_html_(self) -> str:
        facts = {"variables": listing(self._names), "responses to": listing(self.irfs)}
        steps = {".policy": "the coefficients of the decision rule", ".moments": "means and standard deviations"}
        if shock := next(iter(self.irfs), None):
            steps = {".plot()": "the impulse responses", f'.irfs["{shock}"]': "the same, as a DataFrame", **steps}
        steps[".eigenvalues"] = "the roots behind the Blanchard-Kahn conditions"
        return overview(f"Perturbation of order {self._solution.policy.order}", facts, steps)

    def __repr__(self) -> str:
        return f"<Perturbation of order {self._solution.policy.order} for {listing(self._names)}>"

    @property
    def _names(self) -> list[str]:
        return list(self._solution.model.symbols.shown)

    @cached_property
    def _moments(self) -> Moments:
        rule, sample, options = self._solution, self._settings.sample, self._settings.moments
        moments = theoretical_moments(rule, options) if sample is None else sample_moments(rule, sample, options)
        self._warn(moments.diagnostics)
        return moments

    def _warn(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Give each warning once, with the first table that it concerns."""
        for each in diagnostics:
            if each.message not in self._warnings_given:
                self._warnings_given.add(each.message)
                warn(compose(each.message, each.place, each.hint))

    def _by_shock(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), self._names, list(self._solution.model.symbols.exogenous))

    def _chart(self, shock: str, names: Sequence[str], last: int | None = None, view: Units = "difference") -> Chart:
        responses = _Responses(self._solution, self._settings).array(shock)[:, :last]
        return response_chart(self._solution, shock, responses, names, view, is_relative=self._settings.is_relative)
