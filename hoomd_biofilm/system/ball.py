"""A tracer: a solid ball, cut from a face-centred cubic lattice of springs.

Unlike a cell's shell it resists shear, holds no fluid, and grows by single beads, so that it can
have any radius. Its figures hold in the standard fluid. docs/reference/tracers.md has their source.
"""

import math
from functools import cache

import numpy as np

from hoomd_biofilm.system import shell

# Its springs hold the beads' repulsion at this spacing, which is too dense for fluid to enter.
K, REST_LENGTH, SPACING = 15.0, 0.55, 0.675
DENSITY = math.sqrt(2) / SPACING**3
# The fluid begins this far outside the ball that the beads fill, and has this slip length on it.
_GAP, _SLIP = 0.1, 0.85
_SHRINKING = 0.12  # of the hydrodynamic radius, for each unit of the density above 3
# No two sites are equally far from this point, in half edges of the cubic cell.
_CENTRE = np.array([0.2113, 0.1309, 0.0571])


def extent(radius: float) -> float:
    """Return the radius R that the beads fill. The hydrodynamic one is R (R + 2 b) / (R + 3 b)."""
    half = radius / 2 - _SLIP
    return half + math.sqrt(half**2 + 3 * radius * _SLIP)


def stokes_radius(radius: float, density: float) -> float:
    """Return the hydrodynamic radius in a fluid that may be denser than the standard one."""
    return radius * (1 - _SHRINKING * (density - 3))


def size(radius: float) -> int:
    """Return the number of beads."""
    return round(DENSITY * 4 / 3 * math.pi * extent(radius) ** 3)


def volume(radius: float) -> float:
    """Return the volume of fluid that it displaces."""
    return 4 / 3 * math.pi * (extent(radius) + _GAP) ** 3


def inertia(radius: float, density: float) -> float:
    """Return its mass and that which a fluid adds: half of that in its place, less for the slip."""
    stuck = radius / extent(radius)
    return size(radius) * (1 + density / DENSITY * (1 - 9 * (1 - stuck) * stuck**2) / 2)


@cache
def sites(radius: float) -> np.ndarray:
    """Return the (n, 3) places of the beads, about their mean."""
    reach = math.ceil(extent(radius) * math.sqrt(2) / SPACING) + 2
    grid = np.indices([2 * reach + 1] * 3).reshape(3, -1).T - reach
    grid = grid[grid.sum(axis=1) % 2 == 0]
    nearest = np.argsort(((grid - _CENTRE) ** 2).sum(axis=1), kind="stable")[: size(radius)]
    points = (grid[nearest] - grid[nearest].mean(axis=0)) * SPACING / math.sqrt(2)
    points.flags.writeable = False
    return points


def bonds(radius: float) -> np.ndarray:
    """Return the (m, 2) pairs of nearest neighbours, in order."""
    return shell.bonds(sites(radius), SPACING)


@cache
def surface(radius: float) -> np.ndarray:
    """Return the beads that lack two or more of their twelve neighbours, which links can reach."""
    return np.flatnonzero(np.bincount(bonds(radius).ravel()) <= 10)
