"""What a table gives in the end: one test's curves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hoomd_biofilm.rheology.measured.columns import Run

KINDS = ("frequency", "amplitude", "creep", "relaxation", "flow")


class Measured(NamedTuple):
    """One test's curves, in SI.

    Attributes:
        name: The file's, and the table's number and title if it has several.
        kind: ``"frequency"``, which is angular, or ``"amplitude"``, with the curves ``"storage"``
            and ``"loss"``; ``"creep"``, with ``"compliance"``, or ``"relaxation"``, with
            ``"modulus"``, against the time under load; or ``"flow"``, with ``"viscosity"`` against
            the shear rate.
        curves: By name, (2, n) rising abscissae and values. All are above zero.
        notes: What was left out.
        deviations: By name, (n,) the values' standard deviations, if the file has them.
        held: The ``"frequency"``, ``"stress"`` or ``"strain"`` that was held, if the file says.
        table: Its number in the file, from 1.
    """

    name: str
    kind: str
    curves: dict[str, np.ndarray]
    notes: list[str]
    deviations: dict[str, np.ndarray]
    held: dict[str, float]
    table: int = 1


def measured(
    run: Run,
    kind: str,
    x: np.ndarray,
    values: Mapping[str, tuple[np.ndarray, np.ndarray]],
    held: dict[str, float],
) -> Measured:
    """Return curves from each quantity's values and deviations, in the order of the abscissa."""
    curves, deviations, notes = {}, {}, list(run.notes)
    for name, (y, deviation) in values.items():
        kept = (x > 0) & (y > 0) & np.isfinite(x + y)
        if not kept.all():
            rows = np.count_nonzero(~kept)
            notes.append(f"{rows} row(s) of the {name} are left out, as empty or not above zero")
        if not kept.any():
            continue
        places, group, counts = np.unique(x[kept], return_inverse=True, return_counts=True)
        means = np.bincount(group, y[kept]) / counts
        curves[name] = np.array([places, means])
        spread = np.sqrt(np.bincount(group, deviation[kept] ** 2) / counts)
        if counts.max() > 1:
            notes.append(f"values of the {name} at one abscissa are averaged")
            squares = np.bincount(group, (y[kept] - means[group]) ** 2)
            spread = np.fmax(spread, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)))
        if np.any(spread > 0):
            deviations[name] = spread
    if not curves:
        raise ValueError(f"it has no {' or '.join(values)} above zero.")
    return Measured("", kind, curves, notes, deviations, held)
