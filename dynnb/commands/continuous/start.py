"""`initval` in continuous time: the states at date 0, and nothing else."""

from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.parts import ANCHOR, INITIAL
from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import Beliefs
from dynnb.commands.continuous.steady_state import SteadyStates
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import ModelError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Entry, Option, ValuesBlock
from dynnb.methods.provenance import STEADY, Levels, Provenance
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind, Leaf
from dynnb.model.symbols import a_noun


class Start(NamedTuple):
    """`values` and `sources` follow `model.states`. `steady_state` is the one they were taken from, if any."""

    values: Array
    sources: tuple[Provenance, ...]
    steady_state: Levels | None


@command(
    "initval",
    Role.BLOCK,
    time=Time.CONTINUOUS,
    honoured="steady e=",
    uses={PARAMETERS},
    produces={INITIAL},
    updates={ANCHOR},
)
def initval(context: Context, block: ValuesBlock) -> None:
    anchors.is_anchor(block)
    anchors.check_keywords(block)
    context[ANCHOR] = block


def _row(model: ContinuousModel, entry: Entry) -> int:
    symbol, order = model.symbols.expect(entry.target), entry.period or 0
    if len(entry.targets) > 1 or (entry.op, entry.period is None) not in (("=", True), ("diff", False)):
        raise ModelError("a line of this block reads: name = value; or diff(name) = value;", entry.span)
    if symbol.role != "state":
        what = a_noun(symbol.kind) if symbol.kind != Kind.ENDOGENOUS else "a jump" if symbol.role else "algebraic"
        hint = {Kind.ENDOGENOUS: "a guess belongs in initial_guess", Kind.EXOGENOUS: "give it a path in shocks"}
        message = f"'{symbol.name}' is {what}, and in continuous time initval sets only states"
        raise ModelError(message, entry.target.span, hint.get(symbol.kind))
    if (symbol.position, order) not in model.rows:
        highest = model.orders[symbol.position]
        raise ModelError(f"'{symbol.name}' is of order {highest}, so the equations give this derivative", entry.span)
    return model.rows[symbol.position, order]


class _Scope(anchors.AnchorScope):
    def __init__(self, context: Context, rests: SteadyStates) -> None:
        beliefs = Beliefs(context, 0)
        super().__init__(context, beliefs.levels(0), lambda date: beliefs(np.array([date], float))[:, 0])
        self._rests = rests

    def steady(self, levels: Levels, span: Span, context: Context) -> Levels:
        return self._rests(levels, span)

    def date(self, option: Option, value: float) -> float:
        if value < 0:
            raise ModelError(f"time starts at 0, not at {value:g}", option.span)
        return value


def start(context: Context, model: ContinuousModel, rests: SteadyStates, span: Span) -> Start:
    block, scope, rest = context[ANCHOR], _Scope(context, rests), None
    found: dict[int, tuple[float, Provenance]] = {}
    for entry in block.entries if block else ():
        if (row := _row(model, entry)) in found:
            raise ModelError(f"initval sets '{model.leaf_name(Leaf(Kind.ENDOGENOUS, row))}' twice", entry.span)
        found[row] = scope.finite(entry.target.name, entry.value), Provenance("initval", entry.span)
    missing = [row for row in model.states.tolist() if row not in found]
    if block and block.option("steady"):
        levels = Beliefs(context, 0).levels(0).changed(anchors.overrides(context, block.option("e")))
        if missing or (block.option("e") and not block.entries):
            rest = rests(levels, block.span)
            found |= {row: (model.all_levels(rest.values)[row], STEADY) for row in missing}
    elif missing:
        names = listing(model.leaf_name(Leaf(Kind.ENDOGENOUS, row)) for row in missing)
        hint = "list every state in initval, or write initval(steady); to fill in the rest"
        raise ModelError(f"there is no initial value for {names}", block.span if block else span, hint)
    rows = model.states.tolist()
    values, sources = [found[row][0] for row in rows], [found[row][1] for row in rows]
    return Start(np.array(values, float), tuple(sources), rest or next(iter(rests.known.values()), None))
