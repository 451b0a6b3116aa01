"""The sheared step and its stress, against stock HOOMD and against sums done by hand."""

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.rheology.operations import Wave
from tests.common import lattice_of, make_frame, scatter, tiny

TYPES = dict(types=("b", "b_sticky", "p", "s"), bond_types=("cell", "chain", "pp", "pb"))
pytestmark = pytest.mark.filterwarnings("ignore:The frame")
UPPER = np.triu_indices(3)


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linked")
    hb.run(tiny(E_e=4, E_a=1), folder, 10, progress=False)
    return folder / "checkpoint.gsd"


def sheared(model, frame, engine, wave, threads=2, noise=True):
    simulation = hb.make_simulation(model, frame, engine, threads, hoomd.device.CPU())
    simulation.operations.updaters.clear()
    sampler = Wave(simulation.timestep, **wave).add_to(simulation)
    if not noise:
        simulation.operations.integrator.forces[0].kT = 0
    return simulation, sampler


@pytest.mark.parametrize("instruction_set", cpp.instruction_sets())
@pytest.mark.parametrize("wave", [dict(rate=2), dict(amplitude=0.6, period=1)])
def test_both_engines_agree_without_noise(linked, wave, instruction_set, request):
    cpp.restrict_instruction_set(instruction_set)
    request.addfinalizer(lambda: cpp.restrict_instruction_set(""))
    ends = []
    for engine in ("fast", "hoomd"):
        simulation, sampler = sheared(tiny(dt=0.01), linked, engine, wave, noise=False)
        simulation.run(40)  # through a flip of the box
        beads = simulation.state.get_snapshot().particles
        ends.append(
            [sampler.take(), beads.position.copy(), beads.velocity.copy(), beads.image.copy()]
        )
    assert np.abs(ends[0][0]).max(axis=(0, 2)).min() > 1e-3  # every origin has a share
    for ours, theirs in zip(*ends, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)
    np.testing.assert_allclose(ends[0][0], ends[1][0], atol=2e-5)


@pytest.mark.parametrize("engine", ["fast", "hoomd"])
def test_the_stress_is_that_of_the_forces_that_acted(engine):
    # A drop in empty space, for which the virial is the plain sum of position times force.
    rng = np.random.default_rng(1)
    frame = make_frame(
        rng.uniform(-1.5, 1.5, (90, 3)), 20, 2, velocity=rng.normal(size=(90, 3)),
        bonds=[(k, k + 1, k % 4) for k in range(12)], **TYPES,
    )  # fmt: skip
    simulation, sampler = sheared(tiny(dt=0.01), frame, engine, dict(rate=0.5))
    simulation.run(3)
    stress = sampler.take()[-1] * 20**3
    with simulation.state.cpu_local_snapshot as local:
        r, v, force = (
            np.array(getattr(local.particles, name))
            for name in ("position", "velocity", "acceleration")
        )
    v[:, 0] -= 0.5 * r[:, 1]
    np.testing.assert_allclose(stress[0], -(v.T @ v)[UPPER], atol=1e-6)
    np.testing.assert_allclose(stress[1:].sum(axis=0), -(r.T @ force)[UPPER], atol=0.01)
    assert np.abs(stress[2]).max() > 10


@pytest.mark.parametrize("engine", ["fast", "hoomd"])
@pytest.mark.parametrize("box", [(6, 6, 6), (12, 5, 5), (5, 9, 5)])
def test_a_flip_changes_no_energy_and_moves_no_bead(engine, box):
    rng = np.random.default_rng(2)
    box = (*box, box[0] / box[1] / 2 - 2**-22, 0, 0)
    pairs = [(k, k + 1, 1) for k in range(0, 100, 2)]
    position = scatter(400, box, rng)
    position[1:100:2] = position[:100:2] + rng.normal(0, 0.4, (50, 3))
    frame = make_frame(position, box, 2, bonds=pairs, **TYPES)
    frame.particles.position, image = gsd_frames.wrap(position, np.array(box))
    frame.particles.image = image + rng.integers(-3, 4, (400, 3))

    def observe(simulation):
        snapshot = simulation.state.get_snapshot()
        box, beads = snapshot.configuration.box, snapshot.particles
        energies = [force.energy for force in simulation.operations.integrator.forces[:2]]
        return box[3], energies, beads.position + beads.image @ lattice_of(box).T

    model = tiny(dt=1e-6, tau_G=1e-6)
    simulation, _ = sheared(model, frame, engine, dict(rate=1))
    simulation.run(0)
    before = observe(simulation)
    simulation.run(1)
    after = observe(simulation)
    assert after[0] == pytest.approx(-before[0], abs=1e-5)
    np.testing.assert_allclose(after[1], before[1], rtol=1e-4)
    np.testing.assert_allclose(after[2], before[2], atol=1e-4)
