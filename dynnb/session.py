"""The public facade: a session takes cells of model text, and gives their results."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from dynnb.commands.context import Part
from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION
from dynnb.commands.parts import PARAMETERS, PATH, SIMULATIONS, STEADY_STATE
from dynnb.commands.perturbation.parts import CONDITIONAL_FORECAST, FORECAST, PERTURBATION, SMOOTHER, WELFARE
from dynnb.commands.policy.parts import OPTIMAL_RULE
from dynnb.display.events import Saved
from dynnb.display.report import Report
from dynnb.errors import ModelError, counted, warn
from dynnb.language.files import read_text
from dynnb.language.greek import greek_warning
from dynnb.language.printer import to_text
from dynnb.language.syntax import ModelBlock, flatten
from dynnb.program.cells import Cells
from dynnb.program.diagnostics import cell_warnings
from dynnb.program.diagrams import phase_chart, steady_state_table
from dynnb.program.dropping import without_unread_helpers
from dynnb.program.inputs import check_names, macro_value
from dynnb.program.merge import borrowed
from dynnb.program.overview import session_overview
from dynnb.program.reading import CellText
from dynnb.program.replay import Execution
from dynnb.program.scenario.arguments import read_scenario, start_warnings
from dynnb.program.scenario.runner import Runner
from dynnb.program.steps import last_index, statements
from dynnb.program.sweep.running import sweep
from dynnb.results.forecast import Forecast, Smoother
from dynnb.results.global_solution import GlobalSolution
from dynnb.results.model_view import ModelView
from dynnb.results.optimal_rule import OptimalRule
from dynnb.results.perturbation import Perturbation
from dynnb.results.simulation import Simulation
from dynnb.results.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dynnb.notebook.explorer import Explorer

T = TypeVar("T")


class Session:
    """A model and its experiment, built up cell by cell.

    The cells add up to one program, which `to_mod()` prints. Every result is what that program gives, so none
    is ever out of date: after a cell changes a parameter, asking for the path solves again. Asking for a result
    that no cell has computed raises a `ModelError` that names the command to run.

    Examples
    --------
    >>> session = dynnb.Session()
    >>> session.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end; steady;")
    >>> session.run("s = 2;")
    >>> session.steady_state.tolist()
    [4.0]
    """

    def __init__(self) -> None:
        self._cells = Cells((), [])
        self._define: dict[str, Any] = {}
        self._count = 0
        self._execution = Execution.empty()

    def run(self, text: str) -> None:
        """Run one more cell. If it fails, the session stays as it was.

        Parameters
        ----------
        text : str
            Statements of the model language. They take the place of the earlier cells' values and blocks of the
            same kind.

        Raises
        ------
        ModelError
            If the text is wrong.
        SolveError
            If a computation finds no solution.
        """
        self._run(CellText(_text(text), f"cell {self._count + 1}", self._execution.context.replay.folder))

    def _run(self, source: CellText) -> Report:
        """Merge a cell into the program, and run that up to the cell's last step."""
        before = self._execution
        cells, cell = self._cells.with_cell(source, self._define)
        program = cells.program

        functions = {name: value for name, value in source.inputs.items() if callable(value)}
        continued = None if source.inputs else before.extended(program)
        execution = continued or before.restarted(program, source.folder, functions, cell)
        has_model = any(isinstance(each, ModelBlock) for each in flatten(cell.statements))
        model = execution.context.definitions.model if has_model else None
        start = len(execution.warnings)
        execution = execution.advanced(last_index(program, lambda step: step.cell is cell) + 1)

        known = {text for _, text in before.warnings}
        for text in cell_warnings(cell, program, execution.context.symbols):
            warn(text)
        for step, text in execution.warnings[start:]:
            if step.cell is cell or text not in known:
                warn(text)
        for step, event in execution.events:
            if step.cell is cell and isinstance(event, Saved):
                event.write()
        self._cells, self._execution, self._count = cells, execution, self._count + 1
        events = [(event, step.cell is cell) for step, event in execution.events]
        return Report(execution.context.symbols, model, events, cell.notes, borrowed(program, cell))

    def _copy(self) -> "Session":
        # Shallow is enough: a session replaces its attributes, and never changes them in place.
        return copy.copy(self)

    def _advance(self, execution: Execution) -> None:
        """Take on an execution that has gone further, and give its new warnings."""
        for _, text in execution.warnings[len(self._execution.warnings) :]:
            warn(text)
        self._execution = execution

    def _value(self, part: Part[T]) -> T:
        """A part as the program leaves it. What is left to run of the program runs as far as that takes."""
        self._advance(self._execution.up_to_date(part))
        return self._execution.context[part]

    def _result(self, part: Part[T | None], command: str) -> T:
        result = self._value(part)
        if result is None:
            raise ModelError(f"no {part.name} has been computed", hint=f"run '{command};'")
        return result

    def rerun(
        self,
        *,
        params: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | None = None,
        shocks: Mapping[str, "pd.Series | Mapping[int, float] | str | float"] | None = None,
        periods: int | None = None,
        terminal: Mapping[str, float] | None = None,
        e: Mapping[str, float] | None = None,
        stderr: Mapping[str, float] | None = None,
    ) -> "Session":
        """Run the experiment again with some changes. Derived values and steady states follow.

        Parameters
        ----------
        params : mapping, optional
            Values of parameters or helper variables. For a parameter that `osr` chooses, the value is only the
            start of the search.
        initial : mapping, optional
            Values of states, in all periods up to 0.
        shocks : mapping, optional
            For each exogenous variable, values indexed by period, which replace all its shocks. In continuous
            time, a number or a formula in `t`.
        periods : int, optional
            The horizon; T in continuous time.
        terminal : mapping, optional
            Values of exogenous variables from period 1 on, as in `endval`. The path ends at their steady state.
        e : mapping, optional
            Values of exogenous variables whose steady state the path starts from, as in `initval(steady, e={...})`.
            In a session with only a steady state, `terminal` or `e` moves that.
        stderr : mapping, optional
            Standard deviations of shocks. Correlations that were given with `corr` stay.

        Returns
        -------
        Session
            A new session, whose `to_mod()` holds the changes. This one stays as it is.

        Examples
        --------
        >>> session = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end;"
        ...                     "steady; histval; k(0) = 0; end; simul(periods=2);")
        >>> session.rerun(params={"s": 2}, initial={"k": 8}, periods=3).path["k"].tolist()
        [8.0, 6.0, 5.0, 4.5]
        """
        execution = self._execution
        if not execution.program:
            raise ModelError("the session is empty: there is nothing to run again")
        scenario = read_scenario(
            execution,
            params=params,
            initial=initial,
            shocks=shocks,
            periods=periods,
            terminal=terminal,
            e=e,
            stderr=stderr,
        )
        edits, variant = Runner(execution, execution.program).run(scenario)
        for text in [*start_warnings(variant.program, scenario.params), *(text for _, text in variant.warnings)]:
            warn(text)
        other = self._copy()
        other._cells = self._cells.with_edits(edits, variant.program)
        other._execution = variant
        return other

    def sweep(
        self,
        params: Mapping[str, Iterable[float]] | None = None,
        initial: Mapping[str, Iterable[float]] | None = None,
        executor: Executor | None = None,
        *,
        terminal: Mapping[str, Iterable[float]] | None = None,
        e: Mapping[str, Iterable[float]] | None = None,
        stderr: Mapping[str, Iterable[float]] | None = None,
    ) -> Sweep:
        """Run `rerun` at each combination of some values. The session does not change.

        Parameters
        ----------
        params : mapping, optional
            A list of values for each parameter.
        initial : mapping, optional
            A list of initial values for each state.
        executor : concurrent.futures.Executor, optional
            Solves the points in chunks, as a process pool or Dask's `client.get_executor()` does.
        terminal : mapping, optional
            For each exogenous variable, a list of its values from period 1 on.
        e : mapping, optional
            For each exogenous variable, a list of values whose steady state the path starts from.
        stderr : mapping, optional
            A list of standard deviations for each shock.

        Returns
        -------
        Sweep
            One long DataFrame of the paths, or else of the impulse responses. A session with only a steady state
            gives comparative statics: a row for each point. A point with no solution is left out, and its reason
            is kept in `failures`.

        Examples
        --------
        >>> session = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end;"
        ...                     "steady; histval; k(0) = 0; end; simul(periods=2);")
        >>> session.sweep(params={"s": [1, 2, 3]})["k"].xs(2, level="period").tolist()
        [1.5, 3.0, 4.5]
        """
        self._advance(self._execution.completed())
        lists = {"params": params, "initial": initial, "terminal": terminal, "e": e, "stderr": stderr}
        return sweep(self._execution, lists, executor)

    def steady_states(self) -> pd.DataFrame:
        """All the steady states that a search finds, with their stability.

        They are those at the exogenous values of `steady_state`. A search cannot prove that there are no others.

        Returns
        -------
        DataFrame
            A row for each steady state, those on the edge of the domain too. The columns are the endogenous
            variables, and `stability`: "stable", "unstable", "saddle-path stable", "determinate", "indeterminate",
            "borderline" or "unknown".

        Examples
        --------
        >>> session = dynnb.run("var k; model; k = 2*sqrt(k(-1)); end; initval; k = 3; end; steady;")
        >>> session.steady_states().round(6).values.tolist()
        [[0.0, 'unstable'], [4.0, 'stable']]
        """
        self._advance(self._execution.completed())
        return steady_state_table(self._execution)

    def phase_diagram(self, x: str, y: str | None = None) -> "Figure":
        """Draw the textbook's diagram from the equations, before and after a permanent shock.

        A state is drawn at its value as the period begins, and static variables are solved out. A model that has
        no such diagram gets the reason, and the plain path.

        Parameters
        ----------
        x : str
            The variable on the horizontal axis. Alone, it gives the law of motion against the 45-degree line, with
            its cobweb; in continuous time, the rate of change against the level.
        y : str, optional
            The variable on the vertical axis, for loci, arrows, steady states, the saddle path and the session's path.

        Returns
        -------
        Figure
            A new matplotlib figure, which a notebook shows if it ends a cell.
        """
        from dynnb.display.figures import draw

        self._advance(self._execution.completed())
        return draw(phase_chart(self._execution, x, y))

    def explore(self, *, params: Sequence[str] | None = None, variables: Sequence[str] | None = None) -> "Explorer":
        """Open sliders, switches and live charts for the last experiment. The session does not change.

        Parameters
        ----------
        params : sequence of str, optional
            The parameters whose sliders show at first.
        variables : sequence of str, optional
            The variables whose panels show at first. By default, those of `rplot` or `stoch_simul`.

        Returns
        -------
        Explorer
            A widget, which a notebook shows if it ends a cell.
        """
        from dynnb.notebook.explorer import Explorer

        return Explorer(self._execution, params, variables)

    def to_mod(self) -> str:
        """The session as the text of one `.mod` file.

        Returns
        -------
        str
            With macros expanded and inputs written out. Running it gives the session's results. If a name has a
            Greek letter, which Dynare refuses, a warning says so.

        Examples
        --------
        >>> session = dynnb.run("parameters s; s = 1;")
        >>> session.run("s = 2;")
        >>> session.to_mod().split()
        ['parameters', 's;', 's', '=', '2;']
        """
        text = to_text(without_unread_helpers(statements(self._execution.program)))
        if warning := greek_warning(text):
            warn(warning)
        return text

    @property
    def model(self) -> ModelView:
        """The model's equations and names.

        Returns
        -------
        ModelView
            A notebook shows it typeset.
        """
        return ModelView(self._execution.context.any_model(None))

    @property
    def params(self) -> pd.Series:
        """The values of the parameters.

        Returns
        -------
        Series
            By name; NaN for a parameter that has no value.

        Examples
        --------
        >>> dynnb.run("parameters a b; a = 2; b = a/4;").params.to_dict()
        {'a': 2.0, 'b': 0.5}
        """
        context = self._execution.context
        # A waiting result changes a parameter only through steady_state_model.
        self._advance(self._execution.up_to_date(PARAMETERS if context.definitions.closed_form else None))
        return pd.Series(self._execution.context[PARAMETERS].copy(), list(context.symbols.parameters), name="params")

    @property
    def steady_state(self) -> pd.Series:
        """The last steady state that was computed.

        Returns
        -------
        Series
            The level of each endogenous variable.

        Examples
        --------
        >>> dynnb.run("var k; model; k = 1 + 0.5*k(-1); end; steady;").steady_state.to_dict()
        {'k': 2.0}
        """
        values, names = self._result(STEADY_STATE, "steady"), list(self._execution.context.symbols.shown)
        return pd.Series(values[: len(names)].copy(), names, name="steady state")

    @property
    def simulation(self) -> Simulation:
        """The last simulation, or its set-up if it has not been solved.

        Returns
        -------
        Simulation
            The path, with its boundary values, deviations and charts.
        """
        simulation = self._value(PATH)
        if simulation is None:
            if self._execution.context.symbols.is_continuous:
                hint = "run 'simulate(T = 50, N = 200);'"
            else:
                hint = "run 'perfect_foresight_setup(periods=100); perfect_foresight_solver;'"
            raise ModelError("no path has been computed", hint=hint)
        return simulation

    @property
    def simulations(self) -> tuple[Simulation, ...]:
        """Every path that the last file or cell to simulate has solved.

        Returns
        -------
        tuple of Simulation
            In the order in which they were solved.
        """
        return self._value(SIMULATIONS)

    @property
    def path(self) -> pd.DataFrame:
        """The last path, short for `simulation.path`.

        Returns
        -------
        DataFrame
            Levels by period, with a column for each variable. It includes the initial and terminal conditions.

        Examples
        --------
        >>> session = dynnb.run("var k; parameters s; s = 1; model; k = s + 0.5*k(-1); end;"
        ...                     "steady; histval; k(0) = 0; end; simul(periods=2);")
        >>> session.path["k"].to_dict()
        {0: 0.0, 1: 1.0, 2: 1.5}
        """
        simulation = self.simulation
        if not simulation.solved:
            warn("this path is only the solver's first guess: run 'perfect_foresight_solver;' to solve it")
        return simulation.path

    @property
    def perturbation(self) -> Perturbation:
        """The solution of the last `stoch_simul`, or of a command that ends in one.

        Returns
        -------
        Perturbation
            The policy functions, impulse responses and moments.

        Examples
        --------
        >>> session = dynnb.run("var y; varexo e; model; y = 0.5*y(-1) + e; end;"
        ...                     "shocks; var e; stderr 1; end; stoch_simul(order=1, irf=3);")
        >>> session.perturbation.irfs["e"]["y"].round(6).tolist()
        [1.0, 0.5, 0.25]
        """
        return self._result(PERTURBATION, "stoch_simul")

    @property
    def global_solution(self) -> GlobalSolution:
        """The solution of the last `global_solution`.

        Returns
        -------
        GlobalSolution
            The decision rules on the box of states.
        """
        return self._result(GLOBAL_SOLUTION, "global_solution")

    @property
    def forecast(self) -> Forecast:
        """The result of the last `forecast`.

        Returns
        -------
        Forecast
            The mean and the band of each variable, by period.
        """
        return self._result(FORECAST, "forecast")

    @property
    def conditional_forecast(self) -> Forecast:
        """The result of the last `conditional_forecast`.

        Returns
        -------
        Forecast
            The mean and the band of each variable, given the paths of `conditional_forecast_paths`.
        """
        return self._result(CONDITIONAL_FORECAST, "conditional_forecast(controlled_varexo=(...))")

    @property
    def smoother(self) -> Smoother:
        """The result of the last `calib_smoother`.

        Returns
        -------
        Smoother
            The variables and shocks that were inferred from the data.
        """
        return self._result(SMOOTHER, "calib_smoother(datafile=...)")

    @property
    def welfare(self) -> pd.Series:
        """The result of the last `evaluate_planner_objective`.

        Returns
        -------
        Series
            The planner's discounted objective: unconditional, and from the initial states.
        """
        return pd.Series(dict(self._result(WELFARE, "evaluate_planner_objective")), name="welfare")

    @property
    def optimal_rule(self) -> OptimalRule:
        """The result of the last `osr`.

        Returns
        -------
        OptimalRule
            The coefficients that minimise the loss, and that loss.
        """
        return self._result(OPTIMAL_RULE, "osr")

    def _repr_html_(self) -> str:
        return session_overview(self._execution)

    def __repr__(self) -> str:
        symbols = self._execution.context.symbols
        sizes = (counted(len(symbols.endogenous), "endogenous variable"), counted(len(symbols.parameters), "parameter"))
        return f"<dynnb.Session with {sizes[0]} and {sizes[1]}>"


