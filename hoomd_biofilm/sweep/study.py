"""Study files: which models to run, and for how long. docs/sweeps.md describes them."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm import _checks
from hoomd_biofilm.model.parameters import (
    PARAMETERS,
    SPECIES,
    Model,
    means_something_else,
    suggest_parameter,
)
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.sweep.branches import Branch, branches_of, read_table
from hoomd_biofilm.sweep.toml_file import TomlFile, as_list

MOST_JOBS = 100_000
_PER_SPECIES = ("E_e", "E_a", "K_CL")
_TIMES = {
    "equilibration": {"at_least": 0},
    "production": {"above": 0},
    "frame_interval": {"above": 0},
}

Times = dict[str, float]
# The values that each parameter takes. "E_e.pp" is one species' axis, and "E_e" that of both.
Axes = dict[str, list[Any]]


class Spec(NamedTuple):
    """What a job is: a model's run, or a shear run that branches from it."""

    model: Model
    branch: Branch | None = None

    def statepoint(self) -> dict[str, Any]:
        """Return the job's state point."""
        shear = {"shear": self.branch.to_dict()} if self.branch else {}
        return self.model.to_statepoint() | shear


@dataclass
class _Grid:
    file: TomlFile
    axes: Axes
    times: Times
    shear: list[dict[str, Any]]


def find_study(name: str, *folders: Path) -> Path:
    """Return the file that a path, or a name in one of the folders, stands for."""
    candidates = [folder / each for folder in folders for each in (name, f"{name}.toml")]
    for path in candidates:
        if path.is_file():
            return path
    known = sorted({path.stem for path in folders[-1].glob("*.toml")})
    raise FileNotFoundError(
        f"There is no study {name!r}: it is neither a file nor a name in {folders[-1]}. "
        + _checks.suggestion(name, known)
    )


def read_study(path: Path, templates: Path) -> dict[Spec, Times]:
    """Check a whole study, and return its distinct jobs with their run times."""
    grids = _read_grids(path, templates, [])
    count = sum(math.prod(map(len, grid.axes.values())) * (1 + len(grid.shear)) for grid in grids)
    if count > MOST_JOBS:
        raise ValueError(
            f"{path} has {count:,} combinations, and the limit is {MOST_JOBS:,}. Use fewer values, "
            "or several [[grid]] tables that each vary a few parameters."
        )
    study: dict[Spec, Times] = {}
    for grid in grids:
        for name in ("equilibration", "production"):
            if name not in grid.times:
                raise grid.file.error("run", f"[run] lacks {name}. Give it in time units.")
        try:
            end = grid.times["equilibration"] + grid.times["production"]
            for model in _models(grid.axes):
                for branch, times in ((None, grid.times), *branches_of(model, end, grid.shear)):
                    Schedule(model, times["equilibration"] + times["production"])
                    if times["production"] < 2 * model.tau_G and not branch:
                        raise ValueError(
                            f"production = {times['production']:g} is shorter than two updates of "
                            f"tau_G = {model.tau_G:g}, so there would be nothing to analyse."
                        )
                    spec = Spec(model, branch)
                    study[spec] = longest(study.get(spec, {}), times)
        except (TypeError, ValueError) as error:
            raise grid.file.error(re.split(r"\W", str(error))[0], error) from None
    _try_dense_packings(path, study)
    return study


def longest(one: Mapping[str, Any], other: Mapping[str, Any]) -> Times:
    """Return the times of a job that two studies share: the longest, and the densest frames."""
    return {
        name: (min if name == "frame_interval" else max)(values)
        for name in _TIMES
        if (values := [times[name] for times in (one, other) if name in times])
    }


