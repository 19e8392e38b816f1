"""The one record that every way of writing boundary conditions fills."""

from collections.abc import Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.provenance import DEFAULT, Levels, Provenance
from dynnb.model.model import Model


class BoundaryConditions:
    """The values of a path while it is being set up, with where each came from.

    `history` has the values of each period up to 0, and `inside` those of periods 1 to T, variables by periods.

    `terminal` holds the values after T. `future` is given where they differ from period to period. `initial` is
    what the history is compared with: a steady state, if there is one.
    """

    def __init__(self, model: Model, periods: int) -> None:
        count = len(model.symbols.variables)
        self.model, self.periods = model, periods
        self.initial = self.terminal = Levels.zeros(count)
        self.history: Sequence[Levels] = [self.initial] * model.lags
        self.future: Sequence[Levels] | None = None
        self.inside = np.zeros((count, periods))
        self.middle: list[Provenance] = [DEFAULT] * count
        # Whether `steady_state()` in an equation means the terminal values, whatever was given last.
        self.is_pinned = True

    def start_from(self, levels: Levels, initial: Levels | None = None) -> None:
        self.history, self.initial = [levels] * self.model.lags, initial or levels

    def fill(self, levels: Levels, rows: slice = slice(None)) -> None:
        self.inside[rows] = levels.values[rows, None]
        self.middle[rows] = levels.sources[rows]

    def exogenous_at(self, period: int) -> Array:
        values = self.inside[:, period - 1] if period <= self.periods else self.terminal.values
        return values[self.model.n_endogenous :]

    @property
    def after(self) -> Sequence[Levels]:
        return [self.terminal] * self.model.leads if self.future is None else self.future

    def values(self) -> Array:
        """All periods, from the first lag to the last lead."""
        before, after = ([levels.values[:, None] for levels in side] for side in (self.history, self.after))
        return np.concatenate([*before, self.inside, *after], axis=1)
