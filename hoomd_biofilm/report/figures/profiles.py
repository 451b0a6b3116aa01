"""Distributions and structure at a few points. Every job's own are in its curves.npz."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.measure.quantities import Quantity
from hoomd_biofilm.report.figures.canvas import MODULI, Canvas, look_of_modulus
from hoomd_biofilm.report.figures.notation import Label
from hoomd_biofilm.report.figures.style import DASHES, look_of, nth_look
from hoomd_biofilm.report.findings import controls
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.results.curve_axes import axes_of
from hoomd_biofilm.results.pooling import axes
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point, species_of
from hoomd_biofilm.results.pooling.samples import Sample
from hoomd_biofilm.results.pooling.settings import Settings, in_short
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.quantities import count_of, of_drives
from hoomd_biofilm.units import Units

_CHOICE = (
    "Of many points it shows four, near the paper's own if that applies. Bands are standard "
    "errors between seeds."
)
_LINK_PANELS = (
    ("time", "links"),
    (Label("age of a link", "", "time", "age"), "share that survives"),
    (
        Label("length of a link", "", "length", "length"),
        Label("probability density", "", "per length"),
    ),
)
# By a bead's role in the name of a curve: its word in a pair, and its words alone.
_PAIRED = {"b": "cell", "sticky": "sticky", "p": "polymer", "s": "solvent"}
_ALONE = {"p": "polymer beads", "s": "solvent"}


def _typical(study: PooledStudy) -> list[Point]:
    def remoteness(point: Point) -> tuple[int, float]:
        others = set(point.model.unusual()) - {"L", "t_relax", "r", "E_e"}
        model = point.preset
        off_grid = min(abs(model.r - 0.2), abs(model.r - 0.7)) + min(
            abs(model.E_e["pp"] - E_e) + abs(model.E_e["pb"] - E_e) for E_e in (1, 4)
        )
        return len(others), off_grid

    if study.of_preset:
        nearest = sorted(study.of_preset, key=remoteness)[:4]
        return [point for point in study.of_preset if point in nearest]
    return study.at_rest[:: math.ceil(len(study.at_rest) / 4)]


def links(study: PooledStudy, title_of: Callable[[Sweep], Settings] = Sweep.settings) -> Plot:
    """Draw the counts over time, the survival curves and the length distributions."""
    points = [point for point in _typical(study) if point.names.species]
    species = species_of(points)
    canvas = Canvas(list(map(title_of, Sweep.of_each(points))), _LINK_PANELS, study.units)
    for (history, survival, lengths), point in zip(canvas.columns, points, strict=True):
        for name in point.names.species:
            dashes = DASHES[species.index(name) % len(DASHES)]
            look: Settings = {"color": look_of(name, species)["color"], "linestyle": dashes}
            canvas.curve(history, point, f"series_{count_of(name)}", **look, linewidth=0.7)
            canvas.curve(survival, point, f"survival_{name}", **look)
            canvas.curve(lengths, point, f"lengths_{name}", **look)
            canvas.key(name, **look)
        longest = np.fmax.reduce([point[f"length_{name}"].value for name in species])
        history.set(ylim=(0, None))
        survival.set_ylim(1e-3, 1.2)
        survival.set_yscale("log", nonpositive="mask")
        lengths.set(xlim=(0, 2 * np.nan_to_num(longest, nan=1) + 0.1), ylim=(0, None))
    return canvas.finish(f"Counts over time, survival and lengths of the links. {_CHOICE}")


def structure(study: PooledStudy) -> Plot:
    """Draw the curves that frames give, such as g(r), S(k) and the mean-square displacements."""
    return _curves(_typical(study), f"Structure and motion. {_CHOICE}", study.units)


def structure_of_stages(study: PooledStudy) -> Plot:
    """Draw the same for each stage."""
    caption = "Structure and motion in the second half of each stage."
    return _curves(study.stages, caption, study.units)


def responses(study: PooledStudy) -> Plot:
    """Draw the curves that drives declare, such as a chirp's moduli or an indenter's force."""
    points = [
        point
        for point in study.cool + study.stages
        if any(each.against and each.is_response for each in point.quantities.values())
    ]
    caption = "What the drives have measured. Bands are standard errors."
    return _curves(points, caption, study.units, study.samples)


def _curves(
    points: list[Point], caption: str, units: Units | None, sheared: list[Sample] | None = None
) -> Plot:
    """Draw the curves of frames; or, given the study's sheared samples, those of drives."""
    are_responses = sheared is not None
    panels: dict[tuple[str, str], dict[str, Quantity]] = defaultdict(dict)
    for point in points:
        for name, each in point.quantities.items():
            is_drawn = each.against and each.panel and each.is_response == are_responses
            if is_drawn and np.count_nonzero(np.nan_to_num(point.curve(name)[1])) > 1:
                panels[each.panel, each.against][name] = each
    firsts = [next(iter(quantities.values())) for quantities in panels.values()]
    settings = list(map(in_short, axes.brief_settings(points)))
    for own, point in zip(settings, points, strict=True):
        protocol = point.experiment.get(f"stages.{point.experiment.get('stage')}.drive.protocol")
        if "experiment" in own and protocol:
            own["experiment"] = f"experiment {own['experiment']} ({protocol})"
    canvas = Canvas(settings, [(each.against, each) for each in firsts], units, 1.5, share="y")
    # A part of the system has one look in all panels, and so has a pair of parts.
    named = (each for own in panels.values() if len(own) > 1 for each in own.values())
    kinds = grouped(named, lambda each: each.against == "distance")
    alike = {kind: list(dict.fromkeys(map(_in_words, own))) for kind, own in kinds.items()}
    for row, (first, quantities) in enumerate(zip(firsts, panels.values(), strict=True)):
        plots = [column[row] for column in canvas.columns]
        for name, each in quantities.items():
            number = 0
            if are_responses:  # So G' and G'' look as they do in the other figures.
                number = [k for k in of_drives() | quantities if k in quantities].index(name)
            elif len(quantities) > 1:
                number = alike[each.against == "distance"].index(_in_words(each))
            look = {"color": nth_look(number)["color"], "linestyle": DASHES[number % len(DASHES)]}
            if each.legend or len(quantities) > 1:
                canvas.key(_in_words(each), row, **look)
            for plot, point in zip(plots, points, strict=False):
                canvas.curve(plot, point, name, **look)
        values = np.hstack([point.curve(name)[1] for point in points for name in quantities])
        is_wide = 0 < 30 * np.nanmin(values) < np.nanmax(values) and not first.is_own
        _, along, unit, logs = axes_of(first.name, quantities)
        for plot, point in zip(plots, points, strict=False):
            if (along.column, unit) == ("omega", "Pa") and point.curve(first.name).size:
                _add_rheometer(canvas, plot, row, point, sheared or [])
            if (logs and np.nanmin(values) > 0) if are_responses else is_wide:
                plot.set_yscale("log")
            if logs and 0 < plot.dataLim.x0 < plot.dataLim.x1:
                plot.set_xscale("log")
    return canvas.finish(caption)


