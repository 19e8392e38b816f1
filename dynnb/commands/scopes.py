"""What names mean outside the model block.

In a Dynare statement, a declared name is the parameter or the variable's last given value. In a MATLAB line
it is only what MATLAB's workspace holds. Both can read `M_`, `oo_` and `options_`.
"""

import math
from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions.shapes import SHAPES
from dynnb.commands.context import Context, Unknown
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, STEADY_STATE, VARIANCES, covariance_matrix
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import ModelError, closest, headline
from dynnb.language.source import Span
from dynnb.language.syntax import Call, Expression, Name, walk
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import MatlabError, Value, elementwise, tidy
from dynnb.methods.provenance import DEFAULT
from dynnb.model.graph import Kind
from dynnb.model.symbols import defined_elsewhere


class UnknownValue(ModelError):
    """A value is needed that a skipped line would have computed."""

    unknown: Unknown


def dynare_window(context: Context) -> tuple[Array, slice] | None:
    """The path, and the columns of it that Dynare keeps: one period at most on each side."""
    if context.lookup(PATH) is None or context.symbols.is_continuous:
        return None
    trajectory = context.lookup(PATH)._trajectory
    inside, model = trajectory.inside, trajectory.model
    if trajectory.is_random:
        return trajectory.values, inside
    return trajectory.values, slice(inside.start - min(model.lags, 1), inside.stop + min(model.leads, 1))


def _structure(context: Context, name: str) -> Value | None:
    symbols, count = context.symbols, len(context.symbols.endogenous)
    match name:
        case "M_.params":
            return tidy(context.lookup(PARAMETERS)[:, None])
        case "M_.Sigma_e":
            return tidy(covariance_matrix(context.lookup(VARIANCES), range(count, len(symbols.variables))))
        case "oo_.dr.ys" if context.lookup(PERTURBATION) and context.lookup(STEADY_STATE) is not None:
            return tidy(context.lookup(STEADY_STATE)[:count, None])
        case "M_.endo_names" | "M_.exo_names" | "M_.param_names":
            return {"n": symbols.endogenous, "x": symbols.exogenous, "a": symbols.parameters}[name[4]]
        case "M_.endo_nbr" | "M_.orig_endo_nbr":
            return np.float64(count)
        case "M_.exo_nbr" | "M_.param_nbr":
            return np.float64(len(symbols.exogenous if "exo" in name else symbols.parameters))
        case "M_.maximum_lag" | "M_.maximum_endo_lag" | "M_.maximum_lead" | "M_.maximum_endo_lead":
            model = context.model(None)
            return np.float64(min(model.lags if name.endswith("lag") else model.leads, 1))
        case "oo_.steady_state" if any(source is not DEFAULT for source in context.lookup(LEVELS).sources):
            return tidy(context.lookup(LEVELS).values[:count, None])
        case "oo_.exo_steady_state":
            return tidy(context.lookup(LEVELS).values[count:, None])
        case "oo_.endo_simul" | "oo_.exo_simul" if window := dynare_window(context):
            values, columns = window
            return tidy(values[:count, columns] if "endo" in name else values[count:, columns].T)
        case "oo_.deterministic_simulation.status" if context.lookup(PATH) and context.lookup(PATH).solved:
            return np.float64(1)
        case "options_.periods" if "periods" in context.options:
            return np.float64(context.options["periods"])
    return None


_COMPUTED_BY = {
    "oo_.steady_state": "steady",
    "oo_.endo_simul": "perfect_foresight_setup",
    "oo_.exo_simul": "perfect_foresight_setup",
}


