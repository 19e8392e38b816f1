"""The `state_space` block: the box of states, and the nodes along each."""

from collections.abc import Sequence

import numpy as np

from dynnb.commands.conditions.anchors import AnchorScope
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.global_solution.parts import STATE_SPACE
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import ModelError
from dynnb.language.syntax import StateSpace
from dynnb.methods.provenance import Levels
from dynnb.solvers.bases import LEAST_NODES, Basis


@command("state_space", Role.BLOCK, uses={PARAMETERS}, produces={STATE_SPACE})
def state_space(context: Context, block: StateSpace) -> None:
    # It is evaluated when the solver runs, because its ends may name the steady state.
    if not block.axes:
        raise ModelError("state_space lists no state", block.span, "a line reads: k(-1), 0.5, 1.5, 20;")
    context[STATE_SPACE] = block


def read_basis(context: Context, block: StateSpace, names: Sequence[str], kind: str, steady: Levels) -> Basis:
    """A basis of this kind on the block's box, whose states have these names."""
    scope = AnchorScope(context, steady, lambda _: steady.values[len(context.symbols.endogenous) :])
    lowers, uppers, counts = [], [], []
    for name, axis in zip(names, block.axes):
        lower, upper, count = (scope.finite(name, each) for each in (axis.lower, axis.upper, axis.nodes))
        if not lower < upper:
            raise ModelError(f"'{name}' runs from {lower:g} to {upper:g}", axis.span, "the lower end comes first")
        if not (float(count).is_integer() and count >= LEAST_NODES[kind]):
            raise ModelError(f"a {kind} basis needs a whole number of nodes, from {LEAST_NODES[kind]}", axis.nodes.span)
        lowers.append(lower)
        uppers.append(upper)
        counts.append(int(count))
    return Basis(kind, np.array(lowers), np.array(uppers), tuple(counts))
