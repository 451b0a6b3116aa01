"""Estimators on data whose answers are known."""

import itertools
import math

import freud
import numpy as np
import pytest
from scipy.signal import lfilter

from hoomd_biofilm.measure import lifetimes, network, statistics, structure
from hoomd_biofilm.measure.chains import radii_of_gyration
from hoomd_biofilm.measure.histogram import Histogram
from tests.common import assert_share, assert_within


def correlated(rng, n, time):
    """Unit variance, and an autocorrelation of exp(-lag / time)."""
    keep = math.exp(-1 / time)
    return lfilter([math.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=n + 10 * time))[-n:]


@pytest.mark.parametrize("time", [1, 20])
def test_error_bars_cover_a_correlated_mean(time):
    rng = np.random.default_rng(1)
    value, error = np.array([statistics.mean(correlated(rng, 4000, time)) for _ in range(1000)]).T
    assert_share(np.count_nonzero(np.abs(value) < error), 1000, 0.683)


def test_verdicts():
    rng = np.random.default_rng(1)
    steady = [statistics.verdict(100 + 10 * correlated(rng, 2000, 10)) for _ in range(200)]
    assert steady.count("steady") >= 195
    rising = 100 + np.linspace(0, 30, 2000)
    assert statistics.verdict(rising + 10 * correlated(rng, 2000, 10)) == "drifting"
    assert statistics.verdict(100 + correlated(rng, 200, 200)) == "too short"


def test_a_value_below_its_noise_is_a_bound():
    assert statistics.or_bound(statistics.Estimate(0.01, 0.02)) == "< 0.05"
    assert statistics.or_bound(statistics.Estimate(1.234, 0.2)) == "1.23 ± 0.20"


def test_lifetimes_from_a_window_shorter_than_most_lives():
    rng = np.random.default_rng(1)
    lives = rng.gamma(2, 50, 400_000)
    births = rng.uniform(-1500, 60, len(lives))
    deaths, edges = births + lives, np.append(np.arange(0, 1000, 2.0), np.inf)

    def histogram(values):
        return Histogram(edges, np.histogram(values, edges)[0], values.sum())

    ends = np.linspace(0, 60, 11)
    dead = [histogram(lives[(a < deaths) & (deaths <= b)]) for a, b in itertools.pairwise(ends)]
    ages = [histogram(t - births[(births <= t) & (t < deaths)]) for t in ends]
    mean = lifetimes.mean_lifetime(dead, ages)
    assert mean.error < 2
    assert_within(mean.value, 100, mean.error)
    all_dead = histogram(lives[(deaths > 0) & (deaths <= 60)])
    time, share = lifetimes.survival(all_dead, ages[0], ages[-1])
    np.testing.assert_allclose(
        share, (1 + time / 50) * np.exp(-time / 50), atol=4 * 0.5 / 15e3**0.5
    )


def links(*rows):
    table = np.array(rows)
    return network.Links(table[:, :2], table[:, 2:])


@pytest.mark.parametrize(
    "rows, expected",
    [
        ([(k, k + 1, 1, 0, 0) for k in range(50)], (51, 0)),  # spans 50 boxes, and has two ends
        ([(0, 1, 1, 0, 0), (1, 2, 0, 0, 0), (2, 0, -1, 0, 0)], (3, 0)),  # a ring across a face
        ([(0, 1, 0, 0, 0), (1, 0, 1, 0, 0)], (2, 1)),
        ([(0, 1, 0, 0, 0), (0, 1, 1, 1, 0), (0, 1, 2, 2, 0)], (2, 1)),  # twice along a diagonal
        ([(0, 1, 0, 0, 0), (0, 1, 1, 0, 0), (0, 1, 0, 1, 0), (1, 0, 0, 0, 1)], (2, 3)),
    ],
)
def test_percolation_is_winding(rows, expected):
    assert network.clusters(links(*rows)) == [expected]


def test_a_link_knows_the_image_that_it_joins():
    unwrapped = np.array([(4.9, 0, 0), (25.2, 0, 0), (-3, 0, 0), (7.3, 0, 0)])
    found = network.Links.of(
        np.array([(0, 1), (2, 3)]), np.array([0, 1, 0, 1]), unwrapped, 10 * np.eye(3)
    )
    assert found.shifts[:, 0].tolist() == [-2, -1]
    assert network.clusters(found) == [(2, 1)]


def test_chain_roles():
    here, there = (0, 0, 0), (1, 0, 0)
    held = links(
        (0, 2, *here), (1, 2, *here), (0, 3, *here), (0, 3, *there),
        (0, 4, *there), (4, 0, -1, 0, 0), (1, 5, *here),
    )  # fmt: skip
    roles = network.chain_roles(held, n_cells=2, n_chains=5)
    assert roles == {"bridging": 0.4, "looping": 0.2, "dangling": 0.2, "free": 0.2}


def test_radii_of_gyration():
    dumbbells = np.array([[(-1, 0, 0), (1, 0, 0)], [(0, -3, 4), (0, 3, 4)]])
    assert radii_of_gyration(dumbbells) == pytest.approx((2, 3))


@pytest.mark.parametrize("n", [20, 2500])
def test_an_ideal_gas_has_no_structure(n):
    rng, box = np.random.default_rng(1), freud.Box.cube(10)
    pairs, factor = structure.PairDistribution(3, 3), structure.StructureFactor(10, 2.5)
    for _ in range(2000 if n < 100 else 20):
        points = rng.uniform(-5, 5, (n, 3))
        pairs.add(box, points)
        factor.add(box, points)
    np.testing.assert_allclose(pairs.curve()[1, 1:], 1, atol=0.04)
    assert factor.curve()[1, 1:].mean() == pytest.approx(1, abs=0.15)


def test_rods_and_random_walks():
    rng = np.random.default_rng(1)
    axes, aspects = structure.rod_shapes(rng.normal(size=(5, 20_000, 3)) * [1, 3, 1])
    np.testing.assert_allclose(aspects, 3, rtol=0.04)
    assert structure.nematic_order(axes) == pytest.approx(1, abs=1e-3)
    walks = 1e6 + rng.normal(size=(20, 4000, 3)).cumsum(axis=0)
    np.testing.assert_allclose(
        structure.mean_square_displacement(walks)[1:], 3 * np.arange(1, 20), rtol=0.06
    )
