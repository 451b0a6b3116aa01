"""The schemes side by side."""

from collections import defaultdict

from hoomd_biofilm.paper.families import Family, families, group, text, without
from hoomd_biofilm.report.figures.canvas import MARKS, Canvas, Plot, look_of
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.study import PooledStudy

_LINES = {"pooled": ":", "tau_leap": "-", "exact": "--"}


def compare(found: PooledStudy) -> Plot | None:
    """Draw counts and persistence along each parameter that several schemes were swept in."""
    twins = [p for each in group(found.points, "scheme") if each.points[1:] for p in each.points]
    panels = _panels(list(dict.fromkeys(twins)))
    if not panels:
        return None
    canvas = Canvas([without(sweeps[0].settings(), "scheme") for sweeps in panels], panels=2)
    canvas.share_columns()
    drawn = set()
    for (top, bottom), sweeps in zip(canvas.columns, panels, strict=False):
        for family in sweeps:
            scheme = family.points[0].model.scheme
            drawn.add(scheme)
            for name in ("pp", "pb"):
                canvas.key(name, **look_of(name))
                canvas.points(top, family, name, name, linestyle=_LINES[scheme])
                canvas.points(bottom, family, f"persistence_{name}", name, linestyle=_LINES[scheme])
        top.set_ylim(0)
        bottom.set_ylim(0)
    for scheme, line in _LINES.items():
        if scheme in drawn:
            canvas.key(scheme, color="0.3", linestyle=line)
    canvas.label([sweeps[0].axis for sweeps in panels], "links", "persistence")
    return canvas.finish(f"The schemes at the same parameters. {MARKS}")


def _panels(twins: list[Point]) -> list[list[Family]]:
    """Return the longest kind of sweep that two schemes share: curves, pairs or single points."""
    axes = ("r", "tau_G", "K_CL", "E_a", "E_e")
    sweeps = [each for axis in axes for each in families(twins, axis, enough=3)]
    curves = [each for each in sweeps if len(each.points) > 2]
    singles = [Family("r", without(point.model.unusual(), "r"), [point]) for point in twins]
    return _shared(curves) or _shared(sweeps) or _shared(singles)


def _shared(sweeps: list[Family]) -> list[list[Family]]:
    panels = defaultdict(list)
    for family in sweeps:
        panels[family.axis, text(without(family.fixed, "scheme"))].append(family)
    return [each for each in panels.values() if len(each) > 1]
