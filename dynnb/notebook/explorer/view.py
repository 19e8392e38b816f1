"""What a kind of solution must offer to be explored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from dynnb.commands.context import Replay
from dynnb.display.chart import Chart, Panel
from dynnb.methods.trajectory import Units
from dynnb.program.overrides import apply_overrides, read_overrides
from dynnb.program.replay import Execution
from dynnb.program.steps import Program


class Result(Protocol):
    """One setting, solved."""

    @property
    def execution(self) -> Execution: ...

    @property
    def periods(self) -> int: ...

    def table(self) -> pd.DataFrame: ...

    def picture(self, names: Sequence[str], view: Units, last: int | None) -> Chart: ...

    def phase(self, across: str, up: str, view: Units) -> Panel: ...

    def boundary(self) -> pd.DataFrame | None: ...

    def remarks(self, baseline: "Result") -> list[str]:
        """What sets this apart from the economy of `baseline`, and is easily missed in a chart."""


class View(Protocol):
    """Made with a `Runner` and the function that its controls call when they change."""

    @property
    def tabs(self) -> Mapping[str, Any]:
        """Its widgets, by title."""

    @property
    def baseline(self) -> Result: ...

    @property
    def variables(self) -> Sequence[str]: ...

    @property
    def first_view(self) -> Units: ...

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
        definitions = self.session.context.definitions
        if params:
            program = apply_overrides(program, read_overrides(program, definitions, params, {}, {}, None))
        # A slider cannot wait long for a steady state that may not exist; the cell itself may.
        seconds = 1.0 if params or near else Replay.search_seconds
        return (near or self.session).variant(program, search_seconds=seconds).completed()
