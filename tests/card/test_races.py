"""The emulator misses no atomic and no barrier that is taken out of the real kernels."""

import re
from contextlib import suppress

import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.runs.stability import BlowUp
from tests.card.common import gel, play
from tests.common import ROOT
from tests.device.controls import Emulator

RACE = "Two threads race"
UNWRITTEN = "reads shared memory that its block has not written"


def lines_with(pattern):
    return [
        f"{path.name}:{number}"
        for path in sorted((ROOT / "hoomd_biofilm/src/md/gpu").iterdir())
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if re.search(pattern, line)
    ]


ATOMICS, BARRIERS = lines_with(r"\batomic[A-Z]\w+\("), lines_with(r"__syncthreads\(")


def short_gel(*box, **changes):
    return gel(*box, tau_G=0.04, **changes)


def sheared_with_fast_beads():
    system = short_gel()
    frame = hb.build(system)
    frame.particles.velocity[-4:] = (90, -40, 10)
    play(system, "gpu", hb.Stage(0.12, hb.SteadyShear(0.1)), frame)


def between_walls():
    play(short_gel(wall=hb.Wall()), "gpu", hb.Stage(0.08, hb.Flow(0.1)))


def with_a_tracer():
    water = hb.System(6, {"water": hb.Solvent(648)}, dt=0.02, tau_G=0.04, t_relax=0)
    play(water.with_tracers(radius=1), "gpu", hb.Stage(0.04, hb.Tweezers(1)))


def with_many_links():
    hubs = hb.Link(beads=("hub", "s"), E_a=-4, E_e=8, r_max=1.9)
    molecules = {"hubs": hb.Solvent(3, "hub"), "water": hb.Solvent(300)}
    system = hb.System(
        5, molecules, links={"spoke": hubs}, valence={"hub": 40}, dt=0.005, tau_G=0.01, t_relax=0,
        scheme="tau_leap",
    )  # fmt: skip
    play(system, "gpu", hb.Stage(0.02))


def crowded():
    """Rows overflow, and then beads have too many partners."""
    system = hb.System(
        10, {"gas": hb.Solvent(1200)}, repulsion=0, gamma=0.01, dt=0.02, tau_G=0.02, t_relax=0
    )
    frame = hb.build(system)
    frame.particles.position *= 0.05
    play(system, "gpu", hb.Stage(0.02), frame)


def blowing_up():
    frame = hb.build(gel())
    frame.particles.velocity[:, 2] *= 1e12
    with suppress(BlowUp):
        play(gel(), "gpu", hb.Stage(0.2), frame)


def past_a_springs_limit():
    system = short_gel(**{"molecules.floppy.spring": dict(law="fene", limit=1.2)})
    frame = hb.build(system)
    frame.particles.velocity[system.tags("floppy")[:22:11]] = (0, 0, 100)
    with pytest.raises(RuntimeError):
        play(system, "gpu", hb.Stage(0.08), frame)


# Between them, two threads meet at every atomic. A new atomic may need a new case.
CASES = (
    sheared_with_fast_beads,
    between_walls,
    with_a_tracer,
    with_many_links,
    crowded,
    blowing_up,
    past_a_springs_limit,
)


@pytest.fixture
def fault_without(emulated_card, emulator_folder):
    """Return a function that gives the first fault of the cases without a line, or ""."""
    emulator = Emulator(emulator_folder)

    def find(line):
        with emulator.expecting_fault(line):
            for case in CASES:
                with suppress(cpp.CardTrouble):
                    case()
                if emulator.fault():
                    break
            return emulator.fault()

    return find


@pytest.mark.parametrize("line", ATOMICS)
def test_a_missing_atomic(fault_without, line):
    assert RACE in fault_without(line)


@pytest.mark.parametrize("line", BARRIERS)
def test_a_missing_barrier(fault_without, line):
    assert re.search(f"{RACE}|{UNWRITTEN}", fault_without(line))


def test_shared_memory_is_poisoned(fault_without):
    """Without a barrier, some thread reads a word before its block has written it."""
    assert any(UNWRITTEN in fault_without(line) for line in BARRIERS)


def test_the_whole_kernels_have_no_fault(fault_without):
    assert fault_without("") == ""


def test_a_pointer_to_the_host(fault_without, monkeypatch):
    monkeypatch.setenv("EMULATED_CARD", "host pointer")
    assert "touches the host's memory" in fault_without("")
