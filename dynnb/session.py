"""Cells in, results out."""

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
from dynnb.display.events import Saved
from dynnb.display.report import Report
from dynnb.errors import ModelError, counted, warn
from dynnb.language.files import read_text
from dynnb.language.printer import to_text
from dynnb.program.cells import Cells
from dynnb.program.diagnostics import cell_warnings
from dynnb.program.inputs import check_names, macro_value
from dynnb.program.merge import borrowed
from dynnb.program.overrides import read_overrides
from dynnb.program.reading import CellText
from dynnb.program.replay import Execution
from dynnb.program.steps import keywords, last_index, statements
from dynnb.program.sweep.running import sweep
from dynnb.results.forecast import Forecast, Smoother
from dynnb.results.global_solution import GlobalSolution
from dynnb.results.model_view import ModelView
from dynnb.results.perturbation import Perturbation
from dynnb.results.simulation import Simulation
from dynnb.results.sweep import Sweep

if TYPE_CHECKING:
    from dynnb.notebook.explorer import Explorer

T = TypeVar("T")


class Session:
    """A model and its experiment, built up cell by cell.

    The cells add up to one program, which `to_mod()` prints. Every result is what that program gives, so none
    is ever out of date: after a cell changes a parameter, asking for the path solves again.
    """

    def __init__(self) -> None:
        self._cells = Cells((), [])
        self._define: dict[str, Any] = {}
        self._count = 0
        self._execution = Execution.empty()

    def run(self, text: str) -> None:
        """Run one more cell. If it fails, the session stays as it was."""
        self._run(CellText(_text(text), f"cell {self._count + 1}", self._execution.context.replay.folder))

    def _run(self, source: CellText) -> Report:
        before = self._execution
        cells, cell = self._cells.with_cell(source, self._define)
        program = cells.program

        functions = {name: value for name, value in source.inputs.items() if callable(value)}
        continued = None if source.inputs else before.extended(program)
        execution = continued or before.restarted(program, source.folder, functions)
        model = execution.context.definitions.model if "model" in keywords(cell.statements) else None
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
    ) -> "Session":
        """Replay the experiment with overrides, in a new session. Derived values and steady states follow.

        `initial` sets states in all periods up to 0. `shocks` replaces all the shocks to each variable that
        it names, by values indexed by period. In continuous time it takes formulas in `t`, and `periods` is T.
        """
        program, definitions = self._execution.program, self._execution.context.definitions
        if not program:
            raise ModelError("the session is empty: there is nothing to run again")
        given = _mappings(params=params, initial=initial, shocks=shocks)
        overrides = read_overrides(program, definitions, given[0], given[1], given[2], periods)
        other = self._copy()
        other._cells = self._cells.with_overrides(overrides)
        other._execution = self._execution.variant(other._cells.program)
        other._advance(other._execution.completed())
        return other

    def sweep(
        self,
        params: Mapping[str, Iterable[float]] | None = None,
        initial: Mapping[str, Iterable[float]] | None = None,
        executor: Executor | None = None,
    ) -> Sweep:
        """`rerun` at each combination of these values, as one long DataFrame. The session does not change.

        A point with no solution is left out, and its reason kept in `.failures`. With an `executor`, such as
        Dask's `client.get_executor()`, the points are solved there, in chunks.
        """
        self._advance(self._execution.completed())
        given = _mappings(params=params, initial=initial)
        return sweep(self._execution, given[0], given[1], executor)

    def explore(self, *, params: Sequence[str] | None = None, variables: Sequence[str] | None = None) -> "Explorer":
        """Sliders, switches and live charts for this experiment. The session itself does not change.

        `params` and `variables` choose the sliders and the panels that show at first.
        """
        from dynnb.notebook.explorer import Explorer

        return Explorer(self._execution, params, variables)

    def to_mod(self) -> str:
        """The session as the text of one `.mod` file, with macros expanded and inputs written out."""
        return to_text(statements(self._execution.program))

    @property
    def model(self) -> ModelView:
        """The equations and their names."""
        return ModelView(self._execution.context.model(None))

    @property
    def params(self) -> pd.Series:
        """The value of each parameter; NaN if it has none."""
        context = self._execution.context
        # A waiting result changes a parameter only through steady_state_model.
        self._advance(self._execution.up_to_date(PARAMETERS if context.definitions.closed_form else None))
        return pd.Series(self._execution.context[PARAMETERS].copy(), list(context.symbols.parameters), name="params")

    @property
    def steady_state(self) -> pd.Series:
        """The last steady state that was computed, in levels."""
        values, names = self._result(STEADY_STATE, "steady"), list(self._execution.context.symbols.shown)
        return pd.Series(values[: len(names)].copy(), names, name="steady state")

    @property
    def simulation(self) -> Simulation:
        """The last simulation, or its set-up if it has not been solved."""
        simulation = self._value(PATH)
        if simulation is None:
            hint = "run 'perfect_foresight_setup(periods=100); perfect_foresight_solver;'"
            hint = "run 'simulate(T = 50, N = 200);'" if self._execution.context.symbols.is_continuous else hint
            raise ModelError("no path has been computed", hint=hint)
        return simulation

    @property
    def simulations(self) -> tuple[Simulation, ...]:
        """Every path that the last file or cell to simulate has solved, in order."""
        return self._value(SIMULATIONS)

    @property
    def path(self) -> pd.DataFrame:
        """Short for `simulation.path`: levels by period, initial and terminal conditions included."""
        simulation = self.simulation
        if not simulation.solved:
            warn("this path is only the solver's first guess: run 'perfect_foresight_solver;' to solve it")
        return simulation.path

    @property
    def perturbation(self) -> Perturbation:
        """The policy functions, impulse responses and moments of the last `stoch_simul`."""
        return self._result(PERTURBATION, "stoch_simul")

    @property
    def global_solution(self) -> GlobalSolution:
        """The rules that `global_solution` found on its box of states."""
        return self._result(GLOBAL_SOLUTION, "global_solution")

    @property
    def forecast(self) -> Forecast:
        return self._result(FORECAST, "forecast")

    @property
    def conditional_forecast(self) -> Forecast:
        return self._result(CONDITIONAL_FORECAST, "conditional_forecast(controlled_varexo=(...))")

    @property
    def smoother(self) -> Smoother:
        """The variables and shocks that `calib_smoother` inferred from the data."""
        return self._result(SMOOTHER, "calib_smoother(datafile=...)")

    @property
    def welfare(self) -> pd.Series:
        """The planner's discounted objective: unconditional, and from the initial states."""
        return pd.Series(dict(self._result(WELFARE, "evaluate_planner_objective")), name="welfare")

    def __repr__(self) -> str:
        symbols = self._execution.context.symbols
        sizes = (counted(len(symbols.endogenous), "endogenous variable"), counted(len(symbols.parameters), "parameter"))
        return f"<dynnb.Session with {sizes[0]} and {sizes[1]}>"


