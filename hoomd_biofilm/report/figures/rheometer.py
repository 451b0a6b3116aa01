"""Figures of creep, of the joined spectrum, and of samples beside measured data."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from hoomd_biofilm.report.comparison import Ranking
from hoomd_biofilm.report.figures import style
from hoomd_biofilm.report.figures.canvas import MODULI, Canvas, look_of_modulus
from hoomd_biofilm.report.figures.notation import Label, setting
from hoomd_biofilm.report.kinds import KINDS, unit_of
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.results.pooling.study import PooledStudy

# By protocol: its name in the legend, and its style. Any other has its own name.
_SOURCES: dict[str, tuple[str, dict[str, Any]]] = {
    "oscillate": ("oscillation", {"linestyle": "", "marker": "o"}),
    "step": ("step strain", {"linestyle": "--", "marker": "^"}),
    "creep": ("creep", {"linestyle": ":", "marker": "s"}),
}
_MOST_COMPARED = 4
_LARGE_STRAIN = 3


def creep(study: PooledStudy) -> Plot:
    """Draw the compliance with its Burgers fit, and the strain through creep and recovery."""
    samples = [sample for sample in study.samples if sample.of_kind("creep", "stress")]
    # The strain's time is not logarithmic, so it has an axis of its own.
    panels = (Label("time under load", "t", "time", "time"), "compliance"), ("time", "strain")
    canvas = Canvas([sample.settings for sample in samples], panels, study.units, 2.2, share="y")
    points = [point for sample in samples for point in sample.of_kind("creep", "stress")]
    looks = style.looks_along(point.shear["stress"] for point in points)
    for (top, bottom), sample in zip(canvas.columns, samples, strict=False):
        for point in sample.of_kind("creep", "stress"):
            look = looks[stress := point.shear["stress"]]
            canvas.curve(top, point, "compliance", **look)
            canvas.curve(bottom, point, "strain", setting("stress", stress), **look)
            fitted = point.curve("burgers")
            fitted = fitted[:, fitted[0] <= point.shear.get("release", np.inf)]
            top.plot(*fitted[:2], "--", color="0.2", linewidth=0.6)
            canvas.record(top, point, "burgers", fitted)
        top.set(xscale="log", yscale="log")
    # A sample that flows fast would flatten all the others.
    peaks = [point.curve("strain")[1].max(initial=0) for point in points]
    if is_cut := max(peaks) > _LARGE_STRAIN > min(peaks):
        bottom.set_ylim(0, _LARGE_STRAIN)
    canvas.key("Burgers fit", color="0.2", linestyle="--", linewidth=0.6)
    return canvas.finish(
        "Creep, from the time at which the controller has stopped ringing, and below it the strain "
        "through creep and recovery. Bands are standard errors."
        + (f" Strains above {_LARGE_STRAIN} are off the scale." if is_cut else "")
    )


def spectrum(study: PooledStudy) -> Plot:
    """Draw G' and G'' from every linear experiment, each in the band that it can be trusted in."""
    staged = study.staged_samples
    samples = [sample for sample in study.samples + staged if sample.spectrum.storage.shape[1] > 1]
    panels = [("omega", "$G'$, $G''$")]
    canvas = Canvas([sample.settings for sample in samples], panels, study.units, 2.3, share="Xy")
    for (axes,), sample in zip(canvas.columns, samples, strict=False):
        points = {point.description: point for point in sample.points}
        for band in sample.spectrum.bands:
            protocol = points[band.source].shear["protocol"]
            source, look = _SOURCES.get(protocol, (protocol, {"linestyle": "-.", "marker": "D"}))
            for name, label in MODULI.items():
                omega, value, error = curve = getattr(band, name)
                value = np.where(value > 2 * error, value, np.nan)
                colour = look_of_modulus(name)["color"]
                paint = {"color": colour, "mfc": "white" if name == "loss" else colour}
                if source == "oscillation":
                    axes.errorbar(omega, value, error, capsize=1.5, zorder=3, **paint, **look)
                else:
                    axes.plot(omega, value, markersize=2.5, **paint, **look)
                    low, high = value - error, value + error
                    axes.fill_between(omega, low, high, color=colour, alpha=0.2, lw=0)
                canvas.key(label, **paint, marker="o")
                canvas.record(axes, points[band.source], name, curve)
            canvas.key(source, color="0.3", **look)
        if sample.spectrum.crossover.value > 0:
            axes.axvline(sample.spectrum.crossover.value, color="0.6", linewidth=0.6)
            canvas.key("crossover", color="0.6", linewidth=0.6)
        axes.set(xscale="log", yscale="log")
    caption = (
        "The linear moduli from all experiments, each within its band. A vertical line marks the "
        "crossover. Values within two errors of zero are not drawn. Bars and bands are standard "
        "errors."
    )
    remarks = dict.fromkeys(sample.spectrum.remark for sample in samples)
    stages = canvas.lettered(f"From {each.label}" if each in staged else "" for each in samples)
    return canvas.finish(" ".join(filter(None, [caption, stages, *remarks])))


def beside(ranking: Ranking) -> Plot:
    """Draw the nearest candidates over the data."""
    measured, candidates, rows = ranking.measured, ranking.candidates, []
    kind = KINDS[measured.kind]
    x_unit, unit = unit_of(kind.along), unit_of(kind.of)
    along = kind.axes[0].partition(" $")[0].lower() + (f" [{x_unit}]" if x_unit else "")
    figure = style.blank(3.6)
    axes = figure.add_subplot(xscale="log", yscale="log")
    for name, (x, y) in measured.curves.items():
        face = "white" if name == "loss" else "black"
        label = f"measured {MODULI.get(name, name.replace('msd', 'MSD'))}"
        deviation = measured.deviations.get(name)
        size = 4 if len(x) < 60 else 1.5
        axes.errorbar(x, y, deviation, fmt="ko", elinewidth=0.6, label=label, mfc=face, ms=size)
        columns = {"sample": "measured", "quantity": name, along: x, "value": y, "error": deviation}
        rows.append(pd.DataFrame(columns).astype({"error": float}))
    alike = [each for each in candidates if each.is_alike]
    for place, each in enumerate((alike or candidates)[:_MOST_COMPARED]):
        for name, (x, y, error) in each.curves.items():
            look: dict[str, Any] = style.nth_look(place)
            look |= {"label": textwrap.fill(each.label, 48), "ms": 2.5}
            if name == "loss":
                look |= {"linestyle": "--", "mfc": "white", "label": ""}
            axes.errorbar(x, y, error, **look)
            columns = {"sample": each.label, "quantity": name, along: x, "value": y, "error": error}
            rows.append(pd.DataFrame(columns).dropna(subset="value"))
    axes.set(**kind.labels)
    style.mend_ticks(axes.xaxis)
    style.mend_ticks(axes.yaxis)
    figure.legend(loc="outside lower center")
    caption = f"{measured.name}, and the nearest samples in the order of their rank."
    if not ranking.has_winner:
        why = "is near it" if alike else "had a like drive"
        caption = f"{measured.name}. No sample {why}, so there is no winner."
    if "loss" in measured.curves:
        caption += " The model's G'' is dashed."
    if kind.probe:
        caption += f" The model is scaled to the data's radius of {measured.radius:.3g} m."
    caption += " The model's bars are standard errors"
    caption += ", and the data's are standard deviations." if measured.deviations else "."
    return Plot(figure, pd.concat(rows).assign(unit=unit), caption)
