"""The fast engine against LAMMPS and stock HOOMD, each at its best settings."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import hoomd_biofilm as hb
from benchmarks import lammps
from benchmarks.common import (
    MODEL,
    UPDATE,
    Timer,
    interleave,
    linked_frame,
    spread,
    stepper,
    table,
    warm,
)  # fmt: skip
from hoomd_biofilm.helpers.cores import available_cores

_ROUNDS = 9


def main() -> None:
    version = lammps.install()
    with tempfile.TemporaryDirectory() as folder:
        hb.lammps.write(linked_frame(), Path(folder, "biofilm.data"), MODEL)

        def time_lammps(settings: lammps.Settings, ranks: int, steps: int) -> float:
            script = Path(folder, "biofilm.in")
            return lammps.seconds_per_step(script, steps, settings, ranks) / MODEL.n_beads

        timers: dict[str, Timer] = {}
        notes = {}
        for cores in sorted({1, min(2, available_cores())}):
            trial = partial(time_lammps, ranks=cores, steps=10)
            first = {settings: trial(settings) for settings in lammps.CANDIDATES}
            # The best two get another try, in case the machine was busy.
            finalists = sorted(first, key=first.__getitem__)[:2]
            best = min(finalists, key=lambda settings: min(first[settings], trial(settings)))
            timers[f"LAMMPS, {cores}"] = partial(time_lammps, best, cores, 15)
            notes[f"LAMMPS, {cores}"] = f"{version}; {best}"
            timers[f"fast engine, {cores}"] = stepper(warm("fast", cores), 4 * UPDATE)
            notes[f"fast engine, {cores}"] = hb.md.instruction_set()

        stock = warm("hoomd")
        neighbors = stock.operations.integrator.forces[0].nlist

        def time_stock(buffer: float) -> float:
            neighbors.buffer = buffer
            stock.run(1)
            return stepper(stock, 4)()

        neighbors.buffer = min((0, 0.3, 0.6), key=time_stock)
        timers["stock HOOMD, 1"] = stepper(stock, 6)
        notes["stock HOOMD, 1"] = f"buffer {neighbors.buffer:g}"
        times = interleave(timers, _ROUNDS)

    table(
        ["Engine, cores", "ns per bead-step", "Speed over LAMMPS on as many cores", "Settings"],
        [
            (
                name,
                f"{np.median(each) * 1e9:.0f}",
                spread(times[f"LAMMPS, {name[-1]}"] / each, ".1f"),
                notes[name],
            )
            for name, each in times.items()
        ],
    )
