"""MATLAB's values and operators, as far as model files need them.

A value is a number, a two-dimensional array, a string, or a tuple (a cell array). Misuse raises `MatlabError`, to
which the evaluator adds the place.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dynnb.model.operations import COMPARISONS

NumericArray: TypeAlias = NDArray[Any]
Value: TypeAlias = float | NumericArray | str | tuple["Value", ...]
# None stands for a bare colon.
Subscript: TypeAlias = Value | None

MOST_ELEMENTS = 20_000_000


class MatlabError(Exception):
    """A misuse of a value. The evaluator turns it into a `ModelError` with its place."""


def check_size(count: float) -> None:
    """Refuse an array of this many elements before it is made, if it is too large."""
    if not count <= MOST_ELEMENTS:
        raise MatlabError(f"this array would pass the limit of {MOST_ELEMENTS:,} elements")


def grid(value: Value) -> NumericArray:
    """The value as a two-dimensional array, of numbers or of logicals."""
    if isinstance(value, str | tuple):
        raise MatlabError("a number is needed here, not text")
    return np.atleast_2d(value)


def numbers(value: Value) -> NumericArray:
    """The value as a two-dimensional array of floats."""
    return grid(value).astype(float, copy=False)


def tidy(array: Any) -> Value:
    """An array as a value. One element becomes a plain number, unless it is logical, and so may be an index."""
    array = np.atleast_2d(array)
    if array.dtype == bool:
        return array  # type: ignore[no-any-return]
    return np.float64(array.item()) if array.size == 1 else array.astype(float, copy=False)


def scalar(value: Value) -> float:
    if isinstance(value, float):
        return value
    array = grid(value)
    if array.size != 1:
        raise MatlabError(f"one number is needed here, not {array.shape[0]} by {array.shape[1]}")
    return float(array.item())


def whole(value: Value) -> int:
    number = scalar(value)
    if not float(number).is_integer():
        raise MatlabError(f"a whole number is needed here, not {number:g}")
    return int(number)


def truth(value: Value) -> bool:
    """Whether `if value` holds: it is not empty, and no element is 0."""
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return bool(0 < np.count_nonzero(value) == value.size)
    array = numbers(value)
    if np.isnan(array).any():
        raise MatlabError("NaN is neither true nor false")
    return bool(array.size and array.all())


def shape(value: Value) -> tuple[int, int]:
    if isinstance(value, str | tuple):
        return (1, len(value)) if isinstance(value, str) else (len(value), 1)
    rows, columns = grid(value).shape
    return rows, columns


def colon(start: float, step: float, stop: float) -> Value:
    """The range `start:step:stop`. It keeps a last element that misses `stop` by a rounding error."""
    count = np.floor((stop - start) / step * (1 + 4e-16) + 1e-12) + 1 if step else 0
    check_size(count)
    return tidy(start + step * np.arange(max(count, 0)))


def elementwise(function: Callable[..., Any], *operands: Value) -> Value:
    """Apply a function to each element, with MATLAB's expansion of rows and columns."""
    arrays = [numbers(operand) for operand in operands]
    try:
        check_size(np.prod(np.broadcast_shapes(*(array.shape for array in arrays)), dtype=float))
    except ValueError:
        raise MatlabError(f"the sizes do not agree: {_sizes(arrays)}") from None
    return tidy(function(*arrays))


def _sizes(arrays: Sequence[NumericArray]) -> str:
    return " and ".join(f"{array.shape[0]} by {array.shape[1]}" for array in arrays)


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "&": np.logical_and,
    "|": np.logical_or,
    "~=": np.not_equal,
    **COMPARISONS,
}


def binary(op: str, left: Value, right: Value) -> Value:
    """`left op right`, where `*`, `/` and `^` are MATLAB's matrix operators."""
    if op in _ELEMENTWISE:
        return elementwise(_ELEMENTWISE[op], left, right)
    a, b = numbers(left), numbers(right)
    if op == "\\" and a.size == 1:
        return tidy(b / a)
    # With a number, a matrix operator works on each element.
    if (op == "*" and 1 in (a.size, b.size)) or (op == "/" and b.size == 1) or (op == "^" and a.size == b.size == 1):
        return elementwise(_ELEMENTWISE["." + op], a, b)
    if op == "*" and a.shape[1] == b.shape[0]:
        check_size(a.shape[0] * b.shape[1])
        return tidy(a @ b)
    if op == "\\" and a.shape[0] == a.shape[1] == b.shape[0]:
        return tidy(np.linalg.solve(a, b))
    if op == "/" and b.shape[0] == b.shape[1] == a.shape[1]:
        return tidy(np.linalg.solve(b.T, a.T).T)
    if op == "^" and b.size == 1 and a.shape[0] == a.shape[1]:
        return tidy(np.linalg.matrix_power(a, whole(b)))
    raise MatlabError(f"'{op}' does not apply to {_sizes([a, b])}; '.{op}' works element by element")


