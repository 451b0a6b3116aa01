"""The sizes of polymer chains."""

import numpy as np


def radii_of_gyration(chains: np.ndarray) -> tuple[float, float]:
    """Return the mean radius of gyration of a chain, and that of all beads about one centre.

    Args:
        chains: (n, length, 3) Unwrapped positions.
    """
    by_axis = np.ascontiguousarray(chains.transpose(2, 0, 1))
    squares = by_axis.var(axis=2).sum(axis=0)
    between = by_axis.mean(axis=2).var(axis=1).sum()
    return float(np.sqrt(squares).mean()), float(np.sqrt(squares.mean() + between))
