"""HOOMD's conventions, and bad input."""

import math
import pickle
from types import SimpleNamespace

import gsd.hoomd
import hoomd
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.crosslinker.attach import check_simulation
from tests.common import bonds_of, make_frame
from tests.crosslinker.frozen import AT_ONCE, NEVER, PP, PQ, TYPES, dimers, frozen


def test_logging(device):
    simulation, links = frozen(device, dimers(8, 0.75), pp=PP | dict(E_a=-9, E_e=NEVER), pq=PQ)
    logger = hoomd.logging.Logger()
    logger.add(links)
    simulation.run(3)
    logged = {key[-1]: entry()[0] for key, entry in logger.items()}
    assert logged["num_links"] == logged["num_created"] == [8, 0]
    assert logged["num_broken"] == logged["num_forced"] == [0, 0]
    assert logged["mean_length"][0] == 0.75
    assert math.isnan(logged["mean_lifetime"][0])


def test_a_pickled_updater_gives_the_same_events(device):
    simulation, links = frozen(device, dimers(200, 0.6), scheme="exact", kT=2, pp=PP)
    links.valence["p"] = 2
    simulation.run(2)
    copy = pickle.loads(pickle.dumps(links))
    assert (copy.scheme, copy.valence["p"]) == ("exact", 2)
    other, _ = frozen(device, dimers(200, 0.6))
    other.operations.integrator.forces = [copy.bond]
    other.operations.updaters[0] = copy
    other.run(2)
    assert bonds_of(other) == bonds_of(simulation) != []


def test_parameters_and_springs_change_between_runs(device):
    simulation, links = frozen(device, dimers(8, 0.9), pp=PP | dict(E_a=NEVER))
    simulation.run(1)
    assert links.counts == {"pp": 0}
    links.params["pp"] = PP | dict(E_a=AT_ONCE, E_e=NEVER)
    simulation.run(3)
    assert links.counts == {"pp": 8}
    links.bond.params["pp"] = dict(k=1e5, r0=0.5)
    simulation.run(1)
    assert links.counts == {"pp": 0}


def test_a_snapshot_without_bonds_is_noticed(device):
    simulation, links = frozen(device, dimers(8, 0.5), pp=PP | dict(E_a=AT_ONCE, E_e=NEVER))
    empty = simulation.state.get_snapshot()
    simulation.run(1)
    simulation.state.set_snapshot(empty)
    assert links.counts == {"pp": 0}
    simulation.run(1)
    assert len(bonds_of(simulation)) == links.counts["pp"] == 8


@pytest.mark.parametrize(
    "species, message",
    [
        (dict(link=PP), "no bond type 'link'.*add_link_types"),
        (dict(pp=PP | dict(types=("p", "P"))), "'P' is not known. Did you mean 'p'"),
        (dict(pp=PP | dict(E_e=math.nan)), "E_e of 'pp' = nan"),
        (dict(pp=PP | dict(r_max=-1)), "r_max of 'pp' = -1.0 is too small"),
        (dict(pp=PP | dict(r_max=5)), "half the box.*larger box"),
        (dict(pp=dict(types=("p", "p"), E_a=1)), "lacks E_e, r_max"),
        (dict(pp=PP | dict(E_a=-20), scheme="exact"), "E_a of 'pp' = -20.*Raise it"),
    ],
)
def test_bad_parameters_are_named_before_any_step(device, species, message):
    simulation, _ = frozen(device, dimers(8, 0.5), **species)
    with pytest.raises(ValueError, match=message):
        simulation.run(1)
    assert simulation.timestep == 0


def test_a_refused_updater_can_be_mended(device):
    simulation, links = frozen(device, dimers(8, 0.5), pp=PP | dict(r_max=5))
    with pytest.raises(ValueError, match="r_max"):
        simulation.run(1)
    links.params["pp"] = PP | dict(E_a=AT_ONCE)
    simulation.run(1)
    assert links.counts == {"pp": 8}


