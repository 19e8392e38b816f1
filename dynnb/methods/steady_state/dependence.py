"""Static equations that depend on one another: a unit root, or a redundant equation."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import listing
from dynnb.methods.steady_state.static import dependencies
from dynnb.model.base import BaseModel
from dynnb.solvers.square import SquareJacobian


def dependence(model: BaseModel, values: Array, parameters: Array) -> str | None:
    """Which static equations say the same thing, and which variables they leave open."""
    derivatives = model.static.evaluate(model.static_inputs(values, parameters))[1]()
    if not np.isfinite(derivatives).all():
        return None
    equations, variables = dependencies(model, values, parameters)
    if not variables.size:
        return None
    named = listing(model.equation(model.static, int(row))[0] for row in equations)
    verb = "depend on one another" if len(equations) > 1 else "does not depend on any variable"
    free = listing(model.symbols.endogenous[column] for column in variables)
    if _is_redundant(model, values, parameters):
        return f"{named} {verb}, which leaves {free} open at all dates: an equation is redundant"
    text = f"in the steady state, {named} {verb}, which leaves {free} open"
    _, dated, shifts = model.dynamic.entries
    return f"{text} (a unit root)" if np.isin(variables, dated[shifts != 0]).any() else text


def _is_redundant(model: BaseModel, values: Array, parameters: Array) -> bool:
    """Whether the dynamic equations depend on one another too. With a unit root, they do so only for constant paths."""
    if model.symbols.is_continuous:
        return False
    rows, columns, shifts = model.dynamic.entries
    # Any rate of growth that is no eigenvalue will do.
    derivatives = model.dynamic.evaluate(model.steady_state_inputs(values, parameters))[1]() * 0.7391**shifts
    places, where = np.unique(rows * model.size + columns, return_inverse=True)
    sums = np.bincount(where, derivatives).astype(float)
    jacobian = SquareJacobian((model.size, model.size), places // model.size, places % model.size, sums)
    return bool(jacobian.dependencies()[1].size)


def dependence_everywhere(model: BaseModel, values: Array, parameters: Array) -> str | None:
    """`dependence`, if it also holds at other values. A solver halts where the Jacobian happens to be singular."""
    moved = values.copy()
    fractions = np.random.default_rng(0).uniform(0.01, 0.02, model.n_endogenous)
    moved[: model.n_endogenous] = np.clip(values[: model.n_endogenous], -10, 10) * (1 - fractions) + fractions / 10
    found = dependence(model, values, parameters)
    return found if found == dependence(model, moved, parameters) else None
