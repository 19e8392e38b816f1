"""Named series from rows of cells. What could be read in two ways is an error or a warning, never a silent guess."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.errors import ModelError, Place
from dynnb.language.typography import plain

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


Rows: TypeAlias = list[list[Any]]
# With each row, its number in the file.
_Body: TypeAlias = list[tuple[int, list[Any]]]


class CellFormula(NamedTuple):
    """A cell of a workbook whose value was never computed."""

    cell: str
    text: str


@dataclass(frozen=True, eq=False)
class DataTable:
    """The series of a data file.

    `columns` holds those of the wanted names that were found, `names` all in the file, and `labels` the dates, if any.
    `empty_rows` counts the observations whose rows hold nothing at all: at the start, inside, and at the end.
    """

    source: str
    columns: dict[str, Array]
    names: Sequence[str]
    labels: Sequence[str] = ()
    warnings: Sequence[str] = ()
    empty_rows: tuple[int, int, int] = (0, 0, 0)


def from_csv(source: str, text: str, wanted: Collection[str], place: Place) -> DataTable:
    """The wanted series of a CSV text. Its separator is the comma, semicolon or tab that finds most names."""
    readings = {each: list(csv.reader(io.StringIO(text, newline=None), delimiter=each)) for each in ",;\t"}
    separator = max(readings, key=lambda each: _separator_score(readings[each], wanted))
    rows = [[] if row and row[0].startswith("```") else row for row in readings[separator]]
    table = from_cells(source, rows, wanted, place)
    points = [cell.strip() for row in rows for cell in row if "." in cell and _NUMBER.fullmatch(cell.strip())]
    if separator == ";" and points and all(map(_GROUPED.fullmatch, points)):
        warning = f"in '{source}', the point of '{points[0]}' is read as a decimal point, but could mark thousands"
        return replace(table, warnings=[warning])
    return table


def _separator_score(rows: Rows, wanted: Collection[str]) -> tuple[int, int]:
    """How well a separator suits: the names that it finds, and then the cells that it cuts their row into."""
    top, places = header(rows, wanted)
    return len(places), len(rows[top]) if places else 0


def _text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, CellFormula):
        return cell.text
    return plain(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)).strip()


def header(rows: Rows, wanted: Collection[str]) -> tuple[int, dict[str, list[int]]]:
    """The row that holds most of the wanted names, and their columns in it. Case counts only where it must."""
    best: tuple[int, dict[str, list[int]]] = (0, {})
    for number, row in enumerate(rows[:30]):
        cells = [_text(cell) for cell in row]
        loose = [cell if cell in wanted else "_".join(cell.lower().split()) for cell in cells]
        places = {}
        for name in wanted:
            any_case = name not in cells and sum(other.lower() == name.lower() for other in wanted) == 1
            if found := [i for i, cell in enumerate(loose) if cell == name or (any_case and cell == name.lower())]:
                places[name] = found
        if len(places) > len(best[1]):
            best = number, places
    return best


def from_cells(source: str, rows: Rows, wanted: Collection[str], place: Place) -> DataTable:
    """The wanted series of a sheet, each from the column under its name."""
    top, places = header(rows, wanted)
    names = [_text(cell) for cell in rows[top]] if rows else []
    has_labels = bool(places) and [0] not in places.values()
    body = _observations(list(enumerate(rows[top + 1 :], top + 2)), len(names), has_labels)
    if places and len(names) == 1:
        _refuse_blank_lines(source, body, place)
    for name, found in places.items():
        if len(found) > 1:
            raise ModelError(f"'{source}' has {len(found)} columns named '{name}'", place)
    if places:
        _refuse_ragged_rows(source, body, len(names), place)
    cells = {name: [(number, row[column]) for number, row in body] for name, (column,) in places.items()}
    has_commas = _has_decimal_commas(source, [cell for column in cells.values() for _, cell in column], place)
    columns = {}
    for name, column in cells.items():
        where = f"of '{source}', column '{name}'"
        columns[name] = np.array([_number(cell, has_commas, f"row {number} {where}", place) for number, cell in column])
    labels = [_text(row[0]) for _, row in body] if has_labels else []
    return DataTable(source, columns, [name for name in names if name], labels, empty_rows=_count_empty_rows(body))


def _refuse_blank_lines(source: str, body: _Body, place: Place) -> None:
    """Refuse a blank line among the values of a single column, where it may as well be a missing value."""
    gaps = [a + 1 for (a, _), (b, _) in pairwise(body) if b > a + 1]
    # A blank line after every row is only spacing.
    if 0 < len(gaps) < len(body) - 1:
        hint = "remove it, or write NaN for a missing value"
        raise ModelError(f"row {gaps[0]} of '{source}' is empty, and could be an observation or none", place, hint)


def _refuse_ragged_rows(source: str, body: _Body, width: int, place: Place) -> None:
    """Refuse a row with fewer cells than the header, or with a value beyond it."""
    for number, row in body:
        if any(map(_text, row[width:])) or len(row) < width:
            hint = "is a decimal comma taken for a separator?" if len(row) > width else "complete it, or remove it"
            raise ModelError(f"row {number} of '{source}' has {len(row)} cells under a header of {width}", place, hint)


def _count_empty_rows(body: _Body) -> tuple[int, int, int]:
    """How many observations hold nothing at all: at the start, inside, and at the end."""
    filled = [index for index, (_, row) in enumerate(body) if any(map(_text, row))]
    if not filled:
        return 0, 0, len(body)
    before, after = filled[0], len(body) - 1 - filled[-1]
    return before, len(body) - len(filled) - before - after, after


def _observations(rows: _Body, width: int, has_labels: bool) -> _Body:
    """The rows that are observations.

    A row of empty cells is a period whose data are all missing, unless the dates leave no room for it.
    """
    filled = [(number, row) for number, row in rows if any(map(_text, row))]
    if len(filled) == len(rows) or (has_labels and _are_consecutive([_text(row[0]) for _, row in filled])):
        return filled
    observations = []
    for number, row in rows:
        if any(map(_text, row)):
            observations.append((number, row))
        elif len(row) > 1 or (width == 1 and row in ([""], [None])):  # Any other is a blank line.
            observations.append((number, [None] * width))
    return observations


def _are_consecutive(labels: list[str]) -> bool:
    """Whether these are counts, years or dates with none left out."""
    if all(re.fullmatch(r"-?\d{1,9}", label) for label in labels):
        return all(int(b) == int(a) + 1 for a, b in pairwise(labels))
    if len(labels) < 3 or any(map(_NUMBER.fullmatch, labels)):
        return False
    periods = [re.fullmatch(r"(\d{4})\W?([QM])(\d\d?)", label.upper()) for label in labels]
    if all(periods):
        counts = [int(each[1]) * (4 if each[2] == "Q" else 12) + int(each[3]) for each in periods if each]
        return all(b == a + 1 for a, b in pairwise(counts))
    for is_day_first in (False, True):
        dates = pd.to_datetime(labels, format="mixed", dayfirst=is_day_first, errors="coerce", utc=True)
        steps = np.asarray((dates[1:] - dates[:-1]).days, dtype=float)
        # Months differ in length, but none is half as long again as another.
        if steps.min() > 0 and steps.max() < 1.5 * steps.min():
            return True
    return False


def _has_decimal_commas(source: str, cells: list[Any], place: Place) -> bool:
    """Whether commas in these cells mark decimals. If they could mark thousands, that is an error."""
    texts = [_text(cell) for cell in cells if isinstance(cell, str)]
    commas = [text for text in texts if "," in text]
    if commas and (all(map(_GROUPED.fullmatch, commas)) or any("." in text for text in texts)):
        message = f"in '{source}', the comma of '{commas[0]}' could mark decimals or thousands"
        raise ModelError(message, place, "save the numbers with a decimal point and no thousands separator")
    return bool(commas)


def _number(cell: object, has_commas: bool, where: str, place: Place) -> float:
    """The value of a cell; NaN if it is empty or marked as missing."""
    if isinstance(cell, CellFormula):
        message = f"{where} holds the formula {cell.text[:40]} (cell {cell.cell}), whose value was never computed"
        raise ModelError(message, place, "open the workbook in Excel or LibreOffice, recalculate it, and save it")
    text = _text(cell).replace(",", ".") if has_commas else _text(cell)
    if text.lower() in ("", "nan", "na", "n/a", "#n/a"):
        return math.nan
    if not _NUMBER.fullmatch(text):
        raise ModelError(f"{where} holds '{_text(cell)[:40]}', which is no number", place)
    return float(text)


def ends_in_summary(labels: Sequence[str]) -> bool:
    """Whether the last label is a word such as 'Total' under a column of dates or counts."""
    is_dated = [bool(re.search(r"\d", label)) for label in labels if label]
    return len(is_dated) > 2 and all(is_dated[:-1]) and not is_dated[-1] and bool(labels[-1])


def runs_backward(labels: Sequence[str]) -> bool:
    """Whether these are counts or dates in falling order, with the year first or last."""
    parts = [[int(part) for part in re.findall(r"\d{1,9}", label)[:3]] for label in labels]
    if len(parts) < 3 or not all(parts) or any(re.search(r"[A-Za-z]{2}|^-|^\d+[.,]\d+$", label) for label in labels):
        return False
    is_year_last = all(each[-1] > 31 >= each[0] for each in parts)
    orders = [[each[::-1] for each in parts], [each[-1:] + each[:-1] for each in parts]] if is_year_last else [parts]
    return any(all(a > b for a, b in pairwise(keys)) for keys in orders)