def _add_rheometer(
    canvas: Canvas, plot: Axes, row: int, point: Point, sheared: list[Sample]
) -> None:
    """Draw beside a probe's moduli those that shear jobs give for its material at its age."""
    if point.experiment.get("stage") != 0 or controls.treatment_of(point):
        return
    own = point.model, point.experiment["branch"], "live"
    for sample in sheared:
        if (sample.points[0].model, sample.settings["branch"], sample.settings["links"]) == own:
            for name, label in MODULI.items() if sample.spectrum.bands else ():
                omega, value, error = curve = getattr(sample.spectrum, name)
                look = look_of_modulus(name) | {"linestyle": "", "mfc": "white"}
                canvas.bars(plot, omega, np.where(value > 2 * error, value, np.nan), error, **look)
                canvas.key(f"{label} in shear", row, **look)
                canvas.record(plot, point, f"spectrum_{name}", curve)


def _in_words(quantity: Quantity) -> str:
    """Return a curve's entry in the legend: "cell-polymer" for g_b_p."""
    if f"${quantity.legend}$" in MODULI.values():
        return f"${quantity.legend}$"
    first, *rest = quantity.legend.split("_")
    if rest and first in _PAIRED and rest[0] in _PAIRED:
        return " ".join([f"{_PAIRED[first]}\N{EN DASH}{_PAIRED[rest[0]]}", *rest[1:]])
    return " ".join([_ALONE.get(first, first), *rest]) or quantity.label
