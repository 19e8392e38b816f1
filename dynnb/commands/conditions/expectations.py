"""What each `expectation()` held before period 1, when a history is given."""

from collections.abc import Sequence

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.conditions.parts import HISTORY
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.methods.perfect_foresight.expectations import realised
from dynnb.methods.provenance import Levels
from dynnb.model.graph import Kind
from dynnb.model.model import Model


def past_expectations(context: Context, model: Model, levels: Sequence[Levels]) -> Array | None:
    """A row for each `expectation()` and a column for each of the `levels`, which are the periods up to 0.

    None where the history leaves expectations at the steady state. As in Dynare, an expectation of a value
    in the history is that value, and an expectation of a later one is 0.
    """
    history = context[HISTORY]
    if history is None or not model.expectations or not model.lags:
        return None
    if history.expected is not None:
        width = min(len(levels), history.expected.shape[1])
        expected = np.full((len(model.expectations), len(levels)), np.nan)
        expected[:, -width:] = history.expected[:, -width:]
    elif history.keeps_omitted:
        return None
    else:
        expected = realised(model, np.column_stack([each.values for each in levels]), context[PARAMETERS])
        # Dynare's history goes back only as far as the longest lag of a variable.
        expected[:, : model.lags - model.longest_written_lag] = np.nan
    leaves = model.graph.leaves_below(model.dynamic.equations, Kind.ENDOGENOUS)
    lagged = {leaf.position for leaf in leaves if leaf.shift < 0}
    if any(model.n_endogenous + row in lagged for row in np.flatnonzero(np.isnan(expected[:, -1]))):
        context.warn("what expectation() held before period 1 is 0 where the history does not show it", history.span)
    return np.where(np.isnan(expected), 0.0, expected)
