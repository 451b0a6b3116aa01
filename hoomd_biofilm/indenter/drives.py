"""The indenter's drive. Nothing here needs HOOMD."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure.quantities import Quantity
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.drives import Drive, key
from hoomd_biofilm.runs.parts import Part, Setting
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.time_step import intervals_in
from hoomd_biofilm.walls.drives import WallDrive

# A row for each update: the height of the tip's lowest point as it ends, the mean upward force on
# the tip, the attached film's share and thickness, and by how much it was thicker under the tip as
# the drive began.
JOURNAL, COLUMNS = "tip.csv", ("height", "force", "attached", "thickness", "bump")
CLEARANCE = 1.0  # above the film's surface, where the approach starts
_ENTRY = 20.0  # the time in which the tip gets there
_STIFFNESS_DT2 = 0.5  # A bead then bounces off the tip with omega dt = 0.7, as on a spring.
_WELL_CURVATURE = 24  # over the well's depth; see src/laws/Sphere.h

_main = partial(Quantity, is_main=True, is_response=True)
_curve = partial(Quantity, unit="force", against="depth", is_response=True)
_MODULUS, _ADHESION = "the indenter's shear modulus", "the pull-off force"
_YOUNG = "the apparent Young's modulus"
_QUANTITIES = (
    _main("indent_modulus", "Shear modulus G, by indentation", "stress", phrase=_MODULUS),
    _main("indent_poisson", "Poisson ratio, by indentation"),
    _main(
        "indent_young",
        "Apparent Young's modulus, for a Poisson ratio of 1/2",
        "stress",
        phrase=_YOUNG,
    ),
    Quantity("indent_thickness", "Thickness of the indented film", "length"),
    _main("indent_relaxed", "Share of the force lost while the tip is held"),
    _main("indent_adhesion", "Pull-off force", "force", phrase=_ADHESION),
    _curve("indent_force", "Force on the tip, approach", panel="force", legend="approach"),
    _curve("indent_retraction", "Force on the tip, retraction", panel="force", legend="retraction"),
    _curve("indent_free_force", "Force on the tip that a thick sample would give"),
    _curve("indent_relaxation", "Force on the held tip", panel="held force", against="time"),
)


class Indent(WallDrive):
    """A sphere is pressed into a film on the lower wall, held, and drawn back.

    The sphere, or tip, is in the middle of the box. It has no friction, and lets solvent through.
    In a time of 20 it comes from beyond the upper wall to 1 above the film's surface. So a whole
    cycle takes ``20 + 2 (depth + 1) / speed + hold``. After that the tip goes on rising, also
    through further stages with the same drive. It is gone once the drive ends.

    Args:
        radius: The tip's.
        depth: How far it goes below the surface that lies under it as the drive begins.
        speed: Of the approach and of the retraction.
        hold: The time for which it stays at that depth.
        adhesion: The energy that a bead gains on the tip, in a well that is 0.5 wide.
    """

    methods = r"""
        A frictionless sphere of the given `radius`, which repels the film's beads, binds each with
        the energy `adhesion` and lets solvent through, moved at `speed` to `depth` below the film's
        surface, stayed for the time `hold`, and rose again. The shear modulus $G$, the point of
        contact and a Gaussian blur of the surface were fitted to the approach, by Hertz's law
        corrected for a periodic elastic layer that is bonded to the wall. Depths counted from the
        film's mean surface as it sank, and the contact was not let lie above it. The Poisson ratio
        $\nu$ followed from the fall of the mean thickness under the load. The apparent Young's
        modulus is $3 G / (2 - 2 \nu)$, and the pull-off force is the highest pull, averaged over a
        way of 0.1 or a tenth of the depth, whichever is less.
    """
    kind = "indent"
    prints_kind = True
    quantities = _QUANTITIES
    radius: float = key(at_least=1, unit="length")
    depth: float = key(above=0, unit="length")
    speed: float = key(above=0, unit="velocity")
    hold: float = key(0, at_least=0, unit="time")
    adhesion: float = key(0, at_least=0, unit="energy")

    def turns(self, system: System) -> tuple[float, float, float, float]:
        """Return the times at which the entry, the approach, the hold and the cycle end."""
        entry = intervals_in(_ENTRY, system.tau_G) * system.tau_G
        way = (CLEARANCE + self.depth) / self.speed
        return entry, entry + way, entry + way + self.hold, entry + 2 * way + self.hold

    def check(self, system: System) -> None:
        super().check(system)
        if not solid_beads(system):
            raise ValueError("molecules are all solvent, which the tip lets through. Add a film.")
        if (width := 2 * math.sqrt(self.radius * max(self.depth, 1))) > min(system.box[::2]):
            raise ValueError(
                f"radius = {self.radius:g} makes a contact that is {width:.3g} wide, which would "
                "meet its periodic images. Use a smaller radius or depth, or a wider box."
            )
        fastest = min(self.depth, CLEARANCE) / (2 * system.tau_G)
        if self.speed > fastest * (1 + 1e-9):
            raise ValueError(
                f"speed = {self.speed:g} leaves too few readings of the force, which come every "
                f"tau_G = {system.tau_G:g}. Use a speed of at most {fastest:.3g}, or a shorter "
                "tau_G."
            )
        if self.adhesion > (deepest := stiffness(system) / _WELL_CURVATURE):
            raise ValueError(
                f"adhesion = {self.adhesion:g} is too steep a well for dt = {system.dt:g}. Use at "
                f"most {deepest:.3g}, or a shorter dt."
            )

    def vet(self, system: System, has_live_links: bool, earlier: Sequence[Drive]) -> None:
        with checks.placed(after=" The tip of an Indent is porous in the same way."):
            channel.check_plate(system)

    def check_times(
        self, system: System, time: float, discard: float | None, is_new: bool = True
    ) -> None:
        if is_new and time < (cycle := self.turns(system)[-1]) * (1 - 1e-9):
            raise ValueError(f"time = {time:g} is too short for the tip's cycle. Give {cycle:g}.")

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.indenter.tip import Tip  # It loads HOOMD.

        motion, film, profiles = super().parts(setting)
        return [motion, film, profiles, Tip(self, setting, film)]

    def result(self, record: Any, stage: int, discard: float | None) -> Any:
        from hoomd_biofilm.indenter.result import IndentResult  # It loads much of SciPy.

        return IndentResult(record, stage, discard)


def solid_beads(system: System) -> dict[str, int]:
    """Return the number of beads of each type that the tip acts on."""
    passing = {*channel.solvent_beads(system), *system.sites}
    return {bead: n for bead, n in system.bead_counts.items() if n and bead not in passing}


def stiffness(system: System) -> float:
    """Return the force on a bead over its depth in the tip: the most that the time step bears."""
    return _STIFFNESS_DT2 / system.dt**2
