"""x, the crossover r* and the chains' size at earlier ages of the runs, and when they settle."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import NEGLIGIBLE_DRIFT
from hoomd_biofilm.paper import competition
from hoomd_biofilm.paper.sweeps import PaperStudy, shown
from hoomd_biofilm.report.figures.canvas import Canvas
from hoomd_biofilm.report.figures.notation import Label, setting
from hoomd_biofilm.report.figures.style import looks_along, nth_look
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.report.tables import model_labels
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point, interval
from hoomd_biofilm.results.pooling.settings import Settings, as_text
from hoomd_biofilm.results.summary import Summary

# Chains hardly redistribute in a shorter run.
_FEWEST_UPDATES = 500
_FEWEST_ROWS = 10
# A quantity has settled once it has stayed put over this many windows: a factor of four in age.
_CALM_WINDOWS = 3
# Coarsening changes a quantity by a few percent with each doubling of age, and never stops. It
# shows as so many steps in one direction, and a change of over this much within the calm windows.
_CREEPING_STEPS, _LEAST_CREEP = 5, 0.01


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
        start = f"t = {spans[first_calm][0]:,.0f}"
        if creep := _creep(np.array([each[0] for each in draws])):
            return f"not shown to have settled: within 5% since {start}, but {creep}"
        return f"settled by {start}"
    late = [k for k in moved if k >= len(spans) - _CALM_WINDOWS and np.isfinite(changes[k][0])]
    if not late:
        return "not known"
    since, change = spans[late[0]], changes[late[0]]
    low, high = interval(change)
    words = f"{change[0]:+.0%} since t = {since[0]:,.0f} to {since[1]:,.0f}"
    if low > 0 or high < 0:
        return f"not settled by t = {end:,.0f}: {words}"
    return f"not shown to have settled: {words}, which may be noise"


def _creep(values: np.ndarray) -> str:
    """Say how the last values have kept moving in one direction, if they have."""
    signs = np.sign(np.diff(values))[::-1]
    steps = int(np.cumprod(signs == signs[0]).sum())
    change = values[-1] - values[-_CALM_WINDOWS]
    if steps < _CREEPING_STEPS or abs(change) <= _LEAST_CREEP * abs(values[-1]):
        return ""
    return f"it {'rose' if change > 0 else 'fell'} in each of the last {steps} windows"


def in_words(points: Sequence[Point]) -> list[str]:
    """Return how x has moved in each point that has aged, those that are not settled first."""
    aged, lines = list(filter(has_aged, points)), {}
    for point, label in zip(aged, model_labels(aged), strict=True):
        first, *_ = ages = at_ages(point)
        verdict = settling([each.span for each in ages], [each.draws("x") for each in ages])
        line = f"{f'At {label}, ' if label else ''}x is {first['x'].value:.2f} at "
        line += "t = {:,.0f} to {:,.0f}".format(*first.span)
        line += " and {:.2f} at t = {:,.0f} to {:,.0f}".format(point["x"].value, *point.span)
        if verdict != "not known":
            lines[f"{line}. It is {verdict}."] = verdict.startswith("settled")
    return sorted(lines, key=lines.__getitem__)


def against_age(study: PaperStudy) -> Plot:
    """Draw a column for each sweep of r or K_CL, and for each point that is in none."""
    sweeps = [each for each in study.along_r + study.along_K if _shares_its_age(each)]
    swept = {point for sweep in sweeps for point in sweep.points}
    alone = [point for point in study.points if has_aged(point) and point not in swept]
    columns = sweeps + Sweep.of_each(alone)
    ys = (Label("fraction of pp links", "x"), "$R_g$ of a chain", Label("crossover", "r^*"))
    panels, rows = [("age", y) for y in ys], []
    canvas = Canvas(list(map(shown, columns)), panels, study.pooled.units, share="x")
    places = sorted({(each.axis, place) for each in sweeps for place in each.places})
    looks = dict(zip(places, looks_along(range(len(places))).values(), strict=True))
    plain = nth_look(0) | {"color": "0.3"}
    for (top, middle, bottom), sweep in zip(canvas.columns, columns, strict=False):
        by_point = [at_ages(point) for point in sweep.points]
        for place, ages in zip(sweep.places, by_point, strict=True):
            settings, look = shown(sweep), looks.get((sweep.axis, place), plain)
            if sweep.axis:
                settings |= {sweep.axis: place}
                canvas.key(setting(sweep.axis, place), **look)
            for axes, name in ((top, "x"), (middle, "rg_chain")):
                draws = [point.draws(name) for point in ages]
                rows += _draw(axes, name, settings, ages, draws, look)
        crossings = _crossings(sweep, by_point)
        if any(np.isfinite(draws[0]) for draws in crossings):
            ages = min(by_point, key=lambda ages: len(ages[-1].seeds))[-len(crossings) :]
            rows += _draw(bottom, "r_star", shown(sweep), ages, crossings, plain)
    return canvas.finish(
        "Ageing: means over windows that double in length, up to the one that the report uses. "
        "Bars are 95% intervals. The table ageing.csv says when each quantity has settled, which "
        "means that it stays within 5% of its last value over a factor of four in age or more, "
        "and does not keep moving in one direction.",
        pd.DataFrame(rows),
    )


def _shares_its_age(sweep: Sweep) -> bool:
    spans = {point.span for point in sweep.points}
    return len(spans) == 1 and all(map(has_aged, sweep.points))


def _crossings(sweep: Sweep, by_point: list[list[Point]]) -> list[np.ndarray]:
    """Return r* with its replicates, at each age that all points of a sweep of r have."""
    if sweep.axis != "r":
        return []
    common = min(map(len, by_point))
    by_age = zip(*(ages[-common:] for ages in by_point), strict=True)
    fractions = (np.array([point.draws("x") for point in points]) for points in by_age)
    return [competition.trusted(competition.crossing(sweep.values, x), sweep) for x in fractions]


def _draw(
    axes: Axes, name: str, settings: Settings, ages: list[Point], draws: list, look: Settings
) -> list[dict[str, Any]]:
    """Draw one quantity, given with its replicates at each age. Return its rows of the data."""
    spans = [point.span for point in ages]
    middles, values = np.mean(spans, axis=1), [each[0] for each in draws]
    low, high = np.array([interval(each) for each in draws]).T
    axes.vlines(middles, low, high, color=look["color"], linewidth=0.6)
    axes.plot(middles, values, markersize=2.5, **look)
    axes.set_xscale("log")
    head = {"parameters": as_text(settings), "quantity": name}
    tail = {"seeds": len(ages[-1].seeds), "settling": settling(spans, draws)}
    return [
        head | {"start": start, "end": end, "value": value, "low": below, "high": above} | tail
        for (start, end), value, below, above in zip(spans, values, low, high, strict=True)
    ]
