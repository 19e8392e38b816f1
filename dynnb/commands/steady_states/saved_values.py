"""`save_params_and_steady_state` and its `load_` twin. The file is Dynare's: a name and a number on each line."""

import os
from pathlib import Path

import numpy as np

from dynnb.commands import options
from dynnb.commands.state import State
from dynnb.errors import ModelError, listing
from dynnb.language.files import read_text
from dynnb.language.printer import literal
from dynnb.language.source import split_lines
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.results.events import Saved
from dynnb.results.provenance import Provenance


def _path(state: State, command: Command) -> Path:
    if len(command.options) != 1:
        raise ModelError(f"{command.keyword} takes one file name", command.span)
    return state.folder / options.text(command.options[0])


def _read(path: Path, command: Command) -> dict[str, float]:
    values = {}
    for line in split_lines(read_text(path, command.span), path.name):
        words = line.text.split()
        try:
            values.update({name: float(number) for name, number in zip(words[::2], words[1::2], strict=True)})
        except ValueError:
            raise ModelError("this is no name followed by a number", line.at()) from None
    return values


def load(state: State, command: Command) -> None:
    values, symbols, changes = _read(_path(state, command), command), state.symbols, []
    for name, value in values.items():
        symbol = symbols.by_name.get(name)
        if symbol and symbol.kind == Kind.PARAMETER:
            state.set_parameter(symbol.position, value)
            state.workspace[name] = np.float64(value)
        elif symbol and symbol.kind != Kind.TREND:
            changes.append((symbols.row(symbol), value, Provenance("loaded", command.span)))
    state.current = state.current.changed(changes)
    if unknown := [name for name in values if name not in symbols.by_name and not name.startswith(("AUX_", "MULT_"))]:
        state.warn(f"the file holds {listing(unknown)}, which the model does not declare", command.span)


def save(state: State, command: Command) -> None:
    path, symbols = _path(state, command), state.symbols
    if os.path.lexists(path):
        try:
            _read(path, command)
        except ModelError:
            raise ModelError(
                f"'{path.name}' exists and holds something else, so it is not overwritten", command.span
            ) from None
    pairs = zip(symbols.parameters + symbols.variables, [*state.parameters, *state.current.values])
    state.events.append(Saved(path, "".join(f"{name} {literal(value)}\n" for name, value in pairs), command.span))
