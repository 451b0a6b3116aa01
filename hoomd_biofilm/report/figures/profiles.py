"""Distributions and structure at a few points. Every job's own are in its curves.npz."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps

from hoomd_biofilm.report.figures.canvas import Plot, for_points, look_of
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.quantities import count_of

_CHOICE = (
    "It shows four points at most, near the paper's own if it applies. Bands are "
    "standard errors between seeds."
)


def _typical(found: PooledStudy) -> list[Point]:
    def remoteness(point: Point) -> tuple[int, float]:
        others = set(point.model.unusual()) - {"L", "t_relax", "r", "E_e"}
        model = point.model
        off_grid = min(abs(model.r - 0.2), abs(model.r - 0.7)) + min(
            abs(model.E_e["pp"] - E_e) + abs(model.E_e["pb"] - E_e) for E_e in (1, 4)
        )
        return len(others), off_grid

    if found.points:
        return sorted(found.points, key=remoteness)[:4]
    return found.at_rest[:: math.ceil(len(found.at_rest) / 4)]


def links(found: PooledStudy) -> Plot | None:
    """Draw the counts over time, the survival curves and the length distributions."""
    points = [point for point in _typical(found) if point.names.species]
    if not points:
        return None
    species = list(dict.fromkeys(name for point in points for name in point.names.species))
    canvas = for_points(points, panels=3, height=1.5)
    for (history, survival, lengths), point in zip(canvas.columns, points, strict=True):
        for name in point.names.species:
            colour = look_of(name, species)["color"]
            canvas.curve(history, point, f"series_{count_of(name)}", color=colour, linewidth=0.7)
            canvas.curve(survival, point, f"survival_{name}", color=colour)
            canvas.curve(lengths, point, f"lengths_{name}", color=colour)
            canvas.key(name, color=colour)
        longest = np.fmax.reduce([point[f"length_{name}"].value for name in species])
        history.set(xlabel="time", ylim=(0, None))
        survival.set_ylim(1e-3, 1.2)
        survival.set(xlabel="age", yscale="log")
        lengths.set(xlim=(0, 2 * np.nan_to_num(longest, nan=1) + 0.1), ylim=(0, None))
    canvas.label("length", "links", "share that survives", "probability density")
    return canvas.finish(f"Counts over time, survival and lengths of the links. {_CHOICE}")


def _of_each_kind(point: Point, labels: dict[str, str]) -> dict[str, str]:
    """Return those of some curves that a point has, with one for each kind where it has several."""
    found = {}
    for name in next(iter(point.seeds.values())).curves:
        for start, label in labels.items():
            if f"{name}_".startswith(f"{start}_") and np.isfinite(point.curve(name)[1]).any():
                found[name] = label + name.removeprefix(start).replace("_", " ")
    return found


def structure(found: PooledStudy) -> Plot | None:
    """Draw g(r), S(k) and the mean-square displacements."""
    points = [point for point in _typical(found) if _of_each_kind(point, {"S": ""})]
    if not points:
        return None
    panels = [
        (
            "distance",
            "$g(r)$, beads",
            {f"g_{a}_{b}": f"{a}-{b}" for a, b in ("bb", "bp", "pp", "ss")},
        ),
        ("distance", "$g(r)$, cell centres", {"g_cells_cells": "cells"}),
        ("$k$", "$S(k)$", {"S_p": "polymer beads", "S_cells": "cells"}),
        (
            "lag",
            "MSD",
            {
                "msd_cells": "cells",
                "msd_chains": "chains",
                "msd_p": "polymer beads",
                "msd_s": "solvent",
            },
        ),
    ]
    colours: dict[str, Any] = {}
    palette = cycle(colormaps["Dark2"](range(8)).tolist() + colormaps["tab20b"](range(20)).tolist())
    canvas = for_points(points, panels=len(panels), height=1.45)
    for column, point in zip(canvas.columns, points, strict=True):
        for axes, (x, _, wanted) in zip(column, panels, strict=True):
            curves = _of_each_kind(point, wanted)
            for name, label in curves.items():
                if label not in colours:
                    colours[label] = next(palette)
                canvas.curve(axes, point, name, color=colours[label])
                canvas.key(label, color=colours[label])
            axes.set_xlabel(x)
            if x != "distance" and any((point.curve(name)[1] > 0).any() for name in curves):
                axes.set_yscale("log")
        if column[-1].has_data():
            column[-1].set_xscale("log")
            column[-1].xaxis.set_minor_formatter("")
    canvas.label("lag", *(y for _, y, _ in panels))
    across = int(canvas.figure.get_figwidth() * 14 / (max(map(len, colours)) + 8))
    caption = f"Pair distributions, structure factors and displacements. {_CHOICE}"
    return canvas.finish(caption, columns=max(across, 1))
