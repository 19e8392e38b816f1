"""`homotopy_setup`: reaching a steady state in stages, from parameters and exogenous values where it is easy."""

from collections.abc import Iterator

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import INITIAL_LEVELS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS, set_parameter
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.parts import HOMOTOPY
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.syntax import Command, ValuesBlock
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.graph import Kind
from dynnb.model.symbols import Symbol

_MOST_STAGES = 100_000


@command(
    "homotopy_setup",
    Role.BLOCK,
    honoured="from_initval_to_endval",
    uses={INITIAL_LEVELS},
    updates={HOMOTOPY},
    follows_block=True,
)
def homotopy_setup(context: Context, block: ValuesBlock) -> None:
    for entry in block.entries:
        context.symbols.expect(entry.target, Kind.PARAMETER, Kind.EXOGENOUS)
    if block.option("from_initval_to_endval") and context[INITIAL_LEVELS] is None:
        raise ModelError("from_initval_to_endval needs an endval block before it", block.span)
    context[HOMOTOPY] = block


class _Walk:
    """A stage is a share of the way for each value that moves."""

    def __init__(self, context: Context, block: ValuesBlock, levels: Levels, statement: Command) -> None:
        self._context, self._block, self._span = context, block, statement.span
        self.levels, self.solved = levels, np.zeros(0)
        scope, symbols = DynareScope(context), context.symbols
        self._ends: dict[str, tuple[float, float]] = {}
        if block.option("from_initval_to_endval") and context[INITIAL_LEVELS]:
            pairs = zip(symbols.variables, context[INITIAL_LEVELS].values, levels.values)
            self._ends = {name: (start, end) for name, start, end in list(pairs)[len(symbols.endogenous) :]}
        for entry in block.entries:
            name = entry.target.name
            self._ends[name] = scope.finite(name, entry.start or entry.target), scope.finite(name, entry.value)
        self.count = len(self._ends)

    def _values(self, shares: Array) -> Iterator[tuple[Symbol, float]]:
        for (name, (start, end)), share in zip(self._ends.items(), shares):
            yield self._context.symbols.by_name[name], end if share == 1 else start + share * (end - start)

    def solve(self, shares: Array) -> None:
        """If this fails, the last stage that was solved stays."""
        context, changes = self._context, []
        before = context[PARAMETERS]
        for symbol, value in self._values(shares):
            if symbol.kind == Kind.PARAMETER:
                set_parameter(context, symbol.position, value)
            else:
                changes.append((context.symbols.row(symbol), value, Provenance("homotopy_setup", self._block.span)))
        try:
            self.levels = find_steady_state(
                context, self.levels.changed(changes), self._span, nearby=self.solved.size > 0
            )
        except SolveError:
            context[PARAMETERS] = before
            raise
        self.solved = shares

    def describe(self, shares: Array) -> str:
        return listing(f"{symbol.name} = {value:.6g}" for symbol, value in self._values(shares))


def by_homotopy(context: Context, levels: Levels, statement: Command) -> Levels | None:
    """The steady state at the final values, which stay in force; None if no homotopy is asked for."""
    block, mode = context[HOMOTOPY], context.options.get("homotopy_mode")
    if mode is None and block and block.option("from_initval_to_endval"):
        mode = 1
    if not mode:
        if block and mode is None:
            context.warn(
                "as in Dynare 5.3, homotopy_setup has no effect without a mode",
                statement.span,
                "write steady(homotopy_mode=1);",
            )
        return None
    steps = int(context.options.get("homotopy_steps", 10))
    if block is None or mode not in (1, 2, 3) or not 0 < steps <= _MOST_STAGES:
        raise ModelError(
            f"homotopy_mode is 1, 2 or 3, and needs a homotopy_setup block and 1 to {_MOST_STAGES:,} steps",
            statement.span,
        )
    walk = _Walk(context, block, levels, statement)
    try:
        walk.solve(np.zeros(walk.count))
        (_halving if mode == 3 else _in_even_steps)(walk, steps, mode == 2)
    except SolveError as error:
        if not walk.solved.size:
            raise SolveError(f"the homotopy cannot start from {walk.describe(np.zeros(walk.count))}: {error}") from None
        reached = f"the homotopy stopped at {walk.describe(walk.solved)}"
        if not context.options.get("homotopy_force_continue"):
            raise SolveError(f"{reached}; try more homotopy_steps. At the next stage, {error}") from None
        context.warn(f"{reached}, and all that follows uses these values, not the final ones", statement.span)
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
