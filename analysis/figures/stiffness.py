"""Figures of counts and lifetimes along K_CL, and of the two schemes side by side."""

from analysis.families import Family, families, group
from analysis.figures.canvas import MARKS, SYMBOLS, Canvas, Plot, for_families
from analysis.findings import Findings


def counts(found: Findings) -> Plot | None:
    """The paper's figure 4."""
    if not found.along_K:
        return None
    canvas = for_families(found.along_K, height=1.9)
    for (axes,), family in zip(canvas.columns, found.along_K, strict=False):
        for name in ("pp", "pb", "total"):
            canvas.points(axes, family, name, name)
        axes.set_ylim(0)
    canvas.label("K_CL", "links")
    return canvas.finish(f"Link counts against the links' stiffness. {MARKS}")


def lifetimes(found: Findings) -> Plot | None:
    """The paper's figure 5."""
    if not found.along_K:
        return None
    canvas = for_families(found.along_K, panels=2)
    for (top, bottom), family in zip(canvas.columns, found.along_K, strict=False):
        for name in ("pp", "pb"):
            canvas.points(top, family, f"persistence_{name}", name)
            canvas.points(bottom, family, f"length_{name}", name)
        top.set_ylim(0)
    canvas.label("K_CL", "mean lifetime", "mean length")
    return canvas.finish(
        "Mean lifetime, as the paper defines it (a pair's persistence from update to update), and "
        f"mean length of the links against their stiffness. {MARKS}"
    )


def schemes(found: Findings) -> Plot | None:
    """The leap beside the exact chain, along each parameter that both were swept in."""
    twins = [members for _, members in group(found.points, "scheme") if len(members) == 2]
    twin_of = {
        id(leap): exact
        for leap, exact in (sorted(pair, key=lambda p: p.model.scheme == "exact") for pair in twins)
    }
    leaps = [point for point in found.points if id(point) in twin_of]
    if not leaps:
        return None
    sweeps = [
        each
        for axis in ("r", "tau_G", "K_CL", "E_a", "E_e")
        for each in families(leaps, axis, enough=3)
    ]
    sweeps = [each for each in sweeps if len(each.points) > 2] or sweeps
    sweeps = sweeps or [
        Family("r", {k: v for k, v in p.model.unusual().items() if k != "r"}, [p]) for p in leaps
    ]
    canvas: Canvas = for_families(sweeps, panels=2)
    for (top, bottom), leap in zip(canvas.columns, sweeps, strict=False):
        exact = Family(leap.axis, leap.fixed, [twin_of[id(point)] for point in leap.points])
        for family, line in ((leap, "-"), (exact, "--")):
            for name in ("pp", "pb"):
                canvas.points(top, family, name, name, linestyle=line)
                canvas.points(bottom, family, f"persistence_{name}", name, linestyle=line)
        top.set_ylim(0)
        bottom.set_ylim(0)
    canvas.key("tau_leap", color="0.3")
    canvas.key("exact", color="0.3", linestyle="--")
    canvas.label("", "links", "persistence")
    for column, sweep in zip(canvas.columns, sweeps, strict=False):
        column[-1].set_xlabel(SYMBOLS[sweep.axis])
    return canvas.finish(f"The paper's leap beside Gillespie's exact chain. {MARKS}")
