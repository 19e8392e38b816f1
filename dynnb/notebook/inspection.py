"""What Shift-Tab shows inside a `%%dynare` cell: a command's options, or a name's label and value."""

import math
import re
import textwrap
from typing import Any

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.declaration import CommandDeclaration, declarations
from dynnb.commands.option_field import OptionField
from dynnb.commands.parts import LEVELS, PARAMETERS, STEADY_STATE
from dynnb.language.greek import NAME
from dynnb.language.keywords import KEYWORDS, TAKE_NAMES
from dynnb.model.graph import Kind
from dynnb.model.symbols import NOUNS, Symbol
from dynnb.notebook.completion import declared_in, session_context

_WIDTH = 90
_COMMENT = re.compile(r"/\*(?s:.*?)\*/|(?://|%).*")


def explanation(cell: str, cursor: int, namespace: dict[str, Any]) -> str | None:
    """The help for the word at the cursor, or else for the command whose statement the cursor is in. Nothing is run."""
    context = session_context(cell, namespace)
    word = next((each[0] for each in re.finditer(NAME, cell) if each.start() <= cursor <= each.end()), "")
    statement = _COMMENT.sub(" ", cell[:cursor]).rpartition(";")[2]
    # In simul(periods=...), the word is an option, although a command has the same name.
    opening = re.match(r"\s*(\w+)\s*\((?:[^()]|\([^()]*\))*$", statement)
    is_continuous = context is not None and context.symbols.is_continuous

    if context is not None and (text := _name_help(word, context)):
        return text
    if keyword := declared_in(cell).get(word):
        return f"{word}: declared by {keyword}\nRun the cell to see its label and value."
    if opening and (text := _command_help(opening[1].lower(), is_continuous)):
        return text
    return _command_help(word.lower(), is_continuous)


def _name_help(name: str, context: Context) -> str | None:
    if symbol := context.symbols.by_name.get(name):
        label = f" ({symbol.long_name})" if symbol.long_name and symbol.long_name != name else ""
        return "\n".join(filter(None, [f"{name}{label}: {NOUNS[symbol.kind]}", _value(symbol, context)]))
    if name in context.workspace.variables:
        return f"{name}: helper variable\n{_helper_value(context.workspace.variables[name])}".rstrip()
    return None


def _helper_value(value: object) -> str:
    numbers = np.squeeze(value) if isinstance(value, np.ndarray | float) else None
    if numbers is None or numbers.dtype.kind not in "fib":
        return ""
    return f"Value: {np.array2string(numbers.astype(float), threshold=20, formatter={'float': '{:.6g}'.format})}"


def _value(symbol: Symbol, context: Context) -> str:
    if symbol.kind == Kind.PARAMETER:
        value = context.lookup(PARAMETERS)[symbol.position]
        return "It has no value yet." if math.isnan(value) else f"Value: {value:.6g}"
    if symbol.kind == Kind.ENDOGENOUS:
        steady_state = context.lookup(STEADY_STATE)
        if steady_state is None:
            return "No steady state has been computed yet."
        return f"Last steady state: {steady_state[symbol.position]:.6g}"
    if symbol.kind == Kind.EXOGENOUS and not context.symbols.is_continuous:
        row = len(context.symbols.endogenous) + symbol.position
        return f"Last value in initval or endval: {context.lookup(LEVELS).values[row]:.6g}"
    return ""


def _command_help(keyword: str, is_continuous: bool) -> str | None:
    declaration = declarations(is_continuous).get(keyword) or declarations(not is_continuous).get(keyword)
    if declaration is None:
        return f"dynnb does not support '{keyword}'." if keyword in KEYWORDS else None
    has_options = bool(declaration.option_fields or declaration.ignored_options or declaration.takes_any_option)
    lines = [f"{keyword}{'(...)' if has_options else ''}{' NAME ...' if keyword in TAKE_NAMES else ''};"]
    lines += _option_lines(declaration) if has_options else ["It takes no options."]
    return "\n".join(lines)


def _option_lines(declaration: CommandDeclaration) -> list[str]:
    groups = {
        "Options, with their defaults:": [_written(each) for each in declaration.option_fields.values()],
        "Accepted, without effect:": list(declaration.ignored_options),
        "Not supported:": list(declaration.refused_options),
    }
    lines = []
    for title, options in groups.items():
        if options:
            lines += ["", title, textwrap.fill(", ".join(options), _WIDTH, initial_indent="  ", subsequent_indent="  ")]
    return lines


def _written(option: OptionField) -> str:
    """The option as a statement writes it, with its default if that is a number or a word."""
    if option.read is None:
        return option.name
    default = option.default
    if isinstance(default, int | float) and not isinstance(default, bool) and math.isfinite(default):
        return f"{option.name}={default:g}"
    return f"{option.name}={default if isinstance(default, str) and default else '...'}"
