"""What the blocks of an experiment have said, once their expressions are evaluated."""

from collections.abc import Mapping
from typing import NamedTuple

from dynnb.arrays import Array
from dynnb.language.source import Span
from dynnb.language.syntax import Expression
from dynnb.methods.perfect_foresight.shocks import Revision as Revision
from dynnb.methods.perfect_foresight.shocks import ShockValues as ShockValues
from dynnb.methods.provenance import Provenance


class History(NamedTuple):
    """Values by row and period. What is left out is 0, unless `keeps_omitted`.

    From the smoother or a data file, `expected` holds each `expectation()` in each period up to 0.
    """

    values: Mapping[tuple[int, int], tuple[float | Expression, Provenance]]
    keeps_omitted: bool
    span: Span
    expected: Array | None = None


class FilePaths(NamedTuple):
    """The data of `initval_file`, variables by observations. `is_cut` if options chose the observations."""

    values: Array
    source: Provenance
    name: str
    is_cut: bool
