"""The result of `global_solution`."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.policy_charts import policy_chart
from dynnb.errors import ModelError, listing, warn
from dynnb.methods.global_solution.diagnostics import extrapolation
from dynnb.methods.global_solution.policy import GlobalPolicy
from dynnb.results.overview import overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_SAMPLE = 50_000_000


@dataclass(frozen=True, eq=False, repr=False)
class GlobalSolution:
    """Each variable as a function of the states on a box, with the bounds in force.

    States are named as in the `state_space` block, such as "k(-1)". All values are levels.

    Attributes
    ----------
    first_guess : str
        The method that was used, or the name of your own guess.
    first_guess_residual : float
        The norm of the change in the forward variables' coefficients over the first step. It depends on the grid.
    first_guess_seconds : float
        The time that the guess took.
    iterations : int
        The steps of time iteration.

    Examples
    --------
    A price that follows a random dividend, but cannot fall below 0:

    >>> solution = dynnb.run('''
    ...     var p d; varexo e;
    ...     model; p = 2*d ⟂ p > 0; d = 0.5 + e; end;
    ...     shocks; var e; stderr 0.4; end;
    ...     state_space; d, -2, 3, 11; end;
    ...     global_solution(basis=linear);
    ... ''').global_solution
    >>> solution.policy({"d": [-1, 1]})["p"].round(6).tolist()
    [0.0, 2.0]
    >>> solution.simulate(50, paths=2).shape
    (100, 2)
    """

    _policy: GlobalPolicy
    first_guess: str
    first_guess_residual: float
    first_guess_seconds: float
    iterations: int

    @property
    def grid(self) -> pd.DataFrame:
        """The states at the nodes.

        Returns
        -------
        DataFrame
            A row for each node, and a column for each state. The first state varies fastest.
        """
        return pd.DataFrame(self._policy.rule.basis.nodes.T.copy(), columns=self._policy.form.names)

    def policy(self, states: "pd.DataFrame | Mapping[str, Any]") -> pd.DataFrame:
        """The variables at these states. The conditions are solved at each point, so kinks stay sharp.

        Parameters
        ----------
        states : DataFrame or dict
            A column, a list or a number for each state. Other columns are ignored. Points outside the box give a
            warning.

        Returns
        -------
        DataFrame
            A row for each point, indexed as `states` is, and a column for each endogenous variable.
        """
        form = self._policy.form
        s, index = self._states(states)
        self._warn_outside(s, "the states")
        return pd.DataFrame(form.joined(s, self._policy.responses(s)).T, index, list(form.model.symbols.endogenous))

    def simulate(
        self, periods: int = 200, *, paths: int = 1, seed: int = 0, start: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """Random paths under the policy.

        Parameters
        ----------
        periods : int, default 200
            The length of each path.
        paths : int, default 1
            The number of paths.
        seed : int, default 0
            The same seed gives the same draws.
        start : dict, optional
            The values of states in period 1. The others start at the steady state.

        Returns
        -------
        DataFrame
            A column for each endogenous variable and each state, indexed by `path` and `period`, both from 1.
        """
        form, problem = self._policy.form, self._policy.rule.problem
        if not (_is_whole_from(1, periods) and _is_whole_from(1, paths) and _is_whole_from(0, seed)):
            raise ModelError("periods and paths are whole numbers from 1, and the seed one from 0")
        if periods * paths * len(problem.steady_state) > _LARGEST_SAMPLE:
            raise ModelError(f"variables times periods times paths passes the limit of {_LARGEST_SAMPLE:,}")
        if unknown := listing(str(name) for name in start or () if name not in form.names):
            raise ModelError(f"{unknown} is no state", hint=f"the states are {listing(form.names)}")
        first, _ = self._states(dict(zip(form.names, problem.steady_s)) | dict(start or {}))
        s, x = self._policy.simulate(first.repeat(paths, axis=1), periods, seed)
        self._warn_outside(s, "the simulated states")
        columns = dict(zip(form.model.symbols.endogenous, form.joined(s, x))) | dict(zip(form.names, s))
        index = pd.MultiIndex.from_product([range(1, paths + 1), range(1, periods + 1)], names=["path", "period"])
        return pd.DataFrame(columns, index)

    def moments(self, sample: pd.DataFrame | None = None) -> pd.DataFrame:
        """The moments of a simulated sample, and how often each bound binds.

        Parameters
        ----------
        sample : DataFrame, optional
            A result of `simulate`. By default, 200 paths of 100 periods, after 20 that are dropped.

        Returns
        -------
        DataFrame
            A row for each endogenous variable: its mean, std, skewness, excess kurtosis, min, max, first-order
            autocorrelation, and the fractions of the sample "at lower bound" and "at upper bound".
        """
        if sample is None:
            sample = self._default_sample()
        frame = sample[list(self._policy.form.model.symbols.endogenous)]
        table = frame.agg(["mean", "std", "skew", "kurt", "min", "max"]).T
        table = table.rename(columns={"skew": "skewness", "kurt": "excess kurtosis"})
        earlier = frame.groupby(level="path").shift() if "path" in frame.index.names else frame.shift()
        with np.errstate(all="ignore"):
            table["autocorrelation"] = frame.corrwith(earlier)
        s, _ = self._states(sample)
        table["at lower bound"], table["at upper bound"] = self._policy.frequencies_at_bounds(s, frame.to_numpy().T)
        return table

    def euler_errors(self, states: pd.DataFrame | None = None) -> pd.DataFrame:
        """The accuracy of the fitted rule: |1 - x*/x| for each variable that is no state.

        x is read from the fitted rule, and x* is what the conditions imply if that rule holds from tomorrow.
        A variable that is smaller than its steady state is measured against that; against 1 if that is 0.

        Parameters
        ----------
        states : DataFrame, optional
            A column for each state. By default, the states of the sample that `moments` draws.

        Returns
        -------
        DataFrame
            A row for each point, indexed as `states` is. The errors are fractions, not logarithms.
        """
        s, index = self._states(self._default_sample() if states is None else states)
        return pd.DataFrame(self._policy.euler_errors(s).T, index, self._policy.form.response_names)

    def plot(self, *variables: str, along: str | None = None) -> "Figure":
        """Draw each policy beside its first guess.

        Parameters
        ----------
        *variables : str
            Endogenous variables. By default, the first 12 that are no states.
        along : str, optional
            The state on the horizontal axis; by default the first. The others stay at the steady state.

        Returns
        -------
        Figure
            A panel for each variable.
        """
        from dynnb.display.figures import draw

        return draw(policy_chart(self._policy, self.first_guess, variables, along))

    def _repr_html_(self) -> str:
        facts = {"states": listing(self._policy.form.names), "nodes": f"{self._policy.rule.basis.nodes.shape[1]:,}"}
        steps = {
            ".plot()": "the decision rules",
            ".policy(states)": "their values at states of your choice",
            ".moments()": "the moments of a simulated sample",
            ".euler_errors()": "how well the equations hold between the nodes",
        }
        return overview("Global solution", facts, steps)

    def __repr__(self) -> str:
        n_nodes = self._policy.rule.basis.nodes.shape[1]
        return f"<GlobalSolution in {listing(self._policy.form.names)}, on {n_nodes} nodes>"

    def _states(self, states: Any) -> tuple[Array, pd.Index]:
        """The user's states with a row for each state and a column for each point, and the index of the points."""
        names = self._policy.form.names
        try:
            is_columns = isinstance(states, Mapping) and any(np.ndim(value) for value in states.values())
            frame = pd.DataFrame(states if is_columns or isinstance(states, pd.DataFrame) else [dict(states)])
            values = frame[names].to_numpy(float).T
        except (KeyError, TypeError, ValueError):
            raise ModelError(f"the states need a column of numbers for each of {listing(names)}") from None
        if not np.isfinite(values).all():
            raise ModelError("a state is not a finite number")
        return values, frame.index

    def _warn_outside(self, s: Array, what: str) -> None:
        for diagnostic in extrapolation(self._policy.form, self._policy.rule.basis, s, what):
            warn(diagnostic.message)

    def _default_sample(self) -> pd.DataFrame:
        return self.simulate(120, paths=200).query("period > 20")


def _is_whole_from(least: int, value: object) -> bool:
    return isinstance(value, Integral) and int(value) >= least
