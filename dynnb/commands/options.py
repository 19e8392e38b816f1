"""Options as typed records. A field says once its type, its default, and whether it stays in force."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import field, fields, replace
from functools import cache, lru_cache, partial
from typing import Any, TypeVar, cast

from dynnb.commands.context import Context, Part
from dynnb.commands.option_field import IN_FORCE, OptionField, Reader
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Keyworded, Option
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind

T = TypeVar("T")


def option(
    default: T,
    read: Reader[T],
    *,
    names: str = "",
    bare: T | None = None,
    in_force: str | None = None,
    inherited: bool = False,
    produces: Part[Any] | None = None,
) -> T:
    """A field of a record of options, for an option that takes a value.

    Parameters
    ----------
    default
        The value if the option is neither written nor in force.
    read
        Turns what is written into the value, as `number` and `whole_number` do.
    names
        How a statement writes it, if not as the field is named. There may be several ways.
    bare
        The value if the option is written without one. By default it needs one.
    in_force
        Its name in Dynare's `options_`, if it stays in force for later commands.
    inherited
        Whether a later cell's command takes it from the command that it replaces, as with the horizon.
    produces
        A part that the command produces only if this option is written, and is not 0.
    """
    template = OptionField(default, read, bare, in_force, inherited, produces)
    return _field([replace(template, name=name) for name in names.split() or [""]])  # type: ignore[no-any-return]


def flag(*, opposite: str | None = None, in_force: str | None = None, inherited: bool = False) -> bool:
    """A field of a record of options, for an option without a value. The `opposite` one switches it off again."""
    on = OptionField(False, None, True, in_force, inherited)
    return _field([on, replace(on, bare=False, name=opposite)] if opposite else [on])  # type: ignore[no-any-return]


def _field(ways: list[OptionField]) -> Any:
    if ways[0].in_force:
        IN_FORCE.setdefault(ways[0].in_force, ways[0])
    return field(default=ways[0].default, metadata={"ways": ways})


@cache
def fields_of(record: type) -> dict[str, OptionField]:
    """The options of a record, by their names in lower case."""
    found = {}
    for each in fields(record):
        for way in each.metadata["ways"]:
            name = way.name or each.name
            found[name.lower()] = replace(way, name=name, attribute=each.name)
    return found


@cache
def _staying(record: type) -> dict[str, str]:
    return {each.attribute: each.in_force for each in fields_of(record).values() if each.in_force}


@lru_cache(maxsize=256, typed=True)
def _record(record: type, /, **values: Hashable) -> object:
    """A record of options is frozen, so each replay can have the same one."""
    return record(**values)


def read_options(context: Context, record: type[T], statement: Keyworded) -> T:
    """The options of a statement. Those that it does not write are the ones in force, or else the defaults."""
    known, values = fields_of(cast(type, record)), {}
    for written in statement.options:
        if (declared := known.get(written.name)) is None:
            continue
        if declared.read is None or (written.text is None and declared.bare is not None):
            value = declared.bare
        else:
            value = declared.read(context, written)
        if declared.in_force:
            context.options[declared.in_force] = value
        else:
            values[declared.attribute] = value
    return in_force(context, record, **values)


def in_force(context: Context, record: type[T], **values: Any) -> T:
    """The options that earlier statements have left in force, for a command that does another's work on the way."""
    kind: type = record
    staying = {name: context.options[key] for name, key in _staying(kind).items() if key in context.options}
    return cast(T, _record(kind, **staying | values))


def number(context: Context, written: Option) -> float:
    """A finite number from 0."""
    if written.value is None:
        if re.fullmatch(r"-?\d+[A-Za-z]\d*", written.text or ""):
            raise ModelError("dynnb does not support dates", written.span, "number the periods from 1")
        raise ModelError(f"the option '{written.name}' needs a number", written.span)
    value = float(Evaluator(DynareScope(context)).number(written.value))
    if not 0 <= value < math.inf:
        raise ModelError(f"the option '{written.name}' cannot be {value:g}", written.span)
    return value


def whole_number(context: Context, written: Option) -> int:
    """0, 1, 2 and so on."""
    value = number(context, written)
    if not value.is_integer():
        raise ModelError(f"the option '{written.name}' needs a whole number, not {value:g}", written.span)
    return int(value)


def whole_numbers(context: Context, written: Option) -> tuple[int, ...]:
    """`4`, `[1 4 8]` or `[1:4]`."""
    items = re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", (written.text or "").strip("[] ")))
    if not all(re.fullmatch(r"[1-9][0-9]{0,5}(:[1-9][0-9]{0,5})?", item) for item in items):
        raise ModelError(f"the option '{written.name}' takes whole numbers from 1, as in [1 4 8]", written.span)
    return tuple(n for item in items for n in range(int(item.split(":")[0]), int(item.split(":")[-1]) + 1))


def exogenous_names(context: Context, written: Option) -> tuple[str, ...]:
    """`(e, u)`."""
    return tuple(context.symbols.expect(word, Kind.EXOGENOUS).name for word in written.names())


def text(context: Context, written: Option) -> str:
    """A name or a file name, with or without quotes."""
    return written.unquoted()


def as_written(context: Context, written: Option) -> Option:
    """The option itself, for a command that reads it in a way of its own."""
    return written


def one_of(*choices: str) -> Reader[str]:
    """A reader of one of these words."""
    return partial(_one_of, choices)


def _one_of(choices: Sequence[str], context: Context, written: Option) -> str:
    word = written.unquoted()
    if word not in choices:
        raise ModelError(f"'{word}' is no {written.name}", written.span, f"choose from {listing(choices, 12)}")
    return word


def from_1_to(most: int) -> Reader[int]:
    """A reader of a whole number from 1 up to a limit."""
    return partial(_from_1_to, most)


def _from_1_to(most: int, context: Context, written: Option) -> int:
    value = whole_number(context, written)
    if not 1 <= value <= most:
        raise ModelError(f"{written.name} lies between 1 and the limit of {most:,}", written.span)
    return value
