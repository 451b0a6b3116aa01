"""Figures of counts and lifetimes along K_CL."""

from hoomd_biofilm.report.figures.canvas import MARKS, Plot, for_families
from hoomd_biofilm.results.pooling.study import PooledStudy


def counts(found: PooledStudy) -> Plot | None:
    """The paper's figure 4."""
    if not found.along_K:
        return None
    canvas = for_families(found.along_K, height=1.9)
    for (axes,), family in zip(canvas.columns, found.along_K, strict=False):
        for name in ("pp", "pb", "total"):
            canvas.points(axes, family, name, name)
        axes.set_ylim(0)
    canvas.label([family.axis for family in found.along_K], "links")
    return canvas.finish(f"Link counts against the links' stiffness. {MARKS}")


def lifetimes(found: PooledStudy) -> Plot | None:
    """The paper's figure 5."""
    if not found.along_K:
        return None
    canvas = for_families(found.along_K, panels=2)
    canvas.share_columns()
    for (top, bottom), family in zip(canvas.columns, found.along_K, strict=False):
        for name in ("pp", "pb"):
            canvas.points(top, family, f"persistence_{name}", name)
            canvas.points(bottom, family, f"length_{name}", name)
        top.set_ylim(0)
    canvas.label([family.axis for family in found.along_K], "mean lifetime", "mean length")
    return canvas.finish(
        "Mean lifetime, as the paper defines it (a pair's persistence from update to update), and "
        f"mean length of the links against their stiffness. {MARKS}"
    )