class MatlabScope:
    def __init__(self, context: Context) -> None:
        self.context = context

    def value(self, name: str, node: Expression) -> Value | None:
        workspace = self.context.workspace.variables
        found = workspace.get(name)
        if found is None and "." in name:
            whole = workspace.get(name.partition(".")[0])
            found = whole if isinstance(whole, Unknown) else _structure(self.context, name)
        if isinstance(found, Unknown):
            message = f"'{name}' is needed at {node.span.where()}, but comes from MATLAB code that dynnb skips"
            hint = "compute the value in Python and pass it in (-i, or inputs=), or write the number out"
            error = UnknownValue(f"{message}: {found.reason}", found.span, hint)
            error.unknown = found
            raise error
        return found

    def call(self, name: str, node: Call) -> Callable[[], Value] | None:
        if name == "get_param_by_name":
            return lambda: self._by_name(node)
        if name in self.context.definitions.functions:
            return lambda: self._python(name, node)
        return None

    def _by_name(self, node: Call) -> Value:
        (argument,) = node.arguments
        name = Name(argument.span, str(Evaluator(self)(argument)))
        return np.float64(self.context.lookup(PARAMETERS)[self.context.symbols.expect(name, Kind.PARAMETER).position])

    def _python(self, name: str, node: Call) -> Value:
        arguments = [Evaluator(self)(argument) for argument in node.arguments]
        definitions = self.context.definitions
        try:
            result = definitions.functions[name](
                *(np.squeeze(x) if isinstance(x, np.ndarray) else x for x in arguments)
            )
            external = next((each for each in definitions.externals if each.name == name), None)
            if external and external.gradient is external.function:
                result = result[0]
            return tidy(np.asarray(result, dtype=float).T)
        except Exception as error:
            raise MatlabError(f"the Python function '{name}' failed with {type(error).__name__}: {error}") from error

    def missing(self, name: str, node: Expression) -> ModelError:
        if name in _COMPUTED_BY:
            return ModelError(f"{name} holds nothing yet", node.span, f"run '{_COMPUTED_BY[name]};' first")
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
    """`local` comes first: the values that the block at hand has set so far."""

    def __init__(self, context: Context, local: dict[str, float] | None = None) -> None:
        super().__init__(context)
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
        context = self.context
        nodes = list(walk(expression))
        for node in (node for node in nodes if isinstance(node, Name)):
            symbol = context.symbols.by_name.get(node.name)
            is_unset = (
                symbol and symbol.kind == Kind.PARAMETER and math.isnan(context.lookup(PARAMETERS)[symbol.position])
            )
            if node.name in context.workspace.nan_causes:
                return context.workspace.nan_causes[node.name]
            if is_unset and node.name not in self.local:
                message = f"the parameter '{node.name}' has no value yet where '{name}' is computed"
                return ModelError(message, node.span, f"give '{node.name}' its value before this line")
        # Operands follow their operation in `nodes`, so the last NaN is one that starts there.
        blamed = next((node for node in reversed(nodes) if self._is_nan(node)), expression)
        known = {node.name: self._number(node) for node in walk(blamed) if isinstance(node, Name)}
        hint = ", ".join(f"{key} = {number:.6g}" for key, number in sorted(known.items()) if number is not None)
        return ModelError(f"'{name}' is not a real number", blamed.span, hint and f"here {hint}")

    def _number(self, node: Expression) -> float | None:
        try:
            return Evaluator(self).number(node)
        except ModelError:
            return None

    def _is_nan(self, node: Expression) -> bool:
        return math.isnan(self._number(node) or 0.0)

    def finite(self, name: str, expression: Expression) -> float:
        value = Evaluator(self).number(expression)
        if not math.isfinite(value):
            raise self.explain(name, value, expression) or ModelError(f"'{name}' is infinite", expression.span)
        return value

    def assign(self, name: str, expression: Expression) -> float:
        """Evaluate, and remember why if the result is NaN. As in Dynare, that is no error until it is used."""
        value = Evaluator(self).number(expression)
        if fault := self.explain(name, value, expression):
            self.context.workspace.nan_causes[name] = fault
        else:
            self.context.workspace.nan_causes.pop(name, None)
        return value


def unknown_from(error: ModelError, span: Span) -> Unknown:
    return error.unknown if isinstance(error, UnknownValue) else Unknown(span, headline(error))
