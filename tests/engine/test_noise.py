"""The pair noise, read back from the forces on isolated pairs and triplets."""

import math

import hoomd
import numpy as np
import pytest
from scipy import stats

import hoomd_biofilm as hb
from tests.common import assert_within
from tests.crosslinker.frozen import copies


def noise(seed, n=2000, steps=200):
    """(steps, n, 3) The theta of each side of n resting triangles."""
    corners = 0.5 * np.array([(0, 0, 0), (1, 0, 0), (0.5, math.sqrt(0.75), 0)])
    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=seed)
    simulation.create_state_from_snapshot(copies(n, corners))
    dpd = hb.md.DPD(kT=2)
    dpd.params.default = dict(A=0, gamma=3)
    simulation.operations.integrator = hoomd.md.Integrator(0.04, forces=[dpd])
    response = np.zeros((3, 3, 3))  # by side, corner and axis
    for side, (a, b) in enumerate([(0, 1), (1, 2), (0, 2)]):
        response[side, a], response[side, b] = corners[a] - corners[b], corners[b] - corners[a]
    # The side's length, 0.5, happens to equal the weight 1 - r.
    to_theta = np.linalg.pinv(response.reshape(3, 9)) / math.sqrt(2 * 3 * 2 / 0.04)
    thetas = []
    for _ in range(steps):
        simulation.run(1)
        thetas.append(dpd.forces.reshape(n, 9) @ to_theta)
    return np.array(thetas)


@pytest.fixture(scope="module")
def theta():
    return noise(seed=1)


def test_it_is_uniform_with_unit_variance(theta):
    assert stats.kstest(theta.ravel(), stats.uniform(-(3**0.5), 12**0.5).cdf).pvalue > 1e-4
    assert_within(np.mean(theta**2), 1, math.sqrt(0.8 / theta.size))


def assert_independent(*samples):
    """Products of the values, and of their squares, must average to zero."""
    for values in (samples, [(each**2 - 1) / 0.8**0.5 for each in samples]):
        product = math.prod(values)
        assert_within(product.mean(), 0, product.size**-0.5)


@pytest.mark.parametrize("lag", [1, 2, 3, 16, 40])
def test_steps_are_independent(theta, lag):
    assert_independent(theta[lag:], theta[:-lag])


@pytest.mark.parametrize("lag", [1, 2, 256])
def test_pairs_with_nearby_tags_are_independent(theta, lag):
    assert_independent(theta[:, lag:], theta[:, :-lag])


@pytest.mark.parametrize("sides", [(0, 1), (1, 2), (0, 2), (0, 1, 2)])
def test_pairs_that_share_beads_are_independent(theta, sides):
    assert_independent(*(theta[..., side] for side in sides))


def test_no_pair_and_no_step_is_biased(theta):
    for axes in ((0,), (1, 2)):
        means = theta.mean(axis=axes)
        assert_within(np.mean(means**2) * theta.size / means.size, 1, math.sqrt(2 / means.size))


def test_seeds_are_independent(theta):
    assert_independent(theta[:50], noise(seed=2, steps=50))
