"""The variables of a `.mat` file, as MATLAB or Octave saves one."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dynnb.errors import ModelError, Place
from dynnb.language.files import read_text
from dynnb.matlab.values import MOST_ELEMENTS

_HINT = "save it again in MATLAB or Octave, with: save -v7 NAME.mat"
_UNREAD_FORMATS = {
    b"Octave-1-": "Octave's binary format",
    b"\x1f\x8b": "a compressed format of Octave's",
    b"\x89HDF": "the HDF5 format",
    b"MATLAB 7.3": "the HDF5 format of version 7.3",
}
_NAME = re.compile(r"(?m)^[#%] name: (.*)$")
_FIELD = re.compile(r"(?m)^[#%] (\w+): (.*)$")
_COMMENT = re.compile(r"(?m)^[#%].*$")
_NUMERIC = re.compile(r"(global )?((float |u?int\d+ |bool )?(scalar|matrix)|bool)")


def mat_variables(path: Path, place: Place) -> dict[str, Any]:
    """The variables of the file by name. One of Dynare's time series gives a variable for each column."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        start = file.read(1000)
    for mark, name in _UNREAD_FORMATS.items():
        if start.startswith(mark):
            raise ModelError(f"'{path.name}' is in {name}, which dynnb does not read", place, _HINT)
    if start.removeprefix(codecs.BOM_UTF8).startswith((b"#", b"%", codecs.BOM_UTF16_LE)):
        return _octave_text(read_text(path, place))
    if re.fullmatch(rb"[-+.\deE\s]+", start):
        raise ModelError(f"'{path.name}' holds numbers without names, as save -ascii writes them", place, _HINT)
    variables = {name: value for name, value in loadmat(str(path)).items() if not name.startswith("__")}
    if "NAMES__" in variables and "DATA__" in variables:
        # One of Dynare's own time series.
        names = [str(np.squeeze(name)).strip() for name in variables["NAMES__"].ravel()]
        return dict(zip(names, variables["DATA__"].T))
    return variables


def _octave_text(text: str) -> dict[str, Any]:
    """The variables of a file from Octave's plain `save`. One that is no real matrix has the value None."""
    parts = _NAME.split("\n".join(line.rstrip() for line in text.splitlines()))
    records = iter(zip(parts[1::2], parts[2::2]))
    variables = {}
    for name, record in records:
        variables[name] = _octave_value(record)
        _skip_members(record, records)
    return variables


def _skip_members(record: str, records: Iterator[tuple[str, str]]) -> None:
    """Pass over the fields of a structure or the elements of a cell array, which follow it like variables."""
    fields = dict(_FIELD.findall(record))
    kind, count = fields.get("type", ""), 0
    if kind.endswith(("struct", "class")):
        count = int(fields["length"])
    elif kind.endswith("cell") and "rows" in fields:
        count = int(fields["rows"]) * int(fields["columns"])
    elif kind.endswith("cell"):
        count = int(np.prod(_numbers(record)))
    for _ in range(count):
        _skip_members(next(records)[1], records)


def _numbers(record: str) -> list[float]:
    return [np.nan if word == "NA" else float(word) for word in _COMMENT.sub("", record).split()]


def _octave_value(record: str) -> Any:
    """The array of one variable in an Octave text file; None if it is no real matrix or range."""
    fields = dict(_FIELD.findall(record))
    kind = fields.get("type", "")
    if kind.endswith("range"):
        first, last, step = _numbers(record)[:3]
        # Octave keeps an element that misses the limit by a rounding error.
        count = int(np.floor((last - first) / step * (1 + 1e-14))) + 1
        if count > MOST_ELEMENTS:
            raise ValueError(f"a range passes the limit of {MOST_ELEMENTS:,} elements")
        return first + step * np.arange(count)
    if not _NUMERIC.fullmatch(kind):
        return None
    numbers = np.array(_numbers(record))
    if "ndims" in fields:
        rank = int(fields["ndims"])
        return numbers[rank:].reshape(numbers[:rank].astype(int), order="F")
    return numbers.reshape(int(fields.get("rows", 1)), int(fields.get("columns", 1)))
