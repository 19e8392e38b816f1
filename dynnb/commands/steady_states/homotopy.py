"""`homotopy_setup`: reaching a steady state in stages, from parameters and exogenous values where it is easy."""

from collections.abc import Iterator

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.syntax import Command, ValuesBlock
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbol
from dynnb.results.provenance import Levels, Provenance

_MOST_STAGES = 100_000


def homotopy_setup(state: State, block: ValuesBlock) -> None:
    for entry in block.entries:
        state.symbols.expect(entry.target, Kind.PARAMETER, Kind.EXOGENOUS)
    if block.option("from_initval_to_endval") and state.initial is None:
        raise ModelError("from_initval_to_endval needs an endval block before it", block.span)
    state.homotopy = block


class _Walk:
    """A stage is a share of the way for each value that moves."""

    def __init__(self, state: State, block: ValuesBlock, levels: Levels, command: Command) -> None:
        self._state, self._block, self._span = state, block, command.span
        self.levels, self.solved = levels, np.zeros(0)
        scope, symbols = DynareScope(state), state.symbols
        self._ends: dict[str, tuple[float, float]] = {}
        if block.option("from_initval_to_endval") and state.initial:
            pairs = zip(symbols.variables, state.initial.values, levels.values)
            self._ends = {name: (start, end) for name, start, end in list(pairs)[len(symbols.endogenous) :]}
        for entry in block.entries:
            name = entry.target.name
            self._ends[name] = scope.finite(name, entry.start or entry.target), scope.finite(name, entry.value)
        self.count = len(self._ends)

    def _values(self, shares: Array) -> Iterator[tuple[Symbol, float]]:
        for (name, (start, end)), share in zip(self._ends.items(), shares):
            yield self._state.symbols.by_name[name], end if share == 1 else start + share * (end - start)

    def solve(self, shares: Array) -> None:
        """If this fails, the last stage that was solved stays."""
        state, changes = self._state, []
        before = state.parameters
        for symbol, value in self._values(shares):
            if symbol.kind == Kind.PARAMETER:
                state.set_parameter(symbol.position, value)
            else:
                changes.append((state.symbols.row(symbol), value, Provenance("homotopy_setup", self._block.span)))
        try:
            self.levels = steady_levels(state, self.levels.changed(changes), self._span, nearby=self.solved.size > 0)
        except SolveError:
            state.parameters = before
            raise
        self.solved = shares

    def describe(self, shares: Array) -> str:
        return listing(f"{symbol.name} = {value:.6g}" for symbol, value in self._values(shares))


def by_homotopy(state: State, levels: Levels, command: Command) -> Levels | None:
    """The steady state at the final values, which stay in force; None if no homotopy is asked for."""
    block, mode = state.homotopy, state.options.get("steady.homotopy_mode")
    if mode is None and block and block.option("from_initval_to_endval"):
        mode = 1
    if not mode:
        if block and mode is None:
            state.warn(
                "as in Dynare 5.3, homotopy_setup has no effect without a mode",
                command.span,
                "write steady(homotopy_mode=1);",
            )
        return None
    steps = int(state.options.get("steady.homotopy_steps", 10))
    if block is None or mode not in (1, 2, 3) or not 0 < steps <= _MOST_STAGES:
        raise ModelError(
            f"homotopy_mode is 1, 2 or 3, and needs a homotopy_setup block and 1 to {_MOST_STAGES:,} steps",
            command.span,
        )
    walk = _Walk(state, block, levels, command)
    try:
        walk.solve(np.zeros(walk.count))
        (_halving if mode == 3 else _in_even_steps)(walk, steps, mode == 2)
    except SolveError as error:
        if not walk.solved.size:
            raise SolveError(f"the homotopy cannot start from {walk.describe(np.zeros(walk.count))}: {error}") from None
        reached = f"the homotopy stopped at {walk.describe(walk.solved)}"
        if not state.options.get("steady.homotopy_force_continue"):
            raise SolveError(f"{reached}; try more homotopy_steps. At the next stage, {error}") from None
        state.warn(f"{reached}, and all that follows uses these values, not the final ones", command.span)
    return walk.levels


def _in_even_steps(walk: _Walk, steps: int, one_at_a_time: bool) -> None:
    for moving in np.eye(walk.count, dtype=bool) if one_at_a_time else [np.ones(walk.count, bool)]:
        for step in range(1, steps + 1):
            walk.solve(np.where(moving, step / steps, walk.solved))


def _halving(walk: _Walk, attempts: int, _: bool) -> None:
    done, step, failure = 0.0, 1.0, SolveError("no attempts were left")
    for _attempt in range(attempts):
        share = min(done + step, 1.0)
        try:
            walk.solve(np.full(walk.count, share))
            done, step = share, 2 * step
        except SolveError as error:
            step, failure = (share - done) / 2, error
        if done == 1:
            return
    raise failure
