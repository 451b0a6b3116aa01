"""The parts of a stage between walls: the drive, and the probes of the film and the profiles."""

import json
import math
import warnings
from collections.abc import Iterator
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm.md.walls import Walls
from hoomd_biofilm.runs.parts import OF_THE_RUN, Part, Row, Setting
from hoomd_biofilm.runs.schedule import ends_block
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
from hoomd_biofilm.system.walls import SITES
from hoomd_biofilm.walls import journals, profiles
from hoomd_biofilm.walls.film import Molecules
from hoomd_biofilm.walls.profiles import Speedometer, Sums


class WallMotion(Part):
    """Carries out a `WallDrive`, writes the stress on the walls, and reads the state for probes.

    Attributes:
        x: By tag, unwrapped. ``height`` counts from the lower wall.
        links: (n, 3) Their beads and their bond type.
        drag: The shear stress on the upper wall during the last update.
        first_gap: The plate's height as the run was taken up.
    """

    def __init__(self, drive: Any, setting: Setting) -> None:
        self._drive, self.setting, self.system = drive, setting, setting.system

    def attach(self, simulation: hoomd.Simulation) -> None:
        self._simulation, forces = simulation, simulation.operations.integrator.forces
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
        self._read()

    def _depth_of_sites(self, state: Checkpoint) -> float:
        """A bare frame shows where the plate is only if it has sites."""
        beads = state.frame.particles
        y = beads.position[beads.typeid == beads.types.index(SITES[1]), 1]
        return max(round(self.system.box[1] / 2 - float(y[0]), 4), 0) if len(y) else 0

    def _read(self) -> None:
        state, (Lx, gap, Lz) = self._simulation.state, self.system.box
        self._simulation.operations.integrator.fetch()
        with state.cpu_local_snapshot as local:
            beads, bonds = local.particles, local.bonds
            index = np.array(beads.rtag[: state.N_particles])
            position = np.asarray(beads.position).take(index, axis=0)
            self.velocity = np.asarray(beads.velocity).take(index, axis=0)
            self.x = position[:, 0] + Lx * np.asarray(beads.image)[index, 0]
            typeid = np.asarray(bonds.typeid)
            is_link = typeid >= len(state.bond_types) - len(self.system.links)
            ends = np.asarray(bonds.group)[is_link]
            self.links = np.column_stack([ends, typeid[is_link]]).astype(int)
        self.height = position[:, 1] + gap / 2

        # At half the box a link would jump to another image, and pull the wrong way.
        edges = np.array([Lx, self.system.frame_box[1], Lz])
        spans = np.diff(position[self.links[:, :2]], axis=1) / edges
        if abs(spans - spans.round()).max(initial=0) > 0.45:
            raise RuntimeError(
                "A link is stretched across nearly half the box, where it would pull the wrong "
                "way. Use a larger box, live links that are stiffer or have an r_break, or a "
                "gentler drive."
            )

    def opening(self) -> Iterator[Row]:
        yield self.setting.header(journals.WALLS, journals.WALL_COLUMNS)

    def rows(self, steps: int) -> Iterator[Row]:
        self._read()
        Lx, gap, Lz = self.system.box
        stress = self._walls.take() / (self.system.steps_per_update * Lx * Lz)
        self.drag = stress[1, :, 0].sum()
        values = [gap - self._walls.depth(), *stress.ravel()]
        yield self.setting.row(journals.WALLS, steps, values)

    def save(self, state: Checkpoint) -> None:
        state.header.parts.setdefault(OF_THE_RUN, {})["plate"] = {
            "depth": self._walls.depth(),
            "first_depth": self._first_depth,
            "drive": self.setting.drive_begin,
        }


