"""A run of one indentation."""

from typing import Any

from hoomd_biofilm.helpers.gsd_frames import Source
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.rheology.rheometer import apply
from hoomd_biofilm.runs.drives import registered_drives


def indent(
    film: Description,
    frame: Source,
    radius: float,
    depth: float,
    speed: float,
    hold: float = 0,
    **options: Any,
) -> Any:
    """Press a sphere into a film on a wall, hold it, and draw it back."""
    drive = registered_drives()["indent"](radius, depth, speed, hold)
    return apply(film, frame, drive, 2 * depth / speed + hold, **options)
