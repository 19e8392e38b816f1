"""GMRES, preconditioned from the right.

SciPy's spends as long on its own loops as on the products, and applies the preconditioner once more at the end.
"""

from collections.abc import Callable

import numpy as np

from dynnb.arrays import Array
from dynnb.progress import tick


def gmres(
    times: Callable[[Array], Array], precondition: Callable[[Array], Array], right: Array, accuracy: float, steps: int
) -> Array | None:
    """An x with |right - times(x)| <= accuracy |right|, or None if that takes more than `steps`."""
    length = np.linalg.norm(right)
    if not length:
        return right
    basis, hessenberg = np.empty((steps + 1, right.size)), np.zeros((steps + 1, steps))
    basis[0], directions = right.ravel() / length, []
    for count in range(1, steps + 1):
        tick()
        directions.append(precondition(basis[count - 1].reshape(right.shape)))
        vector, known, column = times(directions[-1]).ravel(), basis[:count], hessenberg[:, count - 1]
        # A good preconditioner leaves mostly the last vector. Without that, one pass of Gram-Schmidt will do.
        vector -= known[-1]
        column[:count] = known @ vector
        vector -= column[:count] @ known
        column[count - 1] += 1.0
        column[count] = np.linalg.norm(vector)
        if not np.isfinite(column).all():
            return None
        matrix, target = hessenberg[: count + 1, :count], np.eye(count + 1)[0]
        weights = np.linalg.lstsq(matrix, target, rcond=None)[0]
        if np.linalg.norm(matrix @ weights - target) <= accuracy:
            return np.asarray(sum(length * weight * direction for weight, direction in zip(weights, directions)))
        basis[count] = vector / column[count]
    return None
