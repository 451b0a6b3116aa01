"""Studies whose jobs were stored when a value that they leave out had another default."""

from collections.abc import Collection, Iterator
from typing import Any

from signac.job import calc_id

from hoomd_biofilm.helpers.checks import quietly
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.sweep.study import models
from hoomd_biofilm.sweep.study.axes import Axes
from hoomd_biofilm.system import time_step
from hoomd_biofilm.system.description import RELAXATION
from hoomd_biofilm.system.loading.loaded import Loaded

SCHEME = "tau_leap"


def has_former_scheme(grid: Axes, stands_alone: bool, stored: Collection[str]) -> bool:
    """Return whether a study's stored jobs, given by their ids, ran this grid under `SCHEME`.

    Refuse the grid if they ran under a default that gave wrong numbers.
    """
    found = list(_stored_versions(grid, stands_alone, stored)) if stored else []
    if wrong := [(system, old) for system, old in found if set(old) - {"scheme"}]:
        system, old = min(wrong, key=lambda each: each[0].dt)
        new = system.parameters()
        then, now = (
            ", ".join(f"{path} = {_text(values[path])}" for path in old if path != "scheme")
            for values in (old, new | _of_loaded(system))
        )
        raise ValueError(
            f"stored jobs of this study ran with {then}: a former default, which gave wrong "
            f"numbers. For new jobs in their place, write {now}. To keep them, write {then}. A "
            "[[grid]] of their own leaves the study's other jobs as they are."
        )
    return bool(found)


def _stored_versions(
    grid: Axes, stands_alone: bool, stored: Collection[str]
) -> Iterator[tuple[System, dict[str, Any]]]:
    """Yield the systems that are stored only under former defaults, and those defaults by path."""
    with quietly():
        described = list(models.of_grid(grid, stands_alone))
    for model in described:
        if job_id(model) not in stored:
            with quietly():
                system = model.system()
                old = _former_defaults(system, grid, stands_alone)
                is_stored = old and job_id(system.replace(old)) in stored
            if is_stored:
                yield system, old


def _former_defaults(system: System, grid: Axes, stands_alone: bool) -> dict[str, Any]:
    """Return the defaults of version 0.2 that differ from today's, for what a grid leaves out."""
    old: dict[str, Any] = {}
    if stands_alone and not models.gives(grid, "scheme"):
        old["scheme"] = SCHEME
    if system.film and not (models.gives(grid, "t_relax") or "film.height" in grid):
        old["t_relax"] = RELAXATION
    for path, value in _of_loaded(system).items():
        if value != (usual := Loaded.USUAL[path.rpartition(".")[2]]):
            old[path] = usual
    if not models.gives(grid, "dt"):
        dt = time_step.springs_only_dt(system.tau_G, system.replace(old).forces)
        if dt != system.dt:
            old["dt"] = dt
    return old


def _of_loaded(system: System) -> dict[str, Any]:
    return {
        f"molecules.{name}.{key}": getattr(loaded, key)
        for name, loaded in system.molecules_of(Loaded).items()
        for key in loaded.left_out
    }


def job_id(model: Description) -> str:
    """Return the id of a job that has no parent."""
    return calc_id(model.to_statepoint())


def _text(value: Any) -> str:
    """Return a number or a table of numbers as TOML."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return f"{{ {', '.join(f'{name} = {each:.12g}' for name, each in value.items())} }}"
