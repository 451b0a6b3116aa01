"""What the report says in sentences."""

import numpy as np

from hoomd_biofilm.paper import families
from hoomd_biofilm.results.pooling.points import Point, interval, window
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.summary import NO_ERRORS, ONE_SEED, YOUNG


def on_points(points: list[Point]) -> list[str]:
    """Return what must be said under a table of these points."""
    found = []
    errors = {point.errors for point in points}
    if ONE_SEED in errors or any(len(point.seeds) == 1 and point.has("kT") for point in points):
        found.append("An error from one seed omits the scatter between packings.")
    if NO_ERRORS in errors:
        found.append("A value without an error is from one seed, in a run too short to give one.")
    if young := sum(point.young for point in points):
        found.append(
            f"{young} of {len(points)} points are {YOUNG}. Chains redistribute for tens of "
            "thousands of time units, so a young run can look steady and be far from it."
        )
    return found


def on_crossovers(found: PooledStudy) -> list[str]:
    """Return a line for each curve x(r): where it falls through 1/2, or that it does not."""
    if not found.competitions:
        return []
    common, names = families.labels([each.settings() for each in found.along_r])
    lines = []
    for name, (family, fit) in zip(names, found.competitions, strict=True):
        r, r_star = family.values, fit.draws["r_star"]
        where = f"At {name or common}"
        if np.isnan(r_star[0]):
            lines.append(f"{where}, there is no crossover between r = {r[0]:g} and {r[-1]:g}.")
            continue
        caveats = [f"means over {window(family.points)}"]
        if any(len(point.seeds) == 1 for point in family.points):
            caveats.append("one seed, so no error")
            value = f"about {r_star[0]:.2g}"
        else:
            value = "{:.3g}, with a 95% interval of {:.3g} to {:.3g}".format(
                r_star[0], *interval(r_star)
            )
        if family.gaps or not all(point.finished for point in family.points):
            caveats.append("unfinished")
        above = max(np.searchsorted(r, r_star[0]), 1)
        lines.append(
            f"{where}, r* is {value}. It lies between the points at r = {r[above - 1]:g} and "
            f"{r[above]:g} ({'; '.join(caveats)})."
        )
    return lines
