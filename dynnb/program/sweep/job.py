"""What a worker gets, and what it sends back."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.commands.parts import PATH
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import DynnbError
from dynnb.program.overrides import Overrides, apply_overrides, read_overrides
from dynnb.program.replay import Execution
from dynnb.progress import Stage

# A sweep that crosses a region with no steady state cannot search long at each point.
_SEARCH_SECONDS = 1.0


class PointResult(NamedTuple):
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
        self._first, self._params, self._initial = session.stripped(), params, initial
        context = session.context
        self._has_paths = context[PATH] is not None

    def overrides(self, point: Sequence[float]) -> Overrides:
        params, initial = dict(zip(self._params, point)), dict(zip(self._initial, point[len(self._params) :]))
        return read_overrides(self._first.program, self._first.context.definitions, params, initial, {}, None)

    def __call__(self, points: Iterable[Sequence[float]]) -> list[PointResult]:
        # A worker shows no bar of its own.
        with Stage(delay=math.inf):
            return list(self.outcomes(points))

    def outcomes(self, points: Iterable[Sequence[float]]) -> Iterator[PointResult]:
        near = self._first
        for point in points:
            program = apply_overrides(self._first.program, self.overrides(point))
            try:
                done = near.variant(program, search_seconds=_SEARCH_SECONDS).completed()
            except DynnbError as error:
                yield PointResult(failure=str(error))
            else:
                near = done
                yield self._outcome(done.context)._replace(warnings=tuple(text for _, text in done.warnings))

    def _outcome(self, context: Context) -> PointResult:
        if self._has_paths and context[PATH] and context[PATH].solved:
            trajectory, symbols = context[PATH]._trajectory, context.symbols
            rows = [row for row, name in enumerate(symbols.variables) if name not in symbols.hidden]
            return PointResult(trajectory.index.to_numpy(), trajectory.values[rows].T)
        if not self._has_paths and context[PERTURBATION] and (irfs := dict(context[PERTURBATION].irfs)):
            return PointResult(next(iter(irfs.values())).index.to_numpy(), np.vstack(list(irfs.values())), tuple(irfs))
        return PointResult(failure="with these values, the text computes no path and no impulse response")
