"""The pooled points, cut into the families that the figures and the claims share."""

from collections.abc import Sequence
from functools import cached_property

from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.paper import competition
from hoomd_biofilm.paper.competition import Competition
from hoomd_biofilm.paper.families import Family, along, energy_maps, families, group
from hoomd_biofilm.results.pooling.models import is_papers
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.samples import samples_of
from hoomd_biofilm.units import Units


def _by_species(points: list[Point], name: str, missing: Sequence[Model]) -> list[Family]:
    """Return the families in which a parameter varies for both species, or for one."""
    both = families(points, name, missing)
    one = families(points, f"{name}.pb", missing) + families(points, f"{name}.pp", missing)
    # Two sweeps that cross leave pairs of points that nobody meant as a sweep.
    in_curves = {p for each in both + one if each.size > 2 for p in each.points}
    return both + [each for each in one if each.size > 2 or set(each.points) - in_curves]


class PooledStudy:
    """Any set of points. What a grid does not vary is an empty list here.

    Attributes:
        hot: The shear points and the stages that were hot under their drive. Only tables have them.
        cool: The other shear points.
    """

    def __init__(
        self, points: list[Point], missing: Sequence[Model] = (), units: Units | None = None
    ) -> None:
        """``missing`` are the points that have jobs but no data."""
        self._missing, self.units = missing, units
        self.sheared = [point for point in points if point.shear]
        self.cool = [point for point in self.sheared if not point.ran_hot]
        self.samples = samples_of(self.cool)
        self.staged = [point for point in points if point.experiment]
        self.stages = [stage for point in self.staged for stage in point.stages()]
        self.hot = [point for point in self.sheared + self.stages if point.ran_hot]
        self.at_rest = [point for point in points if not (point.shear or point.experiment)]
        self.in_channels = [each for each in self.at_rest + self.stages if each.has("kT_channel")]
        self.driven_in_channels = [each for each in self.in_channels if each.has("pieces")]
        # Those that have the paper's parameters, and no walls. All that follows is about them.
        self.points = points = [
            point for point in self.at_rest if is_papers(point.model) and not point.names.has_walls
        ]
        # Other sweeps are often done at two or three values of r, which make no curve.
        self.along_r = families(points, "r", missing, enough=4)
        stiffness = _by_species(points, "K_CL", missing)
        self.along_K = sorted(stiffness, key=lambda family: family.reading.sort_key())
        self.along_tau_G = families(points, "tau_G", missing)
        self.along_E_a = _by_species(points, "E_a", missing)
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
        symmetric = [point for point in firsts if along(point.model, "E_e") is not None]
        lacking = [model for model in self._missing if along(model, "E_e") is not None]
        found = []
        for series in group(symmetric, "r", "E_e", missing=lacking):
            series.points.sort(key=lambda point: point.model.E_e["pp"])
            found.append((series, [curves[id(point)][1] for point in series.points]))
        return found

    def curves_of(self, series: Family) -> list[Point]:
        """Return all the points behind one entry of `along_E_e`."""
        return [p for each in self.along_r if each.points[0] in series.points for p in each.points]
