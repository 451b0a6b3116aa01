"""The parts of every stage that shears the box. HOOMD is loaded once they are attached."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hoomd_biofilm.rheology import journals
from hoomd_biofilm.runs.parts import Part, Row, Setting

if TYPE_CHECKING:
    import hoomd

    from hoomd_biofilm.runs.storage.checkpoint import Checkpoint


class Shearing(Part):
    """Shears the box, and samples the stress. It comes before its probes.

    Attributes:
        deformer: The `operations.Shear` of its `ShearDrive`.
        samples: (steps, origins, 6) The stress at each step of the last update.
    """

    def __init__(self, drive: Any, setting: Setting) -> None:
        self.drive, self.setting, self.deformer = drive, setting, drive.deformer(setting)

    def attach(self, simulation: "hoomd.Simulation") -> None:
        box = simulation.state.box  # A start brings its own.
        self.drive.check_box([*box.L, *box.tilts])
        self._sampler = self.deformer.add_to(simulation)

    def rows(self, steps: int) -> Iterator[Row]:
        # The sampler has each permanent bond type apart, after the kinetic and the two DPD terms.
        system, first = self.setting.system, 3
        end = first + len(system.bond_types) - len(system.links)
        beads, permanent, others = np.split(self._sampler.take(), [first, end], axis=1)
        self.samples = np.hstack([beads, permanent.sum(axis=1, keepdims=True), others])
        return iter(())

    def shear_rate(self) -> float:
        return self.deformer.rate()


class Probe(Part):
    """Writes a journal of what a `Shearing` does."""

    def __init__(self, shearing: Shearing) -> None:
        self._shearing, self._setting = shearing, shearing.setting


class StressProbe(Probe):
    """Writes means of the stress, over as many steps as the drive's ``row_length`` says."""

    def restore(self, simulation: "hoomd.Simulation", state: "Checkpoint") -> None:
        self._origins = journals.origins(self._setting.system)
        shape = (-1, len(self._origins), 6)
        self._waiting = np.reshape(state.header.parts.get("waiting", []), shape)

    def opening(self) -> Iterator[Row]:
        columns = (f"{origin}_{each}" for origin in self._origins for each in journals.COMPONENTS)
        yield self._setting.header(journals.STRESS, columns)

    def rows(self, steps: int) -> Iterator[Row]:
        setting, row_length = self._setting, self._shearing.drive.row_length
        self._waiting = np.concatenate([self._waiting, self._shearing.samples])
        first = steps - setting.begin - len(self._waiting)
        while (length := row_length(first, setting.system.dt)) <= len(self._waiting):
            row, self._waiting = np.split(self._waiting, [length])
            first += length
            means = row.mean(axis=0).ravel().tolist()
            yield setting.row(journals.STRESS, setting.begin + first, means)

    def save(self, state: "Checkpoint") -> None:
        state.header.parts["waiting"] = self._waiting.ravel().tolist()


class VelocityProbe(Probe):
    """Writes the shear rate, and each slab's mean velocity less the imposed flow."""

    def attach(self, simulation: "hoomd.Simulation") -> None:
        from hoomd_biofilm.runs.gauges import Speeds

        self._speeds = Speeds(simulation)

    def opening(self) -> Iterator[Row]:
        slabs = (f"slab_{k}" for k in range(journals.SLABS))
        yield self._setting.header(journals.FLOW, ["rate", *slabs])

    def rows(self, steps: int) -> Iterator[Row]:
        rate = self._shearing.shear_rate()
        slips = self._speeds.slips(rate, journals.SLABS).tolist()
        yield self._setting.row(journals.FLOW, steps, [rate, *slips])
