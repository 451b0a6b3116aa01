"""Figures for any study: its quantities against its own axes, and its stages against time."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps

from analysis import axes, models
from analysis.axes import Sweep
from analysis.families import Parameters, without
from analysis.figures.canvas import MARKS, MODULI, Canvas, Plot, look_of
from analysis.findings import Findings
from analysis.points import Point
from analysis.quantities import count_of
from hoomd_biofilm.sweep import value_text

# The files of these figures, which differ from study to study.
PATTERNS = ("against_*", "shear_against_*", "stages_against_*", "stages_in_time.*")
# Axes that have figures of their own.
_OF_THE_PAPER = re.compile(r"(r|K_CL|E_e|E_a|tau_G|scheme)(\.p[pb])?")
_OF_SHEAR = ("protocol", "rate", "amplitude", "period")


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


def _against(sweeps: list[Sweep], what: str) -> Plot:
    panels = _panels([point for sweep in sweeps for point in sweep.points])
    canvas = Canvas([_short(sweep.fixed) for sweep in sweeps], len(panels), height=1.25)
    canvas.share_rows()
    for column, sweep in zip(canvas.columns, sweeps, strict=False):
        for plot, lines in zip(column, panels.values(), strict=True):
            for name, label, look in lines:
                style = look if sweep.is_numeric else look | {"linestyle": ""}
                canvas.points(plot, sweep, name, label, **style)
            if not sweep.is_numeric:
                names = ["none" if each is None else value_text(each) for each in sweep.places]
                plot.set(xticks=sweep.values, xticklabels=names, xlim=(-0.5, len(names) - 0.5))
            elif sweep.values[-1] >= 30 * sweep.values[0] > 0:
                plot.set_xscale("log")
    axis, *in_step = _short(dict.fromkeys(sweeps[0].along))
    canvas.label(axis, *panels)
    others = f", with which {', '.join(in_step)} change(s) too" if in_step else ""
    return canvas.finish(f"{what} against {axis}{others}. {MARKS}")


def _by_axis(prefix: str, sweeps: list[Sweep], what: str) -> Iterator[tuple[str, Plot]]:
    groups = defaultdict(list)
    for sweep in sweeps:
        if _panels(sweep.points):
            groups[
                re.sub(r"\W+", "_", sweep.axis.removeprefix(models.SYSTEM).replace("*", "any"))
            ].append(sweep)
    for name, members in groups.items():
        yield f"{prefix}against_{name}", _against(members, what)


def _in_time(points: list[Point]) -> Plot:
    settings = [without(each, *_same_stages(points)) for each in axes.settings_of(points)]
    has_cycles = any(point.curve("cycles_storage").size for point in points)
    panels = _panels([stage for point in points for stage in point.stages()])
    lines = {label: panels[label] for label in ("links", "$R_g$ of a chain") if label in panels}
    labels = ["$G'$, $G''$", *lines] if has_cycles else list(lines)
    named = [{k: v for k, v in _short(each).items() if v is not None} for each in settings]
    canvas = Canvas(named, len(labels), height=1.4)
    canvas.share_rows()
    for column, point in zip(canvas.columns, points, strict=False):
        plots = dict(zip(labels, column, strict=True))
        for name, (label, colour, marker) in MODULI.items() if has_cycles else ():
            look: dict[str, Any] = {
                "color": colour,
                "marker": marker,
                "markersize": 1.5,
                "linewidth": 0.5,
            }
            canvas.curve(column[0], point, f"cycles_{name}", **look)
            canvas.key(label, color=colour)
        for panel, members in lines.items():
            for name, label, style in members:
                canvas.curve(plots[panel], point, f"series_{name}", color=style["color"])
                canvas.key(label, color=style["color"])
        for plot in column:
            plot.set_xlim(0, point.span[1])
            for begin in point.stage_begins[1:]:
                plot.axvline(begin, color="0.5", linestyle=":")
    canvas.label("time", *labels)
    sequences = " ".join(
        f"({chr(ord('a') + k)}) {point.description}." for k, point in enumerate(points[:8])
    )
    return canvas.finish(
        "Runs with stages, against the time since their branch. Dotted lines are where a stage "
        f"begins, moduli are those of single cycles, and bands are standard errors. {sequences}"
    )


def _same_stages(points: list[Point]) -> list[str]:
    """Return the keys of the stages that all points share. The caption spells those out."""
    first = points[0].experiment
    return [
        key for key in first if all(point.experiment.get(key) == first[key] for point in points)
    ]


def figures(found: Findings) -> Iterator[tuple[str, Plot]]:
    """Yield each figure with its file's name."""
    at_rest = [
        sweep
        for sweep in axes.sweeps_of(found.at_rest)
        if not (_OF_THE_PAPER.fullmatch(sweep.axis) and models.is_papers(sweep.points[0].model))
    ]
    yield from _by_axis("", at_rest, "Links and structure")
    yield from _by_axis(
        "shear_", axes.sweeps_of(found.sheared, (*_OF_SHEAR, "frozen")), "Shear runs"
    )
    if found.staged:
        if _panels(found.stages):
            yield "stages_in_time", _in_time(found.staged)
        shared = _same_stages(found.staged)
        sweeps = axes.sweeps_of(found.stages, never=["stage"])
        for sweep in sweeps:
            sweep.fixed = without(sweep.fixed, *shared)
        yield from _by_axis("stages_", sweeps, "Means over the second half of each stage")
