"""Study files: which models to run, and for how long. docs/sweeps.md describes them."""

import itertools
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.jobs.branches import Experiment, job_id
from hoomd_biofilm.model.amendments import SYSTEM
from hoomd_biofilm.model.limits import check_limits
from hoomd_biofilm.model.parameters import (
    PARAMETERS,
    PER_SPECIES,
    SPECIES,
    Model,
    System,
    means_something_else,
)
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.sweep.study import experiments, physical, until
from hoomd_biofilm.sweep.study.axes import Axes, combinations, of_paths
from hoomd_biofilm.sweep.study.former import keep_scheme
from hoomd_biofilm.sweep.study.models import FILM, TRACERS, Grid, try_building
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list
from hoomd_biofilm.units import KEYS, Units

MOST_JOBS = 100_000
_MOST_FILES = 100  # that one study reads, counting each time that one is included
_TIMES: dict[str, dict[str, Any]] = {
    "equilibration": {"at_least": 0},
    "production": {"above": 0},
    "frame_interval": {"above": 0},
}
_BOUNDS = _TIMES | {"longest": {"above": 0}}
_OF_A_RUN = (*_BOUNDS, "until")

_RADIUS = f"{TRACERS}radius"
_OF_PATHS = ("system", "film", "tracers")
_TABLES = (
    "include", "model", "system", "film", "tracers", "grid", "run", "shear", "experiment", "units",
    "fit",
)  # fmt: skip

# A job's run times, any "until" and "longest", and under "units" those of its study.
Times = dict[str, Any]


class Spec(NamedTuple):
    """What a job is: a model's or a system's run, or one that branches from it."""

    model: Description
    branch: Experiment | None = None

    def statepoint(self) -> dict[str, Any]:
        """Return the job's state point."""
        return self.model.to_statepoint() | (self.branch.origin() if self.branch else {})


@dataclass
class _Notes:
    """What is gathered while a study's files are read."""

    files_read: int = 0
    units: list[tuple[TomlFile, dict[str, Any]]] = field(default_factory=list)
    remarks: list[ValueError] = field(default_factory=list)


def find_study(name: str, *folders: Path) -> Path:
    """Return the file that a path, or a name in one of the folders, stands for."""
    candidates = [folder / each for folder in folders for each in (name, f"{name}.toml")]
    for path in candidates:
        if path.is_file():
            return path
    known = sorted({path.stem for path in folders[-1].glob("*.toml")})
    raise FileNotFoundError(
        f"There is no study {name!r}: it is neither a file nor a name in {folders[-1]}. "
        + checks.suggestion(name, known)
    )


def grids_of(path: Path, templates: Path) -> list[Grid]:
    """Return a study's grids, from which a fit makes its own."""
    return _grids_of(path, templates, _Notes())


def _grids_of(path: Path, templates: Path, notes: _Notes) -> list[Grid]:
    """A tracer's radius may have a unit, which follows from the models without their tracers."""
    grids = _read_grids(path, templates, [], notes)
    for grid in grids:
        if any(isinstance(each, str) for each in grid.axes.get(_RADIUS, ())):
            bare = {key: each for key, each in grid.axes.items() if not key.startswith(TRACERS)}
            units = _units(path, notes, replace(grid, axes=bare).models())
            with grid.file.blaming():
                radii = [physical.length("radius", each, units) for each in grid.axes[_RADIUS]]
            grid.axes = grid.axes | {_RADIUS: radii}
    return grids


def read_study(
    path: Path, templates: Path, stored: Collection[str] = (), grids: list[Grid] | None = None
) -> dict[Spec, Times]:
    """Check a whole study, and return its distinct jobs with their run times.

    ``stored`` has the ids of the jobs that a workspace holds for this study. If they ran under a
    former default scheme, the study keeps that, and says so. ``grids`` replace the file's own.
    """
    notes = _Notes()
    own = _grids_of(path, templates, notes)
    grids = grids or own
    count = sum(grid.size for grid in grids)
    if count > MOST_JOBS:
        raise ValueError(
            f"{path} has {count:,} combinations, and the limit is {MOST_JOBS:,}. Use fewer values, "
            "or several [[grid]] tables that each vary a few parameters."
        )
    if stored:
        keep_scheme(path.stem, grids, stored)
    described = [grid.models() for grid in grids]
    units = _units(path, notes, list(itertools.chain(*described)))
    study: dict[Spec, Times] = {}
    for grid, of_grid in zip(grids, described, strict=True):
        for name in ("equilibration", "production"):
            if name not in grid.times:
                raise grid.file.error("run", f"[run] lacks {name}. Give it in time units.")
        with grid.file.blaming():
            for spec, times in _jobs_of(grid, of_grid, units):
                wishes = [study[spec], times] if spec in study else [times]
                study[spec] = longest(wishes, sheared=bool(spec.branch)) | until.strictest(wishes)
        for name in grid.without_effect():
            problem = f"{name} in [grid] has no effect: a path in [system] replaces it."
            notes.remarks.append(grid.file.error(name, problem))
    _share_goals(study, grids)
    try:
        try_building(each for each in itertools.chain(*described) if job_id(each) not in stored)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for remark in notes.remarks:
        warnings.warn(str(remark), stacklevel=1)
    noted = {"units": asdict(units)} if units else {}
    return {spec: times | noted for spec, times in study.items()}


