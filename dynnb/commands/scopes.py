"""What names mean outside the model block.

In a Dynare statement, a declared name is the parameter or the variable's last given value. In a MATLAB line
it is only what MATLAB's workspace holds. Both can read `M_`, `oo_` and `options_`.
"""

import math
from collections.abc import Callable

import numpy as np

from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.context import Context
from dynnb.commands.host_functions import function_named
from dynnb.commands.parts import LEVELS, PARAMETERS
from dynnb.commands.structures import field_named
from dynnb.errors import ModelError, closest
from dynnb.language.syntax import Call, Expression, Name, Number, walk
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.host import HostFunction
from dynnb.matlab.scope import MatlabScope
from dynnb.matlab.values import MatlabError, Value, elementwise
from dynnb.model.graph import Kind
from dynnb.model.real_form import real_form_of
from dynnb.model.symbols import defined_elsewhere


class ContextValues:
    """The fields and functions that a context offers to any expression. `HostValues` describes the methods."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def read_field(self, name: str) -> Value | None:
        read = field_named(name).read
        return read(self.context) if read else None

    def function(self, name: str) -> HostFunction | None:
        return function_named(self.context, name)

    def missing(self, name: str, node: Expression) -> ModelError:
        if keyword := field_named(name).computed_by:
            return ModelError(f"{name} holds nothing yet", node.span, f"run '{keyword};' first")
        if "." in name:
            return ModelError(f"dynnb has no value for '{name}'", node.span)
        if isinstance(node, Call):
            return ModelError(f"dynnb does not have the function '{name}'", node.span, self._hint(name))
        return ModelError(f"'{name}' has no value", node.span, defined_elsewhere(name, node.span) or self._hint(name))

    def _hint(self, name: str) -> str:
        near = closest(name, self.context.workspace.variables, 0.75)
        suggestion = f"did you mean '{near}'?" if near else self.context.symbols.suggestion(name)
        return suggestion or "define it above, or pass it in from Python (-i, or inputs=)"


class DynareScope(MatlabScope):
    """The scope of an expression in a statement of Dynare's: the declared names, then what a MATLAB line sees.

    `local` comes before both. It holds the values that the block at hand has set so far.
    """

    def __init__(self, context: Context, local: dict[str, float] | None = None) -> None:
        super().__init__(context.workspace, ContextValues(context))
        self.context = context
        self.local = {} if local is None else local

    def value(self, name: str, node: Expression) -> Value | None:
        if name in self.local:
            return np.float64(self.local[name])
        context = self.context
        symbol = context.symbols.by_name.get(name)
        if symbol is None:
            return super().value(name, node)
        if symbol.kind == Kind.PARAMETER:
            return np.float64(context.lookup(PARAMETERS)[symbol.position])
        if symbol.kind == Kind.TREND:
            raise MatlabError(f"the trend '{name}' has a meaning only in the model block")
        return np.float64(context.lookup(LEVELS).values[context.symbols.row(symbol)])

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        if name in self.context.symbols.by_name:
            raise MatlabError(f"'{name}' takes no lead or lag outside the model block")
        if self.context.symbols.is_continuous and name in ("if", "max", "min") and len(node.arguments) > 1:
            return lambda: elementwise(SHAPES[name], *map(Evaluator(self), node.arguments))
        return super().call(name, node)

    def explain(self, name: str, value: float, expression: Expression) -> ModelError | None:
        """Why the value that `name` gets from `expression` is NaN, if it is."""
        if not math.isnan(value):
            return None
        nodes, nan_causes = list(walk(expression)), self.context.workspace.nan_causes
        for node in (node for node in nodes if isinstance(node, Name)):
            if node.name in nan_causes:
                return nan_causes[node.name]
            if self._is_unset_parameter(node.name):
                message = f"the parameter '{node.name}' has no value yet where '{name}' is computed"
                return ModelError(message, node.span, f"give '{node.name}' its value before this line")
        # Operands follow their operation in `nodes`, so the last NaN is one that starts there.
        blamed = next((node for node in reversed(nodes) if self._is_nan(node)), expression)
        known = {node.name: self._number(node) for node in walk(blamed) if isinstance(node, Name)}
        here = ", ".join(f"{key} = {number:.6g}" for key, number in sorted(known.items()) if number is not None)
        hint = real_form_of(expression, self._number) or (here and f"here {here}")
        return ModelError(f"'{name}' is not a real number", blamed.span, hint)

    def _is_unset_parameter(self, name: str) -> bool:
        symbol = self.context.symbols.by_name.get(name)
        if symbol is None or symbol.kind != Kind.PARAMETER or name in self.local:
            return False
        return math.isnan(self.context.lookup(PARAMETERS)[symbol.position])

    def _number(self, node: Expression) -> float | None:
        """The value of a part of an expression, if it is one number."""
        try:
            return Evaluator(self).number(node)
        except ModelError:
            return None

    def _is_nan(self, node: Expression) -> bool:
        return math.isnan(self._number(node) or 0.0)

    def finite(self, name: str, expression: Expression) -> float:
        """The value for `name`, which must be a finite number."""
        value = Evaluator(self).number(expression)
        if not math.isfinite(value):
            raise self.explain(name, value, expression) or ModelError(f"'{name}' is infinite", expression.span)
        return value

    def assign(self, name: str, expression: Expression) -> float:
        """Evaluate, and remember why if the result is NaN. As in Dynare, that is no error until it is used."""
        value = np.float64(expression.value) if isinstance(expression, Number) else Evaluator(self).number(expression)
        if cause := self.explain(name, value, expression):
            self.context.workspace.nan_causes[name] = cause
        else:
            self.context.workspace.nan_causes.pop(name, None)
        return value
