"""`initval_file` and `histval_file`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.commands import old_options
from dynnb.commands.conditions.boundaries import mark_classic
from dynnb.commands.conditions.boundary_conditions import BoundaryConditions
from dynnb.commands.conditions.expectations import realised
from dynnb.commands.conditions.parts import (
    CLASSIC_BLOCK,
    FILE_PATHS,
    HISTORY,
    INITIAL,
    ONE_PURPOSE_BLOCKS,
    UNUSED_BLOCK,
)
from dynnb.commands.conditions.records import FilePaths, History
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import MODEL, PARAMETERS, SAVED_FILES
from dynnb.data.cells import DataTable, ends_in_summary, runs_backward
from dynnb.data.tables import locate, read_table
from dynnb.errors import ModelError, closest, counted, listing
from dynnb.language.syntax import Command, Option
from dynnb.methods.provenance import Levels, Provenance

# A DataFrame from Python is a structure with these two fields besides its columns.
COLUMNS_FIELD, INDEX_FIELD = "columns_", "index_"
_DATA = "datafile= filename= series= first_obs= last_obs= nobs= first_simulation_period= last_simulation_period="
_WINDOW = ("first_obs", "last_obs", "nobs", "first_simulation_period", "last_simulation_period")
_CELLS = ("xls_sheet", "xls_range")


def saved_name(file: str) -> str:
    """The key in `State.saved` of the table that smoother2histval writes to this file."""
    return f"table {PurePath(file).name.removesuffix('.mat')}"


def _table(context: Context, statement: Command, wanted: Sequence[str]) -> DataTable:
    given = [option for name in ("datafile", "filename", "series") if (option := statement.option(name))]
    if len(given) != 1:
        raise ModelError(
            f"{statement.keyword} needs one source", statement.span, "write datafile='paths.csv', or series=frame"
        )
    name = given[0].unquoted()
    names, labels = (context.workspace.variables.get(f"{name}.{field}") for field in (COLUMNS_FIELD, INDEX_FIELD))
    if type(names) is tuple and type(labels) is tuple:
        columns = {
            each: np.ravel(np.asarray(context.workspace.variables[f"{name}.{each}"]))
            for each in wanted
            if each in names
        }
        return DataTable(name, columns, list(map(str, names)), list(map(str, labels)))
    if given[0].name == "series":
        raise ModelError(f"'{name}' is no DataFrame", given[0].span, f"pass one in from Python: -i {name}")
    if isinstance(saved := context[SAVED_FILES].get(saved_name(name)), DataTable):
        return replace(saved, columns={each: saved.columns[each] for each in wanted if each in saved.columns})
    # As in Dynare, these two stay in force for later commands.
    for key in _CELLS:
        if option := statement.option(key):
            context[SAVED_FILES] = {**context[SAVED_FILES], key: option.unquoted()}
    sheet, cell_range = (
        str(context[SAVED_FILES].get(key, "")) if statement.keyword == "calib_smoother" else "" for key in _CELLS
    )
    table = read_table(locate(context.replay.folder, name, given[0].span), wanted, given[0].span, sheet, cell_range)
    if statement.keyword != "calib_smoother":
        return _without_empty_ends(statement, table)
    _warn_of_missing_data(context, statement, table)
    return table


def _warn_of_missing_data(context: Context, statement: Command, table: DataTable) -> None:
    """A smoother takes any gap for missing data, though it may be what a spreadsheet left over."""
    before, inside, after = table.empty_rows
    # In a text file, the separators of a row show that it is no blank line. A sheet has no such sign.
    inside = 0 if table.source.lower().endswith(".csv") else inside
    counts = {"starts with": before, "holds": inside, "ends with": after}
    if found := [f"{verb} {counted(count, 'empty row')}" for verb, count in counts.items() if count]:
        message = f"'{table.source}' {listing(found)}: each counts as a period whose data are missing"
        context.warn(message, statement.span, "remove such a row, or write NaN in it if it is a period")
    if empty := listing(name for name, column in table.columns.items() if column.size and np.isnan(column).all()):
        context.warn(
            f"'{table.source}' has no value at all for {empty}", statement.span, "fill it in, or change varobs"
        )


def _without_empty_ends(statement: Command, table: DataTable) -> DataTable:
    """A path has no use for empty rows around the data."""
    before, _, after = table.empty_rows
    # Options count the observations from the first row, whatever it holds.
    kept = slice(0 if any(statement.option(name) for name in _WINDOW) else before, -after or None)
    return replace(table, columns={name: x[kept] for name, x in table.columns.items()}, labels=table.labels[kept])


def observations(context: Context, statement: Command, names: Sequence[str]) -> tuple[DataTable, Array, int]:
    """The table, its chosen observations of these variables, and the number of the first of those."""
    table, model = _table(context, statement, names), context.model(statement.span)
    if missing := [name for name in names if name not in table.columns]:
        near = closest(missing[0], [name for name in table.names if name not in table.columns])
        message = f"'{table.source}' has no column for {listing(missing)}; it has {listing(table.names, 20) or 'none'}"
        raise ModelError(
            message, statement.span, f"is '{near}' meant as '{missing[0]}'?" if near else "every variable needs one"
        )
    for doubt in table.warnings:
        context.warn(doubt, statement.span, "save the numbers with commas between them and no thousands separator")
    if runs_backward(table.labels):
        order = f"the rows of '{table.source}' run back from {table.labels[0]} to {table.labels[-1]}"
        context.warn(f"{order}, and are used in that order", statement.span, "put the oldest first")
    lengths = {name: len(column) for name, column in table.columns.items()}
    shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if lengths[shortest] != lengths[longest]:
        sizes = f"{lengths[longest]} values of '{longest}', but {lengths[shortest]} of '{shortest}'"
        raise ModelError(f"'{table.source}' has {sizes}", statement.span)

    given = {name: _position(context, table, option) for name in _WINDOW if (option := statement.option(name))}
    firsts = {
        given[name] - shift
        for name, shift in (("first_obs", 0), ("first_simulation_period", model.lags))
        if name in given
    }
    lasts = {
        given[name] + shift
        for name, shift in (("last_obs", 0), ("last_simulation_period", model.leads))
        if name in given
    }
    if "nobs" in given and lasts and not firsts:
        firsts = {max(lasts) - given["nobs"] + 1}
    first = min(firsts, default=1)
    lasts |= {first + given["nobs"] - 1} if "nobs" in given else set()
    last = max(lasts, default=lengths[longest])
    if len(firsts) > 1 or len(lasts) > 1:
        raise ModelError(f"{listing(given)} contradict one another", statement.span)
    if not 1 <= first <= last <= lengths[longest]:
        message = f"observations {first} to {last} are asked for, and '{table.source}' has {lengths[longest]}"
        raise ModelError(
            message, statement.span, f"the model needs {counted(model.lags, 'observation')} before period 1"
        )
    if last == len(table.labels) and ends_in_summary(table.labels):
        message = f"the last row of '{table.source}', '{table.labels[-1]}', has no date, and is used as an observation"
        context.warn(message, statement.span, "remove it if it is a total or a mean")
    return table, np.array([table.columns[name][first - 1 : last] for name in names]), first


def _position(context: Context, table: DataTable, option: Option) -> int:
    """The number of an observation, given as such or by its date."""
    if option.value is not None and option.unquoted() == option.text:
        return old_options.count(context, option)
    date = option.unquoted().upper()
    for number, label in enumerate(table.labels, 1):
        if label.upper().replace(" ", "") in (date, date.removesuffix("Y")):
            return number
    found = (
        f"its dates run from {table.labels[0]} to {table.labels[-1]}" if table.labels else "it has no column of dates"
    )
    raise ModelError(f"'{table.source}' has no observation {date}: {found}", option.span)


@command(
    "initval_file",
    Role.BLOCK,
    honoured=_DATA,
    uses={MODEL, PARAMETERS, ONE_PURPOSE_BLOCKS, SAVED_FILES},
    produces={INITIAL},
    updates={CLASSIC_BLOCK, UNUSED_BLOCK, FILE_PATHS},
)
def initval_file(context: Context, statement: Command) -> None:
    mark_classic(context, statement)
    table, values, _ = observations(context, statement, context.symbols.variables)
    is_cut = any(statement.option(name) for name in _WINDOW)
    context[FILE_PATHS] = FilePaths(values, Provenance("initval_file", statement.span), table.source, is_cut)


@command(
    "histval_file",
    Role.BLOCK,
    honoured=_DATA,
    uses={MODEL, PARAMETERS, ONE_PURPOSE_BLOCKS, SAVED_FILES},
    produces={HISTORY},
    updates={CLASSIC_BLOCK, UNUSED_BLOCK},
)
def histval_file(context: Context, statement: Command) -> None:
    mark_classic(context, statement)
    (table, values, first), model = (
        observations(context, statement, context.symbols.variables),
        context.model(statement.span),
    )
    starts = any(statement.option(name) for name in ("first_obs", "first_simulation_period"))
    ends = any(statement.option(name) for name in ("last_obs", "last_simulation_period"))
    if values.shape[1] < model.lags or (values.shape[1] > model.lags and (starts == ends or statement.option("nobs"))):
        counts = f"{counted(model.lags, 'observation')}, one for each lag, and '{table.source}' gives {values.shape[1]}"
        raise ModelError(f"the history needs {counts}", statement.span, "choose them with first_obs or last_obs")
    skipped = values.shape[1] - model.lags if ends else 0
    values, source = values[:, skipped : skipped + model.lags], Provenance("histval_file", statement.span)
    _refuse_gaps(context, np.isnan(values) & model.boundary_mask[0], table.source, source, first + skipped)
    given = {(row, column + 1 - model.lags): (float(value), source) for (row, column), value in np.ndenumerate(values)}
    expected = None
    if model.expectations:
        # As in Dynare, what was expected is what the file goes on to show.
        columns = [table.columns[name] for name in context.symbols.variables]
        whole = np.array([column[: min(map(len, columns))] for column in columns])
        expected = realised(model, whole, context[PARAMETERS])[:, first - 1 + skipped :][:, : model.lags]
    context[HISTORY] = History(given, False, statement.span, expected)


def _refuse_gaps(context: Context, gaps: Mask, name: str, source: Provenance, first: int = 1) -> None:
    for row, column in np.argwhere(gaps)[:1]:
        message = f"'{name}' has no value of '{context.symbols.variables[row]}' in observation {first + column}"
        raise ModelError(f"{message}, which the equations need", source.span)


def lay_out(context: Context, draft: BoundaryConditions, paths: FilePaths) -> None:
    model, periods, source = draft.model, draft.periods, paths.source
    needed, found = model.lags + periods + model.leads, paths.values.shape[1]
    parts = f"{counted(model.lags, 'lag')}, {counted(periods, 'period')} and {counted(model.leads, 'lead')}"
    counts = f"{needed} observations are needed ({parts}), and '{paths.name}' gives {found}"
    if found < needed:
        raise ModelError(
            counts, source.span, f"add rows, or simulate {max(found - model.lags - model.leads, 1)} periods"
        )
    if found > needed and not paths.is_cut:
        context.warn(f"{counts}: as in Dynare, the first {needed} are used", source.span, f"say so with nobs={needed}")
    values = paths.values[:, :needed]
    is_given = np.repeat(np.arange(len(values))[:, None] >= model.n_endogenous, periods, axis=1)
    _refuse_gaps(
        context,
        np.isnan(values) & np.hstack([model.boundary_mask[0], is_given, model.boundary_mask[1]]),
        paths.name,
        source,
    )

    def levels(column: int) -> Levels:
        return Levels(values[:, column], (source,) * len(values))

    draft.history, draft.future = (
        list(map(levels, range(model.lags))),
        list(map(levels, range(needed - model.leads, needed))),
    )
    draft.initial, draft.terminal = levels(max(model.lags - 1, 0)), levels(needed - 1)
    draft.inside, draft.middle = values[:, model.lags : model.lags + periods].copy(), [source] * len(values)
    draft.is_pinned = False
