"""Finding a data file, and reading named series from it."""

import io
import os
import zipfile
from collections.abc import Collection, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from dynnb.data.cells import Table, from_cells, from_csv, header
from dynnb.data.scripts import script_variables
from dynnb.errors import DynnbError, ModelError, Place, listing
from dynnb.language.files import existing, read_text

EXTENSIONS = (".m", ".mat", ".xls", ".xlsx", ".csv")
LARGEST_WORKBOOK = 500_000_000


def locate(folder: Path, name: str, place: Place) -> Path:
    """The file of this name, or the only one that an extension completes it to."""
    path = folder / name.replace("\\", "/")
    if path.suffix.lower() in EXTENSIONS:
        return existing(path)
    found = [each for extension in EXTENSIONS if os.path.isfile(each := existing(Path(f"{path}{extension}")))]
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
            return from_csv(path.name, read_text(path, place), wanted, place)
        with closing(_sheets(path)) as sheets:
            rows = next(sheets)
            # Dynare reads the first sheet. If that has none of the names, the only one that has some is meant.
            others = [] if header(rows, wanted)[1] else [each for each in sheets if header(each, wanted)[1]]
        if len(others) > 1:
            raise ModelError(
                f"{len(others)} sheets of '{path.name}' could hold the data", place, "put the right one first"
            )
        return from_cells(path.name, others[0] if others else rows, wanted, place)
    except DynnbError:
        raise
    except Exception as error:  # Each reader has errors of its own for a damaged file.
        raise ModelError(f"cannot read '{path.name}': {getattr(error, 'strerror', None) or error}", place) from None


def _sheets(path: Path) -> Generator[list[list[Any]], None, None]:
    if path.suffix.lower() == ".xls":
        import xlrd

        for sheet in xlrd.open_workbook(str(path), logfile=io.StringIO()).sheets():
            # xlrd gives an error cell, such as #DIV/0!, as a number.
            yield [["#error" if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row] for row in sheet.get_rows()]
        return
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml")) > LARGEST_WORKBOOK:
            raise ValueError(f"unpacked, it passes the limit of {LARGEST_WORKBOOK:,} bytes")
    # Only the cells are read: drawings may be missing, and the sheet's own record of its size may be wrong.
    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = [list(row) for row in sheet.values]
            width = max(map(len, rows), default=0)
            yield [row + [None] * (width - len(row)) if row else row for row in rows]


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
