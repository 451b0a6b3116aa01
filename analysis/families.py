"""Families: points that differ in one parameter and in no other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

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


def families(points: Iterable[Point], axis: str, enough: int = 3) -> list[Family]:
    """Return the families along a parameter that have enough points, or else the longest."""
    on_axis = (point for point in points if along(point, axis) is not None)
    found = [
        Family(axis, fixed, sorted(members, key=lambda point: along(point, axis)))
        for fixed, members in group(on_axis, axis)
    ]
    needed = max(2, min(enough, max((len(family.points) for family in found), default=0)))
    return [family for family in found if len(family.points) >= needed]


def energy_maps(points: Iterable[Point]) -> list[Family]:
    """Return the families that vary the two bonding energies independently."""
    maps = [Family("E_e", *each) for each in group(points, "E_e")]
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
