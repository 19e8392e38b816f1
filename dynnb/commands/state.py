"""All that the statements of a program have set so far."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.definitions import Definitions
from dynnb.errors import ModelError, Place, compose
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Expression, Keyworded, Option, ShockPath, Statement, StateSpace, ValuesBlock
from dynnb.matlab.values import Value
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols
from dynnb.results.events import Event
from dynnb.results.forecast import Forecast, Smoother
from dynnb.results.global_solution import GlobalSolution
from dynnb.results.perturbation import Perturbation, Solution
from dynnb.results.provenance import Levels, Provenance
from dynnb.results.simulation import Simulation
from dynnb.results.trajectory import Trajectory
from dynnb.solvers.newton import Outcome


class Unknown(NamedTuple):
    """Stands for the value of a helper variable whose line could not be evaluated."""

    span: Span
    reason: str


class History(NamedTuple):
    """Values by row and period. What is left out is 0, unless `keeps_omitted`.

    From the smoother or a data file, `expected` holds each `expectation()` in each period up to 0.
    """

    values: Mapping[tuple[int, int], tuple[float | Expression, Provenance]]
    keeps_omitted: bool
    span: Span
    expected: Array | None = None


class ShockValues(NamedTuple):
    """Values for periods `first` to `last`, which agents learn in period `learnt_in`.

    `op` is 'values', 'add', 'multiply', 'times initial' or 'times terminal'. In a controlled path, `instrument`
    is the row of the exogenous variable that is solved for.
    """

    row: int
    first: int
    last: int
    values: Array
    op: str
    span: Span
    learnt_in: int = 1
    instrument: int = -1


class Revision(NamedTuple):
    """A line of `endval(learnt_in=...)`."""

    row: int
    op: str
    value: float
    learnt_in: int
    span: Span


class News(NamedTuple):
    """What agents believe from `period` on: the rows of the exogenous variables, and their values after T."""

    period: int
    exogenous: Array
    terminal: Array
    span: Span


class FilePaths(NamedTuple):
    """The data of `initval_file`, variables by observations. `is_cut` if options chose the observations."""

    values: Array
    source: Provenance
    name: str
    is_cut: bool


class Neighbour(NamedTuple):
    """What a nearby experiment has solved: its paths serve as starts, and its roots where nothing differs."""

    simulations: tuple[Simulation, ...]
    roots: Mapping[Hashable, Outcome]


@dataclass(eq=False)
class State:
    """Arrays and records in here are replaced, never changed, so that a `fork` can share them.

    `current` is what Dynare keeps in `oo_.steady_state`: `initval`, `endval` and `steady` all write to it.
    `initial` is what it held when the last `endval` began.
    """

    definitions: Definitions
    folder: Path
    parameters: Array
    current: Levels
    initial: Levels | None = None
    history: History | None = None
    shocks: tuple[ShockValues, ...] = ()
    revisions: tuple[Revision, ...] = ()
    controls: tuple[ShockValues, ...] = ()
    file_paths: FilePaths | None = None
    # These are evaluated by the set-up, so that their order does not matter.
    anchor: ValuesBlock | None = None
    formulas: tuple[ShockPath, ...] = ()
    conditions: tuple[Keyworded, ...] = ()
    # The first of Dynare's own boundary blocks, which do not mix with `conditions`.
    classic: Keyworded | None = None
    homotopy: ValuesBlock | None = None
    steady_state: Array | None = None
    # The last root of the static equations, with its parameters: it needs no second check.
    at_rest: tuple[Array, Array] | None = None
    simulation: Simulation | None = None
    # What the last set-up found besides its path: the later surprises, and the controlled paths.
    news: tuple[News, ...] = ()
    # What the last solver started from, for a second one: a path with surprises is no first plan.
    first_plan: Trajectory | None = None
    # Each path that was solved, in order; and each root of the static equations, by all that led to it.
    simulations: tuple[Simulation, ...] = ()
    roots: Mapping[Hashable, Outcome] = field(default_factory=dict)
    neighbour: Neighbour = field(default_factory=lambda: Neighbour((), {}))
    active_controls: tuple[ShockValues, ...] = ()
    # Of the shocks and of the errors of measurement, by the rows of `symbols.variables`.
    covariances: Mapping[tuple[int, int], float] = field(default_factory=dict)
    observed: tuple[int, ...] = ()
    conditioning: tuple[ShockValues, ...] = ()
    perturbation: Perturbation | None = None
    # The decision rule that was solved last, by any command: `forecast` uses it.
    solution: Solution | None = None
    forecast: Forecast | None = None
    conditional_forecast: Forecast | None = None
    smoother: Smoother | None = None
    state_space: StateSpace | None = None
    global_solution: GlobalSolution | None = None
    welfare: Mapping[str, float] | None = None
    # In continuous time, commands hold for the whole program: `steady` needs the horizon, `simulate` its options.
    commands: tuple[Command, ...] = ()
    # The whole program, so that a message can look ahead, as to the stderr of a shock.
    program: Sequence[Statement] = ()
    # Dynare's options stay in force for later commands.
    options: dict[str, float] = field(default_factory=dict)
    # Those of them that hold a list or a name, as they were written.
    written_options: Mapping[str, Option] = field(default_factory=dict)
    workspace: dict[str, Value | Unknown] = field(default_factory=dict)
    # What commands have saved, by file name. It stays in memory, where a later command reads it.
    saved: Mapping[str, object] = field(default_factory=dict)
    # Why a parameter or a variable is NaN, to be told if it comes to matter.
    faults: dict[str, ModelError] = field(default_factory=dict)
    # A skipped line that could have changed anything.
    hazard: Unknown | None = None
    # A block that came too late for the last set-up.
    unused_block: Span | None = None
    # How long a steady state may be searched for, once the guesses have failed.
    search_seconds: float = 10.0
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, definitions: Definitions, folder: Path) -> "State":
        symbols = definitions.symbols
        parameters = np.full(len(symbols.parameters), np.nan)
        return cls(definitions, folder, parameters, Levels.zeros(len(symbols.variables)))

    def fork(self) -> "State":
        """A copy to go on with, which starts with no events and no warnings."""
        other = copy.copy(self)
        other.options, other.workspace, other.faults = (dict(self.options), dict(self.workspace), dict(self.faults))
        other.events, other.warnings = [], []
        return other

    @property
    def symbols(self) -> Symbols:
        return self.definitions.symbols

    def model(self, place: Place | None) -> Model:
        if self.definitions.model is None:
            raise ModelError("there is no model yet", place, "write the equations between 'model;' and 'end;'")
        return self.definitions.model

    def covariance(self, rows: Sequence[int]) -> Array:
        values = [[self.covariances.get((min(a, b), max(a, b)), 0.0) for b in rows] for a in rows]
        return np.reshape(values, (len(rows), len(rows)))

    def keep(self, simulation: Simulation) -> None:
        self.simulation = replace(simulation, _parameters=self.parameters)
        self.simulations += (self.simulation,)

    def as_neighbour(self) -> Neighbour:
        return Neighbour(self.simulations, self.roots)

    @property
    def warm_start(self) -> Trajectory | None:
        """The counterpart of the next solve in a nearby experiment."""
        near = self.neighbour.simulations[len(self.simulations) :][:1]
        return near[0]._trajectory if near else None

    def set_parameter(self, position: int, value: float) -> None:
        self.parameters = self.parameters.copy()
        self.parameters[position] = value

    def warn(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        text = compose(message, place, hint)
        if text not in self.warnings:
            self.warnings.append(text)
