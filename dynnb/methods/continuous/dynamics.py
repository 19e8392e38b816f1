"""A model in continuous time as the solvers see it, and its stability around a steady state."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import counted, listing
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import ONE, Kind
from dynnb.solvers.dynamics import Dynamics, Structure, count_unstable


def dynamics(model: ContinuousModel, parameters: Array) -> Dynamics:
    """The model's differential-algebraic system at these parameters."""
    return Dynamics(_structure(model), partial(model.evaluate, parameters))


@lru_cache(maxsize=8)
def _structure(model: ContinuousModel) -> Structure:
    rows, columns, shifts = model.dynamic.entries
    differential = np.concatenate([model.states, model.jumps])
    is_rate = (shifts == 1) | ~np.isin(columns, differential)
    in_rates = [node for (_, _, node), is_chosen in zip(model.dynamic.jacobian, is_rate) if is_chosen]
    read = model.graph.leaves_below(in_rates, Kind.ENDOGENOUS)
    is_affine = not model.dynamic.kinked and all(not leaf.shift and leaf.position in differential for leaf in read)
    is_explicit = is_affine and in_rates == [ONE] * len(differential) and len(differential) == model.size
    explicit = rows[is_rate][np.argsort(columns[is_rate])] if is_explicit else None
    return Structure(model.size, model.states, differential, rows, columns, is_rate, is_affine, explicit)


class SaddlePointCheck(NamedTuple):
    """The eigenvalues of the linearised motion, in rising order; and why no single path converges, if none does."""

    roots: Array
    problem: str | None


def check_saddle_point(model: ContinuousModel, parameters: Array, steady_state: Array) -> SaddlePointCheck:
    """One path converges if there is a root with a positive real part for each jump. A root at 0 counts either way."""
    roots = dynamics(model, parameters).roots(model.all_levels(steady_state), steady_state[model.n_endogenous :])
    if roots is None:
        return SaddlePointCheck(np.zeros(0), "the equations do not determine all the slopes and algebraic variables")
    n_unstable, n_neutral = count_unstable(roots)
    n_jumps = len(model.jumps)
    if n_unstable <= n_jumps <= n_unstable + n_neutral:
        return SaddlePointCheck(roots, None)
    shown = listing(f"{root if root.imag else root.real:.4g}" for root in roots[::-1])
    counts = f"{counted(n_unstable, 'unstable root')} for {counted(n_jumps, 'jump')}"
    consequence = "no path converges" if n_unstable > n_jumps else "many paths converge"
    return SaddlePointCheck(roots, f"there are {counts} ({shown}): {consequence}")
