"""Refusing new stages that would give a wrong result. Nothing here needs HOOMD.

Stored runs and jobs are not vetted, so that they can always be resumed and read.
"""

from collections.abc import Sequence

from hoomd_biofilm.model.limits import check_sizes
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description, as_system, quietly
from hoomd_biofilm.rheology import timescales
from hoomd_biofilm.rheology.drives import Oscillation
from hoomd_biofilm.runs.stages import Stage, with_change
from hoomd_biofilm.system.channel import check_plate
from hoomd_biofilm.walls.drives import Press


def vet(model: Description, stages: Sequence[Stage], entered: int = 0) -> None:
    """Raise a ValueError that names the cure. A stored run has ``entered`` the first stages."""
    system = as_system(model)
    gap, chose_dt = system.box[1], "dt" in system.given()
    for number, stage in enumerate(stages):
        with quietly():
            system = with_change(system, stage.change)
        if number >= entered:
            if stage.change or not number:
                check_sizes(system)
            if isinstance(stage.drive, Press):
                check_plate(system)
            if problem := _problem(system, stage, gap, chose_dt):
                raise ValueError(f"{problem} (in stage {number})" if len(stages) > 1 else problem)
        if isinstance(stage.drive, Press):
            gap = stage.drive.gap


def _problem(system: System, stage: Stage, gap: float, chose_dt: bool) -> str:
    drive = stage.drive
    if stage.change and not chose_dt:
        with quietly():
            needed = System(**system.given() | {"dt": None}).dt
        if needed < system.dt * (1 - 1e-9):
            return (
                f"dt = {system.dt:g} suits the system as it starts, but is too long once "
                f"{' and '.join(stage.change)} has changed. Give the system dt = {needed:.12g}."
            )
    if isinstance(drive, Oscillation) and stage.links == "live":
        return timescales.strobing(system, drive.amplitude, drive.period)
    return drive.blurring(system, gap) if isinstance(drive, Press) else ""
