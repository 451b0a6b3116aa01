"""Timing the host's side of `run`, with a card that replays a tape and so takes no time.

The emulator plays a few updates once, and tapes all that it sends to the host. The same run is
then repeated with that tape for a card. The times are the thread's CPU time, less its waits for the
card. They leave out what CUDA's own calls cost.
"""

import ctypes
import math
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.runs import schedule
from tests.device.controls import Emulator, Work

# The first updates load the card and are checked against the CPU. The next few find cold caches
# and code, and cost up to twice as much as the thousands that follow.
_UNTIMED_UPDATES = 10


class Lap(NamedTuple):
    seconds: float
    seconds_with_gil: float
    waits_with_gil: float


class Stopwatch:
    """The library of host_clock.cc, which must be in LD_PRELOAD."""

    def __init__(self) -> None:
        ctypes.CDLL(None).start_stopwatch()
        self._library, self._lap = ctypes.PyDLL(None), (ctypes.c_double * len(Lap._fields))()
        self.tell_of_wait = self._library.tell_of_wait

    def lap(self) -> Lap:
        """Return the time since the last call."""
        self._library.take_lap(self._lap)
        return Lap(*self._lap)


def leave_out_blocks() -> None:
    """Write no histograms. The first 100 updates all do, but few of a real run's 150,000."""
    ends_block = schedule.ends_block
    for name, module in list(sys.modules.items()):
        if name.startswith("hoomd_biofilm") and vars(module).get("ends_block") is ends_block:
            vars(module)["ends_block"] = lambda updates: False


def form_links(system: hb.System, folder: Path, time: float) -> None:
    """Run on the CPU for links to form, unless the folder has that run."""
    hb.run(system, folder, time, "fast", 1, progress=False)


class NullCard:
    """The emulator that is built in ``folder``, with the stopwatch."""

    def __init__(self, folder: Path) -> None:
        sys.path.insert(0, str(folder))
        self._emulator, self._stopwatch = Emulator(folder), Stopwatch()
        self._emulator.tell_of_waits(self._stopwatch.tell_of_wait)

    def time(
        self, system: hb.System, stage: hb.Stage, start: Path, updates: int, replays: int
    ) -> tuple[Lap, Work]:
        """Return the mean update. Each update's time is its median over the replays."""
        self._emulator.tape("recording")
        self._run(system, stage, start, updates)
        runs = []
        for _ in range(replays):
            self._emulator.tape("replaying")
            runs.append(self._run(system, stage, start, updates))
        self._emulator.tape("off")
        laps, work = zip(*runs, strict=True)
        return Lap(*np.median(laps, axis=0).mean(axis=0)), Work(*np.mean(work[0], axis=0))

    def _run(
        self, system: hb.System, stage: hb.Stage, start: Path, updates: int
    ) -> tuple[list[Lap], list[Work]]:
        laps, work = [], []

        def enough() -> bool:
            laps.append(self._stopwatch.lap())
            work.append(self._emulator.work())
            self._stopwatch.lap()  # Counting is not the run's work.
            return len(laps) == _UNTIMED_UPDATES + updates

        with tempfile.TemporaryDirectory() as folder:
            hb.run(
                system, folder, None, "gpu", 1, start=start, stages=[stage],
                checkpoint_seconds=math.inf, progress=False, stop=enough,
            )  # fmt: skip
        return laps[_UNTIMED_UPDATES:], work[_UNTIMED_UPDATES:]
