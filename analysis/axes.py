"""A study's own axes: whatever differs between its points, be it in the paper or not."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis import models
from analysis.families import Parameters
from analysis.points import Point
from hoomd_biofilm.sweep import value_text


@dataclass
class Sweep:
    """Points that differ along one axis, in its order.

    Attributes:
        along: The axis, and the parameters that change in step with it.
        places: Each point's value of the axis.
        fixed: The parameters that set it apart from other sweeps, or that are unusual.
    """

    along: list[str]
    places: list[Any]
    fixed: Parameters
    points: list[Point]

    @property
    def axis(self) -> str:
        return self.along[0]

    @property
    def is_numeric(self) -> bool:
        """Whether the places are finite numbers, and not names."""
        return all(map(_is_number, self.places))

    @property
    def values(self) -> np.ndarray:
        """Where the points are drawn."""
        return np.array(self.places) if self.is_numeric else np.arange(len(self.places))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def short_name(key: str) -> str:
    """Return a study's key in few letters, such as "pb.E_e in stage 1"."""
    path = re.sub(r"^system\.", "", key)
    if of_stage := re.fullmatch(r"stages\.(\d+)\.(?:change\.|drive\.)?(.+)", path):
        return f"{short_name(of_stage[2])} in stage {of_stage[1]}"
    return re.sub(r"^(links|molecules)\.", "", path)


def settings_of(points: Sequence[Point]) -> list[Parameters]:
    """Return each point's values of all the parameters that are unusual at any of them."""
    unusual = [point.model.unusual() for point in points]
    names = list(dict.fromkeys(name for each in unusual for name in each))
    rows = models.values_of([point.model for point in points], names)
    # A value that was left out, and that follows another parameter, is no axis of its own.
    followers = {"dt"}
    if len({row.get("L") for row in rows}) > 1:
        followers |= {"n_bacteria", "n_polymers", "n_solvent"}
    for row, own, point in zip(rows, unusual, points, strict=True):
        row |= {name: None for name in followers & set(row) if name not in own}
        row |= point.shear | point.experiment
    for name in names:
        _split_by_species(rows, name)
    return [{name: _plain(value) for name, value in row.items()} for row in rows]


def _split_by_species(rows: list[Parameters], name: str) -> None:
    tables = [row for row in rows if isinstance(row[name], Mapping)]
    if all(len(set(row[name].values())) == 1 for row in tables):
        for row in tables:
            row[name] = row[name]["pp"]
        return
    for row in tables:
        row |= {f"{name}.{species}": value for species, value in row.pop(name).items()}


def _plain(value: Any) -> Any:
    """A cube's box is its edge."""
    is_cube = isinstance(value, tuple) and _is_number(value[0]) and value == value[:1] * 3
    return value[0] if is_cube else value


def sweeps_of(points: Sequence[Point], never: Sequence[str] = ()) -> list[Sweep]:
    """Return all sets of two points or more that differ along one axis alone."""
    rows = settings_of(points)
    # Parameters that split the points alike change in step, and are one axis.
    in_step: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for name in dict.fromkeys(name for row in rows for name in row):
        places: dict[str, int] = {}
        pattern = tuple(places.setdefault(repr(row.get(name)), len(places)) for row in rows)
        if len(places) > 1:
            in_step[pattern].append(name)

    found = []
    for along in in_step.values():
        if set(along) & set(never):
            continue
        # Best is a parameter that every point has, as a number.
        along.sort(key=lambda name: sum(not _is_number(row.get(name)) for row in rows))
        along += _dependent_on(along, rows)
        groups: dict[str, list[int]] = defaultdict(list)
        for index, row in enumerate(rows):
            groups[repr(sorted(_others(row, along).items()))].append(index)
        for members in groups.values():
            members.sort(key=lambda index: models.sort_key({"": rows[index].get(along[0])}))
            places_along = [rows[index].get(along[0]) for index in members]
            if len(set(map(value_text, places_along))) == len(members) > 1:
                fixed = _others(rows[members[0]], along)
                found.append(Sweep(along, places_along, fixed, [points[k] for k in members]))
    return found


def _dependent_on(along: list[str], rows: list[Parameters]) -> list[str]:
    """Return the parameters of rupture laws, if the axis is the law: each law has its own."""
    laws = [name.removesuffix("law") for name in along if name.endswith(".rupture.law")]
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if name.startswith(tuple(laws)) and name not in along]


def _others(row: Parameters, along: list[str]) -> Parameters:
    return {name: value for name, value in row.items() if name not in along and value is not None}
