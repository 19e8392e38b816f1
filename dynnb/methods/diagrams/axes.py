"""Choosing the variables for the axes of a diagram."""

from functools import lru_cache

from dynnb.methods.diagrams.reduction import Reduction, are_tied, has_euler_equation, period_shown, reduce_to
from dynnb.model.base import BaseModel

_MOST_TRIED = 12


@lru_cache(maxsize=16)
def textbook_axes(model: BaseModel) -> tuple[int, ...] | None:
    """The rows of the one or two variables that make up the model's motion, a state first; None if it takes more."""
    moving = _moving(model)
    if not 0 < len(moving) <= _MOST_TRIED:
        return None
    first, partner = moving[0], partner_of(model, moving[0])
    rows = (first,) if partner is None else (first, partner)
    # A process that only drives the others, as productivity does, has a motion of its own but is not the model's.
    is_whole = all(are_tied(model, (*rows, other)) for other in moving if other not in rows)
    return rows if is_whole and _has_motion(model, rows) else None


def partner_of(model: BaseModel, row: int) -> int | None:
    """A variable that makes a phase plane with this one."""
    others = [other for other in dict.fromkeys([*_moving(model), *range(len(model.symbols.shown))]) if other != row]
    return next((other for other in others[:_MOST_TRIED] if _has_motion(model, (row, other))), None)


def _has_motion(model: BaseModel, rows: tuple[int, ...]) -> bool:
    return isinstance(reduce_to(model, rows), Reduction)


@lru_cache(maxsize=16)
def _moving(model: BaseModel) -> list[int]:
    """The states among the shown variables, and then the others that look forward."""
    rows = range(len(model.symbols.shown))
    states = [row for row in rows if model.max_lag[row]]
    if not model.symbols.is_continuous and len(states) <= _MOST_TRIED:
        states = [row for row in states if period_shown(model, (row,), row)]
    jumps = [row for row in rows if model.max_lead[row] and row not in states]
    return states + sorted(jumps, key=lambda row: not has_euler_equation(model, row))