class Attachment(Part):
    """Writes how much of the film is attached, and each piece that comes off or back.

    Attributes:
        beads: The tags of the attached film.
    """

    def __init__(self, motion: WallMotion, washes: bool) -> None:
        self._motion, self._setting, self._washes = motion, motion.setting, washes
        self._events = self._setting.journal(journals.PIECES)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        saved = state.header.parts.get(OF_THE_RUN, {}).get("molecules")
        self._molecules = Molecules(self._setting.system, state.frame, saved)
        self._centres = self._molecules.means(self._motion.x[self._molecules.tags])
        self._find()

    def _find(self) -> None:
        self._attached = self._molecules.attached(self._motion.links[:, :2])
        self.beads = self._molecules.beads_of(self._attached)

    def _row(self, steps: int) -> Row:
        molecules = self._molecules
        # An even layer is twice as thick as its centre of mass is high.
        thickness = 2 * self._motion.height[self.beads].mean() if len(self.beads) else math.nan
        values = [molecules.share(self._attached), molecules.share(molecules.is_gone), thickness]
        return self._setting.row(journals.FILM, steps, values)

    def opening(self) -> Iterator[Row]:
        yield self._setting.header(journals.FILM, journals.FILM_COLUMNS)
        yield self._row(self._setting.begin)
        start = {
            "mass": self._molecules.mass.tolist(),
            "attached": _ids(self._attached),
            "base": _ids(self._molecules.base(self._motion.links[:, :2])),
            "gap": float(f"{self._motion.first_gap:.7g}"),  # as the rows have it
        }
        yield self._events, _json(start)

    def rows(self, steps: int) -> Iterator[Row]:
        molecules, links = self._molecules, self._motion.links[:, :2]
        if self._washes:
            centres = molecules.means(self._motion.x[molecules.tags])
            molecules.carry(centres - self._centres, links)
            self._centres = centres
        before, step = self._attached, steps - self._setting.begin
        self._find()
        yield self._row(steps)
        if (before != self._attached).any():
            left = before & ~self._attached
            cluster = molecules.clusters(links, left)
            pieces = [_ids(cluster == each) for each in np.unique(cluster[left])]
            back = _ids(self._attached & ~before)
            yield self._events, _json({"step": step, "off": pieces, "back": back})

    def save(self, state: Checkpoint) -> None:
        state.header.parts.setdefault(OF_THE_RUN, {})["molecules"] = self._molecules.state()

    def status(self) -> list[str]:
        share = self._molecules.share(self._attached)
        return [f"{share:.0%} attached"] if share >= 0 else []


class Profiles(Part):
    """Sums over slabs, writes the sums at the end of each block, and warns of too fast a flow."""

    def __init__(self, motion: WallMotion, film: Attachment) -> None:
        self._motion, self._film, self._setting = motion, film, motion.setting
        self._journal = self._setting.journal(journals.PROFILES)
        self._count = len(profiles.heights(motion.system))

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        self._sums = Sums.from_json(state.header.parts.get(journals.PROFILES, {}))
        self._speedometer = Speedometer(self._setting.system, self._sums)
        beads = state.frame.particles
        self._moving = np.flatnonzero(~np.isin(beads.typeid, list(map(beads.types.index, SITES))))

    def _slabs(self, height: np.ndarray) -> np.ndarray:
        place = height * (self._count / self._setting.system.box[1])
        return place.astype(int).clip(0, self._count - 1)

    def _sample(self) -> Sums:
        now, system, n = self._motion, self._setting.system, self._count
        slab, v = self._slabs(now.height[self._moving]), now.velocity.take(self._moving, axis=0)
        species = now.links[:, 2] - (len(system.bond_types) - len(system.links))
        places = species * n + self._slabs(now.height[now.links[:, :2]].mean(axis=1))
        return Sums(
            updates=1,
            drag=round(now.drag, 6),
            beads=np.bincount(slab, minlength=n),
            film=np.bincount(self._slabs(now.height[self._film.beads]), minlength=n),
            velocity=np.bincount(slab, v[:, 0], n),
            heat=np.bincount(slab, v[:, 1] ** 2 + v[:, 2] ** 2, n) / 2,
            links=np.bincount(places, minlength=len(system.links) * n),
        )

    def rows(self, steps: int) -> Iterator[Row]:
        self._sums += self._sample()
        if ends_block(int(self._sums.updates)):
            yield self._journal, _json(self._sums.to_json())
        if self._speedometer.read(self._sums, steps * self._setting.system.dt):
            warnings.warn(self._speedometer.warning, stacklevel=2)

    def save(self, state: Checkpoint) -> None:
        state.header.parts[journals.PROFILES] = self._sums.to_json()


def _ids(chosen: np.ndarray) -> list[int]:
    return np.flatnonzero(chosen).tolist()


def _json(content: dict) -> str:
    return json.dumps(content, separators=(",", ":"))
