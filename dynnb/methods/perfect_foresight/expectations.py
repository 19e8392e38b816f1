"""What each `expectation()` held along a given path."""

import numpy as np

from dynnb.arrays import Array
from dynnb.model.graph import Kind
from dynnb.model.model import Model
from dynnb.model.tape import Tape


def realised(model: Model, path: Array, parameters: Array) -> Array:
    """The argument of each `expectation()` along `path`; NaN where it reads a period outside."""
    declared, width = model.n_endogenous, path.shape[1]
    expected = np.full((len(model.expectations), width), np.nan)
    # An inner expectation comes before the one that holds it.
    for row, node in enumerate(model.expectations):
        values = {Kind.ENDOGENOUS: np.vstack([path[:declared], expected]), Kind.EXOGENOUS: path[declared:]}
        inputs = {(Kind.PARAMETER, 0): parameters, (Kind.STEADY, 0): np.full(len(path), np.nan)}
        is_known = np.ones(width, bool)
        for kind, position, shift in model.graph.leaves_below([node], Kind.ENDOGENOUS | Kind.EXOGENOUS):
            columns = np.arange(width) + shift
            inputs[kind, shift] = values[kind][:, np.clip(columns, 0, width - 1)]
            is_known &= (columns >= 0) & (columns < width) & ~np.isnan(inputs[kind, shift][position])
        with np.errstate(all="ignore"):
            expected[row, is_known] = Tape(model.graph, [node])(inputs, (width,))[0, is_known]
    return expected
