"""Changing the options of a command."""

from dataclasses import replace
from functools import reduce

from dynnb.language.parser import parse_text
from dynnb.language.syntax import Command, Option


def with_option(statement: Command, option: Option) -> Command:
    """The command with this option, in place of its own of that name."""
    return replace(statement, options=(option, *(each for each in statement.options if each.name != option.name)))


def with_options(statement: Command, text: str, label: str = "dynnb") -> Command:
    """The command with options that dynnb wrote itself, as in 'periods=0, irf=40'."""
    (written,) = parse_text(f"{statement.keyword}({text});", label)
    assert isinstance(written, Command)
    return reduce(with_option, written.options, statement)
