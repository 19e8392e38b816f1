"""Interpolation and quadrature are exact for polynomials of their degree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dynnb.solvers.bases import Basis, gauss_hermite

POINTS = np.array([[1.1, 1.9, 2.7], [-0.9, 0.2, 3.5]])


@pytest.mark.parametrize(("kind", "degree"), [("linear", 1), ("spline", 3), ("chebyshev", 4)])
def test_a_basis_holds_its_polynomials_and_their_derivatives(kind, degree):
    basis = Basis(kind, np.array([1.0, -1.0]), np.array([3.0, 4.0]), (6, 5))
    (a, b), (x, y) = basis.nodes, POINTS
    coefficients = basis.fit(np.array([a**degree * b, b**degree]))
    assert_allclose(basis.evaluate(coefficients, POINTS), [x**degree * y, y**degree], atol=1e-10)
    assert_allclose(basis.evaluate(coefficients, POINTS, 0), [degree * x ** (degree - 1) * y, 0 * y], atol=1e-10)
    assert_allclose(basis.evaluate(coefficients, POINTS, 1), [x**degree, degree * y ** (degree - 1)], atol=1e-10)


def test_from_one_interval_outside_the_box_a_spline_goes_on_along_its_tangent():
    # Seven nodes make four intervals, so the cubic holds up to 5.
    basis = Basis("spline", np.array([0.0]), np.array([4.0]), (7,))
    values = basis.evaluate(basis.fit(basis.nodes**3), np.array([[4.5, 7.0]]))
    assert_allclose(values, [[4.5**3, 5**3 + 2 * 3 * 5**2]])


def test_quadrature_has_the_moments_of_the_normal_distribution_and_skips_a_shock_of_no_size():
    mean, factor = np.array([1.0, 2.0, 3.0]), np.array([[0.2, 0, 0], [0, 0, 0], [0.1, 0, 0.3]])
    nodes, weights = gauss_hermite(mean, factor, 3)
    gaps = nodes - mean[:, None]
    assert len(weights) == 9
    assert_allclose(nodes @ weights, mean)
    assert_allclose(gaps * weights @ gaps.T, factor @ factor.T, atol=1e-15)
    assert_allclose(gaps[0] ** 4 @ weights, 3 * 0.2**4)
