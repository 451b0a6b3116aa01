"""Families: points that differ in one parameter and in no other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import hoomd_biofilm as hb
from analysis.points import Point
from hoomd_biofilm.sweep.titles import value_text

Parameters = dict[str, Any]

_SHOWN_AT_DEFAULT = ("r", "E_e", "K_CL")


@dataclass
class Family:
    """Points in rising order of ``axis``. ``fixed`` has the other parameters that are unusual."""

    axis: str
    fixed: Parameters
    points: list[Point]
    gaps: int = 0  # members that the workspace has, but without data

    @property
    def values(self) -> np.ndarray:
        """The points' values of the parameter."""
        return np.array([along(point, self.axis) for point in self.points])

    def draws(self, name: str) -> np.ndarray:
        """Return a row of `Point.draws` for each point."""
        return np.array([point.draws(name) for point in self.points])

    def settings(self) -> Parameters:
        """Return the fixed parameters that a reader must be told."""
        model = self.points[0].model
        shown = {name: getattr(model, name) for name in _SHOWN_AT_DEFAULT if name != self.axis}
        return shown | self.fixed


def along(point: Point, axis: str) -> Any:
    """Return a point's value of a parameter; None if its two species differ in it."""
    value = getattr(point.model, axis)
    if isinstance(value, Mapping):
        return value["pp"] if value["pp"] == value["pb"] else None
    return value


def group(points: Iterable[Point], *axes: str) -> list[tuple[Parameters, list[Point]]]:
    """Group points by all their parameters but ``axes``.

    A time step that the model derives may follow the axis. A point also joins the group that is
    fixed at its derived step.
    """
    groups: dict[str, list[Point]] = defaultdict(list)
    fixed = {}
    for point in points:
        rest = {k: v for k, v in point.model.unusual().items() if k not in axes}
        groups[text(rest)].append(point)
        fixed[text(rest)] = rest
    for key, rest in fixed.items():
        derived = text({name: value for name, value in rest.items() if name != "dt"})
        if derived != key:
            twins = groups.get(derived, [])
            groups[key] += [point for point in twins if np.isclose(point.model.dt, rest["dt"])]
    return [(rest, groups[key]) for key, rest in fixed.items()]


def count_gaps(fixed: Parameters, missing: Iterable[hb.Model], *axes: str) -> int:
    """Count the models that would join the group with these fixed parameters."""
    wanted = text(fixed)
    return sum(
        text({k: v for k, v in model.unusual().items() if k not in axes}) == wanted
        for model in missing
    )


def families(
    points: Iterable[Point], axis: str, missing: Sequence[hb.Model] = (), enough: int = 2
) -> list[Family]:
    """Return the families along a parameter that have enough members, or else the longest."""
    on_axis = (point for point in points if along(point, axis) is not None)
    found = [
        Family(
            axis,
            fixed,
            sorted(members, key=lambda point: along(point, axis)),
            count_gaps(fixed, missing, axis),
        )
        for fixed, members in group(on_axis, axis)
        if len(members) > 1
    ]
    sizes = [len(family.points) + family.gaps for family in found]
    return [
        each for each, size in zip(found, sizes, strict=True) if size >= min(enough, max(sizes))
    ]


def energy_maps(points: Iterable[Point], missing: Sequence[hb.Model] = ()) -> list[Family]:
    """Return the families that vary the two bonding energies independently."""
    maps = [
        Family("E_e", fixed, members, count_gaps(fixed, missing, "E_e"))
        for fixed, members in group(points, "E_e")
    ]
    return [each for each in maps if np.linalg.matrix_rank(energies(each) - energies(each)[0]) == 2]


def energies(family: Family) -> np.ndarray:
    """Return (n, 2): each point's E_e.pp and E_e.pb."""
    return np.array([list(point.model.E_e.values()) for point in family.points])


def text(parameters: Parameters, exact: bool = True) -> str:
    """Return "r = 0.2, E_e = 4"."""
    show = repr if exact else value_text
    return ", ".join(f"{name} = {show(value)}" for name, value in parameters.items())


def labels(settings: list[Parameters]) -> tuple[str, list[str]]:
    """Return the text of the parameters that all share, and for each that of its others."""
    shown = [{name: value_text(value) for name, value in each.items()} for each in settings]
    common = {k: v for k, v in shown[0].items() if all(each.get(k) == v for each in shown)}
    own = [{k: v for k, v in each.items() if k not in common} for each in shown]
    return text(common, exact=False), [text(each, exact=False) for each in own]
