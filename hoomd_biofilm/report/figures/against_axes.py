"""Figures for any study: its quantities against its own axes, and its stages against time."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps

from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.paper import families
from hoomd_biofilm.paper.families import Parameters, without
from hoomd_biofilm.report.figures.canvas import MARKS, MODULI, Canvas, Plot, look_of
from hoomd_biofilm.results.pooling import axes, models
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.quantities import count_of
from hoomd_biofilm.units import Units

# Axes that have figures of their own.
_OF_THE_PAPER = re.compile(r"(r|K_CL|E_e|E_a|tau_G|scheme)(\.p[pb])?")
_OF_SHEAR = ("protocol", "rate", "amplitude", "period", "stress", "frozen")
# By a panel's label: what it measures, if that has a unit.
_KINDS = {
    "$G'$, $G''$": "stress",
    "viscosity": "viscosity",
    "$J$": "compliance",
    "mean lifetime": "time",
    "wall stress": "stress",
    "load on the plate": "stress",
}
# By a panel's label: a value between walls, and a curve in time.
_OF_FILMS = {"attached": "attached", "thickness": "thickness"}
_FILM_IN_TIME = _OF_FILMS | {"wall stress": "shear", "load on the plate": "load"}
_PLAIN = {"color": "0.3", "marker": "o"}
_MOST_SIDE_BY_SIDE = 20
_MIXED = "mixed ages"


class _Line(NamedTuple):
    """A quantity, its name in the legend, and how it is drawn."""

    name: str
    label: str
    look: dict[str, Any]


def _panels(points: list[Point]) -> dict[str, list[_Line]]:
    """Return by their labels the panels for what these points have."""
    species = list(dict.fromkeys(name for point in points for name in point.names.species))
    chains = dict.fromkeys(name for point in points for name in point.names.chains)
    looks = {name: look_of(name, species) for name in (*species, "total")}
    shades = colormaps["cividis"](np.linspace(0.1, 0.7, len(chains)))
    counted = [*species, "total"] if len(species) > 1 else species
    panels = {
        "$G'$, $G''$": [
            _Line(name, label, {"color": colour, "marker": marker})
            for name, (label, colour, marker) in MODULI.items()
        ],
        "viscosity": [_Line("viscosity", "viscosity", {"color": "0.3", "marker": "o"})],
        "$J$": [_Line("compliance", "compliance", {"color": "0.3", "marker": "s"})],
        **{label: [_Line(name, label, _PLAIN)] for label, name in _OF_FILMS.items()},
        "links": [
            _Line(name if name == "total" else count_of(name), name, looks[name])
            for name in counted
        ],
        "mean lifetime": [_Line(f"lifetime_{name}", name, looks[name]) for name in species],
        "directions wound": [_Line(f"dimensions_{name}", name, looks[name]) for name in species],
        "largest cluster": [_Line("largest_cluster", "all links", {"color": "0.3", "marker": "v"})],
        "$R_g$ of a chain": [
            _Line(f"rg_{name}", name, {"color": shade, "marker": "P"})
            for name, shade in zip(chains, shades, strict=True)
        ],
    }
    return {
        label: lines
        for label, lines in panels.items()
        if any(point.has(line.name) for point in points for line in lines)
    }


def _short(settings: Parameters) -> Parameters:
    return {axes.short_name(name): value for name, value in settings.items()}


def _against(sweeps: list[Sweep], caption: str, units: Units | None) -> Plot:
    panels = _panels([point for sweep in sweeps for point in sweep.points])
    settings = [_short(sweep.fixed) | {"means": _window(sweep.points)} for sweep in sweeps]
    canvas = Canvas(settings, len(panels), height=1.25)
    canvas.share_rows()
    canvas.share_columns()
    for column, sweep in zip(canvas.columns, sweeps, strict=False):
        for plot, lines in zip(column, panels.values(), strict=True):
            for name, label, look in lines:
                style = look if sweep.is_numeric else look | {"linestyle": ""}
                canvas.points(plot, sweep, name, label, **style)
            if not sweep.is_numeric:
                names = ["none" if each is None else value_text(each) for each in sweep.places]
                plot.set_xticks(sweep.values, [name.replace(" ", "\n", 1) for name in names])
                plot.set_xlim(-0.5, len(names) - 0.5)
            elif sweep.values[-1] >= 30 * sweep.values[0] > 0:
                plot.set_xscale("log")
    canvas.label([sweep.label for sweep in sweeps], *panels)
    canvas.add_units(units, "", *(_KINDS.get(label, "") for label in panels))
    if any(each["means"] == _MIXED for each in settings):
        caption += " Where the points' means cover other times, ageing can pass for a trend."
    return canvas.finish(f"{caption} {MARKS}")


def _window(points: list[Point]) -> str:
    spans = {summary.span for point in points for summary in point.seeds.values()}
    return "{:g} to {:g}".format(*spans.pop()) if len(spans) == 1 else _MIXED


def _by_axis(
    prefix: str, sweeps: list[Sweep], what: str, units: Units | None
) -> Iterator[tuple[str, Plot]]:
    groups = defaultdict(list)
    for sweep in sweeps:
        if _panels(sweep.points):
            groups[sweep.axis.removeprefix(models.SYSTEM)].append(sweep)
    for path, members in groups.items():
        name = re.sub(r"\W+", "_", path.replace("*", "any"))
        yield f"{prefix}against_{name}", _against(members, f"{what} against {path}.", units)


def _side_by_side(points: list[Point], units: Units | None) -> Plot:
    numbers = [str(k + 1) for k in range(len(points))]
    _, labels = families.labels([_short(each) for each in axes.settings_of(points)])
    key = " ".join(
        f"{k}: {label or 'as in the title'}." for k, label in zip(numbers, labels, strict=True)
    )
    sweep = Sweep(["point"], numbers, {}, points)
    return _against(
        [sweep], f"All points, since some differ from the others in several ways. {key}", units
    )


def _in_time(points: list[Point], units: Units | None) -> Plot:
    has_cycles = any(point.curve("cycles_storage").size for point in points)
    panels = _panels([stage for point in points for stage in point.stages()])
    lines = {label: panels[label] for label in ("links", "$R_g$ of a chain") if label in panels}
    of_films = {
        label: f"film_{name}"
        for label, name in _FILM_IN_TIME.items()
        if any(np.nan_to_num(point.curve(f"film_{name}")[1]).any() for point in points)
    }
    labels = ["$G'$, $G''$", *of_films, *lines] if has_cycles else [*of_films, *lines]
    canvas = Canvas([_short(each) for each in axes.brief_settings(points)], len(labels), height=1.4)
    canvas.share_rows()
    for column, point in zip(canvas.columns, points, strict=False):
        plots = dict(zip(labels, column, strict=True))
        if has_cycles:
            for name, (label, colour, marker) in MODULI.items():
                dots: dict[str, Any] = {"marker": marker, "markersize": 1.5, "linewidth": 0.5}
                canvas.curve(column[0], point, f"cycles_{name}", color=colour, **dots)
                canvas.key(label, color=colour)
        for panel, name in of_films.items():
            canvas.curve(plots[panel], point, name, color="0.3")
        for panel, members in lines.items():
            for name, label, style in members:
                canvas.curve(plots[panel], point, f"series_{name}", color=style["color"])
                canvas.key(label, color=style["color"])
        for plot in column:
            plot.set_xlim(0, point.span[1])
            for begin in point.stage_begins[1:]:
                plot.axvline(begin, color="0.5", linestyle=":")
    canvas.label("time", *labels)
    canvas.add_units(units, "time", *(_KINDS.get(label, "") for label in labels))
    sequences = " ".join(
        f"({chr(ord('a') + k)}) {point.description}."
        for k, point in enumerate(points[: len(canvas.columns)])
    )
    return canvas.finish(
        "Runs with stages, against the time since their branch. Dotted lines are where a stage "
        f"begins, moduli are those of single cycles, and bands are standard errors. {sequences}"
    )


def _is_in_the_papers_figures(sweep: Sweep, found: PooledStudy) -> bool:
    has_its_species = all(list(point.names.species) == ["pp", "pb"] for point in sweep.points)
    if not (has_its_species and _OF_THE_PAPER.fullmatch(sweep.axis)):
        return False
    drawn = found.along_r + found.along_K + found.along_tau_G + found.along_E_a + found.maps
    points = found.points if sweep.axis == "scheme" else [p for each in drawn for p in each.points]
    return set(sweep.points) <= set(points)


def figures(found: PooledStudy) -> Iterator[tuple[str, Plot]]:
    """Yield each figure with its file's name."""
    sweeps = axes.sweeps_of(found.at_rest)
    own = [sweep for sweep in sweeps if not _is_in_the_papers_figures(sweep, found)]
    yield from _by_axis("", own, "Links and structure", found.units)
    on_no_axis = set(found.at_rest).difference(*(sweep.points for sweep in sweeps))
    if on_no_axis and 1 < len(found.at_rest) <= _MOST_SIDE_BY_SIDE and _panels(found.at_rest):
        yield "against_each_other", _side_by_side(found.at_rest, found.units)

    yield from _by_axis(
        "shear_", axes.sweeps_of(found.sheared, _OF_SHEAR), "Shear runs", found.units
    )
    if _panels(found.stages) or set(found.stages) & set(found.in_channels):
        yield "stages_in_time", _in_time(found.staged, found.units)
    sweeps = axes.sweeps_of(found.stages, never=["stage"])
    brief = dict(zip(found.stages, axes.brief_settings(found.stages), strict=True))
    for sweep in sweeps:
        sweep.fixed = without(brief[sweep.points[0]], *sweep.along)
    yield from _by_axis("stages_", sweeps, "Means over the second half of each stage", found.units)
