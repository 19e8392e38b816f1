"""The result of `global_solution`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import MUTED, TERMINAL, Chart, Panel, Trace
from dynnb.display.path_charts import MOST_BY_DEFAULT, chosen_variables
from dynnb.errors import ModelError, SolveError, listing, point_name, warn
from dynnb.model.recursive import RecursiveForm
from dynnb.progress import Stage
from dynnb.solvers.bases import Basis
from dynnb.solvers.time_iteration import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_SAMPLE, _POINTS_AT_ONCE = 50_000_000, 200_000


@dataclass(frozen=True, eq=False, repr=False)
class GlobalSolution:
    """A rule for each variable on a box of states.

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
    """

    _form: RecursiveForm
    _rule: Rule
    _guess: Rule
    _factor: Array
    first_guess: str
    first_guess_residual: float
    first_guess_seconds: float
    iterations: int

    @property
    def grid(self) -> pd.DataFrame:
        """The states at the nodes. The first state varies fastest."""
        return pd.DataFrame(self._rule.basis.nodes.T.copy(), columns=self._form.names)

    def _states(self, states: Any) -> tuple[Array, pd.Index]:
        names = self._form.names
        try:
            is_columns = isinstance(states, Mapping) and any(np.ndim(value) for value in states.values())
            frame = pd.DataFrame(states if is_columns or isinstance(states, pd.DataFrame) else [dict(states)])
            values = frame[names].to_numpy(float).T
        except (KeyError, TypeError, ValueError):
            raise ModelError(f"the states need a column of numbers for each of {listing(names)}") from None
        if not np.isfinite(values).all():
            raise ModelError("a state is not a finite number")
        return values, frame.index

    @cached_property
    def _tomorrow(self) -> Rule:
        """The fit is worst next to a kink, so next period's rule is itself solved once, at twice the nodes."""
        rule, basis = self._rule, self._rule.basis
        if not rule.economy.paired.size or basis.kind == "chebyshev" or len(basis.counts) > 3:
            return rule
        finer = Basis(basis.kind, basis.lower, basis.upper, [2 * count - 1 for count in basis.counts])
        return replace(rule, basis=finer, table=self._solved(finer.nodes, rule))

    def _solved(self, s: Array, tomorrow: Rule | None = None) -> Array:
        rule, parts = tomorrow or self._tomorrow, []
        for points in np.array_split(s, 1 + s.shape[1] * len(self._rule.weights) // _POINTS_AT_ONCE, axis=1):
            x, is_solved = rule.solve(points, rule.read(points))
            if not is_solved.all():
                where = point_name(self._form.names, points[:, is_solved.argmin()])
                raise SolveError(f"the model has no solution that dynnb can find at {where}", hint="try another box")
            parts.append(x)
        return np.hstack(parts)

    def _warn_outside(self, s: Array, what: str) -> None:
        is_outside = self._rule.basis.is_outside(s)
        if names := listing(name for name, flags in zip(self._form.names, is_outside) if flags.any()):
            share = f"{100 * is_outside.any(axis=0).mean():.2g}".replace("1e+02", "100")
            warn(
                f"{share}% of {what} lie outside the box in {names}, where the rule is extrapolated: widen state_space"
            )

    def policy(self, states: "pd.DataFrame | Mapping[str, Any]") -> pd.DataFrame:
        """The variables at these states. The conditions are solved at each point, so kinks stay sharp."""
        s, index = self._states(states)
        self._warn_outside(s, "the states")
        return pd.DataFrame(self._form.joined(s, self._solved(s)).T, index, list(self._form.model.symbols.endogenous))

    def simulate(
        self, periods: int = 200, *, paths: int = 1, seed: int = 0, start: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The variables and states by `path` and `period`. The states of period 1 are `start`, or else at rest."""
        economy, form = self._rule.economy, self._form
        if not all(
            isinstance(each, Integral) and each >= least for each, least in ((periods, 1), (paths, 1), (seed, 0))
        ):
            raise ModelError("periods and paths are whole numbers from 1, and the seed one from 0")
        if periods * paths * len(economy.steady_state) > _LARGEST_SAMPLE:
            raise ModelError(f"variables times periods times paths passes the limit of {_LARGEST_SAMPLE:,}")
        if unknown := listing(str(name) for name in start or () if name not in form.names):
            raise ModelError(f"{unknown} is no state", hint=f"the states are {listing(form.names)}")
        s = self._states(dict(zip(form.names, economy.steady_state)) | dict(start or {}))[0].repeat(paths, axis=1)
        random, steps = np.random.default_rng(seed), []
        with Stage("simulate") as stage:
            for period in range(periods):
                steps.append(np.vstack([s, x := self._solved(s)]))
                shocks = economy.mean[:, None] + self._factor @ random.standard_normal((len(economy.mean), paths))
                s = economy.transition(s, x, x[:0], shocks, (paths,))[0]
                stage.advance(period / periods)
        s, x = np.split(np.stack(steps, axis=2).reshape(len(economy.steady_state), -1), [len(s)])
        self._warn_outside(s, "the simulated states")
        columns = dict(zip(form.model.symbols.endogenous, form.joined(s, x))) | dict(zip(form.names, s))
        index = pd.MultiIndex.from_product([range(1, paths + 1), range(1, periods + 1)], names=["path", "period"])
        return pd.DataFrame(columns, index)

    def _sample(self, drop: int = 20) -> pd.DataFrame:
        return self.simulate(drop + 100, paths=200).query(f"period > {drop}")

    def moments(self, sample: pd.DataFrame | None = None) -> pd.DataFrame:
        """Of a result of `simulate`; by default 200 paths of 100 periods, after 20. With the time at each bound."""
        sample, form = self._sample() if sample is None else sample, self._form
        frame = sample[list(form.model.symbols.endogenous)]
        table = frame.agg(["mean", "std", "skew", "kurt", "min", "max"]).T
        table = table.rename(columns={"skew": "skewness", "kurt": "excess kurtosis"})
        earlier = frame.groupby(level="path").shift() if "path" in frame.index.names else frame.shift()
        with np.errstate(all="ignore"):
            table["autocorrelation"] = frame.corrwith(earlier)
        rows = [form.responses[response] for response in form.paired]
        for side, ends in zip(("lower", "upper"), self._rule.economy.limits(self._states(sample)[0])[:2]):
            shares = np.zeros(len(table))
            shares[rows] = (frame.to_numpy().T[rows] == ends).mean(axis=1)
            table[f"at {side} bound"] = shares
        return table

    def euler_errors(self, states: pd.DataFrame | None = None) -> pd.DataFrame:
        """|1 - x*/x| for each variable that is no state, by default at simulated states.

        x is read from the fitted rule, and x* is what the conditions imply if that rule holds from tomorrow.
        A variable that is smaller than its steady state is measured against that; against 1 if that is 0.
        """
        s, index = self._states(self._sample() if states is None else states)
        x, sizes = self._rule.read(s), self._rule.economy.sizes[len(s) :, None]
        names = [self._form.model.symbols.endogenous[position] for position in self._form.responses]
        return pd.DataFrame((np.abs(self._solved(s, self._rule) - x) / np.maximum(np.abs(x), sizes)).T, index, names)

    def _chart(self, names: Sequence[str], along: str | None = None) -> Chart:
        form, basis, symbols = self._form, self._rule.basis, self._form.model.symbols
        if along not in (None, *form.names):
            raise ModelError(f"{along!r} is no state", hint=f"the states are {listing(form.names)}")
        axis, rest = form.names.index(along or form.names[0]), self._rule.economy.steady_state
        s = np.clip(rest[: len(form.names)], basis.lower, basis.upper)[:, None].repeat(201, axis=1)
        others = (
            point_name(*zip(*((n, v) for n, v in zip(form.names, s[:, 0]) if n != form.names[axis])))
            if len(s) > 1
            else ""
        )
        s[axis] = np.linspace(basis.lower[axis], basis.upper[axis], 201)
        solved, guess = form.joined(s, self._solved(s)), form.joined(s, self._guess.read(s))
        resting, panels = form.joined(*np.split(rest[:, None], [len(s)])), []
        for name in chosen_variables(symbols, names) or [
            symbols.endogenous[i] for i in form.responses[:MOST_BY_DEFAULT]
        ]:
            if name not in symbols.endogenous:
                raise ModelError(f"'{name}' is exogenous, and has no policy")
            row = symbols.endogenous.index(name)
            traces = [
                Trace("dotted", s[axis], guess[row], MUTED, f"first guess: {self.first_guess}"),
                Trace("line", s[axis], solved[row], label="solution"),
                Trace("rings", rest[[axis]], resting[row], TERMINAL, "steady state"),
            ]
            panels.append(Panel(symbols.by_name[name], traces))
        return Chart(panels, "Policy" + f" at {others}" * bool(others), form.names[axis])

    def plot(self, *variables: str, along: str | None = None) -> "Figure":
        """Each policy beside its first guess, along one state (by default the first), with the others at rest."""
        from dynnb.display.figures import draw

        return draw(self._chart(variables, along))

    def __repr__(self) -> str:
        return f"<GlobalSolution in {listing(self._form.names)}, on {self._rule.basis.nodes.shape[1]} nodes>"
