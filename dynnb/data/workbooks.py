"""The cells of a workbook's sheets."""

import io
import re
import zipfile
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from dynnb.data.cells import CellFormula, Rows

LARGEST_WORKBOOK = 500_000_000


def sheets(path: Path) -> Generator[tuple[str, Rows], None, None]:
    """The name of each sheet, and its rows, which are all of one length."""
    return _xls_sheets(path) if path.suffix.lower() == ".xls" else _xlsx_sheets(path)


def cut(rows: Rows, cell_range: str) -> Rows:
    """The cells of a range such as B2:D9. Those above it are emptied, so that rows keep their numbers."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cell_range.upper())
    above = (top or 1) - 1
    return [[] for _ in range(above)] + [row[(left or 1) - 1 : right] for row in rows[above:bottom]]


def _xls_sheets(path: Path) -> Generator[tuple[str, Rows], None, None]:
    import xlrd

    for sheet in xlrd.open_workbook(str(path), logfile=io.StringIO()).sheets():
        # xlrd gives an error cell, such as #DIV/0!, as a number.
        rows = [["#error" if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row] for row in sheet.get_rows()]
        yield sheet.name, _without_empty_end(rows)


def _xlsx_sheets(path: Path) -> Generator[tuple[str, Rows], None, None]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        if sum(part.file_size for part in parts) > LARGEST_WORKBOOK:
            raise ValueError(f"unpacked, it passes the limit of {LARGEST_WORKBOOK:,} bytes")
        # A library that cannot compute formulas asks for that to be done on opening, and may store 0 until then.
        is_uncomputed = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(part))
            for part in parts
            if part.filename.endswith("workbook.xml")
        )
    # Only the cells are read: drawings may be missing, and the sheet's own record of its size may be wrong.
    with (
        closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as values,
        closing(openpyxl.load_workbook(path, read_only=True)) as formulas,
    ):
        for stored, written in zip(values.worksheets, formulas.worksheets):
            stored.reset_dimensions()
            written.reset_dimensions()
            rows = [
                [_value(cell, source, is_uncomputed) for cell, source in zip(*row)]
                for row in zip(stored.rows, written.rows)
            ]
            width = max(map(len, rows), default=0)
            yield stored.title, _without_empty_end([row + [None] * (width - len(row)) for row in rows])


def _value(stored: Any, written: Any, is_uncomputed: bool) -> Any:
    """The value of a cell, or a `CellFormula` if it has one that was never computed."""
    if written.data_type != "f":
        return stored.value
    # A formula that gave empty text has no value either, but has the type of a text.
    is_missing = stored.value is None and stored.data_type != "str"
    if is_missing or (is_uncomputed and stored.value == 0):
        return CellFormula(written.coordinate, str(getattr(written.value, "text", written.value)))
    return stored.value


def _without_empty_end(rows: Rows) -> Rows:
    """The rows without the empty ones below the data, which a sheet stores if they were ever formatted."""
    while rows and all(cell in (None, "") for cell in rows[-1]):
        rows.pop()
    return rows
