"""In a batch, a system with no solution spoils no other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb.solvers.batch import newton_each, solve_each


def test_a_singular_matrix_gives_nan_for_its_own_system_only():
    found = solve_each(np.array([2 * np.eye(2), np.ones((2, 2))]), np.ones((2, 2, 1)))
    assert_allclose(found[:, :, 0], [[0.5, 0.5], [np.nan, np.nan]])


@pytest.mark.parametrize("is_monotone", [True, False])
def test_square_roots_are_found_where_they_exist(is_monotone):
    squares = np.array([4.0, -1.0, 2.0])

    def systems(x, columns):
        residual = x**2 - squares[columns]
        return residual, lambda chosen: (residual / (2 * x))[:, chosen]

    x, is_solved = newton_each(systems, np.full((1, 3), 3.0), is_monotone=is_monotone)
    assert is_solved.tolist() == [True, False, True]
    assert_allclose(x[0, is_solved], [2, 2**0.5])
