"""What a run reads at each update beside stock HOOMD on a GPU, where it copies no beads."""

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.runs import gauges
from tests.common import gel


@pytest.fixture
def stock_device(request, monkeypatch):
    if request.config.getoption("--gpu"):
        return hoomd.device.GPU()
    device, stock = hoomd.device.CPU(), request.getfixturevalue("thrust_on_host").StockGauges
    monkeypatch.setattr(gauges, "_stock_gauges", lambda s: stock(s.state._cpp_sys_def))
    return device


def test_the_device_reads_what_a_snapshot_holds(stock_device, monkeypatch):
    system = gel()
    simulation = hb.make_simulation(system, hb.build(system), "hoomd", device=stock_device)
    simulation.run(250)  # HOOMD has sorted its beads by now.
    beads, tags = simulation.state.get_snapshot().particles, np.array(system.tags("chain"))
    monkeypatch.delattr(hoomd.State, "cpu_local_snapshot")

    squares = (beads.velocity**2).sum(axis=1)
    assert gauges.Speeds(simulation).squares(0) == pytest.approx((squares.max(), squares.mean()))
    chains = (beads.position + beads.image * system.box[:3])[tags].reshape(40, 6, 3)
    expected = [
        np.sqrt(chains.var(axis=1).sum(axis=1)).mean(),
        chains.var(axis=(0, 1)).sum() ** 0.5,
    ]
    radii = gauges.Sizes(simulation, [tags], np.arange(beads.N) // 6).radii()
    assert beads.image[tags].any() and radii == pytest.approx(expected, rel=1e-12)


def test_a_velocity_that_is_no_number_counts_as_infinite(stock_device):
    simulation = hb.make_simulation(gel(), hb.build(gel()), "hoomd", device=stock_device)
    with simulation.state.cpu_local_snapshot as local:
        local.particles.velocity[5, 1] = np.nan
    assert gauges.Speeds(simulation).squares(0)[0] == np.inf