@pytest.mark.parametrize(
    "arguments, message",
    [
        (dict(trigger=hoomd.trigger.After(3)), "fixed time between updates"),
        (dict(scheme="exat"), "Did you mean 'exact'"),
        (dict(kT=0), "kT = 0.0 is too small"),
        (dict(bond=None), "bond must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hb.Crosslinker(**dict(trigger=1, bond=hoomd.md.bond.Harmonic(), kT=1) | arguments)


def test_domain_decomposition_is_refused():
    # The pinned HOOMD has no MPI, so the check sees a stand-in.
    two_ranks = SimpleNamespace(device=SimpleNamespace(communicator=SimpleNamespace(num_ranks=2)))
    with pytest.raises(RuntimeError, match=r"MPI domain decomposition.*ranks_per_partition=1"):
        check_simulation(two_ranks, "Crosslinker")


def test_other_springs_or_a_second_updater_get_a_warning(device):
    simulation, links = frozen(device, dimers(8, 0.5), pp=PP)
    simulation.run(1)
    simulation.operations.integrator.forces.clear()
    with pytest.warns(UserWarning, match="not among the integrator's forces"):
        simulation.run(1)
    simulation.operations.integrator.forces.append(links.bond)
    other = hb.Crosslinker(1, links.bond, 1)
    other.params["pq"] = PQ
    with pytest.warns(UserWarning, match="do not share valence"):
        simulation.operations.updaters.append(other)
        simulation.run(1)


def test_a_body_is_one_molecule(device):
    frame = dimers(8, 0.5)
    frame.particles.body = [-2, -2, -3, -3, -4, -5, *[-1] * 10]
    simulation, links = frozen(device, frame, pp=PP | dict(E_a=AT_ONCE))
    simulation.run(1)
    assert links.counts == {"pp": 6}


def test_a_list_that_excludes_bonds_is_refused_unless_r_min_allows_for_it(device):
    simulation, links = frozen(device, dimers(8, 0.5), pp=PP)
    dpd = hoomd.md.pair.DPD(hoomd.md.nlist.Cell(0.1), kT=1, default_r_cut=1)
    dpd.params.default = dict(A=1, gamma=1)
    simulation.operations.integrator.forces.append(dpd)
    with pytest.raises(ValueError, match=r"exclusions=\(\)"):
        simulation.run(0)
    links.params["pp"] = PP | dict(r_min=0.4)
    with pytest.warns(UserWarning, match=r"exclusions=\(\)"):
        simulation.run(0)


def set_box(simulation, links):
    simulation.state.set_box(hoomd.Box(8, 8, 8, xy=4))


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda _, links: links.params["pp"].update({"E_e": math.nan}), "E_e of 'pp' = nan"),
        (lambda _, links: links.params["pp"].update({"types": ("p", "z")}), "'z' is not known"),
        (lambda _, links: links.params.update(link=PP), "no bond type 'link'"),
        (lambda _, links: links.bond.params["pp"].update({"k": -1}), "k of 'pp' = -1"),
        (lambda _, links: links.valence.update(p=0.5), "not a whole number"),
        (lambda _, links: setattr(links.valence, "default", -1), "too small"),
        (lambda _, links: setattr(links, "scheme", "other"), "'other' is not known"),
        (lambda _, links: setattr(links, "kT", 0.1), "E_a of 'pp'.*Raise it"),
        (lambda _, links: setattr(links, "trigger", hoomd.trigger.After(0)), "fixed time"),
        (lambda simulation, _: setattr(simulation.operations.integrator, "dt", 1e3), "Raise it"),
        (set_box, "half the box"),
    ],
)
def test_every_change_within_a_run_is_seen_by_the_next_update(change, message):
    simulation, links = frozen(
        hoomd.device.CPU(), dimers(8, 0.5), scheme="exact", pp=PP | {"E_a": -1}
    )

    class Change(hoomd.custom.Action):
        def act(self, timestep):
            change(simulation, links)

    simulation.operations.updaters.insert(
        0, hoomd.update.CustomUpdater(hoomd.trigger.On(3), Change())
    )
    with pytest.raises(ValueError, match=message):
        simulation.run(6)
    assert simulation.timestep == 3


@pytest.mark.parametrize("scheme", ["tau_leap", "exact", "pooled"])
def test_an_infinite_energy_switches_its_events_off(device, scheme):
    simulation, links = frozen(device, dimers(8, 0.9), 20, scheme=scheme, pp=PP | {"E_a": math.inf})
    simulation.run(3)
    assert links.num_created == [0]
    links.params["pp"] = PP | dict(E_a=-2, E_e=math.inf)
    links.bond.params["pp"] = dict(k=1e6, r0=0.5)
    simulation.run(3)
    assert (links.num_links, links.num_broken) == ([8], [0])
    links.params["pp"] = PP | dict(E_a=math.inf, E_e=math.inf, r_break=0.8)
    simulation.run(1)
    assert links.num_forced == [8]


def test_too_many_attempts_are_refused(device):
    simulation, _ = frozen(device, dimers(9000, 0.5), scheme="exact", pp=PP | dict(E_a=-6.9))
    with pytest.raises(ValueError, match="more than 8000000 attempts"):
        simulation.run(1)


def test_a_default_without_a_species_gets_a_warning():
    simulation, links = frozen(hoomd.device.CPU(), dimers(8, 0.5))
    links.params.default = PP
    with pytest.warns(UserWarning, match="no species"):
        simulation.run(1)


def test_a_default_gsd_writer_stores_each_frames_own_links(tmp_path):
    simulation, links = frozen(hoomd.device.CPU(), dimers(64, 0.5), pp=PP | dict(E_a=0, E_e=0))
    simulation.run(1)
    logger = hoomd.logging.Logger(["scalar"])
    logger.add(simulation, ["timestep"])
    writer = hoomd.write.GSD(1, tmp_path / "x.gsd", logger=logger)
    simulation.operations.writers.append(writer)
    counts = []
    for step in range(6):
        if step == 4:
            links.params["pp"] = PP | dict(E_a=50, E_e=-100)
        simulation.run(1)
        counts.append(links.counts["pp"])
    writer.flush()
    with gsd.hoomd.open(tmp_path / "x.gsd") as frames:
        assert [len(frame.bonds.group) for frame in frames] == counts
        assert frames[-1].log["Simulation/timestep"] == 7
    assert counts[0] > counts[-1] == 0
    assert len(set(counts)) > 1


def test_links_that_replication_has_stretched_get_a_warning(device):
    frame = make_frame([(-2.6, 0, 0), (2.6, 0, 0)], 6, **TYPES)
    simulation, _ = frozen(device, frame, pp=PP | dict(E_a=AT_ONCE, E_e=NEVER))
    simulation.run(2)
    simulation.state.replicate(2, 1, 1)
    with pytest.warns(UserWarning, match="2 link.*far too long.*replicate"):
        simulation.run(1)


def test_counters_start_again_when_the_updater_joins_again():
    simulation, links = frozen(hoomd.device.CPU(), dimers(8, 0.5), pp=PP | dict(E_a=-9, E_e=NEVER))
    simulation.run(1)
    simulation.operations.updaters.remove(links)
    simulation.operations.updaters.append(links)
    assert (links.num_links, links.num_created) == ([8], [0])
