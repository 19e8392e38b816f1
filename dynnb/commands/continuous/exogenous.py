"""`shocks` in continuous time: its formulas as exogenous paths that a method can call without the context."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.conditions.formulas import Formula
from dynnb.commands.conditions.parts import SHOCK_FORMULAS, SHOCKS, UNUSED_BLOCK
from dynnb.commands.conditions.shocks import ShocksOptions
from dynnb.commands.conditions.shocks import shocks as any_shocks
from dynnb.commands.context import Context, Replay
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PARAMETERS, VARIANCES
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError
from dynnb.language.syntax import Call, Chain, Entry, Expression, Name, Number, ShockPath, ShocksBlock, dotted, walk
from dynnb.matlab.values import Value
from dynnb.matlab.workspace import Unknown, UnknownValue
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind
from dynnb.model.operations import COMPARISONS

# How many arguments after the first are dates at which a shape jumps or bends.
_THRESHOLDS = {"step": 1, "expdecay": 1, "pulse": 2, "ramp": 2, "bump": 2}
# A break that is no plain threshold on t is looked for at this many dates, and then narrowed down to rounding.
_SAMPLES, _BISECTIONS = 4001, 45


@command(
    "shocks",
    Role.BLOCK,
    time=Time.CONTINUOUS,
    uses={PARAMETERS},
    produces={SHOCKS},
    updates={SHOCK_FORMULAS, VARIANCES, UNUSED_BLOCK},
)
def shocks(context: Context, block: ShocksBlock) -> None:
    """Keep the formulas, which the commands evaluate."""
    for entry in block.entries:
        if not isinstance(entry, ShockPath):
            hint = "write: var x; path = 0.1*pulse(t, 2, 6);"
            raise ModelError("in continuous time, a shock is a path", entry.span, hint)
        if entry.target.name == "t":
            raise ModelError("'t' is time, and takes no path", entry.span)
    any_shocks(context, block, ShocksOptions())


@dataclass(frozen=True, eq=False)
class FormulaPaths:
    """The exogenous paths that are expected at a date, as the formulas of `shocks` give them.

    In the cache it counts by the `texts` of the formulas, and the values of the names that they read.
    """

    model: ContinuousModel
    learnt_at: float
    given_rows: tuple[int, ...]
    texts: tuple[str, ...]
    values_read: dict[str, object]
    _formulas: tuple[Formula, ...] = field(compare=False)
    # The parameters and helper variables as they were, which later statements cannot change.
    _snapshot: Context = field(compare=False)

    @classmethod
    def at(cls, context: Context, model: ContinuousModel, date: float) -> "FormulaPaths":
        in_force = tuple(formulas.in_force(context, date))
        expressions = [formula.expression for formula in in_force]
        values_read = _values_read(context, [*expressions, *_timed_expressions(model)])
        workspace = context.workspace.copy()
        # A field such as oo_.steady_state comes from parts that the snapshot does not have.
        workspace.variables.update({name: value for name, value in values_read.items() if "." in name})
        replay = Replay(context.definitions, context.replay.folder)
        snapshot = Context(replay, {PARAMETERS: context[PARAMETERS]}, workspace=workspace)
        rows, texts = tuple(formula.row for formula in in_force), tuple(each.span.written for each in expressions)
        return cls(model, date, rows, texts, dict(values_read), in_force, snapshot)

    def __call__(self, dates: Array) -> Array:
        values = np.zeros((len(self.model.symbols.exogenous), len(dates)))
        for formula in self._formulas:
            values[formula.row - self.model.n_endogenous] = formulas.values_at(self._snapshot, formula, dates)
        values[-1] = dates
        return values

    def breaks(self, start: float, end: float) -> Array:
        found = [np.zeros(0)]
        for expression in (*(formula.expression for formula in self._formulas), *_timed_expressions(self.model)):
            for left, right in _switches_in_time(self.model, expression):
                if isinstance(left, Name) and "t" not in _names(right):
                    found.append(formulas.over_time(self._snapshot, right, np.zeros(1)))
                else:
                    found.append(self._crossings(left, right, np.linspace(start, end, _SAMPLES)))
        dates = np.concatenate(found)
        return dates[np.abs(dates) < 1e100]

    def _crossings(self, left: Expression, right: Expression, dates: Array) -> Array:
        """Where two terms cross between neighbouring dates, by bisection."""

        def signs_at(dates: Array) -> Array:
            gap = formulas.over_time(self._snapshot, left, dates) - formulas.over_time(self._snapshot, right, dates)
            return np.sign(gap)

        signs = signs_at(dates)
        changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
        if not changes.size:
            return np.zeros(0)
        low, high = dates[changes], dates[changes + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_before = signs_at(middle) == signs[changes]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        return high


def paths_by_surprise(context: Context, model: ContinuousModel, horizon: float) -> tuple[FormulaPaths, ...]:
    """The paths that are expected at date 0, and after each surprise before the horizon."""
    dates = {0.0}
    for formula in formulas.formulas(context):
        if formula.date >= horizon:
            message = f"this path is learnt at t = {formula.date:g}, which is not before T = {horizon:g}"
            context.warn(f"{message}, so it is never used", formula.expression.span, "raise T")
        elif formula.date > 0:
            dates.add(formula.date)
    return tuple(FormulaPaths.at(context, model, date) for date in sorted(dates))


def _values_read(context: Context, expressions: Iterable[Expression]) -> dict[str, Value | Unknown]:
    """The value of each parameter, helper variable and field that these expressions read."""
    scope, found = DynareScope(context), dict[str, Value | Unknown]()
    for expression in expressions:
        for name, node in _names(expression).items():
            symbol = context.symbols.by_name.get(name)
            if symbol and symbol.kind != Kind.PARAMETER:
                continue
            try:
                # This function reads a parameter whose name may be computed, and so perhaps any.
                value = context[PARAMETERS] if name == "get_param_by_name" else scope.value(name, node)
                if value is not None:
                    found[name] = value
            except UnknownValue as error:
                found[name] = error.unknown
    return found


@lru_cache(maxsize=256)
def _names(expression: Expression) -> dict[str, Expression]:
    """The names in an expression, such as 't', 'step' or 'oo_.steady_state', each with a node that has it."""
    return {name: node for node in walk(expression) if (name := dotted(node))}


def _timed_expressions(model: ContinuousModel) -> list[Expression]:
    """The expressions of the model block, if it reads time itself."""
    if not model.is_timed:
        return []
    expressions: list[Expression] = []
    for entry in model.entries:
        expressions += [entry.value] if isinstance(entry, Entry) else filter(None, [entry.left, entry.right])
    return expressions


@lru_cache(maxsize=256)
def _switches_in_time(model: ContinuousModel, expression: Expression) -> list[tuple[Expression, Expression]]:
    """The switches that depend on time and on no other variable. The first term of each reads `t`."""
    local_names = {entry.target.name for entry in model.entries if isinstance(entry, Entry)}
    other_variables = {*model.symbols.variables, *local_names} - {"t"}
    found = []
    for left, right in _switches(expression):
        names = {*_names(left), *_names(right)}
        if "t" in names and other_variables.isdisjoint(names):
            found.append((left, right) if "t" in _names(left) else (right, left))
    return found


def _switches(expression: Expression) -> Iterator[tuple[Expression, Expression]]:
    """The pairs of terms at whose crossing an expression changes its branch."""
    for node in walk(expression):
        if isinstance(node, Chain) and node.ops[0] in COMPARISONS:
            yield node.operands[0], node.operands[1]
        elif isinstance(node, Call) and node.arguments:
            name = dotted(node).lower()
            first, *others = node.arguments
            if name in ("max", "min"):
                yield from combinations(node.arguments, 2)
            elif name in ("abs", "sign"):
                yield first, Number(node.span, 0.0)
            for threshold in others[: _THRESHOLDS.get(name, 0)]:
                yield first, threshold
