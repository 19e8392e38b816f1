"""What a method has to say besides its result."""

from typing import NamedTuple

from dynnb.errors import Place


class Diagnostic(NamedTuple):
    """A warning, or a note for the report. Without a `place`, a warning points at the command that asked."""

    message: str
    place: Place | None = None
    hint: str | None = None
    is_warning: bool = True
