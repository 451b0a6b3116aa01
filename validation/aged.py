"""The starts of shipped jobs, run again on the CPU: today's code must give their stored numbers."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check
from validation.shipped import SHIPPED, study

_ROWS = 2


def checks() -> Iterator[Check]:
    """Take one job of each engine that has run some."""
    folders = [SHIPPED / id for id in study() if (SHIPPED / id).exists()]
    by_engine = grouped(folders, lambda each: hb.History(each).stretches[0]["engine"])
    for first, *_ in by_engine.values():
        yield from run_again(first)


def run_again(folder: Path) -> Iterator[Check]:
    """Compare the last of a history's first rows. Any change of a bit has grown by then."""
    stored = hb.History(folder)
    with tempfile.TemporaryDirectory() as place:
        record = hb.run(stored.model, place, stored.row_times[_ROWS], "fast", progress=False)
        again = record.series[-stored.updates_per_row :]
    span = "t = {:g} to {:g}".format(*stored.row_times[_ROWS - 1 : _ROWS + 1])
    for name in ("pp", "pb", "pp_created", "pb_broken", "rg_chain"):
        expected = stored.series[name][_ROWS - 1]
        yield Check(
            f"Shipped job {folder.name[:8]}, mean {name} over {span}",
            Estimate(again[name].mean(), 0),
            Estimate(expected, 0),
            "its stored mean",
            tolerance=2**-23 * expected,  # It is stored in single precision.
        )