def _share_goals(study: dict[Spec, Times], grids: list[Grid]) -> None:
    """Give all the jobs of a point one `until`, and their number. Refuse one that nothing meets."""
    if not any(grid.times.get("until") for grid in grids):
        return
    from hoomd_biofilm.results.pooling.starts import material_of

    used = {name for times in study.values() for name in times.get("until", ())}
    for grid in grids:
        for name in grid.times.get("until", {}).keys() - used:
            raise grid.file.error(f"until.{name}", until.unknown(name, study))
    for point in grouped(study, lambda spec: (material_of(spec.model), spec.branch)).values():
        if goal := until.strictest(study[spec] for spec in point):
            for spec in point:
                study[spec] |= goal | {"jobs": len(point)}


def _units(path: Path, notes: _Notes, models: list[Description]) -> Units | None:
    """A study's own [units] override those of the studies that it includes."""
    if not notes.units:
        return None
    file, known = notes.units[0]
    if file.path != path and any(other != known for _, other in notes.units):
        raise ValueError(f"{path} includes studies with different [units]. Give it its own.")
    with file.blaming():
        return physical.units_of(known, models)


def _jobs_of(grid: Grid, models: list[Description], units: Units | None) -> Iterator[tuple]:
    run = {
        name: checks.number(name, value, **_BOUNDS[name]) if name in _BOUNDS else value
        for name, value in physical.reduced(grid.times, units).items()
    }
    until.check_pair(run)
    production = run["production"]
    end = run["equilibration"] + production
    shear, staged = (
        [each for table in physical.reduced(tables, units) for each in combinations(table)]
        for tables in (grid.shear, grid.experiments)
    )
    for model in models:
        check_limits(model)
        if production < 2 * model.tau_G:
            raise ValueError(
                f"production = {production:g} is shorter than two updates of tau_G = "
                f"{model.tau_G:g}, so there would be nothing to analyse."
            )
        for branch, times in ((None, run), *experiments.children_of(model, end, shear, staged)):
            Schedule(model, times["equilibration"] + times["production"])
            own = {name: time for name, time in times.items() if name in _TIMES}
            yield Spec(model, branch), own | until.part_for(model, branch, own, run)


def longest(wishes: Sequence[Mapping[str, Any]], sheared: bool) -> Times:
    """Return the times of a job that is asked for several times, with the densest frames.

    A job with a parent is asked for by its whole time, and any other by its two parts.
    """
    times = {
        name: (min if name == "frame_interval" else max)(values)
        for name in _TIMES
        if (values := [wish[name] for wish in wishes if name in wish])
    }
    if sheared and len(wishes) > 1:
        end = max(wish["equilibration"] + wish["production"] for wish in wishes)
        times["production"] = end - times["equilibration"]
    return times


def _read_grids(path: Path, templates: Path, including: list[Path], notes: _Notes) -> list[Grid]:
    notes.files_read += 1
    if notes.files_read > _MOST_FILES:
        raise ValueError(f"{including[0]} includes more than the limit of {_MOST_FILES} files.")
    if path.resolve() in including:
        raise ValueError(f"{path} includes itself. Remove it from `include`.")
    file = TomlFile(path)
    for key in file.content:
        if key.lower() in map(str.lower, PARAMETERS):
            raise file.error(key, f"{key} must stand below [model] or [grid].")
        if key.lower() in ("stage", "stages"):
            raise file.error(key, "Stages belong to an experiment: write [[experiment.stage]].")
    top = file.table("a study", file.content, _TABLES)
    fixed, times = _axes(file, "model", top.get("model", {})), _times(file, top.get("run", {}))
    fixed |= of_paths(file, "system", top.get("system", {}), SYSTEM, may_vary=False)
    fixed |= of_paths(file, "film", top.get("film", {}), FILM, may_vary=False)
    fixed |= of_paths(file, "tracers", top.get("tracers", {}), TRACERS, may_vary=False)
    stands_alone = "system" in top and "model" not in top
    shear_tables = as_list(physical.with_periods(file, top.get("shear", [])))
    shear = [experiments.read_shear(file, table) for table in shear_tables]
    staged_tables = as_list(physical.with_periods(file, top.get("experiment", [])))
    staged = [experiments.read_experiment(file, table) for table in staged_tables]
    if "units" in top:
        notes.units.append((file, file.table("units", top["units"], KEYS)))

    grids = []
    for name in as_list(top.get("include", [])):
        other = find_study(str(name), path.parent, templates)
        for grid in _read_grids(other, templates, [*including, path.resolve()], notes):
            grid.axes, grid.times = override(grid.axes, fixed), grid.times | times
            grid.shear, grid.experiments = grid.shear + shear, grid.experiments + staged
            grids.append(grid)
    included, own = list(grids), []
    for table in as_list(top.get("grid", [] if grids else {})):
        axes = _axes(file, "grid", table)
        if len(runs := axes.pop("run", [{}])) != 1:
            raise file.error("run", "run takes one table. For several, use a [[grid]] for each.")
        own_times = _times(file, runs[0])
        if included and list(axes) == ["seed"] and not own_times:
            for grid in included:
                grid.axes = override(grid.axes, axes)
            if "seed" in fixed:
                notes.remarks.append(file.error("seed", "seed in [model] has no effect here."))
            continue
        all_axes = override(fixed, axes)
        grids.append(Grid(file, all_axes, times | own_times, shear, staged, stands_alone))
        own.append((axes, own_times))
    if not grids:
        raise file.error("grid", "grid is empty, so the study has no jobs.")
    notes.remarks += _overridden(file, fixed, times, own, bool(included))
    return grids


