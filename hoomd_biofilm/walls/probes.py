"""The parts of a stage between walls: the drive, and the probes of the film and the profiles."""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md.walls import Walls
from hoomd_biofilm.runs.parts import OF_THE_RUN, Part, Row, Setting
from hoomd_biofilm.runs.schedule import ends_block
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
from hoomd_biofilm.system.walls import SITES
from hoomd_biofilm.walls import journals, profiles
from hoomd_biofilm.walls.film import Molecules
from hoomd_biofilm.walls.profiles import Speedometer, Sums

_json = json.JSONEncoder(separators=(",", ":")).encode


class WallMotion(Part):
    """Carries out a `WallDrive`, and writes the stress on the walls.

    Attributes:
        drag: The shear stress on the upper wall during the last update.
        first_gap: The plate's height as the run was taken up.
    """

    def __init__(self, drive: Any, setting: Setting) -> None:
        self._drive, self.setting, self.system = drive, setting, setting.system

    def attach(self, simulation: hoomd.Simulation) -> None:
        forces = simulation.operations.integrator.forces
        self._walls = next(force for force in forces if isinstance(force, Walls))

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        setting, kept = self.setting, state.header.parts.get(OF_THE_RUN, {})
        plate = kept.get("plate") or {"depth": self._depth_of_sites(state), "drive": None}
        # From another run's state the plate stays where it is, but no drive goes on.
        goes_on = state.header.steps and plate["drive"] == setting.drive_begin
        self._first_depth = plate["first_depth" if goes_on else "depth"]
        self.first_gap = self.system.box[1] - plate["depth"]
        # Only the start shows where the plate is as a run begins.
        is_first_press = self._drive.presses and not state.header.steps
        if is_first_press and (problem := self._drive.blurring(self.system, self.first_gap)):
            raise ValueError(problem)
        self._walls.drive(
            {"first_depth": self._first_depth, "last_depth": self._first_depth}
            | self._drive.schedule(self.system)
            | {"origin": setting.origin}
        )

    def _depth_of_sites(self, state: Checkpoint) -> float:
        """A bare frame shows where the plate is only if it has sites."""
        beads = state.frame.particles
        y = beads.position[beads.typeid == beads.types.index(SITES[1]), 1]
        return max(round(self.system.box[1] / 2 - float(y[0]), 4), 0) if len(y) else 0

    def opening(self) -> Iterator[Row]:
        yield self.setting.header(journals.WALLS, journals.WALL_COLUMNS)

    def rows(self, steps: int) -> Iterator[Row]:
        Lx, gap, Lz = self.system.box
        per_area = self.system.steps_per_update * Lx * Lz
        stress = [force / per_area for force in self._walls.take()]
        self.drag = sum(stress[len(stress) // 2 :: 3])
        yield self.setting.row(journals.WALLS, steps, [gap - self._walls.depth(), *stress])

    def save(self, state: Checkpoint) -> None:
        state.header.parts.setdefault(OF_THE_RUN, {})["plate"] = {
            "depth": self._walls.depth(),
            "first_depth": self._first_depth,
            "drive": self.setting.drive_begin,
        }


class Attachment(Part):
    """Writes how much of the film is attached, and each piece that comes off or back.

    Attributes:
        surveyor: Of src/walls/Surveyor.h. It has read the last update.
    """

    def __init__(self, motion: WallMotion, washes: bool) -> None:
        self._motion, self._setting, self._washes = motion, motion.setting, washes
        self._events = self._setting.journal(journals.PIECES)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        system, operations = self._setting.system, simulation.operations
        self._molecules = Molecules(system, state.frame)
        self._film = self._molecules.film(state.header.parts.get(OF_THE_RUN, {}).get("molecules"))
        self.surveyor = cpp.Surveyor(
            simulation.state._cpp_sys_def,
            operations.integrator._cpp_obj,
            operations.updaters[0]._cpp_obj if operations.updaters else None,
            [system.bond_types.index(name) for name in system.links],
            self._film,
            system.box[1],
            len(profiles.heights(system)),
        )

    def attached_beads(self) -> np.ndarray:
        """Return the tags of the beads that are joined to the lower wall, without any solvent."""
        return self._molecules.beads_of(np.array(self._film.attached(), bool))

    def opening(self) -> Iterator[Row]:
        yield self._setting.header(journals.FILM, journals.FILM_COLUMNS)
        yield self._setting.row(journals.FILM, self._setting.begin, self.surveyor.values())
        start = {
            "mass": self._molecules.mass.tolist(),
            "attached": np.flatnonzero(self._film.attached()).tolist(),
            "base": np.flatnonzero(self._film.base()).tolist(),
            "gap": float(f"{self._motion.first_gap:.7g}"),  # as the rows have it
        }
        yield self._events, _json(start)

    def rows(self, steps: int) -> Iterator[Row]:
        self.surveyor.read(self._washes)
        yield self._setting.row(journals.FILM, steps, self.surveyor.values())
        off, back = self.surveyor.changes()
        if off or back:
            step = steps - self._setting.begin
            yield self._events, _json({"step": step, "off": off, "back": back})

    def save(self, state: Checkpoint) -> None:
        kept = state.header.parts.setdefault(OF_THE_RUN, {})
        kept["molecules"] = self._molecules.state(self._film)

    def status(self) -> list[str]:
        share = self.surveyor.values()[0]
        return [f"{share:.0%} attached"] if share >= 0 else []


class Profiles(Part):
    """Sums over slabs, writes the sums at the end of each block, and warns of too fast a flow."""

    def __init__(self, motion: WallMotion, film: Attachment) -> None:
        self._motion, self._film, self._setting = motion, film, motion.setting

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        system = self._setting.system
        sums = Sums.from_json(state.header.parts.get(journals.PROFILES, {}))
        self._speedometer = Speedometer(system, sums)
        self._updates, self._drag = int(sums.updates), float(sums.drag)
        self._totals = np.zeros((4 + len(system.links), len(profiles.heights(system))))
        if self._updates:
            saved = np.hstack([sums.beads, sums.film, sums.velocity, sums.heat, sums.links])
            self._totals += saved.reshape(self._totals.shape)

    def _sums(self) -> Sums:
        counts, (velocity, heat) = self._totals.astype(int), self._totals[2:4].copy()
        beads, film, links = counts[0], counts[1], counts[4:].ravel()
        return Sums(self._updates, self._drag, beads, film, velocity, heat, links)

    def rows(self, steps: int) -> Iterator[Row]:
        self._film.surveyor.add_profiles_to(self._totals)
        self._updates += 1
        self._drag += round(self._motion.drag, 6)
        if is_block := ends_block(self._updates):
            yield self._setting.journal(journals.PROFILES), _json(self._sums().to_json())
        # Each reading covers the updates since the last.
        is_due = is_block or self._updates % profiles.MOST_UPDATES == 0
        if is_due and self._speedometer.read(self._sums(), steps * self._setting.system.dt):
            warnings.warn(self._speedometer.warning, stacklevel=2)

    def save(self, state: Checkpoint) -> None:
        state.header.parts[journals.PROFILES] = self._sums().to_json()
