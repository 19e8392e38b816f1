"""MATLAB's workspace: the variables, and what is unknown because a line was skipped."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from dynnb.errors import ModelError, headline
from dynnb.language.source import Span
from dynnb.matlab import effects
from dynnb.matlab.inert_fields import changes_no_number
from dynnb.matlab.values import MatlabError, Value


class Unknown(NamedTuple):
    """A line that could not be evaluated, and why. It stands in for the values that the line would have computed."""

    span: Span
    reason: str


class UnknownValue(ModelError):
    """A value is needed that a skipped line would have computed."""

    unknown: Unknown


def unknown_from(error: ModelError | MatlabError, span: Span) -> Unknown:
    """The cause of a failure in the line at `span`: an earlier skipped line, if it needed a value from one."""
    if isinstance(error, UnknownValue):
        return error.unknown
    return Unknown(span, headline(error) if isinstance(error, ModelError) else str(error))


@dataclass
class Workspace:
    """What the MATLAB lines of a program have left.

    Attributes
    ----------
    variables
        By name. A field of a structure is a variable of its own, such as 's.rate'.
    nan_causes
        Why a parameter or a variable is NaN, to be told if it comes to matter.
    skipped_line
        The first skipped line that could have changed anything.
    has_returned
        Whether a `return` has ended the program.
    """

    variables: dict[str, Value | Unknown] = field(default_factory=dict)
    nan_causes: dict[str, ModelError] = field(default_factory=dict)
    skipped_line: Unknown | None = None
    has_returned: bool = False

    def copy(self) -> "Workspace":
        return Workspace(dict(self.variables), dict(self.nan_causes), self.skipped_line, self.has_returned)

    def forget(self, names: Iterable[str], cause: Unknown) -> None:
        """Mark the variables and fields that a skipped line would have written as unknown."""
        for name in names:
            if changes_no_number(name):
                continue
            if effects.is_dynares(name):
                self.note_skipped_line(cause)
                continue
            for member in [key for key in self.variables if key.startswith(f"{name}.")]:
                del self.variables[member]
            self.variables[name] = cause

    def note_skipped_line(self, line: Unknown) -> None:
        """Remember a skipped line that could have changed anything, unless there is an earlier one."""
        self.skipped_line = self.skipped_line or line

    def require_no_skipped_line(self, span: Span) -> None:
        """Refuse the statement at `span` if a skipped line could have changed its result."""
        if self.skipped_line:
            message = f"dynnb cannot run this line, and it could change what follows at {span.where()}"
            hint = "remove it if it only plots or prints; pass values in from Python (-i, or inputs=)"
            raise ModelError(f"{message}: {self.skipped_line.reason}", self.skipped_line.span, hint)
