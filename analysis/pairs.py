"""g(r) between beads by their roles, and between the cells' centres."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement, product

import freud
import numpy as np

import hoomd_biofilm as hb

# The roles are b in a cell, sticky among those, p in polymer and s in solvent.
PAIRS = [("b", "b"), ("b", "p"), ("b", "s"), ("p", "p"), ("p", "s"), ("s", "s"), ("sticky", "p")]
# More centres than this in a frame add time, and next to no precision.
MOST_CENTRES = 600

ByKind = dict[str, np.ndarray]


@hb.quantity(label="Pair distribution", against="distance", panel="$g(r)$, beads")
def g(view: hb.View) -> dict[str, np.ndarray] | None:
    """Give g_b_p and so on; or g_b_p_rod_chain, where a role has several kinds of molecule."""
    if view.system.wall:  # There is no uniform density to compare with.
        return None
    cells = view.system.molecules_of(hb.Cells).values()
    roles = {
        "b": view.in_cell,
        "sticky": view.in_cell & view.of_types([bead for each in cells for bead in each.sticky]),
        "p": view.in_polymer,
        "s": view.in_solvent,
    }
    position = view.frame.particles.position
    points = {
        role: {kind: position[tags] for kind, tags in view.by_kind(beads).items()}
        for role, beads in roles.items()
    }
    return {
        f"{one}_{other}{kinds}": curve
        for one, other in PAIRS
        for kinds, curve in _by_kinds(view.box, points[one], points[other], r_max=2.5, bins=50)
    }


@hb.quantity(label="Pair distribution of the centres", against="distance", panel="$g(r)$, cells")
def g_cells_cells(view: hb.View) -> dict[str, np.ndarray] | None:
    if view.system.wall:
        return None
    centres = {kind: view.box.wrap(bodies.mean(axis=1)) for kind, bodies in view.bodies.items()}
    curves = _by_kinds(view.box, centres, centres, r_max=12, bins=30)
    return {kinds.removeprefix("_"): curve for kinds, curve in curves}


def _by_kinds(
    box: freud.Box, firsts: ByKind, seconds: ByKind, r_max: float, bins: int
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield g(r) for each pair of kinds, with "_rod_chain" or the like if there are several."""
    narrowest = 1 / np.linalg.norm(np.linalg.inv(box.to_matrix()), axis=1).max()
    r_max, is_same = min(r_max, 0.499 * narrowest), firsts is seconds
    for a, b in combinations_with_replacement(firsts, 2) if is_same else product(firsts, seconds):
        if len(firsts[a]) > 1:
            others = None if is_same and a == b else seconds[b]
            kinds = f"_{a}_{b}" if len(firsts) * len(seconds) > 1 else ""
            yield kinds, pair_distribution(box, firsts[a], others, r_max, bins)


def pair_distribution(
    box: freud.Box, points: np.ndarray, others: np.ndarray | None, r_max: float, bins: int
) -> np.ndarray:
    """Return r and g, which is 1 in an ideal gas. Without ``others``, pairs are within points."""
    centres = points if others is None else others
    centres = centres[:: math.ceil(len(centres) / MOST_CENTRES)]
    # The lower bound drops each point's pair with itself.
    near = {"r_max": r_max, "r_min": 1e-5, "exclude_ii": False}
    rdf = freud.density.RDF(bins, r_max, normalization_mode="exact")
    rdf.compute((box, points), centres, neighbors=near)
    scale = len(points) / (len(points) - 1) if others is None else 1
    return np.array([rdf.bin_centers, rdf.rdf * scale])
