"""A preconditioner: the exact inverse of a stacked Jacobian that is the same in every period.

With blocks A (lag), B and C (lead), let G be the stable solution of A + BG + CG^2 = 0 and H = (B + CG)^-1.
To apply the inverse to r, sweep backward with d[t] = H (r[t] - C d[t+1]), then forward with
y[t] = d[t] + G y[t-1]. Only the forward-looking and the state variables take part in the two loops.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from dynnb.arrays import Array, Indices
from dynnb.progress import tick


class Riccati:
    """The preconditioner for the blocks A, B and C of one period.

    `lag` and `lead` hold only the columns of `states` and `jumps`. Raises `LinAlgError` if B is singular.
    `smallest_pivot` is near 0 if the equations nearly depend on one another.
    """

    def __init__(self, lag: Array, current: Array, lead: Array, states: Indices, jumps: Indices, periods: int) -> None:
        inverse, pivots = _inverse(current)
        self.smallest_pivot = float((pivots / np.abs(current).max(axis=1)).min())
        if len(states) and len(jumps):
            by_lag, by_lead = -inverse @ lag, -inverse @ lead
            rule, pivot = _feedback(by_lag[states], by_lead[states], by_lag[jumps], by_lead[jumps], periods)
            # Woodbury's identity: the rule changes only the state columns of B.
            change = by_lead @ rule
            correction, pivots = _inverse(np.eye(len(states)) - change[states])
            inverse = _flushed(inverse + change @ (correction @ inverse[states]))
            self.smallest_pivot = min(self.smallest_pivot, pivot, float(pivots.min()))
        self._states, self._jumps = states, jumps
        self._inverse = inverse
        self._backward, self._forward = -inverse @ lead, -inverse @ lag
        self._sweep_back = _Recursion(self._backward[jumps], periods - 1)
        self._sweep_forth = _Recursion(self._forward[states], periods - 1)

    def __call__(self, right: Array) -> Array:
        """Variables by periods, in and out."""
        result = self._inverse @ right
        ahead = np.ascontiguousarray(self._sweep_back(result[self._jumps, :0:-1])[:, ::-1])
        result[:, :-1] += self._backward @ ahead
        result[:, 1:] += self._forward @ self._sweep_forth(result[self._states, :-1])
        return result


def _flushed(matrix: Array) -> Array:
    """Without the specks whose products are subnormal, which processors handle a hundred times more slowly."""
    matrix[np.abs(matrix) < 1e-60] = 0.0
    return matrix


def _inverse(matrix: Array) -> tuple[Array, Array]:
    """The inverse, and the size of each row's pivot. Faster than NumPy's, which solves for each unit vector."""
    factors, order, info = lapack.dgetrf(matrix.T)
    if info:
        raise np.linalg.LinAlgError
    pivots = np.abs(factors.diagonal())
    return _flushed(lapack.dgetri(factors, order, lwork=64 * len(matrix), overwrite_lu=True)[0].T), pivots


class _Recursion:
    """z[t] = impulses[t] + step z[t-1], in about 3 sqrt(T) matrix products in place of T.

    Time is cut into stretches that run side by side: once from zero, to learn where each would end, and once
    more from where each truly starts.
    """

    def __init__(self, step: Array, periods: int) -> None:
        self._length = 2 ** (periods.bit_length() // 2 - 1) if periods > 3 else 1
        self._stretches = -(-periods // self._length)
        self._step = np.ascontiguousarray(step.T)
        self._leap = _flushed(np.linalg.matrix_power(self._step, self._length))

    def __call__(self, impulses: Array) -> Array:
        size, periods = impulses.shape
        if not impulses.size:
            return impulses
        padded = np.zeros((self._stretches * self._length, size))
        padded[:periods] = impulses.T
        layers = padded.reshape(self._stretches, self._length, size).transpose(1, 0, 2)
        ends = layers[0].copy()
        for layer in layers[1:]:
            ends = ends @ self._step + layer
        for previous, end in pairwise(ends):
            end += previous @ self._leap
        layers[0, 1:] += ends[:-1] @ self._step
        for previous, layer in pairwise(layers):
            layer += previous @ self._step
        return padded[:periods].T


def _feedback(e: Array, y: Array, x: Array, f: Array, periods: int) -> tuple[Array, float]:
    """The rule that gives the jumps from the lagged states, by structured doubling; and the smallest pivot.

    In `s = e s(-1) + y j(+1)` and `j = x s(-1) + f j(+1)`, each pass doubles the span of time. Once it covers
    the horizon the rule is good enough, so unit roots do no harm.
    """
    smallest_pivot = 1.0
    for _ in range(periods.bit_length() + 1):
        tick()
        inverse, pivots = _inverse(np.eye(len(e)) - y @ x)
        smallest_pivot = min(smallest_pivot, float(pivots.min()))
        joint = inverse @ np.hstack([e, y @ f])
        through, across = joint[:, : len(e)], joint[:, len(e) :]
        fx = f @ x
        change = fx @ through
        x = x + change
        # The next change would be about the square of this one.
        if not np.abs(change).max() > 1e-4 * np.abs(x).max():
            break
        e, y, f = map(_flushed, (e @ through, y + e @ across, f @ f + fx @ across))
    return x, smallest_pivot
