"""What must hold for any beads, box and rules."""

from collections import Counter

import hoomd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.common import bonds_of, distances, make_frame, scatter
from tests.crosslinker.frozen import AT_ONCE, PP, PQ, TYPES, frozen

pytestmark = pytest.mark.slow

boxes = st.tuples(*[st.floats(3.2, 7)] * 3, *[st.floats(-0.5, 0.5)] * 3)
seeds = st.integers(0, 65535)
schemes = st.sampled_from(["tau_leap", "exact", "pooled"])


def soup(seed, box, n=150):
    """Beads of random types, some of them bonded to a near one. Also returns their molecules."""
    rng = np.random.default_rng(seed)
    position = scatter(n, box, rng)
    nearest = distances(position, box).argsort(axis=1)[:, 1]
    pairs = np.unique(np.sort(np.column_stack([np.arange(n), nearest])[: n // 2]), axis=0)
    bonds = np.column_stack([pairs, np.full(len(pairs), 2)])
    molecule = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (n, n)))[1]
    return make_frame(position, box, rng.integers(0, 3, n), bonds=bonds, **TYPES), molecule


@given(seeds, boxes, schemes, st.integers(0, 3), st.integers(1, 2), st.booleans())
def test_invariants(device, seed, box, scheme, valence_p, valence_q, intra):
    frame, molecule = soup(seed, box)
    fast = dict(E_a=0, E_e=1, r_break=0.9)
    simulation, links = frozen(
        device, frame, scheme=scheme, seed=seed, intra=intra, pp=PP | fast, pq=PQ | fast
    )
    links.valence["p"], links.valence["q"] = valence_p, valence_q
    permanent, kind = bonds_of(frame), frame.particles.typeid
    for _ in range(4):
        simulation.run(2)
        found = bonds_of(simulation, "pp", "pq")
        assert bonds_of(simulation, "fixed") == permanent
        assert len({bond[:2] for bond in found + permanent}) == len(found + permanent)
        for a, b, name in found:
            assert sorted(kind[[a, b]]) == [0, name == "pq"]
            assert intra or molecule[a] != molecule[b]
        for bead, degree in Counter(bead for link in found for bead in link[:2]).items():
            assert degree <= (valence_p, valence_q)[kind[bead]]
        counted = [sum(link[2] == name for link in found) for name in links.species]
        assert counted == links.num_links
        assert counted == list(np.subtract(links.num_created, links.num_broken))
        assert links.num_broken == [links.histogram(s, "lifetime").total for s in links.species]


@given(
    seeds, boxes, st.floats(0.3, 1.2), st.floats(0.3, 1.2), st.sampled_from(["tau_leap", "pooled"])
)
def test_every_eligible_pair_is_found(device, seed, box, reach_pp, reach_pq, scheme):
    frame, molecule = soup(seed, box)
    simulation, links = frozen(
        device,
        frame,
        scheme=scheme,
        pp=PP | dict(E_a=AT_ONCE, r_max=reach_pp),
        pq=PQ | dict(E_a=AT_ONCE, r_max=reach_pq),
    )
    links.valence.default = 1000
    simulation.run(1)
    snapshot, kind = simulation.state.get_snapshot(), frame.particles.typeid
    apart = distances(snapshot.particles.position, snapshot.configuration.box)
    expected = [
        (a, b, name)
        for name, total, reach in (("pp", 0, reach_pp), ("pq", 1, reach_pq))
        for a, b in np.argwhere(np.triu(apart < reach, 1)).tolist()
        if kind[a] + kind[b] == total and molecule[a] != molecule[b]
    ]
    assert bonds_of(simulation, "pp", "pq") == sorted(expected)


@given(seeds, boxes, schemes)
def test_events_ignore_memory_order_and_reloading(device, seed, box, scheme):
    frame, _ = soup(seed, box)
    (plain, links), (shuffled, other) = (
        frozen(device, frame, scheme=scheme, seed=seed, pp=PP, pq=PQ) for _ in range(2)
    )
    plain.operations.tuners.clear()
    shuffled.operations.tuners[0].trigger = hoomd.trigger.Periodic(1)
    for _ in range(3):
        plain.run(2)
        shuffled.run(2)
        shuffled.state.set_snapshot(shuffled.state.get_snapshot())
    assert bonds_of(plain) == bonds_of(shuffled)
    assert links.num_created == other.num_created
    np.testing.assert_array_equal(links.mean_lifetime, other.mean_lifetime)
