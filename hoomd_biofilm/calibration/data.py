"""Measured tests as the fit sees them: a few logarithms with errors, in the model's units."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm.report.kinds import KINDS, scale_of
from hoomd_biofilm.units import Units

SCALES = ("stress", "time")
ANY_SHIFT = -math.log(1e9), math.log(1e9)
_PER_DECADE = 5
_MOST_VALUES = 12  # of a curve

# By free scale: the logarithms of the least and the largest factor on the study's own unit.
type Shifts = Mapping[str, tuple[float, float]]


class Source(NamedTuple):
    """A simulated test: its kind, and what it holds, such as a stress."""

    kind: str
    held: float = 0


class Key(NamedTuple):
    """One curve of a simulated test, such as its "storage"."""

    source: Source
    name: str


class Target(NamedTuple):
    """What one simulated test must match: a measured test, or the mean of its replicates.

    Attributes:
        curves: By name, (3, n) the logarithms of abscissae and values, and the latter's errors.
        errors: Where its errors come from, in words.
        notes: What the reader of its files has left out or changed.
        radius: That of its probe. The curves are for a radius of 1.
    """

    name: str
    source: Source
    curves: dict[str, np.ndarray]
    errors: str = ""
    notes: tuple[str, ...] = ()
    radius: float = 0


def powers(unit: str) -> np.ndarray:
    """Return the powers of the scales of stress and time in a kind of unit, such as "viscosity".

    A measured length is what it is. So a force goes as the stress, and the one area, an MSD, as
    kT J / radius.
    """
    unit = "compliance" if unit == "area" else unit
    return np.log([Units(1, 1, math.e, 1).scale(unit), Units(1, math.e, 1, 1).scale(unit)])


def reduced(test: Any, units: Units) -> Any:
    """Return a test of `hb.rheology.read_measurements` in the model's units.

    A probe's values become those for a radius of 1, as the simulated ones do.
    """
    kind, radius = KINDS[test.kind], test.radius / units.length
    x_unit, y_unit = units.scale(kind.along), units.scale(kind.of) * radius**kind.power
    return test._replace(
        radius=radius,
        curves={name: curve / [[x_unit], [y_unit]] for name, curve in test.curves.items()},
        deviations={name: each / y_unit for name, each in test.deviations.items()},
        held={name: value / scale_of(name, units) for name, value in test.held.items()},
    )


def pooled(tests: Sequence[Any], tolerance: float | None) -> tuple[dict[str, np.ndarray], str]:
    """Return the curves of a `Target` from its replicates, and where their errors come from.

    An error is the largest of the file's own, the replicates' deviation and the tolerance.
    """
    curves, origins = {}, dict[str, None]()
    for name in dict.fromkeys(name for test in tests for name in test.curves):
        given = [_logarithms(test, name) for test in tests if name in test.curves]
        every = np.concatenate([each[0] for each in given])
        width = max(math.log(10) / _PER_DECADE, np.ptp(every) / (_MOST_VALUES - 1))
        x = _binned(every[None], every.min(), width)[0]
        thinned = [_binned(each, every.min(), width) for each in given]
        y, stated = np.array([_at(x, each, width) for each in thinned]).transpose(1, 0, 2)
        counts, mean = np.isfinite(y).sum(axis=0), np.nanmean(y, axis=0)
        # A few replicates agree by chance at some abscissae, so their scatter is pooled.
        freedom = np.sum(counts - 1)
        errors = {
            "its error columns or repeats": np.nansum(stated, axis=0) / counts,
            f"the scatter of {len(given)} replicates": (
                math.sqrt(np.nansum((y - mean) ** 2) / freedom) if freedom else 0
            ),
            "the tolerance": tolerance or 0,
        }
        table = np.array(np.broadcast_arrays(*errors.values()))
        if not table.any(axis=0).all():
            raise ValueError(
                f"{tests[0].name} lacks errors of its {name}, and has no replicates. Add a column "
                '"SD" after it, or say how near a match must be: tolerance = 0.2 in [fit] '
                "is a standard deviation of 20%."
            )
        origins |= dict.fromkeys([*errors][k] for k in table.argmax(axis=0))
        curves[name] = np.array([x, mean, table.max(axis=0)])
    return curves, " and ".join(origins)


def _logarithms(test: Any, name: str) -> np.ndarray:
    """Return (3, n). A value without an error gets its neighbours', if half have one; or 0."""
    x, y = test.curves[name]
    error = test.deviations.get(name, 0 * y) / y
    known = error > 0
    error = np.interp(x, x[known], error[known]) if known.mean() >= 0.5 else np.nan_to_num(error)
    return np.array([np.log(x), np.log(y), error])


def _binned(rows: np.ndarray, start: float, width: float) -> np.ndarray:
    """Average in bins of the first row. Dense data share their errors, and so weigh no more."""
    _, bins = np.unique(np.round((rows[0] - start) / width), return_inverse=True)
    return np.array([np.bincount(bins, row) / np.bincount(bins) for row in rows])


def _at(x: np.ndarray, curve: np.ndarray, width: float) -> np.ndarray:
    """Return (2, n): values and errors at these abscissae; NaN where the curve has none near."""
    is_near = abs(x[:, None] - curve[0]).min(axis=1) < width * (1 - 1e-6)
    is_near |= (x > curve[0, 0]) & (x < curve[0, -1])
    # Within its last bin a curve goes on straight, or its slope would pass for scatter.
    ends = curve[0, [0, -1]]
    slopes = np.gradient(curve[1], curve[0])[[0, -1]] if curve.shape[1] > 1 else np.zeros(2)
    beyond = slopes[0] * np.minimum(x - ends[0], 0) + slopes[1] * np.maximum(x - ends[1], 0)
    y, error = (np.interp(x, curve[0], row) for row in curve[1:])
    return np.where(is_near, [y + beyond, error], np.nan)
