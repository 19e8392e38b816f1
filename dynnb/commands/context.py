"""The context: all that the statements of a program have set so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from dynnb.commands.cache import SolveCache
from dynnb.commands.definitions import Definitions
from dynnb.display.events import Event, Note
from dynnb.errors import ModelError, Place, compose
from dynnb.language.syntax import Statement
from dynnb.matlab.workspace import Workspace as Workspace
from dynnb.methods.diagnostics import Diagnostic
from dynnb.model.base import BaseModel
from dynnb.model.model import Model
from dynnb.model.symbols import Symbols
from dynnb.results.simulation import Simulation

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Part(Generic[T]):
    """A piece of a program that statements use and produce, such as the shocks or the decision rule.

    Attributes
    ----------
    name
        What messages call it. No two parts have one name.
    default
        Its value before any statement has set it.
    is_definition
        Whether it goes into the compiled model, wherever its statement stands.
    is_experiment
        Whether it belongs to the experiment of a cell that simulates (cell rule 3).
    matlab_names
        The fields and functions through which a MATLAB line reads or edits it.
    """

    name: str
    default: T
    is_definition: bool = False
    is_experiment: bool = False
    matlab_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if PARTS.setdefault(self.name, self) is not self:
            raise ValueError(f"there are two parts named '{self.name}'")

    def __reduce__(self) -> tuple[Any, ...]:
        # Parts are told apart by identity, which a copy would lose.
        return _part_named, (self.name,)

    def __repr__(self) -> str:
        return f"<{self.name}>"


Parts: TypeAlias = frozenset[Part[Any]]
PARTS: dict[str, Part[Any]] = {}


def _part_named(name: str) -> Part[Any]:
    return PARTS[name]


class Access(NamedTuple):
    """The parts that the command at hand has declared."""

    keyword: str
    readable: Parts
    writable: Parts


@dataclass
class Output:
    """What the statement at hand has to say."""

    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Replay:
    """What stays the same while a program runs once."""

    definitions: Definitions
    folder: Path
    # The whole program, for a command that must look ahead.
    statements: tuple[Statement, ...] = ()
    cache: SolveCache = field(default_factory=SolveCache)
    # The paths of a nearby experiment, in the order in which they were solved.
    warm_starts: tuple[Simulation, ...] = ()
    # How long a steady state may be searched for, once the guesses have failed.
    search_seconds: float = 10.0


@dataclass(eq=False)
class Context:
    """The values of the parts, as in `context[SHOCKS]`, with the options in force and MATLAB's workspace.

    A command reaches only the parts that it has declared. A value is replaced, never changed in place, so that
    a `fork` and the cache can share it.
    """

    replay: Replay
    values: dict[Part[Any], Any] = field(default_factory=dict)
    # By their names in Dynare's options_.
    options: dict[str, Any] = field(default_factory=dict)
    workspace: Workspace = field(default_factory=Workspace)
    output: Output = field(default_factory=Output)
    # None outside a command: a MATLAB line and the session may read anything.
    access: Access | None = None

    def __getitem__(self, part: Part[T]) -> T:
        if self.access and part not in self.access.readable:
            raise TypeError(f"{self.access.keyword} reads {part}, which is not among its uses")
        value: T = self.values.get(part, part.default)
        return value

    def __setitem__(self, part: Part[T], value: T) -> None:
        if self.access and part not in self.access.writable:
            raise TypeError(f"{self.access.keyword} writes {part}, which it neither produces nor updates")
        self.values[part] = value

    def lookup(self, part: Part[T]) -> T:
        """A part for an expression of the user's, which may name anything."""
        value: T = self.values.get(part, part.default)
        return value

    def fork(self) -> "Context":
        """A copy to go on with, which starts with no output. In its own copy, a command may write all that it reads."""
        access = self.access and Access(self.access.keyword, self.access.readable, self.access.readable)
        return Context(self.replay, dict(self.values), dict(self.options), self.workspace.copy(), Output(), access)

    @property
    def definitions(self) -> Definitions:
        return self.replay.definitions

    @property
    def symbols(self) -> Symbols:
        return self.replay.definitions.symbols

    def model(self, place: Place | None) -> Model:
        """The compiled model, for a command of discrete time."""
        model = self.any_model(place)
        assert isinstance(model, Model)
        return model

    def any_model(self, place: Place | None) -> BaseModel:
        """The compiled model, in discrete or continuous time; without one, an error at `place`."""
        if self.definitions.model is None:
            raise ModelError("there is no model yet", place, "write the equations between 'model;' and 'end;'")
        return self.definitions.model

    def solve(self, method: Callable[..., T], *arguments: object, **aids: object) -> T:
        """`method(*arguments, **aids)`, or its result from an earlier call with arguments of the same values.

        `aids` only speed a method up, as a warm start does, so they are not compared.
        """
        return self.replay.cache.solve(method, arguments, aids)

    def show(self, *events: Event) -> None:
        """Add to the report."""
        self.output.events += events

    def warn(self, message: str, place: Place | None = None, hint: str | None = None) -> None:
        text = compose(message, place, hint)
        if text not in self.output.warnings:
            self.output.warnings.append(text)

    def tell(self, diagnostics: Iterable[Diagnostic], place: Place | None) -> None:
        """Pass on what a method had to say. `place` is the statement that called it."""
        for each in diagnostics:
            if each.is_warning:
                self.warn(each.message, each.place or place, each.hint)
            else:
                self.show(Note(each.message))
