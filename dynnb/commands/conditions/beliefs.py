"""Surprises: what agents believe of the exogenous variables after each one."""

import csv
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.conditions.parts import CONTROLS, INITIAL_LEVELS, REVISIONS, SHOCK_FORMULAS, SHOCKS
from dynnb.commands.context import Context
from dynnb.errors import ModelError
from dynnb.language.files import read_text
from dynnb.language.syntax import Option
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.perfect_foresight.records import InformationSet
from dynnb.methods.perfect_foresight.shocks import RevealedPath, Revision, ShockValues, later_information_sets
from dynnb.methods.provenance import Provenance


def later_beliefs(
    context: Context, conditions: BoundaryConditions, *, allows_learning: bool
) -> tuple[InformationSet, ...]:
    """The information sets after period 1, from the blocks with `learnt_in` and the paths with a date."""
    entries: list[Revision | ShockValues] = [*context[REVISIONS], *context[SHOCKS], *context[CONTROLS]]
    learnt = [each for each in entries if each.learnt_in > 1]
    if learnt and not allows_learning:
        hint = (
            "use perfect_foresight_with_expectation_errors_setup and perfect_foresight_with_expectation_errors_solver"
        )
        raise ModelError("this is learnt after period 1, which perfect foresight rules out", learnt[0].span, hint)
    paths = [
        RevealedPath(each.row, each.date, partial(formulas.values_at, context, each), each.expression.span)
        for each in formulas.formulas(context)
        if each.date > 1
    ]
    dates = {each.learnt_in: each.span for each in learnt} | {each.learnt_in: each.span for each in paths}
    found, diagnostics = later_information_sets(conditions, dates, paths, context[REVISIONS], context[SHOCKS])
    context.tell(diagnostics, None)
    return found


def beliefs_from_file(context: Context, conditions: BoundaryConditions, option: Option) -> tuple[InformationSet, ...]:
    """Put the beliefs of period 1 in the conditions, and return the later ones.

    After a column of labels, each column holds a name, the period of learning, periods 1 to T, and the terminal value.
    """
    if any((context[SHOCKS], context[REVISIONS], context[SHOCK_FORMULAS], context[INITIAL_LEVELS])):
        raise ModelError("datafile takes the place of the shocks and endval blocks", option.span, "remove them")
    file, declared, periods = (
        context.replay.folder / option.unquoted(),
        conditions.model.n_endogenous,
        conditions.periods,
    )
    file = file if file.suffix else file.with_suffix(".csv")
    rows = [
        row[1:] for row in csv.reader(read_text(file, option.span).splitlines()) if any(cell.strip() for cell in row)
    ]
    if len(rows) != periods + 3 or len({len(row) for row in rows}) != 1:
        layout = f"{periods + 3} rows of equal length (name, period of learning, {periods} periods, terminal value)"
        raise ModelError(f"'{file.name}' needs {layout}, and has {len(rows)} rows", option.span)
    columns: dict[tuple[int, int], Array] = {}
    for number, (name, date, *cells) in enumerate(zip(*rows), 2):
        try:
            key = int(date), context.symbols.exogenous.index(name.strip())
            values = np.array([float(cell) for cell in cells[key[0] - 1 :]])
        except ValueError:
            key, values = (0, 0), np.zeros(0)
        if not 1 <= key[0] <= periods or key in columns or not np.isfinite(values).all():
            message = f"column {number} of '{file.name}' ('{name}', learnt in '{date}') is wrong"
            raise ModelError(
                message, option.span, "it needs an exogenous variable, a period not used for it yet, and numbers"
            )
        columns[key] = values
    path, terminal, found = conditions.inside[declared:], conditions.terminal.values[declared:], []
    for period in sorted({1, *(period for period, _ in columns)}):
        path, terminal = path.copy(), terminal.copy()
        for row in (row for date, row in columns if date == period):
            path[row, period - 1 :], terminal[row] = columns[period, row][:-1], columns[period, row][-1]
        found.append(InformationSet(period, path, terminal, option.span))
    conditions.inside[declared:], source = found[0].exogenous, Provenance("datafile", option.span)
    conditions.terminal = conditions.terminal.changed(
        (row, value, source) for row, value in enumerate(found[0].terminal, declared)
    )
    return tuple(found[1:])
