"""A run that follows tracers."""

import warnings
from collections.abc import Mapping
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.gsd_frames import Source
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology.rheometer import apply
from hoomd_biofilm.runs import insertion
from hoomd_biofilm.runs.drives import registered_drives
from hoomd_biofilm.system.molecules import Tracers
from hoomd_biofilm.system.tracers import the_tracers, why_not_stokes


def microrheology(
    model: Description,
    frame: Source,
    radius: float | None = None,
    time: float = 2000,
    *,
    count: int | None = None,
    sticky: Mapping[str, float] | None = None,
    pull: float | None = None,
    **options: Any,
) -> Any:
    """Follow tracers as they diffuse. The result has their MSD, G', G'' and the viscosity.

    A system that has `Tracers` keeps them. Into the frame of any other, tracers are grown between
    the cells while the links are held. That strains the matrix around them until its links have
    turned over. To have none of that, run `System.with_tracers` from the start. Hollow bodies in a
    `Loaded` file are not known as cells, so a tracer may grow inside one.

    Args:
        model: As in `apply`, like ``frame`` and ``options``.
        radius: As in `System.with_tracers`, like ``count`` and ``sticky``. By default 2.
        time: Its first tenth is left out, in which the tracers settle.
        pull: A force on the first tracer. The result is then that of `hoomd_biofilm.Tweezers`.
    """
    system = probed = as_system(model)
    wanted = {"radius": radius, "count": count, "sticky": sticky}
    given: dict[str, Any] = {key: value for key, value in wanted.items() if value is not None}
    if not system.molecules_of(Tracers):
        probed = system.with_tracers(**given)
    name, tracers = the_tracers(probed)
    if probed is system and Tracers(**tracers.given() | given) != tracers:
        raise ValueError(f"molecules.{name} is {tracers}. Leave {' and '.join(given)} out.")
    drives = registered_drives()
    drive = drives["track"]() if pull is None else drives["tweezers"](pull)
    # Refuse before the tracers have taken their time to grow.
    drive.vet(probed, not options.get("frozen"), [])
    drive.check_times(probed, checks.number("time", time, above=0), options.get("discard"))
    if probed is not system:
        frame = insertion.with_tracers(system, frame, probed, options.get("threads"))
    if reason := why_not_stokes(probed):
        warnings.warn(f"There will be no moduli and no viscosity: {reason}.", stacklevel=2)
    return apply(probed, frame, drive, time, **options)
