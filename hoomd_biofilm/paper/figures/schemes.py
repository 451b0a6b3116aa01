"""The schemes side by side."""

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.paper.sweeps import PaperStudy, along, group
from hoomd_biofilm.report.figures.canvas import MARKS, Canvas, look_of
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.settings import exactly, without

_LINES = {"pooled": ":", "tau_leap": "-", "exact": "--"}


def compare(study: PaperStudy) -> Plot:
    """Draw counts and persistence along each parameter that several schemes were swept in."""
    alike = group(study.points, "scheme", has_order=False)
    twins = [point for each in alike if each.points[1:] for point in each.points]
    panels = _panels(list(dict.fromkeys(twins)))
    settings = [without(sweeps[0].settings(), "scheme") for sweeps in panels]
    canvas = Canvas(settings, panels=2, share="x")
    drawn = set()
    for (top, bottom), sweeps in zip(canvas.columns, panels, strict=False):
        for sweep in sweeps:
            scheme = sweep.points[0].model.scheme
            drawn.add(scheme)
            for name in ("pp", "pb"):
                canvas.key(name, **look_of(name))
                canvas.points(top, sweep, name, name, linestyle=_LINES[scheme])
                canvas.points(bottom, sweep, f"persistence_{name}", name, linestyle=_LINES[scheme])
        top.set_ylim(0)
        bottom.set_ylim(0)
    for scheme, line in _LINES.items():
        if scheme in drawn:
            canvas.key(scheme, color="0.3", linestyle=line)
    canvas.label([sweeps[0].axis for sweeps in panels], "links", "persistence")
    return canvas.finish(f"The schemes at the same parameters. {MARKS}")


def _panels(twins: list[Point]) -> list[list[Sweep]]:
    """Return the longest kind of sweep that two schemes share: curves, pairs or single points."""
    axes = ("r", "tau_G", "K_CL", "E_a", "E_e")
    sweeps = [each for axis in axes for each in along(twins, axis, enough=3)]
    curves = [each for each in sweeps if len(each.points) > 2]
    singles = [each for point in twins for each in group([point], "r")]
    return _shared(curves) or _shared(sweeps) or _shared(singles)


def _shared(sweeps: list[Sweep]) -> list[list[Sweep]]:
    panels = grouped(sweeps, lambda each: (each.axis, exactly(without(each.fixed, "scheme"))))
    return [each for each in panels.values() if len(each) > 1]
