"""What names mean in a MATLAB line: the variables of the workspace, then the host's fields and functions."""

from collections.abc import Callable

from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Expression
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.host import Argument, HostValues
from dynnb.matlab.values import Value
from dynnb.matlab.workspace import Unknown, UnknownValue, Workspace


class MatlabScope:
    """The evaluator's `Scope` for a workspace and its host."""

    def __init__(self, workspace: Workspace, host: HostValues) -> None:
        self._workspace, self._host = workspace, host

    def value(self, name: str, node: Expression) -> Value | None:
        variables = self._workspace.variables
        found = variables.get(name)
        if found is None and "." in name:
            structure = variables.get(name.partition(".")[0])
            found = structure if isinstance(structure, Unknown) else self._host.read_field(name)
        if isinstance(found, Unknown):
            message = f"'{name}' is needed at {node.span.where()}, but comes from MATLAB code that dynnb skips"
            hint = "compute the value in Python and pass it in (-i, or inputs=), or write the number out"
            error = UnknownValue(f"{message}: {found.reason}", found.span, hint)
            error.unknown = found
            raise error
        return found

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        function = self._host.function(name)
        if function is None or not function.n_results:
            return None
        return lambda: function.call(self.arguments(node))[0]

    def missing(self, name: str, node: Expression) -> ModelError:
        return self._host.missing(name, node)

    def arguments(self, call: Call) -> list[Argument]:
        """The evaluated arguments of a call to a function of the host's."""
        evaluate = Evaluator(self)
        return [Argument(evaluate(each), each.span) for each in call.arguments]
