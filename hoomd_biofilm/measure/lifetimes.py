"""Lifetimes from a window of a run, without bias from the links alive at its two ends."""

import math

import numpy as np

from hoomd_biofilm.measure.histogram import Histogram
from hoomd_biofilm.measure.statistics import Estimate, ratio


def time_lived(dead: Histogram, ages_before: Histogram, ages_after: Histogram) -> float:
    """Return the time that all links together lived within the window."""
    return dead.sum + ages_after.sum - ages_before.sum


def mean_lifetime(dead: list[Histogram], ages: list[Histogram]) -> Estimate:
    """Return the time lived per rupture, which in a steady state is the mean lifetime.

    Args:
        dead: The lifetimes that ended in each of n successive blocks.
        ages: The ages of the living at the n + 1 ends of the blocks.

    The error is the larger of the scatter between blocks and that of counting the ruptures.
    """
    ruptures = np.array([block.total for block in dead])
    if not ruptures.sum():
        return Estimate()
    value, error = ratio(np.array(list(map(time_lived, dead, ages, ages[1:]))), ruptures)
    return Estimate(value, float(np.fmax(error, value / math.sqrt(ruptures.sum()))))


def survival(
    dead: Histogram, ages_before: Histogram, ages_after: Histogram
) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the share of links that live at least that long, as a life table.

    Links alive at the start are at risk from their age then, and those alive at the end until
    theirs. The curve ends at the greatest age that was observed.
    """
    leaving = dead.counts + ages_after.counts - ages_before.counts
    reaching = leaving[::-1].cumsum()[::-1]
    # Those that enter or leave the window within a bin are at risk for half of it.
    at_risk = np.maximum(reaching + (ages_before.counts - ages_after.counts) / 2, dead.counts)
    seen = np.flatnonzero(dead.counts + ages_after.counts)
    end = min(seen[-1] + 1, len(leaving) - 1) if len(seen) else 0
    hazard = dead.counts[:end] / np.maximum(at_risk[:end], 1)
    return dead.edges[: end + 1], np.concatenate([[1], np.cumprod(1 - hazard)])
