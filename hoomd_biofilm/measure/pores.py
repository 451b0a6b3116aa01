"""The size of pores, as the distance from a random place to the nearest bead."""

import freud
import numpy as np
from numpy.typing import ArrayLike

from hoomd_biofilm.measure.structure import rod_shapes

_SEED = 0x706F726573  # With a usual one, the places would fall on a user's random points.
_PLACES = 2000


def pore_sizes(
    box: freud.Box | ArrayLike, points: np.ndarray, places: np.ndarray | None = None
) -> np.ndarray:
    """Return the distance from each of some places to the nearest point, or periodic image of one.

    That is the radius of the largest empty ball around the place. For random points of a density
    rho, the mean is 0.554 rho^(-1/3).

    Args:
        box: freud's, or HOOMD's six numbers.
        points: (n, 3) At least one.
        places: (m, 3) By default 2000 random ones in the box, the same at each call.
    """
    if not len(points):
        raise ValueError("Pores lie between points, and there are none.")
    box = freud.Box.from_box(box)
    places = random_places(box, np.random.default_rng(_SEED)) if places is None else places
    tree = freud.locality.AABBQuery(box, box.wrap(points))
    nearest = tree.query(box.wrap(places), {"num_neighbors": 1}).toNeighborList()
    return nearest.distances.astype(float)


def random_places(box: freud.Box, rng: np.random.Generator) -> np.ndarray:
    """Return 2000 places, evenly distributed in a box."""
    return box.make_absolute(rng.random((_PLACES, 3)))


def is_in_rods(
    box: freud.Box, places: np.ndarray, bodies: np.ndarray, built: np.ndarray, radius: float
) -> np.ndarray:
    """Return which places are in any of some (n, beads, 3) unwrapped rods.

    Each was `built` as (beads, 3) within a radius of a straight axis. Cells swell, so that shape
    is stretched along and across the axis until the beads spread as they do now.
    """
    own_axis = rod_shapes(built[None])[0][0]
    along_built, across_built = _cylindrical(built - built.mean(axis=0), own_axis)
    half_length = max(along_built.max() - radius, 0)
    inside = np.zeros(len(places), bool)
    for body, axis in zip(bodies, rod_shapes(bodies)[0], strict=True):
        centre = body.mean(axis=0)
        along_now, across_now = _cylindrical(body - centre, axis)
        along, across = _cylindrical(box.wrap(places - centre), axis)
        along *= np.linalg.norm(along_built) / np.linalg.norm(along_now)
        across *= np.linalg.norm(across_built) / np.linalg.norm(across_now)
        inside |= np.hypot(np.maximum(along - half_length, 0), across) < radius
    return inside


def _cylindrical(offsets: np.ndarray, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances along an axis and from it."""
    along = offsets @ axis
    return np.abs(along), np.linalg.norm(offsets - np.outer(along, axis), axis=1)
