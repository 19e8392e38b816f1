"""What a worker gets, and what it sends back."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.cells.composition import Composition
from dynnb.cells.overrides import Overrides, apply_overrides, read_overrides
from dynnb.commands.state import State
from dynnb.errors import DynnbError
from dynnb.execution import Execution
from dynnb.progress import Stage

# A sweep that crosses a region with no steady state cannot search long at each point.
_SEARCH_SECONDS = 1.0


class Outcome(NamedTuple):
    """A point's table, dates by variables, with a block for each shock if it holds responses; or else its `failure`."""

    dates: Array = np.zeros(0)
    values: Array = np.zeros((0, 0))
    shocks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failure: str = ""


class Job:
    """Solves points one after another, each from the last that was solved. The model travels compiled.

    A point holds values for `params`, then for `initial`.
    """

    def __init__(self, session: Execution, params: Sequence[str], initial: Sequence[str]) -> None:
        state = session.state
        self._program, self._definitions, self._folder = session.composition.program, state.definitions, state.folder
        self._params, self._initial, self._first = params, initial, state.as_neighbour()
        self._has_paths = state.simulation is not None

    def overrides(self, point: Sequence[float]) -> Overrides:
        params, initial = dict(zip(self._params, point)), dict(zip(self._initial, point[len(self._params) :]))
        return read_overrides(self._program, self._definitions, params, initial, {}, None)

    def __call__(self, points: Iterable[Sequence[float]]) -> list[Outcome]:
        # A worker shows no bar of its own.
        with Stage(delay=math.inf):
            return list(self.outcomes(points))

    def outcomes(self, points: Iterable[Sequence[float]]) -> Iterator[Outcome]:
        near = self._first
        for point in points:
            state = State.start(self._definitions, self._folder)
            state.neighbour, state.search_seconds = near, _SEARCH_SECONDS
            program = apply_overrides(self._program, self.overrides(point))
            try:
                done = Execution(Composition(program), state).advanced(len(program))
            except DynnbError as error:
                yield Outcome(failure=str(error))
            else:
                near = done.state.as_neighbour()
                yield self._outcome(done.state)._replace(warnings=tuple(text for _, text in done.warnings))

    def _outcome(self, state: State) -> Outcome:
        if self._has_paths and state.simulation and state.simulation.solved:
            trajectory, symbols = state.simulation._trajectory, state.symbols
            rows = [row for row, name in enumerate(symbols.variables) if name not in symbols.hidden]
            return Outcome(trajectory.index.to_numpy(), trajectory.values[rows].T)
        if not self._has_paths and state.perturbation and (irfs := dict(state.perturbation.irfs)):
            return Outcome(next(iter(irfs.values())).index.to_numpy(), np.vstack(list(irfs.values())), tuple(irfs))
        return Outcome(failure="with these values, the text computes no path and no impulse response")
