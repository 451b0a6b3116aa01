"""The files that a driven stage adds to its run's folder. Steps count from the stage's start."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm.runs import layout
from hoomd_biofilm.runs.checkpoint import Checkpoint, Header
from hoomd_biofilm.runs.journal import Mark, verify
from hoomd_biofilm.runs.stages import drive_begin
from hoomd_biofilm.system.description import System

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
    checkpoint = Checkpoint.read(folder / layout.CHECKPOINT)
    header, frame = checkpoint.header, checkpoint.frame

    def table(journal: str, width: int, number: int = stage) -> np.ndarray:
        rows = lines_of(folder, header, journal, number)[1:]
        return np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.zeros((0, width))

    blocks = lines_of(folder, header, CORRELATION, stage)
    totals = [{"seen": 0, "sums": []}, *map(json.loads, blocks)]
    running = header.parts.get("correlator")
    if stage == len(header.stages) - 1 and running and running["seen"] > totals[-1]["seen"]:
        totals.append(running)
    begin, end = [*(each["begin"] for each in header.stages), header.steps][stage : stage + 2]
    origin = drive_begin(header.stages, stage)
    strain = [
        table(STRAIN, len(STRAIN_COLUMNS), number) + np.array([each["begin"] - origin, 0, 0])
        for number, each in enumerate(header.stages[: stage + 1])
        if each["begin"] >= origin
    ]
    return Journals(
        begin,
        end - begin,
        begin - origin,
        frame.particles.N,
        frame.configuration.box,
        table(STRESS, len(stress_columns(system))),
        table(FLOW, len(FLOW_COLUMNS)),
        np.vstack(strain),
        totals,
    )
