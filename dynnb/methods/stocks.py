"""The commonest mistake of timing: a stock written k(+1) = ... k, which makes it free to jump in period 1."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from dynnb.arrays import Array
from dynnb.errors import DynnbError
from dynnb.language.syntax import Call, Equation, Expression, Name, dotted, walk
from dynnb.methods.linearised import local_stability
from dynnb.model.graph import MINUS_ONE, ONE, Leaf
from dynnb.model.lowering import whole_number
from dynnb.model.model import Model
from dynnb.model.tape import Tape

# Past this, eigenvalues would cost more than the path.
_LARGEST = 200


class _Candidate(NamedTuple):
    """An equation with a lead of a variable that has no lag, and the nodes of its derivatives in that variable.

    The lead is the equation's only one, or on its left side.
    `is_written_as_stock` if it is the only one, and it does not have the form x = ... x(+1) of a price.
    """

    equation: Equation
    name: str
    lead: int
    current: int | None
    is_written_as_stock: bool


def _variables(model: Model, side: Expression) -> list[str]:
    """The endogenous variables on one side of an equation, as often as they appear."""
    names = (node.name for node in walk(side) if isinstance(node, Name))
    return [name for name in names if name in model.symbols.endogenous]


def _has_lead(side: Expression, name: str) -> bool:
    shifted = (node for node in walk(side) if isinstance(node, Call) and dotted(node) == name)
    return any(whole_number(call.arguments[0]) == 1 for call in shifted)


@lru_cache(maxsize=4)
def _candidates(model: Model) -> list[_Candidate]:
    """The equations that may hold a misdated stock. Those whose lead has no factor come first."""
    derivatives: list[dict[Leaf, int]] = [{} for _ in model.dynamic.equations]
    for row, leaf, node in model.dynamic.jacobian:
        derivatives[row][leaf] = node
    found = []
    for equation, own in zip(model.equations, derivatives):
        leads = [leaf for leaf in own if leaf.shift > 0]
        for leaf in leads:
            if leaf.position >= model.n_endogenous or model.max_lag[leaf.position]:
                continue
            name, current = model.symbols.endogenous[leaf.position], own.get(leaf._replace(shift=0))
            if _has_lead(equation.left, name):
                found.append(_Candidate(equation, name, own[leaf], current, len(leads) == 1))
            elif len(leads) == 1 and current is not None:
                is_price = own[leaf] not in (ONE, MINUS_ONE) and _variables(model, equation.left) in ([], [name])
                found.append(_Candidate(equation, name, own[leaf], current, not is_price))
    return sorted(found, key=lambda each: each.lead not in (ONE, MINUS_ONE))


@lru_cache(maxsize=4)
def _own_derivatives(model: Model) -> tuple[list[_Candidate], Tape]:
    """The candidates whose variable also appears undated, and a tape of their two derivatives in turn."""
    both = [each for each in _candidates(model) if each.current is not None]
    return both, Tape(model.graph, [node for each in both for node in (each.lead, each.current) if node is not None])


def suspects(model: Model) -> list[tuple[Equation, str]]:
    """The equations that are written as if they built up a stock with a lead and no lag, and its name."""
    return [(each.equation, each.name) for each in _candidates(model) if each.is_written_as_stock]


def _depreciating(model: Model, steady: Array, parameters: Array) -> list[tuple[Equation, str]]:
    """The equations that, however written, say x(+1) = r x + ... with 0 < r < 1. A price has r of 1 or more."""
    candidates, tape = _own_derivatives(model)
    if not candidates:
        return []
    derivatives = tape(model.steady_state_inputs(steady, parameters)).tolist()
    return [
        (each.equation, each.name)
        for each, lead, current in zip(candidates, derivatives[::2], derivatives[1::2])
        if lead * current < 0 and abs(current) < (1 - 1e-6) * abs(lead)
    ]


def likely_stock(model: Model, steady: Array, parameters: Array) -> tuple[Equation, str] | None:
    """In a model with too few unstable roots, the equation and the variable that are most likely misdated."""
    return next(iter(_depreciating(model, steady, parameters) or suspects(model)), None)


def misdated(model: Model, steady: Array, parameters: Array) -> tuple[Equation, str] | None:
    """The likely stock, if the model has too few unstable roots."""
    if model.size <= _LARGEST and (suspects(model) or _depreciating(model, steady, parameters)):
        with suppress(DynnbError):
            result = local_stability(model, steady, parameters)
            return likely_stock(model, steady, parameters) if result.unstable < result.jumps else None
    return None


def mend(name: str) -> str:
    return f"if {name} is a stock, write {name} = ... {name}(-1), or list it in predetermined_variables"
