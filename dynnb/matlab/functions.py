"""The MATLAB functions that dynnb evaluates. Where a call has a form that is not covered, it is refused."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dynnb.matlab.values import (
    MatlabError,
    NumericArray,
    Value,
    check_size,
    concatenate,
    elementwise,
    grid,
    numbers,
    scalar,
    shape,
    tidy,
    whole,
)
from dynnb.model.operations import ONE_ARGUMENT, special

_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **ONE_ARGUMENT,
    "ln": np.log,
    "log2": np.log2,
    "log1p": np.log1p,
    "expm1": np.expm1,
    "floor": np.floor,
    "ceil": np.ceil,
    "fix": np.trunc,
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
    "gamma": special("gamma"),
    "gammaln": special("gammaln"),
    "erfinv": special("erfinv"),
    "isnan": np.isnan,
    "isinf": np.isinf,
    "isfinite": np.isfinite,
    "logical": lambda x: x != 0,
    "double": lambda x: x,
    "real": lambda x: x,
    "transpose": np.transpose,
    "fliplr": np.fliplr,
    "flipud": np.flipud,
    "inv": np.linalg.inv,
}
_PAIRWISE: dict[str, Callable[..., Any]] = {
    "power": np.power,
    "rem": np.fmod,
    "mod": lambda x, y: np.where(y == 0, x, np.mod(x, y)),
    "atan2": np.arctan2,
}


def _dimensions(*sides: Value) -> tuple[int, int]:
    """The rows and columns that the arguments of `zeros` and its kin ask for."""
    lengths = [max(whole(side), 0) for value in sides for side in numbers(value).flat] or [1]
    if len(lengths) > 2:
        raise MatlabError("an array has two dimensions at most")
    check_size(lengths[0] * lengths[-1])
    return lengths[0], lengths[-1]


def _filled(value: float, *sides: Value) -> Value:
    return tidy(np.full(_dimensions(*sides), value))


def _axis(array: NumericArray, dimension: Value | None) -> int:
    """NumPy's axis for MATLAB's dimension. By default it runs down the columns, or along a single row."""
    if dimension is None:
        return int(array.shape[0] == 1)
    if whole(dimension) not in (1, 2):
        raise MatlabError("the dimension is 1 or 2")
    return whole(dimension) - 1


def _along(function: Callable[..., Any], value: Value, dimension: Value | None = None) -> Value:
    """Apply a function such as `sum` along a dimension."""
    array = numbers(value)
    array = array if array.shape != (0, 0) else array.reshape(0, 1)
    return tidy(function(array, axis=_axis(array, dimension)))


def _extreme(pair: Any, value: Value, other: Value | None = None, dimension: Value | None = None) -> Value:
    """`max` or `min`: of two values element by element, or of one along a dimension."""
    if other is None or dimension is not None:
        return _along(partial(pair.reduce, keepdims=True), value, dimension)
    return elementwise(pair, value, other)


def _linspace(start: Value, stop: Value, count: Value = 100.0) -> Value:
    check_size(scalar(count))
    points = np.linspace(scalar(start), scalar(stop), max(math.floor(scalar(count)), 0))
    return tidy(points if len(points) != 1 else scalar(stop))


def _repmat(value: Value, *times: Value) -> Value:
    rows, columns = _dimensions(*times)
    check_size(rows * columns * grid(value).size)
    return tidy(np.tile(grid(value), (rows, columns)))


def _reshape(value: Value, *sides: Value) -> Value:
    lengths = [whole(n) for side in sides for n in (numbers(side).flat if numbers(side).size else [-1.0])]
    rows, columns = lengths
    return tidy(grid(value).reshape((rows, columns), order="F"))


def _kron(left: Value, right: Value) -> Value:
    check_size(grid(left).size * grid(right).size)
    return tidy(np.kron(numbers(left), numbers(right)))


def _diag(value: Value) -> Value:
    array = numbers(value)
    if 1 not in array.shape:
        return tidy(np.diag(array)[:, None])
    check_size(array.size**2)
    return tidy(np.diag(array.ravel()))


def _size(value: Value, dimension: Value | None = None) -> Value:
    return tidy(np.array(shape(value), float) if dimension is None else shape(value)[_axis(grid(0.0), dimension)])


def _find(value: Value) -> Value:
    found = np.flatnonzero(grid(value).ravel(order="F")) + 1.0
    return tidy(found if shape(value)[0] == 1 else found[:, None])


def _strings(value: Value) -> list[str]:
    items = value if isinstance(value, tuple) else (value,)
    if not all(isinstance(item, str) for item in items):
        raise MatlabError("text is needed here")
    return [str(item) for item in items]


def _strcmp(left: Value, right: Value) -> Value:
    return tidy(np.array(_strings(left))[:, None] == np.array(_strings(right))[:, None])


def _strmatch(word: Value, names: Value, exact: Value = "") -> Value:
    (start,) = _strings(word)
    return _find(np.array([[name == start if exact else name.startswith(start)] for name in _strings(names)]))


def _indices(wanted: Value, names: Value) -> Value:
    """Dynare's `varlist_indices`: the positions of names that must all be in the list."""
    known = _strings(names)
    if missing := [name for name in _strings(wanted) if name not in known]:
        raise MatlabError(f"'{missing[0]}' is not in the list of names")
    return positions(wanted, names)


