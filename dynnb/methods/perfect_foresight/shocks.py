"""Laying out the exogenous path: the shocks that are known in period 1, and the beliefs after each surprise."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.perfect_foresight.records import InformationSet
from dynnb.methods.provenance import Provenance


class ShockValues(NamedTuple):
    """Values for periods `first` to `last`, which agents learn in period `learnt_in`.

    `op` is 'values', 'add', 'multiply', 'times initial' or 'times terminal'. In a controlled path, `instrument`
    is the row of the exogenous variable that is solved for.
    """

    row: int
    first: int
    last: int
    values: Array
    op: str
    span: Span
    learnt_in: int = 1
    instrument: int = -1


class Revision(NamedTuple):
    """A line of `endval(learnt_in=...)`."""

    row: int
    op: str
    value: float
    learnt_in: int
    span: Span


class RevealedPath(NamedTuple):
    """A path of the variable in `row` that agents learn in period `learnt_in`, as a function of the periods."""

    row: int
    learnt_in: int
    values_at: Callable[[Array], Array]
    span: Span


def shocked(shock: ShockValues, base: Array, initial: float, terminal: float) -> Array:
    """The values of the shock's periods, from the values `base` that they had."""
    if shock.op == "add":
        return base + shock.values
    if shock.op == "multiply":
        return base * shock.values
    scale = {"times initial": initial, "times terminal": terminal}.get(shock.op, 1.0)
    return np.broadcast_to(scale * shock.values, base.shape)


def check_horizon(conditions: BoundaryConditions, shock: ShockValues) -> None:
    """Refuse values for a period after T."""
    if shock.last > conditions.periods:
        name = conditions.model.symbols.variables[shock.row]
        message = f"'{name}' has a value for period {shock.last}, after the last period, {conditions.periods}"
        raise ModelError(message, shock.span, "simulate more periods, or use endval for a lasting change")


def apply_shock(conditions: BoundaryConditions, shock: ShockValues) -> list[Diagnostic]:
    """Write a shock that is known in period 1 into the conditions."""
    check_horizon(conditions, shock)
    name, row, diagnostics = conditions.model.symbols.variables[shock.row], shock.row, []
    history, terminal = conditions.history, conditions.terminal.values[row]
    # Periods 0 to T.
    line = np.concatenate([[history[-1].values[row] if history else 0.0], conditions.inside[row]])
    window = line[shock.first : shock.last + 1]
    if shock.op == "multiply" and shock.first and (window != terminal).any():
        text = f"mshocks multiplies the path that {name} already has, as in Dynare 5.3"
        note = f"{text}; Dynare 6 would multiply its terminal value, {terminal:.6g}."
        diagnostics.append(Diagnostic(note, is_warning=False))
    window[:] = shocked(shock, window, conditions.initial.values[row], terminal)
    diagnostics += _factor_of_zero(name, shock, window)
    conditions.inside[row] = line[1:]
    if shock.first == 0:
        message = f"the shock to '{name}' in period 0 has no effect on the path, as in Dynare"
        diagnostics.append(Diagnostic(message, shock.span, "the first period is 1; histval sets earlier ones"))
        if history and not conditions.model.boundary_mask[0][row, -1]:
            shown = history[-1].changed([(row, line[0], Provenance("shocks", shock.span))])
            conditions.history = [*history[:-1], shown]
    return diagnostics


def _factor_of_zero(name: str, shock: ShockValues, values: Array) -> list[Diagnostic]:
    """A warning if a shock multiplies 0. `values` are what it has made of its periods."""
    if shock.op in ("values", "add") or not shock.values.any() or values.any():
        return []
    hint = "give the values themselves, in a shocks block"
    return [Diagnostic(f"this factor has no effect, because '{name}' is 0", shock.span, hint)]


def later_information_sets(
    conditions: BoundaryConditions,
    dates: Mapping[int, Span],
    paths: Sequence[RevealedPath] = (),
    revisions: Sequence[Revision] = (),
    shocks: Sequence[ShockValues] = (),
) -> tuple[tuple[InformationSet, ...], list[Diagnostic]]:
    """The beliefs after a surprise at each of the dates, with warnings. Each starts from the beliefs before it."""
    count, periods, names = conditions.model.n_endogenous, conditions.periods, conditions.model.symbols.variables
    exogenous, terminal = conditions.inside[count:], conditions.terminal.values[count:]
    found, diagnostics = [], []
    for date, span in sorted(dates.items()):
        if date > periods:
            raise ModelError(f"this is learnt in period {date}, after the last period, {periods}", span)
        old, exogenous, terminal = exogenous, exogenous.copy(), terminal.copy()
        for path in (each for each in paths if each.learnt_in == date):
            values = path.values_at(np.arange(date, periods + 2.0))
            exogenous[path.row - count, date - 1 :], terminal[path.row - count] = values[:-1], values[-1]
        for revision in (each for each in revisions if each.learnt_in == date):
            row = revision.row - count
            exogenous[row, date - 1 :] = terminal[row] = _revised(revision, terminal[row])
        for shock in (each for each in shocks if each.learnt_in == date):
            check_horizon(conditions, shock)
            row, window = shock.row - count, slice(shock.first - 1, shock.last)
            initial = conditions.initial.values[shock.row]
            exogenous[row, window] = shocked(shock, old[row, window], initial, terminal[row])
            diagnostics += _factor_of_zero(names[shock.row], shock, exogenous[row, window])
        found.append(InformationSet(date, exogenous, terminal, span))
    return tuple(found), diagnostics


def _revised(revision: Revision, before: float) -> float:
    if revision.op == "+=":
        return before + revision.value
    if revision.op == "*=":
        return before * revision.value
    return revision.value
