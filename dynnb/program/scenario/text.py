"""The pieces of model text that discrete and continuous time write alike."""

import math
import re
from collections.abc import Iterable
from numbers import Real

from dynnb.errors import ModelError
from dynnb.language.printer import literal
from dynnb.language.syntax import ShockPath
from dynnb.model.lowering import whole_number
from dynnb.program.scenario.record import Impulse, Scenario


def number(name: str, value: object) -> str:
    """The text of a finite number. `name` is what an error calls it."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"'{name}' needs a finite number, not {value!r}")
    return literal(float(value))


def block(header: str, lines: Iterable[str]) -> str:
    """A block with these lines between its header and its end."""
    return "".join([f"{header};\n", *(f"  {line}\n" for line in lines), "end;\n"])


def e_argument(scenario: Scenario) -> str:
    """The last argument of `initval(steady)` and `steady_state`, with its comma; empty if there is none."""
    pairs = ", ".join(f"{name}: {number(name, value)}" for name, value in scenario.e.items())
    return f", e={{{pairs}}}" if pairs else ""


def starts(scenario: Scenario, e: str) -> dict[str, str]:
    """The expression that each state of the scenario starts at. `e` comes from `e_argument`, or is empty."""
    expressions = {name: number(name, value) for name, value in scenario.initial.items()}
    for name, percent in scenario.displacements.items():
        expressions[name] = f"{literal(round(1 + percent / 100, 12))}*steady_state({name}{e})"
    return expressions


def impulse_formula(impulse: Impulse) -> str:
    """An impulse as a formula in t."""
    start = literal(impulse.start)
    if impulse.length is None:
        shape = f"step(t, {start})"
    else:
        shape = f"pulse(t, {start}, {literal(round(impulse.start + impulse.length, 12))})"
    sign = "-" if impulse.size < 0 else "+"
    return f"{literal(impulse.level)} {sign} {literal(abs(impulse.size))}*{shape}"


def initial_level(entry: ShockPath) -> str | None:
    """The expression for a path's value at t = 0; None if all its formulas are learnt later."""
    for date, formula in entry.formulas:
        if date is None or whole_number(date) == 0:
            return re.sub(r"(?<![\w.])t\b", "0", formula.span.written)
    return None
