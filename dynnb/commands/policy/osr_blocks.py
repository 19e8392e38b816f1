"""`osr_params`, `osr_params_bounds` and `optim_weights`. As in Dynare, each replaces an earlier one of its kind."""

import math

from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import PARAMETERS
from dynnb.commands.policy.parts import OPTIM_WEIGHTS, OSR_BOUNDS, OSR_PARAMS
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError
from dynnb.language.syntax import Command, Expression, ValuesBlock
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind


@command("osr_params", Role.BLOCK, produces={OSR_PARAMS})
def osr_params(context: Context, statement: Command) -> None:
    """Name the parameters that `osr` chooses."""
    if not statement.names:
        raise ModelError("osr_params names no parameter", statement.span, "write: osr_params phi_pi phi_y;")
    positions = (context.symbols.expect(name, Kind.PARAMETER).position for name in statement.names)
    context[OSR_PARAMS] = tuple(dict.fromkeys(positions))


@command("osr_params_bounds", Role.BLOCK, uses={PARAMETERS}, produces={OSR_BOUNDS})
def osr_params_bounds(context: Context, block: ValuesBlock) -> None:
    """Read lines of `parameter, lower bound, upper bound;`."""
    bounds = {}
    for entry in block.entries:
        name, position = entry.target.name, context.symbols.expect(entry.target, Kind.PARAMETER).position
        if entry.start is None:
            hint = f"an open end is -Inf or Inf, as in: {name}, 0, Inf;"
            raise ModelError("a line of osr_params_bounds reads 'name, lower bound, upper bound;'", entry.span, hint)
        if position in bounds:
            raise ModelError(f"'{name}' has bounds already", entry.span, "keep one of the two lines")
        lower, upper = _bound(context, name, entry.start), _bound(context, name, entry.value)
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise ModelError(f"no value of '{name}' lies from {lower:g} up to {upper:g}", entry.span)
        bounds[position] = lower, upper, entry.span
    context[OSR_BOUNDS] = bounds


def _bound(context: Context, name: str, expression: Expression) -> float:
    scope = DynareScope(context)
    value = Evaluator(scope).number(expression)
    return value if math.isinf(value) else scope.finite(f"the bound of {name}", expression)


@command("optim_weights", Role.BLOCK, uses={PARAMETERS}, produces={OPTIM_WEIGHTS})
def optim_weights(context: Context, block: ValuesBlock) -> None:
    """Read the weight of each variance, `y w;`, and of each covariance, `y, pie w;`, which counts once."""
    weights = {}
    for entry in block.entries:
        rows = [context.symbols.expect(name, Kind.ENDOGENOUS).position for name in entry.targets]
        label = ", ".join(name.name for name in entry.targets)
        if (rows[0], rows[-1]) in weights:
            raise ModelError(f"'{label}' has a weight already", entry.span, "keep one of the two lines")
        weights[rows[0], rows[-1]] = DynareScope(context).finite(f"the weight of {label}", entry.value)
    context[OPTIM_WEIGHTS] = weights
