"""Cells in, results out."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from dynnb.cells.composition import Composition, borrowed, compose
from dynnb.cells.inputs import check_names, macro_value
from dynnb.cells.overrides import Overrides, apply_overrides, read_overrides
from dynnb.cells.program import SOLVERS, Cell, keywords, last_index, statements
from dynnb.cells.reading import CellText, read_cell, survivors
from dynnb.cells.slips import find_slips
from dynnb.commands.definitions import Definitions, Functions
from dynnb.commands.state import State
from dynnb.errors import ModelError, counted, warn
from dynnb.execution import Execution
from dynnb.language.files import read_text
from dynnb.language.printer import to_text
from dynnb.results.events import Saved
from dynnb.results.forecast import Forecast, Smoother
from dynnb.results.global_solution import GlobalSolution
from dynnb.results.model_view import ModelView
from dynnb.results.perturbation import Perturbation
from dynnb.results.report import Report
from dynnb.results.simulation import Simulation
from dynnb.results.sweep import Sweep
from dynnb.sweeps.running import sweep

if TYPE_CHECKING:
    from dynnb.notebook.explorer import Explorer


class Session:
    """A model and its experiment, built up cell by cell.

    The cells add up to one program, which `to_mod()` prints. Every result is what that program gives, so none
    is ever out of date: after a cell changes a parameter, asking for the path solves again.
    """

    def __init__(self) -> None:
        self._cells: list[Cell | Overrides] = []
        self._define: dict[str, Any] = {}
        self._count = 0
        self._execution = Execution(Composition([]), State.start(Definitions([], {}), Path.cwd()))

    def run(self, text: str) -> None:
        """Run one more cell. If it fails, the session stays as it was."""
        self._run(CellText(_text(text), f"cell {self._count + 1}", self._execution.state.folder))

    def _run(self, source: CellText) -> Report:
        before = self._execution
        earlier = [each for each in self._cells if isinstance(each, Overrides) or each.key != source.identity]
        composition = before.composition if len(earlier) == len(self._cells) else _fold(earlier)
        cell = read_cell(source, [each for each in earlier if isinstance(each, Cell)], self._define)
        if cell.starts_afresh:
            earlier = list(survivors([each for each in earlier if isinstance(each, Cell)]))
        composition = compose(composition, cell)
        program = composition.program

        functions = dict(before.state.definitions.functions)
        functions.update((name, value) for name, value in source.inputs.items() if callable(value))
        execution = (not source.inputs and before.extended(composition)) or self._start(
            composition, source.folder, functions
        )
        model = execution.state.definitions.model if "model" in keywords(cell.statements) else None
        start = len(execution.warnings)
        execution = execution.advanced(last_index(program, lambda step: step.cell is cell) + 1)

        known = {text for _, text in before.warnings}
        for text in find_slips(cell, program, execution.state.symbols):
            warn(text)
        for step, text in execution.warnings[start:]:
            if step.cell is cell or text not in known:
                warn(text)
        for step, event in execution.events:
            if step.cell is cell and isinstance(event, Saved):
                event.write()
        self._cells, self._execution, self._count = [*earlier, cell], execution, self._count + 1
        events = [(event, step.cell is cell) for step, event in execution.events]
        return Report(execution.state.symbols, model, events, cell.notes, borrowed(program, cell))

    def _copy(self) -> "Session":
        # Shallow is enough: a session replaces its attributes, and never changes them in place.
        return copy.copy(self)

    def _start(self, composition: Composition, folder: Path, functions: Functions) -> Execution:
        definitions = self._execution.state.definitions.updated(statements(composition.program), functions)
        return Execution(composition, State.start(definitions, folder))

    def _state(self, *, with_simulation: bool) -> State:
        """The state at the end of the program, running what is left of it."""
        before, (program, carried) = self._execution, self._execution.composition
        # A solver changes no parameter and no steady state, unless it meets a surprise.
        can_wait = carried and not with_simulation and program[-1].has(SOLVERS)
        execution = before.advanced(len(program) - bool(can_wait))
        execution = execution.advanced(len(program)) if execution.state.news else execution
        for _, text in execution.warnings[len(before.warnings) :]:
            warn(text)
        self._execution = execution
        return execution.state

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
        state, program = self._execution.state, self._execution.composition.program
        if not program:
            raise ModelError("the session is empty: there is nothing to run again")
        given = _mappings(params=params, initial=initial, shocks=shocks)
        overrides = read_overrides(program, state.definitions, given[0], given[1], given[2], periods)
        other = self._copy()
        other._cells = [*self._cells, overrides]
        composition = Composition(apply_overrides(program, overrides))
        other._execution = self._start(composition, state.folder, state.definitions.functions)
        other._execution.state.neighbour = state.as_neighbour()
        other._state(with_simulation=True)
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
        self._state(with_simulation=True)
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
        return to_text(statements(self._execution.composition.program))

    @property
    def model(self) -> ModelView:
        """The equations and their names."""
        return ModelView(self._execution.state.model(None))

    @property
    def params(self) -> pd.Series:
        """The value of each parameter; NaN if it has none."""
        program, carried = self._execution.composition
        # Only a steady state can change a parameter, so reading one need not wait for a carried simulation.
        is_final = carried and not self._execution.state.definitions.closed_form
        state = (
            self._execution.advanced(len(program) - carried).state if is_final else self._state(with_simulation=False)
        )
        return pd.Series(state.parameters.copy(), list(state.symbols.parameters), name="params")

    @property
    def steady_state(self) -> pd.Series:
        """The last steady state that was computed, in levels."""
        state = self._state(with_simulation=False)
        if state.steady_state is None:
            raise ModelError("no steady state has been computed", hint="run 'steady;'")
        names = list(state.symbols.shown)
        return pd.Series(state.steady_state[: len(names)].copy(), names, name="steady state")

    @property
    def simulation(self) -> Simulation:
        """The last simulation, or its set-up if it has not been solved."""
        simulation = self._state(with_simulation=True).simulation
        if simulation is None:
            hint = "run 'perfect_foresight_setup(periods=100); perfect_foresight_solver;'"
            hint = "run 'simulate(T = 50, N = 200);'" if self._execution.state.symbols.is_continuous else hint
            raise ModelError("no path has been computed", hint=hint)
        return simulation

    @property
    def simulations(self) -> tuple[Simulation, ...]:
        """Every path that the last file or cell to simulate has solved, in order."""
        return self._state(with_simulation=True).simulations

    @property
    def path(self) -> pd.DataFrame:
        """Short for `simulation.path`: levels by period, initial and terminal conditions included."""
        simulation = self.simulation
        if not simulation.solved:
            warn("this path is only the solver's first guess: run 'perfect_foresight_solver;' to solve it")
        return simulation.path

    def _result(self, name: str, command: str) -> Any:
        result = getattr(self._state(with_simulation=True), name)
        if result is None:
            raise ModelError(f"no {name.replace('_', ' ')} has been computed", hint=f"run '{command};'")
        return result

    @property
    def perturbation(self) -> Perturbation:
        """The policy functions, impulse responses and moments of the last `stoch_simul`."""
        return cast(Perturbation, self._result("perturbation", "stoch_simul"))

    @property
    def global_solution(self) -> GlobalSolution:
        """The rules that `global_solution` found on its box of states."""
        return cast(GlobalSolution, self._result("global_solution", "global_solution"))

    @property
    def forecast(self) -> Forecast:
        return cast(Forecast, self._result("forecast", "forecast"))

    @property
    def conditional_forecast(self) -> Forecast:
        return cast(Forecast, self._result("conditional_forecast", "conditional_forecast(controlled_varexo=(...))"))

    @property
    def smoother(self) -> Smoother:
        """The variables and shocks that `calib_smoother` inferred from the data."""
        return cast(Smoother, self._result("smoother", "calib_smoother(datafile=...)"))

    @property
    def welfare(self) -> pd.Series:
        """The planner's discounted objective: unconditional, and from the initial states."""
        return pd.Series(dict(self._result("welfare", "evaluate_planner_objective")), name="welfare")

    def __repr__(self) -> str:
        symbols = self._execution.state.symbols
        sizes = (counted(len(symbols.endogenous), "endogenous variable"), counted(len(symbols.parameters), "parameter"))
        return f"<dynnb.Session with {sizes[0]} and {sizes[1]}>"


def _fold(cells: list[Cell | Overrides]) -> Composition:
    composition = Composition([])
    for cell in cells:
        if isinstance(cell, Overrides):
            composition = Composition(apply_overrides(composition.program, cell))
        else:
            composition = compose(composition, cell)
    return composition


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
