"""The paper's bacterium."""

from hoomd_biofilm.system import shell

AXIS_LENGTH = 3.0
OUTER_RADIUS = 2.0
BEADS_PER_CELL = 440


def rod_volume(diameter: float) -> float:
    """Return the volume within ``diameter / 2`` of a cell's axis."""
    return shell.volume(AXIS_LENGTH, diameter / 2)
