"""The eigenvalues of A y[t-1] + B y[t] + C y[t+1] = 0, and the Blanchard-Kahn conditions.

Without its static variables, the system is D z[t+1] = E z[t], where z[t] holds the states of t - 1 and the jumps
of t. A QZ decomposition puts the stable eigenvalues first. There is one stable path if as many are unstable as there
are jumps, and the stable subspace determines the jumps from the states (the rank condition).
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from dynnb.arrays import Array, Indices
from dynnb.solvers.scaling import equation_scales, variable_scales


@dataclass(frozen=True, eq=False)
class Stability:
    """What the QZ decomposition says of a linearised model.

    `eigenvalues` are sorted by modulus. `unstable` and `jumps` are the two counts of the Blanchard-Kahn conditions.
    `has_full_rank` if they agree and the rank condition holds; `is_singular` if an eigenvalue is 0/0.
    """

    eigenvalues: NDArray[np.complex128]
    unstable: int
    jumps: int
    has_full_rank: bool
    is_singular: bool
    # The units of the variables in which all this was computed.
    scales: Array
    # The jumps as a linear function of the lagged states, if there is exactly one stable path.
    rule: Array | None = None


def pencil(lag: Array, current: Array, lead: Array, states: Indices, jumps: Indices) -> tuple[Array, Array]:
    """D and E in D z[t+1] = E z[t], where z[t] holds the states of t - 1 and the jumps of t."""
    # Masks, because NumPy's set operations would take half the time of a small model.
    is_state, is_jump = np.zeros((2, len(current)), dtype=bool)
    is_state[states], is_jump[jumps] = True, True
    static, both = (~(is_state | is_jump)).nonzero()[0], (is_state & is_jump).nonzero()[0]
    if static.size:
        without_static = linalg.qr(current[:, static])[0][:, len(static) :].T
        lag, current, lead = without_static @ lag, without_static @ current, without_static @ lead
    count, equations = len(states), len(current)
    later, earlier = np.zeros((2, count + len(jumps), count + len(jumps)))
    later[:equations, :count], later[:equations, count:] = current[:, states], lead[:, jumps]
    earlier[:equations, :count] = -lag[:, states]
    earlier[:equations, count:] = -np.where(is_state[jumps], 0.0, current[:, jumps])
    if both.size:
        # A variable that is both appears twice in z, and a last row for each says that the two are one.
        links = np.arange(equations, len(later))
        later[links, states.searchsorted(both)] = earlier[links, count + jumps.searchsorted(both)] = 1
    return later, earlier


def stability(
    blocks: Array,
    states: Indices,
    jumps: Indices,
    criterion: float,
    zero: float,
    shock_jacobian: Array | None = None,
    steady_state: Array | None = None,
) -> Stability:
    """The eigenvalues and the stable path of the system whose A, B and C are stacked in `blocks`.

    An eigenvalue is unstable if its modulus is above `criterion`, and 0/0 if both its parts are below `zero`.
    The QZ decomposition and its tests of rank depend on the units of the variables, so those are chosen first.
    """
    scales = variable_scales(blocks, shock_jacobian, steady_state)
    if not len(states) + len(jumps):
        return Stability(np.zeros(0, dtype=np.complex128), 0, 0, True, False, scales, np.zeros((0, 0)))
    if (scales != 1).any():
        with suppress(ValueError):
            result = _decomposed(blocks, states, jumps, criterion, zero, scales)
            if not result.is_singular and (result.has_full_rank or result.unstable != result.jumps):
                return result
    return _decomposed(blocks, states, jumps, criterion, zero, np.ones(len(scales)))


def _decomposed(
    blocks: Array, states: Indices, jumps: Indices, criterion: float, zero: float, scales: Array
) -> Stability:
    """The QZ decomposition in the variables divided by `scales`."""
    blocks = blocks * scales
    lag, current, lead = blocks / equation_scales(blocks)[:, None]
    later, earlier = pencil(lag, current, lead, states, jumps)
    _, _, alpha, beta, _, z = linalg.ordqz(earlier, later, sort=lambda a, b: np.abs(a) <= criterion * np.abs(b))
    numerators, denominators = np.abs(alpha), np.abs(beta)
    infinite = np.full(len(alpha), np.inf, np.complex128)
    eigenvalues = np.divide(alpha, beta, out=infinite, where=denominators > 1e-14 * numerators)
    moduli = np.abs(eigenvalues)
    unstable = int(np.count_nonzero(moduli > criterion))
    corner = z[len(states) :, len(states) :]
    has_full_rank = unstable == len(jumps) and all(np.linalg.svd(corner, compute_uv=False) > 1e-9)
    is_singular = any(np.maximum(numerators, denominators) < zero)
    count = len(states)
    rule = None
    if has_full_rank:
        rule = np.linalg.solve(z[:count, :count].T, z[count:, :count].T).T * scales[jumps, None] / scales[states]
    return Stability(eigenvalues[moduli.argsort()], unstable, len(jumps), has_full_rank, is_singular, scales, rule)


def dependent_equations(blocks: Array, steady_state: Array) -> Indices:
    """The equations in a combination of leads and lags that vanishes: A/z + B + C z is then singular for any z."""
    blocks = blocks * variable_scales(blocks, steady_state=steady_state)
    lag, current, lead = blocks / equation_scales(blocks)[:, None]
    z = 0.6 + 0.7j
    left, sizes, _ = linalg.svd(lag / z + current + lead * z)
    weights = np.abs(left[:, sizes < 1e-12]).max(axis=1, initial=0)
    return np.flatnonzero(weights > 1e-7)


def leading_variables(blocks: Array, states: Indices, jumps: Indices, sizes: Array) -> list[tuple[float, int]]:
    """Each finite modulus but 0, in order, with the variable that moves most, for its size, along its eigenvector."""
    later, earlier = pencil(blocks[0], blocks[1], blocks[2], states, jumps)
    values, vectors = linalg.eig(earlier, later)
    variables = np.concatenate([states, jumps])
    leaders = variables[np.abs(np.nan_to_num(vectors) / sizes[variables, None]).argmax(axis=0)]
    return sorted((float(size), int(leader)) for size, leader in zip(np.abs(values), leaders) if 1e-6 < size < 1e6)
