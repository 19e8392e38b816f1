"""`initval_file` and `histval_file`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dynnb.arrays import Array, Mask
from dynnb.commands import options
from dynnb.commands.conditions.boundaries import mark_classic
from dynnb.commands.conditions.draft import Draft
from dynnb.commands.conditions.expectations import realised
from dynnb.commands.state import FilePaths, History, State
from dynnb.data.cells import Table, ends_in_summary, runs_backward
from dynnb.data.tables import locate, read_table
from dynnb.errors import ModelError, closest, counted, listing
from dynnb.language.syntax import Command, Option
from dynnb.results.provenance import Levels, Provenance

# A DataFrame from Python is a structure with these two fields besides its columns.
COLUMNS_FIELD, INDEX_FIELD = "columns_", "index_"
_WINDOW = ("first_obs", "last_obs", "nobs", "first_simulation_period", "last_simulation_period")
_CELLS = ("xls_sheet", "xls_range")


def saved_name(file: str) -> str:
    """The key in `State.saved` of the table that smoother2histval writes to this file."""
    return f"table {PurePath(file).name.removesuffix('.mat')}"


def _table(state: State, command: Command, wanted: Sequence[str]) -> Table:
    given = [option for name in ("datafile", "filename", "series") if (option := command.option(name))]
    if len(given) != 1:
        raise ModelError(
            f"{command.keyword} needs one source", command.span, "write datafile='paths.csv', or series=frame"
        )
    name = options.text(given[0])
    names, labels = (state.workspace.get(f"{name}.{field}") for field in (COLUMNS_FIELD, INDEX_FIELD))
    if type(names) is tuple and type(labels) is tuple:
        columns = {each: np.ravel(np.asarray(state.workspace[f"{name}.{each}"])) for each in wanted if each in names}
        return Table(name, columns, list(map(str, names)), list(map(str, labels)))
    if given[0].name == "series":
        raise ModelError(f"'{name}' is no DataFrame", given[0].span, f"pass one in from Python: -i {name}")
    if isinstance(saved := state.saved.get(saved_name(name)), Table):
        return replace(saved, columns={each: saved.columns[each] for each in wanted if each in saved.columns})
    # As in Dynare, these two stay in force for later commands.
    for key in _CELLS:
        if option := command.option(key):
            state.saved = {**state.saved, key: options.text(option)}
    sheet, cell_range = (str(state.saved.get(key, "")) if command.keyword == "calib_smoother" else "" for key in _CELLS)
    table = read_table(locate(state.folder, name, given[0].span), wanted, given[0].span, sheet, cell_range)
    if command.keyword != "calib_smoother":
        return _without_empty_ends(command, table)
    _warn_of_missing_data(state, command, table)
    return table


def _warn_of_missing_data(state: State, command: Command, table: Table) -> None:
    """A smoother takes any gap for missing data, though it may be what a spreadsheet left over."""
    before, inside, after = table.empty_rows
    # In a text file, the separators of a row show that it is no blank line. A sheet has no such sign.
    inside = 0 if table.source.lower().endswith(".csv") else inside
    counts = {"starts with": before, "holds": inside, "ends with": after}
    if found := [f"{verb} {counted(count, 'empty row')}" for verb, count in counts.items() if count]:
        message = f"'{table.source}' {listing(found)}: each counts as a period whose data are missing"
        state.warn(message, command.span, "remove such a row, or write NaN in it if it is a period")
    if empty := listing(name for name, column in table.columns.items() if column.size and np.isnan(column).all()):
        state.warn(f"'{table.source}' has no value at all for {empty}", command.span, "fill it in, or change varobs")


def _without_empty_ends(command: Command, table: Table) -> Table:
    """A path has no use for empty rows around the data."""
    before, _, after = table.empty_rows
    # Options count the observations from the first row, whatever it holds.
    kept = slice(0 if any(command.option(name) for name in _WINDOW) else before, -after or None)
    return replace(table, columns={name: x[kept] for name, x in table.columns.items()}, labels=table.labels[kept])


def observations(state: State, command: Command, names: Sequence[str]) -> tuple[Table, Array, int]:
    """The table, its chosen observations of these variables, and the number of the first of those."""
    table, model = _table(state, command, names), state.model(command.span)
    if missing := [name for name in names if name not in table.columns]:
        near = closest(missing[0], [name for name in table.names if name not in table.columns])
        message = f"'{table.source}' has no column for {listing(missing)}; it has {listing(table.names, 20) or 'none'}"
        raise ModelError(
            message, command.span, f"is '{near}' meant as '{missing[0]}'?" if near else "every variable needs one"
        )
    for doubt in table.doubts:
        state.warn(doubt, command.span, "save the numbers with commas between them and no thousands separator")
    if runs_backward(table.labels):
        order = f"the rows of '{table.source}' run back from {table.labels[0]} to {table.labels[-1]}"
        state.warn(f"{order}, and are used in that order", command.span, "put the oldest first")
    lengths = {name: len(column) for name, column in table.columns.items()}
    shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if lengths[shortest] != lengths[longest]:
        sizes = f"{lengths[longest]} values of '{longest}', but {lengths[shortest]} of '{shortest}'"
        raise ModelError(f"'{table.source}' has {sizes}", command.span)

    given = {name: _position(state, table, option) for name in _WINDOW if (option := command.option(name))}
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
        raise ModelError(f"{listing(given)} contradict one another", command.span)
    if not 1 <= first <= last <= lengths[longest]:
        message = f"observations {first} to {last} are asked for, and '{table.source}' has {lengths[longest]}"
        raise ModelError(message, command.span, f"the model needs {counted(model.lags, 'observation')} before period 1")
    if last == len(table.labels) and ends_in_summary(table.labels):
        message = f"the last row of '{table.source}', '{table.labels[-1]}', has no date, and is used as an observation"
        state.warn(message, command.span, "remove it if it is a total or a mean")
    return table, np.array([table.columns[name][first - 1 : last] for name in names]), first


def _position(state: State, table: Table, option: Option) -> int:
    """The number of an observation, given as such or by its date."""
    if option.value is not None and options.text(option) == option.text:
        return options.count(state, option)
    date = options.text(option).upper()
    for number, label in enumerate(table.labels, 1):
        if label.upper().replace(" ", "") in (date, date.removesuffix("Y")):
            return number
    found = (
        f"its dates run from {table.labels[0]} to {table.labels[-1]}" if table.labels else "it has no column of dates"
    )
    raise ModelError(f"'{table.source}' has no observation {date}: {found}", option.span)


def initval_file(state: State, command: Command) -> None:
    mark_classic(state, command)
    table, values, _ = observations(state, command, state.symbols.variables)
    is_cut = any(command.option(name) for name in _WINDOW)
    state.file_paths = FilePaths(values, Provenance("initval_file", command.span), table.source, is_cut)


def histval_file(state: State, command: Command) -> None:
    mark_classic(state, command)
    (table, values, first), model = observations(state, command, state.symbols.variables), state.model(command.span)
    starts = any(command.option(name) for name in ("first_obs", "first_simulation_period"))
    ends = any(command.option(name) for name in ("last_obs", "last_simulation_period"))
    if values.shape[1] < model.lags or (values.shape[1] > model.lags and (starts == ends or command.option("nobs"))):
        counts = f"{counted(model.lags, 'observation')}, one for each lag, and '{table.source}' gives {values.shape[1]}"
        raise ModelError(f"the history needs {counts}", command.span, "choose them with first_obs or last_obs")
    skipped = values.shape[1] - model.lags if ends else 0
    values, source = values[:, skipped : skipped + model.lags], Provenance("histval_file", command.span)
    _refuse_gaps(state, np.isnan(values) & model.binding[0], table.source, source, first + skipped)
    given = {(row, column + 1 - model.lags): (float(value), source) for (row, column), value in np.ndenumerate(values)}
    expected = None
    if model.expectations:
        # As in Dynare, what was expected is what the file goes on to show.
        columns = [table.columns[name] for name in state.symbols.variables]
        whole = np.array([column[: min(map(len, columns))] for column in columns])
        expected = realised(model, whole, state.parameters)[:, first - 1 + skipped :][:, : model.lags]
    state.history = History(given, False, command.span, expected)


def _refuse_gaps(state: State, gaps: Mask, name: str, source: Provenance, first: int = 1) -> None:
    for row, column in np.argwhere(gaps)[:1]:
        message = f"'{name}' has no value of '{state.symbols.variables[row]}' in observation {first + column}"
        raise ModelError(f"{message}, which the equations need", source.span)


def lay_out(state: State, draft: Draft, paths: FilePaths) -> None:
    model, periods, source = draft.model, draft.periods, paths.source
    needed, found = model.lags + periods + model.leads, paths.values.shape[1]
    parts = f"{counted(model.lags, 'lag')}, {counted(periods, 'period')} and {counted(model.leads, 'lead')}"
    counts = f"{needed} observations are needed ({parts}), and '{paths.name}' gives {found}"
    if found < needed:
        raise ModelError(
            counts, source.span, f"add rows, or simulate {max(found - model.lags - model.leads, 1)} periods"
        )
    if found > needed and not paths.is_cut:
        state.warn(f"{counts}: as in Dynare, the first {needed} are used", source.span, f"say so with nobs={needed}")
    values = paths.values[:, :needed]
    is_given = np.repeat(np.arange(len(values))[:, None] >= model.declared, periods, axis=1)
    _refuse_gaps(
        state, np.isnan(values) & np.hstack([model.binding[0], is_given, model.binding[1]]), paths.name, source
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
