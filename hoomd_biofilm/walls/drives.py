"""The drives of a system with walls. Nothing here needs HOOMD."""

from typing import TYPE_CHECKING, Any, ClassVar

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import data, parameter
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.parts import Drive, Part, Setting
from hoomd_biofilm.walls.quantities import OF_FILMS

if TYPE_CHECKING:
    from hoomd_biofilm.runs.storage.record import Record

# A wall that moves further in one step leaves beads no time to follow.
_LONGEST_STRIDE = 0.5
_LONGEST_PLATE_STRIDE = 0.05
# A tack is the highest mean pull over this much of the plate's way.
TACK_WAY = 0.2
# Over gap^2. The flow's slowest mode decays in density gap^2 / (pi^2 viscosity), or gap^2 / 3.
_START_UP = 2.5 / 3


class WallDrive(Drive):
    """A drive between walls. This one does nothing, and so only measures."""

    __slots__ = ()
    kind: ClassVar[str]
    quantities = OF_FILMS

    def readout(
        self, record: "Record", stage: int, discard: float | None, is_chosen: bool
    ) -> Readout:
        from hoomd_biofilm.walls.readout import readout

        return readout(record, stage, discard)

    def schedule(self, system: System) -> dict[str, float]:
        """Return its keys of the `WallSchedule` in src/md/Walls.h."""
        return {}

    def start_up(self, system: System) -> float:
        """Return the time in which a steady flow develops; 0 if the drive makes none."""
        return 0

    def to_dict(self) -> dict[str, Any]:
        usual = self.defaults()
        return {"protocol": self.kind} | {
            k: v for k, v in self.given().items() if v != usual.get(k)
        }

    def __str__(self) -> str:
        numbers = [(name, value) for name, value in self.to_dict().items() if name != "protocol"]
        return ", ".join(f"{name} = {value:.6g}" for name, value in numbers)

    def check(self, system: System) -> None:
        if not system.wall:
            raise ValueError(
                f"wall is missing, and {type(self).__name__}({self}) acts between walls. Give the "
                "system a Wall."
            )

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.walls.probes import parts

        return parts(self, setting)


@data()
class Flow(WallDrive):
    """A body force along x on every bead, which acts as a gradient of the pressure.

    Args:
        force: On one bead. A bare wall then feels the stress density * force * gap / 2.
        rise: How much it grows in a unit of time, from the drive's start.
    """

    kind = "flow"
    force: float = parameter(checks.rounded, at_least=0, at_most=10)
    rise: float = parameter(checks.rounded, 0, at_least=0, at_most=10)

    def schedule(self, system: System) -> dict[str, float]:
        return {"force": self.force, "force_rise": self.rise}

    def start_up(self, system: System) -> float:
        return _START_UP * system.box[1] ** 2 if self.force and not self.rise else 0


@data()
class Slide(WallDrive):
    """The upper wall moves along x.

    Args:
        speed: The wall's.
        rise: How much it grows in a unit of time, from the drive's start.
    """

    kind = "slide"
    speed: float = parameter(checks.rounded, at_least=0)
    rise: float = parameter(checks.rounded, 0, at_least=0, at_most=10)

    def schedule(self, system: System) -> dict[str, float]:
        return {"slide": self.speed, "slide_rise": self.rise}

    def start_up(self, system: System) -> float:
        return _START_UP * system.box[1] ** 2 if self.speed and not self.rise else 0

    def check_time(self, system: System, time: float) -> None:
        name = "speed + rise t" if self.rise else "speed"
        _check_stride(name, self.speed + self.rise * time, system.dt, _LONGEST_STRIDE)


@data()
class Press(WallDrive):
    """The upper wall's face moves to another height, and stays there in later stages too.

    It is a porous plate: it carries the upper sites and stops cells and chains, but solvent passes
    through it. A tight one would measure the solvent's compressibility, and not the film.

    Args:
        gap: The plate's last distance from the lower wall. At most that of the upper one.
        speed: At which it moves there.
    """

    kind = "press"
    gap: float = parameter(checks.rounded, at_least=1)
    speed: float = parameter(checks.rounded, above=0)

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


# By kind. A table is of the first kind whose first key it has.
BY_KIND: dict[str, type[WallDrive]] = {cls.kind: cls for cls in (Flow, Press, Slide)}
