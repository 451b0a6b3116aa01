"""Rupture laws under a held force: beads that do not move keep their links stretched."""

import pickle

import hoomd
import numpy as np
import pytest

from tests.common import assert_share, assert_within, bonds_of
from tests.crosslinker.frozen import PP, R0, K, dimers, energy, frozen

BELL = dict(law="bell", x=0.25)
CATCH = dict(law="catch", x=0.2, x_catch=0.6, ratio=12)
TABLE = dict(law="table", lengths=[0.5, 0.7, 0.9], factors=[2, 0, 6])
# No link forms again: the beads are out of reach.
HELD = PP | dict(E_a=1, E_e=2, r_max=0.2)


def catch_factor(F, kT):
    return np.exp(F * 0.2 / kT) + 12 * np.exp(-F * 0.6 / kT)


@pytest.mark.parametrize("scheme", ["tau_leap", "exact"])
@pytest.mark.parametrize(
    "rupture, length, factor",
    [
        ("spring", 0.9, np.exp(energy(0.9) / 1.5)),
        ("constant", 0.9, 1),
        (BELL, 0.9, np.exp(8 * 0.25 / 1.5)),
        (BELL, 0.3, 1),
        (CATCH, 0.5, 13),
        (CATCH, 0.8, catch_factor(6, 1.5)),
        (TABLE, 0.3, 2),
        (TABLE, 0.85, 4.5),
        (TABLE, 1.2, 6),
    ],
)
def test_the_lifetime_under_a_held_force(device, scheme, rupture, length, factor):
    n, rate = 8000, factor * np.exp(-3 / 1.5)
    rules = dict(tau_G=1 / rate, kT=1.5, scheme=scheme, pp=HELD | dict(rupture=rupture))
    simulation, links = frozen(device, dimers(n, length, linked=True), **rules)
    simulation.run(1)
    assert_share(links.num_broken[0], n, 1 - np.exp(-1))
    if scheme == "exact":
        assert_within(links.mean_lifetime[0] * rate, 1, links.num_broken[0] ** -0.5)


def test_a_catch_bond_lives_longest_at_its_best_force(device):
    best = np.log(12 * 0.6 / 0.2) / (0.6 + 0.2)
    lifetimes = []
    for F in (0.6 * best, best, 1.4 * best):
        rules = dict(tau_G=30, scheme="exact", pp=HELD | dict(rupture=CATCH))
        simulation, links = frozen(device, dimers(8000, R0 + F / K, linked=True), **rules)
        simulation.run(1)
        lifetimes.append(links.mean_lifetime[0])
        assert_within(lifetimes[-1] * np.exp(-3) * catch_factor(F, 1), 1, 8000**-0.5)
    assert np.argmax(lifetimes) == 1


def test_a_pool_sums_the_laws_rates_and_spares_links_that_cannot_break(device):
    frame = dimers(8000, 0.9, linked=True)
    frame.particles.position[1:8000:2, 0] -= 0.25
    table = dict(law="table", lengths=[0.7, 0.8], factors=[0, 6])
    rules = dict(scheme="pooled", pp=HELD | dict(rupture=table))
    simulation, links = frozen(device, frame, **rules)
    simulation.run(1)
    mean = 4000 * 6 * np.exp(-3)
    assert_within(links.num_broken[0], mean, np.sqrt(mean))
    links.params["pp"]["E_e"] = -20
    simulation.run(1)
    assert [first for first, *_ in bonds_of(simulation)] == list(range(0, 8000, 2))


@pytest.mark.parametrize("length", [1.0, 1.2])
def test_bells_force_is_that_of_a_fene_spring(device, length):
    simulation, links = frozen(device, dimers(8000, length, linked=True))
    springs = hoomd.md.bond.FENEWCA()
    springs.params.default = dict(k=30, r0=1.5, epsilon=1, sigma=1, delta=0)
    simulation.operations.integrator.forces = [springs]
    links = simulation.operations.updaters[0] = type(links)(1, springs, kT=1)
    links.params["pp"] = HELD | dict(rupture=dict(law="bell", x=0.03))
    simulation.run(0)
    rate = np.exp(-3 + 0.03 * springs.forces[0, 0])
    simulation.run(3)
    assert_share(links.num_broken[0], 8000, 1 - np.exp(-3 * rate))


@pytest.mark.parametrize(
    "rupture, message",
    [
        ("bel", "Did you mean 'bell'"),
        ("bell", "needs parameters"),
        (dict(law="bell", x=-1), r"rupture\.x = -1 is too small"),
        (dict(law="catch", x=1), "takes x, x_catch, ratio"),
        (dict(law="bell", X=1), r"rupture\.X is not known"),
        (TABLE | dict(lengths=[1, 1, 2]), "must rise"),
        (TABLE | dict(factors=[1, 2]), "one value for each"),
        (TABLE | dict(lengths=range(200)), "2 to 128"),
    ],
)
def test_bad_laws(rupture, message):
    with pytest.raises(ValueError, match=message):
        frozen(hoomd.device.CPU(), dimers(1, 0.5), pp=PP | dict(rupture=rupture))


def test_state_and_restore_carry_a_history_to_another_simulation(device):
    rules = dict(scheme="exact", pp=PP | dict(rupture=CATCH, E_e=3))
    first, links = frozen(device, dimers(300, 0.7), **rules)
    first.run(5)
    state = pickle.loads(pickle.dumps(links.state()))

    second, again = frozen(device, dimers(300, 0.7), **rules)
    second.run(0)
    with pytest.raises(ValueError, match="not those of this state"):
        again.restore(state)
    second = hoomd.Simulation(device, seed=1)
    second.timestep = first.timestep
    second.create_state_from_snapshot(first.state.get_snapshot())
    again = pickle.loads(pickle.dumps(links))
    second.operations.integrator = hoomd.md.Integrator(1, forces=[again.bond])
    second.operations.updaters.append(again)
    second.run(0)
    again.restore(state)
    for simulation in (first, second):
        simulation.run(5)
    assert bonds_of(first) == bonds_of(second) != []
    assert (again.num_broken, again.mean_lifetime) == (links.num_broken, links.mean_lifetime)
