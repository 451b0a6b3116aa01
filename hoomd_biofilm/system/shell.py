"""A cell: a hollow rod or sphere, cut from a simple cubic lattice."""

import math
from functools import cache

import numpy as np

SPACING = 0.5
THICKNESS = 1.0
# A cell in a film needs this much height besides its own.
CLEARANCE = 0.5


@cache
def sites(length: float, radius: float) -> np.ndarray:
    """Return the (n, 3) lattice sites of the shell around an axis that lies along x."""
    along, across = (math.floor(reach / SPACING) for reach in (length / 2 + radius, radius))
    grid = np.mgrid[-along : along + 1, -across : across + 1, -across : across + 1]
    points = grid.reshape(3, -1).T * SPACING
    # Multiples of 0.5 are exact in binary, so the paper's cell needs no tolerance here.
    past_end = np.maximum(np.abs(points[:, 0]) - length / 2, 0)
    d2 = past_end**2 + points[:, 1] ** 2 + points[:, 2] ** 2
    kept = points[(d2 > (radius - THICKNESS) ** 2) & (d2 <= radius**2)]
    kept.flags.writeable = False
    return kept


def bonds(points: np.ndarray, spacing: float = SPACING) -> np.ndarray:
    """Return the (m, 2) pairs of nearest neighbours among the sites, in order."""
    from scipy.spatial import KDTree  # Reading a study must not wait for SciPy.

    return np.unique(KDTree(points).query_pairs(1.1 * spacing, output_type="ndarray"), axis=0)


def volume(length: float, radius: float) -> float:
    """Return the volume within ``radius`` of an axis."""
    return math.pi * radius**2 * (4 / 3 * radius + length)
