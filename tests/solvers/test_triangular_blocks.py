"""The block triangular form of a static system, from where its Jacobian has entries."""

import numpy as np
import pytest

from dynnb.solvers.steady import triangular_blocks


@pytest.mark.parametrize(
    ("entries", "size", "expected"),
    [
        ([(0, 0), (0, 1), (1, 0), (1, 1)], 2, [([0, 1], [0, 1])]),
        # A variable that appears at two dates is listed twice.
        ([(0, 0), (0, 1), (1, 0), (1, 0)], 2, [([1], [0]), ([0], [1])]),
        ([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 2)], 3, [([2], [2]), ([0, 1], [0, 1])]),
        # A unit root leaves an equation empty, and its variable open.
        ([(1, 2), (2, 1), (2, 2)], 3, [([1], [2]), ([2], [1])]),
        ([], 2, []),
    ],
)
def test_each_block_comes_after_those_that_it_needs(entries, size, expected):
    rows, columns = np.array(entries, np.intp).reshape(-1, 2).T
    assert [(each.tolist(), unknowns.tolist()) for each, unknowns in triangular_blocks(rows, columns, size)] == expected
