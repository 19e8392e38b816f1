"""Exogenous paths that are written as formulas in time: `path = 1 + 0.1*pulse(t, 2, 6);`."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Expression
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import Fault, Value, elementwise


def _bump(t: Array, a: Array, b: Array) -> Any:
    z = (2 * t - a - b) / (b - a)
    return np.where(np.abs(z) < 1, np.exp(1 - 1 / (1 - z * z)), 0.0)


SHAPES: dict[str, Callable[..., Any]] = {
    "step": lambda t, a: 1.0 * (t >= a),
    "pulse": lambda t, a, b: 1.0 * ((t >= a) & (t < b)),
    "ramp": lambda t, a, b: np.clip((t - a) / (b - a), 0, 1),
    "bump": _bump,
    "expdecay": lambda t, a, tau: np.where(t >= a, np.exp(-(t - a) / tau), 0.0),
    "smoothstep": lambda t, a, k: 1 / (1 + np.exp(-k * (t - a))),
    "if": lambda condition, a, b=0.0: np.where(condition != 0, a, b),
    "max": lambda a, b, *more: reduce(np.maximum, more, np.maximum(a, b)),
    "min": lambda a, b, *more: reduce(np.minimum, more, np.minimum(a, b)),
}


class Formula(NamedTuple):
    """From `date` on, agents are sure that the variable in `row` follows `expression`."""

    date: int
    row: int
    expression: Expression


class _TimeScope(DynareScope):
    def __init__(self, state: State, times: Array) -> None:
        super().__init__(state)
        self._times = times[None, :]

    def value(self, name: str, node: Expression) -> Value | None:
        if name == "t":
            return self._times
        if name in self.state.symbols.variables:
            raise Fault(f"a path may use t and parameters, but not the variable '{name}'")
        return super().value(name, node)

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        if name in SHAPES:
            return lambda: elementwise(SHAPES[name], *map(Evaluator(self, elementwise=True), node.arguments))
        return super().call(name, node)


def formulas(state: State) -> list[Formula]:
    """In the order in which they are learnt."""
    found: dict[tuple[int, int], Formula] = {}
    for entry in state.formulas:
        name = entry.target.name
        for written, expression in entry.formulas:
            date = 0.0 if written is None else DynareScope(state).finite("t", written)
            if not float(date).is_integer():
                raise ModelError(f"a surprise comes in a whole period, not at {date:g}", entry.span)
            formula = Formula(int(date), state.symbols.variables.index(name), expression)
            if found.setdefault(formula[:2], formula) is not formula:
                raise ModelError(f"'{name}' has two paths for the date {formula.date}", expression.span, "keep one")
    return [found[key] for key in sorted(found)]


def in_force(state: State, date: int) -> list[Formula]:
    return list({formula.row: formula for formula in formulas(state) if formula.date <= date}.values())


def values_at(state: State, formula: Formula, periods: Array) -> Array:
    value, span = Evaluator(_TimeScope(state, periods), elementwise=True)(formula.expression), formula.expression.span
    if isinstance(value, str | tuple) or np.size(value) not in (1, len(periods)):
        raise ModelError("a path gives one number for each t", span, "for a vector, write periods and values")
    values = np.broadcast_to(np.ravel(value), periods.shape).astype(float)
    for period in periods[~np.isfinite(values)][:1]:
        raise ModelError(f"this path is not a finite number at t = {period:g}", span)
    return values
