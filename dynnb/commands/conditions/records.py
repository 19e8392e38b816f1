"""What the blocks of an experiment have said, once their expressions are evaluated."""

from collections.abc import Mapping
from typing import NamedTuple

from dynnb.arrays import Array
from dynnb.language.source import Span
from dynnb.language.syntax import Expression
from dynnb.methods.provenance import Provenance


class History(NamedTuple):
    """Values by row and period. What is left out is 0, unless `keeps_omitted`.

    From the smoother or a data file, `expected` holds each `expectation()` in each period up to 0.
    """

    values: Mapping[tuple[int, int], tuple[float | Expression, Provenance]]
    keeps_omitted: bool
    span: Span
    expected: Array | None = None


class ShockValues(NamedTuple):
    """Values for periods `first` to `last`, which agents learn in period `learnt_in`.

    `op` is 'values', 'add', 'multiply', 'times initial' or 'times terminal'. In a controlled path, `instrument`
    is the row of the exogenous variable that is solved for.
    """

    row: int
    first: int
    last: int
    values: Array
    op: str
    span: Span
    learnt_in: int = 1
    instrument: int = -1


class Revision(NamedTuple):
    """A line of `endval(learnt_in=...)`."""

    row: int
    op: str
    value: float
    learnt_in: int
    span: Span


class InformationSet(NamedTuple):
    """What agents believe from `period` on: the rows of the exogenous variables, and their values after T."""

    period: int
    exogenous: Array
    terminal: Array
    span: Span


class FilePaths(NamedTuple):
    """The data of `initval_file`, variables by observations. `is_cut` if options chose the observations."""

    values: Array
    source: Provenance
    name: str
    is_cut: bool
