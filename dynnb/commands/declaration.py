"""Declaring a command: all that the cell rules, `rerun`, completion and the manual's table know of it."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, TypeVar

from dynnb.commands.context import Access, Context, Part, Parts
from dynnb.commands.option_field import OptionField
from dynnb.commands.options import fields_of, read_options
from dynnb.errors import ModelError, Place
from dynnb.language.keywords import TAKE_NAMES
from dynnb.language.parser import parse_text
from dynnb.language.syntax import Command, Keyworded, Option, Statement

Run = TypeVar("Run", bound=Callable[..., None])


class Role(Enum):
    """What becomes of a statement when a later cell is merged into the program."""

    # It holds for the whole program, wherever it stands: a declaration, the model.
    DEFINITION = auto()
    # It gives values, and stays until a later cell produces the same part: initval, shocks.
    BLOCK = auto()
    # It computes what later statements build on, and stays as a block does: steady, osr.
    COMPUTATION = auto()
    # It is carried to the end of the program, where it waits until it is asked for: simul, stoch_simul.
    RESULT = auto()
    # It only shows or saves something, and is dropped: check, rplot.
    DISPLAY = auto()
    # It is of no use here. The report says so, and it is dropped: write_latex_dynamic_model.
    SKIPPED = auto()


class Time(Enum):
    DISCRETE = auto()
    CONTINUOUS = auto()
    BOTH = auto()


@dataclass(frozen=True, eq=False)
class CommandDeclaration:
    """A command or a block of the model language. `command` describes the fields."""

    keyword: str
    role: Role
    run: Callable[..., None] | None
    time: Time
    options: type | None
    ignores: str
    refuses: Mapping[str, str]
    takes_any_option: bool
    uses: Parts
    produces: Parts
    updates: Parts
    then: tuple[str, ...]
    implies: str
    needs: str | None
    simulates: bool
    follows_block: bool
    part_of_entry: Callable[[Any], Part[Any]] | None
    produces_only_if: Callable[[Keyworded], bool] | None
    chooses: Callable[[Sequence[Statement]], Iterable[str]] | None
    updates_only_if: Callable[[Context], bool] | None

    @cached_property
    def sequence(self) -> tuple["CommandDeclaration", ...]:
        """The commands that run for this one, in order."""
        others = tuple(declarations(self.time is Time.CONTINUOUS)[keyword] for keyword in self.then)
        return (self, *others) if self.run or not others else others

    @cached_property
    def option_fields(self) -> dict[str, OptionField]:
        """The options that work, by the names that a statement gives them in lower case."""
        found: dict[str, OptionField] = {}
        for each in reversed(self.sequence):
            found = {**fields_of(each.options), **found} if each.options else found
        return found

    @cached_property
    def ignored_options(self) -> dict[str, str]:
        """The options without effect, each with what follows its name in `ignores`."""
        words = " ".join(each.ignores for each in (self, *self.sequence))
        return {name: form for name, form in re.findall(r"(\w+)(\S*)", words) if name not in self.option_fields}

    @cached_property
    def refused_options(self) -> dict[str, str]:
        return {name: hint for each in (self, *self.sequence) for name, hint in each.refuses.items()}

    @property
    def stays(self) -> bool:
        """Whether it keeps its place in the program when later cells come."""
        return self.role in (Role.DEFINITION, Role.BLOCK, Role.COMPUTATION)

    @cached_property
    def _access(self) -> Access:
        writable = self.produces | self.updates
        return Access(self.keyword, self.uses | writable, writable)

    @cached_property
    def _implied_options(self) -> tuple[Option, ...]:
        (written,) = parse_text(f"{self.keyword}({self.implies});", self.keyword)
        assert isinstance(written, Keyworded)
        return written.options

    def statement_for(self, other: "CommandDeclaration", statement: Keyworded) -> Keyworded:
        """The statement as one of the commands in `sequence` sees it."""
        if other is self or not self.implies:
            return statement
        names = {option.name for option in self._implied_options}
        kept = (option for option in statement.options if option.name not in names)
        return replace(statement, options=(*kept, *self._implied_options))

    def execute(self, context: Context, statement: Keyworded) -> None:
        """Run the statement on the context, which shows each command only the parts that it has declared."""
        outer = context.access
        try:
            for each in self.sequence:
                context.access, seen = each._access, self.statement_for(each, statement)
                if each.run and each.options:
                    each.run(context, seen, read_options(context, each.options, seen))
                elif each.run:
                    each.run(context, seen)
        finally:
            context.access = outer

    def own_options(self, options: Iterable[Option]) -> tuple[Option, ...]:
        """Those of the options that this command takes."""
        return tuple(each for each in options if each.name in self.option_fields or each.name in self.ignored_options)


_DISCRETE: dict[str, CommandDeclaration] = {}
_CONTINUOUS: dict[str, CommandDeclaration] = {}


def command(
    keywords: str,
    role: Role,
    *,
    time: Time = Time.DISCRETE,
    options: type | None = None,
    ignores: str = "",
    refuses: Mapping[str, str] | None = None,
    takes_any_option: bool = False,
    uses: Iterable[Part[Any]] = (),
    produces: Iterable[Part[Any]] = (),
    updates: Iterable[Part[Any]] = (),
    then: str = "",
    implies: str = "",
    needs: str | None = None,
    simulates: bool = False,
    follows_block: bool = False,
    part_of_entry: Callable[[Any], Part[Any]] | None = None,
    produces_only_if: Callable[[Keyworded], bool] | None = None,
    chooses: Callable[[Sequence[Statement]], Iterable[str]] | None = None,
    updates_only_if: Callable[[Context], bool] | None = None,
) -> Callable[[Run], Run]:
    """Declare a command, and decorate the function that runs it, if it has one.

    The function takes the context, the statement and, if there is one, the record of options.

    Parameters
    ----------
    keywords
        One keyword, or several that share the declaration.
    role
        What becomes of the statement when later cells come.
    time
        The kind of model that has the command.
    options
        A frozen dataclass whose fields are made by `option` and `flag`.
    ignores
        Options that cannot change a number. One that ends in '=' takes a value, one in '?' may, and one in '=0'
        is harmless only with that value.
    refuses
        Options that would change a number in a way that is not offered, each with a hint or an empty text.
    takes_any_option
        Whether the brackets hold something else than a list of fixed options.
    uses, produces, updates
        The parts that it reads; those that it makes, taking the place of an earlier cell's statement that made
        them; and those that it changes on the way.
    then
        Commands that run after it on the same statement, and bring their options: `osr` ends in `stoch_simul`.
    implies
        Options that those commands get whatever the statement says, as in "order=1".
    needs
        A command to run first, unless the cell itself has produced what that one does: a solver's set-up.
    simulates
        Whether it makes the terminal, history and shock blocks of its cell an experiment (cell rule 3).
    follows_block
        Whether it belongs to the initial or terminal block before it, and is replaced with that.
    part_of_entry
        For a block that holds several parts, the part that one of its entries belongs to.
    produces_only_if
        For a command that an option may send elsewhere: whether this statement produces its parts.
    chooses
        The parameters whose values it overwrites, given the statements before it.
    updates_only_if
        For a result that seldom makes its updates: whether it will. If not, reading one does not wait for it.
    """

    def register(run: Any) -> Any:
        for keyword in keywords.split():
            declaration = CommandDeclaration(
                keyword,
                role,
                run,
                time,
                options,
                ignores,
                refuses or {},
                takes_any_option,
                frozenset(uses),
                frozenset(produces),
                frozenset(updates),
                tuple(then.split()),
                implies,
                needs,
                simulates,
                follows_block,
                part_of_entry,
                produces_only_if,
                chooses,
                updates_only_if,
            )
            if time is not Time.CONTINUOUS:
                _DISCRETE[keyword] = declaration
            if time is not Time.DISCRETE:
                _CONTINUOUS[keyword] = declaration
        return run

    register(None)
    return register


@cache
def _import_commands() -> None:
    """Each module declares its commands as it is imported, so a new one is listed nowhere."""
    package = importlib.import_module("dynnb.commands")
    for module in pkgutil.walk_packages(package.__path__, "dynnb.commands."):
        importlib.import_module(module.name)


def declarations(is_continuous: bool) -> dict[str, CommandDeclaration]:
    """The commands of discrete or continuous time, by keyword."""
    _import_commands()
    return _CONTINUOUS if is_continuous else _DISCRETE


def declaration_of(statement: Keyworded, is_continuous: bool) -> CommandDeclaration:
    declaration = declarations(is_continuous).get(statement.keyword)
    if declaration is not None:
        return declaration
    require_supported(statement.keyword, statement.span)
    hint = "state, jump, a domain or simulate selects continuous time, where simulate(T=..., N=...) finds the path"
    raise ModelError(f"'{statement.keyword}' belongs to discrete time", statement.span, hint)


def require_supported(keyword: str, place: Place) -> None:
    """Refuse a keyword of Dynare's that no command declares. Taking it for MATLAB would skip a computation."""
    if keyword not in declarations(is_continuous=False) and keyword not in declarations(is_continuous=True):
        raise ModelError(f"dynnb does not support '{keyword}'", place, "remove it, or comment it out, to run the rest")


def spelt_out(statement: Keyworded, is_continuous: bool) -> Iterator[tuple[CommandDeclaration, Keyworded]]:
    """Each command that runs for a statement, as a statement of its own: `simul` is a set-up and a solver."""
    declaration = declaration_of(statement, is_continuous)
    for each in declaration.sequence:
        if each is declaration:
            yield each, statement
        else:
            assert isinstance(statement, Command)
            names = statement.names if each.role is Role.RESULT and each.keyword in TAKE_NAMES else ()
            options = each.own_options(declaration.statement_for(each, statement).options)
            yield each, Command(statement.span, each.keyword, options, names)
