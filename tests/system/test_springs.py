"""Springs that are not harmonic. validation/systems.py has the longer checks."""

import math
import pickle

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers import gsd_frames

K, R0 = 30, 0.5
# Each with its energy at the stretch s, written here a second time.
LAWS = {
    "fene": (dict(limit=0.6), lambda s: -K * 0.36 * np.log(1 - s * s / 0.36)),
    "worm_like": (dict(limit=0.8), lambda s: K * s * s * (2 + 1 / (1 - s / 0.8)) / 3),
    "morse": (dict(depth=30), lambda s: 30 * (1 - np.exp(-s)) ** 2),
    "table": (
        dict(lengths=[0, 0.5, 2], tensions=[-10, 0, 150]),
        lambda s: np.where(s < 0, 10, 50) * s * s,
    ),
}
FENE = dict(law="fene", limit=0.6)
COARSE = dict(law="table", lengths=[0, 0.4, 0.5, 0.6, 100], tensions=[-300, -300, 0, 30, 30])


def spring(law):
    return {"law": law, **LAWS[law][0]}


def dimers(law, count=300, **changes):
    chains = hb.Chains(count, "p", 2, spring=spring(law))
    return hb.System(8, {"dimer": chains}, repulsion=0, t_relax=0).replace(changes)


def gel(**changes):
    link = hb.Link(("p", "p"), E_a=0, E_e=2, spring=dict(law="worm_like", limit=1.5))
    molecules = {"chain": hb.Chains(20, "p", 10, spring=FENE), "stiff": hb.Chains(10, "q", 4)}
    molecules["water"] = hb.Solvent(400)
    return hb.System(6, molecules, links={"pp": link}, tau_G=0.2, t_relax=0).replace(changes)


def stretched(system, lengths):
    frame = hb.build(system)
    frame.particles.position[:] = np.random.default_rng(1).uniform(-2, 2, (2 * len(lengths), 3))
    frame.particles.position[1::2] = frame.particles.position[::2] + np.outer(lengths, [1, 0, 0])
    frame.particles.image[:] = 0
    return frame


def bond_lengths(frame):
    ends = frame.particles.position[frame.bonds.group]
    apart = gsd_frames.wrap(ends[:, 0] - ends[:, 1], np.array(frame.configuration.box))[0]
    return np.linalg.norm(apart, axis=1)


@pytest.mark.parametrize("engine", ["fast", "hoomd"])
@pytest.mark.parametrize("law", LAWS)
def test_forces_and_energies_are_the_laws(law, engine):
    lengths, energy = np.linspace(0.15, 1, 37), LAWS[law][1]
    system = dimers(law, len(lengths))
    simulation = hb.make_simulation(system, stretched(system, lengths), engine)
    simulation.run(0)
    springs, s = simulation.operations.integrator.forces[1], lengths - R0
    tensions = (energy(s + 1e-6) - energy(s - 1e-6)) / 2e-6
    assert springs.forces[::2, 0] == pytest.approx(tensions, rel=1e-3, abs=0.02)
    assert springs.forces[1::2] == pytest.approx(-springs.forces[::2])
    assert 2 * springs.energies[::2] == pytest.approx(energy(s), rel=1e-3, abs=2e-3)


@pytest.mark.parametrize("law", LAWS)
def test_bond_lengths_are_boltzmanns(law):
    system = dimers(law, dt=0.005)  # Verlet's steps widen them by a share of (omega dt)^2 / 8.
    simulation, lengths = hb.make_simulation(system, hb.build(system), "fast"), []
    for _ in range(60):
        simulation.run(round(1 / system.dt))
        lengths.append(bond_lengths(simulation.state.get_snapshot()))
    r = np.linspace(0, R0 + 0.99 * LAWS[law][0].get("limit", 1.5), 2000)
    weights = r * r * np.exp(-LAWS[law][1](r - R0))
    mean = np.average(r, weights=weights)
    spread = math.sqrt(np.average((r - mean) ** 2, weights=weights))
    assert np.mean(lengths[10:]) == pytest.approx(mean, rel=0.01)
    assert np.std(lengths[10:]) == pytest.approx(spread, rel=0.02)


@pytest.mark.parametrize("law", LAWS)
def test_a_links_rate_rests_on_its_springs_energy(law):
    """Beads that cannot move hold their links at one length."""
    length, count, rate = 0.85, 2000, 0.3
    link = hb.Link(("p", "p"), E_a=30, spring=spring(law), r_max=0.9)
    E_e = float(LAWS[law][1](length - R0)) - math.log(rate) - 30
    system = hb.System(
        8, {"gas": hb.Solvent(2 * count, "p")}, links={"pp": link}, repulsion=0, t_relax=0, tau_G=1
    ).replace({"links.pp.E_e": E_e})
    frame = stretched(system, np.full(count, length))
    pairs = np.arange(2 * count).reshape(-1, 2)
    gsd_frames.set_bonds(frame, ["pp"], np.column_stack([pairs, np.zeros(count, int)]))
    simulation = hb.make_simulation(system, frame, "fast")
    simulation.run(1)  # The update comes before the step.
    survivors = count * math.exp(-rate)
    error = math.sqrt(survivors * (1 - survivors / count))
    assert simulation.state.N_bonds == pytest.approx(survivors, abs=4 * error)


