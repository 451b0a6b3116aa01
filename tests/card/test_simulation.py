"""engine="gpu" in a user's own simulation, beside the user's own operations."""

import os
import signal

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.card.common import assert_same_state, counts, gel

pytestmark = pytest.mark.usefixtures("card")


def both(prepare=lambda simulation: None, engine="gpu"):
    """Return a simulation on the card, one on the CPU, and what `prepare` returned for each."""
    system = gel()
    simulations = [hb.make_simulation(system, hb.build(system), e, 1) for e in (engine, "fast")]
    return *simulations, *map(prepare, simulations)


def run(steps, *simulations):
    for simulation in simulations:
        simulation.run(steps)
    assert_same_state(*simulations)


class Call(hoomd.custom.Action):
    def __init__(self, function):
        self.function = function

    def act(self, timestep):
        self.function()


def test_runs_of_any_length_end_with_the_state_on_the_host():
    on_card, on_cpu, *_ = both()
    for steps in (0, 1, 2, 37, 60):
        run(steps, on_card, on_cpu)
    assert (counts(on_card)["card"], counts(on_card)["cpu"]) == (96, 4)
    links, cpu_links = on_card.operations.updaters[0], on_cpu.operations.updaters[0]
    assert links.mean_lifetime == cpu_links.mean_lifetime


def test_a_stretch_without_updates_is_cut_into_pieces():
    on_card, on_cpu, *_ = both(lambda simulation: simulation.operations.updaters.clear())
    run(230, on_card, on_cpu)
    assert counts(on_card)["card"] == 229


def test_writers_see_what_they_would_on_the_cpu():
    def watch(simulation):
        thermo, seen = hoomd.md.compute.ThermodynamicQuantities(hoomd.filter.All()), []
        action = Call(lambda: seen.append((thermo.potential_energy, thermo.pressure)))
        action.flags = [hoomd.custom.Action.Flags.PRESSURE_TENSOR]
        trigger = hoomd.trigger.Or([hoomd.trigger.Periodic(17), hoomd.trigger.On(5)])
        simulation.operations += thermo
        simulation.operations += hoomd.write.CustomWriter(trigger, action)
        return seen

    on_card, on_cpu, seen, expected = both(watch)
    run(60, on_card, on_cpu)
    assert len(seen) == 4
    np.testing.assert_allclose(seen, expected, rtol=1e-12)
    assert counts(on_card)["cpu"] == 5


def test_edits_in_and_between_runs_reach_the_card():
    def meddle(simulation):
        def edit():
            with simulation.state.cpu_local_snapshot as local:
                local.particles.velocity[:] *= 0.9
                local.particles.mass[local.particles.rtag[7]] += 1
            simulation.operations.integrator.forces[0].params["s", "s"]["A"] += 1

        simulation.operations += hoomd.update.CustomUpdater(13, Call(edit))

    on_card, on_cpu, *_ = both(meddle)
    run(45, on_card, on_cpu)
    for simulation in (on_card, on_cpu):
        simulation.operations.integrator.dt = 0.01
        simulation.operations.updaters[0].allow_intramolecular = True
        simulation.operations.updaters[0].params["ep"]["types"] = ("mid", "p")
    run(45, on_card, on_cpu)
    assert counts(on_card)["card"] > 80


def test_a_temperature_ramp_and_another_range():
    def ramp(simulation):
        dpd = simulation.operations.integrator.forces[0]
        dpd.kT, dpd.r_cut = hoomd.variant.Ramp(1, 2, 10, 15), 1.13

    on_card, on_cpu, *_ = both(ramp)
    run(40, on_card, on_cpu)
    assert counts(on_card)["card"] == 39


def test_an_updater_that_starts_late():
    def delay(simulation):
        simulation.operations.updaters[0].trigger = hoomd.trigger.Periodic(10, phase=7)

    on_card, on_cpu, *_ = both(delay)
    run(40, on_card, on_cpu)
    assert sum(on_card.operations.updaters[0].num_created) > 0


def add_gravity(simulation):
    gravity = hoomd.md.force.Constant(hoomd.filter.Type(["p"]))
    gravity.constant_force["p"] = (0, -1, 0)
    simulation.operations.integrator.forces.append(gravity)


def test_auto_still_runs_a_script_that_adds_a_force():
    on_card, on_cpu, *_ = both(add_gravity, engine="auto")
    run(250, on_card, on_cpu)
    assert counts(on_card)["card"] == 0


def test_who_asks_for_the_card_is_told_if_it_is_idle():
    class Odd(hoomd.trigger.Trigger):
        def __init__(self):
            hoomd.trigger.Trigger.__init__(self)

        def compute(self, timestep):
            return False

    simulation = both()[0]
    simulation.operations += hoomd.write.CustomWriter(Odd(), Call(print))
    with pytest.warns(UserWarning, match="Most steps are running on the CPU"):
        simulation.run(250)


def test_ctrl_c_leaves_the_state_of_the_step_that_was_reached():
    class Interrupting(hoomd.variant.Variant):
        def __init__(self):
            hoomd.variant.Variant.__init__(self)

        def __call__(self, timestep):
            if timestep == 25:
                os.kill(os.getpid(), signal.SIGINT)
            return 1.0

    on_card, on_cpu, *_ = both()
    on_card.operations.integrator.forces[0].kT = Interrupting()
    with pytest.raises(KeyboardInterrupt):
        on_card.run(100)
    on_cpu.run(on_card.timestep)
    assert 20 < on_card.timestep < 30
    assert_same_state(on_card, on_cpu)


def test_a_blow_up_gets_the_cpus_message():
    def hurl(simulation):
        with simulation.state.cpu_local_snapshot as local:
            local.particles.velocity[local.particles.rtag[3]] = (0, 1e4, 0)

    with pytest.raises(RuntimeError, match="Bead 3 has left the box"):
        both(hurl)[0].run(20)
