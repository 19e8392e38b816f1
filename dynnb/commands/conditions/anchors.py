"""`initval(steady)` and `steady_state(v)`: a history that is tied to a steady state.

The *active* value of an exogenous variable is its path at t = 0, or else its value in `initval`, or else 0.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions import formulas
from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.commands.steady_states.solving import steady_levels
from dynnb.errors import ModelError, SolveError, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Expression, Name, Option, Pairs, ValuesBlock, dotted, walk
from dynnb.matlab.values import Value
from dynnb.model.graph import Kind
from dynnb.results.provenance import Levels, Provenance


def calls_steady_state(expression: Expression) -> bool:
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


def initval_steady(state: State, block: ValuesBlock) -> None:
    """Only the exogenous lines act at once. The rest waits for the set-up, when all paths are known.

    After an `endval`, it sets the history and nothing else.
    """
    check_keywords(block)
    scope, model, changes = DynareScope(state), state.model(block.span), []
    list(overrides(state, block.option("e")))
    for entry in block.entries:
        symbol, name = state.symbols.expect(entry.target, Kind.ENDOGENOUS, Kind.EXOGENOUS), entry.target.name
        if entry.period is not None or entry.op != "=" or len(entry.targets) > 1:
            raise ModelError("a line of this block reads: name = value;", entry.span)
        if symbol.kind == Kind.ENDOGENOUS and not model.reach[0][symbol.position]:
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
            changes.append((state.symbols.row(symbol), scope.local[name], Provenance("initval", entry.span)))
    state.anchor = block
    if state.initial is None:
        state.current = state.current.inherited().changed(changes)
    else:
        state.initial = state.initial.changed(changes)


def active_levels(state: State, written: Levels | None = None) -> Levels:
    """The active exogenous values, with whatever the endogenous variables hold as guesses."""
    zero = np.zeros(1)
    changes = (
        (each.row, formulas.values_at(state, each, zero)[0], Provenance("path", each.expression.span))
        for each in formulas.in_force(state, 0)
    )
    return (written or state.initial or state.current).changed(changes)


def settle(state: State, span: Span) -> None:
    """A block that follows an anchor inherits the steady state at the active values."""
    if state.anchor and state.initial is None and not state.current.is_steady:
        state.current = steady_levels(state, active_levels(state), span)


def overrides(state: State, option: Option | None) -> Iterator[tuple[int, float, Provenance]]:
    if option is None:
        return
    if not isinstance(option.value, Pairs):
        raise SolveError("e takes exogenous values in braces", option.span, "write e={x: 1}")
    symbols, seen = state.symbols, set()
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
            DynareScope(state).finite(key.name, expression),
            Provenance("e={...}", key.span),
        )


class AnchorScope(DynareScope):
    def __init__(self, state: State, active: Levels, exogenous_at: Callable[[Any], Array]) -> None:
        declared = len(state.symbols.endogenous)
        super().__init__(state, dict(zip(state.symbols.exogenous, active.values[declared:].tolist())))
        self._active, self._exogenous_at, self._declared = active, exogenous_at, declared
        self._known: dict[bytes, Levels] = {}

    def steady(self, levels: Levels, span: Span, state: State) -> Levels:
        key = levels.values.tobytes()
        if key not in self._known:
            self._known[key] = steady_levels(state, levels, span)
        return self._known[key]

    def date(self, option: Option, value: float) -> float:
        if not float(value).is_integer():
            raise SolveError(f"t is a whole period, not {value:g}", option.span)
        return int(value)

    def value(self, name: str, node: Expression) -> Value | None:
        if name in self.state.symbols.endogenous and name not in self.local:
            raise ModelError(f"'{name}' has no value here", node.span, f"write steady_state({name})")
        return super().value(name, node)

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        return (lambda: self._steady_value(node)) if name.lower() == "steady_state" else super().call(name, node)

    def _steady_value(self, call: Call) -> Value:
        state, keywords = self.state, {keyword.name: keyword for keyword in call.keywords}
        if len(call.arguments) != 1 or not isinstance(call.arguments[0], Name):
            raise ModelError("steady_state takes the name of one variable", call.span)
        row = state.symbols.row(state.symbols.expect(call.arguments[0], Kind.ENDOGENOUS, Kind.EXOGENOUS))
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
            self.steady(levels.changed(overrides(state, keywords.get("e"))), call.span, state.fork()).values[row]
        )


def anchored_history(
    state: State, block: ValuesBlock, active: Levels, exogenous_at: Callable[[int], Array]
) -> tuple[Levels, Levels]:
    """The steady state that the header names, and the history: that, with the listed states displaced."""
    scope, changes = AnchorScope(state, active, exogenous_at), []
    rest = scope.steady(active.changed(overrides(state, block.option("e"))), block.span, state)
    for entry in block.entries:
        symbol = state.symbols.by_name[entry.target.name]
        if symbol.kind == Kind.ENDOGENOUS:
            scope.local[symbol.name] = scope.finite(symbol.name, entry.value)
            changes.append((symbol.position, scope.local[symbol.name], Provenance("initval", entry.span)))
    return rest, rest.changed(changes)
