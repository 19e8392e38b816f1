"""Reading named series from a file. What could be read in two ways is an error, never a guess."""

import csv
import io
import math
import os
import re
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dynnb.arrays import Array
from dynnb.data.scripts import script_variables
from dynnb.errors import DynnbError, ModelError, Place, listing
from dynnb.language.source import read_text

EXTENSIONS = (".m", ".mat", ".xls", ".xlsx", ".csv")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` holds those of the wanted names that were found; `labels` the dates, if there are any."""

    source: str
    columns: dict[str, Array]
    names: Sequence[str]
    labels: Sequence[str] = ()


def locate(folder: Path, name: str, place: Place) -> Path:
    """The file of this name, or the only one that an extension completes it to."""
    path = folder / name.replace("\\", "/")
    if path.suffix.lower() in EXTENSIONS:
        return path
    found = [each for extension in EXTENSIONS if os.path.isfile(each := Path(f"{path}{extension}"))]
    if len(found) > 1:
        raise ModelError(f"'{name}' could be {' or '.join(each.name for each in found)}", place, "give the extension")
    if not found:
        raise ModelError(
            f"no data file '{name}' was found", place, f"it must end in {listing(EXTENSIONS).replace(' and ', ' or ')}"
        )
    return found[0]


def read_table(path: Path, wanted: Collection[str], place: Place) -> Table:
    kind = path.suffix.lower()
    try:
        if kind in (".m", ".mat"):
            return _from_vectors(
                path.name, script_variables(path, place) if kind == ".m" else _mat_variables(path), wanted, place
            )
        if kind == ".csv":
            return _from_csv(path.name, read_text(path, place), wanted, place)
        return _from_cells(path.name, _first_sheet(path), wanted, place)
    except DynnbError:
        raise
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        raise ModelError(f"cannot read '{path.name}': {getattr(error, 'strerror', None) or error}", place) from None


def _first_sheet(path: Path) -> list[list[Any]]:
    if path.suffix.lower() == ".xls":
        import xlrd

        sheet = xlrd.open_workbook(str(path), logfile=io.StringIO()).sheet_by_index(0)
        # xlrd gives an error cell, such as #DIV/0!, as a number.
        return [
            ["#error" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row] for row in sheet.get_rows()
        ]
    import openpyxl

    # Only the cells are read: drawings may be missing, and the sheet's own record of its size may be wrong.
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        book.worksheets[0].reset_dimensions()
        rows = [list(row) for row in book.worksheets[0].values]
    width = max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


def _mat_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(str(path)).items() if not name.startswith("__")}


def _from_vectors(source: str, variables: dict[str, Any], wanted: Collection[str], place: Place) -> Table:
    columns = {}
    for name in (name for name in wanted if name in variables):
        vector = np.atleast_2d(variables[name])
        if vector.dtype.kind not in "biuf" or vector.size != max(vector.shape):
            raise ModelError(f"in '{source}', '{name}' is no vector of real numbers", place)
        columns[name] = vector.astype(float).ravel()
    return Table(source, columns, list(variables))


def _from_csv(source: str, text: str, wanted: Collection[str], place: Place) -> Table:
    readings = {mark: list(csv.reader(io.StringIO(text, newline=None), delimiter=mark)) for mark in ",;\t"}
    mark = max(readings, key=lambda mark: len(_header(readings[mark], wanted)[1]))
    return _from_cells(source, readings[mark], wanted, place)


def _text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).replace("\u2212", "-").strip()


def _header(rows: list[list[Any]], wanted: Collection[str]) -> tuple[int, dict[str, list[int]]]:
    """The row that holds most of the wanted names, and their columns in it. Case counts only where it must."""
    best: tuple[int, dict[str, list[int]]] = (0, {})
    for number, row in enumerate(rows[:30]):
        cells = [_text(cell) for cell in row]
        loose = [cell if cell in wanted else cell.lower() for cell in cells]
        places = {}
        for name in wanted:
            is_unique = sum(other.lower() == name.lower() for other in wanted) == 1 if name not in cells else False
            if found := [i for i, cell in enumerate(loose) if cell == name or (is_unique and cell == name.lower())]:
                places[name] = found
        best = (number, places) if len(places) > len(best[1]) else best
    return best


def _from_cells(source: str, rows: list[list[Any]], wanted: Collection[str], place: Place) -> Table:
    top, places = _header(rows, wanted)
    names = [_text(cell) for cell in rows[top]] if rows else []
    body = [(number, row) for number, row in enumerate(rows[top + 1 :], top + 2) if any(map(_text, row))]
    for name, found in places.items():
        if len(found) > 1:
            raise ModelError(f"'{source}' has {len(found)} columns named '{name}'", place)
    for number, row in body if places else ():
        if any(map(_text, row[len(names) :])) or len(row) < len(names):
            counts = f"{len(row)} cells under a header of {len(names)}"
            raise ModelError(
                f"row {number} of '{source}' has {counts}", place, "is a decimal comma taken for a separator?"
            )
    cells = {name: [(number, row[column]) for number, row in body] for name, (column,) in places.items()}
    has_commas = _has_decimal_commas(source, [cell for column in cells.values() for _, cell in column], place)
    columns = {
        name: np.array(
            [
                _number(cell, has_commas, f"row {number} of '{source}', column '{name}'", place)
                for number, cell in column
            ]
        )
        for name, column in cells.items()
    }
    has_labels = places and [0] not in places.values()
    return Table(
        source, columns, [name for name in names if name], [_text(row[0]) for _, row in body] if has_labels else []
    )


def _has_decimal_commas(source: str, cells: list[Any], place: Place) -> bool:
    texts = [_text(cell) for cell in cells if isinstance(cell, str)]
    commas = [text for text in texts if "," in text]
    if commas and (all(map(_GROUPED.fullmatch, commas)) or any("." in text for text in texts)):
        message = f"in '{source}', the comma of '{commas[0]}' could mark decimals or thousands"
        raise ModelError(message, place, "save the numbers with a decimal point and no thousands separator")
    return bool(commas)


def _number(cell: object, has_commas: bool, where: str, place: Place) -> float:
    text = _text(cell).replace(",", ".") if has_commas else _text(cell)
    if text.lower() in ("", "nan", "na", "#n/a"):
        return math.nan
    if not _NUMBER.fullmatch(text):
        raise ModelError(f"{where} holds '{_text(cell)[:40]}', which is no number", place)
    return float(text)
