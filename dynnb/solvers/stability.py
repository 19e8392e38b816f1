"""The eigenvalues of A y[t-1] + B y[t] + C y[t+1] = 0, and the Blanchard-Kahn conditions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from dynnb.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Stability:
    """`eigenvalues` are sorted by modulus; `is_singular` means that one of them is 0/0."""

    eigenvalues: NDArray[np.complex128]
    unstable: int
    jumps: int
    has_full_rank: bool
    is_singular: bool
    # The jumps as a linear function of the lagged states, if there is exactly one stable path.
    rule: Array | None = None


def pencil(lag: Array, current: Array, lead: Array, states: Indices, jumps: Indices) -> tuple[Array, Array]:
    """D and E in D z[t+1] = E z[t], where z[t] holds the states of t - 1 and the jumps of t."""
    static = np.setdiff1d(np.arange(len(current)), np.union1d(states, jumps))
    if static.size:
        without_static = linalg.qr(current[:, static])[0][:, len(static) :].T
        lag, current, lead = without_static @ lag, without_static @ current, without_static @ lead
    both = np.intersect1d(states, jumps)
    links = np.zeros((2, len(both), len(states) + len(jumps)))
    links[0, range(len(both)), np.searchsorted(states, both)] = 1
    links[1, range(len(both)), len(states) + np.searchsorted(jumps, both)] = 1
    later = np.hstack([current[:, states], lead[:, jumps]])
    earlier = -np.hstack([lag[:, states], current[:, jumps] * ~np.isin(jumps, both)])
    return np.vstack([later, links[0]]), np.vstack([earlier, links[1]])


def stability(blocks: Array, states: Indices, jumps: Indices, criterion: float, zero: float) -> Stability:
    """`blocks` stacks A, B and C. An eigenvalue is unstable if its modulus is above `criterion`."""
    if not len(states) + len(jumps):
        return Stability(np.zeros(0, dtype=np.complex128), 0, 0, True, False, np.zeros((0, 0)))
    sizes = np.abs(blocks).max(axis=(0, 2))
    lag, current, lead = blocks / np.where(sizes > 0, sizes, 1.0)[:, None]
    later, earlier = pencil(lag, current, lead, states, jumps)
    _, _, alpha, beta, _, z = linalg.ordqz(earlier, later, sort=lambda a, b: np.abs(a) <= criterion * np.abs(b))
    is_finite = np.abs(beta) > 1e-14 * np.abs(alpha)
    eigenvalues = np.where(is_finite, alpha / np.where(is_finite, beta, 1.0), np.inf).astype(np.complex128)
    unstable = int((np.abs(eigenvalues) > criterion).sum())
    corner = z[len(states) :, len(states) :]
    has_full_rank = unstable == len(jumps) and (not corner.size or bool(linalg.svdvals(corner)[-1] > 1e-9))
    is_singular = bool(((np.abs(alpha) < zero) & (np.abs(beta) < zero)).any())
    count = len(states)
    rule = np.linalg.solve(z[:count, :count].T, z[count:, :count].T).T.astype(float) if has_full_rank else None
    return Stability(
        eigenvalues[np.argsort(np.abs(eigenvalues))], unstable, len(jumps), has_full_rank, is_singular, rule
    )


def leading_variables(blocks: Array, states: Indices, jumps: Indices, sizes: Array) -> list[tuple[float, int]]:
    """Each finite modulus but 0, in order, with the variable that moves most, for its size, along its eigenvector."""
    later, earlier = pencil(blocks[0], blocks[1], blocks[2], states, jumps)
    values, vectors = linalg.eig(earlier, later)
    variables = np.concatenate([states, jumps])
    leaders = variables[np.abs(np.nan_to_num(vectors) / sizes[variables, None]).argmax(axis=0)]
    return sorted((float(size), int(leader)) for size, leader in zip(np.abs(values), leaders) if 1e-6 < size < 1e6)
