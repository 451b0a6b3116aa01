"""A simulation with its parts, which is made from a checkpoint and can be saved as one."""

import copy
import dataclasses
import gc
from collections.abc import Iterator
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import md
from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.parts import Part, Row, Setting
from hoomd_biofilm.runs.simulation import assemble
from hoomd_biofilm.runs.stability import StabilityCheck
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint

# A collection takes as long as hundreds of steps of this many beads.
_BEADS_WORTH_COLLECTING = 2000


def free_simulations(system: System) -> None:
    """Free those that are out of use. They are full of cycles, and two need not fit in memory."""
    if system.n_beads > _BEADS_WORTH_COLLECTING:
        gc.collect()


class RunningStage:
    """One stage in progress, or the relaxation.

    Attributes:
        steps: How far it is, in steps from time zero or, while ``relaxing``, from the first frame.
        end: Where it ends, counted likewise.
    """

    def __init__(
        self,
        setting: Setting,
        state: Checkpoint,
        parts: list[Part],
        end: int,
        relaxing: bool,
        **engine: Any,
    ) -> None:
        self.setting, self.end, self.relaxing = setting, end, relaxing
        self._parts, self._header = parts, state.header
        self.steps = state.header.relaxed_steps if relaxing else state.header.steps

        frame = copy.copy(state.frame)
        frame.angles = gsd.hoomd.BondData(3)  # They follow from the bonds.
        self._typeid = frame.particles.typeid
        bonds = np.column_stack([frame.bonds.group, frame.bonds.typeid])
        self._permanent = bonds[: len(bonds) - len(state.links)]
        step = setting.first_step + self.steps
        self.simulation = assemble(setting.system, frame, step, relaxing=relaxing, **engine)
        self._watch = StabilityCheck(setting.system, self.simulation, self._typeid)
        for part in parts:
            part.attach(self.simulation)
        self.simulation.run(0)
        if isinstance(integrator := self.simulation.operations.integrator, md.Integrator):
            integrator.keep_forces()
        if len(state.acceleration):
            with self.simulation.state.cpu_local_snapshot as local:
                local.particles.acceleration[:] = state.acceleration[local.particles.tag]
        for part in parts:
            part.restore(self.simulation, state)

    @property
    def done(self) -> int:
        """Steps from the first frame, with the relaxation's."""
        return self.steps if self.relaxing else self._header.relaxed_steps + self.steps

    def opening(self) -> Iterator[Row]:
        """Yield the rows that precede a stage's first update, if that is yet to come."""
        if not self.relaxing and self.steps == self.setting.begin:
            for part in self._parts:
                yield from part.opening()

    def advance(self) -> list[Row]:
        """Run for tau_G, or to the end, and return the rows of that.

        Raises:
            BlowUp: If the state that this leads to is not sound.
        """
        steps = min(self.setting.system.steps_per_update, self.end - self.steps)
        try:
            self.simulation.run(steps)
        except cpp.CardTrouble:
            raise
        except RuntimeError:
            self._check()
            raise
        self._check()
        self.steps += steps
        if self.relaxing:
            return []
        return [row for part in self._parts for row in part.rows(self.steps)]

    def _check(self) -> None:
        calm_steps = self.steps - self.setting.begin if self.setting.number else self.done
        self._watch.check(self._shear_rate(), calm_steps)

    def _shear_rate(self) -> float:
        return sum(part.shear_rate() for part in self._parts)

    def status(self) -> list[str]:
        """Return the parts' words for the progress line."""
        return [words for part in self._parts for words in part.status()]

    def save(self) -> Checkpoint:
        """Return the state, in an order that does not depend on the run's history of restarts."""
        header = dataclasses.replace(self._header, parts={}, shear_rate=self._shear_rate())
        if self.relaxing:
            header.relaxed_steps = self.steps
        else:
            header.steps = self.steps

        if isinstance(integrator := self.simulation.operations.integrator, md.Integrator):
            integrator.fetch()
        system, box, frame = self.setting.system, self.simulation.state.box, gsd.hoomd.Frame()
        frame.configuration.step = header.steps
        frame.configuration.box = np.concatenate([box.L, box.tilts])
        frame.particles.N, frame.particles.types = len(self._typeid), system.bead_types
        frame.particles.typeid = self._typeid
        with self.simulation.state.cpu_local_snapshot as local:
            index = np.array(local.particles.rtag[: frame.particles.N])
            for name in ("position", "velocity", "image"):
                setattr(frame.particles, name, getattr(local.particles, name)[index])
            acceleration = local.particles.acceleration[index]
        state = Checkpoint(header, frame, acceleration, links=np.zeros((0, 5)))
        for part in self._parts:
            part.save(state)
        bonds = np.vstack([self._permanent, state.links[:, :3].astype(np.uint32)])
        gsd_frames.set_bonds(frame, system.bond_types, bonds)
        return state
