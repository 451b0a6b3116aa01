"""The paper's figure 3: the competition model's parameters against the bonding energy."""

from typing import Any

import numpy as np

from hoomd_biofilm.paper.families import without
from hoomd_biofilm.report.figures.canvas import Canvas, Plot
from hoomd_biofilm.report.tables import of_fits
from hoomd_biofilm.results.pooling.points import interval
from hoomd_biofilm.results.pooling.study import PooledStudy

# By name: the panel, the label, the colour and the marker.
_LOOKS = {
    "r_star": (0, "$r^*$, interpolated", "#009e73", "o"),
    "r_star_fit": (0, "$r^*$, fitted", "#555555", "D"),
    "r0": (1, "$r_0$", "#d55e00", "^"),
    "alpha": (2, r"$\alpha$", "#0072b2", "s"),
    "beta": (2, r"$\beta$", "#cc79a7", "v"),
}


def parameters(found: PooledStudy) -> Plot | None:
    """Draw r*, r0, alpha and beta with their intervals."""
    fits = [fit for _, each in found.along_E_e for fit in each]
    if not any(np.isfinite(draws[0]) for fit in fits for draws in fit.draws.values()):
        return None
    settings = [without(series.shown(), "r") for series, _ in found.along_E_e]
    canvas = Canvas(settings, panels=3, height=1.35)
    for column, (series, fits) in zip(canvas.columns, found.along_E_e, strict=False):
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
        of_fits(found),
    )
