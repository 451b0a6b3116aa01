"""The rates against theory. Sample sizes are such that a rate 10% off would fail."""

import itertools
import math
from collections import Counter

import hoomd
import numpy as np
import pytest
from scipy import stats

from tests.common import assert_share, assert_within, bonds_of
from tests.crosslinker.frozen import AT_ONCE, NEVER, PP, PQ, copies, dimers, energy, frozen

N = 20_000
SCHEMES = pytest.mark.parametrize("scheme", ["tau_leap", "exact"])


@pytest.mark.parametrize("E_a, tau_G, kT", [(1, 1, 1), (4, 30, 1), (1, 1, 2), (-1, 0.2, 0.7)])
def test_leap_creates_with_the_poisson_probability(device, E_a, tau_G, kT):
    # With E_e this low the link would break at once, if a new link could.
    simulation, links = frozen(device, dimers(N, 0.7), tau_G, kT, pp=PP | dict(E_a=E_a, E_e=-30))
    simulation.run(1)
    assert_share(links.counts["pp"], N, -math.expm1(-math.exp(-E_a / kT) * tau_G))


@pytest.mark.parametrize("r, E_e, kT", [(0.5, 0, 1), (0.9, 1.5, 1), (0.2, 1, 2)])
def test_leap_breaks_with_the_poisson_probability(device, r, E_e, kT):
    simulation, links = frozen(device, dimers(N, r, linked=True), kT=kT, pp=PP | dict(E_e=E_e))
    simulation.run(1)
    rate = math.exp(-(1 + E_e - energy(r)) / kT)
    assert_share(links.num_broken[0], N, -math.expm1(-rate))
    assert links.num_created == [0]


def test_leap_shares_a_bead_by_propensity(device):
    frame = copies(N, [(0, 0, 0), (0.7, 0, 0), (-0.7, 0, 0)], typeid=[0, 0, 1])
    simulation, links = frozen(device, frame, pp=PP | dict(E_a=0), pq=PQ | dict(E_a=0.5))
    simulation.run(1)
    rates = np.exp([0, -0.5])
    for count, rate in zip(links.num_links, rates, strict=True):
        assert_share(count, N, rate / rates.sum() * -math.expm1(-rates.sum()))


@pytest.mark.parametrize("scheme", ["tau_leap", "pooled"])
@pytest.mark.parametrize(
    "cause, after_one", [(dict(E_a=AT_ONCE, r_max=0.1), 0), (dict(E_a=NEVER, r_break=0.6), 50)]
)
def test_leap_frees_valence_at_once_only_after_a_forced_rupture(device, scheme, cause, after_one):
    frame = copies(50, [(0, 0, 0), (0.7, 0, 0), (-0.7, 0, 0)], [0, 0, 1], bonds=[(0, 1, 0)])
    simulation, links = frozen(
        device, frame, scheme=scheme, pp=PP | cause, pq=PQ | dict(E_a=AT_ONCE)
    )
    simulation.run(1)
    assert links.counts == {"pp": 0, "pq": after_one}
    if not after_one:
        simulation.run(1)
        assert links.counts == {"pp": 0, "pq": 50}


