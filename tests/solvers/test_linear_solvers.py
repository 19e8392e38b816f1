"""The band solver, GMRES and the Riccati preconditioner, against dense matrices that NumPy solves."""

import numpy as np
import pytest

from dynnb.solvers.band import Band, bandwidth_reducing_order
from dynnb.solvers.krylov import gmres
from dynnb.solvers.riccati import Riccati

# Two equations a period, with a lag and a lead: the row and the column of each entry.
ROWS, COLUMNS = np.array([0, 0, 0, 1, 1, 1]), np.array([-1, 0, 1, 0, 1, 2])


def band_as_dense(values):
    size = 2 * values.shape[1]
    matrix = np.zeros((size, size))
    for period, block in enumerate(values.T):
        for row, column, value in zip(ROWS + 2 * period, COLUMNS + 2 * period, block):
            if 0 <= column < size:
                matrix[row, column] = value
    return matrix


@pytest.mark.parametrize("periods", [1, 2, 7])
def test_a_band_solve_leaves_out_the_entries_beyond_the_horizon(periods):
    random = np.random.default_rng(periods)
    values, right = random.normal(size=(6, periods)), random.normal(size=2 * periods)
    found = Band(2, ROWS, COLUMNS).factor(values).solve(right)
    np.testing.assert_allclose(found, np.linalg.solve(band_as_dense(values), right), rtol=1e-9)


def test_an_equation_without_derivatives_makes_a_band_singular():
    values = np.random.default_rng(0).normal(size=(6, 4))
    values[:3, 2] = 0.0
    assert Band(2, ROWS, COLUMNS).factor(values) is None


def test_the_pivots_of_a_diagonal_band_are_its_entries():
    diagonal = np.arange(2)
    assert Band(2, diagonal, diagonal).factor(np.array([[3.0, 2.0], [-0.25, 5.0]])).smallest_pivot == 0.25


def test_a_new_order_brings_a_shuffled_diagonal_back():
    rows, columns = np.arange(8), np.array([7, 3, 5, 0, 6, 1, 4, 2])
    by_row, by_column = bandwidth_reducing_order(8, rows, columns, np.zeros(8, int))
    assert sorted(by_row) == sorted(by_column) == list(range(8))
    assert (by_row[rows] == by_column[columns]).all()


def test_gmres_needs_a_step_for_each_distinct_eigenvalue():
    diagonal, right = np.array([[1.0, 2.0, 4.0], [4.0, 2.0, 1.0]]), np.ones((2, 3))
    np.testing.assert_allclose(gmres(diagonal.__mul__, np.copy, right, 1e-10, 3), 1 / diagonal)
    assert gmres(diagonal.__mul__, np.copy, right, 1e-10, 2) is None


def test_gmres_ends_in_one_step_with_the_inverse_as_its_preconditioner():
    random = np.random.default_rng(1)
    matrix, right = random.normal(size=(5, 5)), random.normal(size=5)
    found = gmres(matrix.dot, np.linalg.inv(matrix).dot, right, 1e-10, 1)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, right))


def test_gmres_solves_for_zero_and_gives_up_on_nan():
    assert not gmres(np.copy, np.copy, np.zeros(3), 1e-10, 5).any()
    assert gmres(lambda x: x * np.nan, np.copy, np.ones(3), 1e-10, 5) is None


def stacked(lag, current, lead, periods):
    return sum(np.kron(np.eye(periods, k=shift), block) for shift, block in enumerate([lag, current, lead], -1))


@pytest.mark.parametrize("periods", [2, 5, 40])
@pytest.mark.parametrize(("states", "jumps"), [([0, 2], []), ([], [1, 2])])
def test_the_preconditioner_inverts_a_model_that_looks_one_way(periods, states, jumps):
    random, states, jumps = np.random.default_rng(2), np.array(states, int), np.array(jumps, int)
    (lag, lead), current = np.zeros((2, 3, 3)), 3 * np.eye(3) + 0.3 * random.normal(size=(3, 3))
    lag[:, states], lead[:, jumps] = random.normal(size=(3, len(states))), random.normal(size=(3, len(jumps)))
    right = random.normal(size=(3, periods))
    found = Riccati(lag[:, states], current, lead[:, jumps], states, jumps, periods)(right)
    expected = np.linalg.solve(stacked(lag, current, lead, periods), right.T.ravel())
    np.testing.assert_allclose(found.T.ravel(), expected, atol=1e-12)


def test_the_preconditioner_follows_the_stable_root():
    """In -0.4 y(-1) + y - 0.4 y(+1) = r the roots are 1/2 and 2, so an impulse in period 1 gives 1.25 / 2^(t-1)."""
    side, first, impulse = np.array([[-0.4]]), np.arange(1), np.eye(30)[:1]
    found = Riccati(side, np.eye(1), side, first, first, 30)(impulse)
    np.testing.assert_allclose(found[0], 1.25 * 0.5 ** np.arange(30), rtol=1e-6)


def test_the_preconditioner_refuses_dependent_equations():
    nothing = np.zeros((2, 0))
    with pytest.raises(np.linalg.LinAlgError):
        Riccati(nothing, np.ones((2, 2)), nothing, np.arange(0), np.arange(0), 10)
