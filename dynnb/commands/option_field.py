"""The description of one option, and the register of those that stay in force. `options` fills both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from dynnb.commands.context import Context, Part
from dynnb.language.syntax import Option

T = TypeVar("T")
Reader: TypeAlias = Callable[[Context, Option], T]


@dataclass(frozen=True)
class OptionField:
    """One way to write one field of a record of options. `option` describes most attributes."""

    default: Any
    read: Reader[Any] | None
    bare: Any = None
    in_force: str | None = None
    inherited: bool = False
    produces: Part[Any] | None = None
    name: str = ""
    attribute: str = ""

    @property
    def form(self) -> str:
        """Its name, with '=' if it takes a value and '?' if it may."""
        if self.read is None:
            return self.name
        return f"{self.name}{'=' if self.bare is None else '?'}"


# The options that stay in force, by their names in options_: a MATLAB line can set them too.
IN_FORCE: dict[str, OptionField] = {}