def _overridden(
    file: TomlFile, fixed: Axes, times: Times, grids: list[tuple[Axes, Times]], includes: bool
) -> Iterator[ValueError]:
    """Name the values in [model] and [run] that a grid drops unasked, or that no job takes."""
    for name in fixed:
        both = name.partition(".")[0]
        species = {f"{name}.{each}" for each in SPECIES}
        replaced = [both in axes or name in axes or species <= set(axes) for axes, _ in grids]
        if both != name and any(both in axes for axes, _ in grids):
            problem = f"{name} in [model] clashes with {both} in [grid], which sets both species"
            advice = f"To keep it, vary the other species alone, as {both}.pp or {both}.pb."
            yield file.error(both, f"{problem} and wins. {advice}")
        elif all(replaced) and not includes:
            key, table = name.removeprefix(SYSTEM), both if both in _OF_PATHS else "model"
            yield file.error(key, f"{key} in [{table}] has no effect: every grid replaces it.")
    for name in times:
        if all(name in own for _, own in grids) and not includes:
            yield file.error(name, f"{name} in [run] has no effect: every grid replaces it.")


def _times(file: TomlFile, table: Any) -> Times:
    times = file.table("run", table, _OF_A_RUN)
    for name, value in times.items():
        with file.blaming(name):
            if name == "until":
                times[name] = until.checked(value)
            elif not isinstance(value, str):  # A text has a unit, which needs the models.
                times[name] = checks.number(name, value, **_BOUNDS[name])
    return times


def _axes(file: TomlFile, section: str, table: Any) -> Axes:
    known = [*PARAMETERS, "run", *_OF_PATHS] if section == "grid" else PARAMETERS
    for key in table if isinstance(table, Mapping) else ():
        if key.lower() == "include":
            raise file.error(key, "include must stand above the first table.")
        if means_something_else(key) or key.lower() not in map(str.lower, known):
            advice = "It belongs in [run]." if key.lower() in _OF_A_RUN else Model.suggest(key)
            if key in System.names():
                advice = f"It is a key of [system]. In a grid, write system.{key}."
            raise file.error(key, f"{key!r} is not a parameter. {advice}")
    axes: Axes = {}
    for name, value in file.table(section, table, known).items():
        if name in _OF_PATHS:
            axes |= of_paths(file, name, value, f"{name}.")
        elif name == "run":
            axes[name] = as_list(value)
        else:
            value = _with_species(file, name, value)
            axes |= of_paths(file, section, {name: value}, "", may_vary=section == "grid")
    for name in axes:
        if SYSTEM + name in axes:
            raise file.error(name, f"{name} and {SYSTEM}{name} are one axis. Remove one.")
    return axes


def _with_species(file: TomlFile, name: str, value: Any) -> Any:
    """Check and spell the keys of a value such as { pp = 1, pb = 4 }, or of a list of those."""
    if isinstance(value, list):
        return [_with_species(file, name, each) for each in value]
    if isinstance(value, Mapping) and name not in PER_SPECIES:
        raise file.error(name, f"{name} takes no table: it is the same for both species.")
    return file.table(name, value, SPECIES) if isinstance(value, Mapping) else value


def override(base: Axes, changes: Axes) -> Axes:
    """Drop the axes that changes replace: a species' own, and such as system.seed for seed."""
    return {
        key: values
        for key, values in base.items()
        if not {key.split(".")[0], key, key.removeprefix(SYSTEM)} & set(changes)
    } | changes
