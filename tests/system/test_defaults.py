"""Values that are left out must give right numbers, and must not move what is stored."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.checks import quietly
from tests.common import gel, tiny

FILM = {"chain": hb.Chains(6, "p", 8), "water": hb.Solvent(240)}


def water(count=375, **keys):
    return hb.System(5, {"water": hb.Solvent(count)}, **keys)


def test_a_system_is_exact_and_the_papers_model_leaps():
    assert water().scheme == "exact"
    assert hb.Model().scheme == hb.Model().system().scheme == "tau_leap"
    assert hb.Model().dt == hb.Model(L=10).system().dt == 0.05


@pytest.mark.parametrize(
    "keys",
    [
        {"repulsion": 200},
        {"gamma": 50},
        {"repulsion": 100, "gamma": 1},
        {"repulsion": 125, "kT": 5},
        {"repulsion": 100, "count": 1000},
    ],
)
def test_the_derived_step_keeps_the_fluid_near_kT(keys):
    system = water(**keys)
    simulation = hb.make_simulation(system, hb.build(system), "fast", threads=1)
    simulation.run(round(max(30 / system.gamma, 5) / system.dt))
    found = []
    for _ in range(20):
        simulation.run(round(max(1.5 / system.gamma, 0.2) / system.dt))
        found.append(np.mean(simulation.state.get_snapshot().particles.velocity ** 2))
    # At the paper's own step it is 1.05, and at that step each of these is above 1.18.
    assert 0.97 < np.mean(found) / system.kT < 1.09


def test_a_model_and_its_system_derive_one_step():
    model = tiny(A=200)
    assert model.dt == model.system().dt == 0.025
    assert hb.Model.from_statepoint(model.to_statepoint()).replace(A=30).dt == 0.05


@pytest.mark.parametrize("system", [water(repulsion=200), tiny(A=200), water(gamma=1e3)])
def test_a_stored_step_reads_back_and_is_known_to_be_long(system):
    stored = system.to_statepoint() | {"steps_per_update": 40}
    read = hb.System.from_statepoint(stored)
    assert (read.dt, read.to_statepoint(), read.has_stable_dt) == (0.05, stored, False)


def test_a_film_relaxes_briefly_however_it_is_made():
    walled = {"wall": hb.Wall(), "film": hb.Film(3)}
    bulk = hb.System((4, 6, 4), FILM)
    films = [hb.System((4, 6, 4), FILM, **walled), bulk.replace(walled), bulk.as_film(3)]
    assert [each.t_relax for each in (bulk, *films)] == [1000, 20, 20, 20]
    with pytest.warns(UserWarning, match="lets the film spread"):
        own = bulk.replace(walled, t_relax=1000)
    with quietly():
        assert hb.System.from_statepoint(own.to_statepoint()).replace(seed=2).t_relax == 1000


def test_a_stored_run_under_former_defaults_names_them(tmp_path):
    with quietly():
        former = water(repulsion=90, t_relax=0, dt=0.05, scheme="tau_leap")
    hb.run(former, tmp_path, 2, progress=False)
    with pytest.raises(ValueError, match=r'give scheme="tau_leap", dt=0\.05\.'):
        hb.run(water(repulsion=90, t_relax=0), tmp_path, 4, progress=False)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"molecules.chain.r0": 2.3}, "molecules.chain.r0"),
        ({"molecules.chain.r0": 1e300}, "molecules.chain.r0"),
        ({"links.ee.r0": 3}, "links.ee.r0"),
        ({"wall": True, "box": (60000, 5, 60000)}, "box"),
    ],
)
def test_sizes_that_cannot_be_built_are_refused_and_still_open(changes, key):
    system = gel().replace(changes)
    assert hb.System.from_statepoint(system.to_statepoint()) == system
    with pytest.raises(ValueError, match=f"^{key} = "):
        hb.build(system)


@pytest.mark.parametrize(
    "changes", [{"r": 0.1}, {"L": 11}, {"n_polymers": 8, "polymer_length": 20}]
)
def test_a_run_is_not_stored_under_parameters_that_its_frame_lacks(tmp_path, changes):
    with pytest.raises(ValueError, match="parameters that it does not have"):
        hb.run(tiny(), tmp_path / "run", 2, start=hb.build(tiny(**changes)), progress=False)
    assert not (tmp_path / "run").exists()
