"""A card that gives a wrong result or fails leaves nothing wrong behind."""

import os
import subprocess
import sys

import hoomd
import pytest
import signac

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md import card
from hoomd_biofilm.runs import cross_check
from hoomd_biofilm.sweep.execution import local, workers
from tests.card.common import assert_same_state, gel
from tests.common import data_of
from tests.project import Sweep, tiny_study

QUIET = {"threads": 1, "progress": False}
SYSTEM = gel((5, 5, 4.2), density=1.5, t_relax=0.2, tau_G=0.04)
STAGES = [hb.Stage(0.2), hb.Stage(0.2, hb.SteadyShear(0.1))]


@pytest.fixture
def plant(emulated_card, monkeypatch):
    return lambda fault: monkeypatch.setenv("EMULATED_CARD", fault)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cpu")
    hb.run(SYSTEM, folder, None, "fast", stages=STAGES, frame_interval=1, **QUIET)
    return data_of(folder)


def run(folder, engine="auto", stop=None):
    record = hb.run(
        SYSTEM, folder, None, engine, stages=STAGES, frame_interval=1, stop=stop, **QUIET
    )
    return [(each["engine"], each["begin"]) for each in record.stretches]


def after(updates, action):
    """Return a `stop` that does something after some updates."""
    counter = iter(range(1, 1000))
    return lambda: next(counter) == updates and action()


# The relaxation and each stage have five updates of two steps.
@pytest.mark.parametrize(
    "fault, message, stretches",
    [
        ("wrong beads", "differ in their", [("fast", 0)]),
        ("wrong links", "differ in their", [("gpu", 0), ("fast", 10)]),
        ("wrong sizes", "numbers in series.csv", [("gpu", 0), ("fast", 10)]),
        ("wrong stress", "differ in their", [("gpu", 0), ("fast", 20)]),
        ("faulty", "has failed", [("fast", 0)]),
        ("taken", "has failed", [("fast", 0)]),
        ("full", "too little memory", [("fast", 0)]),
    ],
)
def test_auto_leaves_a_bad_card(plant, expected, tmp_path, fault, message, stretches):
    plant(fault)
    with pytest.warns(UserWarning, match=f"{message}.* The CPU takes over"):
        assert run(tmp_path) == stretches
    assert data_of(tmp_path) == expected


def test_gpu_raises_and_a_resumed_run_is_checked_again(plant, expected, tmp_path):
    assert run(tmp_path, "gpu", after(7, lambda: True)) == [("gpu", 0)]
    stored = data_of(tmp_path)
    plant("wrong links")
    with pytest.raises(RuntimeError, match="differ in their"):
        run(tmp_path, "gpu")
    assert data_of(tmp_path) == stored
    plant("")
    run(tmp_path, "gpu")
    assert data_of(tmp_path) == expected


@pytest.mark.parametrize("fault", ["faulty", "wrong beads"])
def test_a_card_that_goes_bad_in_mid_stage(plant, monkeypatch, expected, tmp_path, fault):
    monkeypatch.setattr(cross_check, "_SECONDS_BETWEEN_CHECKS", 0)
    monkeypatch.setattr(cross_check, "_SHARE_OF_TIME", float("inf"))
    with pytest.warns(UserWarning, match="The CPU takes over"):
        assert run(tmp_path, stop=after(8, lambda: plant(fault))) == [("gpu", 0), ("fast", 10)]
    assert data_of(tmp_path) == expected


@pytest.mark.parametrize("fault", ["wrong beads", "wrong links", "faulty", "full"])
def test_make_simulation_hands_out_no_bad_card(plant, fault):
    plant(fault)
    with pytest.warns(UserWarning, match="The CPU takes over"):
        simulation = hb.make_simulation(SYSTEM, hb.build(SYSTEM))
    assert type(simulation.operations.integrator) is hb.md.Integrator
    with pytest.raises(cpp.CardTrouble):
        hb.make_simulation(SYSTEM, hb.build(SYSTEM), "gpu")


def simulations(engine):
    return [hb.make_simulation(gel(), hb.build(gel()), each, 1) for each in (engine, "fast")]


@pytest.mark.parametrize("fault", ["no graphs", "no pinning"])
def test_after_any_shortage_the_beads_are_those_of_the_clock(plant, fault):
    on_card, on_cpu = simulations("gpu")
    plant(fault)
    with pytest.raises(cpp.CardOutOfMemory):
        on_card.run(1000)
    assert 0 < on_card.timestep < 20
    on_cpu.run(on_card.timestep)
    assert_same_state(on_card, on_cpu)


def test_auto_goes_on_in_a_script_whose_card_fails(plant):
    on_card, on_cpu = simulations("auto")
    on_card.run(15)
    plant("faulty")
    with pytest.warns(UserWarning, match="has failed.* The CPU takes over"):
        on_card.run(25)
    on_cpu.run(15)
    on_cpu.run(25)
    assert_same_state(on_card, on_cpu)


def test_beads_that_were_lost_with_the_card_are_not_served(plant):
    class Failing(hoomd.variant.Variant):
        def __call__(self, timestep):
            if timestep == 25:
                plant("faulty")
            return 1.0

    simulation = simulations("auto")[0]
    simulation.operations.integrator.forces[0].kT = Failing()
    for call in (lambda: simulation.run(50), lambda: simulation.state, lambda: simulation.run(1)):
        with pytest.raises(RuntimeError, match="has failed"):
            call()


def test_every_user_of_the_card_gets_enough_queues(emulated_card, monkeypatch):
    monkeypatch.delenv("CUDA_DEVICE_MAX_CONNECTIONS", raising=False)
    card.name()
    assert os.environ["CUDA_DEVICE_MAX_CONNECTIONS"] == "32"


def test_no_job_of_a_sweep_starts_on_a_card_that_has_failed(plant, monkeypatch, tmp_path):
    sweep = Sweep(tmp_path)
    sweep.init(tiny_study("r = [0.2, 0.4, 0.6]", (2, 4)))
    devices = []

    def start_process(command, folder, environment):
        devices.append(environment["HOOMD_BIOFILM_DEVICE"])
        return subprocess.Popen(command)

    monkeypatch.setattr(workers, "start_process", start_process)
    monkeypatch.setattr("sys.stderr", workers._ByJob(sys.stderr))
    plant("faulty")
    tasks = [local.Task(job, ["true"], on_card=True) for job in signac.Project(sweep.root)]
    assert local.Pool(tasks, cores=3, most_jobs=1, timeout=None).run() == 0
    assert devices == ["CPU"] * 3
    assert sum(task.state.folder.joinpath("run.json").exists() for task in tasks) == 1
