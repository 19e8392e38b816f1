"""The macro language's values, operators and built-in functions.

A value is a bool, a float, a str, a list (an array) or a tuple. Misuse raises `MacroError`, to which the
evaluator adds the place.
"""

import math
import operator
from collections.abc import Callable
from itertools import accumulate, repeat, takewhile
from typing import Any, TypeAlias

from dynnb.language.macro_budget import MacroError, spend

MacroValue: TypeAlias = bool | float | str | list["MacroValue"] | tuple["MacroValue", ...]

LONGEST_ARRAY = 1_000_000
_TYPE_NAMES = {bool: "boolean", float: "real", str: "string", list: "array", tuple: "tuple"}


def type_name(value: MacroValue) -> str:
    return _TYPE_NAMES[type(value)]


def show(value: MacroValue, depth: float = math.inf) -> str:
    """The text of a value, as `@{...}` writes it. Arrays nested deeper than `depth` are cut short."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    spend(1 + len(value))
    inside = ", ".join(show(item, depth - 1) for item in value) if depth else "..."
    spend(len(inside) / 100)
    return f"[{inside}]" if isinstance(value, list) else f"({inside})"


def truth(value: MacroValue) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError(f"a condition must be a boolean or a real, not {type_name(value)} '{show(value)}'")
    return bool(value)


def real(value: MacroValue) -> float:
    if not isinstance(value, float):
        raise MacroError(f"expected a real, found {type_name(value)} '{show(value)}'")
    return value


def _key(value: MacroValue) -> object:
    """A hashable key that is equal only for equal values of one type: true is not 1."""
    if isinstance(value, list | tuple):
        spend(4 + len(value))
        return type(value), tuple(_key(item) for item in value)
    return type(value), value


def _check_length(length: float, each: float = 0.02) -> None:
    """Refuse an array that is too long, and charge `each` steps for an element."""
    if not length <= LONGEST_ARRAY:
        raise MacroError(f"this value would pass the limit of {LONGEST_ARRAY:,} elements")
    spend(max(length, 0) * each)


def make_range(start: float, step: float, stop: float) -> list[MacroValue]:
    if step == 0:
        raise MacroError("a range cannot have a step of 0")
    _check_length((stop - start) / step, 0.1)
    # Dynare adds the step up, so 0:0.1:0.3 stops at 0.2.
    values = accumulate(repeat(step, max(int((stop - start) / step), 0) + 1), initial=start)
    return [*takewhile(stop.__ge__ if step > 0 else stop.__le__, values)]


def subscript(target: MacroValue, indices: list[MacroValue]) -> MacroValue:
    if not isinstance(target, str | list | tuple):
        raise MacroError(f"a {type_name(target)} cannot be indexed")
    picked = []
    spend(sum(len(index) for index in indices if isinstance(index, list)))
    for index in indices:
        for position in map(real, index if isinstance(index, list) else [index]):
            if not position.is_integer() or not 1 <= position <= len(target):
                raise MacroError(f"index {show(position)} is outside 1 to {len(target)}")
            picked.append(target[int(position) - 1])
    if isinstance(target, str):
        return "".join(map(show, picked))
    return picked[0] if len(picked) == 1 else picked


def _product(left: list[MacroValue], right: list[MacroValue]) -> list[MacroValue]:
    """The Cartesian product, as flat tuples."""
    _check_length(len(left) * len(right))

    def parts(item: MacroValue) -> tuple[MacroValue, ...]:
        return item if isinstance(item, tuple) else (item,)

    spend(len(right) * sum(len(parts(a)) for a in left) / 4 + len(left) * sum(len(parts(b)) for b in right) / 4)
    return [parts(a) + parts(b) for a in left for b in right]


def _divide(a: float, b: float) -> float:
    if b:
        return a / b
    return math.copysign(math.inf, a) if a else math.nan


def _on_arrays(op: str, left: list[MacroValue], right: list[MacroValue]) -> MacroValue | None:
    """The product, difference, intersection or union of two arrays; None for another operator."""
    if op == "*":
        return _product(left, right)
    if op == "-":
        dropped = set(map(_key, right))
        return [item for item in left if _key(item) not in dropped]
    present = set(map(_key, left))
    if op == "&":
        return [item for item in right if _key(item) in present]
    if op == "|":
        return left + list({_key(item): item for item in right if _key(item) not in present}.values())
    return None


_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "^": math.pow,
}


def binary(op: str, left: Any, right: Any) -> MacroValue:
    kinds = type(left), type(right)
    result: MacroValue | None = None
    if list in kinds and op in ("in", "-", "&", "|"):
        spend(sum(len(each) for each in (left, right) if isinstance(each, list)) / 3)
    if kinds == (float, float) and op in _ARITHMETIC:
        result = _ARITHMETIC[op](left, right)
    elif op in ("==", "!="):
        result = (_key(left) == _key(right)) == (op == "==")
    elif op == "in" and kinds[1] in (list, tuple):
        result = _key(left) in map(_key, right)
    elif op in _ORDERINGS and kinds in ((float, float), (str, str)):
        result = _ORDERINGS[op](left, right)
    elif op == "+" and kinds in ((str, str), (list, list)):
        _check_length(len(left) + len(right))
        result = left + right
    elif kinds == (list, list):
        result = _on_arrays(op, left, right)
    elif op == "^" and kinds == (list, float) and right.is_integer() and 1 <= right <= 64:
        result = power = left
        for _ in range(int(right) - 1):
            result = power = _product(power, left)
    if result is None:
        raise MacroError(f"'{op}' does not apply to {type_name(left)} and {type_name(right)}")
    return result


def cast(target: str, value: MacroValue) -> MacroValue:
    if target == "string":
        return show(value)
    if target in ("array", "tuple"):
        items: list[MacroValue] = list(value) if isinstance(value, list | tuple) else [value]
        _check_length(len(items))
        return items if target == "array" else tuple(items)
    if isinstance(value, list | tuple):
        if len(value) != 1:
            raise MacroError(f"only an array or tuple of one element can be cast to {target}")
        return cast(target, value[0])
    if target == "bool" and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        return bool(float(value)) if target == "bool" else float(value)
    except ValueError:
        raise MacroError(f"'{value}' cannot be cast to {target}") from None


def _on_reals(function: Callable[..., float]) -> Callable[..., MacroValue]:
    return lambda *values: float(function(*map(real, values)))


def _normpdf(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return math.exp(-(((x - mean) / deviation) ** 2) / 2) / (deviation * math.sqrt(math.tau))


def _normcdf(x: float, mean: float = 0.0, deviation: float = 1.0) -> float:
    return math.erfc((mean - x) / (deviation * math.sqrt(2))) / 2


def _sum(values: list[MacroValue]) -> float:
    spend(len(values) / 10)
    return float(sum(map(real, values)))


_FROM_MATH = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
FUNCTIONS: dict[str, Callable[..., MacroValue]] = {
    **{name: _on_reals(getattr(math, name)) for name in _FROM_MATH.split()},
    "ln": _on_reals(math.log),
    "max": _on_reals(max),
    "min": _on_reals(min),
    "mod": _on_reals(math.fmod),
    "sign": _on_reals(lambda x: (x > 0) - (x < 0)),
    "round": _on_reals(lambda x: math.copysign(math.floor(abs(x) + 0.5), x)),
    "normpdf": _on_reals(_normpdf),
    "normcdf": _on_reals(_normcdf),
    "length": lambda value: float(len(value)),
    "isempty": lambda value: len(value) == 0,
    "empty": lambda value: len(value) == 0,
    "sum": _sum,
    **{f"is{name}": lambda value, kind=kind: type(value) is kind for kind, name in _TYPE_NAMES.items()},
}
