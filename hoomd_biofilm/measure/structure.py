"""Structure and motion, mostly through freud. Functions take frames one at a time."""

import math

import freud
import numpy as np

from hoomd_biofilm.helpers.cores import available_cores
from hoomd_biofilm.helpers.gsd_frames import lattice

# More centres than this per frame add time and next to no precision.
_MOST_CENTRES = 600
_CONTACT = 1.0
_BATCH = 2000


def limit_threads() -> None:
    """Keep freud to the cores that this process may use."""
    freud.set_num_threads(available_cores())


class PairDistribution:
    """g(r) between two sets of points, averaged over frames."""

    def __init__(self, r_max: float, bins: int) -> None:
        self._rdf = freud.density.RDF(bins, r_max, normalization_mode="exact")
        self._r_max, self._scale = r_max, np.nan

    def add(self, box: freud.Box, points: np.ndarray, others: np.ndarray | None = None) -> None:
        """Add a frame. Without ``others``, the pairs are those within ``points``."""
        centres = points if others is None else others
        if len(points) < 2 or len(centres) == 0:
            return
        centres = centres[:: math.ceil(len(centres) / _MOST_CENTRES)]
        # The lower bound drops each point's pair with itself.
        near = {"r_max": self._r_max, "r_min": 1e-5, "exclude_ii": False}
        self._rdf.compute((box, points), centres, neighbors=near, reset=False)
        self._scale = len(points) / (len(points) - 1) if others is None else 1

    def curve(self) -> np.ndarray:
        """Return (2, bins): r and g, which is 1 for an ideal gas. Without frames g is NaN."""
        r = self._rdf.bin_centers
        return np.array([r, r * np.nan if np.isnan(self._scale) else self._rdf.rdf * self._scale])


class StructureFactor:
    """S(k), averaged over frames and over shells of the box's own wave vectors.

    freud's direct sum takes only one octant of them, which is wrong for a sample that is not
    isotropic.

    Args:
        box: The edge of a cube, or HOOMD's six numbers.
        k_max: The largest wave number that is wanted.
    """

    def __init__(self, box: float | np.ndarray, k_max: float) -> None:
        edges = lattice([box] * 3 + [0] * 3 if np.ndim(box) == 0 else box)  # type: ignore[arg-type]
        lengths, self._reciprocal = np.linalg.norm(edges, axis=0), 2 * np.pi * np.linalg.inv(edges)
        spacing = 2 * np.pi / lengths.min()
        # The number of wave vectors grows as the cube of this.
        most_shells = max(16 * lengths.min() / np.cbrt(lengths.prod()) + 1e-9, 2)
        shells = int(np.clip(k_max / spacing, 2, most_shells))
        reach = ((shells + 0.5) * lengths / lengths.min()).astype(int)
        self._orders = [np.arange(-each, each + 1) for each in reach]
        orders = np.stack(np.meshgrid(*self._orders, indexing="ij"), axis=-1).reshape(-1, 3)
        length = np.linalg.norm(orders @ self._reciprocal, axis=1)
        self._shell = np.rint(length / spacing).astype(int)
        self._kept = slice(1, shells + 1)
        self._mean_k = self._by_shell(length)
        self._frames: list[np.ndarray] = []

    def _by_shell(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._shell, values)[self._kept] / np.bincount(self._shell)[self._kept]

    def add(self, box: freud.Box, points: np.ndarray) -> None:
        """Add a frame."""
        if not len(points):
            return
        density = np.zeros([len(each) for each in self._orders], complex)
        for first in range(0, len(points), _BATCH):
            # exp(i k.r) is a product of one factor for each edge.
            phases = self._reciprocal @ np.asarray(points[first : first + _BATCH], float).T
            x, y, z = (
                np.exp(1j * np.outer(*pair)) for pair in zip(self._orders, phases, strict=True)
            )
            density += (x[:, None] * y) @ z.T
        self._frames.append(self._by_shell(np.abs(density.ravel()) ** 2) / len(points))

    def curve(self) -> np.ndarray:
        """Return (2, shells): each shell's mean k, and S, which is 1 for an ideal gas."""
        S = np.mean(self._frames, axis=0) if self._frames else self._mean_k * np.nan
        return np.array([self._mean_k, S])


def rod_shapes(bodies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the long axes of (n, beads, 3) unwrapped bodies, and long over short radius."""
    centred = bodies - bodies.mean(axis=1, keepdims=True)
    moments, axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)
    return axes[:, :, 2], np.sqrt(moments[:, 2] / moments[:, 0])


def nematic_order(axes: np.ndarray) -> float:
    """Return 1 for parallel axes; n random ones give about 0.8 / sqrt(n)."""
    order = freud.order.Nematic()
    order.compute(axes)
    return float(order.order)


def contact_clusters(box: freud.Box, points: np.ndarray) -> tuple[int, float]:
    """Return the number of groups of points within r_c of each other, and the largest's share."""
    groups = freud.cluster.Cluster().compute((box, points), neighbors={"r_max": _CONTACT})
    return int(groups.num_clusters), float(np.bincount(groups.cluster_idx).max() / len(points))


def mean_square_displacement(paths: np.ndarray, times: np.ndarray | None = None) -> np.ndarray:
    """Return the MSD at the lags 0, 1, 2, ..., over all time origins; NaN where there is none.

    Args:
        paths: (frames, n, 3) Unwrapped positions.
        times: (frames,) Rising, in units of the first lag. By default 0, 1, 2, ...
    """
    times = np.arange(len(paths)) if times is None else times
    sums, origins = np.zeros((2, round(times[-1] - times[0]) + 1))
    for origin in range(len(paths)):
        lags = times[origin:] - times[origin]
        whole = np.abs(lags - np.rint(lags)) < 1e-9
        moved = paths[origin:][whole].astype(float) - paths[origin]
        index = np.rint(lags[whole]).astype(int)
        sums[index] += (moved**2).sum(axis=2).mean(axis=1)
        origins[index] += 1
    return sums / np.where(origins, origins, np.nan)
