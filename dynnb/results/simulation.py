"""A simulated path, with its boundary conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.display.chart import Chart
from dynnb.display.continuous_charts import continuous_chart
from dynnb.display.path_charts import path_chart
from dynnb.errors import ModelError, counted, listing
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.trajectory import Baseline, Trajectory, Units
from dynnb.results.overview import overview
from dynnb.results.path_tables import boundary_table, path_table, plan_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated path, in discrete or continuous time. Each table that it gives is a copy.

    Attributes
    ----------
    solved : bool
        False after `perfect_foresight_setup` alone: periods 1 to T then hold the solver's first guess.
    max_residual : float
        Largest absolute equation error over periods 1 to T; NaN if not solved.

    Examples
    --------
    >>> session = dynnb.run("var k; model; k = 0.5*k(-1); end; histval; k(0) = 8; end; simul(periods=3);")
    >>> session.simulation.solved, session.simulation.max_residual < 1e-10
    (True, True)
    """

    _trajectory: Trajectory | ContinuousTrajectory = field(repr=False)
    solved: bool = False
    max_residual: float = float("nan")
    _parameters: Array | None = field(default=None, repr=False)

    @property
    def path(self) -> pd.DataFrame:
        """The levels of all variables over time.

        Returns
        -------
        DataFrame
            A column for each endogenous, then each exogenous variable. In discrete time the index is `period`:
            periods 1 to T are solved, and the rows before and after hold the boundary values. In continuous time
            it is `t`, and where a variable jumps, it has its value after the jump.

        Examples
        --------
        >>> session = dynnb.run("var k; model; k = 0.5*k(-1); end; histval; k(0) = 8; end; simul(periods=3);")
        >>> session.simulation.path["k"].to_dict()
        {0: 8.0, 1: 4.0, 2: 2.0, 3: 1.0}
        """
        return path_table(self._trajectory, self._trajectory.values)

    @property
    def params(self) -> pd.Series:
        """The parameter values that the path was solved with.

        Returns
        -------
        Series
            Indexed by name, in the order of declaration.

        Raises
        ------
        ModelError
            If the path has only been set up.
        """
        self._require_solved()
        return pd.Series(np.array(self._parameters), list(self._trajectory.model.symbols.parameters), name="params")

    @property
    def plans(self) -> dict[float, pd.DataFrame]:
        """The path as agents expected it at the start, and after each surprise.

        Returns
        -------
        dict of DataFrame
            For period 1 (date 0 in continuous time) and each date with a surprise, a table like `path`: the past
            until then, followed by the plan.

        Raises
        ------
        ModelError
            If the path has only been set up.

        Examples
        --------
        >>> session = dynnb.run("var y; varexo g; model; y = g; end;"
        ...                     "shocks; var g; path = 0; path at t=2 = 1; end; simul(periods=3);")
        >>> {period: plan.loc[1:3, "y"].tolist() for period, plan in session.simulation.plans.items()}
        {1: [0.0, 0.0, 0.0], 2: [0.0, 1.0, 1.0]}
        """
        self._require_solved()
        return plan_tables(self._trajectory)

    @property
    def endo_simul(self) -> pd.DataFrame:
        """The endogenous variables, laid out as Dynare's `oo_.endo_simul`.

        Returns
        -------
        DataFrame
            A row for each variable, and a column for each period of `path`.
        """
        return path_table(self._trajectory, self._trajectory.values, slice(self._trajectory.model.n_endogenous)).T

    @property
    def exo_simul(self) -> pd.DataFrame:
        """The exogenous variables, laid out as Dynare's `oo_.exo_simul`.

        Returns
        -------
        DataFrame
            A row for each period of `path`, and a column for each variable.
        """
        return path_table(self._trajectory, self._trajectory.values, slice(self._trajectory.model.n_endogenous, None))

    @property
    def boundary(self) -> pd.DataFrame:
        """The initial and terminal conditions, and where each came from.

        Returns
        -------
        DataFrame
            A row for each variable and boundary period, with the columns `variable`, `period`, `value`, `source`
            and `binding`, which tells whether an equation reads the value. In continuous time, `t` stands for
            `period`, and the rows are the states at date 0 and the jumps at the end of each plan.

        Examples
        --------
        >>> session = dynnb.run("var k; model; k = 0.5*k(-1); end; histval; k(0) = 8; end; simul(periods=3);")
        >>> session.simulation.boundary.drop(columns="source").to_dict("records")
        [{'variable': 'k', 'period': 0, 'value': 8.0, 'binding': True}]
        """
        return boundary_table(self._trajectory)

    @property
    def initial_steady_state(self) -> pd.Series:
        """The steady state of the `initval` block.

        Returns
        -------
        Series
            The level of each endogenous variable.

        Raises
        ------
        ModelError
            If the initial values are no steady state.
        """
        hint = "'steady;' after initval finds it, and makes it the start; histval then sets another start"
        return self._steady_state(self._trajectory.initial, "initial", hint)

    @property
    def terminal_steady_state(self) -> pd.Series:
        """The steady state after period T.

        Returns
        -------
        Series
            The level of each endogenous variable.

        Raises
        ------
        ModelError
            If the terminal values are no steady state.
        """
        hint = "put 'steady;' after endval; add an endval if there is none, so that the start stays as it is"
        return self._steady_state(self._trajectory.terminal, "terminal", hint)

    def deviation(self, view: Units = "difference", baseline: Baseline = None) -> pd.DataFrame:
        """The path, measured from a steady state.

        Parameters
        ----------
        view : {"difference", "percent"}
            A percentage of a steady state of 0 is NaN.
        baseline : {"initial", "terminal"}, optional
            The steady state to measure from: by default the initial one, or else the terminal one. Where none is
            known, the boundary values stand in.

        Returns
        -------
        DataFrame
            Shaped like `path`. `columns.name` states the baseline.

        Examples
        --------
        >>> session = dynnb.run("var y; varexo g; model; y = 2*g; end; initval; g = 1; end; steady;"
        ...                     "shocks; var g; periods 1; values 1.5; end; simul(periods=2);")
        >>> session.simulation.deviation("percent")["y"].tolist()
        [50.0, 0.0]
        """
        values, caption = self._trajectory.seen_as(view, baseline, self._trajectory.values)
        return path_table(self._trajectory, values).rename_axis(columns=caption)

    def plot(
        self, *variables: str, view: Units = "levels", baseline: Baseline = None, periods: int | None = None
    ) -> "Figure":
        """Draw the path, with its steady states and boundary conditions.

        Parameters
        ----------
        *variables : str
            A panel is drawn for each; by default for the endogenous variables.
        view : {"levels", "difference", "percent"}
            The units, as in `deviation`.
        baseline : {"initial", "terminal"}, optional
            The steady state to measure from, as in `deviation`.
        periods : int, optional
            The last period, or date, to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from dynnb.display.figures import draw

        return draw(self._chart(variables, view, baseline, periods))

    @property
    def _discrete(self) -> Trajectory:
        """The trajectory, for a command that only discrete time has."""
        assert isinstance(self._trajectory, Trajectory)
        return self._trajectory

    def _require_solved(self) -> None:
        if not self.solved:
            raise ModelError("the path has not been solved", hint="run 'perfect_foresight_solver;'")

    def _steady_state(self, values: Array | None, which: str, hint: str) -> pd.Series:
        if values is not None:
            names = self._trajectory.model.symbols.shown
            return pd.Series(values[: len(names)].copy(), list(names), name=f"{which} steady state")
        if isinstance(self._trajectory, ContinuousTrajectory):
            message = f"this path needs no {which} steady state, so none was computed"
            raise ModelError(message, hint="run 'steady;' for one")
        raise ModelError(f"the {which} values are no steady state", hint=hint)

    def _chart(self, names: Sequence[str], view: Units, baseline: Baseline, last: int | None) -> Chart:
        if isinstance(self._trajectory, Trajectory):
            return path_chart(self._trajectory, names, view, baseline, last, solved=self.solved)
        with np.errstate(all="ignore"):
            return continuous_chart(self._trajectory, names, view, baseline, last)

    @property
    def _extent(self) -> str:
        """The horizon as a report writes it."""
        if isinstance(self._trajectory, Trajectory):
            return counted(self._trajectory.periods, "period")
        times = self._trajectory.times
        return f"{counted(len(times) - 1, 'interval')} up to t = {times[-1]:g}"

    def _repr_html_(self) -> str:
        facts = {
            "variables": listing(self._trajectory.model.symbols.shown),
            "solved": f"largest residual {self.max_residual:.1e}"
            if self.solved
            else "not yet: this is the first guess",
        }
        steps = {
            ".plot()": "a chart for each variable",
            ".path": "the levels, as a DataFrame",
            '.deviation("percent")': "the path, measured from a steady state",
            ".boundary": "where each initial and terminal value came from",
        }
        return overview(f"Simulation over {self._extent}", facts, steps)

    def __repr__(self) -> str:
        state = f"largest residual {self.max_residual:.1e}" if self.solved else "not solved"
        names = listing(self._trajectory.model.symbols.endogenous)
        return f"<Simulation of {names} over {self._extent}, {state}>"
