"""What takes a Model or a System alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hoomd_biofilm.helpers.checks import quietly
from hoomd_biofilm.model.parameters import Model, System

type Description = Model | System


def as_system(model: object) -> System:
    """Return the System of what a user has given as a model."""
    if not isinstance(model, Model | System):
        raise TypeError(f"model = {model!r} is not a hoomd_biofilm.Model or System.")
    return model.system()


def simplest(system: System) -> Description:
    """Return the Model that a system is, if it is one; else the system."""
    if not system.preset or "system" in system.to_statepoint():
        return system
    with quietly():
        return system.preset.replace(dt=system.dt) if "dt" in system.given() else system.preset


def read(statepoint: Mapping[str, Any], folder: Path) -> Description:
    """Return what a job or a run simulates. The folder keeps the files of loaded molecules."""
    if "system" in statepoint:
        return System.from_statepoint(statepoint, folder)
    return Model.from_statepoint(statepoint)
