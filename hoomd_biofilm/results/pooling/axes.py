"""A study's own axes: whatever differs between its points, be it in the paper or not."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.jobs.titles import SHOWN_AT_DEFAULT, value_text
from hoomd_biofilm.model.counts import OF_THE_FLUID
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.settings import (
    Settings,
    exactly,
    rank,
    short_name,
    time_steps,
    values_of,
    without,
)
from hoomd_biofilm.runs.drives import registered_drives
from hoomd_biofilm.system.time_step import USUAL_DT


@dataclass
class Sweep:
    """Points that differ along one axis, in its order.

    Attributes:
        along: The axis, and any parameters that change in step with it.
        places: Each point's value of the axis.
        fixed: The other parameters that are unusual.
        gaps: How many more members the workspace has, but without data.
    """

    along: list[str]
    places: list[Any]
    fixed: Settings
    points: list[Point]
    gaps: int = 0

    @classmethod
    def of_each(cls, points: Sequence[Point]) -> list[Self]:
        """Return each as a sweep along nothing. It names a default that another point changes."""
        of_experiments = {key for point in points for key in point.experiment}
        return [
            cls([""], [None], without(row, *point.shear, *of_experiments), [point])
            for point, row in zip(points, settings_of(points), strict=True)
        ]

    @property
    def axis(self) -> str:
        return self.along[0]

    @property
    def varies_dt(self) -> bool:
        """Whether a dt that was left out changes along the axis, as it does with a stiffness."""
        steps = time_steps(point.model for point in self.points)
        return self.axis != "dt" and len(steps) > 1

    @property
    def label(self) -> str:
        """All that changes along it."""
        names = dict.fromkeys([*self.along, "dt"] if self.varies_dt else self.along)
        return "\nand with it ".join(map(short_name, names))

    @property
    def is_numeric(self) -> bool:
        """Whether the places are finite numbers, and not names."""
        return all(map(_is_number, self.places))

    @property
    def values(self) -> np.ndarray:
        """Where the points are drawn."""
        return np.array(self.places) if self.is_numeric else np.arange(len(self.places))

    @property
    def size(self) -> int:
        """The number of members, with or without data."""
        return len(self.points) + self.gaps

    @property
    def has_a_lone_seed(self) -> bool:
        """Whether a point has one seed only."""
        return any(len(point.seeds) == 1 for point in self.points)

    def draws(self, name: str) -> np.ndarray:
        """Return a row of `Point.draws` for each point."""
        return np.array([point.draws(name) for point in self.points])

    def settings(self) -> Settings:
        """Return the fixed parameters that a reader must be told."""
        preset, swept = self.points[0].model.preset, self.axis.partition(".")[0]
        usual = {name: getattr(preset, name) for name in SHOWN_AT_DEFAULT if preset}
        told = without(usual, swept) | self.fixed
        # A dt that was left out follows the stiffness, and counts depend on it.
        first, *others = time_steps(point.model for point in self.points)
        if others:
            return told | {"dt": f"{first:.3g} to {others[-1]:.3g} (varied)"}
        return told if first == USUAL_DT else told | {"dt": first}


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def settings_of(points: Sequence[Point]) -> list[Settings]:
    """Return each point's values of all the parameters that are unusual at any of them."""
    unusual = _in_one_measure_of_polymer([point.model for point in points])
    names = list(dict.fromkeys(name for each in unusual for name in each))
    # A value that was left out, and that follows another parameter, is no axis of its own.
    followers = {"dt"}
    if len({each.get("L") for each in unusual}) > 1:
        followers |= {"n_bacteria", "n_polymers", "n_solvent"}
    given = {key for point in points for key in point.experiment}
    rows = []
    for point, own in zip(points, unusual, strict=True):
        row = without(values_of(point.model, names), *(followers - set(own)))
        rows.append(row | point.shear | _with_defaults(point.experiment, given))
    _split_by_species(rows)
    _join_laws(rows)
    boxes = [row["system.box"] for row in rows if "system.box" in row]
    if len(boxes) == len(rows) and all(len(set(box)) == 1 for box in boxes):
        return [row | {"system.box": row["system.box"][0]} for row in rows]  # A cube is its edge.
    return rows


def _in_one_measure_of_polymer(models: Sequence[Description]) -> list[Settings]:
    """Return what is unusual, with polymer_fraction or with the counts: each follows the other.

    It is the counts as soon as one model has another density, which the fraction would hide.
    """
    unusual = [model.unusual() for model in models]
    has_counts = any(own.keys() & OF_THE_FLUID for own in unusual)
    if has_counts and _are_films_of_one_density(models):
        return [
            without(own, *OF_THE_FLUID) | values_of(model, ["polymer_fraction"])
            for model, own in zip(models, unusual, strict=True)
        ]
    return [
        without(own, "polymer_fraction") | values_of(model, OF_THE_FLUID)
        if has_counts and "polymer_fraction" in own
        else own
        for model, own in zip(models, unusual, strict=True)
    ]


