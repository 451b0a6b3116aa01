"""Study files: which models to run, and for how long. docs/sweeps.md describes them."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm import _checks
from hoomd_biofilm.model.limits import check_limits
from hoomd_biofilm.model.parameters import (
    PARAMETERS,
    PER_SPECIES,
    SPECIES,
    Model,
    means_something_else,
    suggest_parameter,
)
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.sweep.branches import Branch, branches_of, read_table
from hoomd_biofilm.sweep.toml_file import TomlFile, as_list

MOST_JOBS = 100_000
_MOST_FILES = 100  # that one study reads, counting each time that one is included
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
    shear: list[Axes]


@dataclass
class _Notes:
    """What is gathered while a study's files are read."""

    files_read: int = 0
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
        + _checks.suggestion(name, known)
    )


def read_study(path: Path, templates: Path) -> dict[Spec, Times]:
    """Check a whole study, and return its distinct jobs with their run times."""
    notes = _Notes()
    grids = _read_grids(path, templates, [], notes)
    count = sum(_size(grid.axes) * (1 + sum(map(_size, grid.shear))) for grid in grids)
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
            shear = [each for table in grid.shear for each in _combinations(table)]
            for model in _models(grid.axes):
                check_limits(model)
                for branch, times in ((None, grid.times), *branches_of(model, end, shear)):
                    Schedule(model, times["equilibration"] + times["production"])
                    if times["production"] < 2 * model.tau_G and not branch:
                        raise ValueError(
                            f"production = {times['production']:g} is shorter than two updates of "
                            f"tau_G = {model.tau_G:g}, so there would be nothing to analyse."
                        )
                    spec = Spec(model, branch)
                    wishes = [study[spec], times] if spec in study else [times]
                    study[spec] = longest(wishes, sheared=bool(branch))
        except (TypeError, ValueError) as error:
            raise grid.file.error(re.split(r"\W", str(error))[0], error) from None
    _try_dense_packings(path, study)
    for remark in notes.remarks:
        warnings.warn(str(remark), stacklevel=1)
    return study


def longest(wishes: Sequence[Mapping[str, Any]], sheared: bool) -> Times:
    """Return the times of a job that is asked for several times, with the densest frames.

    A shear job is asked for by its whole time, and any other by its two parts.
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


def _read_grids(path: Path, templates: Path, including: list[Path], notes: _Notes) -> list[_Grid]:
    notes.files_read += 1
    if notes.files_read > _MOST_FILES:
        raise ValueError(f"{including[0]} includes more than the limit of {_MOST_FILES} files.")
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

    shear = [read_table(file, table) for table in as_list(top.get("shear", []))]

    grids = []
    for name in as_list(top.get("include", [])):
        other = find_study(str(name), path.parent, templates)
        for grid in _read_grids(other, templates, [*including, path.resolve()], notes):
            axes = _override(grid.axes, fixed)
            grids.append(_Grid(grid.file, axes, grid.times | times, grid.shear + shear))
    included, own = list(grids), []
    for table in as_list(top.get("grid", [] if grids else {})):
        axes = _axes(file, "grid", table)
        own_run, *more = axes.pop("run", [{}])
        if more:
            raise file.error("run", "run has several values. Use a [[grid]] table for each.")
        own_times = _times(file, own_run)
        if included and list(axes) == ["seed"] and not own_times:
            for grid in included:
                grid.axes = grid.axes | axes
            if "seed" in fixed:
                notes.remarks.append(file.error("seed", "seed in [model] has no effect here."))
            continue
        grids.append(_Grid(file, _override(fixed, axes), times | own_times, shear))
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
            yield file.error(both, f"{name} in [model] has no effect: every grid replaces it.")
    for name in times:
        if all(name in own for _, own in grids) and not includes:
            yield file.error(name, f"{name} in [run] has no effect: every grid replaces it.")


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
        if name in PER_SPECIES and isinstance(value, Mapping):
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
    if axis in PER_SPECIES and isinstance(value, Mapping):
        return file.table(axis, value, SPECIES)
    return value


def _override(base: Axes, changes: Axes) -> Axes:
    return {k: v for k, v in base.items() if k.split(".")[0] not in changes} | changes


def _size(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


def _combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _models(axes: Axes) -> Iterator[Model]:
    usual = Model()
    for point in _combinations(axes):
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
