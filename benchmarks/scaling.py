"""Ten times the beads: time and memory."""

import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import hoomd_biofilm as hb
from benchmarks.common import UPDATE, interleave, seconds, spread, stepper, table
from hoomd_biofilm.runs.plan import Plan

_SIZES = (32, 69)
_live: dict[str, Any] = {}  # in each size's own process


def _start(L: float) -> float:
    model = hb.Model(L=L, t_relax=0)
    plan = Plan(model, [hb.Stage(time=1e5)])
    taken = seconds(lambda: _live.update(state=plan.first_state()))
    _live["biofilm"] = plan.go_on(_live.pop("state"), engine="fast", threads=1)
    _live["biofilm"].simulation.run(2 * UPDATE + 1)
    return taken / model.n_beads


def _step() -> float:
    return stepper(_live["biofilm"].simulation, 2 * UPDATE)()


def _update() -> float:
    biofilm = _live["biofilm"]
    step, links = biofilm.simulation.timestep, biofilm.simulation.operations.updaters[0]
    return seconds(lambda: links._cpp_obj.update(step)) / biofilm.setting.system.n_beads


def _checkpoint() -> float:
    biofilm = _live["biofilm"]
    with tempfile.TemporaryDirectory() as folder:
        taken = seconds(lambda: biofilm.save().write(Path(folder, "checkpoint.gsd")))
    return taken / biofilm.setting.system.n_beads


def _peak_bytes(L: float) -> int:
    """Return the peak of a real run, in a process that has done nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        hb.run(hb.Model(L=L, t_relax=0.1), folder, 4, "fast", 1, progress=False)
    # getrusage would count what the parent process held.
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(kilobytes)


def main() -> None:
    with ExitStack() as stack:
        workers = {
            str(L): stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
            for L in _SIZES
        }
        build = {L: np.array([w.submit(_start, float(L)).result()]) for L, w in workers.items()}
        times = {"build": build}
        for name, work in (("step", _step), ("update", _update), ("checkpoint", _checkpoint)):
            timers = {L: lambda w=w, work=work: w.submit(work).result() for L, w in workers.items()}
            times[name] = interleave(timers, rounds=3)  # type: ignore[arg-type]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        peaks = list(pool.map(_peak_bytes, _SIZES))
    beads = [hb.Model(L=L).n_beads for L in _SIZES]
    rows = [
        [
            f"{name}, ns per bead",
            *(f"{np.median(each) * 1e9:.0f}" for each in (a, b)),
            spread(b / a),
        ]
        for name, by_size in times.items()
        for a, b in [by_size.values()]
    ]
    memory = [
        f"{p / 1e6:.0f} MB, {p / n:.0f} B per bead" for p, n in zip(peaks, beads, strict=True)
    ]
    headings = [f"L = {L}, {n:,} beads" for L, n in zip(_SIZES, beads, strict=True)]
    table(["", *headings, "Ratio"], [*rows, ["peak memory of `run`", *memory, ""]])
