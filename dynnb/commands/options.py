"""Reading the values of a command's options."""

import math

from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.errors import ModelError
from dynnb.language.syntax import Keyworded, Option
from dynnb.matlab.evaluator import Evaluator
from dynnb.solvers.newton import Limits


def number(state: State, option: Option) -> float:
    if option.value is None:
        raise ModelError(f"the option '{option.name}' needs a number", option.span)
    value = float(Evaluator(DynareScope(state)).number(option.value))
    if not 0 <= value < math.inf:
        raise ModelError(f"the option '{option.name}' cannot be {value:g}", option.span)
    return value


def count(state: State, option: Option) -> int:
    value = number(state, option)
    if not value.is_integer():
        raise ModelError(f"the option '{option.name}' needs a whole number, not {value:g}", option.span)
    return int(value)


def remember(state: State, statement: Keyworded, *names: str, prefix: str = "") -> None:
    """As in Dynare, these options stay in force for later commands. One without a value counts as 1."""
    for name in names:
        if option := statement.option(name):
            reader = count if name in ("periods", "maxit") else number
            state.options[prefix + name] = 1 if option.text is None else reader(state, option)


def limits(state: State, prefix: str) -> Limits:
    options, default = state.options, Limits()
    return Limits(
        int(options.get(f"{prefix}maxit", default.iterations)), options.get(f"{prefix}tolf", default.tolerance)
    )
