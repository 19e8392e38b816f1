"""Reading the observations that a command's options choose, from a file or a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.commands.options import as_written, option, text, whole_number
from dynnb.commands.parts import SAVED_FILES
from dynnb.data.cells import DataTable, ends_in_summary, runs_backward
from dynnb.data.tables import locate, read_table
from dynnb.errors import ModelError, closest, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Option

# A DataFrame from Python is a structure with these two fields besides its columns.
COLUMNS_FIELD, INDEX_FIELD = "columns_", "index_"
_SOURCES = ("datafile", "filename", "series")
_WINDOW = ("first_obs", "last_obs", "nobs", "first_simulation_period", "last_simulation_period")


@dataclass(frozen=True)
class SampleOptions:
    """The data of a smoother or an estimation. As in Dynare, the choice of rows and cells stays in force.

    An observation is kept as it is written, because only the table can tell which row a date means.
    """

    source: Option | None = option(None, as_written, names="datafile series")
    first_obs: Option | None = option(None, as_written, in_force="first_obs")
    nobs: Option | None = option(None, as_written, in_force="nobs")
    xls_sheet: str = option("", text, in_force="xls_sheet")
    xls_range: str = option("", text, in_force="xls_range")


@dataclass(frozen=True)
class PathFileOptions:
    """The data of a path or a history. Nothing stays in force."""

    source: Option | None = option(None, as_written, names="datafile filename series")
    first_obs: Option | None = option(None, as_written)
    last_obs: Option | None = option(None, as_written)
    nobs: Option | None = option(None, as_written)
    first_simulation_period: Option | None = option(None, as_written)
    last_simulation_period: Option | None = option(None, as_written)


def window_options(options: SampleOptions | PathFileOptions) -> dict[str, Option]:
    """The options that are given to choose observations, by name."""
    return {name: written for name in _WINDOW if (written := getattr(options, name, None))}


def saved_name(file: str) -> str:
    """The key in `SAVED_FILES` of the table that smoother2histval writes to this file."""
    return f"table {PurePath(file).name.removesuffix('.mat')}"


def observations(
    context: Context, statement: Command, names: Sequence[str], options: SampleOptions | PathFileOptions
) -> tuple[DataTable, Array, int]:
    """The table, its chosen observations of these variables (a row for each), and the number of the first of those."""
    table, span = _table(context, statement, names, options), statement.span
    model = context.model(span)
    _require_columns(table, names, span)
    for warning in table.warnings:
        context.warn(warning, span, "save the numbers with commas between them and no thousands separator")
    if runs_backward(table.labels):
        order = f"the rows of '{table.source}' run back from {table.labels[0]} to {table.labels[-1]}"
        context.warn(f"{order}, and are used in that order", span, "put the oldest first")

    length = _common_length(table, span)
    given = {name: _position(context, table, written) for name, written in window_options(options).items()}
    first, last = _window(given, length, model.lags, model.leads, span)
    if not 1 <= first <= last <= length:
        message = f"observations {first} to {last} are asked for, and '{table.source}' has {length}"
        raise ModelError(message, span, f"the model needs {counted(model.lags, 'observation')} before period 1")
    if last == len(table.labels) and ends_in_summary(table.labels):
        message = f"the last row of '{table.source}', '{table.labels[-1]}', has no date, and is used as an observation"
        context.warn(message, span, "remove it if it is a total or a mean")
    return table, np.array([table.columns[name][first - 1 : last] for name in names]), first


def _table(
    context: Context, statement: Command, wanted: Sequence[str], options: SampleOptions | PathFileOptions
) -> DataTable:
    """The wanted columns of a DataFrame, of a table that a command has saved, or of a file."""
    source = options.source
    if source is None or sum(statement.option(name) is not None for name in _SOURCES) != 1:
        hint = "write datafile='paths.csv', or series=frame"
        raise ModelError(f"{statement.keyword} needs one source", statement.span, hint)
    name = source.unquoted()
    if (frame := _data_frame(context, name, wanted)) is not None:
        return frame
    if source.name == "series":
        raise ModelError(f"'{name}' is no DataFrame", source.span, f"pass one in from Python: -i {name}")
    if isinstance(saved := context[SAVED_FILES].get(saved_name(name)), DataTable):
        return replace(saved, columns={each: saved.columns[each] for each in wanted if each in saved.columns})
    file = locate(context.replay.folder, name, source.span)
    if isinstance(options, PathFileOptions):
        return _without_empty_ends(read_table(file, wanted, source.span, "", ""), options)
    table = read_table(file, wanted, source.span, options.xls_sheet, options.xls_range)
    _warn_of_missing_data(context, table, statement.span)
    return table


def _data_frame(context: Context, name: str, wanted: Sequence[str]) -> DataTable | None:
    """The DataFrame that was passed in from Python under this name, if any was."""
    variables = context.workspace.variables
    names, labels = variables.get(f"{name}.{COLUMNS_FIELD}"), variables.get(f"{name}.{INDEX_FIELD}")
    if type(names) is not tuple or type(labels) is not tuple:
        return None
    columns = {each: np.ravel(np.asarray(variables[f"{name}.{each}"])) for each in wanted if each in names}
    return DataTable(name, columns, list(map(str, names)), list(map(str, labels)))


def _warn_of_missing_data(context: Context, table: DataTable, span: Span) -> None:
    """A smoother takes any gap for missing data, though it may be what a spreadsheet left over."""
    before, inside, after = table.empty_rows
    # In a text file, the separators of a row show that it is no blank line. A sheet has no such sign.
    if table.source.lower().endswith(".csv"):
        inside = 0
    counts = {"starts with": before, "holds": inside, "ends with": after}
    if found := [f"{verb} {counted(count, 'empty row')}" for verb, count in counts.items() if count]:
        message = f"'{table.source}' {listing(found)}: each counts as a period whose data are missing"
        context.warn(message, span, "remove such a row, or write NaN in it if it is a period")
    if empty := listing(name for name, column in table.columns.items() if column.size and np.isnan(column).all()):
        context.warn(f"'{table.source}' has no value at all for {empty}", span, "fill it in, or change varobs")


def _without_empty_ends(table: DataTable, options: PathFileOptions) -> DataTable:
    """The table without the empty rows around its data, for which a path has no use."""
    before, _, after = table.empty_rows
    # Options count the observations from the first row, whatever it holds.
    kept = slice(0 if window_options(options) else before, -after or None)
    return replace(table, columns={name: x[kept] for name, x in table.columns.items()}, labels=table.labels[kept])


def _require_columns(table: DataTable, names: Sequence[str], span: Span) -> None:
    if missing := [name for name in names if name not in table.columns]:
        near = closest(missing[0], [name for name in table.names if name not in table.columns])
        message = f"'{table.source}' has no column for {listing(missing)}; it has {listing(table.names, 20) or 'none'}"
        hint = f"is '{near}' meant as '{missing[0]}'?" if near else "every variable needs one"
        raise ModelError(message, span, hint)


def _common_length(table: DataTable, span: Span) -> int:
    """The number of observations, which all columns must share."""
    lengths = {name: len(column) for name, column in table.columns.items()}
    shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if lengths[shortest] != lengths[longest]:
        sizes = f"{lengths[longest]} values of '{longest}', but {lengths[shortest]} of '{shortest}'"
        raise ModelError(f"'{table.source}' has {sizes}", span)
    return lengths[longest]


def _window(given: dict[str, int], length: int, lags: int, leads: int, span: Span) -> tuple[int, int]:
    """The numbers of the first and the last observation. Several options may say the same, if they agree."""
    firsts = {
        given[name] - shift for name, shift in (("first_obs", 0), ("first_simulation_period", lags)) if name in given
    }
    lasts = {
        given[name] + shift for name, shift in (("last_obs", 0), ("last_simulation_period", leads)) if name in given
    }
    if "nobs" in given and lasts and not firsts:
        firsts = {max(lasts) - given["nobs"] + 1}
    first = min(firsts, default=1)
    if "nobs" in given:
        lasts.add(first + given["nobs"] - 1)
    if len(firsts) > 1 or len(lasts) > 1:
        raise ModelError(f"{listing(given)} contradict one another", span)
    return first, max(lasts, default=length)


def _position(context: Context, table: DataTable, written: Option) -> int:
    """The number of an observation, given as such or by its date."""
    if written.value is not None and written.unquoted() == written.text:
        return whole_number(context, written)
    date = written.unquoted().upper()
    for number, label in enumerate(table.labels, 1):
        if label.upper().replace(" ", "") in (date, date.removesuffix("Y")):
            return number
    found = "it has no column of dates"
    if table.labels:
        found = f"its dates run from {table.labels[0]} to {table.labels[-1]}"
    raise ModelError(f"'{table.source}' has no observation {date}: {found}", written.span)