def _are_films_of_one_density(models: Sequence[Description]) -> bool:
    """Return whether all are films, and some of one size have traded solvent for chains."""
    systems = [model.system() for model in models]
    if not all(system.film and system.preset for system in systems):
        return False
    traded = False
    for alike in grouped(systems, lambda system: (system.box, system.film)).values():
        presets = [system.preset for system in alike if system.preset]
        # The counts of a film are rounded one by one.
        if np.ptp([each.n_beads for each in presets]) > max(p.polymer_length for p in presets) + 1:
            return False
        traded |= len({each.n_solvent for each in presets}) > 1
    return traded


def _split_by_species(rows: list[Settings]) -> None:
    """Make E_e and its like one number, or one for each species if those ever differ."""
    for name in {name for row in rows for name in row if isinstance(row[name], Mapping)}:
        having = [row for row in rows if name in row]
        ever_differ = any(row[name]["pp"] != row[name]["pb"] for row in having)
        for row in having:
            if ever_differ:
                row |= {f"{name}.{species}": value for species, value in row.pop(name).items()}
            else:
                row[name] = row[name]["pp"]


def _join_laws(rows: list[Settings]) -> None:
    """Where laws differ, make each law with its own parameters one value, such as "bell 0.1"."""
    for law in {name for row in rows for name in row if name.endswith(".law")}:
        if len({row.get(law) for row in rows}) > 1:
            path = law.removesuffix(".law")
            for row in rows:
                if law in row:
                    others = sorted(name for name in row if name.startswith(path) and name != law)
                    row[path] = " ".join(value_text(row.pop(name)) for name in (law, *others))
                elif path.endswith(".spring"):
                    row[path] = "harmonic"


def brief_settings(points: Sequence[Point]) -> list[Settings]:
    """Return `settings_of` without what all the points of one kind of experiment share.

    Experiments of one kind set the same keys. If there are several kinds, they are numbered.
    """
    given = {key for point in points for key in point.experiment}
    experiments = [_with_defaults(point.experiment, given) for point in points]
    kinds = grouped(experiments, frozenset)
    rows = []
    for own, row in zip(experiments, settings_of(points), strict=True):
        kind = frozenset(own)
        shared = [key for key in own if all(other[key] == own[key] for other in kinds[kind])]
        number = {"experiment": list(kinds).index(kind) + 1} if len(kinds) > 1 else {}
        rows.append(without(row, *shared) | number)
    return rows


def _with_defaults(experiment: Settings, keys: set[str]) -> Settings:
    """Add those of the keys that its drives omit, since they are at their defaults."""
    defaults = {
        key.removesuffix("protocol") + name: value
        for key, protocol in experiment.items()
        if key.endswith(".drive.protocol") and (drive := registered_drives().get(protocol))
        for name, value in drive.defaults().items()
    }
    return experiment | {k: v for k, v in defaults.items() if k in keys and k not in experiment}


def group(members: Iterable[tuple[Settings, Point | None]], along: Sequence[str]) -> list[Sweep]:
    """Return a sweep for each set of members whose settings differ only ``along`` some keys.

    A member without a point is a gap. A stage is in no sweep along what a later stage does.
    """
    sweeps = []
    for alike in grouped(members, lambda each: exactly(without(each[0], *along))).values():
        rows = {point: row for row, point in alike if point}
        if causes := [k for k in along if not all(_is_still_to_come(k, point) for point in rows)]:
            points = sorted(rows, key=lambda point: rank(rows[point].get(causes[0])))
            places = [rows[point].get(causes[0]) for point in points]
            fixed = without(rows[points[0]], *along)
            sweeps.append(Sweep(causes, places, fixed, points, len(alike) - len(points)))
    return sweeps


def sweeps_of(points: Sequence[Point], never: Sequence[str] = ()) -> list[Sweep]:
    """Return all sets of two points or more that differ along one axis alone, and ran cool."""
    points = [point for point in points if not point.ran_hot]
    rows = settings_of(points)
    return [
        sweep
        for along in _axes_of(rows)
        if along[0] not in never
        for sweep in group(zip(rows, points, strict=True), along)
        if len(set(sweep.places)) == len(sweep.places) > 1
    ]


def _is_still_to_come(key: str, point: Point) -> bool:
    """Return whether a key, such as "stages.2.time", belongs to a later stage than the point."""
    of_stage = re.match(r"stages\.(\d+)\.", key)
    return bool(of_stage and int(of_stage[1]) > point.experiment.get("stage", math.inf))


def _axes_of(rows: list[Settings]) -> list[list[str]]:
    """Return the parameters that vary. Numbers that change in step through three values or more
    are one axis; with fewer, any two unrelated points would make a curve.
    """
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}

    def are_in_step(one: list[Any], other: list[Any]) -> bool:
        pairs = set(zip(one, other, strict=True))
        are_numbers = all(map(_is_number, one + other))
        return are_numbers and len(set(one)) == len(set(other)) == len(pairs) > 2

    axes: list[list[str]] = []
    for name, column in columns.items():
        if len(set(column)) > 1:
            if partners := [along for along in axes if are_in_step(columns[along[0]], column)]:
                partners[0].append(name)
            else:
                axes.append([name])
    return axes
