"""The host's time under the GPU engine, through `run`. It needs no card."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import hoomd_biofilm as hb
from benchmarks import null_card
from benchmarks.common import DRIVES, system_for, table

_ROOT = Path(__file__).parents[1]
_AGE = 300  # Links form for this long: the host's work grows with their number.
_HEADINGS = (
    "L", "Drive", "Host us a step", "With the GIL", "Bead-steps a second that the GIL allows",
    "Graphs", "Kernels", "Waits", "Waits with the GIL", "Memsets and copies", "kB up", "kB down",
)  # fmt: skip


def build_emulator() -> Path:
    folder = _ROOT / "build/null_card"
    configure = [
        "-S", str(_ROOT / "gpu"), "-B", str(folder), "-G", "Ninja", "-DBIOFILM_EMULATED=ON",
        "-DBIOFILM_WATCHED=OFF", "-DCMAKE_BUILD_TYPE=Release",
        f"-DPython_EXECUTABLE={sys.executable}",
    ]  # fmt: skip
    for arguments in (configure, ["--build", str(folder)]):
        subprocess.run(["cmake", *arguments], check=True, stdout=sys.stderr)
    return folder


def with_stopwatch(scratch: Path) -> ProcessPoolExecutor:
    """Return another process, in which `null_card.Stopwatch` works."""
    source, library = _ROOT / "benchmarks/host_clock.cc", scratch / "host_clock.so"
    subprocess.run(["g++", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
    process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with mock.patch.dict(os.environ, LD_PRELOAD=str(library), OPENBLAS_NUM_THREADS="1"):
        process.submit(int).result()  # It starts with its first task.
    return process


def measure(
    emulator: Path, scratch: Path, L: float, drive: str, updates: int, replays: int
) -> list[object]:
    """Return a row of the table. Its counts are those of one update."""
    system = system_for(drive, L)
    start = scratch / f"{L} {bool(system.wall)}"
    null_card.leave_out_blocks()
    null_card.form_links(system, start, _AGE)
    stage = hb.Stage(3e5, DRIVES[drive])
    lap, work = null_card.NullCard(emulator).time(system, stage, start, updates, replays)

    steps = system.steps_per_update
    # Jobs that share a process take turns with the GIL, however many they are.
    allowed = system.n_beads * steps / lap.seconds_with_gil
    counts = (
        work.graphs, work.kernels, work.waits, lap.waits_with_gil, work.memsets + work.copies,
        work.bytes_up / 1e3, work.bytes_down / 1e3,
    )  # fmt: skip
    return [
        f"{L:g}", drive, f"{lap.seconds / steps * 1e6:.1f}",
        f"{lap.seconds_with_gil / lap.seconds:.0%}", f"{allowed:.1e}", *map(round, counts),
    ]  # fmt: skip


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="pixi run bench host", description=__doc__)
    parser.add_argument("--L", nargs="+", type=float, default=[16, 32], help="32 is the paper's.")
    parser.add_argument("--drives", nargs="+", choices=DRIVES, default=DRIVES)
    parser.add_argument("--updates", type=int, default=4, help="How many are timed.")
    parser.add_argument("--replays", type=int, default=3)
    chosen = parser.parse_args(arguments)
    emulator = build_emulator()
    with tempfile.TemporaryDirectory() as scratch, with_stopwatch(Path(scratch)) as process:
        rows = [
            process.submit(
                measure, emulator, Path(scratch), L, drive, chosen.updates, chosen.replays
            )
            for L in chosen.L
            for drive in chosen.drives
        ]
        table(_HEADINGS, [row.result() for row in rows])
