"""What agents believe of the exogenous paths from some date on, and the dates at which those paths break."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.conditions.parts import SHOCK_FORMULAS, SHOCKS, UNUSED_BLOCK
from dynnb.commands.conditions.shocks import shocks as any_shocks
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS, VARIANCES
from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Chain, Entry, Expression, Name, Number, ShockPath, ShocksBlock, dotted, walk
from dynnb.methods.provenance import DEFAULT, Levels, Provenance
from dynnb.model.operations import COMPARISONS

_THRESHOLDS = {"step": 1, "expdecay": 1, "pulse": 2, "ramp": 2, "bump": 2}
_SAMPLES = 4001
_UNGUESSED = Provenance("default 1")


@command(
    "shocks",
    Role.BLOCK,
    time=Time.CONTINUOUS,
    uses={PARAMETERS},
    produces={SHOCKS},
    updates={SHOCK_FORMULAS, VARIANCES, UNUSED_BLOCK},
)
def shocks(context: Context, block: ShocksBlock) -> None:
    for entry in block.entries:
        if not isinstance(entry, ShockPath):
            hint = "write: var x; path = 0.1*pulse(t, 2, 6);"
            raise ModelError("in continuous time, a shock is a path", entry.span, hint)
        if entry.target.name == "t":
            raise ModelError("'t' is time, and takes no path", entry.span)
    any_shocks(context, block)


class Beliefs:
    """The paths that are expected at `date`."""

    def __init__(self, context: Context, date: float) -> None:
        self._context, self._formulas = context, formulas.in_force(context, date)

    def __call__(self, dates: Array) -> Array:
        """A row for each exogenous variable. The last is time itself."""
        symbols = self._context.symbols
        values = np.zeros((len(symbols.exogenous), len(dates)))
        for formula in self._formulas:
            values[formula.row - len(symbols.endogenous)] = formulas.values_at(self._context, formula, dates)
        values[-1] = dates
        return values

    def levels(self, date: float) -> Levels:
        """The exogenous values at a date, with the first guess of a steady state."""
        count, exogenous = len(self._context.symbols.endogenous), self(np.array([date], float))[:, 0]
        sources = [*(_UNGUESSED,) * count, *(DEFAULT,) * (len(exogenous) - 1), Provenance("time")]
        for formula in self._formulas:
            sources[formula.row] = Provenance("path", formula.expression.span)
        return Levels(np.concatenate([np.ones(count), exogenous]), tuple(sources))

    def breaks(self, start: float, end: float) -> Array:
        """Where a path, or a term of the model that depends on time alone, jumps or bends. Some lie past the ends."""
        context, expressions = self._context, [formula.expression for formula in self._formulas]
        model = context.model(None)
        for entry in model.entries if getattr(model, "is_timed", False) else ():
            expressions += [entry.value] if isinstance(entry, Entry) else filter(None, [entry.left, entry.right])
        foreign = {*context.symbols.variables, *(e.target.name for e in model.entries if isinstance(e, Entry))} - {"t"}
        found = [np.zeros(0)]
        for pair in (pair for expression in expressions for pair in _switches(expression)):
            names = [{node.name for node in walk(side) if isinstance(node, Name)} for side in pair]
            if "t" in names[0] | names[1] and foreign.isdisjoint(names[0] | names[1]):
                side = 0 if "t" in names[0] else 1
                if isinstance(pair[side], Name) and "t" not in names[1 - side]:
                    found.append(formulas.over_time(context, pair[1 - side], np.zeros(1)))
                else:
                    found.append(self._crossings(*pair, np.linspace(start, end, _SAMPLES)))
        dates = np.concatenate(found)
        return dates[np.abs(dates) < 1e100]

    def _crossings(self, left: Expression, right: Expression, dates: Array) -> Array:
        def gap(dates: Array) -> Array:
            return formulas.over_time(self._context, left, dates) - formulas.over_time(self._context, right, dates)

        signs = np.sign(gap(dates))
        changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
        low, high = dates[changes], dates[changes + 1]
        for _ in range(45 if changes.size else 0):
            middle = (low + high) / 2
            is_before = np.sign(gap(middle)) == signs[changes]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        return high


def _switches(expression: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Pairs of terms: where the two cross, the expression changes its branch."""
    for node in walk(expression):
        if isinstance(node, Chain) and node.ops[0] in COMPARISONS:
            yield node.operands[0], node.operands[1]
        elif isinstance(node, Call) and node.arguments:
            name, (first, *others) = dotted(node).lower(), node.arguments
            if name in ("max", "min"):
                yield from combinations(node.arguments, 2)
            elif name in ("abs", "sign"):
                yield first, Number(node.span, 0.0)
            yield from ((first, threshold) for threshold in others[: _THRESHOLDS.get(name, 0)])
