"""A simulation that goes on from a snapshot draws new random numbers."""

import hoomd
import pytest

import hoomd_biofilm as hb

WATER = hb.System(3.5, {"water": hb.Solvent(120)})


def test_a_snapshot_brings_its_step():
    simulation = hb.make_simulation(WATER, hb.build(WATER))
    for reached in (7, 14):
        simulation.run(7)
        simulation = hb.make_simulation(WATER, simulation.state.get_snapshot())
        assert simulation.timestep == reached


def test_another_simulations_snapshot_needs_a_step_once_that_has_run():
    simulation = hb.make_simulation(WATER, hb.build(WATER))
    assert hb.make_simulation(WATER, hoomd.State.get_snapshot(simulation.state)).timestep == 0
    simulation.run(7)
    plain = hoomd.State.get_snapshot(simulation.state)
    with pytest.raises(ValueError, match=r"repeat .* step=simulation\.timestep"):
        hb.make_simulation(WATER, plain)
    assert hb.make_simulation(WATER, plain, step=7).timestep == 7
