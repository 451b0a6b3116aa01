"""Whole runs of systems against exact answers. validation/ has longer and tighter versions."""

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.rheology.operations import Wave
from tests.common import assert_within, bonds_of, gel
from validation import systems


@pytest.mark.slow
def test_the_bound_share_of_an_ideal_gas():
    expected = 0.3304
    assert systems.ideal_bound_share(1, lambda s: 30 * s * s) == pytest.approx(expected, abs=1e-4)
    assert systems.ideal_bound_share(4, lambda s: 30 * s * s) == pytest.approx(0.7716, abs=1e-4)
    value, error = systems.bound_share(1, {"law": "harmonic"}, time=150, dt=0.0125)
    assert error < 0.01 * expected
    assert_within(value, expected, error)


@pytest.mark.slow
def test_the_bending_average():
    value, error = systems.mean_cosine("fast", 100, dt=0.01)
    assert error < 0.003
    assert_within(value, 0.8001, error)


def test_both_engines_give_the_stress_of_bending():
    system, samples = gel(molecules__chain__bending=5, dt=0.01), []
    for engine in ("fast", "hoomd"):
        simulation = hb.make_simulation(system, hb.build(system), engine, 3, hoomd.device.CPU())
        sampler = Wave(0, rate=1).add_to(simulation)
        simulation.operations.integrator.forces[0].kT = 0
        simulation.always_compute_pressure = True
        simulation.run(10)
        samples.append(sampler.take()[:, -1])
    # The last is stock HOOMD's own virial of its table of angles.
    virial = simulation.operations.integrator.forces[2].virials.sum(axis=0)
    assert np.abs(samples[0]).max() > 0.02
    np.testing.assert_allclose(samples[0], samples[1], atol=1e-5)
    np.testing.assert_allclose(samples[0][-1], -virial / (7 * 5 * 6), atol=1e-5)


@pytest.mark.parametrize("loops", [False, True])
def test_valences_and_loops(tmp_path, loops):
    system = gel(links__ee__E_e=8, allow_intramolecular=loops)
    with hb.run(system, tmp_path, 60, progress=False).trajectory() as frames:
        links = np.array([pair for *pair, _ in bonds_of(frames[-1], "ee")])
    assert np.bincount(links.ravel()).max() == 3
    assert (links[:, 0] // 6 == links[:, 1] // 6).any() == loops


def test_a_system_without_links_or_bonds_runs_and_shears(tmp_path):
    fluid = hb.System(5, {"water": hb.Solvent(375)}, t_relax=10)
    record = hb.run(fluid, tmp_path, 4, progress=False)
    assert record.series.dtype.names == ("step", "time")
    result = hb.rheology.steady_shear(fluid, tmp_path, rate=0.3, time=60, progress=False)
    assert list(result.stress) == ["kinetic", "conservative", "thermostat", "permanent", "total"]
    assert result.viscosity > 5 * result.viscosity_error
