"""The Models and Systems that the axes of a study's grid stand for."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hoomd_biofilm.model.parameters import SPECIES, Model
from hoomd_biofilm.model.statepoints import SHARED, Description, as_system, simplest
from hoomd_biofilm.sweep import axes
from hoomd_biofilm.sweep.axes import Axes
from hoomd_biofilm.system import paths, shell
from hoomd_biofilm.system.description import System
from hoomd_biofilm.system.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells

SYSTEM = "system."
# The share of the box that cells may fill and surely be packed: the paper's rods, and any others.
_SAFE_FILLING, _SAFE_FILLING_OF_OTHERS = 0.568, 0.25


def of_grid(grid: Axes, stands_alone: bool) -> Iterator[Description]:
    """Yield what each combination simulates. A System that is a Model is given as that Model."""
    for point in axes.combinations(grid):
        own = {key: point.pop(key) for key in list(point) if key.startswith(SYSTEM)}
        changes = {key.removeprefix(SYSTEM): value for key, value in axes.merged(own).items()}
        if stands_alone:
            yield simplest(_alone(changes, point))
        elif changes:
            yield simplest(_model(point).system().replace(changes))
        else:
            yield _model(point)


def _model(point: dict[str, Any]) -> Model:
    for axis in [axis for axis in point if "." in axis]:
        name, species = axis.split(".")
        both = point.get(name, Model.defaults()[name])
        both = both if isinstance(both, Mapping) else dict.fromkeys(SPECIES, both)
        point[name] = {**both, species: point.pop(axis)}
    return Model(**point)


def _alone(changes: dict[str, Any], point: dict[str, Any]) -> System:
    advice = "To amend the paper's biofilm, add a [model] table, which may be empty."
    for name in point:
        if name not in SHARED:
            raise ValueError(f"{name} is a parameter of [model], and this study has none. {advice}")
    if not any(path.startswith("molecules.") and path.endswith(".kind") for path in changes):
        raise ValueError(f"system has no molecule with a kind, so it cannot stand alone. {advice}")
    return System(**paths.amended({}, changes | point, System.names()))


def without_effect(grid: Axes) -> Iterator[str]:
    """Yield the Model's parameters that a grid varies and that the System's paths replace."""
    if not any(key.startswith(SYSTEM) for key in grid):
        return
    first = {key: values[:1] for key, values in grid.items()}
    for key, values in grid.items():
        if len(values) > 1 and not key.startswith(SYSTEM):
            varied = first | {key: values}
            plain = {name: each for name, each in varied.items() if not name.startswith(SYSTEM)}
            if len(set(of_grid(varied, False))) < len(set(of_grid(plain, False))):
                yield key


def try_building(models: Iterable[Description]) -> None:
    """Refuse what only an attempt shows: cells that jam, and a box that tears a file's bonds."""
    tried = set()
    for model in models:
        system = as_system(model)
        cells = [(c.count, c.length, c.radius) for c in system.molecules_of(Cells).values()]
        filling = sum(n * shell.volume(*size) for n, *size in cells) / math.prod(system.box[:3])
        is_usual = all(size == [3, 2] for _, *size in cells)
        is_dense = filling > (_SAFE_FILLING if is_usual else _SAFE_FILLING_OF_OTHERS)
        loaded = system.molecules_of(Loaded)
        key = (system.box, *cells, *loaded.values(), *system.links)
        if key not in tried and (is_dense or loaded):
            from hoomd_biofilm.system import building

            tried.add(key)
            building.try_packing(model)
            for name in loaded:
                building.placed_in(system, name)
