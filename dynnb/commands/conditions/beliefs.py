"""Surprises: what agents believe of the exogenous variables after each one."""

import csv

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.conditions.boundary_conditions import BoundaryConditions
from dynnb.commands.conditions.parts import CONTROLS, INITIAL_LEVELS, REVISIONS, SHOCK_FORMULAS, SHOCKS
from dynnb.commands.conditions.records import InformationSet, Revision, ShockValues
from dynnb.commands.conditions.shocks import check_horizon
from dynnb.commands.context import Context
from dynnb.errors import ModelError
from dynnb.language.files import read_text
from dynnb.language.source import Span
from dynnb.language.syntax import Option
from dynnb.methods.provenance import Provenance


def shocked(shock: ShockValues, base: Array, initial: float, terminal: float) -> Array:
    """The values of the shock's periods, from the values `base` that they had."""
    if shock.op == "add":
        return base + shock.values
    if shock.op == "multiply":
        return base * shock.values
    scale = {"times initial": initial, "times terminal": terminal}.get(shock.op, 1.0)
    return np.broadcast_to(scale * shock.values, base.shape)


def warn_if_factor_of_zero(context: Context, shock: ShockValues, values: Array) -> None:
    """`values` are what the shock has made of its periods."""
    if shock.op not in ("values", "add") and shock.values.any() and not values.any():
        message = f"this factor has no effect, because '{context.symbols.variables[shock.row]}' is 0"
        context.warn(message, shock.span, "give the values themselves, in a shocks block")


def later_beliefs(context: Context, draft: BoundaryConditions, *, allows_learning: bool) -> tuple[InformationSet, ...]:
    """`News.exogenous` spans periods 1 to T."""
    declared, periods = draft.model.n_endogenous, draft.periods
    entries: list[Revision | ShockValues] = [*context[REVISIONS], *context[SHOCKS], *context[CONTROLS]]
    learnt = [each for each in entries if each.learnt_in > 1]
    if learnt and not allows_learning:
        hint = (
            "use perfect_foresight_with_expectation_errors_setup and perfect_foresight_with_expectation_errors_solver"
        )
        raise ModelError("this is learnt after period 1, which perfect foresight rules out", learnt[0].span, hint)
    revealed = [formula for formula in formulas.formulas(context) if formula.date > 1]
    dates: dict[int, Span] = {each.learnt_in: each.span for each in learnt} | {
        f.date: f.expression.span for f in revealed
    }
    path, terminal, found = draft.inside[declared:], draft.terminal.values[declared:], []
    for date, span in sorted(dates.items()):
        if date > periods:
            raise ModelError(f"this is learnt in period {date}, after the last period, {periods}", span)
        old, path, terminal = path, path.copy(), terminal.copy()
        for formula in (formula for formula in revealed if formula.date == date):
            values = formulas.values_at(context, formula, np.arange(date, periods + 2.0))
            path[formula.row - declared, date - 1 :], terminal[formula.row - declared] = values[:-1], values[-1]
        for row, op, value, _, _ in (revision for revision in context[REVISIONS] if revision.learnt_in == date):
            before = terminal[row - declared]
            terminal[row - declared] = before + value if op == "+=" else before * value if op == "*=" else value
            path[row - declared, date - 1 :] = terminal[row - declared]
        for shock in (shock for shock in context[SHOCKS] if shock.learnt_in == date):
            check_horizon(context, shock, periods)
            row, window = shock.row - declared, slice(shock.first - 1, shock.last)
            path[row, window] = shocked(shock, old[row, window], draft.initial.values[shock.row], terminal[row])
            warn_if_factor_of_zero(context, shock, path[row, window])
        found.append(InformationSet(date, path, terminal, span))
    return tuple(found)


def beliefs_from_file(context: Context, draft: BoundaryConditions, option: Option) -> tuple[InformationSet, ...]:
    """Put the beliefs of period 1 in the draft, and return the later ones.

    After a column of labels, each column holds a name, the period of learning, periods 1 to T, and the terminal value.
    """
    if context[SHOCKS] or context[REVISIONS] or context[SHOCK_FORMULAS] or context[INITIAL_LEVELS]:
        raise ModelError("datafile takes the place of the shocks and endval blocks", option.span, "remove them")
    file, declared, periods = context.replay.folder / option.unquoted(), draft.model.n_endogenous, draft.periods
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
    path, terminal, found = draft.inside[declared:], draft.terminal.values[declared:], []
    for period in sorted({1, *(period for period, _ in columns)}):
        path, terminal = path.copy(), terminal.copy()
        for row in (row for date, row in columns if date == period):
            path[row, period - 1 :], terminal[row] = columns[period, row][:-1], columns[period, row][-1]
        found.append(InformationSet(period, path, terminal, option.span))
    draft.inside[declared:], source = found[0].exogenous, Provenance("datafile", option.span)
    draft.terminal = draft.terminal.changed(
        (row, value, source) for row, value in enumerate(found[0].terminal, declared)
    )
    return tuple(found[1:])
