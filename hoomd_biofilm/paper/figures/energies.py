"""The paper's figure 6: the pp fraction over the two bonding energies."""

import numpy as np
import pandas as pd

from hoomd_biofilm.measure.statistics import with_error
from hoomd_biofilm.paper.families import energies
from hoomd_biofilm.report.figures.canvas import Plot, for_families
from hoomd_biofilm.report.tables import point_row
from hoomd_biofilm.results.pooling.study import PooledStudy

_MARKS = {"steady": "", "too short": "†"}


def fraction_map(found: PooledStudy) -> Plot | None:
    """Draw a tile for each point. Nothing is interpolated."""
    if not found.maps:
        return None
    canvas = for_families(found.maps, height=2.5)
    canvas.figure.set_figwidth(max(3.4, 2.9 * min(len(found.maps), 4)))
    for (axes,), family in zip(canvas.columns, found.maps, strict=False):
        (pp, column), (pb, row) = (np.unique(e, return_inverse=True) for e in energies(family).T)
        x = np.full((len(pb), len(pp)), np.nan)
        x[row, column] = [point["x"].value for point in family.points]
        image = axes.imshow(x, origin="lower", cmap="PRGn_r", vmin=0, vmax=1)
        size = min(6, 26 / max(x.shape))
        for point, i, j in zip(family.points, column, row, strict=True):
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
    data = [point_row(point, "x") for family in found.maps for point in family.points]
    return canvas.finish(
        "The fraction x of pp links over the two bonding energies, with its standard error. A star "
        "marks a drifting or unfinished point, and a dagger one too short to tell. Grey tiles have "
        "no data.",
        pd.DataFrame(data),
    )
