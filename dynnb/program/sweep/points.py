"""The points of a sweep, in an order in which each lies next to the one before."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dynnb.errors import ModelError

MOST_POINTS = 1_000_000


class Points:
    """The product of some lists of values. A point is its number in that product; the last list varies fastest."""

    def __init__(self, lists: Mapping[str, list[Any]]) -> None:
        if not lists:
            raise ModelError(
                "there is nothing to sweep",
                hint="pass params={'beta': [0.9, 0.95]}, or initial=, terminal=, e= or stderr=",
            )
        self.names = list(lists)
        self._values = list(lists.values())
        self._shape = tuple(map(len, self._values))
        self.count = math.prod(self._shape)
        if self.count > MOST_POINTS:
            raise ModelError(f"{self.count:,} points pass the limit of {MOST_POINTS:,}")

    def values(self, point: int) -> list[float]:
        """The value of each name at a point."""
        return [values[index] for values, index in zip(self._values, np.unravel_index(point, self._shape))]

    def index(self, points: list[int]) -> pd.MultiIndex:
        """An index with a row for each of these points, and a level for each name."""
        codes = np.unravel_index(np.array(points, np.intp), self._shape)
        return pd.MultiIndex(self._values, [each.tolist() for each in codes], names=self.names)

    def chunks(self, size: int) -> Iterator[list[int]]:
        """All points in lists of `size`, going back and forth through the sorted values so that no step is long."""
        tour = np.zeros(1, np.intp)
        for values in self._values:
            rows = tour[:, None] * len(values) + np.argsort(values)
            rows[1::2] = rows[1::2, ::-1]
            tour = rows.ravel()
        return (tour[start : start + size].tolist() for start in range(0, self.count, size))


def level_names(arguments: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A name for each list of these arguments. One that two of them sweep gets theirs in front, as in 'terminal z'."""
    pairs = [(argument, name) for argument, lists in arguments.items() for name in lists]
    counts = Counter(name for _, name in pairs)
    return [name if counts[name] == 1 else f"{argument} {name}" for argument, name in pairs]


def numbers(name: str, given: Any) -> list[Any]:
    """The values that a user gave for a name, as a list of different finite numbers."""
    hint = "pass a list of numbers, such as [0.9, 0.95] or np.linspace(0.9, 0.99, 10)"
    try:
        values = [given] if isinstance(given, Real | str) else list(given)
    except TypeError:
        values = [given]
    for value in values:
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ModelError(f"'{name}' needs finite numbers, not {value!r}", hint=hint)
    if not values:
        raise ModelError(f"'{name}' has no values", hint=hint)
    if len(set(values)) < len(values):
        raise ModelError(f"'{name}' has a value twice", hint=hint)
    return values
