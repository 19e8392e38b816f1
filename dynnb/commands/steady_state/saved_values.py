"""`save_params_and_steady_state` and its `load_` twin. The file is Dynare's: a name and a number on each line."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import LEVELS, PARAMETERS, SAVED_FILES, set_parameter
from dynnb.display.events import Saved
from dynnb.errors import ModelError, listing
from dynnb.language.files import read_text
from dynnb.language.parser import declared_names
from dynnb.language.printer import literal
from dynnb.language.source import split_lines
from dynnb.language.syntax import Command, Statement
from dynnb.matlab import effects
from dynnb.methods.provenance import Provenance
from dynnb.model.graph import Kind


def _path(context: Context, statement: Command) -> Path:
    if len(statement.options) != 1:
        raise ModelError(f"{statement.keyword} takes one file name", statement.span)
    return context.replay.folder / statement.options[0].unquoted()


def _saved_name(path: Path) -> str:
    """The key of a file's text in `SAVED_FILES`."""
    return f"values {os.path.abspath(path)}"


def _parse(text: str, path: Path) -> dict[str, float]:
    values = {}
    for line in split_lines(text, path.name):
        words = line.text.split()
        try:
            values.update({name: float(number) for name, number in zip(words[::2], words[1::2], strict=True)})
        except ValueError:
            raise ModelError("this is no name followed by a number", line.at()) from None
    return values


def _all_parameters(statements: Sequence[Statement]) -> set[str]:
    """The file may set any parameter, and the merge does not read it."""
    return {name for statement in statements for name in effects.writes(statement)} | declared_names(statements)


@command(
    "load_params_and_steady_state",
    Role.BLOCK,
    takes_any_option=True,
    uses={SAVED_FILES},
    updates={PARAMETERS, LEVELS},
    chooses=_all_parameters,
)
def load(context: Context, statement: Command) -> None:
    """Set parameters and variables from a file."""
    path = _path(context, statement)
    # What this very cell has saved is not on the disk yet.
    saved = context[SAVED_FILES].get(_saved_name(path))
    values = _parse(saved if isinstance(saved, str) else read_text(path, statement.span), path)
    symbols, changes = context.symbols, []
    for name, value in values.items():
        symbol = symbols.by_name.get(name)
        if symbol and symbol.kind == Kind.PARAMETER:
            set_parameter(context, symbol.position, value)
            context.workspace.variables[name] = np.float64(value)
        elif symbol and symbol.kind != Kind.TREND:
            changes.append((symbols.row(symbol), value, Provenance("loaded", statement.span)))
    context[LEVELS] = context[LEVELS].changed(changes)
    if unknown := [name for name in values if name not in symbols.by_name and not name.startswith(("AUX_", "MULT_"))]:
        context.warn(f"the file holds {listing(unknown)}, which the model does not declare", statement.span)


@command(
    "save_params_and_steady_state",
    Role.DISPLAY,
    takes_any_option=True,
    uses={PARAMETERS, LEVELS},
    updates={SAVED_FILES},
)
def save(context: Context, statement: Command) -> None:
    """Write the parameters and the current values to a file, once the cell has succeeded."""
    path, symbols = _path(context, statement), context.symbols
    if os.path.lexists(path):
        try:
            _parse(read_text(path, statement.span), path)
        except ModelError:
            raise ModelError(
                f"'{path.name}' exists and holds something else, so it is not overwritten", statement.span
            ) from None
    pairs = zip(symbols.parameters + symbols.variables, [*context[PARAMETERS], *context[LEVELS].values])
    text = "".join(f"{name} {literal(value)}\n" for name, value in pairs)
    context[SAVED_FILES] = {**context[SAVED_FILES], _saved_name(path): text}
    context.show(Saved(path, text, statement.span))
