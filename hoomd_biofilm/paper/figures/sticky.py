"""Figures against the sticky fraction r."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hoomd_biofilm.paper import competition
from hoomd_biofilm.paper.figures.canvases import for_sweeps, with_readings
from hoomd_biofilm.paper.sweeps import PaperStudy, shown
from hoomd_biofilm.paper.tables import of_fits
from hoomd_biofilm.report import pictures
from hoomd_biofilm.report.figures.canvas import MARKS, Canvas
from hoomd_biofilm.report.parts import NothingToDrawError, Plot
from hoomd_biofilm.results.job_values import parameters_of
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import interval
from hoomd_biofilm.results.pooling.settings import without
from hoomd_biofilm.results.table import parameter_columns
from hoomd_biofilm.runs.storage.record import Record

_ROLES = {"bridging": "#0072b2", "looping": "#e69f00", "dangling": "#56b4e9", "free": "#555555"}
# By name: the panel, the label, the colour and the marker.
_LOOKS = {
    "r_star": (0, "$r^*$, interpolated", "#009e73", "o"),
    "r_star_fit": (0, "$r^*$, fitted", "#555555", "D"),
    "r0": (1, "$r_0$", "#d55e00", "^"),
    "alpha": (2, r"$\alpha$", "#0072b2", "s"),
    "beta": (2, r"$\beta$", "#cc79a7", "v"),
}


def counts(study: PaperStudy) -> Plot:
    """The paper's figure 2e and f."""
    canvas = for_sweeps(study.along_r, panels=2, share="x")
    for (top, bottom), (sweep, fit) in zip(canvas.columns, study.competitions, strict=False):
        for name in ("pp", "pb", "total"):
            canvas.points(top, sweep, name, name)
        top.set_ylim(0)
        style = {"linestyle": "" if "alpha" in fit.draws else "-"}
        canvas.points(bottom, sweep, "x", "pp", **style)
        canvas.points(bottom, sweep, "y", "pb", **style)
        if "alpha" in fit.draws:
            r = np.linspace(0, sweep.values[-1], 300)
            r0, alpha, beta = (fit.draws[name][0] for name in competition.NAMES)
            x = competition.fraction(r, r0, alpha, beta, fit.bias)
            look: dict[str, Any] = {"color": "0.3", "linewidth": 0.7}
            look["linestyle"] = "-" if fit.verdict == "accepted" else "--"
            bottom.plot(r, x, r, 1 - x, **look)
            canvas.key(f"fit, {fit.verdict}", **look)
        _mark_crossover(canvas, bottom, fit)
        bottom.set_ylim(-0.05, 1.05)
    canvas.label("r", "links", "fractions $x$, $y$")
    return canvas.finish(f"Link counts and their fractions against r. {MARKS}")


def _mark_crossover(canvas: Canvas, axes: Axes, fit: competition.Competition) -> None:
    if np.isfinite(r_star := fit.draws["r_star"][0]):
        axes.axvline(r_star, color="0.5", linestyle=":")
        canvas.key("$r^*$", color="0.5", linestyle=":")


def percolation(study: PaperStudy) -> Plot:
    """Which networks wind round the box, and what the chains do."""
    canvas = for_sweeps(study.along_r, panels=3, height=1.4, share="x")
    for (share, wind, roles), (sweep, fit) in zip(canvas.columns, study.competitions, strict=False):
        for axes, quantity in ((share, "percolates"), (wind, "dimensions")):
            joint = {"color": pictures.COLOURS["total"], "marker": "^"}
            canvas.points(axes, sweep, f"{quantity}_joint", "joint", **joint)
            for name in ("pp", "pb"):
                canvas.points(axes, sweep, f"{quantity}_{name}", name)
            _mark_crossover(canvas, axes, fit)
        for name, colour in _ROLES.items():
            canvas.points(roles, sweep, name, name, color=colour)
        for axes, top in ((share, 1), (wind, 3), (roles, 1)):
            axes.set_ylim(-0.07 * top, 1.07 * top)
    canvas.label("r", "share percolating", "directions wound", "share of chains")
    return canvas.finish(
        "Percolation of the pp network (chains), the pb network (chains and cells) and both "
        f"together, and the chains' links to cells. {MARKS}"
    )


def snapshots(study: PaperStudy) -> Plot:
    """The insets of the paper's figure 2: along r, for the lowest and the highest curve."""
    rows = [study.along_r[i].points for i in {0, len(study.along_r) - 1}] if study.along_r else []
    points = [
        row[index]
        for row in rows or [study.at_rest]
        for index in np.unique(np.linspace(0, len(row) - 1, 4).round().astype(int))
        if (row[index].folder / "trajectory.gsd").exists()
    ]
    if not (points and pictures.HAS_FRESNEL):
        raise NothingToDrawError
    canvas, data = for_sweeps(map(Sweep.of_point, points), height=1.85), []
    for (axes,), point in zip(canvas.columns, points, strict=True):
        record = Record(point.folder)
        with record.trajectory() as frames:
            frame = frames[-1]
        axes.imshow(pictures.snapshot(frame, pixels=500, system=record.system))
        axes.set_axis_off()
        where = {"job": point.folder.name, "step": frame.configuration.step}
        data.append(parameter_columns(parameters_of(record.model)) | where)
    return canvas.finish(
        f"The last frame of one seed. {pictures.legend(record.system)}", pd.DataFrame(data)
    )


def competition_parameters(study: PaperStudy) -> Plot:
    """The paper's figure 3: r*, r0, alpha and beta with their intervals."""
    fits = [fit for _, each in study.along_E_e for fit in each]
    if not any(np.isfinite(draws[0]) for fit in fits for draws in fit.draws.values()):
        raise NothingToDrawError
    settings = [without(shown(series), "r") for series, _ in study.along_E_e]
    canvas = with_readings(settings, panels=3, height=1.35)
    for column, (series, fits) in zip(canvas.columns, study.along_E_e, strict=False):
        for name, (panel, label, colour, marker) in _LOOKS.items():
            look: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": ""}
            canvas.key(label, **look)
            for E_e, fit in zip(series.values, fits, strict=True):
                if name in fit.draws and np.isfinite(fit.draws[name][0]):
                    sound = name == "r_star" or fit.verdict == "accepted"
                    at = E_e + 0.03 * np.ptp(series.values) if name == "r_star_fit" else E_e
                    column[panel].plot([at, at], interval(fit.draws[name]), color=colour)
                    column[panel].plot(
                        at, fit.draws[name][0], markerfacecolor=colour if sound else "white", **look
                    )
        for axes in column:
            axes.set(xticks=series.values, xlim=(series.values[0] - 0.4, series.values[-1] + 0.4))
            if not axes.lines:
                axes.text(0.5, 0.5, "no fit", ha="center", transform=axes.transAxes)
    canvas.label("E_e", "crossover $r^*$", "$r_0$", "exponents")
    return canvas.finish(
        "The crossover and the competition model's parameters. Bars are 95% bootstrap intervals. "
        "Open markers belong to fits that the data reject, and refused fits are not drawn.",
        of_fits(study),
    )
