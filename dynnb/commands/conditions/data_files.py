"""`initval_file` and `histval_file`."""

from dataclasses import dataclass

import numpy as np

from dynnb.arrays import Mask
from dynnb.commands.conditions.boundaries import mark_classic
from dynnb.commands.conditions.observations import PathFileOptions, observations, window_options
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
from dynnb.commands.options import as_written, option
from dynnb.commands.parts import MODEL, PARAMETERS, SAVED_FILES
from dynnb.errors import ModelError, counted
from dynnb.language.syntax import Command, Option
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.perfect_foresight.expectations import realised
from dynnb.methods.provenance import Levels, Provenance

# The name in force of the source of the whole path, which initval_file and a set-up's datafile share.
PATH_SOURCE = "initval_file"


@dataclass(frozen=True)
class InitvalFileOptions(PathFileOptions):
    source: Option | None = option(None, as_written, names="datafile filename series", in_force=PATH_SOURCE)


@command(
    "initval_file",
    Role.BLOCK,
    options=InitvalFileOptions,
    uses={MODEL, PARAMETERS, ONE_PURPOSE_BLOCKS, SAVED_FILES},
    produces={INITIAL},
    updates={CLASSIC_BLOCK, UNUSED_BLOCK, FILE_PATHS},
)
def initval_file(context: Context, statement: Command, options: PathFileOptions) -> None:
    mark_classic(context, statement)
    table, values, _ = observations(context, statement, context.symbols.variables, options)
    is_cut = bool(window_options(options))
    context[FILE_PATHS] = FilePaths(values, Provenance("initval_file", statement.span), table.source, is_cut)


@command(
    "histval_file",
    Role.BLOCK,
    options=PathFileOptions,
    uses={MODEL, PARAMETERS, ONE_PURPOSE_BLOCKS, SAVED_FILES},
    produces={HISTORY},
    updates={CLASSIC_BLOCK, UNUSED_BLOCK},
)
def histval_file(context: Context, statement: Command, options: PathFileOptions) -> None:
    mark_classic(context, statement)
    table, values, first = observations(context, statement, context.symbols.variables, options)
    model = context.model(statement.span)
    starts = bool(options.first_obs or options.first_simulation_period)
    ends = bool(options.last_obs or options.last_simulation_period)
    if values.shape[1] < model.lags or (values.shape[1] > model.lags and (starts == ends or options.nobs)):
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
    if gaps.any():
        row, column = np.argwhere(gaps)[0]
        message = f"'{name}' has no value of '{context.symbols.variables[row]}' in observation {first + column}"
        raise ModelError(f"{message}, which the equations need", source.span)


def lay_out(context: Context, conditions: BoundaryConditions, paths: FilePaths) -> None:
    model, periods, source = conditions.model, conditions.periods, paths.source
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

    conditions.history, conditions.future = (
        list(map(levels, range(model.lags))),
        list(map(levels, range(needed - model.leads, needed))),
    )
    conditions.initial, conditions.terminal = levels(max(model.lags - 1, 0)), levels(needed - 1)
    conditions.inside, conditions.middle = values[:, model.lags : model.lags + periods].copy(), [source] * len(values)
    conditions.is_pinned = False
