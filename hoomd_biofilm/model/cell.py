"""A bacterium: a hollow rod cut from a simple cubic lattice."""

from functools import cache

import numpy as np

BOND_LENGTH = 0.5
AXIS_LENGTH = 3.0
INNER_RADIUS = 1.0
OUTER_RADIUS = 2.0
BEADS_PER_CELL = 440


@cache
def shell() -> tuple[np.ndarray, np.ndarray]:
    """Return the (440, 3) positions and (966, 2) bonds of a cell that lies along x."""
    reach = round((AXIS_LENGTH / 2 + OUTER_RADIUS) / BOND_LENGTH)
    sites = np.mgrid[(slice(-reach, reach + 1),) * 3].reshape(3, -1).T * BOND_LENGTH
    # Multiples of 0.5 are exact in binary, so these comparisons need no tolerance.
    past_end = np.maximum(np.abs(sites[:, 0]) - AXIS_LENGTH / 2, 0)
    d2 = past_end**2 + sites[:, 1] ** 2 + sites[:, 2] ** 2
    positions = sites[(d2 > INNER_RADIUS**2) & (d2 <= OUTER_RADIUS**2)]
    r2 = ((positions[:, None] - positions[None]) ** 2).sum(axis=-1)
    bonds = np.argwhere(np.triu(r2 == BOND_LENGTH**2))
    positions.flags.writeable = bonds.flags.writeable = False
    return positions, bonds


def rod_volume(diameter: float) -> float:
    """Return the volume within ``diameter / 2`` of a cell's axis."""
    return np.pi * diameter**2 * (diameter / 6 + AXIS_LENGTH / 4)
