"""The GPU's stage must give exactly the CPU's events."""

import hoomd
import numpy as np
import pytest
from hypothesis import given

import hoomd_biofilm as hb
from tests.common import bonds_of, tiny
from tests.crosslinker.frozen import PP, PQ, copies, dimers, frozen
from tests.crosslinker.test_properties import boxes, schemes, seeds, soup


def assert_same_events(simulations, steps, rounds):
    for _ in range(rounds):
        for simulation in simulations:
            simulation.run(steps)
        assert bonds_of(simulations[0]) == bonds_of(simulations[1])
    one, other = (simulation.operations.updaters[0] for simulation in simulations)
    assert (one.num_created, one.num_forced) == (other.num_created, other.num_forced)
    # A GPU's logarithm may differ in its last bit.
    rounding = 1e-12 * isinstance(simulations[1].device, hoomd.device.GPU)
    for name in ("mean_lifetime", "mean_length"):
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=rounding)
    return one


@given(seeds, boxes, schemes)
def test_in_any_box(other_device, seed, box, scheme):
    frame, _ = soup(seed, box)
    rules = dict(seed=seed, scheme=scheme, pp=PP | dict(r_break=0.9), pq=PQ | dict(r_max=0.7))
    devices = (hoomd.device.CPU(), other_device)
    assert_same_events([frozen(device, frame, **rules)[0] for device in devices], 2, 2)


@pytest.mark.parametrize("scheme", ["tau_leap", "exact", "pooled"])
@pytest.mark.parametrize(
    "frame", [dimers(999, 0.7, True), copies(999, [(0, 0, 0), (0.7, 0, 0), (0, 0.5, 0)], [1, 0, 0])]
)
def test_while_the_lists_of_events_grow(other_device, frame, scheme):
    devices = (hoomd.device.CPU(), other_device)
    simulations = [frozen(device, frame, scheme=scheme)[0] for device in devices]
    for E_a in (9, 3, -4, 2):
        for simulation in simulations:
            simulation.operations.updaters[0].params["pp"] = PP | dict(E_a=E_a)
            simulation.operations.updaters[0].params["pq"] = PQ | dict(types=("q", "p"), E_a=E_a)
        links = assert_same_events(simulations, 1, 2)
    assert links.num_created[0] > 100


@pytest.mark.parametrize("scheme", ["tau_leap", "exact", "pooled"])
def test_on_a_biofilm(other_device, scheme):
    model = tiny(scheme=scheme)
    mover = hb.make_simulation(model, hb.build(model), "fast")
    frame = hb.build(model)
    simulations = [
        hb.make_simulation(model, frame, "hoomd", device=device)
        for device in (hoomd.device.CPU(), other_device)
    ]
    for simulation in simulations:
        # Both are given the same positions, since forces differ in rounding between devices.
        simulation.operations.integrator.methods.clear()
        simulation.operations.integrator.forces.pop(0)
    for _ in range(8):
        mover.run(40)
        for simulation in simulations:
            snapshot = simulation.state.get_snapshot()
            snapshot.particles.position[:] = mover.state.get_snapshot().particles.position
            simulation.state.set_snapshot(snapshot)
        links = assert_same_events(simulations, 40, 1)
    assert min(links.num_created + links.num_broken) > 0


def test_a_position_that_is_not_finite_is_reported(device):
    simulation, _ = frozen(device, dimers(8, 0.5), pp=PP)
    simulation.operations.tuners.clear()
    simulation.run(0)
    with simulation.state.cpu_local_snapshot as local:
        local.particles.position[local.particles.rtag[5]] = np.nan
    with pytest.raises(RuntimeError, match="bead 5 is not finite"):
        simulation.run(1)
