"""The GPU engine through `run`: jobs that share a card, single jobs by size, and the drives."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import hoomd_biofilm as hb
from benchmarks.common import DRIVES, FIRST_UPDATES, system_for, table
from hoomd_biofilm.md import card
from hoomd_biofilm.sweep.execution.workers import JOBS_PER_CARD

_CASES = [
    (16, JOBS_PER_CARD, "plain"),
    *((L, 1, "plain") for L in (16, 32, 69)),
    *((32, 1, drive) for drive in ("shear", "creep", "walls")),
]


def _megabytes_in_use() -> float:
    query = ["nvidia-smi", "--query-gpu=memory.used", "--format=csv,noheader,nounits"]
    return float(subprocess.check_output(query).split()[0]) * 2**20 / 1e6


def _time_job(system: hb.System, drive: str, seconds: float, together: Barrier) -> float:
    """Return the seconds per step while all jobs run."""
    ticks: list[float] = []

    def enough() -> bool:
        if len(ticks) == FIRST_UPDATES:
            together.wait(timeout=600)
        ticks.append(time.perf_counter())
        if is_over := len(ticks) > FIRST_UPDATES and ticks[-1] - ticks[FIRST_UPDATES] > seconds:
            together.wait(timeout=600)
        return is_over

    with tempfile.TemporaryDirectory() as folder:
        stages = [hb.Stage(3e5, DRIVES[drive])]
        hb.run(system, folder, engine="gpu", stages=stages, progress=False, stop=enough)
    steps = (len(ticks) - 1 - FIRST_UPDATES) * system.steps_per_update
    return (ticks[-1] - ticks[FIRST_UPDATES]) / steps


def _row(L: float, jobs: int, drive: str, seconds: float) -> list[object]:
    systems = [system_for(drive, L).replace(seed=1 + k) for k in range(jobs)]
    memory: list[float] = []
    together = Barrier(jobs, lambda: memory.append(_megabytes_in_use()))
    with ThreadPoolExecutor(jobs) as pool:
        per_step = list(pool.map(lambda each: _time_job(each, drive, seconds, together), systems))
    beads = systems[0].n_beads
    rate = sum(beads / each for each in per_step)
    slowest = f"{max(per_step) * 1e6:.1f}"
    return [L, f"{beads:,}", jobs, drive, slowest, f"{rate:.3g}", round(memory[0])]


def main(seconds: float = 10) -> None:
    print(f"Card: {card.name()}\n")
    headings = ["L", "Beads", "Jobs", "Drive", "us a step", "Bead-steps a second", "MB in use"]
    table(headings, [_row(*case, seconds) for case in _CASES])
