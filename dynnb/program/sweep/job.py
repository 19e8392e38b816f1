"""What a worker gets, and what it sends back."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.context import Context
from dynnb.commands.parts import PATH, STEADY_STATE
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.display.events import SteadyStateNote
from dynnb.errors import DynnbError
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import Scenario
from dynnb.program.scenario.runner import SHORT_SEARCH_SECONDS, Runner
from dynnb.program.scenario.runs import has_only_steady_state
from dynnb.program.steps import Program
from dynnb.progress import Stage


class PointResult(NamedTuple):
    """What one point gave.

    Attributes
    ----------
    dates, values
        Its table: dates by variables. A steady state is one row, with no date.
    shocks
        For impulse responses, the shocks. The table has a block of rows for each.
    warning
        Its warnings, one after another.
    note
        That an interior steady state was taken in place of the trivial one, if so.
    failure
        Why it has no table, if so.
    """

    dates: Array | Indices = np.zeros(0)
    values: Array = np.zeros((0, 0))
    shocks: tuple[str, ...] = ()
    warning: str = ""
    note: str = ""
    failure: str = ""


class Job:
    """Solves points one after another, each from the last that was solved. The model travels compiled.

    `names` has the swept names for some fields of `Scenario`. A point holds their values, in that order.
    """

    def __init__(self, session: Execution, names: Mapping[str, Sequence[str]]) -> None:
        self._runner = Runner(session.stripped(), session.program, search_seconds=SHORT_SEARCH_SECONDS)
        self._names = names
        self._has_paths = session.context[PATH] is not None
        self._is_static = has_only_steady_state(session.program)

    def __call__(self, points: Iterable[Sequence[float]]) -> list[PointResult]:
        # A worker shows no bar of its own.
        with Stage(delay=math.inf):
            return list(self.results(points))

    def program_at(self, point: Sequence[float]) -> Program:
        """The program that runs for a point."""
        return self._runner.edits(self._scenario(point)).apply(self._runner.program)

    def results(self, points: Iterable[Sequence[float]]) -> Iterator[PointResult]:
        """The result of each point, as soon as it is solved."""
        near = self._runner.session
        for point in points:
            try:
                near = self._runner.run(self._scenario(point), near).execution
            except DynnbError as error:
                yield PointResult(failure=str(error))
            else:
                warning = "\n".join(text for _, text in near.warnings)
                yield self._table(near.context)._replace(warning=warning, note=_interior_note(near))

    def _scenario(self, point: Sequence[float]) -> Scenario:
        values = iter(point)
        fields: dict[str, Any] = {field: {name: next(values) for name in names} for field, names in self._names.items()}
        return Scenario(**fields, starts_at_steady_state=bool(fields.get("e")))

    def _table(self, context: Context) -> PointResult:
        simulation, perturbation = context[PATH], context[PERTURBATION]
        if self._is_static:
            if (steady_state := context[STEADY_STATE]) is None:
                return PointResult(failure="with these values, the text computes no steady state")
            return PointResult(values=steady_state[None, : len(context.symbols.shown)])
        if self._has_paths and simulation and simulation.solved:
            trajectory, symbols = simulation._trajectory, context.symbols
            rows = [row for row, name in enumerate(symbols.variables) if name not in symbols.hidden]
            return PointResult(trajectory.dates, trajectory.values[rows].T)
        if not self._has_paths and perturbation and (irfs := dict(perturbation.irfs)):
            dates = next(iter(irfs.values())).index.to_numpy()
            return PointResult(dates, np.vstack(list(irfs.values())), tuple(irfs))
        return PointResult(failure="with these values, the text computes no path and no impulse response")


def _interior_note(execution: Execution) -> str:
    for _, event in execution.events:
        if isinstance(event, SteadyStateNote) and "interior steady state" in event.text:
            return event.text
    return ""
