"""The parts of a driven stage: the shear itself, and the probes of the stress and the flow."""

import json
from collections.abc import Iterator

import hoomd
import numpy as np

from hoomd_biofilm.rheology import journals, operations
from hoomd_biofilm.rheology.correlator import Correlator
from hoomd_biofilm.rheology.protocol import Protocol
from hoomd_biofilm.runs.gauges import Speeds
from hoomd_biofilm.runs.parts import OF_THE_DRIVE, Part, Row, Setting
from hoomd_biofilm.runs.schedule import ends_block
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint

_SHEAR_COMPONENTS = [journals.COMPONENTS.index(name) for name in ("xy", "xz", "yz")]


class Shearing(Part):
    """Drives the box. It comes before its probes.

    Attributes:
        samples: (steps, origins, 6) The stress at each step of the last update.
    """

    def __init__(self, protocol: Protocol, setting: Setting) -> None:
        self.protocol, self.setting = protocol, setting

    def attach(self, simulation: hoomd.Simulation) -> None:
        box = simulation.state.box  # A start brings its own.
        self.protocol.check_box([*box.L, *box.tilts])
        origin = self.setting.first_step + self.setting.drive_begin
        self._shear, self._sampler = operations.shear(simulation, self.protocol, origin)

    def rows(self, steps: int) -> Iterator[Row]:
        # The sampler has each permanent bond type apart, after the kinetic and the two DPD terms.
        system, first = self.setting.system, 3
        end = first + len(system.bond_types) - len(system.links)
        beads, permanent, others = np.split(self._sampler.take(), [first, end], axis=1)
        self.samples = np.hstack([beads, permanent.sum(axis=1, keepdims=True), others])
        return iter(())

    def shear_rate(self) -> float:
        return self._shear.rate()


class Control(Shearing):
    """Drives the box at a controlled stress, and writes the strain."""

    _shear: operations.Controller

    def __init__(self, protocol: Protocol, setting: Setting) -> None:
        super().__init__(protocol, setting)
        self._journal = journals.name_of(journals.STRAIN, setting.number)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        if OF_THE_DRIVE in state.header.parts:
            self._shear.restore(state.header.parts[OF_THE_DRIVE])

    def opening(self) -> Iterator[Row]:
        yield self._journal, ",".join(journals.STRAIN_COLUMNS)

    def rows(self, steps: int) -> Iterator[Row]:
        yield from super().rows(steps)
        samples = self._shear.take()
        for step, (strain, rate) in enumerate(samples, steps - len(samples) + 1):
            if (step - self.setting.drive_begin) % journals.STEPS_PER_STRAIN == 0:
                yield self._journal, f"{step - self.setting.begin},{strain:.10g},{rate:.5g}"

    def save(self, state: Checkpoint) -> None:
        state.header.parts[OF_THE_DRIVE] = self._shear.state()


class Stress(Part):
    """Writes means of the stress over spans of steps that suit the protocol."""

    def __init__(self, shearing: Shearing) -> None:
        self._shearing, self._setting = shearing, shearing.setting
        self._journal = journals.name_of(journals.STRESS, self._setting.number)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        shape = (-1, len(journals.origins(self._setting.system)), 6)
        self._waiting = np.reshape(state.header.parts.get("waiting", []), shape)

    def opening(self) -> Iterator[Row]:
        yield self._journal, ",".join(journals.stress_columns(self._setting.system))

    def rows(self, steps: int) -> Iterator[Row]:
        protocol, dt = self._shearing.protocol, self._setting.system.dt
        self._waiting = np.concatenate([self._waiting, self._shearing.samples])
        first = steps - self._setting.begin - len(self._waiting)
        while (length := protocol.row_length(first, dt)) <= len(self._waiting):
            row, self._waiting = np.split(self._waiting, [length])
            first += length
            yield self._journal, journals.row_of(first, row.mean(axis=0).ravel().tolist())

    def save(self, state: Checkpoint) -> None:
        state.header.parts["waiting"] = self._waiting.ravel().tolist()


class Flow(Part):
    """Writes the shear rate, and each slab's mean velocity less the imposed flow."""

    def __init__(self, shearing: Shearing) -> None:
        self._shearing, self._setting = shearing, shearing.setting
        self._journal = journals.name_of(journals.FLOW, self._setting.number)

    def attach(self, simulation: hoomd.Simulation) -> None:
        self._speeds = Speeds(simulation)

    def opening(self) -> Iterator[Row]:
        yield self._journal, ",".join(journals.FLOW_COLUMNS)

    def rows(self, steps: int) -> Iterator[Row]:
        rate = self._shearing.shear_rate()
        slip = self._speeds.slips(rate, journals.SLABS)
        values = np.append(rate, slip).tolist()
        yield self._journal, journals.row_of(steps - self._setting.begin, values)


class Correlation(Part):
    """Correlates the shear stresses in time, and writes the sums at the end of each block."""

    def __init__(self, shearing: Shearing) -> None:
        self._shearing, self._setting = shearing, shearing.setting
        self._journal = journals.name_of(journals.CORRELATION, self._setting.number)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        self._correlator = Correlator(state.header.parts.get("correlator"))

    def rows(self, steps: int) -> Iterator[Row]:
        self._correlator.add(self._shearing.samples.sum(axis=1)[:, _SHEAR_COMPONENTS])
        if ends_block((steps - self._setting.begin) // self._setting.system.steps_per_update):
            yield self._journal, json.dumps(self._correlator.totals())

    def save(self, state: Checkpoint) -> None:
        state.header.parts["correlator"] = self._correlator.state()
