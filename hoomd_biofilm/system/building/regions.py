"""The parts of a channel in which molecules are placed. Positions count from the box's corner."""

import numpy as np

from hoomd_biofilm.system.building.packing import Box
from hoomd_biofilm.system.shell import CLEARANCE
from hoomd_biofilm.system.walls import THICKNESS, Film

FLOOR = THICKNESS / 2


class Region(Box):
    """A layer or a mound on the lower wall."""

    def __init__(self, edges: np.ndarray, film: Film) -> None:
        super().__init__(edges)
        self._film, self._size = film, np.diag(edges)

    def scatter(self, n: int, rng: np.random.Generator) -> np.ndarray:
        height, radius = self._film.height, self._film.radius
        if radius is None:
            return rng.random((n, 3)) * [self._size[0], height, self._size[2]] + [0, FLOOR, 0]
        points = rng.normal(size=(n, 3))
        points *= rng.random((n, 1)) ** (1 / 3) / np.linalg.norm(points, axis=1, keepdims=True)
        points[:, 1] = abs(points[:, 1])
        return points * [radius, height, radius] + self._base()

    def way_in(self, points: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
        height, radius = self._film.height, self._film.radius
        local = points - self._base()
        goal = local.copy()
        if radius is None:
            goal[:, 1] = np.minimum(goal[:, 1], height - margin)
        else:
            semi_axes = np.maximum([radius, height, radius] - np.reshape(margin, (-1, 1)), 1e-9)
            goal /= np.maximum(np.linalg.norm(local / semi_axes, axis=1, keepdims=True), 1)
        goal[:, 1] = np.maximum(goal[:, 1], margin + np.where(margin, CLEARANCE / 2, 0))
        return goal - local

    def scatter_outside(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return (n, 3) uniformly random points in the rest of the channel."""
        channel = Region(self.edges, Film(self._size[1] - THICKNESS))
        points = np.zeros((0, 3))
        while len(points) < n:
            drawn = channel.scatter(max(n, 1000), rng)
            points = np.vstack([points, drawn[~self.holds(drawn)]])
        return points[:n]

    def _base(self) -> np.ndarray:
        return np.array([self._size[0] / 2, FLOOR, self._size[2] / 2])
