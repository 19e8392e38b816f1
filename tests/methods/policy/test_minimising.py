"""The search for a minimum, on functions whose minimum is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb.methods.policy.minimising import minimise


def minimum_of(loss, start, lower=-np.inf, upper=np.inf):
    start = np.array(start, dtype=float)
    return minimise(loss, start, np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape))


def rosenbrock(x):
    return 1 + (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2


@pytest.mark.parametrize("size", [1e-12, 1, 1e9])
def test_a_curved_valley_is_followed_to_its_end_whatever_the_size_of_the_loss(size):
    found = minimum_of(lambda x: size * rosenbrock(x), [-1.2, 1])
    assert_allclose(found.x, [1, 1], atol=2e-5)
    assert found.has_converged
    assert not found.runs_off.any()
    assert not found.is_flat.any()
    assert found.ruled_out is None


def test_a_bound_that_binds_is_met_exactly():
    found = minimum_of(rosenbrock, [0, 0], upper=[0.7, np.inf])
    assert found.x[0] == 0.7
    assert found.x[1] == pytest.approx(0.49, abs=1e-7)


def test_equal_bounds_fix_a_coefficient():
    found = minimum_of(rosenbrock, [2, 0], lower=[2, -np.inf], upper=[2, np.inf])
    assert_allclose(found.x, [2, 4], atol=1e-6)
    assert not found.is_flat.any()


@pytest.mark.parametrize("target", [3e-5, 400])
def test_a_coefficient_may_be_tiny_or_large(target):
    found = minimum_of(lambda x: x[0] / target + target / x[0] if x[0] > 0 else np.inf, [1])
    assert found.x[0] == pytest.approx(target, rel=1e-3)
    assert not found.runs_off.any()


def test_a_saddle_is_no_minimum():
    found = minimum_of(lambda x: 3 + x[0] * x[1] + (x[0] ** 4 + x[1] ** 4) / 4, [0, 0])
    assert found.loss == pytest.approx(2.5)


def test_the_search_slides_along_an_edge_to_the_best_point_on_it():
    found = minimum_of(lambda x: x[0] ** 2 + 4 * x[1] ** 2 if x[0] + x[1] > 1 else np.inf, [0.5, 3])
    assert_allclose(found.x, [0.8, 0.2], atol=1e-4)
    assert found.ruled_out.sum() <= 1


def test_touching_an_edge_on_the_way_does_not_end_the_search():
    found = minimum_of(lambda x: rosenbrock(x) if x[1] > 0.3 else np.inf, [0.1, 2])
    assert_allclose(found.x, [1, 1], atol=2e-5)
    assert found.ruled_out is None


@pytest.mark.parametrize("power", [1, 2])
def test_a_coefficient_that_runs_off_is_named_and_the_others_are_still_the_best(power):
    found = minimum_of(lambda x: 1 + 1 / (1 + abs(x[0])) ** power + (x[1] - 2) ** 2, [1.5, 0])
    assert found.runs_off.tolist() == [True, False]
    assert found.x[1] == pytest.approx(2, abs=1e-6)


def test_coefficients_that_count_only_as_a_sum_are_flat():
    found = minimum_of(lambda x: 1 + (x[0] + x[1] - 3) ** 2 + (x[2] - 1) ** 2, [1, 0.5, 0])
    assert found.is_flat.tolist() == [True, True, False]
    assert found.x[0] + found.x[1] == pytest.approx(3, abs=1e-6)
