"""Running the statements of a program in order, MATLAB's `if` and `for` included."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dynnb.commands import matlab_lines
from dynnb.commands.calibration import calibrate
from dynnb.commands.context import Context, Replay, Unknown
from dynnb.commands.declaration import CommandDeclaration, Role, declaration_of
from dynnb.commands.logs import with_boundary_logs, with_logs
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, SIMULATIONS
from dynnb.commands.scopes import MatlabScope, unknown_from
from dynnb.display.events import Skipped
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import (
    Assignment,
    Branch,
    Call,
    Control,
    Invocation,
    Keyworded,
    Name,
    ParameterAssignment,
    Statement,
    Text,
    ValuesBlock,
    dotted,
    flatten,
    walk,
)
from dynnb.matlab import effects, values
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import MatlabError, Value
from dynnb.methods.provenance import Levels
from dynnb.progress import tick

MOST_PASSES = 100_000


class _Jump(Exception):
    """MATLAB's break, continue or return."""


class _Undecided(Exception):
    """The head of an `if` or a loop could not be evaluated."""


def starting_context(replay: Replay) -> Context:
    """The context before the first statement: no parameter has a value, and all variables are 0."""
    symbols, context = replay.definitions.symbols, Context(replay)
    context[PARAMETERS] = np.full(len(symbols.parameters), np.nan)
    context[LEVELS] = Levels.zeros(len(symbols.variables))
    return context


