"""The files that each stage between walls adds to its run. Steps count from the stage's start."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm.rheology.journals import lines_of
from hoomd_biofilm.runs.storage.checkpoint import outline_of

WALLS = "walls.csv"
FILM = "film.csv"
PIECES = "pieces.jsonl"
PROFILES = "profiles.jsonl"

SIDES = ("lower", "upper")
# In the order of src/laws/Wall.h.
ORIGINS = ("repulsion", "thermostat", "collisions", "plate", "links")
WALL_COLUMNS = (
    "step",
    "gap",
    *(f"{side}_{origin}_{axis}" for side in SIDES for origin in ORIGINS for axis in "xyz"),
)
FILM_COLUMNS = ("step", "attached", "washed_out", "thickness")


class Journals(NamedTuple):
    """What a stage had written at the run's last checkpoint.

    Attributes:
        film: Its first row is of the stage's start.
        pieces: The first has each molecule's ``mass``, and those that are ``attached`` and in the
            ``base``; and the plate's ``gap``, unless an older version wrote it. The others have the
            pieces that came ``off``, and the molecules ``back``.
        profiles: The running sums of `profiles.Sums`, at the end of each block.
        steps_before: For how many steps its drive had acted already.
    """

    walls: np.ndarray
    film: np.ndarray
    pieces: list[dict[str, Any]]
    profiles: list[dict[str, Any]]
    steps_before: int


def read(folder: Path, stage: int) -> Journals:
    """Read and verify the files of a stage."""
    header, _, _, drive_starts = outline_of(folder)

    def lines(journal: str) -> list[str]:
        return lines_of(folder, header, journal, stage)

    profiles = list(map(json.loads, lines(PROFILES)))
    running = header.parts.get(PROFILES) if stage == len(header.stages) - 1 else None
    if running and running["updates"] > profiles[-1]["updates"]:
        profiles.append(running)
    walls, film = (np.loadtxt(lines(name)[1:], delimiter=",", ndmin=2) for name in (WALLS, FILM))
    before = header.stages[stage]["begin"] - header.stages[drive_starts[stage]]["begin"]
    return Journals(walls, film, list(map(json.loads, lines(PIECES))), profiles, before)
