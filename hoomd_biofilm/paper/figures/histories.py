"""The paper's figures 7 and 8: runs over time, for several tau_G or E_a."""

import numpy as np
from matplotlib import colormaps

from hoomd_biofilm.report.figures.canvas import SYMBOLS, Plot, for_families
from hoomd_biofilm.results.pooling.study import PooledStudy


def compare(axis: str, found: PooledStudy) -> Plot | None:
    """Draw the total count and both radii of gyration against the number of updates."""
    sweeps = found.along_tau_G if axis == "tau_G" else found.along_E_a
    if not sweeps:
        return None
    values = sorted({value for family in sweeps for value in family.values})
    colours = dict(zip(values, colormaps["viridis"](np.linspace(0, 0.8, len(values))), strict=True))
    canvas = for_families(sweeps, panels=3, height=1.35)
    for column, family in zip(canvas.columns, sweeps, strict=False):
        for value, point in zip(family.values, family.points, strict=True):
            look = {"color": colours[value], "linewidth": 0.7}
            for axes, name in zip(column, ("total", "rg_chain", "rg_all"), strict=True):
                canvas.curve(axes, point, f"series_{name}", 1 / point.model.tau_G, **look)
            canvas.key(f"{SYMBOLS[family.axis]} = {value:g}", color=colours[value])
        column[0].set_ylim(0)
        # Runs may differ a hundredfold in their updates, and each one's start should show.
        for axes in column:
            axes.set_xscale("log")
            axes.set_xlim(left=1)
    canvas.label(r"$t / \tau_G$", "links", "$R_g$ of a chain", "$R_g$ of all chains")
    return canvas.finish(
        f"The total link count and the chains' size from time zero on, for several {axis}. Bands "
        "are standard errors between seeds."
    )
