"""What a kind of solution must offer to be explored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from dynnb.cells.composition import Composition
from dynnb.cells.overrides import apply_overrides, read_overrides
from dynnb.cells.program import Program
from dynnb.commands.state import State
from dynnb.execution import Execution
from dynnb.results.picture import Panel, Picture
from dynnb.results.trajectory import View


class Result(Protocol):
    """One setting, solved."""

    @property
    def execution(self) -> Execution: ...

    @property
    def periods(self) -> int: ...

    def table(self) -> pd.DataFrame: ...

    def picture(self, names: Sequence[str], view: View, last: int | None) -> Picture: ...

    def phase(self, across: str, up: str, view: View) -> Panel: ...

    def boundary(self) -> pd.DataFrame | None: ...

    def remarks(self, baseline: "Result") -> list[str]:
        """What sets this apart from the economy of `baseline`, and is easily missed in a chart."""


class Subject(Protocol):
    """Made with a `Runner` and the function that its controls call when they change."""

    @property
    def tabs(self) -> Mapping[str, Any]:
        """Its widgets, by title."""

    @property
    def baseline(self) -> Result: ...

    @property
    def variables(self) -> Sequence[str]: ...

    @property
    def first_view(self) -> View: ...

    def solve(self, params: Mapping[str, float], previous: Result) -> Result: ...

    def changes(self) -> list[str]:
        """How its controls differ from the cell, in a few words each."""

    def reset(self) -> None: ...


Notify = Callable[[], None]


@dataclass(frozen=True)
class Runner:
    """Runs variants of a session's program on its compiled model, and emits no warnings."""

    session: Execution

    def run(self, program: Program, params: Mapping[str, float], near: Execution | None = None) -> Execution:
        definitions = self.session.state.definitions
        if params:
            program = apply_overrides(program, read_overrides(program, definitions, params, {}, {}, None))
        state = State.start(definitions, self.session.state.folder)
        # A slider cannot wait long for a steady state that may not exist; the cell itself may.
        state.search_seconds = 1.0 if params or near else state.search_seconds
        state.neighbour = near.state.as_neighbour() if near else state.neighbour
        return Execution(Composition(program), state).advanced(len(program))
