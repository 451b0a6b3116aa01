"""The molecules that can be a film on the lower wall. src/walls/Film.h follows them."""

from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.molecules import Cells, Chains, Tracers
from hoomd_biofilm.system.walls import SITES


class Molecules:
    """The cells and chains of a frame, and any solvent that can link them.

    Attributes:
        tags: Their beads.
        mass: By molecule: its number of beads, or 0 for solvent and tracers.
    """

    def __init__(self, system: System, frame: gsd.hoomd.Frame) -> None:
        def of_types(names: Any) -> np.ndarray:
            return np.isin(frame.particles.typeid, [system.bead_types.index(k) for k in names])

        component = gsd_frames.components(frame, system.links)
        built = [*system.molecules_of(Cells).values(), *system.molecules_of(Chains).values()]
        named = {bead for link in system.links.values() for bead in link.beads} - set(SITES)
        named |= {bead for each in built for bead in each.bead_counts}
        self.tags = np.flatnonzero(of_types(named) | (np.bincount(component) > 1)[component])
        self._owner = np.unique(component[self.tags], return_inverse=True)[1]
        self._is_solid = ~of_types(channel.solvent_beads(system))
        for name in system.molecules_of(Tracers):
            self._is_solid[system.tags(name)] = False
        self.mass = np.bincount(self._owner, self._is_solid[self.tags]).astype(int)
        self._site, self._length = of_types(SITES[:1]) + 2 * of_types(SITES[1:]), system.box[0]

    def film(self, saved: dict[str, Any] | None) -> Any:
        """Return the C++ `Film` of these molecules, which goes on from any saved `state`."""
        from hoomd_biofilm.helpers.extension import cpp  # It loads HOOMD.

        molecule = np.full(len(self._site), -1)
        molecule[self.tags] = self._owner
        film = cpp.Film(molecule, self._is_solid, self._site, len(self.mass), self._length)
        if saved:
            # They are kept by bead, since a cut may have split the molecules since.
            run = np.zeros(len(self.mass), int)
            run[self._owner] = np.searchsorted(saved["starts"], self.tags, side="right") - 1
            film.carried = [saved["carried"][k] for k in run]
            film.is_gone = [saved["gone"][k] for k in run]
        return film

    def state(self, film: Any) -> dict[str, Any]:
        """Return what a later stage needs, for each run of successive beads of one molecule."""
        starts = np.flatnonzero(np.diff(self._owner, prepend=-1))
        return {
            "starts": self.tags[starts].tolist(),
            "carried": np.array(film.carried)[self._owner[starts]].tolist(),
            "gone": np.array(film.is_gone, bool)[self._owner[starts]].tolist(),
        }

    def beads_of(self, chosen: np.ndarray) -> np.ndarray:
        """Return the tags of some molecules' beads, without any solvent."""
        return self.tags[chosen[self._owner] & self._is_solid[self.tags]]