def _text(text: str) -> str:
    if not isinstance(text, str):
        raise ModelError(f"a cell is text, not {type(text).__name__}", hint="for a file, use dynnb.load(path)")
    if "\n" not in text and ";" not in text and text.endswith((".mod", ".dyn")):
        raise ModelError(f"'{text}' is the name of a file, not model text", hint="use dynnb.load(path)")
    return text


def open_session(define: Mapping[str, object] | None) -> Session:
    """An empty session with these macro variables."""
    session = Session()
    check_names(define or {})
    session._define = {name: macro_value(name, value) for name, value in (define or {}).items()}
    return session


def file_text(path: str | os.PathLike[str], inputs: Mapping[str, object] | None, key: str | None = None) -> CellText:
    """A model file, read as a cell."""
    if not isinstance(path, str | os.PathLike) or "\n" in str(path):
        raise ModelError("load takes the path of a file", hint="for model text, use dynnb.run(text)")
    file = Path(path).expanduser()
    if not file.suffix and not os.path.isfile(file) and os.path.isfile(f"{file}.mod"):
        file = Path(f"{file}.mod")
    text = read_text(file)
    companion = file.with_name(f"{file.stem}_steadystate.m")
    if os.path.isfile(companion):
        message = f"Dynare would take the steady state from '{companion.name}', which dynnb cannot run"
        raise ModelError(
            message, hint="move its formulas into a steady_state_model block, and the file out of the folder"
        )
    return CellText(text, file.name, file.absolute().parent, key, inputs=inputs or {})


