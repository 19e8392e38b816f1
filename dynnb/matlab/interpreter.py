"""Running the statements of a program in order, with MATLAB's `if`, `switch`, `for` and `while`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from dynnb.errors import ModelError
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
    dotted,
    flatten,
    walk,
)
from dynnb.matlab import effects, values
from dynnb.matlab.host import Host
from dynnb.matlab.lines import LineRunner
from dynnb.matlab.values import MatlabError, Value
from dynnb.matlab.workspace import Unknown, Workspace, unknown_from
from dynnb.progress import tick

MOST_ITERATIONS = 100_000

_LOOPS = ("for", "parfor", "while")
_JUMPS = ("break", "continue", "return")


class _Jump(Exception):
    """MATLAB's break, continue or return, with that word as its argument."""


class _Undecided(Exception):
    """The head of an `if` or a loop could not be evaluated. Its argument is the `Unknown` that says why."""


class MatlabInterpreter:
    """Runs the MATLAB lines of a program, and hands Dynare's statements to the host.

    It takes the whole program, since a line that comes after the last command can change no result.
    """

    def __init__(self, program: Sequence[Statement], workspace: Workspace, host: Host) -> None:
        self._program, self._workspace, self._host = program, workspace, host
        self._lines = LineRunner(workspace, host)
        self._iterations = 0
        self._is_trailing = False
        # The statements from here on are the trailing ones.
        self._end = len(program)
        while self._end and not effects.changes_results(program[self._end - 1], host.chart_keywords):
            self._end -= 1

    def run(self, index: int) -> None:
        """Run one statement of the program."""
        if self._workspace.has_returned:
            return
        self._is_trailing = index >= self._end
        try:
            self._statement(self._program[index])
        except _Jump:
            self._workspace.has_returned = True

    def _statement(self, statement: Statement) -> None:
        if isinstance(statement, (ParameterAssignment, Keyworded)):
            self._host.run(statement)
        elif isinstance(statement, Assignment):
            self._lines.assign(statement)
        elif isinstance(statement, Invocation):
            self._invocation(statement)
        elif isinstance(statement, Control):
            self._control(statement)

    def _invocation(self, statement: Invocation) -> None:
        word, call = statement.word, statement.value
        if word in _JUMPS:
            raise _Jump(word)
        arguments = call.arguments if isinstance(call, Call) else []
        if not self._is_trailing and (word == "error" or (word == "assert" and arguments and self._fails(statement))):
            text = next((argument.value for argument in arguments if isinstance(argument, Text)), word)
            raise ModelError(f"the file stops itself: {text}", statement.span)
        self._lines.invoke(statement)

    def _fails(self, assertion: Invocation) -> bool:
        """Whether the condition of an `assert` is known to be false."""
        assert isinstance(assertion.value, Call)
        try:
            return not self._holds(Branch(assertion.span, "if", None, assertion.value.arguments[0]))
        except _Undecided:
            return False

    def _control(self, control: Control) -> None:
        word = control.branches[0].word
        if word == "function":
            self._host.report_skipped(control.span)
            return
        if self._is_trailing and not any(isinstance(each, Keyworded) for each in flatten([control])):
            self._skip(control, Unknown(control.span, "it comes after the last command"))
            return
        try:
            if word in _LOOPS:
                self._loop(control.branches[0])
            else:
                for statement in self._chosen_body(control):
                    self._statement(statement)
        except _Undecided as undecided:
            self._skip(control, undecided.args[0])

    def _skip(self, control: Control, cause: Unknown) -> None:
        """Leave a block out and forget what it would have written, or refuse if the results depend on it."""
        may_skip_commands = not self._is_trailing and _may_jump_out(control)
        if may_skip_commands or effects.changes_results(control, self._host.chart_keywords):
            message = f"dynnb cannot tell how this MATLAB block runs, and it changes the results: {cause.reason}"
            raise ModelError(message, cause.span)
        self._workspace.forget(sorted(effects.writes(control)), cause)
        self._host.report_skipped(control.span)
        for statement in flatten([control]):
            if isinstance(statement, Invocation):
                self._lines.skip(statement)
            elif isinstance(statement, Assignment) and effects.far_reaching_call(statement):
                self._workspace.note_skipped_line(cause)

    def _value(self, branch: Branch) -> Value:
        """The value of the expression in the head of a branch."""
        try:
            if branch.value is None:
                raise ModelError("dynnb cannot read this line")
            return self._lines.evaluate(branch.value)
        except ModelError as error:
            raise _Undecided(unknown_from(error, branch.span)) from None

    def _holds(self, branch: Branch) -> bool:
        try:
            return values.truth(self._value(branch))
        except MatlabError as error:
            raise _Undecided(unknown_from(error, branch.span)) from None

    def _chosen_body(self, control: Control) -> tuple[Statement, ...]:
        """The statements of the branch that an `if`, a `switch` or a `try` takes."""
        for branch in control.branches:
            if branch.word in ("else", "otherwise", "try"):
                return branch.body
            if branch.word in ("if", "elseif") and self._holds(branch):
                return branch.body
            if branch.word == "case" and _matches(self._value(control.branches[0]), self._value(branch)):
                return branch.body
        return ()

    def _loop(self, loop: Branch) -> None:
        for _ in self._while(loop) if loop.word == "while" else self._for(loop):
            tick()
            self._iterations += 1
            if self._iterations > MOST_ITERATIONS:
                raise _too_long(loop)
            try:
                for statement in loop.body:
                    self._statement(statement)
            except _Jump as jump:
                if jump.args[0] == "return":
                    raise
                if jump.args[0] == "break":
                    break

    def _while(self, loop: Branch) -> Iterator[None]:
        """Yield for as long as the condition holds. A loop that is plainly endless is refused at once."""
        if not _has_exit(loop) and _names_in_head(loop) <= {"true"} and self._holds(loop):
            raise _too_long(loop)
        while self._holds(loop):
            yield None

    def _for(self, loop: Branch) -> Iterator[None]:
        """Set the loop's variable to each column in turn, and yield."""
        sequence = self._value(loop)
        if isinstance(sequence, str | tuple):
            raise _Undecided(Unknown(loop.span, "dynnb loops over numbers only"))
        if not _has_exit(loop):
            iterations = values.shape(sequence)[1] * (1 + self._inner_iterations(loop))
            if self._iterations + iterations > MOST_ITERATIONS:
                raise _too_long(loop)
        for column in values.numbers(sequence).T:
            self._workspace.variables[loop.variable or ""] = column[0] if len(column) == 1 else column[:, None]
            yield None

    def _inner_iterations(self, loop: Branch) -> int:
        """How often the loops right inside are sure to run, so that too many are refused before any solve."""
        if _contains(loop.body, "continue"):
            return 0
        changing = {loop.variable, "oo_", "M_", "options_"}.union(*map(effects.writes, loop.body))
        count = 0
        for inner in (each.branches[0] for each in loop.body if isinstance(each, Control)):
            if inner.word == "for" and inner.value and _names_in_head(inner).isdisjoint(changing):
                with suppress(_Undecided):
                    count += values.shape(self._value(inner))[1]
        return count


def _too_long(loop: Branch) -> ModelError:
    return ModelError(f"the MATLAB loops pass the limit of {MOST_ITERATIONS:,} iterations", loop.span)


def _matches(subject: Value, case: Value) -> bool:
    """Whether the subject of a `switch` equals the label of a case, or one in its cell array of labels."""
    labels = case if isinstance(case, tuple) else (case,)
    return any(np.array_equal(np.asarray(subject), np.asarray(label)) for label in labels)


def _contains(statements: Sequence[Statement], *words: str) -> bool:
    """Whether a line among these, at any depth, starts with one of the words."""
    return any(isinstance(each, Invocation) and each.word in words for each in flatten(statements))


def _has_exit(loop: Branch) -> bool:
    return _contains(loop.body, "break", "return", "error")


def _may_jump_out(control: Control) -> bool:
    """Whether a jump inside leaves the block. A loop holds its own break and continue."""
    if control.branches[0].word in _LOOPS:
        return _contains([control], "return")
    return _contains([control], *_JUMPS)


def _names_in_head(loop: Branch) -> set[str]:
    """The names that the condition or the range of a loop reads."""
    if loop.value is None:
        return set()
    return {dotted(node) for node in walk(loop.value) if isinstance(node, Name)}
