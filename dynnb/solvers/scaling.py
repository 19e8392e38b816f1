"""Units for the variables of a linearised model in which its coefficients are of similar size."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from dynnb.arrays import Array, Indices

# A coefficient this far below the largest of its equation is taken for rounding noise.
_NOISE = 1e-14
# A variable that the shocks hardly move may still start far from its steady state, so its unit has a floor.
_LEAST_EXPONENT = -20


def variable_scales(blocks: Array, shock_jacobian: Array | None = None, steady_state: Array | None = None) -> Array:
    """A power of 2 for each variable: about how far a unit shock moves it.

    `blocks` stacks the Jacobians in the lags, the current values and the leads. A matching of largest product pairs
    each equation with the variable that it determines, and that variable must be as large as any other term of the
    equation. Unlike balancing, this is not misled by a coefficient that is only rounding noise.
    `steady_state` may cover the first variables alone.
    """
    jacobian = np.abs(blocks).max(axis=0)
    size, largest = len(jacobian), jacobian.max(axis=1, initial=0)
    shocks = np.zeros(size) if shock_jacobian is None else np.abs(shock_jacobian).max(axis=1, initial=0)
    # Most models are written in units that serve as they are.
    is_large = jacobian > 1e-3 * np.maximum(largest, shocks)[:, None]
    if np.count_nonzero(is_large) == np.count_nonzero(jacobian):
        return np.ones(size)
    rows, columns = np.nonzero(jacobian)
    is_kept = jacobian[rows, columns] > _NOISE * largest[rows]
    if steady_state is not None and not is_kept.all():
        # A tiny coefficient of a huge variable is no noise: it matters as an elasticity.
        levels = np.ones(size)
        levels[: len(steady_state)] = np.where(np.abs(steady_state) > 1e-8, np.abs(steady_state), 1.0)
        terms = jacobian * levels
        is_kept |= terms[rows, columns] > 1e-8 * terms.max(axis=1)[rows]
    rows, columns = rows[is_kept], columns[is_kept]
    if is_large[rows, columns].all():
        return np.ones(size)

    # In whole exponents the matching and the longest paths are exact, so both end.
    exponents = np.round(np.log2(jacobian[rows, columns] / largest[rows]))
    costs = sparse.csr_matrix((1 - exponents, (rows, columns)), shape=(size, size))
    try:
        determined = min_weight_full_bipartite_matching(costs)[1].astype(np.intp)
    except ValueError:
        return np.ones(size)
    own = exponents[columns == determined[rows]]
    edges = columns, determined[rows], exponents - own[rows]

    start, shocked = np.full(size, -np.inf), shocks > _NOISE * largest
    start[determined[shocked]] = np.round(np.log2(shocks[shocked] / largest[shocked])) - own[shocked]
    reached = _longest_paths(start, *edges)
    start = np.where(np.isfinite(reached), np.maximum(reached, _LEAST_EXPONENT), 0)
    return np.asarray(2.0 ** np.minimum(_longest_paths(start, *edges), 100))


def _longest_paths(start: Array, sources: Indices, targets: Indices, lengths: Array) -> Array:
    """Bellman and Ford's method, for a graph with no cycle of positive length."""
    found = start.copy()
    for _ in range(len(start)):
        offers = found[sources] + lengths
        if (offers <= found[targets]).all():
            break
        np.maximum.at(found, targets, offers)
    return found


def equation_scales(blocks: Array) -> Array:
    """The largest coefficient of each equation, or 1 if it has none."""
    sizes = np.abs(blocks).max(axis=(0, 2))
    return np.where(sizes > 0, sizes, 1.0)
