"""The sphere, the pull, and the centres of groups of beads."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.md.fields import Pull, Sphere
from hoomd_biofilm.runs.gauges import Centres


def mixture(**changes):
    beads = {"solid": hb.Solvent(200, "a"), "water": hb.Solvent(448)}
    return hb.System(6, beads, dt=0.02, t_relax=0).replace(changes)


def with_field(system, field, threads=1):
    simulation = hb.make_simulation(system, hb.build(system), "fast", threads)
    simulation.operations.integrator.forces.append(field)
    simulation.run(0)
    return simulation


def momentum(simulation):
    return simulation.state.get_snapshot().particles.velocity.sum(axis=0)


def test_the_spheres_force_is_the_slope_of_its_potential():
    sphere = Sphere(2, {"a": (80, 1.5)})
    simulation = with_field(mixture(), sphere)
    sphere.drive(dict(first=1, lowest=1, hold=1))
    simulation.run(1)

    def energy(distance):
        s = distance - 2
        u, depth = np.clip(2 * s, 0, 1), np.maximum(-s, 0)
        repulsion = 40 * (depth**2 - np.maximum(depth - 0.5, 0) ** 2)
        return repulsion - 1.5 * (1 - 3 * u**2 + 2 * u**3)

    r = simulation.state.get_snapshot().particles.position[:200] - [0, 1, 0]
    distance = np.linalg.norm(r, axis=1, keepdims=True)
    expected = (energy(distance - 1e-7) - energy(distance + 1e-7)) / 2e-7 * r / distance
    assert np.count_nonzero(expected[:, 0]) > 40
    np.testing.assert_allclose(sphere.forces[:200], expected, atol=1e-5)
    assert not sphere.forces[200:].any()
    felt = np.reshape(sphere.take(), (2, 3)).sum(axis=0)
    np.testing.assert_allclose(felt, -expected.sum(axis=0), atol=1e-3)


def test_the_sphere_sinks_stays_and_rises():
    sphere = Sphere(1, {"a": (50, 0)})
    simulation = with_field(mixture(), sphere)
    sphere.drive(dict(origin=10, first=2, lowest=1, speed=2.5, hold=0.4))
    centres = []
    for _ in range(10):
        simulation.run(10)
        centres.append(sphere.centre())
    assert centres == pytest.approx([2, 1.5, 1, 1, 1, 1.5, 2, 2.5, 3, 3.5])


@pytest.mark.parametrize("is_balanced", [True, False])
def test_a_pull_adds_its_momentum_unless_it_is_balanced(is_balanced):
    pull = Pull(range(50, 90), 8, is_balanced)
    simulation = with_field(mixture(), pull)
    before = momentum(simulation)
    simulation.run(50)
    assert momentum(simulation) - before == pytest.approx([8 * (not is_balanced), 0, 0], abs=1e-6)
    assert pull.forces[50:90].sum(axis=0) == pytest.approx([8, 0, 0])


def test_centres_follow_their_beads_across_a_tilted_box():
    system = mixture(box=(6, 6, 6, 0.3, 0.1, -0.2))
    simulation = with_field(system, Pull(range(3), 300, True))
    groups = [range(3), [7, 300]]
    centres = Centres(simulation, groups)
    simulation.run(400)
    beads = simulation.state.get_snapshot().particles
    assert beads.image[:3, 0].all()
    unwrapped = beads.position + beads.image @ simulation.state.box.to_matrix().T
    expected = [unwrapped[tags].mean(axis=0) for tags in groups]
    np.testing.assert_allclose(centres.read(), np.ravel(expected), atol=1e-7)
