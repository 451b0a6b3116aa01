"""The part that moves an indenter's tip, and writes the force on it."""

import math
from collections.abc import Iterator
from typing import Any

import gsd.hoomd
import hoomd
import numpy as np

from hoomd_biofilm.indenter.drives import (
    CLEARANCE,
    COLUMNS,
    JOURNAL,
    Indent,
    solid_beads,
    stiffness,
)
from hoomd_biofilm.md.fields import Sphere
from hoomd_biofilm.runs.parts import OF_THE_DRIVE, Part, Row, Setting
from hoomd_biofilm.runs.storage.checkpoint import Checkpoint

_DENT = 0.5  # The surface is found from the beads that a dent of this depth would displace.
_FEWEST = 100  # beads, from which the thickness under the tip is found
_LOWEST = 1.0  # The tip stays this far above the wall, which would else bear a part of the load.


class Tip(Part):
    """Carries out an `Indent`.

    The tip enters from beyond the upper wall, since a bead that began within it would be shot out.

    Args:
        film: The walls' `Attachment`, which comes before it among the parts.
    """

    def __init__(self, drive: Indent, setting: Setting, film: Any) -> None:
        self._drive, self._setting, self._film = drive, setting, film
        self._system = system = setting.system
        self._entry = round(drive.turns(system)[0] / system.dt)
        self._centre_on_wall = drive.radius - system.box[1] / 2

    def attach(self, simulation: hoomd.Simulation) -> None:
        kind = stiffness(self._system), self._drive.adhesion
        self._sphere = Sphere(self._drive.radius, dict.fromkeys(solid_beads(self._system), kind))
        simulation.operations.integrator.forces.append(self._sphere)

    def restore(self, simulation: hoomd.Simulation, state: Checkpoint) -> None:
        self._spot = state.header.parts.get(OF_THE_DRIVE) or self._survey(state.frame)
        self._steer(state.header.steps)

    def _survey(self, frame: gsd.hoomd.Frame) -> dict[str, float]:
        system, beads = self._system, frame.particles
        solid = [beads.types.index(bead) for bead in solid_beads(system)]
        tags = np.flatnonzero(np.isin(beads.typeid, solid))
        if len(attached := self._film.attached_beads()) > len(tags) / 2:
            tags = attached
        x, y, z = beads.position[tags].T.astype(float)
        y += system.box[1] / 2
        aside = x**2 + z**2
        surface = self._find_surface(aside, y)
        # The circle of contact, or the nearest beads if it has few.
        width = max(self._drive.radius * self._drive.depth, np.sort(aside)[:_FEWEST][-1])
        bump = 2 * (y[aside <= width].mean() - y.mean())
        return {"surface": surface, "bump": round(float(bump), 4)}

    def _find_surface(self, aside: np.ndarray, y: np.ndarray) -> float:
        """Return the film's height under the tip. A few beads that stick out hardly raise it.

        Args:
            aside: Each bead's squared distance from the tip's axis.
        """
        system, radius = self._system, self._drive.radius
        under = aside < radius**2
        # The heights of the tip at which it would touch each bead.
        touches = y[under] + np.sqrt(radius**2 - aside[under]) - radius
        density = len(y) / (system.box[0] * system.box[2] * max(2 * y.mean(), 1))
        displaced = round(density * math.pi * radius * _DENT**2)
        surface = np.sort(touches)[-1 - displaced] + _DENT if len(touches) > displaced else 0
        if surface - self._drive.depth < _LOWEST:
            raise ValueError(
                f"depth = {self._drive.depth:g} brings the tip within {_LOWEST:g} of the wall: the "
                f"film is {max(surface, 0):.3g} high under it. Use a smaller depth, or a thicker "
                "film."
            )
        return round(float(surface), 4)

    def _steer(self, steps: int) -> None:
        drive, system, origin = self._drive, self._system, self._setting.origin
        start = self._centre_on_wall + self._spot["surface"] + CLEARANCE
        if steps - self._setting.drive_begin < self._entry:
            outside = self._centre_on_wall + system.box[1] + 2 * CLEARANCE
            speed = (outside - start) / (self._entry * system.dt)
            way = dict(origin=origin, first=outside, lowest=start, speed=speed, hold=math.inf)
        else:
            way = dict(origin=origin + self._entry, first=start, speed=drive.speed, hold=drive.hold)
            way["lowest"] = start - CLEARANCE - drive.depth
        self._sphere.drive(way)

    def opening(self) -> Iterator[Row]:
        yield self._setting.header(JOURNAL, COLUMNS)

    def rows(self, steps: int) -> Iterator[Row]:
        _, repulsion, _, _, well, _ = self._sphere.take()
        force = (repulsion + well) / self._system.steps_per_update
        height = self._sphere.centre() - self._centre_on_wall
        attached, _, thickness = self._film.surveyor.values()
        if steps - self._setting.drive_begin == self._entry:
            self._steer(steps)
        row = [height, force, attached, thickness, self._spot["bump"]]
        yield self._setting.row(JOURNAL, steps, row)

    def save(self, state: Checkpoint) -> None:
        state.header.parts[OF_THE_DRIVE] = self._spot
