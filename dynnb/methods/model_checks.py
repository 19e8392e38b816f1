"""Whether a model is what it is declared to be, and where it has kinks."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import ModelError
from dynnb.language.syntax import Equation
from dynnb.model.graph import Kind
from dynnb.model.model import Model

_VARIABLES = Kind.ENDOGENOUS | Kind.EXOGENOUS


def require_linear(model: Model) -> None:
    """Refuse a model that is declared linear and is not. Dynare would linearise it without a word."""
    graph = model.graph
    for row, equation in enumerate(model.dynamic.equations[: len(model.equations)]):
        for node in graph.below([equation], _VARIABLES):
            varies = [bool(graph.uses[each] & _VARIABLES) for each in graph.operands[node]]
            if not _is_linear_operation(graph.ops[node], varies):
                name, span = model.equation(model.dynamic, row)
                hint = "write 'model;' without (linear)"
                raise ModelError(f"the model is declared linear, but {name} is not", span, hint)


def _is_linear_operation(op: str, varies: list[bool]) -> bool:
    """`varies` tells which operands hold a variable."""
    if op == "*":
        return not all(varies)
    if op == "/":
        return not varies[1]
    return op in ("leaf", "+", "-", "neg")


def require_balanced_growth(model: Model, values: Array, parameters: Array) -> None:
    """Refuse a model whose trends do not drop out of its equations, judged at two points near `values`.

    A trend drops out of an equation only if its level scales the residual alike at any two points.
    """
    steady = model.steady_state_inputs(values, parameters)
    random = np.random.default_rng(0)
    trend = np.repeat(random.uniform(1.1, 1.5, (len(model.symbols.trends), 2)), 2, axis=1)
    inputs = {**steady, (Kind.TREND, 0): trend}
    for shift in range(-model.lags - 1, model.leads + 2):
        for kind in (Kind.ENDOGENOUS, Kind.EXOGENOUS):
            base = steady[kind, 0][:, None]
            inputs[kind, shift] = base + 0.01 * (np.abs(base) + 0.01) * np.tile(random.random((len(base), 2)), 2)
    # a and b are the residuals at the two points under one level of the trends, and c and d under another.
    a, b, c, d = model.trending(inputs, (4,)).T
    unbalanced = np.flatnonzero(np.abs(a * d - b * c) > 1e-6 * np.abs(a * d) + 1e-14)
    if unbalanced.size:
        name, span = model.equation(model.dynamic, int(unbalanced[0]))
        message = f"the trends do not drop out of {name}: there is no balanced growth path"
        raise ModelError(message, span, "check the deflators")


def kinked_equations(model: Model) -> list[Equation]:
    """The equations in which a variable goes through max, min, abs, sign or a comparison."""
    kinked = {*model.dynamic.kinked, *model.in_shocks.kinked}
    return [equation for row, equation in enumerate(model.equations) if row in kinked]