@pytest.mark.parametrize(
    "tau_G, E_a, valence", [(0.5, 0, 1), (20, 1, 1), (200, 4.5, 1), (3, -1, 2), (10, 2, 2)]
)
def test_exact_samples_the_partition_function(device, tau_G, E_a, valence):
    cluster = np.array([(0, 0, 0), (0.6, 0, 0), (0.2, 0.7, 0), (0.3, 0.2, 0.4)])
    E_e, n = {"pp": 0.6, "pq": -0.2}, 1000
    simulation, links = frozen(
        device,
        copies(n, cluster, typeid=[0, 0, 0, 1]),
        tau_G,
        scheme="exact",
        pp=PP | dict(E_a=E_a, E_e=E_e["pp"]),
        pq=PQ | dict(E_a=E_a + 0.5, E_e=E_e["pq"]),
    )
    links.valence[["p", "q"]] = valence
    edges = [(a, b, "pq" if b == 3 else "pp") for a, b in itertools.combinations(range(4), 2)]
    weight = {
        state: math.prod(
            math.exp(E_e[name] - energy(math.dist(cluster[a], cluster[b]))) for a, b, name in state
        )
        for size in range(5)
        for state in itertools.combinations(edges, size)
        if max(Counter(bead for edge in state for bead in edge[:2]).values(), default=0) <= valence
    }

    seen, rounds = Counter(), 12
    for _ in range(rounds):
        simulation.run(math.ceil(10 * math.exp(E_a) / tau_G))  # long enough to forget
        states = [[] for _ in range(n)]
        for a, b, name in bonds_of(simulation):
            states[a // 4].append((a % 4, b % 4, name))
        seen.update(map(tuple, states))

    assert set(seen) <= set(weight)
    p = np.array(list(weight.values())) / sum(weight.values())
    observed = np.array([seen[state] for state in weight])
    assert stats.chisquare(observed, p * n * rounds).pvalue > 1e-4
    sizes = np.array(list(map(len, weight)))
    spread = math.sqrt(p @ sizes**2 - (p @ sizes) ** 2)
    assert_within(observed @ sizes / (n * rounds), p @ sizes, spread / math.sqrt(n * rounds))


@SCHEMES
def test_waits_to_link_are_exponential(device, scheme):
    simulation, links = frozen(device, dimers(N, 0.5), 0.8, scheme=scheme, pp=PP | dict(E_e=NEVER))
    for update in range(1, 8):
        simulation.run(1)
        assert_share(links.counts["pp"], N, -math.expm1(-math.exp(-1) * 0.8 * update))


def test_exact_lifetimes_are_exponential_even_within_one_window(device):
    simulation, links = frozen(device, dimers(500, 0.8), 5, scheme="exact", pp=PP)
    simulation.run(60)
    mean = math.exp(2 - energy(0.8))
    lifetimes = links.histogram("pp", "lifetime")
    assert_within(links.mean_lifetime[0], mean, mean / math.sqrt(lifetimes.total))
    for time in (0.25, 1, 4, 8):
        # A life of this length must begin that much before the end to be counted.
        expected = math.exp(-time / mean) * (1 - time / 300)
        assert_share(
            lifetimes.counts[lifetimes.edges[:-1] >= time].sum(), lifetimes.total, expected
        )

    # From update to update, a pair that broke and linked again has persisted.
    on, off = math.exp(-1), 1 / mean
    gone = off / (on + off) * -math.expm1(-5 * (on + off))
    ended, alive = (links.histogram("pp", name) for name in ("persistence", "persistence_age"))
    assert_within((ended.sum + alive.sum) / ended.total, 5 / gone, 5 / gone / ended.total**0.5)


def test_leap_lifetimes_are_geometric(device):
    simulation, links = frozen(device, dimers(1000, 0.5), 2, pp=PP)
    simulation.run(200)
    mean = 2 / -math.expm1(-2 * math.exp(-2))
    assert_within(links.mean_lifetime[0], mean, mean / math.sqrt(links.num_broken[0]))


@SCHEMES
def test_a_stretched_link_breaks_at_its_new_rate(device, scheme):
    simulation, links = frozen(device, dimers(N, 0.5), scheme=scheme, pp=PP | dict(E_a=-2, E_e=14))
    simulation.run(2)
    linked = links.counts["pp"]
    assert linked > 0.99 * N
    broken = links.num_broken[0]
    snapshot = simulation.state.get_snapshot()
    snapshot.particles.position[1::2, 0] += 1.05
    simulation.state.set_snapshot(snapshot)
    simulation.run(1)
    assert_share(links.num_broken[0] - broken, linked, -math.expm1(-math.exp(energy(1.55) - 12)))
    assert links.histogram("pp", "age").mean > 2  # set_snapshot has kept the births


@pytest.mark.parametrize("scheme", ["tau_leap", "exact", "pooled"])
@pytest.mark.parametrize(
    "r, linked, params, alive, forced",
    [
        (0.75 - 2**-16, False, dict(E_a=-4, E_e=NEVER, r_max=0.75), 8, 0),
        (0.75, False, dict(E_a=-4, E_e=NEVER, r_max=0.75), 0, 0),
        (0.75 - 2**-16, True, dict(E_a=NEVER, E_e=-2 * NEVER, r_min=0.75), 8, 0),
        (0.75, True, dict(E_a=NEVER, E_e=-2 * NEVER, r_min=0.75), 0, 0),
        (0.75, True, dict(E_a=NEVER, r_break=0.75), 8, 0),
        (0.75 + 2**-16, True, dict(E_a=NEVER, r_break=0.75), 0, 8),
        (1.9, True, dict(E_a=NEVER), 8, 0),
        (0.5, True, dict(E_a=1e300, E_e=-1e308), 0, 0),
    ],
)
def test_edges(device, scheme, r, linked, params, alive, forced):
    simulation, links = frozen(device, dimers(8, r, linked), scheme=scheme, pp=PP | params)
    simulation.run(1)
    assert (links.num_links, links.num_forced) == ([alive], [forced])
    assert links.histogram("pp", "rupture_length", "forced").sum == pytest.approx(forced * r)


def test_tau_G_is_the_period_times_dt(device):
    simulation, links = frozen(device, dimers(N, 0.5), 0.1, pp=PP)
    links.trigger = hoomd.trigger.Periodic(12)
    simulation.run(12)
    assert_share(links.counts["pp"], N, -math.expm1(-1.2 * math.exp(-1)))
