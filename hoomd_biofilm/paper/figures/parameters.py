"""The paper's figures 4 to 8: the links' stiffness, energies and time between updates."""

import numpy as np
import pandas as pd

from hoomd_biofilm.measure.statistics import with_error
from hoomd_biofilm.paper.figures.canvases import for_sweeps
from hoomd_biofilm.paper.sweeps import PaperStudy, energies
from hoomd_biofilm.report.figures.canvas import MARKS, SYMBOLS, shades_of
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.report.tables import point_row

_MARKS = {"steady": "", "too short": "†"}


def counts(study: PaperStudy) -> Plot:
    """The paper's figure 4."""
    canvas = for_sweeps(study.along_K, height=1.9)
    for (axes,), sweep in zip(canvas.columns, study.along_K, strict=False):
        for name in ("pp", "pb", "total"):
            canvas.points(axes, sweep, name, name)
        axes.set_ylim(0)
    canvas.label([sweep.axis for sweep in study.along_K], "links")
    return canvas.finish(f"Link counts against the links' stiffness. {MARKS}")


def lifetimes(study: PaperStudy) -> Plot:
    """The paper's figure 5."""
    canvas = for_sweeps(study.along_K, panels=2, share="x")
    for (top, bottom), sweep in zip(canvas.columns, study.along_K, strict=False):
        for name in ("pp", "pb"):
            canvas.points(top, sweep, f"persistence_{name}", name)
            canvas.points(bottom, sweep, f"length_{name}", name)
        top.set_ylim(0)
    canvas.label([sweep.axis for sweep in study.along_K], "mean lifetime", "mean length")
    return canvas.finish(
        "Mean lifetime, as the paper defines it (a pair's persistence from update to update), and "
        f"mean length of the links against their stiffness. {MARKS}"
    )


def fraction_map(study: PaperStudy) -> Plot:
    """The paper's figure 6, with a tile for each point. Nothing is interpolated."""
    canvas = for_sweeps(study.maps, height=2.5)
    canvas.figure.set_figwidth(max(3.4, 2.9 * min(len(study.maps), 4)))
    for (axes,), sweep in zip(canvas.columns, study.maps, strict=False):
        (pp, column), (pb, row) = (np.unique(e, return_inverse=True) for e in energies(sweep).T)
        x = np.full((len(pb), len(pp)), np.nan)
        x[row, column] = [point["x"].value for point in sweep.points]
        image = axes.imshow(x, origin="lower", cmap="PRGn_r", vmin=0, vmax=1)
        size = min(6, 26 / max(x.shape))
        for point, i, j in zip(sweep.points, column, row, strict=True):
            value, _, error = with_error(point["x"]).partition(" ± ")
            text = value + _MARKS.get(point.state, "*")
            if error:
                text += f"\n± {error}"
            colour = "white" if abs(x[j, i] - 0.5) > 0.3 else "black"
            axes.text(i, j, text, ha="center", va="center", color=colour, size=size)
        axes.set_facecolor("0.7")
        axes.set_xticks(range(len(pp)), [f"{value:g}" for value in pp])
        axes.set_yticks(range(len(pb)), [f"{value:g}" for value in pb])
        axes.tick_params(length=0)
    canvas.figure.colorbar(image, ax=[axes for (axes,) in canvas.columns], label="$x$", shrink=0.8)
    canvas.label("$E_{e,pp}$", "$E_{e,pb}$")
    data = [point_row(point, "x") for sweep in study.maps for point in sweep.points]
    return canvas.finish(
        "The fraction x of pp links over the two bonding energies, with its standard error. A star "
        "marks a drifting or unfinished point, and a dagger one too short to tell. Grey tiles have "
        "no data.",
        pd.DataFrame(data),
    )


def histories(axis: str, study: PaperStudy) -> Plot:
    """Figures 7 and 8: the total count and both radii against the number of updates."""
    sweeps = study.along_tau_G if axis == "tau_G" else study.along_E_a
    colours = shades_of(value for sweep in sweeps for value in sweep.values)
    canvas = for_sweeps(sweeps, panels=3, height=1.35)
    for column, sweep in zip(canvas.columns, sweeps, strict=False):
        for value, point in zip(sweep.values, sweep.points, strict=True):
            look = {"color": colours[value], "linewidth": 0.7}
            for axes, name in zip(column, ("total", "rg_chain", "rg_all"), strict=True):
                canvas.curve(axes, point, f"series_{name}", scale=1 / point.model.tau_G, **look)
            canvas.key(f"{SYMBOLS[sweep.axis]} = {value:g}", color=colours[value])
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
