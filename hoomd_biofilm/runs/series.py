"""The probe behind series.csv: the links' counters and the chains' sizes, at every update."""

import math
from collections.abc import Iterator

import hoomd
import numpy as np

from hoomd_biofilm import _frames
from hoomd_biofilm.measure.chains import radii_of_molecules
from hoomd_biofilm.runs import layout
from hoomd_biofilm.runs.checkpoint import Checkpoint
from hoomd_biofilm.runs.links import Links
from hoomd_biofilm.runs.parts import Part, Row, Setting
from hoomd_biofilm.system.molecules import Chains


class Series(Part):
    """A row has the counters that its update left, and the sizes at the step of that update."""

    def __init__(self, setting: Setting, links: Links | None) -> None:
        self._setting, self._links = setting, links

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        system, self._simulation = self._setting.system, simulation
        # In a user's own frame the chains may be elsewhere. Their sizes are then unknown.
        is_known = system.has_layout_of(state.frame)
        self._chains = [
            np.array(system.tags(name) if is_known else [], int)
            for name in system.molecules_of(Chains)
        ]
        # A chain that has been cut counts as its pieces.
        self._molecule = _frames.components(state.frame, system.links)
        self._radii = self._measure()

    def opening(self) -> Iterator[Row]:
        if self._setting.begin == 0:
            yield layout.SERIES, ",".join(layout.series_columns(self._setting.system))

    def rows(self, steps: int) -> Iterator[Row]:
        system = self._setting.system
        update = steps // system.steps_per_update - 1
        values = [update * system.steps_per_update, f"{update * system.tau_G:.12g}"]
        values += self._links.counters if self._links else []
        values += [f"{radius:.6g}" for radius in self._radii]
        self._radii = self._measure()
        yield layout.SERIES, ",".join(map(str, values))

    def _measure(self) -> list[float]:
        """Return a chain's mean radius of gyration for each kind, and that of all together."""
        if not self._chains:
            return []
        edges = self._simulation.state.box.to_matrix()
        with self._simulation.state.cpu_local_snapshot as local:
            beads, positions = local.particles, []
            for tags in self._chains:
                index = beads.rtag[tags]
                positions.append(beads.position[index] + beads.image[index] @ edges.T)
        radii = [
            _mean_radius(position, self._molecule[tags])
            for tags, position in zip(self._chains, positions, strict=True)
        ]
        together = np.concatenate(positions)
        return [*radii, _mean_radius(together, np.zeros(len(together)))]


def _mean_radius(position: np.ndarray, molecule: np.ndarray) -> float:
    return float(radii_of_molecules(position, molecule).mean()) if len(position) else math.nan
