"""A program, run as far as its results have been asked for."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dynnb.commands.cache import SolveCache
from dynnb.commands.context import Context, Output, Part, Replay
from dynnb.commands.declaration import Role
from dynnb.commands.definitions import Definitions, Functions
from dynnb.commands.interpreter import Interpreter, starting_context
from dynnb.commands.logs import listed_logs
from dynnb.commands.parts import SIMULATIONS
from dynnb.display.events import Event
from dynnb.errors import SolveError
from dynnb.language.syntax import Keyworded, Statement, flatten
from dynnb.program.steps import Cell, Program, Step, keyword, last_index, statements
from dynnb.progress import Stage


@dataclass(frozen=True, eq=False)
class Execution:
    """`context` is that after the first `done` steps. Going on gives a new record, so a failure changes nothing."""

    program: Program
    context: Context
    done: int = 0
    events: tuple[tuple[Step, Event], ...] = ()
    warnings: tuple[tuple[Step, str], ...] = ()

    @classmethod
    def empty(cls) -> "Execution":
        return cls([], starting_context(Replay(Definitions([], {}), Path.cwd())))

    def restarted(self, program: Program, folder: Path, new_functions: Functions, cell: Cell) -> "Execution":
        """The start of the program after one more cell. It keeps the compiled model and the results that hold."""
        old, written = self.context.replay, statements(program)
        functions = {**old.definitions.functions, **new_functions}
        definitions = old.definitions.updated(_definitions(program), functions, written)
        # A Python function may give other values now, if a variable that it reads has changed.
        is_stale = new_functions or (functions and any(step.computes for step in cell.steps))
        cache = SolveCache() if is_stale else old.cache.handed_on()
        return Execution(program, starting_context(Replay(definitions, folder, tuple(written), cache)))

    def variant(self, program: Program, *, search_seconds: float = Replay.search_seconds) -> "Execution":
        """The start of a nearby experiment on the same model, for which these solutions serve as warm starts."""
        old = self.context.replay
        cache = SolveCache() if old.definitions.functions else old.cache.handed_on()
        warm_starts = self.context[SIMULATIONS]
        replay = Replay(old.definitions, old.folder, tuple(statements(program)), cache, warm_starts, search_seconds)
        return Execution(program, starting_context(replay))

    def stripped(self) -> "Execution":
        """Only what `variant` needs, to be sent to another process."""
        replay = replace(self.context.replay, warm_starts=())
        return Execution(self.program, Context(replay, {SIMULATIONS: self.context[SIMULATIONS]}))

    def extended(self, program: Program) -> "Execution | None":
        """This execution as the start of a longer program, if that only looks at its results."""
        old = self.program
        if not old or program[: len(old)] != old or not all(step.only_looks for step in program[len(old) :]):
            return None
        if not listed_logs(statements(program)).keys() <= self.context.definitions.logs.keys():
            return None
        context = self.context.fork()
        context.replay = replace(context.replay, statements=tuple(statements(program)))
        return replace(self, program=program, context=context)

    def advanced(self, end: int) -> "Execution":
        """After the first `end` steps."""
        if end <= self.done:
            return self
        context = self.context.fork()
        interpreter = Interpreter(context)
        events, warnings = list(self.events), list(self.warnings)
        with Stage() as stage, np.errstate(all="ignore"):
            for index in range(self.done, end):
                step = self.program[index]
                stage.label = keyword(step.statement)
                try:
                    interpreter.run(index)
                except MemoryError:
                    hint = "use fewer periods, or a smaller model"
                    raise SolveError("this needs more memory than there is", step.statement.span, hint) from None
                except SolveError as error:
                    _add_warnings(error, [text for _, text in warnings[len(self.warnings) :]] + context.output.warnings)
                    raise
                output = context.output
                if output.events or output.warnings:
                    events += [(step, event) for event in output.events]
                    warnings += [(step, text) for text in output.warnings]
                    context.output = Output()
        return replace(self, context=context, done=end, events=tuple(events), warnings=tuple(warnings))

    def completed(self) -> "Execution":
        return self.advanced(len(self.program))

    def up_to_date(self, part: Part[Any] | None) -> "Execution":
        """After all steps but the waiting results at the end that cannot change this part."""
        program = self.program
        execution = self.advanced(last_index(program, lambda step: not _is_result(step)) + 1)
        for index in range(execution.done, len(program)):
            if part and _may_change(program[index], part, execution.context):
                execution = execution.advanced(index + 1)
        return execution


def _add_warnings(error: SolveError, warnings: list[str]) -> None:
    """An earlier warning often names the cause, and a cell that fails shows no other."""
    lines = (f"before this, a warning: {text}" for text in dict.fromkeys(warnings))
    error.args = ("\n".join([str(error), *lines]),)


def _definitions(program: Program) -> list[Statement]:
    """The statements that the model is compiled from."""
    found: list[Statement] = []
    for step in program:
        for statement in flatten([step.statement]):
            if isinstance(statement, Keyworded):
                declaration = step.declaration_of(statement)
                if declaration.role is Role.DEFINITION or any(part.is_definition for part in declaration.produces):
                    found.append(statement)
    return found


def _is_result(step: Step) -> bool:
    return isinstance(step.statement, Keyworded) and all(each.role is Role.RESULT for each in step.declarations)


def _may_change(step: Step, part: Part[Any], context: Context) -> bool:
    if part in step.produces:
        return True
    updaters = (each for each in step.declarations if part in each.updates)
    return any(each.updates_only_if is None or each.updates_only_if(context) for each in updaters)
