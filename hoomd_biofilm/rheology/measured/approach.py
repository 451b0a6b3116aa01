"""Which rows of a measured force curve are its first approach."""

import numpy as np
from scipy.ndimage import median_filter

from hoomd_biofilm.rheology.measured.contact import DENSE
from hoomd_biofilm.rheology.measured.headings import APPROACH
from hoomd_biofilm.rheology.measured.run import Run

FEWEST_ROWS = 5
_SPIKE = 0.25  # of the largest force
_TURN = 0.1  # of the travel. Going back by more is no noise.
_HELD = 0.99  # of the largest force. An instrument may hold that, while the tip creeps on.
_CREEPING = 0.25  # of the approach's step from row to row. A slower tip is being held.


def first_approach(run: Run, heading: str, place: np.ndarray, force: np.ndarray) -> np.ndarray:
    """Return the rows from afar to the first peak of the force."""
    rows = np.flatnonzero(np.isfinite(place + force))
    if run.clock and np.all(np.diff(run.clock.values[rows]) < 0):
        rows = rows[::-1]
    if len(rows) < FEWEST_ROWS or not np.ptp(place[rows]):
        raise ValueError(f"a force curve needs {FEWEST_ROWS} rows or more, at different places.")
    every, way = rows, abs(place[rows] - place[rows[0]])
    has_turned = np.cumsum(np.maximum.accumulate(way) - way > _TURN * way.max()) > 0
    rows = rows[: way[~has_turned].argmax() + 1]
    rows = _before_a_hold(_without_spikes(run, rows, force), place, force)
    mean = np.trapezoid(force[rows], place[rows]) / (place[rows[-1]] - place[rows[0]])
    # The force rises ever more steeply, so its mean is nearer to that at the far end.
    if abs(force[rows[0]] - mean) > abs(force[rows[-1]] - mean):
        if not APPROACH.search(f"{run.title} {heading}"):
            raise ValueError(
                "it begins at its largest force, as a retraction does. If it is an approach in "
                f'reverse order, write "Approach {heading}".'
            )
        rows = rows[::-1]
    rise = force[rows] - force[rows[0]]
    rise *= np.sign(rise[-1])
    if rise[-1] < max(rise.max() / 2, -rise.min()):
        raise ValueError(
            "its force turns back as the tip goes on, as if it never touched, or after a snap-in "
            "or a puncture. Delete the rows from a puncture on. After a snap-in, press harder."
        )
    rows = rows[: np.argmax(rise >= _HELD * _top(place[rows], rise)) + 1]
    if len(rows) < FEWEST_ROWS:
        raise ValueError("its force does not rise steadily, so it shows no approach.")
    if count := len(every) - np.ptp(np.flatnonzero(np.isin(every, rows))) - 1:
        run.notes.append(f"{count} row(s) after the first approach are left out")
    return rows


def _without_spikes(run: Run, rows: np.ndarray, force: np.ndarray) -> np.ndarray:
    if len(rows) < DENSE:
        return rows
    smooth = median_filter(force[rows], 9, mode="mirror")
    is_spike = abs(force[rows] - smooth) > _SPIKE * np.ptp(smooth)
    if is_spike.any():
        run.notes.append(f"{is_spike.sum()} row(s) that jump off the curve are left out")
    return rows[~is_spike]


def _before_a_hold(rows: np.ndarray, place: np.ndarray, force: np.ndarray) -> np.ndarray:
    """Leave out the rows after the force's peak, if the tip then nearly stands still."""
    rise = force[rows] - force[rows[0]]
    peak = abs(rise).argmax()
    before, after = abs(np.diff(place[rows[[0, peak, -1]]]))
    is_held = after * peak < _CREEPING * before * (len(rows) - 1 - peak)
    is_dip = np.any(rise[peak:] * rise[peak] < 0)  # The tip was drawn in, and then pressed slowly.
    return rows[: peak + 1] if is_held and not is_dip else rows


def _top(place: np.ndarray, rise: np.ndarray) -> float:
    """Return the largest force, or the level of a hold at it, whose noise reaches higher."""
    earlier, near = (int(np.argmax(rise >= share * rise.max())) for share in (0.7, 0.85))
    # Without a hold, the last 15% take about as many rows and as long a way as those before.
    before, after = abs(np.diff(place[[earlier, near, -1]]))
    lingers = after > 2 * before or len(rise) - near > 2 * (near - earlier)
    return np.median(rise[near:]) if lingers and len(rise) >= DENSE else rise.max()
