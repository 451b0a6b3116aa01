"""Biofilms with reversible crosslinks for HOOMD-blue.

Each name is imported on first use, so that reading a study or a finished run does not load HOOMD.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hoomd_biofilm import lammps, md, rheology
    from hoomd_biofilm.crosslinker import Crosslinker
    from hoomd_biofilm.link_types import add_link_types
    from hoomd_biofilm.model.frame import build
    from hoomd_biofilm.model.parameters import Model
    from hoomd_biofilm.model.simulation import make_simulation
    from hoomd_biofilm.runs.record import Record
    from hoomd_biofilm.runs.runner import run

__version__ = "0.2.0"
__all__ = [
    "Crosslinker",
    "Model",
    "Record",
    "add_link_types",
    "build",
    "lammps",
    "make_simulation",
    "md",
    "rheology",
    "run",
]

_HOMES = {
    "Crosslinker": "crosslinker",
    "Model": "model.parameters",
    "Record": "runs.record",
    "add_link_types": "link_types",
    "build": "model.frame",
    "make_simulation": "model.simulation",
    "run": "runs.runner",
}


def __getattr__(name: str) -> Any:
    if name in ("lammps", "md", "rheology"):
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
