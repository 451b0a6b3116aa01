"""Figures against the sticky fraction r."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hoomd_biofilm.paper import competition
from hoomd_biofilm.report import pictures
from hoomd_biofilm.report.figures.canvas import MARKS, Canvas, Plot, for_families, for_points
from hoomd_biofilm.report.tables import parameter_columns
from hoomd_biofilm.results.pooling.models import for_report
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.runs.storage.record import Record

_ROLES = {"bridging": "#0072b2", "looping": "#e69f00", "dangling": "#56b4e9", "free": "#555555"}


def counts(found: PooledStudy) -> Plot | None:
    """The paper's figure 2e and f."""
    if not found.along_r:
        return None
    canvas = for_families(found.along_r, panels=2)
    canvas.share_columns()
    for (top, bottom), (family, fit) in zip(canvas.columns, found.competitions, strict=False):
        for name in ("pp", "pb", "total"):
            canvas.points(top, family, name, name)
        top.set_ylim(0)
        style = {"linestyle": "" if "alpha" in fit.draws else "-"}
        canvas.points(bottom, family, "x", "pp", **style)
        canvas.points(bottom, family, "y", "pb", **style)
        if "alpha" in fit.draws:
            r = np.linspace(0, family.values[-1], 300)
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


def percolation(found: PooledStudy) -> Plot | None:
    """Which networks wind round the box, and what the chains do."""
    if not found.along_r:
        return None
    canvas = for_families(found.along_r, panels=3, height=1.4)
    canvas.share_columns()
    for (share, wind, roles), (family, fit) in zip(
        canvas.columns, found.competitions, strict=False
    ):
        for axes, quantity in ((share, "percolates"), (wind, "dimensions")):
            joint = {"color": pictures.COLOURS["total"], "marker": "^"}
            canvas.points(axes, family, f"{quantity}_joint", "joint", **joint)
            for name in ("pp", "pb"):
                canvas.points(axes, family, f"{quantity}_{name}", name)
            _mark_crossover(canvas, axes, fit)
        for name, colour in _ROLES.items():
            canvas.points(roles, family, name, name, color=colour)
        for axes, top in ((share, 1), (wind, 3), (roles, 1)):
            axes.set_ylim(-0.07 * top, 1.07 * top)
    canvas.label("r", "share percolating", "directions wound", "share of chains")
    return canvas.finish(
        "Percolation of the pp network (chains), the pb network (chains and cells) and both "
        f"together, and the chains' links to cells. {MARKS}"
    )


def snapshots(found: PooledStudy) -> Plot | None:
    """The insets of the paper's figure 2: along r, for the lowest and the highest curve."""
    rows = [found.along_r[i].points for i in {0, len(found.along_r) - 1}] if found.along_r else []
    points = [
        row[index]
        for row in rows or [found.at_rest]
        for index in np.unique(np.linspace(0, len(row) - 1, 4).round().astype(int))
        if (row[index].folder / "trajectory.gsd").exists()
    ]
    if not (points and pictures.HAS_FRESNEL):
        return None
    canvas, data = for_points(points, height=1.85), []
    for (axes,), point in zip(canvas.columns, points, strict=True):
        record = Record(point.folder)
        with record.trajectory() as frames:
            frame = frames[-1]
        axes.imshow(pictures.snapshot(frame, pixels=500, system=record.system))
        axes.set_axis_off()
        where = {"job": point.folder.name, "step": frame.configuration.step}
        data.append(parameter_columns(for_report(record.model), seed=True) | where)
    return canvas.finish(
        f"The last frame of one seed. {pictures.legend(record.system)}", pd.DataFrame(data)
    )
