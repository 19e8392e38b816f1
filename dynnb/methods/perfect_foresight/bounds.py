"""Complementarity conditions along a path: whether their sides are swapped, and whether a path respects them."""

from collections.abc import Callable, Collection

import numpy as np

from dynnb.arrays import Array
from dynnb.language.syntax import Equation
from dynnb.model.model import Model
from dynnb.model.system import System
from dynnb.model.tape import Inputs, Tape

# Each equation that is tried alone costs a solve.
_MOST_TRIED_ALONE = 6


def with_sides_swapped(model: Model, swapped: Collection[Equation], *, is_smooth: bool) -> System:
    """The dynamic system with its bounds, as if these equations were written the other way round."""
    written, reverse = (model.bounded(model.dynamic, is_smooth=is_smooth, is_swapped=each) for each in (False, True))
    rows = list(written.equations)
    for row, equation in enumerate(model.equations):
        if equation in swapped:
            rows[row] = reverse.equations[row]
    return System(model.graph, rows)


def falling_equations(model: Model, jacobian: Array) -> list[Equation]:
    """The bounded equations whose residual falls, in every period, as their own variable rises."""
    rows, columns, shifts = model.dynamic.entries
    own = {
        equation: jacobian[(rows == row) & (columns == model.bounds[equation].position) & (shifts == 0)]
        for row, equation in enumerate(model.equations)
        if equation in model.bounds
    }
    return [equation for equation, derivative in own.items() if derivative.size and (derivative < 0).all()]


def swap_that_solves(model: Model, is_solvable: Callable[[list[Equation]], bool]) -> list[Equation]:
    """One bounded equation, or else all, whose sides need only be swapped for a path to exist."""
    bounded = [equation for equation in model.equations if equation in model.bounds]
    alone = [[equation] for equation in bounded] if 1 < len(bounded) <= _MOST_TRIED_ALONE else []
    return next(filter(is_solvable, [*alone, bounded]), [])


def sign_rule(model: Model, equation: Equation) -> str:
    """What the order of the sides means for this equation."""
    bounds = model.bounds[equation]
    name = model.symbols.endogenous[bounds.position]
    if bounds.upper is None:
        return f"with {name} at its lower bound, the left side must be the larger"
    if bounds.lower is None:
        return f"with {name} at its upper bound, the left side must be the smaller"
    return f"the left side must be the larger with {name} at its lower bound, and the smaller at its upper bound"


def swap_hint(equation: Equation) -> str:
    """The equation with its sides swapped, as a hint."""
    right = equation.right.span.brief(120) if equation.right else "0"
    return f"write {right} = {equation.left.span.brief(120)}"


def first_violation(model: Model, inputs: Inputs, path: Array) -> tuple[Equation, int] | None:
    """An equation whose variable is out of bounds, and the first such column of `path`, which spans periods 1 to T."""
    for equation in (each for each in model.equations if each in model.bounds):
        bounds = model.bounds[equation]
        values = path[bounds.position]
        for node, sign in ((bounds.lower, 1), (bounds.upper, -1)):
            if node is None:
                continue
            limit = Tape(model.graph, [node])(inputs, values.shape)[0]
            is_outside = sign * (limit - values) > 1e-8 * max(np.abs(values).max(), 1.0)
            if is_outside.any():
                return equation, int(is_outside.argmax())
    return None