def _read_grids(path: Path, templates: Path, including: list[Path]) -> list[_Grid]:
    if path.resolve() in including:
        raise ValueError(f"{path} includes itself. Remove it from `include`.")
    file = TomlFile(path)
    for key in file.content:
        if key.lower() in map(str.lower, PARAMETERS):
            raise file.error(key, f"{key} must stand below [model] or [grid].")
    top = file.table("a study", file.content, ("include", "model", "grid", "run", "shear"))
    fixed, times = _axes(file, "model", top.get("model", {})), _times(file, top.get("run", {}))
    for name, values in fixed.items():
        if len(values) > 1:
            raise file.error(name, f"{name} has several values in [model]. Move it to [grid].")

    shear = [each for table in as_list(top.get("shear", [])) for each in read_table(file, table)]

    grids = []
    for name in as_list(top.get("include", [])):
        other = find_study(str(name), path.parent, templates)
        for grid in _read_grids(other, templates, [*including, path.resolve()]):
            axes = _override(grid.axes, fixed)
            grids.append(_Grid(grid.file, axes, grid.times | times, grid.shear + shear))
    included = list(grids)
    for table in as_list(top.get("grid", [] if grids else {})):
        axes = _axes(file, "grid", table)
        own_run, *more = axes.pop("run", [{}])
        if more:
            raise file.error("run", "run has several values. Use a [[grid]] table for each.")
        own_times = _times(file, own_run)
        if included and list(axes) == ["seed"] and not own_times:
            for grid in included:
                grid.axes = grid.axes | axes
            continue
        grids.append(_Grid(file, _override(fixed, axes), times | own_times, shear))
    if not grids:
        raise file.error("grid", "grid is empty, so the study has no jobs.")
    return grids


def _times(file: TomlFile, table: Any) -> Times:
    times = file.table("run", table, _TIMES)
    for name, value in times.items():
        try:
            times[name] = _checks.number(name, value, **_TIMES[name])  # type: ignore[arg-type]
        except (TypeError, ValueError) as error:
            raise file.error(name, error) from None
    return times


def _axes(file: TomlFile, section: str, table: Any) -> Axes:
    known = [*PARAMETERS, "run"] if section == "grid" else PARAMETERS
    for key in table if isinstance(table, Mapping) else ():
        if key.lower() == "include":
            raise file.error(key, "include must stand above the first table.")
        if means_something_else(key) or key.lower() not in map(str.lower, known):
            advice = "It belongs in [run]." if key.lower() in _TIMES else suggest_parameter(key)
            raise file.error(key, f"{key!r} is not a parameter. {advice}")
    axes: Axes = {}
    for name, value in file.table(section, table, known).items():
        if name in _PER_SPECIES and isinstance(value, Mapping):
            parts = {f"{name}.{key}": v for key, v in file.table(name, value, SPECIES).items()}
        else:
            parts = {name: value}
        for axis, values in parts.items():
            if values == []:
                raise file.error(name, f"{axis} has no values, so the grid would have no jobs.")
            cleaned = [_clean(file, axis, each) for each in as_list(values)]
            axes[axis] = list({repr(each): each for each in cleaned}.values())
    return axes


def _clean(file: TomlFile, axis: str, value: Any) -> Any:
    if axis == "scheme" and isinstance(value, str):
        return value.lower()
    if axis in _PER_SPECIES and isinstance(value, Mapping):
        return file.table(axis, value, SPECIES)
    return value


def _override(base: Axes, changes: Axes) -> Axes:
    return {k: v for k, v in base.items() if k.split(".")[0] not in changes} | changes


def _models(axes: Axes) -> Iterator[Model]:
    usual = Model()
    for combination in itertools.product(*axes.values()):
        point = dict(zip(axes, combination, strict=True))
        for axis in [axis for axis in point if "." in axis]:
            name, species = axis.split(".")
            both = point.get(name, getattr(usual, name))
            both = both if isinstance(both, Mapping) else dict.fromkeys(SPECIES, both)
            point[name] = {**both, species: point.pop(axis)}
        yield Model(**point)


def _try_dense_packings(path: Path, study: Mapping[Spec, Times]) -> None:
    """Only an attempt shows whether cells denser than the paper's can be packed."""
    usual = Model()
    for n, L in {(model.n_bacteria, model.L) for model, _ in study}:
        if n / L**3 > 1.15 * usual.n_bacteria / usual.L**3:
            from hoomd_biofilm.model.packing import pack_cells

            try:
                pack_cells(n, L, np.random.default_rng(0))
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
