"""The solution of a stochastic model, with its impulse responses and moments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynnb.arrays import Array, Mask
from dynnb.display.chart import MUTED, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, listing, warn
from dynnb.language.syntax import Name
from dynnb.methods.trajectory import Units
from dynnb.model.graph import Kind, Leaf
from dynnb.model.model import Model
from dynnb.solvers import moments as statistics
from dynnb.solvers.perturbation import Policy
from dynnb.solvers.propagation import impulse_response
from dynnb.solvers.stability import Stability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A result whose check leaves a larger relative residual comes with a warning.
TOLERANCE = 1e-6


def by_period(model: Model, values: Array) -> pd.DataFrame:
    """The declared endogenous variables in periods 1 on."""
    names = list(model.symbols.shown)
    return pd.DataFrame(values[: len(names)].T.copy(), pd.RangeIndex(1, values.shape[1] + 1, name="period"), names)


@dataclass(frozen=True, eq=False)
class DecisionRule:
    """`expansion_point` is the steady state of all variables, auxiliary ones too, in the units of `policy`.

    Where `is_log`, those are logs. `steady_state` is the steady state of the declared variables, in levels.
    """

    model: Model
    steady_state: Array
    parameters: Array
    expansion_point: Array
    is_log: Mask
    policy: Policy
    stability: Stability

    @cached_property
    def stationary(self) -> statistics.Stationary:
        """The stable part and its covariance. It warns of a covariance that fails its check."""
        part = statistics.stationary_part(self.policy)
        residuals = part.residuals[: len(self.model.symbols.shown)]
        if names := listing(name for name, size in zip(self.model.symbols.shown, residuals) if size > TOLERANCE):
            warn(
                f"the moments of {names} are inaccurate: their covariances miss the Lyapunov equation by a share of "
                f"{residuals.max():.0e}\n  hint: two states may move almost in lockstep; substitute one of them out"
            )
        return part


@dataclass(frozen=True, eq=False)
class PerturbationSettings:
    """`sample` holds simulated values, filtered already, whose moments replace the theoretical ones."""

    irf: int = 40
    shocks: Sequence[str] | None = None
    is_relative: bool = False
    lags: int = 5
    is_pruned: bool = False
    gain: Callable[[Array], Array] | None = None
    grid: int = 512
    horizons: Sequence[int] = ()
    sample: Array | None = None


class _NoResponse(ModelError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class _Responses(Mapping[str, pd.DataFrame]):
    def __init__(self, perturbation: "Perturbation") -> None:
        self._perturbation = perturbation
        names, settings = perturbation._solution.model.symbols.exogenous, perturbation._settings
        variances = np.diag(perturbation._solution.policy.covariance)
        self._names = [
            n for n, v in zip(names, variances) if v > 0 and settings.irf and n in (settings.shocks or names)
        ]

    def __getitem__(self, shock: str) -> pd.DataFrame:
        if shock not in self._names:
            hint = (
                f"there are responses to {listing(self._names) or 'no shock'}; a shock needs a stderr, and irf above 0"
            )
            raise _NoResponse(f"there is no impulse response to {shock!r}", hint=hint)
        return by_period(self._perturbation._solution.model, self._perturbation._response(shock))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<impulse responses to {listing(self._names) or 'no shock'}>"


@dataclass(frozen=True, eq=False, repr=False)
class Perturbation:
    """The result of `stoch_simul`. Values are in levels, or under `loglinear` in logs. Each table is a copy.

    Moments are theoretical, or with `periods` those of the simulation. A variable with a unit root has NaN.
    """

    _solution: DecisionRule
    _settings: PerturbationSettings = field(default_factory=PerturbationSettings)

    @property
    def _names(self) -> list[str]:
        return list(self._solution.model.symbols.shown)

    @property
    def policy(self) -> pd.DataFrame:
        """A column for each variable, and a row for each term; the states in a term are deviations from rest."""
        model, policy = self._solution.model, self._solution.policy
        inputs = [model.leaf_name(Leaf(Kind.ENDOGENOUS, int(state), -1)) for state in policy.states]
        inputs += model.symbols.exogenous
        rows = {"constant": self._solution.expansion_point + policy.shift, **dict(zip(inputs, policy.first.T))}
        if policy.second is not None:
            for a, b in zip(*np.triu_indices(len(inputs))):
                rows[f"{inputs[a]}*{inputs[b]}"] = policy.second[:, a, b] * (0.5 if a == b else 1)
        return pd.DataFrame(np.array(list(rows.values()))[:, : len(self._names)], list(rows), self._names)

    @property
    def eigenvalues(self) -> pd.Series:
        """Complex, in order of modulus."""
        return pd.Series(self._solution.stability.eigenvalues.copy(), name="eigenvalue")

    @property
    def risk_shift(self) -> pd.Series:
        """What risk adds to the constant of the policy: Dynare's 0.5*ghs2. It is 0 at first order."""
        return pd.Series(self._solution.policy.shift[: len(self._names)].copy(), self._names, name="risk shift")

    @property
    def irfs(self) -> Mapping[str, pd.DataFrame]:
        """For each shock, the response to one standard deviation of it in period 1, as a difference."""
        return _Responses(self)

    def _response(self, shock: str) -> Array:
        policy, column = self._solution.policy, self._solution.model.symbols.exogenous.index(shock)
        impulse = statistics.cholesky(policy.covariance)[:, column]
        if not (self._settings.is_relative and impulse[column]):
            return impulse_response(policy, impulse, self._settings.irf)
        size = 100 if policy.second is None else 0.01
        return impulse_response(policy, size * impulse / impulse[column], self._settings.irf)

    @cached_property
    def _statistics(self) -> tuple[Array, Array]:
        """The means and the autocovariances."""
        solution, settings, count = self._solution, self._settings, len(self._names)
        policy, lags = solution.policy, max(settings.lags, 1)
        if settings.sample is not None:
            sample = settings.sample[:count]
            return sample.mean(axis=1), statistics.sample_autocovariances(sample, lags)
        if settings.gain and policy.second is None:
            return solution.expansion_point[:count], self._filtered[0][:, :count, :count]
        part = solution.stationary
        blank = np.where(part.has_unit_root, np.nan, 0.0)[:count]
        means = (solution.expansion_point + statistics.mean(policy, part))[:count] + blank
        if settings.gain:
            return means, self._filtered[0][:, :count, :count]
        found = statistics.autocovariances(part, lags)[:, :count, :count] + blank + blank[:, None]
        if settings.is_pruned and policy.second is not None:
            found = found + statistics.pruned_autocovariances(policy, part, lags)[:, :count, :count]
            is_negative = np.diag(found[0]) < 0
            if names := listing(name for name, flag in zip(self._names, is_negative) if flag):
                warn(f"rounding errors leave a negative variance for {names}, which is shown as NaN")
                found[:, is_negative] = found[:, :, is_negative] = np.nan
        return means, found

    @cached_property
    def _filtered(self) -> tuple[Array, Array]:
        policy, settings = self._solution.policy, self._settings
        assert settings.gain
        return statistics.filtered_autocovariances(policy, settings.gain, settings.grid, max(settings.lags, 1))

    @cached_property
    def _correlations(self) -> Array:
        found = self._statistics[1]
        sizes = np.sqrt(self._unless_constant(np.diag(found[0])))
        return np.asarray(found / np.outer(sizes, sizes))

    @property
    def moments(self) -> pd.DataFrame:
        """`mean`, `std`, `variance`, and the `autocorrelation` at lag 1."""
        variance = np.diag(self._statistics[1][0])
        columns = {"mean": self._statistics[0], "std": np.sqrt(variance), "variance": variance}
        return pd.DataFrame(columns | {"autocorrelation": np.diag(self._correlations[1])}, self._names, copy=True)

    @property
    def correlations(self) -> pd.DataFrame:
        return pd.DataFrame(self._correlations[0].copy(), self._names, self._names)

    @property
    def autocorrelations(self) -> pd.DataFrame:
        """A column for each lag, up to `ar`."""
        values = np.diagonal(self._correlations, axis1=1, axis2=2)[1:].T.copy()
        return pd.DataFrame(values, self._names, pd.RangeIndex(1, values.shape[1] + 1, name="lag"))

    @property
    def variance_decomposition(self) -> pd.DataFrame:
        """Per cent of the theoretical first-order variance. Correlated shocks count in the order of declaration."""
        if self._settings.gain:
            return self._shares(self._filtered[1])
        part = self._solution.stationary
        parts = statistics.variances_by_shock(self._solution.policy, part)
        return self._shares(np.where(part.has_unit_root[:, None], np.nan, parts))

    @property
    def conditional_variance_decomposition(self) -> pd.DataFrame:
        """The same for the error of a forecast, by horizon and variable."""
        policy, horizons = self._solution.policy.linear(), self._settings.horizons
        if not horizons:
            raise ModelError(
                "no horizons were given", hint="run stoch_simul(conditional_variance_decomposition=[1 4 8]);"
            )
        squares = [
            impulse_response(policy, column, max(horizons)) ** 2 for column in statistics.cholesky(policy.covariance).T
        ]
        parts = np.cumsum(squares, axis=2).T
        return pd.concat({horizon: self._shares(parts[horizon - 1]) for horizon in horizons}, names=["horizon", None])

    def _unless_constant(self, variances: Array) -> Array:
        """NaN for a variance that is only rounding noise: it has no shares and no correlations."""
        solution, count = self._solution, len(variances)
        noise = solution.stationary.noise[:count]
        if self._settings.sample is not None:
            noise = noise + 1e-14 * np.abs(solution.expansion_point[:count])
        return np.where(variances > noise**2, variances, np.nan)

    def _shares(self, parts: Array) -> pd.DataFrame:
        parts = parts[: len(self._names)]
        shares = 100 * parts / self._unless_constant(parts.sum(axis=1))[:, None]
        return pd.DataFrame(shares, self._names, list(self._solution.model.symbols.exogenous))

    def _chart(self, shock: str, names: Sequence[str], last: int | None = None, view: Units = "difference") -> Chart:
        solution, symbols = self._solution, self._solution.model.symbols
        responses, panels = self.irfs[shock].loc[:last], []
        for name in chosen_variables(symbols, names) or symbols.shown[:MOST_BY_DEFAULT]:
            symbol = symbols.expect(Name(solution.model.span, name), Kind.ENDOGENOUS)
            size = 1.0 if solution.is_log[symbol.position] else abs(solution.steady_state[symbol.position])
            if view == "percent" and size < 1e-12:
                panels.append(Panel(symbol, [], remark="the steady state is 0: use differences"))
                continue
            level = solution.expansion_point[[symbol.position]] * (view == "levels")
            values = level + responses[name].to_numpy() * (100 / size if view == "percent" else 1)
            line = Trace("line" if len(values) > 1 else "dots", np.arange(1.0, len(values) + 1), values)
            panels.append(Panel(symbol, [Trace("level", np.zeros(1), level, MUTED), line]))
        units = {"levels": "added to the steady state", "percent": "per cent of the steady state"}.get(view, view)
        units += ", in logs" * bool(solution.is_log.any() and view != "percent")
        amount = "one standard deviation"
        if self._settings.is_relative:
            amount = "100 units" if solution.policy.second is None else "0.01 units"
        return Chart(panels, f"Response to {amount} of {shock}: {units}")

    def plot(self, *variables: str, shock: str | None = None) -> "Figure":
        """The impulse responses to a shock, by default the first."""
        from dynnb.display.figures import draw

        return draw(self._chart(shock or next(iter(self.irfs), ""), variables))

    def __repr__(self) -> str:
        return f"<Perturbation of order {1 if self._solution.policy.second is None else 2} for {listing(self._names)}>"
