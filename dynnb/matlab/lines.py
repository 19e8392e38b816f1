"""Single MATLAB lines: assignments and calls to the host are run, and the rest is skipped where that is safe."""

import numpy as np

from dynnb.errors import ModelError, closest
from dynnb.language.keywords import KEYWORDS
from dynnb.language.syntax import Assignment, Call, Invocation, Name, dotted
from dynnb.matlab import effects, values
from dynnb.matlab.evaluator import Evaluator, is_plain
from dynnb.matlab.functions import FUNCTIONS, positions
from dynnb.matlab.host import Host
from dynnb.matlab.scope import MatlabScope
from dynnb.matlab.values import MatlabError, Value
from dynnb.matlab.workspace import Unknown, Workspace, unknown_from


class LineRunner:
    """Runs the MATLAB statements that hold no others."""

    def __init__(self, workspace: Workspace, host: Host) -> None:
        self._workspace, self._host = workspace, host
        self._scope = MatlabScope(workspace, host)
        self.evaluate = Evaluator(self._scope)

    def assign(self, statement: Assignment) -> None:
        """Run an assignment. If it cannot be evaluated, its targets are unknown from here on."""
        workspace, span = self._workspace, statement.span
        names = [dotted(target) for target in statement.targets]
        if called := effects.far_reaching_call(statement):
            workspace.note_skipped_line(Unknown(span, f"it calls '{called}'"))
        try:
            if _is_ismember_with_positions(statement):
                workspace.variables.update(zip(names, self._ismember(statement)))
                return
            value = self._new_value(statement)
            if effects.is_dynares(names[0]):
                self._host.write_field(names[0], value, span)
                return
        except (ModelError, MatlabError) as error:
            workspace.forget(names, unknown_from(error, span))
            self._host.report_skipped(span)
            return
        workspace.variables[names[0]] = value
        self._host.report_assignment(names[0], value, span)

    def _ismember(self, statement: Assignment) -> tuple[Value, Value]:
        assert isinstance(statement.value, Call)
        where = positions(*map(self.evaluate, statement.value.arguments))
        return values.tidy(values.numbers(where) > 0), where

    def _new_value(self, statement: Assignment) -> Value:
        """The whole value of the target after the assignment, which may set only some of its elements."""
        if statement.value is None:
            raise MatlabError("dynnb cannot read this line")
        if len(statement.targets) != 1:
            raise MatlabError("dynnb evaluates no function with several results")
        target, value = statement.targets[0], self.evaluate(statement.value)
        if is_plain(target):
            return value
        if not (isinstance(target, Call) and is_plain(target.callee)) or target.braces:
            raise MatlabError("dynnb cannot assign to this")
        old = self._scope.value(dotted(target), target)
        if old is None:
            old = np.zeros((0, 0))
        return values.put(old, self.evaluate.subscripts(old, target.arguments), value)

    def invoke(self, statement: Invocation) -> None:
        """Run a call that the host supplies for its effect, such as `set_param_value`, and skip any other."""
        function, call = self._host.function(statement.word), statement.value
        if function and not function.n_results and isinstance(call, Call) and function.takes(len(call.arguments)):
            function.call(self._scope.arguments(call))
        else:
            self.skip(statement)

    def skip(self, statement: Invocation) -> None:
        """Leave a line out, and remember what it could have changed."""
        workspace, word, span = self._workspace, statement.word, statement.span
        self._host.report_skipped(span)
        is_variable = word in workspace.variables or self._host.is_declared(word) or effects.is_dynares(word)
        is_harmless = not word or is_variable or word in effects.HARMLESS or word in effects.FLOW or word in FUNCTIONS
        if called := effects.far_reaching_call(statement):
            workspace.note_skipped_line(Unknown(span, f"it calls '{called}'"))
        elif statement.value is None and span.written.startswith("!"):
            workspace.note_skipped_line(Unknown(span, "it is a command for the shell"))
        elif word == "assignin":
            workspace.forget(list(workspace.variables), Unknown(span, "assignin may overwrite any variable"))
        elif is_variable and _is_increment(statement):
            workspace.forget([word], Unknown(span, "dynnb cannot read this line"))
        elif not is_harmless:
            if not self._host.has_script(word) and (near := closest(word, KEYWORDS, 0.8)):
                raise ModelError(f"'{word}' is no command", span, f"did you mean '{near}'?")
            workspace.note_skipped_line(Unknown(span, f"'{word[:60]}' is a MATLAB script or function"))


def _is_ismember_with_positions(statement: Assignment) -> bool:
    """Whether it is `[found, where] = ismember(a, b)`, the one call with two results that is evaluated."""
    call, targets = statement.value, statement.targets
    if not (len(targets) == 2 and isinstance(call, Call) and dotted(call) == "ismember" and len(call.arguments) == 2):
        return False
    return all(isinstance(target, Name) and not effects.is_dynares(target.name) for target in targets)


def _is_increment(statement: Invocation) -> bool:
    """Whether it is Octave's `x++` or `x--`."""
    after_word = statement.span.written[len(statement.word) :].lstrip()
    return statement.value is None and after_word.startswith(("++", "--"))
