"""Errors of what is read off a force whose noise is correlated in time, and grows with the load."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate

_DEGREE = 5  # of the polynomial from which a curve's noise is measured


def binned(x: np.ndarray, y: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return (3, n): the means of x and y over successive readings of one bin, and y's error."""
    starts = np.flatnonzero(np.diff(bins, prepend=np.nan))
    counts = np.diff(starts, append=len(y))
    variance = np.full(len(y), math.nan)
    if len(y) > 2 * _DEGREE:
        noise = y - np.polynomial.Polynomial.fit(bins, y, min(_DEGREE, len(starts) - 1))(bins)
        variance = uniform_filter1d(noise**2, max(len(y) // 5, 2 * _DEGREE)).clip(min=1e-20)
        memory = len(y) / statistics.independent_samples(noise / np.sqrt(variance))
        variance /= np.repeat(np.maximum(counts / memory, 1), counts)
    means = np.add.reduceat([x, y, variance], starts, axis=1) / counts
    return np.array([means[0], means[1], np.sqrt(means[2])])


def regression(
    causes: np.ndarray, effect: np.ndarray, weights: np.ndarray | None = None
) -> list[Estimate]:
    """Return the factor of each column, such that the misfit has no part along the ``weights``."""
    weights = causes if weights is None else weights
    shares = np.linalg.pinv(np.linalg.pinv(weights) @ causes) @ np.linalg.pinv(weights)
    found = shares @ effect
    # What each reading's noise adds to a factor is a series in time, like any other.
    terms = shares * (effect - causes @ found)
    errors = [len(each) * statistics.mean(each).error for each in terms]
    return [*map(Estimate, found.tolist(), errors)]
