"""What the report says in sentences."""

import numpy as np

from analysis import families, readings
from analysis.findings import Findings
from analysis.points import Point, window, with_interval
from analysis.summary import NO_ERRORS, ONE_SEED, YOUNG

CROSSOVER = "The crossover: most links are pp below r*, and pb above it."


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


def on_crossovers(found: Findings) -> list[str]:
    """Return a line for each curve x(r) that falls through 1/2."""
    if not found.competitions:
        return []
    settings = [families.without(each.settings(), *readings.PARAMETERS) for each in found.along_r]
    common, names = families.labels(settings)
    lines = []
    for name, (family, fit) in zip(names, found.competitions, strict=True):
        r, r_star = family.values, fit.draws["r_star"]
        if np.isnan(r_star[0]):
            continue
        caveats = [window(family.points)]
        if any(point.young for point in family.points):
            caveats.append("young")
        if any(len(point.seeds) == 1 for point in family.points):
            caveats.append("one seed")
            value = f"about {r_star[0]:.2g}"
        else:
            value = with_interval(r_star)
        if family.gaps or not all(point.finished for point in family.points):
            caveats.append("unfinished")
        above = max(np.searchsorted(r, r_star[0]), 1)
        lines.append(
            f"Reading {family.reading.name}, {name or common}: r* is {value}, between the points "
            f"at r = {r[above - 1]:g} and {r[above]:g} ({'; '.join(caveats)})"
        )
    return lines
