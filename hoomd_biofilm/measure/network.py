"""How links join molecules: clusters, percolation through the periodic box, and bridges."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from hoomd_biofilm.helpers.gsd_frames import bonds_of as bonds_of
from hoomd_biofilm.helpers.gsd_frames import components as components


class Links(NamedTuple):
    """Links as the edges of a graph of molecules.

    Attributes:
        ends: (n, 2) The two molecules.
        shifts: (n, 3) The periodic image of the second that the first is linked to.
    """

    ends: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(
        cls, pairs: np.ndarray, molecule: np.ndarray, unwrapped: np.ndarray, box: np.ndarray
    ) -> "Links":
        """Describe the links between (n, 2) pairs of beads.

        Args:
            pairs: The beads. They must be less than half a box apart.
            molecule: (N,) The molecule of each bead.
            unwrapped: (N, 3) Positions in which each molecule is whole.
            box: (3, 3) The box's edges as columns.
        """
        apart = unwrapped[pairs[:, 0]] - unwrapped[pairs[:, 1]]
        return cls(molecule[pairs], np.rint(np.linalg.solve(box, apart.T).T).astype(int))


class Cluster(NamedTuple):
    """Molecules that links hold together.

    Attributes:
        size: Their number.
        dimensions: In how many independent directions it joins its own periodic images: 0 for a
            finite cluster, however large, and 3 for a gel.
    """

    size: int
    dimensions: int


def clusters(links: Links) -> list[Cluster]:
    """Return the clusters of the molecules that have links, the largest first."""
    neighbours = defaultdict(list)
    for a, b, x, y, z in np.unique(np.hstack(links), axis=0).tolist():
        neighbours[a].append((b, x, y, z))
        neighbours[b].append((a, -x, -y, -z))

    found, image = [], {}
    for root in neighbours:
        if root in image:
            continue
        image[root], members, windings = (0, 0, 0), [root], {(0, 0, 0)}
        for molecule in members:
            for other, *shift in neighbours[molecule]:
                x, y, z = (here + step for here, step in zip(image[molecule], shift, strict=True))
                if other not in image:
                    image[other] = (x, y, z)
                    members.append(other)
                # A way back to a known molecule that ends in another image winds round the box.
                windings.add((x - image[other][0], y - image[other][1], z - image[other][2]))
        found.append(Cluster(len(members), int(np.linalg.matrix_rank(list(windings)))))
    return sorted(found, reverse=True)


def chain_roles(links: Links, n_cells: int, n_chains: int) -> dict[str, float]:
    """Return the shares of chains by their links to cells, which are molecules 0 to n_cells - 1.

    A chain is "bridging" two cells or more (a cell's image is another cell), "looping" with
    several links to one, "dangling" from a single link, or "free" of all cells.
    """
    anchors: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for (a, b), shift in zip(links.ends.tolist(), links.shifts, strict=True):
        if (a < n_cells) != (b < n_cells):
            chain, cell, sign = (a, b, 1) if b < n_cells else (b, a, -1)
            anchors[chain].append((cell, *(sign * shift).tolist()))
    roles = Counter(
        "bridging" if len(set(held)) > 1 else "looping" if len(held) > 1 else "dangling"
        for held in anchors.values()
    )
    roles["free"] = n_chains - len(anchors)
    return {name: roles[name] / n_chains for name in ("bridging", "looping", "dangling", "free")}