def _mappings(**arguments: Any) -> list[dict[str, Any]]:
    for name, value in arguments.items():
        if value is not None and not hasattr(value, "keys"):
            raise ModelError(f"{name}= takes values by name, not a {type(value).__name__}", hint="pass a dict")
    return [{} if value is None else dict(value) for value in arguments.values()]


def _text(text: str) -> str:
    if not isinstance(text, str):
        raise ModelError(f"a cell is text, not {type(text).__name__}", hint="for a file, use dynnb.load(path)")
    if "\n" not in text and ";" not in text and text.endswith((".mod", ".dyn")):
        raise ModelError(f"'{text}' is the name of a file, not model text", hint="use dynnb.load(path)")
    return text


def open_session(define: Mapping[str, object] | None) -> Session:
    session = Session()
    check_names(define or {})
    session._define = {name: macro_value(name, value) for name, value in (define or {}).items()}
    return session


def file_text(path: str | os.PathLike[str], inputs: Mapping[str, object] | None, key: str | None = None) -> CellText:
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

    `define` holds macro variables, like Dynare's -D. `inputs` holds Python numbers, arrays, Series and
    functions, which the text can use by name.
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
    """Like `run`, for a `.mod` file. Included files are looked for from its folder."""
    session = open_session(define)
    session._run(file_text(path, inputs))
    return session
