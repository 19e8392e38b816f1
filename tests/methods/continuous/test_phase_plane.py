"""A linear saddle: dk/dt = q and dq/dt = 4*(k - 1), whose stable arm is q = -2*(k - 1)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.methods.continuous.phase_plane import nullclines, stable_arms

SADDLE = """var(state) k; var(jump) q; model; diff(k) = q; diff(q) = 4*(k - 1); end;
initval; k = 0.5; end; simulate(T=8, N=80);"""


@pytest.mark.parametrize("rows", [[0, 1], [1, 0]])
def test_the_nullclines_and_the_arms_with_either_variable_across(rows):
    segment = dynnb.run(SADDLE).simulation._trajectory.segments[-1]
    box = np.array([[0.0, -3.0], [2.0, 3.0]])[:, rows]
    loci = {rows[axis]: points[rows] for axis, points in nullclines(segment, rows, box)}
    assert_allclose(loci[0][1], 0, atol=1e-12)
    assert_allclose(loci[1][0], 1)
    arms = [points[rows] for points in stable_arms(segment, rows, box)]
    assert_allclose([k[0] for k, _ in arms], [0, 2], atol=1e-12)
    for k, q in arms:
        assert_allclose(q, -2 * (k - 1), atol=2e-3)
