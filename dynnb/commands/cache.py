"""The results of methods, kept under the values of their arguments, so that a replay repeats no solve."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")
# Besides all that the last replay used, each method keeps this many results: a replay may have stopped short of them.
_OLDER_RESULTS = 4
_ABSENT: Any = object()
_PLAIN = frozenset({type(None), bool, int, float, str})


def fingerprint(value: object) -> Hashable:
    """A key that is equal for equal values. Arrays, tuples and frozen records count by their contents.

    A field that is declared with `compare=False` is left out.
    Anything else stands for itself, so a compiled model, a statement or a function counts by its identity.
    """
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.char, value.tobytes()
    if isinstance(value, (tuple, list)):
        return _fingerprints(value)
    if isinstance(value, dict):
        return tuple(value), _fingerprints(value.values())
    kind: type = type(value)
    read = _reader_of_fields(kind)
    return value if read is None else (kind.__name__, _fingerprints(read(value)))


def _fingerprints(items: Iterable[object]) -> Hashable:
    return tuple([item if type(item) in _PLAIN else fingerprint(item) for item in items])


@cache
def _reader_of_fields(kind: Any) -> Callable[[object], Iterable[object]] | None:
    """Gives the fields by which a frozen record counts; None for any other type."""
    if not (is_dataclass(kind) and cast(Any, kind).__dataclass_params__.frozen):
        return None
    names = [each.name for each in fields(kind) if each.compare]
    # For a single name, attrgetter gives no tuple.
    return attrgetter(*names) if len(names) > 1 else lambda record: [getattr(record, name) for name in names]


class SolveCache:
    """The results of one replay, and those that earlier replays have left to it."""

    def __init__(self, earlier: Mapping[tuple[Hashable, Hashable], Any] | None = None) -> None:
        self._earlier = earlier or {}
        self._used: dict[tuple[Hashable, Hashable], Any] = {}

    def solve(self, method: Callable[..., T], arguments: tuple[object, ...], aids: Mapping[str, object]) -> T:
        key = method, fingerprint(arguments)
        result: T = self._used.get(key, _ABSENT)
        if result is _ABSENT:
            result = self._earlier.get(key, _ABSENT)
        if result is _ABSENT:
            result = method(*arguments, **aids)
        self._used[key] = result
        return result

    def handed_on(self) -> "SolveCache":
        """The cache of the next replay."""
        counts: dict[Hashable, int] = {}
        older = []
        for key, result in reversed(list(self._earlier.items())):
            if key not in self._used and counts.setdefault(key[0], 0) < _OLDER_RESULTS:
                counts[key[0]] += 1
                older.append((key, result))
        return SolveCache(dict(reversed(older)) | self._used)

    def __reduce__(self) -> tuple[Any, ...]:
        # It only saves time, and would make a pickle many times as large.
        return SolveCache, ()