class Interpreter:
    """Runs the statements of the context's program. Whether a MATLAB line matters depends on what follows it."""

    def __init__(self, context: Context) -> None:
        program = context.replay.statements
        self._context, self._program = context, program
        self._end = next((i + 1 for i in reversed(range(len(program))) if effects.changes_results(program[i])), 0)
        self._passes, self._evaluate = 0, Evaluator(MatlabScope(context))
        self._is_trailing = False

    def run(self, index: int) -> None:
        """Run one statement of the program."""
        if self._context.workspace.has_returned:
            return
        self._is_trailing = index >= self._end
        try:
            self._statement(self._program[index])
        except _Jump:
            self._context.workspace.has_returned = True

    def _statement(self, statement: Statement) -> None:
        context = self._context
        if isinstance(statement, ParameterAssignment):
            if context.workspace.skipped_line and not effects.reads(statement) <= context.symbols.by_name.keys():
                self._refuse_after_hazard(statement.span)
            calibrate(context, statement)
        elif isinstance(statement, Keyworded):
            self._command(statement)
        elif isinstance(statement, Assignment):
            matlab_lines.assign(context, statement)
        elif isinstance(statement, Invocation):
            self._invocation(statement)
        elif isinstance(statement, Control):
            self._control(statement)

    def _command(self, statement: Keyworded) -> None:
        context = self._context
        declaration = declaration_of(statement, context.symbols.is_continuous)
        if declaration.role is Role.SKIPPED:
            context.show(Skipped(statement.span))
        if not (declaration.run or declaration.then):
            return
        is_chart = declaration.role is Role.DISPLAY and PARAMETERS not in declaration.uses
        if not is_chart:
            self._refuse_after_hazard(statement.span)
        if context.definitions.logs:
            self._execute_with_logs(declaration, statement)
        else:
            declaration.execute(context, statement)

    def _execute_with_logs(self, declaration: CommandDeclaration, statement: Keyworded) -> None:
        """Run it, and keep each LOG_y at the log of y."""
        context, logs, count = self._context, self._context.definitions.logs, len(self._context[SIMULATIONS])
        declaration.execute(context, with_logs(statement, logs) if isinstance(statement, ValuesBlock) else statement)
        if len(context[SIMULATIONS]) > count:
            context[PATH] = with_boundary_logs(context[SIMULATIONS][-1], logs)
            context[SIMULATIONS] = (*context[SIMULATIONS][:-1], context[PATH])

    def _refuse_after_hazard(self, span: Span) -> None:
        if hazard := self._context.workspace.skipped_line:
            message = f"dynnb cannot run this line, and it could change what follows at {span.where()}"
            hint = "remove it if it only plots or prints; pass values in from Python (-i, or inputs=)"
            raise ModelError(f"{message}: {hazard.reason}", hazard.span, hint)

    def _invocation(self, statement: Invocation) -> None:
        word, call = statement.word, statement.value
        if word in ("break", "continue", "return"):
            raise _Jump(word)
        arguments = call.arguments if isinstance(call, Call) else []
        if not self._is_trailing and (word == "error" or (word == "assert" and arguments and self._fails(statement))):
            text = next((argument.value for argument in arguments if isinstance(argument, Text)), word)
            raise ModelError(f"the file stops itself: {text}", statement.span)
        matlab_lines.invoke(self._context, statement)

    def _fails(self, assertion: Invocation) -> bool:
        assert isinstance(assertion.value, Call)
        try:
            return not self._holds(Branch(assertion.span, "if", None, assertion.value.arguments[0]))
        except _Undecided:
            return False

    def _control(self, control: Control) -> None:
        word = control.branches[0].word
        if word == "function":
            self._context.show(Skipped(control.span))
            return
        if self._is_trailing and not any(isinstance(each, Keyworded) for each in flatten([control])):
            self._skip(control, Unknown(control.span, "it comes after the last command"))
            return
        try:
            if word in ("for", "parfor", "while"):
                self._loop(control.branches[0])
            else:
                for statement in self._chosen(control):
                    self._statement(statement)
        except _Undecided as undecided:
            self._skip(control, undecided.args[0])

    def _skip(self, control: Control, unknown: Unknown) -> None:
        context = self._context
        inner = list(flatten([control]))
        jumps = any(isinstance(each, Invocation) and each.word in ("return", "break", "continue") for each in inner)
        if effects.changes_results(control) or (jumps and not self._is_trailing and self._escapes(control)):
            message = f"dynnb cannot tell how this MATLAB block runs, and it changes the results: {unknown.reason}"
            raise ModelError(message, unknown.span)
        matlab_lines.forget(context, sorted(effects.writes(control)), unknown)
        context.show(Skipped(control.span))
        for statement in inner:
            if isinstance(statement, Invocation):
                matlab_lines.skip(context, statement)
            elif isinstance(statement, Assignment) and effects.far_reaching_call(statement):
                context.workspace.skipped_line = context.workspace.skipped_line or unknown

    @staticmethod
    def _escapes(control: Control) -> bool:
        """Whether a jump inside leaves the block. A loop holds its own break and continue."""
        is_loop = control.branches[0].word in ("for", "parfor", "while")
        return not is_loop or any(getattr(each, "word", "") == "return" for each in flatten([control]))

    def _value(self, branch: Branch) -> Value:
        try:
            if branch.value is None:
                raise ModelError("dynnb cannot read this line")
            return self._evaluate(branch.value)
        except ModelError as error:
            raise _Undecided(unknown_from(error, branch.span)) from None

    def _holds(self, branch: Branch) -> bool:
        try:
            return values.truth(self._value(branch))
        except MatlabError as fault:
            raise _Undecided(Unknown(branch.span, str(fault))) from None

    def _chosen(self, control: Control) -> tuple[Statement, ...]:
        first = control.branches[0]
        for branch in control.branches:
            if branch.word in ("else", "otherwise", "try") or (branch.word in ("if", "elseif") and self._holds(branch)):
                return branch.body
            if branch.word == "case":
                subject, labels = self._value(first), self._value(branch)
                if any(
                    np.array_equal(np.asarray(subject), np.asarray(label))
                    for label in (labels if isinstance(labels, tuple) else [labels])
                ):
                    return branch.body
        return ()

    def _passes_of(self, branch: Branch) -> Iterator[None]:
        has_exit = _may_jump(branch, "break", "return", "error")
        if branch.word == "while":
            if not has_exit and _names(branch) <= {"true"} and self._holds(branch):
                raise _too_long(branch)
            while self._holds(branch):
                yield None
            return
        sequence = self._value(branch)
        if isinstance(sequence, str | tuple):
            raise _Undecided(Unknown(branch.span, "dynnb loops over numbers only"))
        if not has_exit and self._passes + values.shape(sequence)[1] * (1 + self._inner_passes(branch)) > MOST_PASSES:
            raise _too_long(branch)
        for column in values.numbers(sequence).T:
            self._context.workspace.variables[branch.variable or ""] = (
                column[0] if len(column) == 1 else column[:, None]
            )
            yield None

    def _inner_passes(self, loop: Branch) -> int:
        """How often the loops right inside are sure to pass, so that too many are refused before any solve."""
        written, count = {loop.variable, "oo_", "M_", "options_"}.union(*map(effects.writes, loop.body)), 0
        for inner in (each.branches[0] for each in loop.body if isinstance(each, Control)):
            if inner.word == "for" and inner.value and not _may_jump(loop, "continue") and not _names(inner) & written:
                with suppress(_Undecided):
                    count += values.shape(self._value(inner))[1]
        return count

    def _loop(self, branch: Branch) -> None:
        for _ in self._passes_of(branch):
            tick()
            self._passes += 1
            if self._passes > MOST_PASSES:
                raise _too_long(branch)
            try:
                for statement in branch.body:
                    self._statement(statement)
            except _Jump as jump:
                if jump.args[0] == "return":
                    raise
                if jump.args[0] == "break":
                    break


def _too_long(loop: Branch) -> ModelError:
    return ModelError(f"the MATLAB loops pass the limit of {MOST_PASSES:,} iterations", loop.span)


def _may_jump(loop: Branch, *words: str) -> bool:
    return any(isinstance(each, Invocation) and each.word in words for each in flatten(loop.body))


def _names(loop: Branch) -> set[str]:
    """Those that its head reads."""
    return {dotted(node) for node in walk(loop.value) if isinstance(node, Name)} if loop.value else set()
