"""Reducing a model to the motion of one or two variables, by solving the others out.

In discrete time, the equations are written down for a few periods in a row, with an unknown for each variable in
each period. In continuous time, there is one for each level and each rate of change. With the values on the axes
given, a matching of equations to unknowns shows whether the next values follow, and which equations that takes.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.errors import listing
from dynnb.methods.diagrams.regime import dynamic_system
from dynnb.model.base import VARIABLES, BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import ZERO, Kind, Leaf
from dynnb.model.system import System

# A variable of the dynamic system, and its period. In continuous time, 0 is its level and 1 its rate of change.
Dated: TypeAlias = tuple[int, int]

_PERIODS = range(-2, 3)


class Reduction(NamedTuple):
    """The equations that give the next values on the axes, or their rates of change.

    Attributes
    ----------
    system
        It has the leaf at position `i` for item `i` of `unknowns + given`.
    given
        What the axes show. A state has the period -1.
    targets
        For each axis, the place among `unknowns` of its next value, or of its rate of change.
    """

    system: System
    unknowns: list[Dated]
    given: list[Dated]
    targets: list[int]


class _Matched(NamedTuple):
    """What is given; the row and the period of each equation; its unknowns; and the equation for each unknown."""

    given: list[Dated]
    equations: list[tuple[int, int]]
    needs: list[set[Dated]]
    solver: dict[Dated, int]


@lru_cache(maxsize=64)
def reduce_to(model: BaseModel, rows: tuple[int, ...]) -> Reduction | str:
    """The motion of the variables in these rows; or the reason why they have none of their own."""
    names = [model.symbols.variables[row] for row in rows]
    for name, row in zip(names, rows):
        if row >= model.n_endogenous:
            return f"{name} is exogenous, so no equation moves it"
    if isinstance(model, ContinuousModel) and model.is_timed:
        return "the equations depend on time, so the diagram would change at each instant"
    given, equations, needs, solver = _matched(model, rows)
    if are_tied(model, rows):
        if len(rows) == 1:
            return f"{names[0]} has no motion of its own: the exogenous variables alone determine it"
        return f"{listing(names)} cannot move apart: the equations leave them fewer than two dimensions"
    targets = [(row, period + 1) for row, period in given]
    unknowns = _closure(targets, solver, needs)
    if unknowns is None:
        return _too_many_dimensions(model, rows, _core(model, rows))
    places = {dated: place for place, dated in enumerate(unknowns + given)}
    nodes = [_node(model, *equations[solver[unknown]], places) for unknown in unknowns]
    system = System(model.graph, nodes, frozenset(range(len(unknowns))))
    return Reduction(system, unknowns, given, [places[target] for target in targets])


def are_tied(model: BaseModel, rows: tuple[int, ...]) -> bool:
    """Whether the equations keep these variables from taking their values freely."""
    matched = _matched(model, rows)
    return len(matched.solver) < len(matched.equations)


@lru_cache(maxsize=64)
def _matched(model: BaseModel, rows: tuple[int, ...]) -> _Matched:
    reads, core = _reads(model), _core(model, rows)
    given = [(row, period_shown(model, rows, row)) for row in rows]
    if isinstance(model, ContinuousModel):
        # The derivative of an algebraic equation gives the rates of change of the algebraic variables.
        algebraic = [row for row in core if not any(order for _, order in reads[row])]
        equations = [(row, 0) for row in core] + [(row, 1) for row in algebraic]
    else:
        equations = [(row, period) for row in core for period in _PERIODS]
    needs = [_dated_reads(model, row, period) - set(given) for row, period in equations]
    return _Matched(given, equations, needs, _matching(needs))


@lru_cache(maxsize=64)
def period_shown(model: BaseModel, rows: tuple[int, ...], row: int) -> int:
    """-1 if the variable in `row` is a state of discrete time, and else 0.

    A lag in an equation that only reports, such as that of a growth rate, makes no state.
    """
    if row >= model.n_endogenous or not model.max_lag[row]:
        return 0
    reads = _reads(model)
    lagged = {variable for equation in _core(model, rows) for variable, shift in reads[equation] if shift < 0}
    # An auxiliary variable, such as a log, may carry the lag.
    origins = {model.origin(Leaf(Kind.ENDOGENOUS, variable))._replace(shift=0) for variable in lagged}
    return -1 if Leaf(Kind.ENDOGENOUS, row) in origins else 0


def has_euler_equation(model: BaseModel, row: int) -> bool:
    """Whether one equation has both this variable and its lead, as that of consumption does."""
    return any({(row, 0), (row, 1)} <= each for each in _reads(model))


@lru_cache(maxsize=16)
def _reads(model: BaseModel) -> list[set[Dated]]:
    """The variables of each dynamic equation, with their shifts."""
    leaves = (model.graph.leaves_below([node], Kind.ENDOGENOUS) for node in dynamic_system(model).equations)
    return [{(leaf.position, leaf.shift) for leaf in each} for each in leaves]


@lru_cache(maxsize=64)
def _core(model: BaseModel, rows: tuple[int, ...]) -> list[int]:
    """The equations that these variables depend on, in any period."""
    needs = [{(variable, 0) for variable, _ in each} for each in _reads(model)]
    solver = _matching(needs)
    variables = _closure([(row, 0) for row in rows if row < model.n_endogenous], solver, needs)
    return list(range(len(needs))) if variables is None else sorted(solver[each] for each in variables)


def _dated_reads(model: BaseModel, row: int, period: int) -> set[Dated]:
    """What an equation reads `period` periods later; in continuous time, what that derivative of it reads."""
    reads = _reads(model)[row]
    moved = {(variable, shift + period) for variable, shift in reads}
    return moved | reads if isinstance(model, ContinuousModel) else moved


def _matching(needs: list[set[Dated]]) -> dict[Dated, int]:
    """An equation of its own for as many unknowns as can have one. `needs` has the unknowns of each equation."""
    unknowns = sorted(set().union(*needs))
    if not unknowns:
        return {}
    places = {unknown: place for place, unknown in enumerate(unknowns)}
    pairs = np.array([(row, places[unknown]) for row, each in enumerate(needs) for unknown in each], np.int32)
    incidence = sparse.csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(needs), len(unknowns)))
    matched = csgraph.maximum_bipartite_matching(incidence, perm_type="column")
    return {unknowns[place]: row for row, place in enumerate(matched.tolist()) if place >= 0}


def _closure(targets: Iterable[Dated], solver: dict[Dated, int], needs: list[set[Dated]]) -> list[Dated] | None:
    """The unknowns that the targets depend on, themselves included; None if one of them has no equation."""
    found, pending = set[Dated](), list(targets)
    while pending:
        unknown = pending.pop()
        if unknown not in solver:
            return None
        if unknown not in found:
            found.add(unknown)
            pending += needs[solver[unknown]]
    return sorted(found)


def _node(model: BaseModel, row: int, period: int, places: dict[Dated, int]) -> int:
    """An equation in that period, or that derivative of it, in the leaves at `places` and constant shocks."""
    graph, system = model.graph, dynamic_system(model)
    node = system.equations[row]
    if not isinstance(model, ContinuousModel):
        node = graph.shifted(node, period)
    elif period:
        node = ZERO
        for equation, leaf, derivative in system.jacobian:
            if equation == row:
                node = graph.add(node, graph.multiply(derivative, graph.leaf(Kind.ENDOGENOUS, leaf.position, 1)))

    def placed(leaf: Leaf) -> int:
        is_exogenous = leaf.kind == Kind.EXOGENOUS
        return graph.leaf(leaf.kind, leaf.position if is_exogenous else places[leaf.position, leaf.shift])

    return graph.rewrite([node], VARIABLES, placed)[0]


def _too_many_dimensions(model: BaseModel, rows: tuple[int, ...], core: list[int]) -> str:
    """The reason names the other states, or if there are none, the other variables that look forward."""
    reads, shown = _reads(model), [model.symbols.variables[row] for row in rows]
    moving = sorted({variable for equation in core for variable, shift in reads[equation] if shift})
    declared = [variable for variable in moving if variable < model.n_endogenous and variable not in rows]
    others = [variable for variable in declared if model.max_lag[variable]] or declared
    cause = (
        listing(model.symbols.variables[variable] for variable in others) if others else "values further off in time"
    )
    return f"the motion of {listing(shown)} also depends on {cause}"
