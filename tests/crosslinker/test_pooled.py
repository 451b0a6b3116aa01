"""The pooled scheme on frozen beads, against probabilities worked out by hand.

Each update starts from the same state, so the updates are independent trials.
"""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from tests.common import assert_share, assert_within, bonds_of
from tests.crosslinker.frozen import AT_ONCE, NEVER, PP, PQ, copies, dimers, energy, frozen


def trials(n, device, frame, valence=1, **rules):
    """The links that each of n first updates leaves."""
    simulation, links = frozen(device, frame, scheme="pooled", **rules)
    links.valence.default = valence
    start, outcomes = simulation.state.get_snapshot(), []
    for _ in range(n):
        simulation.run(1)
        outcomes.append(bonds_of(simulation, "pp", "pq"))
        simulation.state.set_snapshot(start)
    return outcomes


def linked_dimers(lengths, species=0):
    """Dimer k joins the beads 2k and 2k + 1. Species 0 is pp, and 1 is pq."""
    frame = dimers(len(lengths), 0, linked=True)
    frame.particles.position[1::2, 0] += lengths
    frame.particles.typeid[1::2] = frame.bonds.typeid[:] = species
    return frame


def which_broke(outcomes, n):
    """(trials, n): whether each dimer's link is gone."""
    broke = np.ones((len(outcomes), n), bool)
    for row, links in zip(broke, outcomes, strict=True):
        row[[a // 2 for a, _, _ in links]] = False
    return broke


def count(outcomes, name):
    return np.array([sum(link[2] == name for link in links) for links in outcomes])


def assert_poisson(totals, mean):
    """The errors are small enough that a mean or a variance 10% off would fail."""
    errors = np.sqrt(np.array([mean, mean + 2 * mean**2]) / len(totals))
    assert 4 * errors.max() < 0.1 * mean
    assert_within(totals.mean(), mean, errors[0])
    assert_within(totals.var(ddof=1), mean, errors[1])


def assert_chance(events, chance):
    """``chance`` takes a factor on a rate. A factor of 1.1 must move it well past the tolerance."""
    p = chance(1)
    assert abs(chance(1.1) - p) > 5.5 * math.sqrt(p * (1 - p) / len(events))
    assert_share(np.sum(events), len(events), p)


def test_each_species_breaks_a_poisson_total_of_its_summed_rates(device):
    # Independent links would give a smaller mean and variance: the long ones' chance saturates.
    lengths = np.tile([0.5] * 22 + [0.3, 1.2, 1.3], 2)
    species = np.repeat([0, 1], 25)
    rules = dict(pp=PP | dict(E_a=3, E_e=3), pq=PQ | dict(E_a=2, E_e=3.6))
    left = trials(4000, device, linked_dimers(lengths, species), tau_G=2, kT=1.5, **rules)
    broken = {name: 25 - count(left, name) for name in rules}
    for name, barrier in (("pp", 6), ("pq", 5.6)):
        assert_poisson(broken[name], 2 * np.exp((energy(lengths[:25]) - barrier) / 1.5).sum())
    assert_within(np.corrcoef(*broken.values())[0, 1], 0, len(left) ** -0.5)


def test_ruptures_are_shared_by_propensity_without_repeats(device):
    n, lengths = 20_000, np.array([0.5, 0.8])
    frame = linked_dimers(np.repeat(lengths, n))
    simulation, links = frozen(device, frame, scheme="pooled", pp=PP | dict(E_e=0.5))
    simulation.run(1)
    rates, total = np.exp(energy(lengths) - 1.5), links.num_broken[0]
    assert_within(total, n * rates.sum(), math.sqrt(n * rates.sum()))

    def long_ones(ratio):
        # While picks leave a share s of the short links, they leave s^ratio of the long ones.
        s = brentq(lambda s: n * (2 - s - s**ratio) - total, 0, 1)
        return n * (1 - s**ratio)

    expected = long_ones(rates[1] / rates[0])
    # The two kinds' binomial variances, combined under a fixed total.
    error = sum(1 / (k * (1 - k / n)) for k in (expected, total - expected)) ** -0.5
    assert long_ones(1.1 * rates[1] / rates[0]) - expected > 5.5 * error
    assert_within(which_broke([bonds_of(simulation)], 2 * n)[0, n:].sum(), expected, error)


def test_one_overstretched_link_breaks_distant_ones_of_its_species(device):
    # At rest these links would break once in 1e8 updates. The long one has the rate 3.
    lengths, species = np.array([1.9] + [0.5] * 9), [0] * 6 + [1] * 4
    barrier = dict(E_a=energy(1.9) - math.log(3), E_e=0)
    frame = linked_dimers(lengths, species)
    broke = which_broke(trials(3000, device, frame, pp=PP | barrier, pq=PQ | barrier), 10)
    assert_share(broke[:, 0].sum(), len(broke), stats.poisson(3).sf(0))
    for k in range(1, 6):
        # It is the second, third, ... or sixth to go with equal chance.
        assert_chance(broke[:, k], lambda factor: stats.poisson(3 * factor).sf(range(1, 6)).mean())
    assert not broke[:, 6:].any()


@pytest.mark.parametrize("E_e, tau_G", [(0, 1), (-1e308, 1), (-1e308, 1e100)])
def test_a_huge_total_breaks_all_that_can_break(device, E_e, tau_G):
    frame = linked_dimers([1.9, 0.2] + [0.5] * 500)
    simulation, links = frozen(
        device, frame, tau_G, scheme="pooled", pp=PP | dict(E_a=NEVER, E_e=E_e - NEVER, r_min=0.3)
    )
    simulation.run(1)
    assert bonds_of(simulation) == [(2, 3, "pp")]
    assert (links.num_broken, links.num_forced) == ([501], [0])


@pytest.mark.parametrize("limit, forced", [(dict(r_break=1.5), 1), (dict(r_min=0.1), 0)])
def test_torn_links_and_short_ones_add_nothing_to_the_pool(device, limit, forced):
    frame = linked_dimers([1.9 if forced else 0.05] + [0.5] * 50)
    simulation, links = frozen(device, frame, scheme="pooled", pp=PP | dict(E_e=15) | limit)
    links.bond.params["pp"] = dict(k=400, r0=0.5)
    simulation.run(1)
    assert (links.num_broken, links.num_forced) == ([forced], [forced])


def test_each_species_makes_a_poisson_total_of_its_eligible_pairs(device):
    # In each cluster only 0-1 (pp) and 2-3 (pq) are eligible. Beads 4 and 5 are linked already, 6
    # and 7 are one molecule, and all other pairs are out of range.
    cluster = [(x, y, 0) for y in (0, 1.1) for x in (0, 0.6)]
    cluster += [(0, 0, 0.9), (0.6, 0, 0.9), (0, 0.3, 2.2), (0.6, 0.3, 2.2)]
    frame = copies(25, cluster, [0, 0, 0, 1, 0, 0, 0, 0], bonds=[(4, 5, 0), (6, 7, 2)])
    rules = dict(pp=PP | dict(E_a=3, E_e=NEVER), pq=PQ | dict(E_a=3.5, E_e=NEVER))
    left = trials(4000, device, frame, tau_G=2, kT=1.5, **rules)
    made = {"pp": count(left, "pp") - 25, "pq": count(left, "pq")}
    for name, E_a in (("pp", 3), ("pq", 3.5)):
        assert_poisson(made[name], 2 * 25 * math.exp(-E_a / 1.5))
    assert_within(np.corrcoef(*made.values())[0, 1], 0, len(left) ** -0.5)


@pytest.mark.parametrize("valence, most, room", [(1, 2, 2 / 3), (2, 3, 1)])
def test_an_impossible_birth_is_drawn_again(device, valence, most, room):
    # Four beads in a line make three pairs. At valence 1 the middle pair, which comes first in a
    # third of the trials, leaves room for no other.
    frame = copies(1, [(x, 0, 0) for x in (-0.9, -0.3, 0.3, 0.9)])
    made = count(trials(7500, device, frame, valence, pp=PP | dict(E_a=0.2)), "pp")
    mean = 3 * math.exp(-0.2)
    assert made.max() == most
    assert_share((made >= 1).sum(), len(made), stats.poisson(mean).sf(0))
    assert_chance(made == most, lambda factor: room * stats.poisson(mean * factor).sf(most - 1))


def test_species_compete_for_a_bead_by_propensity(device):
    frame = copies(1, [(0, 0, 0), (0.7, 0, 0), (-0.7, 0, 0)], typeid=[0, 0, 1])
    left = trials(8000, device, frame, pp=PP | dict(E_a=-0.4), pq=PQ | dict(E_a=0))

    def wins(own, other):
        # Its total must not be zero, and the other's must be zero or its clock later.
        return -math.expm1(-own) * (1 + math.expm1(-other) * other / (own + other))

    assert_chance(count(left, "pp"), lambda factor: wins(factor * math.exp(0.4), 1))
    assert_chance(count(left, "pq"), lambda factor: wins(factor, math.exp(0.4)))


@pytest.mark.parametrize("E_a", [AT_ONCE, -1e308])
def test_a_huge_total_links_all_that_can_link(device, E_a):
    simulation, links = frozen(device, dimers(500, 0.5), scheme="pooled", pp=PP | dict(E_a=E_a))
    simulation.run(1)
    assert (links.num_links, links.num_broken) == ([500], [0])
