"""Exogenous paths that are written as formulas in time: `path = 1 + 0.1*pulse(t, 2, 6);`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import SHOCK_FORMULAS
from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.context import Context
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Expression, Number
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import MatlabError, Value, elementwise


class Formula(NamedTuple):
    """From `date` on, agents are sure that the variable in `row` follows `expression`. Only in
    continuous time is the date a float.
    """

    date: Any
    row: int
    expression: Expression


class _TimeScope(DynareScope):
    def __init__(self, context: Context, times: Array) -> None:
        super().__init__(context)
        self._times = times[None, :]

    def value(self, name: str, node: Expression) -> Value | None:
        if name == "t":
            return self._times
        if name in self.context.symbols.variables:
            raise MatlabError(f"a path may use t and parameters, but not the variable '{name}'")
        return super().value(name, node)

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        if name in SHAPES:
            return lambda: elementwise(SHAPES[name], *map(Evaluator(self, elementwise=True), node.arguments))
        return super().call(name, node)


def formulas(context: Context) -> list[Formula]:
    """The formulas of all shocks, in the order in which they are learnt."""
    found: dict[tuple[int, int], Formula] = {}
    for entry in context[SHOCK_FORMULAS]:
        name = entry.target.name
        for written, expression in entry.formulas:
            date = 0.0 if written is None else DynareScope(context).finite("t", written)
            if not (float(date).is_integer() or context.symbols.is_continuous):
                raise ModelError(f"a surprise comes in a whole period, not at {date:g}", entry.span)
            formula = Formula(
                date if context.symbols.is_continuous else int(date), context.symbols.variables.index(name), expression
            )
            # A loop, or a scenario before each simulation, may give the same path again.
            if found.setdefault(formula[:2], formula).expression.span.written != expression.span.written:
                raise ModelError(f"'{name}' has two paths for the date {formula.date:g}", expression.span, "keep one")
    return [found[key] for key in sorted(found)]


def in_force(context: Context, date: float) -> list[Formula]:
    """For each variable, the last formula that agents have learnt by this date."""
    return list({formula.row: formula for formula in formulas(context) if formula.date <= date}.values())


def over_time(context: Context, expression: Expression, periods: Array) -> Array:
    value, span = Evaluator(_TimeScope(context, periods), elementwise=True)(expression), expression.span
    if isinstance(value, str | tuple) or np.size(value) not in (1, len(periods)):
        raise ModelError("a path gives one number for each t", span, "for a vector, write periods and values")
    return np.full(periods.shape, np.ravel(value), float)


def values_at(context: Context, formula: Formula, periods: Array) -> Array:
    if isinstance(formula.expression, Number) and math.isfinite(formula.expression.value):
        return np.full(periods.shape, formula.expression.value)
    values, span = over_time(context, formula.expression, periods), formula.expression.span
    if not np.isfinite(values).all():
        raise ModelError(f"this path is not a finite number at t = {periods[~np.isfinite(values)][0]:g}", span)
    return values
