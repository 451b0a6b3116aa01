"""The kernels give the CPU engine's bits: states, links, histograms, series and stresses."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.md.fields import Pull, Sphere
from hoomd_biofilm.md.walls import Walls
from hoomd_biofilm.runs.gauges import Centres
from tests.card.common import assert_same_stage, gel, play

pytestmark = pytest.mark.usefixtures("card")


def on_card_alone(system, stage, frame=None):
    state, counts = assert_same_stage(system, stage, frame)
    assert (counts["card"], counts["cpu"]) == (state.header.steps, 0)
    return state, counts


@pytest.mark.parametrize("scheme", ["tau_leap", "exact", "pooled"])
def test_every_scheme(scheme):
    state, _ = on_card_alone(gel(scheme=scheme), hb.Stage(4))
    assert len(set(state.links[:, 2])) == 3
    assert np.bincount(state.links[:, :2].astype(int).ravel()).max() > 1


def test_the_papers_system():
    state, _ = on_card_alone(hb.Model(L=12, t_relax=0).system(), hb.Stage(6))
    assert len(set(state.links[:, 2])) == 2


@pytest.mark.parametrize(
    "box", [(3, 3, 9), (3.01, 8, 3.99), (300, 3, 3.2), (5, 6, 7, 0.4, -0.3, 0.45)], ids=str
)
def test_odd_boxes(box):
    on_card_alone(gel(box, density=3 if box[0] < 100 else 0.3), hb.Stage(1))


@pytest.mark.parametrize(
    "drive",
    [
        hb.SteadyShear(0.4),
        hb.Oscillation(0.9, 4),
        hb.StepStrain(0.3),
        hb.Creep(1),
        hb.Rest(),
        hb.Chirp(0.9, (2, 4), taper=0.3),
        hb.StrainPath([0, 3, 4], [0, 0.8, 0.2]),
    ],
    ids=lambda drive: drive.kind,
)
@pytest.mark.filterwarnings("ignore:.*(rate|temperature|period)")
def test_drives_with_their_stress(drive):
    # In this box the tilt flips at a strain of 0.5.
    state, _ = on_card_alone(gel((5, 5, 4.2), scheme="exact"), hb.Stage(4, drive))
    assert state.frame.particles.image[:, 1].any()


def test_bonds_so_short_that_bending_takes_them_as_longer():
    system = gel()
    frame = hb.build(system)
    position = frame.particles.position
    position[1], position[7] = position[2], position[6] * 0.999
    frame.particles.velocity[:10] = 0
    on_card_alone(system, hb.Stage(0.2, hb.Rest()), frame)


@pytest.mark.parametrize("drive", [None, hb.SteadyShear(0.1)], ids=["rest", "shear"])
def test_springs_of_other_laws(drive):
    laws = {
        "molecules.floppy.spring": dict(law="fene", limit=1.2),
        "molecules.stiff.spring": dict(law="morse", depth=40),
        "links.ee.spring": dict(law="worm_like", limit=2),
    }
    state, counts = assert_same_stage(gel(**laws), hb.Stage(1, drive))
    assert len(state.links) > 5 and counts["cpu"] == 0


def test_a_spring_past_its_limit_gets_the_cpus_message():
    system = gel(**{"molecules.floppy.spring": dict(law="fene", limit=1.2)})
    frame = hb.build(system)
    frame.particles.velocity[system.tags("floppy")[:22:11]] = (0, 0, 100)
    with pytest.raises(RuntimeError, match="passed the limit of its spring"):
        play(system, "gpu", hb.Stage(1), frame)


def test_frozen_links():
    system = gel()
    linked = on_card_alone(system, hb.Stage(1))[0].frame
    state, _ = on_card_alone(system, hb.Stage(1, hb.Rest(), links="frozen"), linked)
    assert len(state.links) > 10


def test_rows_that_overflow_grow():
    system = gel((12, 12, 12), density=0.5)
    frame = hb.build(system)
    # All the solvent starts as a thread along x.
    water = system.tags("water")
    frame.particles.position[water, 1:] *= 0.12
    assert on_card_alone(system, hb.Stage(0.6), frame)[1]["repeats"] > 0


def test_rows_that_overflow_in_mid_stretch():
    system = gel((12, 12, 12), density=0.5, repulsion=0, gamma=0.01)
    frame = hb.build(system)
    # The solvent flies to the x axis, and is there in the fifth update.
    water = system.tags("water")
    frame.particles.velocity[water, 1:] = -frame.particles.position[water, 1:] / 0.96
    assert on_card_alone(system, hb.Stage(0.2), frame)[1]["repeats"] == 0
    assert on_card_alone(system, hb.Stage(1.2), frame)[1]["repeats"] > 0


def test_a_fast_bead_coarsens_the_unit_of_force():
    system = gel()
    frame = hb.build(system)
    frame.particles.velocity[-1] = (90, -40, 10)
    on_card_alone(system, hb.Stage(0.4, hb.Rest()), frame)


def test_a_long_bond_coarsens_the_unit_of_force():
    chains = hb.Chains(count=20, beads="p", length=6, K=5, r0=0.01)
    system = hb.System(6, {"chain": chains, "water": hb.Solvent(500)}, dt=0.02, tau_G=0.2)
    on_card_alone(system.replace(t_relax=0), hb.Stage(1, hb.Rest()))


def test_a_bead_with_many_links_coarsens_the_unit_of_force():
    hubs = hb.Link(beads=("hub", "s"), E_a=-2, E_e=8, r_max=1.9)
    system = hb.System(
        5, {"hubs": hb.Solvent(3, "hub"), "water": hb.Solvent(300)}, links={"spoke": hubs},
        valence={"hub": 40}, dt=0.005, tau_G=0.05, t_relax=0, scheme="tau_leap",
    )  # fmt: skip
    state, _ = on_card_alone(system, hb.Stage(0.25))
    assert len(state.links) > 3 * 16  # The usual unit has room for 8 on a bead.


def test_the_cpu_takes_a_stretch_in_which_a_bead_has_too_many_partners():
    system = hb.System(
        9, {"gas": hb.Solvent(1200)}, repulsion=0, gamma=0.01, dt=0.02, tau_G=0.2, t_relax=0
    )
    frame = hb.build(system)
    frame.particles.velocity[:] = -frame.particles.position / 0.5
    counts = assert_same_stage(system, hb.Stage(1, hb.Rest()), frame)[1]
    assert 0 < counts["cpu"] < counts["card"]


@pytest.mark.parametrize(
    "drive", [None, hb.Flow(0.1, 0.05), hb.Slide(1, 0.1), hb.Press(3, 0.8)], ids=repr
)
def test_walls_with_their_stress(drive):
    sticky = {"links.glue": hb.Link(beads=("wall_top", "p"), E_a=-1, E_e=2, r_max=1.5)}
    sticky["links.foot"] = hb.Link(beads=("wall", "end"), E_a=-1, E_e=2, r_max=1.5)
    state, _ = on_card_alone(gel(wall=hb.Wall(0.2, 0.2), **sticky), hb.Stage(3, drive))
    assert {"glue", "foot"} <= {state.frame.bonds.types[int(k)] for k in state.links[:, 2]}


class Probed(hb.Drive):
    """A sphere and a pull at once, with two sets of centres."""

    def parts(self, setting):
        return [Probes(setting)]


class Probes(hb.Part):
    def __init__(self, setting):
        self.setting = setting
        self.sphere = Sphere(1.5, {"p": (100, 2), "mid": (60, 0)})

    def attach(self, simulation):
        pull = Pull(range(7, 21), 30, is_balanced=True)
        simulation.operations.integrator.forces.extend([self.sphere, pull])

    def restore(self, simulation, state):
        self.sphere.drive(dict(first=2, lowest=0.5, speed=1.5, hold=0.5))
        for force in simulation.operations.integrator.forces:
            if isinstance(force, Walls):  # Two fields then push every bead.
                force.drive({"force": 0.05})
        self.centres = [Centres(simulation, groups) for groups in ([range(7, 21), [3]], [[3, 200]])]

    def rows(self, steps):
        yield "probes", [self.sphere.take(), *(each.read() for each in self.centres)]


@pytest.mark.parametrize("changes", [{"wall": hb.Wall()}, {"box": (7, 4.3, 5.1, 0.3, -0.2, 0.1)}])
def test_the_sphere_the_pull_and_the_centres(changes, monkeypatch):
    monkeypatch.setattr(Probed, "kind", "probed", raising=False)
    on_card_alone(gel(**changes), hb.Stage(3, Probed()))