def concatenate(rows: Sequence[Sequence[Value]]) -> Value:
    """The matrix `[a b; c d]`, or the string that a row of strings makes."""
    if len(rows) == 1 and all(isinstance(item, str) for item in rows[0]):
        check_size(sum(len(str(item)) for item in rows[0]))
        return "".join(map(str, rows[0]))
    kept = [filled for row in rows if (filled := [grid(item) for item in row if grid(item).size])]
    check_size(sum(item.size for row in kept for item in row))
    try:
        return tidy(np.vstack([np.hstack(row) for row in kept])) if kept else np.zeros((0, 0))
    except ValueError:
        raise MatlabError("the parts of this matrix do not fit together") from None


def _positions(subscript: Subscript, length: int, *, may_grow: bool = False) -> NumericArray:
    """The positions, counted from 0, that a subscript picks along a side of this length."""
    if subscript is None:
        return np.arange(length)
    array = grid(subscript).ravel(order="F")
    array = np.flatnonzero(array) + 1.0 if array.dtype == bool else array
    wrong = (array != np.round(array)) | (array < 1) | (array > (MOST_ELEMENTS if may_grow else length))
    if wrong.any():
        raise MatlabError(f"index {array[wrong][0]:g} is outside 1 to {length}")
    return np.asarray(array - 1, dtype=int)


def pick(target: Value, subscripts: Sequence[Subscript]) -> Value:
    """`target(subscripts)`, in the shape that MATLAB gives it."""
    if isinstance(target, tuple) and subscripts[1:] in ([], [None]):
        return tuple(target[position] for position in _positions(subscripts[0], len(target)))
    array = grid(target)
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, array.shape)
        check_size(rows.size * columns.size)
        return tidy(array[np.ix_(rows, columns)])
    if len(subscripts) != 1:
        raise MatlabError("an array takes one index or two")
    picked = array.ravel(order="F")[_positions(subscripts[0], array.size)]
    if subscripts[0] is None:
        return tidy(picked[:, None])
    index = grid(subscripts[0])
    if array.size > 1 and 1 in array.shape and 1 in index.shape:
        return tidy(picked[None, :] if array.shape[0] == 1 else picked[:, None])
    if index.dtype == bool:
        return tidy(picked[None, :] if index.shape[0] == 1 else picked[:, None])
    return tidy(picked.reshape(index.shape, order="F"))


def put(target: Value, subscripts: Sequence[Subscript], value: Value) -> Value:
    """`target(subscripts) = value`, on a copy that grows as needed."""
    array, new = numbers(target), numbers(value)
    if len(subscripts) == 1:
        positions = _positions(subscripts[0], array.size, may_grow=True)
        length = int(positions.max(initial=-1)) + 1
        if length > array.size:
            if array.shape[0] > 1 and array.shape[1] > 1:
                raise MatlabError(f"index {length} is outside 1 to {array.size}")
            array = _grown(array, *((length, 1) if array.shape[0] > 1 else (1, length)))
        _check_fit(new, (positions.size,), by_count=True)
        flat = array.flatten(order="F")
        flat[positions] = new.ravel(order="F")
        return tidy(flat.reshape(array.shape, order="F"))
    if len(subscripts) != 2:
        raise MatlabError("an array takes one index or two")
    # In an empty array, a colon takes its length from the right side.
    lengths = array.shape if array.size else [new.size if 1 in new.shape else side for side in new.shape]
    rows, columns = (_positions(each, length, may_grow=True) for each, length in zip(subscripts, lengths))
    array = _grown(array, int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1)
    _check_fit(new, (rows.size, columns.size), by_count=False)
    array[np.ix_(rows, columns)] = new if new.size == 1 else new.reshape(rows.size, columns.size)
    return tidy(array)


def _grown(array: NumericArray, rows: int, columns: int) -> NumericArray:
    rows, columns = max(rows, array.shape[0]), max(columns, array.shape[1])
    check_size(rows * columns)
    grown = np.zeros((rows, columns))
    grown[: array.shape[0], : array.shape[1]] = array
    return grown


def _check_fit(new: NumericArray, places: tuple[int, ...], *, by_count: bool) -> None:
    """Refuse values that do not fit the places they are assigned to. One value fits any."""
    sides = [new.size] if by_count else new.shape
    if new.size != 1 and [side for side in sides if side != 1] != [side for side in places if side != 1]:
        raise MatlabError(f"{_sizes([new])} values do not fit {' by '.join(map(str, places))} places")
