"""What a GPU needs to give the CPU's bits: laws that round alike, and a pin on those bits."""

import zlib

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.extension import cpp
from tests.common import ROOT, bonds_of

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
