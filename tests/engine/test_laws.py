"""What a GPU needs to give the CPU's bits: laws that round alike, and a pin on those bits."""

import zlib

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm._extension import cpp
from tests.common import ROOT, bonds_of, make_frame

FUSED = [name for name in cpp.instruction_sets() if name != "SSE2"]


@pytest.fixture(params=FUSED)
def instruction_set(request):
    cpp.restrict_instruction_set(request.param)
    yield
    cpp.restrict_instruction_set("")


def test_exp_and_log_are_within_a_few_units_in_the_last_place(thrust_on_host):
    rng = np.random.default_rng(1)
    x = np.concatenate([rng.uniform(-700, 700, 50_000), rng.normal(size=50_000), [0]])
    np.testing.assert_allclose(thrust_on_host.exp(x), np.exp(x), rtol=5e-16)
    y = np.concatenate([np.exp(x), 1 + rng.normal(0, 1e-9, 1000), [5e-324]])
    np.testing.assert_allclose(thrust_on_host.log(y), np.log(y), rtol=7e-16)


@pytest.mark.parametrize("edges, n_chains", [((5.3, 4.1, 6), 40), ((3, 3, 3.1), 200)])
def test_plain_floats_give_the_vectors_bits(thrust_on_host, instruction_set, edges, n_chains):
    """The second box is so crowded that the engine must count partners to keep its unit."""
    rng, length = np.random.default_rng(2), 10
    steps = rng.normal(0, 0.3, (n_chains, length, 3))
    steps[:, 3] *= 0.05  # bonds below `shortest`
    walks = steps.cumsum(axis=1) + rng.uniform(0, 9, (n_chains, 1, 3))
    position = walks.reshape(-1, 3) % edges - np.array(edges) / 2
    first = np.flatnonzero(np.arange(len(position)) % length < length - 1)
    frame = make_frame(
        position, [*edges, 0, 0, 0], bonds=[(k, k + 1, 0) for k in first],
        velocity=rng.normal(size=position.shape),
    )  # fmt: skip
    frame.angles.group = first[first % length < length - 2][:, None] + [0, 1, 2]
    frame.angles.N, frame.angles.types = len(frame.angles.group), ["pp"]

    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=7)
    simulation.create_state_from_snapshot(frame)
    simulation.operations.tuners.clear()
    forces = [hb.md.DPD(kT=1), hb.md.Harmonic(), hb.md.Bending()]
    parameters = (dict(A=25, gamma=4.5), dict(k=60, r0=0.5), dict(k=5))
    for force, values in zip(forces, parameters, strict=True):
        force.params.default = values
    simulation.operations.integrator = hb.md.Integrator(0.05, forces, threads=3)
    simulation.run(0)
    beads = simulation.state.get_snapshot().particles
    plain = thrust_on_host.plain_forces(
        edges, (25, 4.5, 1, 0.05, 60, 0.5, 5, 0.05), length, 7, beads.position, beads.velocity
    )
    for force, expected in zip(forces, np.transpose(plain, (1, 0, 2)), strict=True):
        assert np.abs(expected).max() > 10
        np.testing.assert_array_equal(force.forces, expected)


@pytest.mark.parametrize(
    "scheme, pin", [("tau_leap", 3880633282), ("exact", 911363123), ("pooled", 1493356352)]
)
def test_the_bits_are_pinned(instruction_set, scheme, pin):
    """A change that moves these makes every resumed run differ from an unbroken one."""
    record = hb.Record(ROOT / "tests/format_1/jobs/e07d1db158a8434d88d40ddc04b11a3e")
    model = record.model.replace(scheme=scheme)
    simulation = hb.make_simulation(model, record.folder / "checkpoint.gsd", "fast")
    simulation.run(400)
    beads, links = simulation.state.get_snapshot().particles, simulation.operations.updaters[0]
    assert min(links.num_created) > 0
    state = [beads.position, beads.velocity, repr(bonds_of(simulation)), links.mean_lifetime]
    assert zlib.crc32(b"".join(np.array(each).tobytes() for each in state)) == pin
