"""Structure and motion, through freud. Functions take frames one at a time."""

import freud
import numpy as np

# More centres than this per frame add time and next to no precision.
_MOST_CENTRES = 600
_CONTACT = 1.0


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
        centres = centres[:: -(-len(centres) // _MOST_CENTRES)]
        # The lower bound drops each point's pair with itself.
        near = {"r_max": self._r_max, "r_min": 1e-5, "exclude_ii": False}
        self._rdf.compute((box, points), centres, neighbors=near, reset=False)
        self._scale = len(points) / (len(points) - 1) if others is None else 1

    def curve(self) -> np.ndarray:
        """Return (2, bins): r and g, which is 1 for an ideal gas. Without frames g is NaN."""
        r = self._rdf.bin_centers
        return np.array([r, r * np.nan if np.isnan(self._scale) else self._rdf.rdf * self._scale])


class StructureFactor:
    """S(k) over the box's own wave vectors, averaged over frames and directions."""

    def __init__(self, L: float, k_max: float) -> None:
        spacing = 2 * np.pi / L
        # The number of wave vectors grows as the cube of this.
        shells = int(np.clip(k_max / spacing, 2, 16))
        self._factor = freud.diffraction.StaticStructureFactorDirect(
            shells, (shells + 0.5) * spacing, k_min=0.5 * spacing
        )
        self._added = False

    def add(self, box: freud.Box, points: np.ndarray) -> None:
        """Add a frame."""
        if len(points):
            self._factor.compute((box, points), reset=False)
            self._added = True

    def curve(self) -> np.ndarray:
        """Return (2, bins): k and S, which is 1 for an ideal gas."""
        k = self._factor.bin_centers
        return np.array([k, self._factor.S_k if self._added else k * np.nan])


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


def mean_square_displacement(paths: np.ndarray) -> np.ndarray:
    """Return the MSD by lag, over all time origins, of (frames, n, 3) evenly spaced positions."""
    # freud works in single precision, which large coordinates would use up.
    return freud.msd.MSD(mode="window").compute(paths - paths[0]).msd
