"""Where a noisy curve passes through zero."""

import math

import numpy as np

from hoomd_biofilm.measure.statistics import Estimate


def falls_through_zero(x: np.ndarray, y: np.ndarray, error: np.ndarray) -> Estimate:
    """Return the positive x at which y turns negative, by interpolation in the logarithm of x.

    It is NaN unless y is two errors above zero somewhere before, and two below somewhere after.
    Its error joins what a shift of the whole curve by one error does, and what the interpolation
    would miss if the curve's slope changed in proportion to x.
    """
    middle = _place(x, y, error)
    if not ((y > 2 * error)[x < middle].any() and (y < -2 * error)[x > middle].any()):
        return Estimate()
    noise = (_place(x, y + error, error) - _place(x, y - error, error)) / 2
    gap = math.log(x[x > middle][0] / x[x <= middle][-1])
    return Estimate(middle, math.hypot(noise, middle * gap**2 / 8))


def _place(x: np.ndarray, y: np.ndarray, error: np.ndarray) -> float:
    """Of several changes of sign, take the one that most points agree with."""
    votes = np.clip(y / np.maximum(error, 1e-300), -3, 3)
    before = int(np.append(0, votes.cumsum()).argmax())
    if before in (0, len(x)):
        return float(x[max(before - 1, 0)])
    share = y[before - 1] / (y[before - 1] - y[before])
    return float(x[before - 1] * (x[before] / x[before - 1]) ** share)
