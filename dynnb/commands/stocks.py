"""The commonest slip of timing: a stock written k(+1) = ... k, which makes it free to jump in period 1."""

from contextlib import suppress
from functools import lru_cache

from dynnb.arrays import Array
from dynnb.commands.linearised import local_stability
from dynnb.errors import DynnbError
from dynnb.language.syntax import Call, Equation, dotted, walk
from dynnb.model.graph import MINUS_ONE, ONE, Leaf
from dynnb.model.lowering import whole_number
from dynnb.model.model import Model

# Past this, eigenvalues would cost more than the path.
_LARGEST = 200


@lru_cache(maxsize=4)
def suspects(model: Model) -> list[tuple[Equation, str]]:
    """Equations whose only lead is of a variable with no lag, and stands on the left or with no factor."""
    slopes: list[dict[Leaf, int]] = [{} for _ in model.dynamic.equations]
    for row, leaf, node in model.dynamic.slopes:
        slopes[row][leaf] = node
    plain, others = list[tuple[Equation, str]](), list[tuple[Equation, str]]()
    for equation, own in zip(model.equations, slopes):
        leads = [leaf for leaf in own if leaf.shift > 0]
        if len(leads) != 1 or (position := leads[0].position) >= model.declared or model.reach[0][position]:
            continue
        name = model.symbols.endogenous[position]
        calls = (node for node in walk(equation.left) if isinstance(node, Call) and dotted(node) == name)
        is_plain = own[leads[0]] in (ONE, MINUS_ONE)
        if any(whole_number(call.arguments[0]) == 1 for call in calls) or (
            is_plain and leads[0]._replace(shift=0) in own
        ):
            (plain if is_plain else others).append((equation, name))
    return plain + others


def misdated(model: Model, rest: Array, parameters: Array) -> tuple[Equation, str] | None:
    """The first suspect, if the model has too few unstable roots."""
    if model.size <= _LARGEST and suspects(model):
        with suppress(DynnbError):
            result = local_stability(model, rest, parameters)
            return suspects(model)[0] if result.unstable < result.jumps else None
    return None


def mend(name: str) -> str:
    return f"if {name} is a stock, write {name} = ... {name}(-1), or list it in predetermined_variables"
