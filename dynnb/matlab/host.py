"""The host: all that the interpreter knows of the program around it."""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, Protocol

from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Expression, Keyworded, ParameterAssignment
from dynnb.matlab.values import MatlabError, Value, scalar


class Argument(NamedTuple):
    """The value of an argument, and where it is written."""

    value: Value
    span: Span

    def number(self) -> float:
        try:
            return scalar(self.value)
        except MatlabError as error:
            raise ModelError(str(error), self.span) from None


class HostFunction(NamedTuple):
    """A function that the host supplies. One without results is called as a statement, for its effect."""

    call: Callable[[Sequence[Argument]], tuple[Value, ...]]
    n_results: int = 1
    # How many arguments it takes; None for any number.
    n_arguments: Container[int] | None = None

    def takes(self, count: int) -> bool:
        return self.n_arguments is None or count in self.n_arguments


class HostValues(Protocol):
    """The part of the host that an expression can reach."""

    def read_field(self, name: str) -> Value | None:
        """A field of `M_`, `oo_` or `options_`, such as 'oo_.dr.ys'; None if it has no value."""

    def function(self, name: str) -> HostFunction | None:
        """The function that the host supplies under this name, if any."""

    def missing(self, name: str, node: Expression) -> ModelError:
        """The error for a name that neither the workspace nor the host knows."""


class Host(HostValues, Protocol):
    """The program that the interpreter runs in."""

    @property
    def chart_keywords(self) -> Container[str]:
        """Dynare's commands that only draw results, so that no number depends on whether they run."""

    def run(self, statement: Keyworded | ParameterAssignment) -> None:
        """Run a statement of Dynare's."""

    def write_field(self, name: str, value: Value, span: Span) -> None:
        """Set a field of `M_`, `oo_` or `options_`. If it cannot be set so, raise `MatlabError`."""

    def is_declared(self, name: str) -> bool:
        """Whether the model declares this name."""

    def has_script(self, name: str) -> bool:
        """Whether the model's folder holds NAME.m."""

    def report_assignment(self, name: str, value: Value, span: Span) -> None:
        """Hear that a line has set a variable of the workspace, which may have the name of a parameter."""

    def report_skipped(self, span: Span) -> None:
        """Tell the user that this line did not run."""
