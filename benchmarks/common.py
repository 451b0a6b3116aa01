"""The system that all benchmarks use, and how they time and print."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import gsd.hoomd
import hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.gsd_frames import beads_and_bonds

MODEL = hb.Model()
UPDATE = MODEL.steps_per_update
# Each of a run's first 100 updates writes histograms and profiles, as few later ones do.
FIRST_UPDATES = 110
DRIVES = {
    "plain": None,
    "shear": hb.SteadyShear(0.001),
    "oscillation": hb.Oscillation(0.1, 1000),
    "creep": hb.Creep(0.01),
    "walls": hb.Flow(0.002),
}

Timer = Callable[[], float]


def system_for(drive: str, L: float) -> hb.System:
    """Return the paper's system in a box of any size: on a sticky wall, if the drive needs one."""
    sticky = {"wall": hb.Wall(0.2), "links.wb": hb.Link(beads=("wall", "b_sticky"))}
    return hb.Model(L=L, t_relax=2).system().replace(sticky if drive == "walls" else {})


@cache
def linked_frame() -> gsd.hoomd.Frame:
    """Return the paper's system once it has lost its lattice order and has formed links."""
    simulation = hb.make_simulation(MODEL, hb.build(MODEL), "fast")
    simulation.run(20 * UPDATE)
    return beads_and_bonds(simulation.state.get_snapshot())


def warm(engine: str, threads: int = 1) -> hoomd.Simulation:
    """Return a simulation of `linked_frame` that has paid for its first steps."""
    simulation = hb.make_simulation(MODEL, linked_frame(), engine, threads, hoomd.device.CPU())
    simulation.run(2 * UPDATE + 1 if engine == "fast" else 1)
    return simulation


def seconds(work: Callable[[], object]) -> float:
    """Return the wall time of a call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def stepper(simulation: hoomd.Simulation, steps: int) -> Timer:
    """Return a function that runs some steps and returns the seconds per bead-step."""
    work = steps * simulation.state.N_particles
    return lambda: seconds(lambda: simulation.run(steps)) / work


def interleave(timers: Mapping[str, Timer], rounds: int) -> dict[str, np.ndarray]:
    """Call the timers in turn, so that a change in the machine's load hits them alike."""
    table = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, table.T, strict=True))


def spread(values: np.ndarray, form: str = ".2f") -> str:
    """Return the median, and the range of the middle half."""
    low, middle, high = np.percentile(values, [25, 50, 75])
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table."""
    headings = list(headings)
    lines = (headings, ["---"] * len(headings), *rows)
    print(*(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n", flush=True)
