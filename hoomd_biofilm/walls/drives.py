"""The drives of a system with walls. Nothing here needs HOOMD."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure.quantities import Quantity
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.drives import Drive, key
from hoomd_biofilm.runs.parts import Part, Setting
from hoomd_biofilm.system.channel import check_plate
from hoomd_biofilm.walls import journals
from hoomd_biofilm.walls.journals import FEWEST_UPDATES, TACK_WAY

# A wall that moves further in one step leaves beads no time to follow.
_LONGEST_STRIDE = 0.5
_LONGEST_PLATE_STRIDE = 0.05
# Over gap^2. The flow's slowest mode decays in density gap^2 / (pi^2 viscosity), or gap^2 / 3.
_START_UP = 2.5 / 3

_PEAK, _TACK = "the highest wall stress that the film bore", "the highest pull on the plate"
_main = partial(Quantity, is_main=True)
_QUANTITIES = (
    _main("attached", "Share of the mass attached", panel="attached", legend="attached"),
    _main("washed_out", "Share of the mass washed out"),
    _main("thickness", "Thickness of the attached film", "length", "thickness", "thickness"),
    Quantity("detachment_stress", "Wall stress at detachment", "stress"),
    _main("detachment_time", "Time of detachment, in its stage", "time"),
    Quantity("peak_stress", "Highest wall stress under the film", "stress", phrase=_PEAK),
    _main("load", "Net push of the film on the plate", "stress"),
    Quantity("tack", "Highest pull on the rising plate", "stress", phrase=_TACK),
    Quantity("work", "Work of that pull, per area"),
    _main("pieces", "Pieces that came off"),
    Quantity("piece_mass", "Mean beads in a piece"),
    _main("largest_piece", "Beads in the largest piece"),
    Quantity("reynolds", "Reynolds number"),
    Quantity("kT_channel", "Temperature across the flow"),
    *(
        Quantity(
            f"{kind}_{side}_{origin}",
            f"{kind.title()} stress on the {side} wall, {origin}",
            "stress",
            is_main=(kind, side, origin) == ("shear", "lower", "total"),
        )
        for kind in ("shear", "normal")
        for side in journals.SIDES
        for origin in ("total", *journals.ORIGINS)
    ),
)


class WallDrive(Drive):
    """A drive between walls. This one does nothing, and so only measures.

    Attributes:
        flows: Whether it makes a flow along x, which washes loose pieces out.
        presses: Whether it moves the plate.
    """

    quantities = _QUANTITIES
    prints_kind = False
    flows: ClassVar[bool] = False
    presses: ClassVar[bool] = False

    @classmethod
    def stands_in(cls, system: System) -> bool:
        return bool(system.wall)

    def schedule(self, system: System) -> dict[str, float]:
        """Return its keys of the `Schedule` in src/laws/Wall.h."""
        return {}

    def start_up(self, system: System) -> float:
        """Return the time in which a steady flow develops; 0 if the drive makes none."""
        return 0

    def check(self, system: System) -> None:
        if not system.wall:
            raise ValueError(
                f"wall is missing, and {type(self).__name__}({self}) acts between walls. Give the "
                "system a Wall."
            )

    def check_times(
        self, system: System, time: float, discard: float | None, is_new: bool = True
    ) -> None:
        # What a film does in a short time is a result too. A bare channel has only its profile.
        start_up = self.start_up(system) if is_new and not system.film else 0
        left_out = max(time / 2, start_up) if discard is None else discard
        left_out = checks.number("discard", left_out, at_least=0)
        if time - left_out < (needed := max(FEWEST_UPDATES * system.tau_G, time / 3)):
            raise ValueError(
                f"time = {time:g} is too short for an error bar: {needed:.3g} must be left "
                f"once {left_out:g} is discarded, in which the flow develops. Run for longer."
            )

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.walls.probes import Attachment, Profiles, WallMotion  # They load HOOMD.

        motion = WallMotion(self, setting)
        film = Attachment(motion, washes=self.flows)
        return [motion, film, Profiles(motion, film)]

    def result(self, record: Any, stage: int, discard: float | None) -> Any:
        from hoomd_biofilm.walls.result import ChannelResult  # It loads much of SciPy.

        return ChannelResult(record, stage, discard)


class Flow(WallDrive):
    """A body force along x on every bead, which acts as a gradient of the pressure.

    Args:
        force: On one bead. A bare wall then feels the stress density * force * gap / 2.
        rise: How much it grows in a unit of time, from the drive's start.
    """

    methods = """
        Every moving bead felt a force along $x$, which began at `force` and grew by `rise` in each
        unit of time.
    """
    kind = "flow"
    flows = True
    force: float = key(at_least=0, at_most=10, unit="force")
    rise: float = key(0, at_least=0, at_most=10, unit="loading rate")

    def schedule(self, system: System) -> dict[str, float]:
        return {"force": self.force, "force_rise": self.rise}

    def start_up(self, system: System) -> float:
        return _START_UP * system.box[1] ** 2 if self.force and not self.rise else 0


class Slide(WallDrive):
    """The upper wall moves along x.

    Args:
        speed: The wall's.
        rise: How much it grows in a unit of time, from the drive's start.
    """

    methods = """
        The upper wall moved along $x$, at a velocity that began at `speed` and grew by `rise` in
        each unit of time.
    """
    kind = "slide"
    flows = True
    speed: float = key(at_least=0, unit="velocity")
    rise: float = key(0, at_least=0, at_most=10, unit="acceleration")

    def schedule(self, system: System) -> dict[str, float]:
        return {"slide": self.speed, "slide_rise": self.rise}

    def start_up(self, system: System) -> float:
        return _START_UP * system.box[1] ** 2 if self.speed and not self.rise else 0

    def check_time(self, system: System, time: float) -> None:
        name = "speed + rise t" if self.rise else "speed"
        _check_stride(name, self.speed + self.rise * time, system.dt, _LONGEST_STRIDE)


class Press(WallDrive):
    """The upper wall's face moves to another height, and stays there in later stages too.

    It is a porous plate: it carries the upper sites and stops cells and chains, but solvent passes
    through it. A tight one would measure the solvent's compressibility, and not the film.

    Args:
        gap: The plate's last distance from the lower wall. At most that of the upper one.
        speed: At which it moves there.
    """

    methods = """
        A porous plate, which stops cells and chains but lets solvent through and carries the upper
        wall's sites, moved at the given `speed` to the height `gap` and stayed there. The load is
        the film's net push on it per area, and the tack the highest running mean of the pull on a
        rising plate.
    """
    kind = "press"
    presses = True
    gap: float = key(at_least=1, unit="length")
    speed: float = key(above=0, unit="velocity")

    def schedule(self, system: System) -> dict[str, float]:
        return {"last_depth": system.box[1] - self.gap, "plate_speed": self.speed}

    def check(self, system: System) -> None:
        super().check(system)
        if self.gap > system.box[1]:
            raise ValueError(
                f"gap = {self.gap:g} is above the upper wall, at {system.box[1]:g}. To pull "
                "further, use a higher box."
            )
        _check_stride("speed", self.speed, system.dt, _LONGEST_PLATE_STRIDE)

    def vet(self, system: System, has_live_links: bool, earlier: Sequence[Drive]) -> None:
        check_plate(system)
        gaps = [system.box[1], *(each.gap for each in earlier if isinstance(each, Press))]
        if problem := self.blurring(system, gaps[-1]):
            raise ValueError(problem)

    def blurring(self, system: System, first_gap: float) -> str:
        """Return why a sticky plate that rises from there has no tack, with the cure; or ""."""
        way, is_sticky = self.speed * system.tau_G, system.wall and system.wall.sticky_top
        if not (is_sticky and self.gap > first_gap + 1e-6 and way > TACK_WAY * (1 + 1e-9)):
            return ""
        return (
            f"speed = {self.speed:g} lifts the plate by {way:.3g} between two updates of its "
            f"links, and a tack needs {TACK_WAY:g} or less. Use a speed of at most "
            f"{TACK_WAY / system.tau_G:.3g}, or a tau_G of at most {TACK_WAY / self.speed:.3g}."
        )


def _check_stride(name: str, speed: float, dt: float, longest: float) -> None:
    if speed * dt > longest:
        raise ValueError(
            f"{name} = {speed:g} moves the wall by {speed * dt:.3g} in one step of dt = {dt:g}, "
            f"and the limit is {longest:g}. Lower it, or dt."
        )