def run(
    text: str, *, define: Mapping[str, object] | None = None, inputs: Mapping[str, object] | None = None
) -> Session:
    """Run model text in a new session, printing and drawing nothing.

    Parameters
    ----------
    text : str
        Statements of the model language, as in a `.mod` file.
    define : mapping, optional
        Macro variables, as with Dynare's -D.
    inputs : mapping, optional
        Python numbers, arrays, Series and functions, which the text can use by name.

    Returns
    -------
    Session
        It holds the results, and takes further cells.

    Raises
    ------
    ModelError
        If the text is wrong.
    SolveError
        If a computation finds no solution.

    Examples
    --------
    >>> text = "var k; parameters s; model; k = s + 0.5*k(-1); end; steady;"
    >>> dynnb.run(text, inputs={"s": 3}).steady_state.to_dict()
    {'k': 6.0}
    """
    session = open_session(define)
    session._run(CellText(_text(text), "cell 1", Path.cwd(), inputs=inputs or {}))
    return session


def load(
    path: str | os.PathLike[str],
    *,
    define: Mapping[str, object] | None = None,
    inputs: Mapping[str, object] | None = None,
) -> Session:
    """Run a `.mod` file in a new session, printing and drawing nothing.

    Parameters
    ----------
    path : str or path
        The file; its ending may be left out. The files that it names are looked for from its folder.
    define : mapping, optional
        Macro variables, as with Dynare's -D.
    inputs : mapping, optional
        Python numbers, arrays, Series and functions, which the text can use by name.

    Returns
    -------
    Session
        It holds the results, and takes further cells.

    Raises
    ------
    ModelError
        If the text is wrong.
    SolveError
        If a computation finds no solution.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "saving.mod")
    ...     _ = file.write_text("var k; model; k = @{s} + 0.5*k(-1); end; steady;")
    ...     dynnb.load(file, define={"s": 3}).steady_state.to_dict()
    {'k': 6.0}
    """
    session = open_session(define)
    session._run(file_text(path, inputs))
    return session
