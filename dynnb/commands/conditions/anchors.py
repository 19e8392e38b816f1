"""`initval(steady)` and `steady_state(v)`: a history that is tied to a steady state.

The *active* value of an exogenous variable is its path at t = 0, or else its value in `initval`, or else 0.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.conditions.parts import ANCHOR, INITIAL_LEVELS
from dynnb.commands.context import Context
from dynnb.commands.parts import LEVELS
from dynnb.commands.scopes import DynareScope
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Expression, Name, Number, Option, Pairs, ValuesBlock, dotted, walk
from dynnb.matlab.values import Value
from dynnb.methods.provenance import Levels, Provenance
from dynnb.model.graph import Kind


def calls_steady_state(expression: Expression) -> bool:
    if isinstance(expression, Number):
        return False
    return any(isinstance(node, Call) and dotted(node).lower() == "steady_state" for node in walk(expression))


def is_anchor(block: ValuesBlock) -> bool:
    if block.option("steady") or any(calls_steady_state(entry.value) for entry in block.entries):
        return True
    if option := block.option("e"):
        raise ModelError("e={...} names the steady state to start from", option.span, "write initval(steady, e={...});")
    return False


def check_keywords(block: ValuesBlock) -> None:
    for option in block.options:
        if option.name not in ("steady", "e"):
            raise SolveError(
                f"'{option.span.brief()}' is no keyword of initval(steady)", option.span, "it takes e={...}"
            )


def initval_steady(context: Context, block: ValuesBlock) -> None:
    """Only the exogenous lines act at once. The rest waits for the set-up, when all paths are known.

    After an `endval`, it sets the history and nothing else.
    """
    check_keywords(block)
    scope, model, changes = DynareScope(context), context.model(block.span), []
    list(overrides(context, block.option("e")))
    for entry in block.entries:
        symbol, name = context.symbols.expect(entry.target, Kind.ENDOGENOUS, Kind.EXOGENOUS), entry.target.name
        if entry.period is not None or entry.op != "=" or len(entry.targets) > 1:
            raise ModelError("a line of this block reads: name = value;", entry.span)
        if symbol.kind == Kind.ENDOGENOUS and not model.max_lag[symbol.position]:
            hint = f"for a starting value of the solver, write: initial_guess; {name} = ...; end;"
            raise ModelError(
                f"'{name}' has no lag, so it is no state and has no initial condition", entry.target.span, hint
            )
        if symbol.kind == Kind.EXOGENOUS:
            if calls_steady_state(entry.value):
                raise ModelError(
                    f"the steady state depends on '{name}', so '{name}' cannot be computed from it", entry.span
                )
            scope.local[name] = scope.finite(name, entry.value)
            changes.append((context.symbols.row(symbol), scope.local[name], Provenance("initval", entry.span)))
    context[ANCHOR] = block
    initial = context[INITIAL_LEVELS]
    if initial is None:
        context[LEVELS] = context[LEVELS].inherited().changed(changes)
    else:
        context[INITIAL_LEVELS] = initial.changed(changes)


def active_levels(context: Context, written: Levels | None = None) -> Levels:
    """The active exogenous values, with whatever the endogenous variables hold as guesses."""
    zero = np.zeros(1)
    changes = (
        (each.row, formulas.values_at(context, each, zero)[0], Provenance("path", each.expression.span))
        for each in formulas.in_force(context, 0)
    )
    return (written or context[INITIAL_LEVELS] or context[LEVELS]).changed(changes)


def settle(context: Context, span: Span) -> None:
    """A block that follows an anchor inherits the steady state at the active values."""
    if context[ANCHOR] and context[INITIAL_LEVELS] is None and not context[LEVELS].is_steady:
        context[LEVELS] = find_steady_state(context, active_levels(context), span)


def overrides(context: Context, option: Option | None) -> Iterator[tuple[int, float, Provenance]]:
    if option is None:
        return
    if not isinstance(option.value, Pairs):
        raise SolveError("e takes exogenous values in braces", option.span, "write e={x: 1}")
    symbols, seen = context.symbols, set()
    for key, expression in option.value.items:
        if key.name not in symbols.shown_exogenous or key.name in seen:
            problem = "comes twice" if key.name in seen else "is no exogenous variable"
            raise SolveError(
                f"in e={{...}}, '{key.name}' {problem}",
                key.span,
                f"the model has {listing(symbols.shown_exogenous) or 'none'}",
            )
        seen.add(key.name)
        yield (
            symbols.variables.index(key.name),
            DynareScope(context).finite(key.name, expression),
            Provenance("e={...}", key.span),
        )


class AnchorScope(DynareScope):
    def __init__(self, context: Context, active: Levels, exogenous_at: Callable[[Any], Array]) -> None:
        declared = len(context.symbols.endogenous)
        super().__init__(context, dict(zip(context.symbols.exogenous, active.values[declared:].tolist())))
        self._active, self._exogenous_at, self._declared = active, exogenous_at, declared
        self._known: dict[bytes, Levels] = {}

    def steady(self, levels: Levels, span: Span, context: Context) -> Levels:
        key = levels.values.tobytes()
        if key not in self._known:
            self._known[key] = find_steady_state(context, levels, span)
        return self._known[key]

    def date(self, option: Option, value: float) -> float:
        if not float(value).is_integer():
            raise SolveError(f"t is a whole period, not {value:g}", option.span)
        return int(value)

    def value(self, name: str, node: Expression) -> Value | None:
        if name in self.context.symbols.endogenous and name not in self.local:
            raise ModelError(f"'{name}' has no value here", node.span, f"write steady_state({name})")
        return super().value(name, node)

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        return (lambda: self._steady_value(node)) if name.lower() == "steady_state" else super().call(name, node)

    def _steady_value(self, call: Call) -> Value:
        context, keywords = self.context, {keyword.name: keyword for keyword in call.keywords}
        if len(call.arguments) != 1 or not isinstance(call.arguments[0], Name):
            raise ModelError("steady_state takes the name of one variable", call.span)
        row = context.symbols.row(context.symbols.expect(call.arguments[0], Kind.ENDOGENOUS, Kind.EXOGENOUS))
        for keyword in call.keywords:
            if keyword.name not in ("e", "t") or keywords[keyword.name] is not keyword:
                raise SolveError(
                    f"steady_state takes e={{...}} and t=, once each, and not '{keyword.name}'", keyword.span
                )
        levels = self._active
        if (date := keywords.get("t")) and date.value:
            period = self.date(date, self.finite("t", date.value))
            if period > 0:
                source = Provenance("t=", date.span)
                levels = levels.changed(
                    (i, x, source) for i, x in enumerate(self._exogenous_at(period), self._declared)
                )
        # A steady state that is only looked at must not recalibrate the parameters.
        return np.float64(
            self.steady(levels.changed(overrides(context, keywords.get("e"))), call.span, context.fork()).values[row]
        )


def anchored_history(
    context: Context, block: ValuesBlock, active: Levels, exogenous_at: Callable[[int], Array]
) -> tuple[Levels, Levels]:
    """The steady state that the header names, and the history: that, with the listed states displaced."""
    scope, changes = AnchorScope(context, active, exogenous_at), []
    steady = scope.steady(active.changed(overrides(context, block.option("e"))), block.span, context)
    for entry in block.entries:
        symbol = context.symbols.by_name[entry.target.name]
        if symbol.kind == Kind.ENDOGENOUS:
            scope.local[symbol.name] = scope.finite(symbol.name, entry.value)
            changes.append((symbol.position, scope.local[symbol.name], Provenance("initval", entry.span)))
    return steady, steady.changed(changes)
