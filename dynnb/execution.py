"""A program, run as far as its results have been asked for."""

from dataclasses import dataclass, replace

import numpy as np

from dynnb.cells.composition import Composition
from dynnb.cells.program import LOOKS, Step, keyword, statements
from dynnb.commands.interpreter import Interpreter
from dynnb.commands.logs import listed_logs
from dynnb.commands.state import State
from dynnb.errors import SolveError
from dynnb.progress import Stage
from dynnb.results.events import Event


@dataclass(frozen=True, eq=False)
class Execution:
    """`state` is that after the first `done` steps. Going on gives a new record, so a failure changes nothing."""

    composition: Composition
    state: State
    done: int = 0
    events: tuple[tuple[Step, Event], ...] = ()
    warnings: tuple[tuple[Step, str], ...] = ()

    def advanced(self, end: int) -> "Execution":
        if end <= self.done:
            return self
        program, state = self.composition.program, self.state.fork()
        interpreter = Interpreter(state, statements(program))
        events, warnings = list(self.events), list(self.warnings)
        with Stage() as stage, np.errstate(all="ignore"):
            for index in range(self.done, end):
                stage.label = keyword(program[index].statement)
                try:
                    interpreter.run(index)
                except MemoryError:
                    hint = "use fewer periods, or a smaller model"
                    raise SolveError(
                        "this needs more memory than there is", program[index].statement.span, hint
                    ) from None
                except SolveError as error:
                    # An earlier warning often names the cause, and a cell that fails shows no other.
                    earlier = dict.fromkeys([text for _, text in warnings[len(self.warnings) :]] + state.warnings)
                    error.args = ("\n".join([str(error), *(f"before this, a warning: {text}" for text in earlier)]),)
                    raise
                if state.events or state.warnings:
                    events += [(program[index], event) for event in state.events]
                    warnings += [(program[index], text) for text in state.warnings]
                    state.events, state.warnings = [], []
        return replace(self, state=state, done=end, events=tuple(events), warnings=tuple(warnings))

    def extended(self, composition: Composition) -> "Execution | None":
        """This execution as the start of a longer program, if that only looks at its results."""
        old, new = self.composition.program, composition.program
        if (
            not old
            or new[: len(old)] != old
            or any(step.writes or step.seeds or step.keywords - LOOKS for step in new[len(old) :])
            or not listed_logs(statements(new)).keys() <= self.state.definitions.logs.keys()
        ):
            return None
        return replace(self, composition=composition)
