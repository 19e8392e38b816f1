"""Values, and where each came from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.language.source import Span


class Provenance(NamedTuple):
    label: str
    span: Span | None = None

    def __str__(self) -> str:
        return f"{self.label} ({self.span.where()})" if self.span else self.label


DEFAULT, INHERITED, STEADY = Provenance("default 0"), Provenance("inherited"), Provenance("steady state")


@dataclass(frozen=True, eq=False)
class Levels:
    """One value for each endogenous variable, then for each exogenous one. Never changed in place."""

    values: Array
    sources: tuple[Provenance, ...]
    is_steady: bool = False

    @classmethod
    def zeros(cls, count: int) -> "Levels":
        return cls(np.zeros(count), (DEFAULT,) * count)

    def changed(self, changes: Iterable[tuple[int, float, Provenance]], *, is_steady: bool = False) -> "Levels":
        values, sources = self.values.copy(), list(self.sources)
        for row, value, source in changes:
            values[row], sources[row] = value, source
        return Levels(values, tuple(sources), is_steady)

    def inherited(self) -> "Levels":
        return Levels(self.values, tuple(each if each is DEFAULT else INHERITED for each in self.sources))
