"""The sizes of polymer chains."""

import numpy as np


def radii_of_molecules(position: np.ndarray, molecule: np.ndarray) -> np.ndarray:
    """Return each molecule's radius of gyration.

    Args:
        position: (n, 3) Unwrapped positions, with each molecule's beads one after another.
        molecule: (n,) Which molecule each belongs to.
    """
    starts = np.flatnonzero(np.diff(molecule, prepend=-1))
    sizes = np.diff(starts, append=len(position))
    centres = np.add.reduceat(position, starts) / sizes[:, None]
    squares = (position - np.repeat(centres, sizes, axis=0)) ** 2
    return np.sqrt(np.add.reduceat(squares, starts).sum(axis=1) / sizes)
