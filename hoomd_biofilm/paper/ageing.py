"""A point at earlier ages of its own runs, and the age from which a quantity has settled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import NEGLIGIBLE_DRIFT
from hoomd_biofilm.results.pooling.points import Point, interval
from hoomd_biofilm.results.summary import Summary

# Chains hardly redistribute in a shorter run.
_FEWEST_UPDATES = 500
_FEWEST_ROWS = 10
# A quantity has settled once it has stayed put over this many windows: a factor of four in age.
_CALM_WINDOWS = 3


def has_aged(point: Point) -> bool:
    """Return whether enough of a point's runs lies before its means to follow it in time."""
    return point.has("x") and point.span[0] >= _FEWEST_UPDATES * point.model.tau_G


def at_ages(point: Point) -> list[Point]:
    """Return a point over windows that double up to the start of its means, and then itself."""
    ages, end = [point], point.span[0]
    while True:
        earlier = [_between(summary, end / 2, end) for summary in point.seeds.values()]
        if None in earlier:
            return ages[::-1]
        by_seed = dict(zip(point.seeds, earlier, strict=True))
        ages.append(Point([replace(job, summary=by_seed[job.seed]) for job in point.jobs]))
        end /= 2


def _between(summary: Summary, start: float, end: float) -> Summary | None:
    """Return the counts and the chains' size, from the thinned series that a summary keeps."""
    time = summary.curves["series_pp"][0]
    inside = (time >= start) & (time < end)
    if inside.sum() < _FEWEST_ROWS:
        return None
    # Later rows stand for more time than earlier ones, so they are spread evenly first.
    even = np.linspace(start, end, 2 * inside.sum() + 1)[1::2]
    rows = {
        name: np.interp(even, *summary.curves[f"series_{name}"]) for name in summary.names.settling
    }
    values = {name: statistics.mean(column) for name, column in rows.items()}
    values["x"] = statistics.ratio(rows["pp"], rows["pp"] + rows["pb"])
    steady = {name: statistics.verdict(column) for name, column in rows.items()}
    return Summary(summary.stamp, (start, end), values, steady, {}, names=summary.names)


def settling(spans: Sequence[tuple[float, float]], draws: Sequence[np.ndarray]) -> str:
    """Say from which age a quantity stays within 5% of its last value, or that it does not.

    Args:
        spans: The windows, from the youngest on.
        draws: For each, the value followed by its replicates.
    """
    last, end = draws[-1], spans[-1][1]
    if len(spans) < _CALM_WINDOWS or not math.isfinite(last[0]):
        return "not known"
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = [np.where(last == each, 0, last / each - 1) for each in draws]
    moved = [k for k, change in enumerate(changes) if not abs(change[0]) <= NEGLIGIBLE_DRIFT]
    first_calm = moved[-1] + 1 if moved else 0
    if len(spans) - first_calm >= _CALM_WINDOWS:
        return f"settled by t = {spans[first_calm][0]:,.0f}"
    late = [k for k in moved if k >= len(spans) - _CALM_WINDOWS and np.isfinite(changes[k][0])]
    if not late:
        return "not known"
    since, change = spans[late[0]], changes[late[0]]
    low, high = interval(change)
    words = f"{change[0]:+.0%} since t = {since[0]:,.0f} to {since[1]:,.0f}"
    if low > 0 or high < 0:
        return f"not settled by t = {end:,.0f}: {words}"
    return f"not shown to have settled: {words}, which may be noise"
