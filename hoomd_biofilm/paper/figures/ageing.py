"""x, the crossover r* and the chains' size against the age of the runs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from hoomd_biofilm.paper import ageing, competition
from hoomd_biofilm.paper.figures.canvases import for_sweeps
from hoomd_biofilm.paper.sweeps import PaperStudy, shown
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point, interval
from hoomd_biofilm.results.pooling.settings import Settings, as_text

_SIZE = "rg_chain"


def against_age(study: PaperStudy) -> Plot:
    """Draw a column for each sweep of r or K_CL, and for each point that is in none."""
    sweeps = [each for each in study.along_r + study.along_K if _shares_its_age(each)]
    swept = {point for sweep in sweeps for point in sweep.points}
    alone = [point for point in study.points if ageing.has_aged(point) and point not in swept]
    columns = sweeps + [Sweep.of_point(point) for point in alone]
    canvas, rows = for_sweeps(columns, panels=3, height=1.4), []
    for (top, middle, bottom), sweep in zip(canvas.columns, columns, strict=False):
        by_point = [ageing.at_ages(point) for point in sweep.points]
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(by_point)))
        for number, (ages, colour) in enumerate(zip(by_point, colours, strict=True)):
            own = {sweep.axis: sweep.values[number]} if sweep.axis else {}
            settings = shown(sweep) | own
            for axes, name in ((top, "x"), (middle, _SIZE)):
                draws = [point.draws(name) for point in ages]
                rows += _draw(axes, name, settings, ages, draws, colour)
            top.lines[-1].set_label(f"{own[sweep.axis]:g}" if own else "_")
        if sweep.axis:
            top.legend(title=sweep.axis, ncols=2, fontsize=5, title_fontsize=5, handlelength=1)
        crossings = _crossings(sweep, by_point)
        if any(np.isfinite(draws[0]) for draws in crossings):
            ages = by_point[0][-len(crossings) :]
            rows += _draw(bottom, "r_star", shown(sweep), ages, crossings, "#009e73")
        else:
            bottom.text(
                0.5, 0.5, "no two values of r enclose r*", ha="center", transform=bottom.transAxes
            )
            bottom.set_yticks([])
        bottom.set_xscale("log")
        bottom.set_xlim(top.get_xlim())
    canvas.label("age $t$", "fraction $x$ of pp links", "$R_g$ of a chain", "crossover $r^*$")
    return canvas.finish(
        "Ageing: means over windows that double in length, up to the one that the report uses. "
        "Bars are 95% intervals. The table ageing.csv says when each quantity has settled, which "
        "means that it stays within 5% of its last value over a factor of four in age or more.",
        pd.DataFrame(rows),
    )


def _shares_its_age(sweep: Sweep) -> bool:
    spans = {point.span for point in sweep.points}
    return len(spans) == 1 and all(map(ageing.has_aged, sweep.points))


def _crossings(sweep: Sweep, by_point: list[list[Point]]) -> list[np.ndarray]:
    """Return r* with its replicates, at each age that all points of a sweep of r have."""
    if sweep.axis != "r":
        return []
    common = min(map(len, by_point))
    by_age = zip(*(ages[-common:] for ages in by_point), strict=True)
    fractions = (np.array([point.draws("x") for point in points]) for points in by_age)
    return [competition.crossing(sweep.values, x) for x in fractions]


def _draw(
    axes: Axes,
    name: str,
    settings: Settings,
    ages: list[Point],
    draws: list[np.ndarray],
    colour: Any,
) -> list[dict[str, Any]]:
    """Draw one quantity, and return its rows of the figure's data."""
    spans = [point.span for point in ages]
    middles, values = np.mean(spans, axis=1), [each[0] for each in draws]
    low, high = np.array([interval(each) for each in draws]).T
    axes.vlines(middles, low, high, color=colour, linewidth=0.6)
    axes.plot(middles, values, marker="o", markersize=2, color=colour)
    axes.set_xscale("log")
    head = {"parameters": as_text(settings), "quantity": name}
    tail = {"seeds": len(ages[-1].seeds), "settling": ageing.settling(spans, draws)}
    return [
        head | {"start": start, "end": end, "value": value, "low": below, "high": above} | tail
        for (start, end), value, below, above in zip(spans, values, low, high, strict=True)
    ]
