"""Tracers in the plain fluid give its viscosity. None of these runs has set the tracer's radius."""

from collections.abc import Iterator
from typing import Any

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_SHEARED = Estimate(0.86, 0.01), "shear, within 10%"
_QUIET: dict[str, Any] = {"threads": 1, "progress": False}


def _viscosity(name: str, L: int, time: float, **options: Any) -> Check:
    water = hb.System(L, {"water": hb.Solvent(3 * L**3)}, t_relax=0)
    found = hb.rheology.microrheology(water, hb.build(water), time=time, **options, **_QUIET)
    viscosity = Estimate(found.viscosity, found.viscosity_error)
    return Check(f"Viscosity from {name}, L = {L}", viscosity, *_SHEARED, tolerance=0.086)


def checks() -> Iterator[Check]:
    yield _viscosity("2 tracers of radius 2", 12, 24_000, radius=2, count=2, discard=50)
    yield _viscosity("18 tracers of radius 2", 24, 4000, radius=2, count=18, discard=50)
    yield _viscosity("a pulled tracer of radius 1.5", 9, 20_000, radius=1.5, pull=2.2, discard=50)
