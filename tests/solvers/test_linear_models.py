"""The matrix equations and filters behind perturbation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov

from dynnb.solvers.filters import BandPass, HodrickPrescott
from dynnb.solvers.moments import cholesky, lyapunov_factor
from dynnb.solvers.perturbation import stein
from dynnb.solvers.stability import stability


def scalar_stability(lag, current, lead):
    only = np.array([0])
    return stability(np.reshape([lag, current, lead], (3, 1, 1)), only, only, 1 + 1e-6, 1e-10)


def test_a_saddle_follows_its_stable_root():
    """The roots of z^2 - 2.5 z + 1 are 1/2 and 2."""
    found = scalar_stability(1.0, -2.5, 1.0)
    assert_allclose(found.eigenvalues, [0.5, 2])
    assert_allclose(found.rule, [[0.5]])


@pytest.mark.parametrize(("a", "b", "unstable"), [(0.2, 0.5, 0), (2.0, 3.0, 2)])
def test_two_roots_on_one_side_of_1_give_no_rule(a, b, unstable):
    found = scalar_stability(a * b, -a - b, 1.0)
    assert (found.unstable, found.rule) == (unstable, None)


def test_the_lyapunov_factor_agrees_with_scipy():
    random = np.random.default_rng(0)
    transition, impact = random.uniform(-0.24, 0.24, (4, 4)), random.normal(size=(4, 2))
    factor = lyapunov_factor(transition, impact)
    assert_allclose(factor @ factor.T, solve_discrete_lyapunov(transition, impact @ impact.T))


def test_doubling_solves_the_stein_equation_as_a_kronecker_product_does():
    random = np.random.default_rng(1)
    left, right = random.uniform(-0.45, 0.45, (2, 2)), random.uniform(-0.3, 0.3, (3, 3))
    constant = random.normal(size=(2, 3, 3))
    expected = np.linalg.solve(np.eye(18) - np.kron(left, np.kron(right.T, right.T)), constant.ravel())
    assert_allclose(stein(left, right, constant).ravel(), expected)


def test_a_shock_without_variance_has_a_column_of_zeros():
    assert_allclose(cholesky(np.array([[4.0, 0, 2], [0, 0, 0], [2, 0, 10]])), [[2, 0, 0], [0, 0, 0], [1, 0, 3]])


def test_the_hp_filter_removes_a_line_and_scales_a_wave_by_its_gain():
    time, hp = np.arange(801.0), HodrickPrescott(1600)
    wave = np.cos(0.2 * time)
    cycle = hp.cycle((3 + 0.1 * time + wave)[None])[0]
    assert_allclose(cycle[300:500], hp.gain(np.array(0.2)) * wave[300:500], atol=1e-8)


def test_a_band_includes_its_ends():
    assert BandPass(6, 32).gain(2 * np.pi / np.array([5, 6, 32, 33])).tolist() == [0, 1, 1, 0]
