"""A run of one indentation."""

from typing import Any

from hoomd_biofilm.helpers.gsd_frames import Source
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology.rheometer import apply
from hoomd_biofilm.runs.drives import registered_drives


def indent(
    film: Description,
    frame: Source,
    radius: float,
    depth: float,
    speed: float,
    hold: float = 0,
    *,
    adhesion: float = 0,
    time: float | None = None,
    **options: Any,
) -> Any:
    """Press a sphere into a film on a wall, hold it, and draw it back; see `hoomd_biofilm.Indent`.

    The result has the force curve, the modulus, the relaxation and the adhesion.

    Args:
        film: A `System` with a wall. ``frame`` and ``options`` are as in `apply`.
        radius: As in `hoomd_biofilm.Indent`, like ``depth``, ``speed``, ``hold`` and ``adhesion``.
        time: By default that of one cycle. In a longer one the tip is drawn back further.
    """
    drive: Any = registered_drives()["indent"](radius, depth, speed, hold, adhesion)
    cycle = drive.turns(as_system(film))[-1]
    return apply(film, frame, drive, cycle if time is None else time, **options)
