"""Systems that are not the biofilm."""

import math
import runpy

import hoomd
import pytest
from scipy.optimize import minimize_scalar

import hoomd_biofilm as hb
from tests.common import ROOT, assert_share, bonds_of, make_frame
from tests.crosslinker.frozen import AT_ONCE, PP, dimers, frozen

FENE = dict(k=30, r0=1.5, epsilon=1, sigma=1, delta=0)


def with_fene(device, frame, spring, **species):
    simulation, _ = frozen(device, frame)
    springs = hoomd.md.bond.FENEWCA()
    springs.params.default = spring
    links = hb.Crosslinker(1, springs, kT=1)
    links.params["pp"] = PP | species
    simulation.operations.integrator.forces = [springs]
    simulation.operations.updaters[0] = links
    return simulation, links


@pytest.mark.parametrize(
    "r, spring", [(0.9, FENE), (1.08, FENE), (0.8, FENE | dict(epsilon=0, delta=0.5, k=20))]
)
def test_a_fene_link_breaks_by_its_energy_above_the_minimum(device, r, spring):
    probe, _ = with_fene(hoomd.device.CPU(), dimers(1, r, linked=True), spring, E_a=500)

    def hoomds_energy(length):
        snapshot = probe.state.get_snapshot()
        snapshot.particles.position[1, 0] = snapshot.particles.position[0, 0] + length
        probe.state.set_snapshot(snapshot)
        probe.run(1)
        return probe.operations.integrator.forces[0].energy

    U = hoomds_energy(r) - minimize_scalar(hoomds_energy, bounds=(0.45, 1.3)).fun
    assert U > 0.5
    simulation, links = with_fene(device, dimers(20_000, r, linked=True), spring, E_e=U)
    simulation.run(1)
    assert_share(links.num_broken[0], 20_000, -math.expm1(-math.exp(-1)))


def test_a_capture_range_that_fene_cannot_span_is_refused(device):
    simulation, _ = with_fene(device, dimers(8, 1), FENE, r_max=1.5)
    with pytest.raises(ValueError, match=r"below r0 \+ delta = 1\.5"):
        simulation.run(1)


@pytest.mark.parametrize("into", ["frame", "simulation"])
def test_link_types_can_be_added(device, into):
    frame = make_frame([(0, 0, 0), (0.5, 0, 0), (1.2, 0, 0)], 5, bonds=[(0, 1, 0)], bond_types="x")
    if into == "frame":
        hb.add_link_types(frame, "pp", "x")
    simulation, links = frozen(device, frame, pp=PP | dict(E_a=AT_ONCE))
    hb.add_link_types(simulation, "pp")
    links.bond.params["pp"] = dict(k=1, r0=0.5)
    simulation.run(1)
    assert bonds_of(simulation) == [(0, 1, "x"), (1, 2, "pp")]
    with pytest.raises(RuntimeError, match=r"has run.*new simulation"):
        hb.add_link_types(simulation, "late")


def test_the_telechelic_example_gels():
    example = runpy.run_path(ROOT / "examples/telechelic_gel.py")
    links = example["links"]
    assert links.counts["link"] > 36  # more than one link for each end
    assert links.num_broken[0] > 10
