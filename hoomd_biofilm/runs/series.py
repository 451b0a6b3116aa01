"""The probe behind series.csv: the links' counters and the chains' sizes, at every update."""

from collections.abc import Iterator

import hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.runs.gauges import Sizes
from hoomd_biofilm.runs.links import Links
from hoomd_biofilm.runs.parts import Part, Row, Setting
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
from hoomd_biofilm.system.molecules import Chains


class Series(Part):
    """A row has the counters that its update left, and the sizes at the step of that update."""

    def __init__(self, setting: Setting, links: Links | None) -> None:
        self._setting, self._links = setting, links

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        system = self._setting.system
        # In a user's own frame the chains may be elsewhere. Their sizes are then unknown.
        is_known = system.has_layout_of(state.frame)
        chains = [
            np.array(system.tags(name) if is_known else [], int)
            for name in system.molecules_of(Chains)
        ]
        # A chain that has been cut counts as its pieces.
        self._sizes = Sizes(simulation, chains, gsd_frames.components(state.frame, system.links))
        self._radii = self._sizes.radii()

    def opening(self) -> Iterator[Row]:
        if self._setting.begin == 0:
            yield layout.SERIES, ",".join(layout.series_columns(self._setting.system))

    def rows(self, steps: int) -> Iterator[Row]:
        system = self._setting.system
        update = steps // system.steps_per_update - 1
        values = [update * system.steps_per_update, f"{update * system.tau_G:.12g}"]
        values += self._links.counters if self._links else []
        values += [f"{radius:.6g}" for radius in self._radii]
        self._radii = self._sizes.radii()
        yield layout.SERIES, ",".join(map(str, values))