@pytest.mark.parametrize("engine", ["fast", "hoomd"])
def test_a_links_table_of_the_wrong_sign_is_refused(engine):
    simulation = hb.make_simulation(gel(), hb.build(gel()), engine)
    table = gel().spring_tables["pp"].for_hoomd()
    simulation.operations.integrator.forces[1].params["pp"] = table | {"F": -table["F"]}
    with pytest.raises(ValueError, match="is not -dU/dr"):
        simulation.run(1)


def test_a_stage_removes_a_law():
    assert hb.Stage(1, change={"links.pp.spring": None}).change["links.pp.spring.law"] == "harmonic"


def test_the_time_step_follows_the_law():
    steps = [dimers("fene", **{"molecules.dimer.spring.limit": each}).dt for each in (0.6, 1, 5)]
    assert steps[0] < 0.015 < steps[1] < steps[2] == 0.05
    with pytest.warns(UserWarning, match="too long for the stiffest spring"):
        dimers("fene", dt=0.05)


def test_threads_and_restarts_change_no_bit(tmp_path):
    stages = [hb.Stage(1), hb.Stage(1, hb.SteadyShear(0.1), {"molecules.chain.spring.limit": 0.7})]
    hb.run(gel(), tmp_path / "one", stages=stages, engine="fast", threads=1, progress=False)
    for _ in range(10):
        record = hb.run(
            gel(), tmp_path / "two", None, "fast", 2, stages=stages, progress=False, stop=lambda: 1
        )
    assert record.counts[-1]["pp"] > 10
    for name in ("series.csv", "stress.1.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()


def test_stock_hoomd_gives_the_same_stress_and_links(tmp_path):
    first = []
    for engine in ("fast", "hoomd"):
        system = gel(gamma=1e-9, tau_G=0.01, dt=0.001)
        stage = hb.Stage(0.05, hb.SteadyShear(0.1))
        record = hb.run(system, tmp_path / engine, None, engine, stages=[stage], progress=False)
        rows = np.genfromtxt(tmp_path / engine / "stress.csv", delimiter=",", names=True)
        first.append([rows[-1]["permanent_xx"], rows[-1]["pp_xy"], record.counts[-1]["pp"]])
    assert first[0] == pytest.approx(first[1], rel=1e-3) and all(first[0])


def test_a_spring_past_its_limit_is_an_error_that_loses_nothing(tmp_path):
    with pytest.warns(UserWarning, match="too long for the stiffest spring"):
        system = gel(dt=0.05, **{"molecules.chain.spring.limit": 0.5})
    with pytest.raises(RuntimeError, match=r"'chain' has passed the limit of its spring.* dt"):
        hb.run(system, tmp_path, 100, "fast", frame_interval=0.2, progress=False)
    assert hb.Record(tmp_path).time < 100
    assert bond_lengths(hb.Record(tmp_path).trajectory()[-1])[:180].max() < 1


def test_the_overlaps_of_a_first_frame_snap_no_chain(tmp_path):
    film = hb.Model(L=12, t_relax=2).system().replace({"molecules.chain.spring": FENE})
    with pytest.raises(RuntimeError, match="A first frame must relax"):
        hb.run(film.replace(t_relax=0), tmp_path / "raw", 2, "fast", progress=False)
    assert hb.run(film, tmp_path / "relaxed", 2, "fast", progress=False).time == 2


def test_the_harmonic_law_is_no_part_of_a_state_point():
    plain = gel(**{"molecules.chain.spring": "harmonic", "links.pp.spring": None})
    assert "spring'" not in str(plain.to_statepoint()).replace("'law': 'spring'", "")
    assert plain.spring_tables == {}


def test_a_system_survives_its_stored_forms():
    system = gel()
    assert hb.System.from_statepoint(system.to_statepoint()) == system
    assert hash(pickle.loads(pickle.dumps(system))) == hash(system)
    assert system.parameters()["molecules.chain.spring.limit"] == 0.6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"molecules.chain.spring": "fene"}, "takes limit"),
        ({"molecules.chain.spring": "FENEWCA"}, "fene"),
        ({"molecules.chain.spring.depth": 3}, "takes limit"),
        ({"molecules.chain.spring.limit": 0.3}, "heat would take bonds past"),
        ({"molecules.chain.spring": dict(law="morse", depth=5)}, "Raise its depth"),
        ({"links.pp.spring": dict(law="morse", depth=5)}, "Raise its depth"),
        ({"links.pp.K": 0}, "leaves no spring"),
        ({"molecules.chain.spring": COARSE}, "too fine for 1024 even rows"),
        ({"links.pp.spring": FENE, "links.pp.r_max": 1.2}, "form at any from 0 to r_max = 1.2"),
        ({"links.pp.spring": spring("table"), "links.pp.K": 3}, "K has no effect"),
        ({"molecules.chain.spring": spring("table"), "molecules.chain.r0": 1}, "lowest energy at"),
    ],
)
def test_a_spring_that_cannot_work_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        gel(**changes)


def test_an_export_is_not_loaded_back_as_harmonic(tmp_path):
    system = dimers("fene")
    hb.lammps.write(hb.build(system), tmp_path / "dimers.data", system)
    assert 'bond_coeff 1 "dimers.table" type_1' in (tmp_path / "dimers.in").read_text()
    _, r, U, _ = np.loadtxt(tmp_path / "dimers.table", skiprows=5).T
    assert U[:900] == pytest.approx(LAWS["fene"][1](r[:900] - R0), abs=1e-3)
    with pytest.raises(ValueError, match="does not give each bond type one harmonic spring"):
        hb.Loaded(tmp_path / "dimers.data")
