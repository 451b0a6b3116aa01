"""The files that a driven stage adds to its run's folder. Steps count from the stage's start."""

import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.cache import cache_of
from hoomd_biofilm.runs.storage.checkpoint import Header, outline_of
from hoomd_biofilm.runs.storage.journal import Mark, verify

STRESS = "stress.csv"
FLOW = "flow.csv"
STRAIN = "strain.csv"
CORRELATION = "correlation.jsonl"

COMPONENTS = ("xx", "xy", "xz", "yy", "yz", "zz")
SLABS = 16
STRAIN_COLUMNS = ("step", "strain", "rate")
STEPS_PER_STRAIN = 4
FLOW_COLUMNS = ("step", "rate", *(f"slab_{k}" for k in range(SLABS)))


def name_of(journal: str, stage: int) -> str:
    """Return stress.csv for stage 0, stress.1.csv for stage 1, and so on."""
    return journal.replace(".", f".{stage}.") if stage else journal


def row_of(step: int, values: Iterable[float]) -> str:
    """Return a line of a stage's table."""
    return ",".join([str(step), *(f"{value + 0.0:.7g}" for value in values)])


def lines_of(folder: Path, header: Header, journal: str, stage: int) -> list[str]:
    """Return the verified lines that a stage's file had at a checkpoint."""
    name = name_of(journal, stage)
    return verify(folder / name, Mark(*header.marks.get(name, ()))).splitlines()


def origins(system: System) -> list[str]:
    """Return the names of the parts of the stress."""
    found = ["kinetic", "conservative", "thermostat", "permanent", *system.links]
    return [*found, "bending"] if system.bendings else found


def stress_columns(system: System) -> list[str]:
    """Return the header of a stage's stress."""
    return ["step", *(f"{origin}_{each}" for origin in origins(system) for each in COMPONENTS)]


class Journals(NamedTuple):
    """What a driven stage had written at the run's last checkpoint.

    Attributes:
        begin: Its first step in the run.
        steps: How many it has.
        steps_before: For how many its drive had acted already.
        strain: Under a controlled stress: its rows since the drive began, with steps from then.
    """

    begin: int
    steps: int
    steps_before: int
    n_beads: int
    box: np.ndarray
    stress: np.ndarray
    flow: np.ndarray
    strain: np.ndarray
    correlations: list[dict[str, Any]]


def read(folder: Path, stage: int, system: System) -> Journals:
    """Read and verify the files of a stage, in which this system was in force."""
    header, n_beads, box, drive_starts = outline_of(folder)

    def table(journal: str, width: int, number: int = stage) -> np.ndarray:
        rows = lines_of(folder, header, journal, number)[1:]
        return np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.zeros((0, width))

    def strain_in(number: int) -> np.ndarray:
        name = name_of(STRAIN, number)
        parse = partial(table, STRAIN, len(STRAIN_COLUMNS), number)
        rows = cache_of(folder).get(name, [name, layout.CHECKPOINT], parse)
        return rows + np.array([header.stages[number]["begin"] - origin, 0, 0])

    blocks = lines_of(folder, header, CORRELATION, stage)
    totals = [{"seen": 0, "sums": []}, *map(json.loads, blocks)]
    running = header.parts.get("correlator")
    if stage == len(header.stages) - 1 and running and running["seen"] > totals[-1]["seen"]:
        totals.append(running)
    begin, first = header.stages[stage]["begin"], drive_starts[stage]
    end = header.stages[stage + 1]["begin"] if stage + 1 < len(header.stages) else header.steps
    origin = header.stages[first]["begin"]
    # Only a controlled stress has a strain, which goes on through equal stages.
    strained = range(first, stage + 1) if name_of(STRAIN, stage) in header.marks else [stage]
    return Journals(
        begin,
        end - begin,
        begin - origin,
        n_beads,
        box,
        table(STRESS, len(stress_columns(system))),
        table(FLOW, len(FLOW_COLUMNS)),
        np.vstack([*map(strain_in, strained)]),
        totals,
    )
