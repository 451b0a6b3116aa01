"""The depths of a measured force curve, or why its point of contact cannot be trusted."""

import numpy as np
from scipy.signal import detrend
from scipy.stats import median_abs_deviation

from hoomd_biofilm.rheology.measured.contact import FEWEST_IN_CONTACT, Contact, find_contact
from hoomd_biofilm.rheology.measured.run import Run

SHALLOWEST = 0.1  # of the depth. Above it, an error in the point of contact rules.
_LEAST_BASELINE, _FEWEST_BEFORE = 0.1, 3  # of the travel, and rows
_SUDDEN = 0.03  # of the travel. So short a rise may be that of glass.
_BOW = 0.04  # of the largest force. A long baseline may curve by so much.
_OFF_ZERO = 0.02  # of the largest force: the most that a curve may have at its own zero
_WORST_MISFIT, _STEEPEST_TILT, _STRONGEST_PULL = 0.1, 0.4, 0.5  # of the largest force
NOTABLE = 0.01  # of the largest force: the least error or misfit that counts
UNCLEAR = 0.1  # of the depth. Contacts that differ by more leave the modulus unknown.


def from_contact(
    run: Run, rows: np.ndarray, tip: np.ndarray, force: np.ndarray, onset: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the depths, what is to be taken from the force at each, and the error that is left."""
    x, y = (tip - tip.min()) / np.ptp(tip), force / np.ptp(force)
    contact, baseline, pull, _, doubt, law, skin = fit = find_contact(x, y, onset / np.ptp(tip))
    _check(x, y, fit)
    if contact <= _LEAST_BASELINE or np.sum(x <= contact) < _FEWEST_BEFORE:
        return _without_baseline(run, rows, force)
    if skin > UNCLEAR * (1 - contact):
        zero = _own_zero(run, rows, tip, contact - 2 * doubt, contact + 2 * skin)
        depth, error = x - zero, _error(x - zero, y - baseline, skin / 2)
        return depth * np.ptp(tip), baseline * np.ptp(force), error * np.ptp(force)
    line = run.lines[rows[abs(x - contact).argmin()]]
    taken = "the baseline and the adhesion are" if pull.any() else "the baseline is"
    run.notes.append(f"a fit of {law} puts the contact at line {line}, and {taken} subtracted")
    error = np.hypot(_error(x - contact, y - baseline + pull, max(doubt, skin / 2)), pull / 2)
    return (x - contact) * np.ptp(tip), *np.array([baseline - pull, error]) * np.ptp(force)


def _error(depth: np.ndarray, force: np.ndarray, doubt: float) -> np.ndarray:
    """Return the error of a force that follows from that of its contact."""
    return 1.5 * abs(force) * doubt / np.maximum(depth, SHALLOWEST * depth.max())


def _check(x: np.ndarray, y: np.ndarray, fit: Contact) -> None:
    contact, baseline, pull, misfit, doubt, *_ = fit
    touches = x > contact
    if (
        touches.sum() < FEWEST_IN_CONTACT
        or max(misfit.std(), misfit[touches].std()) > _WORST_MISFIT
        or np.ptp(baseline) > _STEEPEST_TILT
        or doubt > (1 - contact) / 2
    ):
        raise ValueError(
            "its force does not rise clearly from a level baseline, as a sphere's does."
        )
    if pull.max() > _STRONGEST_PULL * (y - baseline).max():
        raise ValueError(
            "its tip snaps in, and sticks with over half of the largest force. Press harder, or "
            "use a tip that sticks less."
        )
    if _rises_before(x, misfit, contact):
        raise ValueError(
            "its force rises in two stages, as if the tip met a hard substrate under the film. "
            "Delete the rows of the second."
        )


def _rises_before(x: np.ndarray, misfit: np.ndarray, contact: float) -> bool:
    """Return whether the force has left its baseline already at the contact."""
    dent = 1 - contact
    near = misfit[(x <= contact) & (x > contact - max(dent, _SUDDEN) / 5)]
    far, first_half = misfit[x < contact - dent], misfit[x < contact / 2]
    if not len(near) or len(far) <= FEWEST_IN_CONTACT:
        return False
    limit = max(NOTABLE, 3 * _scatter(far))
    if dent < _SUDDEN:  # The whole film may have passed for baseline, and its force for noise.
        limit = min(limit, max(_BOW, 3 * _scatter(detrend(first_half))))
    return bool(near.mean() > limit)


def _scatter(values: np.ndarray) -> float:
    return median_abs_deviation(values, scale="normal")


def _without_baseline(
    run: Run, rows: np.ndarray, force: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not (given := run.get("depth")):
        raise ValueError(
            "it has too little baseline to show the point of contact. Export the whole approach, "
            'or count from the contact, in a column "Indentation [nm]".'
        )
    depth = given.si()[rows]
    depth *= np.sign(depth[-1] - depth[0])
    # Its first row may be deep already, so the law must lead back to about the zero that is given.
    lead = (depth[0] / depth[-1]) ** 1.5 if 0 < depth[0] < depth[-1] else 0
    level = np.median(force[depth <= 0]) if np.sum(depth <= 0) >= _FEWEST_BEFORE else 0
    first = (force[0] - level) / (force[-1] - level)
    leeway = _OFF_ZERO + _scatter(np.diff(force, 2)) / np.ptp(force)
    if not (depth[-1] > 0 and lead / 2 - leeway < first < 2 * lead + leeway):
        raise ValueError(
            f"it has no baseline, and {given.heading!r} and its force do not both count from the "
            "point of contact. Export the whole approach."
        )
    run.notes.append(f"there is no baseline, so the contact is the zero of {given.heading!r}")
    # Nothing but the law can check that zero, so half of the way to Hertz's counts as error.
    rise = force - level
    deep = (depth >= SHALLOWEST * depth[-1]) & (rise > 0)
    shift = np.polyfit(rise[deep] ** (2 / 3), depth[deep], 1)[1]
    return depth, np.full(len(depth), level), _error(depth, rise, abs(shift) / 2)


def _own_zero(run: Run, rows: np.ndarray, tip: np.ndarray, first: float, last: float) -> float:
    """Return the share of the travel at which the file's depths begin, if it is a possible one."""
    if given := run.get("depth"):
        depth = given.si()[rows]
        zero = 1 - abs(depth[-1]) / np.ptp(tip)
        if first <= zero <= last:
            run.notes.append(
                f"the force starts gently, so the contact is the zero of {given.heading!r}"
            )
            return zero
    raise ValueError(
        "its force starts more gently than Hertz's. The film may stiffen or have a loose skin, "
        "whose moduli would differ severalfold. Give the depth below its mean surface in a column "
        '"Indentation [nm]". If it stiffens, you can delete the deeper rows instead.'
    )
