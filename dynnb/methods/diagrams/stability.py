"""The stability of a steady state, in words."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import DynnbError
from dynnb.methods.continuous.dynamics import dynamics
from dynnb.methods.diagrams.regime import dynamic_system
from dynnb.methods.linearised import CRITERION, ZERO, dense_blocks
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.model.model import Model
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.stability import stability

STABLE, SADDLE, DETERMINATE = "stable", "saddle-path stable", "determinate"
UNSTABLE, INDETERMINATE, BORDERLINE, UNKNOWN = "unstable", "indeterminate", "borderline", "unknown"
# From any start nearby, exactly one path leads to such a steady state.
ATTRACTING = (STABLE, SADDLE, DETERMINATE)


def stability_in_words(model: BaseModel, parameters: Array, values: Array) -> str:
    """What the eigenvalues at a steady state say of the paths around it."""
    if isinstance(model, ContinuousModel):
        roots = dynamics(model, parameters).roots(model.all_levels(values), values[model.n_endogenous :])
        if roots is None:
            return UNKNOWN
        n_unstable, n_neutral = count_unstable(roots)
        return _verdict(len(roots) - n_unstable - n_neutral, n_neutral, n_unstable, len(model.jumps))
    assert isinstance(model, Model)
    system = dynamic_system(model)
    _, columns, shifts = system.entries
    states, jumps = np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0])
    try:
        blocks = dense_blocks(model, system, model.steady_state_inputs(values, parameters))
        found = stability(blocks, states, jumps, CRITERION, ZERO, None, values[: model.n_endogenous])
    except (DynnbError, ValueError):
        return UNKNOWN
    if found.is_singular:
        return UNKNOWN
    moduli = np.abs(found.eigenvalues)
    n_neutral = int((np.abs(moduli - 1) <= CRITERION - 1).sum())
    # A lead that only reports, as in g = y(+1)/y, adds a jump and an infinite eigenvalue, and no motion.
    n_idle = min(int((moduli > 1e12).sum()), found.jumps)
    verdict = _verdict(
        len(moduli) - found.unstable - n_neutral, n_neutral, found.unstable - n_idle, found.jumps - n_idle
    )
    # The counts may agree although the jumps cannot offset the unstable roots.
    return UNSTABLE if verdict in ATTRACTING and not found.has_full_rank else verdict


def _verdict(n_stable: int, n_neutral: int, n_unstable: int, n_jumps: int) -> str:
    if n_unstable > n_jumps:
        return UNSTABLE
    if n_unstable + n_neutral < n_jumps:
        return INDETERMINATE
    if n_neutral:
        return BORDERLINE
    if not n_jumps:
        return STABLE
    return SADDLE if n_stable else DETERMINATE
