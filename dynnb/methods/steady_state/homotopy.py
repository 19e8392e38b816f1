"""Reaching a steady state in stages, from parameters and exogenous values where it is easy to find.

At each stage, a value that moves is start + t*(end - start), where its homotopy parameter t goes from 0 to 1.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import SolveError, listing
from dynnb.language.source import Span
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.driver import SteadyStateSolver
from dynnb.methods.steady_state.failures import with_warnings
from dynnb.methods.steady_state.records import Guess, SteadyState, ZeroTrend, parameter_changes
from dynnb.model.graph import Kind


class Move(NamedTuple):
    """A parameter or an exogenous variable, and the values that it goes between."""

    name: str
    start: float
    end: float

    def at(self, t: float) -> float:
        return self.end if t == 1 else self.start + t * (self.end - self.start)


@dataclass(frozen=True)
class HomotopyOptions:
    """Mode 1 moves all values together in `steps` even steps, and mode 2 one value at a time.

    Mode 3 tries the whole way, and halves each step that fails, in at most `steps` attempts. With `force_continue`,
    a homotopy that gets stuck gives its last stage, and a warning.
    """

    mode: int = 1
    steps: int = 10
    force_continue: bool = False


def steady_state_by_homotopy(
    solver: SteadyStateSolver, parameters: Array, guess: Guess, moves: tuple[Move, ...], options: HomotopyOptions
) -> SteadyState:
    """The steady state at the ends of `moves`. Its changes of parameters include those that were moved."""
    stages = _Stages(solver, parameters, guess, moves)
    try:
        stages.solve(np.zeros(len(moves)))
    except SolveError as error:
        raise SolveError(f"the homotopy cannot start from {stages.describe()}: {error}") from None
    try:
        if options.mode == 3:
            _with_halving(stages, options.steps)
        else:
            _in_even_steps(stages, options.steps, one_at_a_time=options.mode == 2)
    except SolveError as error:
        reached = f"the homotopy stopped at {stages.describe()}"
        if not options.force_continue:
            failure = SolveError(f"{reached}; try more homotopy_steps. At the next stage, {error}")
            raise with_warnings(failure, stages.diagnostics, stages.span) from None
        stages.diagnostics.append(Diagnostic(f"{reached}, and all that follows uses these values, not the final ones"))
    assert stages.last
    return replace(
        stages.last,
        parameter_changes=parameter_changes(parameters, stages.parameters),
        diagnostics=tuple(dict.fromkeys(stages.diagnostics)),
        zero_trends=tuple(stages.zero_trends),
    )


class _Stages:
    """The last stage that was solved, with its homotopy parameters `t`, and what all stages had to say."""

    def __init__(self, solver: SteadyStateSolver, parameters: Array, guess: Guess, moves: tuple[Move, ...]) -> None:
        self._solver, self._guess, self._moves = solver, guess, moves
        self.span: Span = solver.span or solver.model.span
        self.parameters, self.t = parameters, np.zeros(len(moves))
        self.last: SteadyState | None = None
        self.diagnostics: list[Diagnostic] = []
        self.zero_trends: list[ZeroTrend] = []

    def solve(self, t: Array) -> None:
        """Go on to the stage `t`. If that fails, nothing changes."""
        symbols, parameters, exogenous = self._solver.model.symbols, self.parameters.copy(), {}
        for move, each in zip(self._moves, t):
            symbol = symbols.by_name[move.name]
            if symbol.kind == Kind.PARAMETER:
                parameters[symbol.position] = move.at(each)
            else:
                exogenous[symbols.row(symbol)] = move.at(each)
        found = self._solver(parameters, self._guess.changed(exogenous), nearby=self.last is not None)
        self._guess = self._guess.changed(dict(enumerate(found.values[: found.n_endogenous])))
        self.last, self.parameters, self.t = found, found.updated(parameters), t
        self.diagnostics += found.diagnostics
        self.zero_trends += found.zero_trends

    def describe(self) -> str:
        return listing(f"{move.name} = {move.at(each):.6g}" for move, each in zip(self._moves, self.t))


def _in_even_steps(stages: _Stages, steps: int, *, one_at_a_time: bool) -> None:
    count = len(stages.t)
    groups = np.eye(count, dtype=bool) if one_at_a_time else np.ones((1, count), bool)
    for is_moving in groups:
        for step in range(1, steps + 1):
            stages.solve(np.where(is_moving, step / steps, stages.t))


def _with_halving(stages: _Stages, attempts: int) -> None:
    done, step, failure = 0.0, 1.0, SolveError("no attempts were left")
    for _ in range(attempts):
        t = min(done + step, 1.0)
        try:
            stages.solve(np.full(len(stages.t), t))
            done, step = t, 2 * step
        except SolveError as error:
            step, failure = (t - done) / 2, error
        if done == 1:
            return
    raise failure
