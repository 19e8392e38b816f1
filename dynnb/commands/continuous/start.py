"""`initval` in continuous time: the states at date 0, and nothing else."""

import numpy as np

from dynnb.commands.conditions import anchors
from dynnb.commands.conditions.parts import ANCHOR, INITIAL
from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import FormulaPaths
from dynnb.commands.continuous.options import ContinuousInitvalOptions
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.errors import ModelError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Entry, Option, ValuesBlock
from dynnb.methods.continuous.records import Start, levels_at
from dynnb.methods.provenance import STEADY, Levels, Provenance
from dynnb.methods.steady_state.records import SteadyStateOptions
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind, Leaf
from dynnb.model.symbols import a_noun


@command(
    "initval",
    Role.BLOCK,
    time=Time.CONTINUOUS,
    options=ContinuousInitvalOptions,
    uses={PARAMETERS},
    produces={INITIAL},
    updates={ANCHOR},
)
def initval(context: Context, block: ValuesBlock, options: ContinuousInitvalOptions) -> None:
    """Check the header, and keep the block: `simulate` evaluates it, once the exogenous paths are known."""
    anchors.is_anchor(block)
    anchors.check_keywords(block)
    context[ANCHOR] = block


def read_start(
    context: Context, model: ContinuousModel, steady_options: SteadyStateOptions, span: Span
) -> tuple[Start, tuple[Provenance, ...]]:
    """The start that `initval` gives, and where the value of each state came from."""
    block, scope = context[ANCHOR], _StartScope(context, model, steady_options)
    values, sources = dict[int, float](), dict[int, Provenance]()
    entries = block.entries if block else ()
    for entry in entries:
        row = _state_row(model, entry)
        if row in values:
            raise ModelError(f"initval sets '{model.leaf_name(Leaf(Kind.ENDOGENOUS, row))}' twice", entry.span)
        values[row], sources[row] = scope.finite(entry.target.name, entry.value), Provenance("initval", entry.span)

    states = model.states.tolist()
    missing = [row for row in states if row not in values]
    initial = None
    if block and block.option("steady"):
        guess = scope.at_date_0.changed(anchors.overrides(context, block.option("e")))
        if missing or (block.option("e") and not entries):
            initial = scope.steady(guess, block.span, context)
            levels = model.all_levels(initial.values)
            values |= {row: levels[row] for row in missing}
    elif missing:
        names = listing(model.leaf_name(Leaf(Kind.ENDOGENOUS, row)) for row in missing)
        hint = "list every state in initval, or write initval(steady); to fill in the rest"
        raise ModelError(f"there is no initial value for {names}", block.span if block else span, hint)

    # The initial steady state is that of the header, or else the first one that a line asked for.
    steady_states = sorted(scope.steady_states.values(), key=lambda each: each is not initial)
    start = Start(np.array([values[row] for row in states], float), tuple(each.values for each in steady_states))
    return start, tuple(sources.get(row, STEADY) for row in states)


def _state_row(model: ContinuousModel, entry: Entry) -> int:
    """The variable of the dynamic system that a line of `initval` sets."""
    symbol, order = model.symbols.expect(entry.target), entry.period or 0
    is_level = entry.op == "=" and entry.period is None
    is_derivative = entry.op == "diff" and entry.period is not None
    if len(entry.targets) > 1 or not (is_level or is_derivative):
        raise ModelError("a line of this block reads: name = value; or diff(name) = value;", entry.span)
    if symbol.role != "state":
        what = a_noun(symbol.kind)
        if symbol.kind == Kind.ENDOGENOUS:
            what = "a jump" if symbol.role else "algebraic"
        hints = {Kind.ENDOGENOUS: "a guess belongs in initial_guess", Kind.EXOGENOUS: "give it a path in shocks"}
        message = f"'{symbol.name}' is {what}, and in continuous time initval sets only states"
        raise ModelError(message, entry.target.span, hints.get(symbol.kind))
    if (symbol.position, order) not in model.rows:
        highest = model.orders[symbol.position]
        raise ModelError(f"'{symbol.name}' is of order {highest}, so the equations give this derivative", entry.span)
    return model.rows[symbol.position, order]


class _StartScope(anchors.AnchorScope):
    """What names and `steady_state()` mean in `initval`. It keeps the steady states that were asked for."""

    def __init__(self, context: Context, model: ContinuousModel, options: SteadyStateOptions) -> None:
        paths = FormulaPaths.at(context, model, 0.0)
        self.at_date_0 = levels_at(model.symbols, paths, 0.0)
        super().__init__(context, self.at_date_0, lambda date: paths(np.array([date], float))[:, 0])
        self._model, self._options = model, options
        self.steady_states: dict[bytes, Levels] = {}

    def steady(self, levels: Levels, span: Span, context: Context) -> Levels:
        # No steady state sets a parameter in continuous time, so each can report to the command's own context.
        key = self._model.steady_state_key(levels.values)
        if key not in self.steady_states:
            self.steady_states[key] = find_steady_state(self.context, levels, span, options=self._options)
        return self.steady_states[key]

    def date(self, option: Option, value: float) -> float:
        if value < 0:
            raise ModelError(f"time starts at 0, not at {value:g}", option.span)
        return value
