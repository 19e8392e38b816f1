"""What each operation of the expression graph computes, on numbers and on arrays alike."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


def _special(name: str, x: Any) -> Any:
    from scipy import special

    return getattr(special, name)(x)


def special(name: str) -> Callable[[Any], Any]:
    """A function of `scipy.special`, which loads slowly and is seldom needed."""
    return partial(_special, name)


def _indicator(compare: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    # A comparison with NaN stays NaN: it must not hide a value that left its domain.
    return np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))[()]


def _if(condition: Any, value: Any) -> Any:
    """The value where the condition holds; 0 where it fails, even if the value is not defined there."""
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, value, 0.0))[()]


def _unless_nan(value: Any, fallback: Any) -> Any:
    """The value, or the fallback where that is NaN. It is for parameters only, as it has no derivative."""
    return np.where(np.isnan(value), fallback, value)[()]


def _normal_density(z: Any) -> Any:
    return np.exp(-0.5 * z * z) / math.sqrt(math.tau)


COMPARISONS = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "abs": np.abs,
    "sign": np.sign,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": special("erf"),
    "erfc": special("erfc"),
    "normcdf": special("ndtr"),
    "normpdf": _normal_density,
}

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "max": np.maximum,
    "min": np.minimum,
    "if": _if,
    "unless_nan": _unless_nan,
    **{op: partial(_indicator, compare) for op, compare in COMPARISONS.items()},
    **ONE_ARGUMENT,
}
