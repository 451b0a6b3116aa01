"""The part of a stage that writes where the tracers are, and pulls one."""

from collections.abc import Iterator

import hoomd

from hoomd_biofilm.md import Integrator
from hoomd_biofilm.md.fields import Pull
from hoomd_biofilm.runs.gauges import Centres
from hoomd_biofilm.runs.parts import Part, Row, Setting
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
from hoomd_biofilm.system.tracers import the_tracers
from hoomd_biofilm.tracers.drives import TRACKS


def _tags_by_tracer(setting: Setting) -> list[range]:
    name, tracers = the_tracers(setting.system)
    return [
        range(first, first + tracers.size) for first in setting.system.tags(name)[:: tracers.size]
    ]


class Tracks(Part):
    """Writes the unwrapped centre of each tracer, as the stage begins and after each update."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._tags = setting, _tags_by_tracer(setting)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        if not self._setting.system.has_layout_of(state.frame):
            raise ValueError("The frame has its tracers at other tags than the system's `build`.")
        self._centres = Centres(simulation, self._tags)

    def opening(self) -> Iterator[Row]:
        columns = (f"{axis}{number}" for number in range(len(self._tags)) for axis in "xyz")
        yield self._setting.header(TRACKS, columns)
        yield from self.rows(self._setting.begin)

    def rows(self, steps: int) -> Iterator[Row]:
        yield self._setting.row(TRACKS, steps, self._centres.read())


class Pulling(Part):
    """Pulls one tracer along x. Without walls, all other beads share the opposite force."""

    def __init__(self, setting: Setting, tracer: int, force: float) -> None:
        self._field = Pull(_tags_by_tracer(setting)[tracer], force, not setting.system.wall)

    def attach(self, simulation: hoomd.Simulation) -> None:
        if not isinstance(simulation.operations.integrator, Integrator):
            raise ValueError("Stock HOOMD has no Tweezers. Use engine = 'fast' or engine = 'gpu'.")
        simulation.operations.integrator.forces.append(self._field)
