"""Finding a data file, and reading named series from it."""

import os
from collections.abc import Collection, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from dynnb.data.cells import DataTable, Rows, from_cells, from_csv, header
from dynnb.data.mat_files import mat_variables
from dynnb.data.scripts import script_variables
from dynnb.data.workbooks import cut, sheets
from dynnb.errors import DynnbError, ModelError, Place, listing
from dynnb.language.files import existing, read_text

EXTENSIONS = (".m", ".mat", ".xls", ".xlsx", ".csv")


def locate(folder: Path, name: str, place: Place) -> Path:
    """The file of this name, or the only one that an extension completes it to."""
    path = folder / name.replace("\\", "/")
    if path.suffix.lower() in EXTENSIONS:
        return existing(path)
    found = _completions(path, EXTENSIONS) or _completions(path, [each.upper() for each in EXTENSIONS])
    if len(found) > 1:
        raise ModelError(f"'{name}' could be {' or '.join(each.name for each in found)}", place, "give the extension")
    if not found:
        raise ModelError(
            f"no data file '{name}' was found", place, f"it must end in {listing(EXTENSIONS).replace(' and ', ' or ')}"
        )
    return found[0]


def _completions(path: Path, extensions: Iterable[str]) -> list[Path]:
    return [each for extension in extensions if os.path.isfile(each := existing(Path(f"{path}{extension}")))]


def read_table(path: Path, wanted: Collection[str], place: Place, sheet: str = "", cell_range: str = "") -> DataTable:
    """The wanted series of a data file of any kind.

    In a workbook, `sheet` is a name or a number from 1, and `cell_range` reads like B2:D9.
    """
    kind = path.suffix.lower()
    try:
        if kind == ".m":
            return _from_vectors(path.name, script_variables(path, place), wanted, place)
        if kind == ".mat":
            return _from_vectors(path.name, mat_variables(path, place), wanted, place)
        if kind == ".csv":
            return from_csv(path.name, read_text(path, place), wanted, place)
        rows = _named_sheet(path, sheet, place) if sheet else _sheet_with(path, wanted, place)
        return from_cells(path.name, cut(rows, cell_range) if cell_range else rows, wanted, place)
    except DynnbError:
        raise
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        raise ModelError(f"cannot read '{path.name}': {getattr(error, 'strerror', None) or error}", place) from None


def _sheet_with(path: Path, wanted: Collection[str], place: Place) -> Rows:
    """The first sheet, as in Dynare; if that has none of the names, the only one that has some."""
    with closing(sheets(path)) as found:
        _, first = next(found)
        if header(first, wanted)[1]:
            return first
        others = [rows for _, rows in found if header(rows, wanted)[1]]
    if len(others) > 1:
        raise ModelError(f"{len(others)} sheets of '{path.name}' could hold the data", place, "put the right one first")
    return others[0] if others else first


def _named_sheet(path: Path, sheet: str, place: Place) -> Rows:
    found = dict(sheets(path))
    by_number = {str(number): rows for number, rows in enumerate(found.values(), 1)}
    rows = (by_number | found).get(sheet)
    if rows is None:
        raise ModelError(f"'{path.name}' has no sheet '{sheet}'", place, f"it has {listing(found)}")
    return rows


def _from_vectors(source: str, variables: dict[str, Any], wanted: Collection[str], place: Place) -> DataTable:
    columns = {}
    for name in (name for name in wanted if name in variables):
        vector = np.atleast_2d(variables[name])
        if vector.dtype.kind not in "biuf" or vector.size != max(vector.shape):
            raise ModelError(f"in '{source}', '{name}' is no vector of real numbers", place)
        columns[name] = vector.astype(float).ravel()
    return DataTable(source, columns, list(variables))
