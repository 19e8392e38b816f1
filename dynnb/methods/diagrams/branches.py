"""The steady states against a parameter, joined into branches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.methods.diagrams.regime import typical_sizes
from dynnb.methods.diagrams.steady_states import FoundSteadyState


class Branch(NamedTuple):
    """Steady states of one stability that follow one another: values of the parameter, and the levels at each."""

    stability: str
    parameter: list[float]
    levels: list[Array]


def branches(parameter: Sequence[float], steady_states: Sequence[Sequence[FoundSteadyState]]) -> list[Branch]:
    """Join each steady state to one at the previous value, if each is the other's nearest of that stability."""
    found: list[Branch] = []
    growing: list[Branch] = []
    for value, some in zip(parameter, steady_states):
        distances = np.array([[_distance(branch, each) for branch in growing] for each in some])
        grown = []
        for index, each in enumerate(some):
            nearest = int(distances[index].argmin()) if growing else None
            if nearest is not None and distances[index, nearest] < np.inf and distances[:, nearest].argmin() == index:
                branch = growing[nearest]
            else:
                branch = Branch(each.stability, [], [])
                found.append(branch)
            branch.parameter.append(value)
            branch.levels.append(each.values)
            grown.append(branch)
        growing = grown
    return found


def _distance(branch: Branch, steady_state: FoundSteadyState) -> float:
    if branch.stability != steady_state.stability:
        return np.inf
    last, values = np.nan_to_num([branch.levels[-1], steady_state.values], posinf=1e100, neginf=-1e100)
    return float((np.abs(last - values) / typical_sizes(np.abs(last) + np.abs(values))).sum())
