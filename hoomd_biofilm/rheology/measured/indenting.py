"""Step 3, for an AFM or a nanoindenter: the force of the approach, against the depth."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from hoomd_biofilm.rheology.measured import stated
from hoomd_biofilm.rheology.measured.approach import FEWEST_ROWS, first_approach
from hoomd_biofilm.rheology.measured.depths import NOTABLE, SHALLOWEST, UNCLEAR, from_contact
from hoomd_biofilm.rheology.measured.headings import RETRACTION
from hoomd_biofilm.rheology.measured.run import Column, Measured, Run

_NO_SPHERE = re.compile(
    r"(tip|indenter|probe|shape|geometry)\b.{0,20}\b(con(e|ical)|pyramid|berkovich|vickers|flat"
    r"|punch|cylind)|\b(half|face|opening)[- ]?angle",
    re.I,
)
_PER_DECADE = 30
_LEAST_DENT = 0.1  # of the cantilever's bending, whose calibration is good to some 5%
_DEEPEST = 1  # radii. A sphere's force is then 10% below that of Hertz's paraboloid.
_WIDEST_CONTACT = 0.5  # sqrt(radius depth), over the thickness. The substrate doubles the force.


def force_curve(run: Run) -> Measured:
    """Return the approach from the point of contact on, without the baseline."""
    if way := RETRACTION.search(run.title):
        raise ValueError(f"it is the {way[0]!r} part of a force curve. Only an approach is used.")
    for row in run.above:
        if shape := _NO_SPHERE.search(" ".join(row.cells)):
            raise ValueError(f"line {row.line} has {shape[0]!r}, and only a sphere is simulated.")
    radius, force, (place, bending), thickness = stated.all_of(
        lambda: stated.needed(run, "radius", "it lacks the sphere's size", "Radius: 5 um"),
        lambda: _force(run),
        lambda: _place(run),
        lambda: stated.value(run, "thickness"),
    )
    rows = first_approach(run, _response(run).heading, place, force[0])
    force, place, bending = force[:, rows], place[rows], bending[rows]
    # Instruments count either way. From here on, all three rise into the sample.
    force[0], place, bending = (np.sign(k[-1] - k[0]) * k for k in (force[0], place, bending))
    tip = place - bending
    onset = (thickness or math.inf) ** 2 / radius
    depth, baseline, error = from_contact(run, rows, tip, force[0], onset)
    if depth.max() > 2 * _DEEPEST * radius:
        raise ValueError(
            f"its tip goes {depth.max():.3g} m deep, and a radius of {radius:.3g} m makes no "
            "sphere there. Check the radius, or delete the rows that are deeper than it."
        )
    stiffness = stated.value(run, "spring constant") or math.inf
    if depth.max() < _LEAST_DENT * np.ptp(force[0]) / stiffness:
        raise ValueError(
            "its cantilever bends over ten times as far as its tip sinks, as on bare glass. Delete "
            "the rows of a hard substrate, or use a stiffer cantilever."
        )
    limit = min(_DEEPEST * radius, _WIDEST_CONTACT**2 * onset)
    if not (fit := depth <= limit).all():  # The deeper rows would also shift the contact.
        if np.count_nonzero(fit & (depth > 0)) < FEWEST_ROWS:
            raise ValueError(f"too few rows lie within {limit:.3g} m of the contact to be used.")
        run.notes[-1] = f"below {limit:.3g} m the contact is too wide for Hertz's law"
        rows, force, deepest = rows[fit], force[:, fit], depth[fit].max()
        depth, baseline, error = from_contact(run, rows, tip[fit], force[0], onset)
        if abs(depth.max() / deepest - 1) > UNCLEAR:
            raise ValueError(
                "its shallow and its deep rows disagree on the point of contact, as on a thin film "
                "with a loose skin. Check the thickness, or indent a thicker film."
            )
    force[0] -= baseline
    if error.max() > NOTABLE * force[0].max():
        force[1] = np.hypot(np.nan_to_num(force[1]), error)
    kept = depth >= SHALLOWEST * depth.max()
    run.notes.append(f"the first {SHALLOWEST:.0%} of the depth are left out")
    run.notes.append("the surface counts as sharp: a loose skin would make the film read soft")
    if not thickness:
        run.notes.append('no line such as "Thickness: 20 um" is given, so the film counts as thick')
    speed = _speed(run, rows[kept], depth[kept])
    x, *curve = _thinned(np.array([depth, *force])[:, kept])
    test = run.measured("force", x, {"force": np.array(curve)}, speed=np.array(speed))
    return test._replace(radius=radius, thickness=thickness or math.inf)


def _response(run: Run) -> Column:
    if not (column := run.get("force", "deflection", "voltage")):
        raise ValueError('it has no column such as "Force [nN]" or "MSD [um^2]".')
    return column


def _force(run: Run) -> np.ndarray:
    """Return (2, n): the force and its deviation."""
    column = _response(run)
    if not column.unit:
        raise ValueError(f"{column.heading!r} has no unit. Add it: [N], [nN], [nm] or [V], say.")
    steps: list[Callable[[], Any]] = [lambda: run.curve(column.name)]
    why = f"{column.heading!r} is no force without the"
    if column.name != "force":
        steps.append(lambda: _spring_constant(run, f"{why} cantilever's stiffness"))
    if column.name == "voltage":
        example = "Sensitivity: 50 nm/V"
        steps.append(lambda: stated.needed(run, "sensitivity", f"{why} sensitivity", example))
    return math.prod(stated.all_of(*steps))


def _spring_constant(run: Run, why: str) -> float:
    return stated.needed(run, "spring constant", why, "Spring constant: 0.1 N/m")


def _place(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Return a position, and the cantilever's bending that is still to be taken from it."""
    piezo, deflection = run.get("piezo"), run.get("deflection")
    has_bending = deflection or stated.value(run, "spring constant")
    # A column of depths may lack the way to the surface, which shows the point of contact.
    if tip := run.get("separation") or (None if piezo and has_bending else run.get("depth")):
        return tip.si(), np.zeros(len(run))
    if piezo:
        run.notes.append(f"the cantilever's bending is taken from {piezo.heading!r}")
        if deflection:
            return piezo.si(), deflection.si()
        why = f"{piezo.heading!r} includes the cantilever's bending"
        place, stiffness = stated.all_of(piezo.si, lambda: _spring_constant(run, why))
        return place, _force(run)[0] / stiffness
    if other := run.get("distance"):
        raise ValueError(
            f"{other.heading!r} may or may not include the cantilever's bending. Call it Piezo if "
            "it does, and Separation or Indentation if it does not."
        )
    raise ValueError('it has a force, but no column such as "Indentation [nm]" or "Piezo [nm]".')


def _speed(run: Run, rows: np.ndarray, depth: np.ndarray) -> float:
    """Return that of the tip in the sample, which a soft cantilever keeps below the piezo's."""
    time = run.optional("step time", "time")[rows]
    if np.isfinite(time).all() and np.ptp(time):
        return np.ptp(depth) / np.ptp(time)
    if speed := stated.value(run, "speed"):
        return speed
    run.notes.append('no time or line such as "Speed: 1 um/s" is given, so any speed is compared')
    return math.nan


def _thinned(rows: np.ndarray) -> np.ndarray:
    """Average (3, n) depths, forces and deviations, in narrow bins of the depth's logarithm."""
    bins = np.unique(np.round(_PER_DECADE * np.log10(rows[0])), return_inverse=True)[1]
    return np.array([np.bincount(bins, row) / np.bincount(bins) for row in rows])
