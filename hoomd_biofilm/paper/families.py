"""Families: points that differ in one parameter and in no other."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.paper import readings
from hoomd_biofilm.paper.readings import Reading
from hoomd_biofilm.results.pooling.models import SYSTEM, is_papers, time_steps
from hoomd_biofilm.results.pooling.points import Point

Parameters = dict[str, Any]

SHOWN_AT_DEFAULT = ("r", "E_e", "K_CL")


@dataclass
class Family:
    """Points in rising order of ``axis``. ``fixed`` has the other parameters that are unusual.

    The axis is a parameter, or one species' value of it, such as "K_CL.pb".
    """

    axis: str
    fixed: Parameters
    points: list[Point]
    gaps: int = 0  # members that the workspace has, but without data

    @property
    def size(self) -> int:
        """The number of members, with or without data."""
        return len(self.points) + self.gaps

    @property
    def values(self) -> np.ndarray:
        """The points' values of the parameter."""
        return np.array([along(point.model, self.axis) for point in self.points])

    def draws(self, name: str) -> np.ndarray:
        """Return a row of `Point.draws` for each point."""
        return np.array([point.draws(name) for point in self.points])

    @property
    def reading(self) -> Reading:
        """The reading of the paper that the points belong to."""
        return Reading.of([point.model for point in self.points])

    def settings(self) -> Parameters:
        """Return the fixed parameters that a reader must be told."""
        model, swept = self.points[0].model, self.axis.partition(".")[0]
        names = SHOWN_AT_DEFAULT if is_papers(model) else ()
        told = {name: getattr(model, name) for name in names if name != swept} | self.fixed
        # A dt that was left out follows the stiffness, and counts depend on it.
        first, *others = time_steps(point.model for point in self.points)
        if others:
            return told | {"dt": f"{first:.3g} to {others[-1]:.3g} (varied)"}
        return told if first == readings.PAPER_DT else told | {"dt": first}

    def shown(self) -> Parameters:
        """Return `settings`, with a reading's letter in place of its parameters."""
        if not is_papers(self.points[0].model) or self.reading not in readings.LETTERS:
            return self.settings()
        return {"reading": self.reading.name} | without(self.settings(), *readings.PARAMETERS)


def along(model: Model, axis: str) -> Any:
    """Return a model's place on an axis. It has none if the species differ, or at infinity."""
    name, _, species = axis.partition(".")
    value = getattr(model, name)
    if isinstance(value, Mapping):
        if not species and value["pp"] != value["pb"]:
            return None
        value = value[species or "pp"]
    return value if math.isfinite(value) else None


def without(parameters: Parameters, *names: str) -> Parameters:
    """Return the parameters but those named."""
    return {name: value for name, value in parameters.items() if name not in names}


def _off_axes(model: Model, axes: Sequence[str]) -> Parameters:
    """Return a model's unusual parameters but the axes."""
    rest = without(model.unusual(), *(axis.partition(".")[0] for axis in axes))
    for name, _, species in (axis.partition(".") for axis in axes if "." in axis):
        rest |= {f"{name}.{k}": v for k, v in getattr(model, name).items() if k != species}
    return rest


def group(points: Iterable[Point], *axes: str, missing: Iterable[Model] = ()) -> list[Family]:
    """Group points by all their parameters but ``axes``, of which the last becomes the axis.

    A time step that the model derives may follow the axis. A point also joins the group that is
    fixed at its derived step. Points that all join one such group are no group of their own.
    """
    point_of = {point.model: point for point in points}
    groups: dict[str, list[Model]] = defaultdict(list)
    fixed = {}
    for model in (*point_of, *missing):
        rest = _off_axes(model, axes)
        groups[text(rest)].append(model)
        fixed[text(rest)] = rest
    absorbed = set()
    for key, rest in fixed.items():
        derived = text(without(rest, "dt"))
        if derived != key and derived in fixed:
            joining = [model for model in groups[derived] if np.isclose(model.dt, rest["dt"])]
            groups[key] += joining
            if joining == groups[derived]:
                absorbed.add(derived)
    found = []
    for key, rest in fixed.items():
        members = [point_of[model] for model in groups[key] if model in point_of]
        if members and key not in absorbed:
            found.append(Family(axes[-1], rest, members, len(groups[key]) - len(members)))
    return found


def families(
    points: Iterable[Point], axis: str, missing: Sequence[Model] = (), enough: int = 2
) -> list[Family]:
    """Return the families along an axis that have enough members, or else the longest."""
    on_axis = (point for point in points if along(point.model, axis) is not None)
    lacking = (model for model in missing if along(model, axis) is not None)
    found = [each for each in group(on_axis, axis, missing=lacking) if len(each.points) > 1]
    for family in found:
        family.points.sort(key=lambda point: along(point.model, axis))
    longest = max((family.size for family in found), default=0)
    return [family for family in found if family.size >= min(enough, longest)]


def energy_maps(points: Iterable[Point], missing: Sequence[Model] = ()) -> list[Family]:
    """Return the families that vary the two bonding energies independently."""
    finite = (point for point in points if math.inf not in point.model.E_e.values())
    maps = group(finite, "E_e", missing=missing)
    return [each for each in maps if np.linalg.matrix_rank(energies(each) - energies(each)[0]) == 2]


def energies(family: Family) -> np.ndarray:
    """Return (n, 2): each point's E_e.pp and E_e.pb."""
    return np.array([list(point.model.E_e.values()) for point in family.points])


def text(parameters: Parameters, exact: bool = True) -> str:
    """Return "r = 0.2, E_e = 4"."""
    show = repr if exact else value_text
    return ", ".join(
        f"{name.removeprefix(SYSTEM)} = {show(value)}" for name, value in parameters.items()
    )


def labels(settings: list[Parameters]) -> tuple[str, list[str]]:
    """Return the text of the parameters that all share, and for each that of its others."""
    shown = [{name: value_text(value) for name, value in each.items()} for each in settings]
    common = {k: v for k, v in shown[0].items() if all(each.get(k) == v for each in shown)}
    own = [{k: v for k, v in each.items() if k not in common} for each in shown]
    return text(common, exact=False), [text(each, exact=False) for each in own]
