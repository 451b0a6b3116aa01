"""Which molecules are the film on the lower wall, and which have come off.

The channel is periodic, so what comes off comes round again, and may stick. In a real channel it
would be gone. A cluster of linked molecules is therefore washed out once a drive has carried it
half the channel's length. From then on it is no film, and it joins nothing else to the wall.
"""

import math
from typing import Any

import gsd.hoomd
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.molecules import Cells, Chains
from hoomd_biofilm.system.walls import SITES


class Molecules:
    """The cells and chains of a frame, and any solvent that can link them.

    Attributes:
        tags: Their beads.
        mass: By molecule: its number of beads, or 0 for solvent.
        is_gone: By molecule: whether it has been washed out.
    """

    def __init__(
        self, system: System, frame: gsd.hoomd.Frame, saved: dict[str, Any] | None
    ) -> None:
        def of_types(names: Any) -> np.ndarray:
            return np.isin(frame.particles.typeid, [system.bead_types.index(k) for k in names])

        component = gsd_frames.components(frame, system.links)
        built = [*system.molecules_of(Cells).values(), *system.molecules_of(Chains).values()]
        named = {bead for link in system.links.values() for bead in link.beads} - set(SITES)
        named |= {bead for each in built for bead in each.bead_counts}
        self.tags = np.flatnonzero(of_types(named) | (np.bincount(component) > 1)[component])
        self._owner = np.unique(component[self.tags], return_inverse=True)[1]
        self._size = np.bincount(self._owner)
        self._is_solid = ~of_types(channel.solvent_beads(system))[self.tags]
        self.mass = np.bincount(self._owner[self._is_solid], minlength=len(self._size))
        self._molecule = np.full(frame.particles.N, -1)
        self._molecule[self.tags] = self._owner
        self._is_lower_site = of_types(SITES[:1])
        self._reach = system.box[0] / 2

        self._carried, self.is_gone = np.zeros(len(self._size)), np.zeros(len(self._size), bool)
        if saved:
            # They are kept by bead, since a cut may have split the molecules since.
            run = np.searchsorted(saved["starts"], self.tags, side="right") - 1
            self._carried[self._owner] = np.array(saved["carried"])[run]
            self.is_gone[self._owner] = np.array(saved["gone"])[run]

    def state(self) -> dict[str, Any]:
        """Return what a later stage needs, for each run of successive beads of one molecule."""
        starts = np.flatnonzero(np.diff(self._owner, prepend=-1))
        return {
            "starts": self.tags[starts].tolist(),
            "carried": self._carried[self._owner[starts]].tolist(),
            "gone": self.is_gone[self._owner[starts]].tolist(),
        }

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return each molecule's mean of a value that is given for the `tags`."""
        return np.bincount(self._owner, values, len(self._size)) / self._size

    def beads_of(self, chosen: np.ndarray) -> np.ndarray:
        """Return the tags of some molecules' beads, without any solvent."""
        return self.tags[chosen[self._owner] & self._is_solid]

    def clusters(self, links: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Number the molecules by the clusters that (n, 2) links form among some of them."""
        ends = self._molecule[links]
        ends = ends[(ends >= 0).all(axis=1)]
        ends = ends[among[ends].all(axis=1)]
        graph = coo_array((np.ones(len(ends), bool), ends.T), shape=(len(among), len(among)))
        return connected_components(graph, directed=False)[1]

    def carry(self, moves: np.ndarray, links: np.ndarray) -> None:
        """Add each molecule's move along the flow, and wash out the clusters that have gone far."""
        self._carried += moves
        if (self._carried[~self.is_gone] > self._reach).any():
            cluster = self.clusters(links, ~self.is_gone)
            sizes = np.bincount(cluster, self._size)
            mean = np.bincount(cluster, self._size * self._carried) / sizes
            # What the wall holds back stays, though it is still linked to what has gone.
            self.is_gone |= (mean[cluster] > self._reach) & (self._carried > self._reach / 2)

    def base(self, links: np.ndarray) -> np.ndarray:
        """Return which molecules have a link to the lower wall."""
        found = np.zeros(len(self._size), bool)
        found[self._molecule[links[self._is_lower_site[links[:, ::-1]]]]] = True
        return found & ~self.is_gone

    def attached(self, links: np.ndarray) -> np.ndarray:
        """Return which molecules are joined to the lower wall by links, through any others."""
        cluster = self.clusters(links, ~self.is_gone)
        return np.isin(cluster, cluster[self.base(links)])

    def share(self, chosen: np.ndarray) -> float:
        """Return some molecules' share of the mass of all."""
        return self.mass[chosen].sum() / self.mass.sum() if self.mass.any() else math.nan