def positions(wanted: Value, names: Value) -> Value:
    """Where each name stands in the list, or 0."""
    known = _strings(names)
    return tidy(np.array([[known.index(name) + 1.0 if name in known else 0.0] for name in _strings(wanted)]))


def _ismember(items: Value, pool: Value) -> Value:
    if isinstance(items, str | tuple):
        return tidy(np.isin(_strings(items), _strings(pool))[:, None])
    return tidy(np.isin(numbers(items), numbers(pool)))


def _normal(kind: str, x: Value, mean: Value = 0.0, deviation: Value = 1.0) -> Value:
    """`normcdf`, `normpdf` or `norminv`."""

    def compute(x: NumericArray, mean: NumericArray, deviation: NumericArray) -> Any:
        if kind == "norminv":
            return mean + deviation * special("ndtri")(x)
        return ONE_ARGUMENT[kind]((x - mean) / deviation) / (deviation if kind == "normpdf" else 1)

    return elementwise(compute, x, mean, deviation)


def _one_string(value: Value) -> str:
    (text,) = _strings(value)
    return text


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: lambda x, f=f: elementwise(f, x) for name, f in _ELEMENTWISE.items()},
    **{name: lambda x, y, f=f: elementwise(f, x, y) for name, f in _PAIRWISE.items()},
    **{name: partial(_normal, name) for name in ("normcdf", "normpdf", "norminv")},
    **{name: partial(_along, getattr(np, name)) for name in ("cumsum", "cumprod", "flip")},
    **{name: partial(_along, partial(getattr(np, name), keepdims=True)) for name in ("sum", "prod", "any", "all")},
    **{name: partial(_filled, math.inf) for name in ("inf", "Inf")},
    **{name: partial(_filled, math.nan) for name in ("nan", "NaN")},
    "mean": partial(_along, lambda x, axis: x.sum(axis, keepdims=True) / x.shape[axis]),
    "diff": lambda x: _along(np.diff, x),
    "sort": lambda x: _along(np.sort, x),
    "max": partial(_extreme, np.maximum),
    "min": partial(_extreme, np.minimum),
    "zeros": partial(_filled, 0.0),
    "ones": partial(_filled, 1.0),
    "true": partial(_filled, True),
    "false": partial(_filled, False),
    "pi": lambda: np.float64(math.pi),
    "eps": lambda: np.finfo(float).eps,
    "eye": lambda *sides: tidy(np.eye(*_dimensions(*sides))),
    "linspace": _linspace,
    "logspace": lambda start, stop, count=50.0: tidy(10 ** numbers(_linspace(start, stop, count))),
    "repmat": _repmat,
    "reshape": _reshape,
    "kron": _kron,
    "diag": _diag,
    "horzcat": lambda *items: concatenate([items]),
    "vertcat": lambda *items: concatenate([[item] for item in items]),
    "norm": lambda x: tidy(np.linalg.norm(numbers(x), 2)),
    "size": _size,
    "length": lambda x: np.float64(max(shape(x)) if min(shape(x)) else 0),
    "numel": lambda x: np.float64(math.prod(shape(x))),
    "isempty": lambda x: tidy(0 in shape(x)),
    "find": _find,
    "strcmp": _strcmp,
    "strmatch": _strmatch,
    "ismember": _ismember,
    "varlist_indices": _indices,
    "cellstr": lambda x: tuple(_strings(x)),
    "char": _one_string,
    "deblank": lambda x: _one_string(x).rstrip(),
}
