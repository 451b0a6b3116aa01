"""What the drives measure, as a summary takes it."""

import math
from typing import Any

from hoomd_biofilm.jobs.state import read_document
from hoomd_biofilm.rheology.protocol import TooShort
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.walls.drives import WallDrive


def measure_shear(record: Record, discard: float, stage: int | None, notes: list[str]) -> Any:
    times = read_document(record.folder) if record.shear else {}
    is_chosen = "production" in times and not math.isclose(
        times["production"], 4 * times["equilibration"]
    )
    drive = record.stages[stage or 0].drive
    assert drive
    found = drive.readout(record, stage or 0, discard, is_chosen)
    notes += [each if stage is None else f"stage {stage}: {each}" for each in found.notes]
    return found.values, found.verdicts, found.curves


def measure_channel(record: Record, discard: float | None, stage: int, notes: list[str]) -> Any:
    try:
        found = (record.stages[stage].drive or WallDrive()).readout(record, stage, discard, False)
    except TooShort:
        notes.append(f"stage {stage} is too short for the measurements between walls")
        return {}, {}, {}
    notes += [f"stage {stage}: {each}" for each in found.notes]
    return found.values, found.verdicts, found.curves
