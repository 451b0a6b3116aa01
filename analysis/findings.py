"""The pooled points, cut into the families that the figures and the claims share."""

from collections.abc import Sequence
from functools import cached_property

import hoomd_biofilm as hb
from analysis import competition
from analysis.competition import Competition
from analysis.families import Family, count_gaps, energy_maps, families, group
from analysis.points import Point


class Findings:
    """Any set of points. What a grid does not vary is an empty list here."""

    def __init__(self, points: list[Point], missing: Sequence[hb.Model] = ()) -> None:
        """``missing`` are the points that have jobs but no data."""
        self._missing = missing
        self.sheared = [point for point in points if point.shear]
        self.points = points = [point for point in points if not point.shear]
        # Other sweeps are often done at two or three values of r, which make no curve.
        self.along_r = families(points, "r", missing, enough=4)
        self.along_K = families(points, "K_CL", missing)
        self.along_tau_G = families(points, "tau_G", missing)
        self.along_E_a = families(points, "E_a", missing)
        self.maps = energy_maps(points, missing)

    @cached_property
    def competitions(self) -> list[tuple[Family, Competition]]:
        """The fit of each family along r."""
        return [(family, competition.of_family(family)) for family in self.along_r]

    @cached_property
    def along_E_e(self) -> list[tuple[Family, list[Competition]]]:
        """Fits of curves that differ only in E_e. The family has one point for each curve."""
        curves = {id(family.points[0]): (family, fit) for family, fit in self.competitions}
        firsts = [family.points[0] for family, _ in curves.values()]
        symmetric = [p for p in firsts if p.model.E_e["pp"] == p.model.E_e["pb"]]
        found = []
        for fixed, members in group(symmetric, "r", "E_e"):
            members = sorted(members, key=lambda point: point.model.E_e["pp"])
            lacking = [m for m in self._missing if m.E_e["pp"] == m.E_e["pb"]]
            series = Family("E_e", fixed, members, count_gaps(fixed, lacking, "r", "E_e"))
            found.append((series, [curves[id(p)][1] for p in members]))
        return found

    def curves_of(self, series: Family) -> list[Point]:
        """Return all the points behind one entry of `along_E_e`."""
        return [p for each in self.along_r if each.points[0] in series.points for p in each.points]
