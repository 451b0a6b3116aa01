"""Tracers in the plain fluid give its viscosity. None of these runs has set the tracer's radius."""

from collections.abc import Iterator
from typing import Any

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_SHEARED = {3: 0.86, 3.3: 0.926}  # by density. The second is the paper's.
_QUIET: dict[str, Any] = {"threads": 1, "progress": False}


def _viscosity(name: str, L: int, time: float, density: float = 3, **options: Any) -> Check:
    water = hb.System(L, {"water": hb.Solvent(round(density * L**3))}, t_relax=0)
    found = hb.rheology.microrheology(water, hb.build(water), time=time, **options, **_QUIET)
    viscosity = Estimate(found.viscosity, found.viscosity_error)
    name, sheared = f"Viscosity from {name}, L = {L}, density {density}", _SHEARED[density]
    return Check(name, viscosity, Estimate(sheared, 0.01), "shear", tolerance=sheared / 10)


def checks() -> Iterator[Check]:
    yield _viscosity("2 tracers of radius 2", 12, 24_000, radius=2, count=2, discard=50)
    yield _viscosity("18 tracers of radius 2", 24, 4000, radius=2, count=18, discard=50)
    yield _viscosity("3 tracers of radius 1.5", 12, 24_000, 3.3, radius=1.5, count=3, discard=50)
    yield _viscosity("a pulled tracer of radius 1.5", 9, 20_000, radius=1.5, pull=2.2, discard=50)
