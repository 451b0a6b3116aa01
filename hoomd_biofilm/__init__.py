"""Biofilms with reversible crosslinks for HOOMD-blue. docs/api.md lists the public names."""

from typing import TYPE_CHECKING

from hoomd_biofilm import _lazy

if TYPE_CHECKING:
    from hoomd_biofilm import lammps, md, measure, rheology, sweep
    from hoomd_biofilm.crosslinker import Crosslinker
    from hoomd_biofilm.link_types import add_link_types
    from hoomd_biofilm.model.parameters import Model
    from hoomd_biofilm.rheology.drives import Creep, Oscillation, Rest, SteadyShear, StepStrain
    from hoomd_biofilm.runs.history import History
    from hoomd_biofilm.runs.record import Record
    from hoomd_biofilm.runs.runner import run
    from hoomd_biofilm.runs.stages import Stage
    from hoomd_biofilm.sweep.table import load
    from hoomd_biofilm.system.building import build
    from hoomd_biofilm.system.description import System
    from hoomd_biofilm.system.links import Link
    from hoomd_biofilm.system.loaded import Loaded
    from hoomd_biofilm.system.molecules import Cells, Chains, Solvent
    from hoomd_biofilm.system.simulation import make_simulation
    from hoomd_biofilm.system.walls import Film, Wall
    from hoomd_biofilm.units import Units
    from hoomd_biofilm.walls.drives import Flow, Press, Slide

__version__ = "0.3.0"

_HOMES = {
    "Cells": "system.molecules",
    "Chains": "system.molecules",
    "Creep": "rheology.drives",
    "Crosslinker": "crosslinker",
    "Film": "system.walls",
    "Flow": "walls.drives",
    "History": "runs.history",
    "Link": "system.links",
    "Loaded": "system.loaded",
    "Model": "model.parameters",
    "Oscillation": "rheology.drives",
    "Press": "walls.drives",
    "Record": "runs.record",
    "Rest": "rheology.drives",
    "Slide": "walls.drives",
    "Solvent": "system.molecules",
    "Stage": "runs.stages",
    "SteadyShear": "rheology.drives",
    "StepStrain": "rheology.drives",
    "System": "system.description",
    "Units": "units",
    "Wall": "system.walls",
    "add_link_types": "link_types",
    "build": "system.building",
    "lammps": "lammps",
    "load": "sweep.table",
    "make_simulation": "system.simulation",
    "md": "md",
    "measure": "measure",
    "rheology": "rheology",
    "run": "runs.runner",
    "sweep": "sweep",
}
__all__ = [name for name in _HOMES if name not in ("load", "measure", "sweep")]
__getattr__ = _lazy.getter(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
