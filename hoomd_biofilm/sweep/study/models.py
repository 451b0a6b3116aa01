"""The Models and Systems that the axes of a study's grid stand for."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.checks import quietly
from hoomd_biofilm.helpers.data import nest
from hoomd_biofilm.model.amendments import SYSTEM
from hoomd_biofilm.model.limits import check_sizes
from hoomd_biofilm.model.parameters import SHARED, SPECIES, Model, System
from hoomd_biofilm.model.statepoints import Description, simplest
from hoomd_biofilm.sweep.study.axes import Axes, combinations, merged, size
from hoomd_biofilm.sweep.study.toml_file import TomlFile
from hoomd_biofilm.system import paths, shell
from hoomd_biofilm.system.loading.loaded import Loaded

FILM, TRACERS = "film.", "tracers."
_SET_BY_FRACTION = {"molecules.chain.count", "molecules.chain.length", "molecules.solvent.count"}
# The share of the box that cells may fill and surely be packed: the paper's rods, and any others.
_SAFE_FILLING, _SAFE_FILLING_OF_OTHERS = 0.568, 0.25


@dataclass
class Grid:
    """One [[grid]], with what its own file and those that include it say of its jobs."""

    file: TomlFile
    axes: Axes
    times: dict[str, Any]
    shear: list[Axes]
    experiments: list[Axes]
    stands_alone: bool  # whether [system] is all that there is, with no Model to amend

    @property
    def size(self) -> int:
        return size(self.axes) * (1 + sum(map(size, self.shear + self.experiments)))

    def gives(self, name: str) -> bool:
        """Return whether it sets a parameter that a Model and a System share."""
        return name in self.axes or SYSTEM + name in self.axes

    def models(self) -> list[Description]:
        """Return what each combination simulates."""
        with self.file.blaming():
            return [_described(point, self.stands_alone) for point in combinations(self.axes)]

    def without_effect(self) -> list[str]:
        """Return the Model's parameters that it varies and that the System's paths replace."""
        plain = {key: values for key, values in self.axes.items() if not key.startswith(SYSTEM)}
        if self.stands_alone or plain == self.axes:
            return []

        def count_along(key: str, some: Axes) -> int:
            line = {name: values if name == key else values[:1] for name, values in some.items()}
            with quietly():
                return len({_described(point, False) for point in combinations(line)})

        return [key for key in plain if count_along(key, self.axes) < count_along(key, plain)]


def _described(point: dict[str, Any], stands_alone: bool) -> Description:
    """A System that is a Model is given as that Model."""
    own = {key: point.pop(key) for key in list(point) if key.startswith(SYSTEM)}
    changes = {key.removeprefix(SYSTEM): value for key, value in merged(own).items()}
    film = {key.removeprefix(FILM): point.pop(key) for key in list(point) if key.startswith(FILM)}
    tracers = {key: point.pop(key) for key in list(point) if key.startswith(TRACERS)}
    if not (stands_alone or changes or film or tracers):
        return _model(point)
    if "polymer_fraction" in point and (both := sorted(changes.keys() & _SET_BY_FRACTION)):
        raise ValueError(
            f"{SYSTEM}{both[0]} would undo polymer_fraction, which sets the chains and the "
            "solvent. Leave one of them out. The chains' length is polymer_length in [model]."
        )
    if "t_relax" in point and "film.height" in changes:
        changes.setdefault("t_relax", point["t_relax"])  # It is no default, even if 1000.
    if stands_alone:
        system = _alone(changes, point)
    else:
        system = _model(point).system()
        system = system.replace(_without_needless_removals(changes, system.given()))
    system = _as_film(system, film) if film else system
    return simplest(_with_tracers(system, nest(merged(tracers))["tracers"]) if tracers else system)


def _with_tracers(system: System, table: dict[str, Any]) -> System:
    for key in table:
        checks.choice("tracers: the key", key, ("radius", "count", "sticky", "links"))
    with checks.placed("tracers: "):
        return system if table.get("count") == 0 else system.with_tracers(**table)


def _as_film(system: System, film: dict[str, Any]) -> System:
    for key in film:
        checks.choice("film: the key", key, ("height", "radius", "box"))
    if "height" not in film:
        raise ValueError("film lacks height.")
    return system.as_film(**film)


def _without_needless_removals(changes: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """An axis may leave out a link or a molecule that only [system] would have added."""
    present = {f"{table}.{name}" for table in ("links", "molecules") for name in given[table]}
    return {path: value for path, value in changes.items() if value is not None or path in present}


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
    empty = {"molecules": {}, "links": {}, "repulsion": {"default": System.defaults()["repulsion"]}}
    changes = _without_needless_removals(changes, empty) | point
    return System(**paths.amended(empty, changes, System.names()))


def try_building(models: Iterable[Description]) -> None:
    """Refuse what cannot be built. Only an attempt shows that cells jam, or a file does not fit."""
    tried = set()
    for model in models:
        system = model.system()
        check_sizes(system)
        cells = [(c.count, c.length, c.extent) for c in system.bodies.values()]
        filling = sum(n * shell.volume(*rod) for n, *rod in cells) / math.prod(system.box[:3])
        is_usual = all(rod == [3, 2] for _, *rod in cells)
        is_dense = filling > (_SAFE_FILLING if is_usual else _SAFE_FILLING_OF_OTHERS)
        loaded = system.molecules_of(Loaded)
        key = (system.box, *cells, *loaded.values(), *system.links)
        if loaded:
            key += (*system.repulsion.items(), system.gamma)
        if system.wall:  # In so little room, whether they jam can depend on the seed.
            key += (system.film, system.seed)
        if key not in tried and (is_dense or loaded or (system.wall and cells)):
            from hoomd_biofilm.model import building  # It imports SciPy.

            tried.add(key)
            if loaded:
                building.build(model)
            else:
                building.try_packing(model)
